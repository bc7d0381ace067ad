//! `tsubu study`.

use std::io::Write;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, value_parser};
use tsubu_formats::Purpose;
use tsubu_parallel::Comm;
use tsubu_studies::{Case, Network, Request, STUDIES};

use crate::arguments::Common;
use crate::console::Console;
use crate::failure::Failure;
use crate::{input, machine, memory};

/// A study holds several copies of the system, and lists of single pairs.
const BYTES_PER_ATOM: f64 = 8000.0;

#[derive(Args)]
pub struct Study {
    #[arg(value_parser = PossibleValuesParser::new(STUDIES.map(|study| PossibleValue::new(study.name).help(study.about))))]
    name: String,
    /// Files that give a system to use in place of the study's own
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Override a run-file key of the inputs; may be repeated
    #[arg(long = "set", value_name = "TABLE.KEY=VALUE", requires = "inputs")]
    overrides: Vec<String>,
    /// The steps of each timed run [default: the study's own, which are few]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000))]
    steps: Option<u64>,
    /// Microseconds for each message, in predictions
    #[arg(long, value_name = "US", default_value = "1.5", value_parser = positive)]
    latency: f64,
    /// Gigabytes per second for each rank, in predictions
    #[arg(long, value_name = "GB/S", default_value = "1", value_parser = positive)]
    bandwidth: f64,
    /// Write the errors that `kernel` finds against distance, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// The instruction set
    #[arg(long, default_value = "auto", value_parser = ["auto", "avx512", "avx2", "neon", "scalar"])]
    simd: String,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0).ok_or("give a number above zero")
}

pub fn run(arguments: Study, comm: &Comm) -> Result<(), Failure> {
    let Study { name, inputs, overrides, steps, latency, bandwidth, plot, json, simd } = arguments;
    if comm.ranks() > 1 {
        return Err(Failure::input("a study makes its own ranks; start it without a launcher"));
    }
    if plot.is_some() && name != "kernel" {
        return Err(Failure::input(format!("the study `{name}` draws nothing; leave out --plot")));
    }
    let common = Common { inputs, overrides, json, threads: None, precision: "mixed".into(), simd };
    let simd = machine::simd(comm, &common.simd)?;
    let loaded = (!common.inputs.is_empty()).then(|| input::load(&common, Purpose::Run, comm)).transpose()?;
    let (atoms, sources) = loaded.as_ref().map_or((0, &[][..]), |loaded| (loaded.system.atom_count(), &loaded.sources));
    memory::fits(atoms, BYTES_PER_ATOM * atoms as f64, 1.0).map_err(Failure::input)?;
    let sources = sources.to_vec();

    let case = loaded.map(|loaded| Case { name: "input", system: loaded.system, settings: loaded.settings });
    let request =
        Request { case, simd, steps, network: Network { latency: 1e-6 * latency, bandwidth: 1e9 * bandwidth } };
    let study = STUDIES.iter().find(|study| study.name == name).expect("the name has been checked");
    let report = (study.run)(&request)?;
    let answer = serde_json::json!({ "study": name, "simd": simd.name(), "tables": report.to_json() });
    Console::new(true, json).answer(format!("{} ({})\n{report}", study.about, simd.name()).trim_end(), &answer);

    let (Some(path), Some(picture)) = (plot, report.plot) else { return Ok(()) };
    let mut file = input::create_result(&path, &sources).map_err(Failure::input)?;
    file.write_all(picture.as_bytes())
        .and_then(|()| file.flush())
        .map_err(|error| Failure::run(input::cannot_write(&path, &error)))
}
