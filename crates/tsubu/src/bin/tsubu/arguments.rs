//! The command line. A released command or flag is kept for good.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueHint, value_parser};
use tsubu_parallel::Pool;
use tsubu_parallel::partition::Method;

const EXAMPLES: &str = "\
Examples:
  tsubu example water && tsubu run water/run.toml    a first run
  tsubu run md.mdp topol.top conf.gro                GROMACS files
  tsubu run system.prmtop system.rst7                AMBER files, with default settings
  tsubu run CONTROL FIELD CONFIG                     DL_POLY files

Exit status: 0 done, 1 the run failed or was interrupted, 2 bad input.";

const RUN_EXAMPLES: &str = "\
Examples:
  tsubu run md.mdp topol.top conf.gro --out md
  tsubu run md.mdp topol.top conf.gro --out md --resume --steps 1000000
  tsubu run npt.mdp topol.top nvt --out npt          start where the run in nvt/ ended
  tsubu run system.prmtop system.rst7 --dry-run      show what would be done
  tsubu run run.toml --set 'dynamics.timestep=1 fs'
  mpirun -np 8 tsubu run run.toml --resume --max-time 23:50:00";

const ENERGY_EXAMPLES: &str = "\
Examples:
  tsubu energy md.mdp topol.top conf.gro
  tsubu energy CONTROL FIELD CONFIG --precision double --forces forces.txt --json";

const PARTITION_EXAMPLES: &str = "\
Examples:
  tsubu partition run.toml --parts 64 --method auto
  tsubu partition run.toml --parts 8 --method celle --assignment parts.txt";

const EXAMPLE_EXAMPLES: &str = "\
Examples:
  tsubu example
  tsubu example water && tsubu run water/run.toml";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  tsubu completions bash > ~/.local/share/bash-completion/completions/tsubu
  tsubu completions fish > ~/.config/fish/completions/tsubu.fish";

#[derive(Parser)]
#[command(name = "tsubu", bin_name = "tsubu", version, about, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a simulation
    #[command(after_help = RUN_EXAMPLES)]
    Run(Run),
    /// Compute the energy and forces of the coordinates as given
    #[command(after_help = ENERGY_EXAMPLES)]
    Energy(Energy),
    /// Divide a system into parts, and score the division
    #[command(after_help = PARTITION_EXAMPLES)]
    Partition(Partition),
    /// Draw report.html for a run, which may still be going
    #[command(after_help = "Example:\n  tsubu report md")]
    Report {
        /// The run's --out
        #[arg(value_name = "DIR", default_value = "tsubu-out", value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },
    /// List the bundled examples, or write one out
    #[command(after_help = EXAMPLE_EXAMPLES)]
    Example(Example),
    /// Repeat a measurement of the reports that tsubu implements
    #[command(
        after_help = "Examples:\n  tsubu study layered\n  tsubu study kernel md.mdp topol.top conf.gro --plot error.svg"
    )]
    Study(crate::study::Study),
    /// Print a script that makes a shell complete tsubu's commands
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Run {
    /// The total over all stages: it cuts the run short, or lengthens the last stage
    #[arg(long, value_name = "N")]
    pub steps: Option<u64>,
    /// The folder for all that the run writes
    #[arg(long, value_name = "DIR", default_value = "tsubu-out", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// Go on from the checkpoint in DIR, or start if there is none yet
    #[arg(long)]
    pub resume: bool,
    /// Write a checkpoint and stop within this time: 90s, 30m, 12h, 2d or HH:MM:SS
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub max_time: Option<Duration>,
    /// Print what was read, every setting, the automatic choices, and the memory and disk needed; write nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub division: Division,
}

#[derive(Args)]
pub struct Energy {
    /// Write `fx fy fz` for each atom, in kJ/mol/nm
    #[arg(long, value_name = "FILE")]
    pub forces: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub division: Division,
}

#[derive(Args)]
pub struct Partition {
    /// The number of parts
    #[arg(long, value_name = "P", value_parser = value_parser!(u32).range(1..=1 << 20))]
    pub parts: u32,
    /// The decomposition
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method(), ignore_case = true)]
    pub method: Method,
    /// Write each atom's part, one on a line, from 0
    #[arg(long, value_name = "FILE")]
    pub assignment: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Example {
    /// The example to write out; without one, all are listed
    #[arg(value_parser = PossibleValuesParser::new(crate::example::names()))]
    pub name: Option<String>,
    /// The folder for its files [default: NAME]
    #[arg(long, value_name = "DIR", requires = "name", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Common {
    /// Files that together give a system and its settings, in any order
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// Override a run-file key, whatever the inputs say; may be repeated
    #[arg(long = "set", value_name = "TABLE.KEY=VALUE")]
    pub overrides: Vec<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Threads in each rank [default: the cores allowed]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=Pool::MAX_THREADS as i64))]
    pub threads: Option<u16>,
    /// The precision of the force kernels
    #[arg(long, default_value = "mixed", value_parser = ["mixed", "double"])]
    pub precision: String,
    /// The instruction set
    #[arg(long, default_value = "auto", value_parser = ["auto", "avx512", "avx2", "neon", "scalar"])]
    pub simd: String,
}

#[derive(Args)]
pub struct Division {
    /// How atoms are divided among MPI ranks
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method(), ignore_case = true)]
    pub decomposition: Method,
    /// Give the same bytes on any number of threads and ranks, at some cost in speed
    #[arg(long)]
    pub reproducible: bool,
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.map(Method::name)).try_map(|name| name.parse::<Method>())
}

/// A bare number, or one with a single colon, means different things to different schedulers, and is refused.
fn duration(text: &str) -> Result<Duration, String> {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    let with_unit = |(unit, seconds): (&str, f64)| Some(number(text.strip_suffix(unit)?)? * seconds);
    let as_clock = || {
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else { return None };
        Some(((number(days)? * 24.0 + number(hours)?) * 60.0 + number(minutes)?) * 60.0 + number(seconds)?)
    };
    let units = [("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86400.0)];
    let seconds = units.into_iter().find_map(with_unit).or_else(as_clock);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "write it as 90s, 30m, 12h, 2d, HH:MM:SS or D-HH:MM:SS".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_with_units_or_as_a_scheduler_writes_them() {
        for (text, seconds) in [("90s", 90), ("1.5 h", 5400), ("2min", 120), ("01:02:03", 3723), ("1-00:00:01", 86401)]
        {
            assert_eq!(duration(text), Ok(Duration::from_secs(seconds)));
        }
        for text in ["10", "10:00", "-1h", "nanh", "infs", ""] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
