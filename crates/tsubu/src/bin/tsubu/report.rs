//! report.html, which a run writes as it ends, and `tsubu report` at any time.

use std::path::Path;

use serde_json::Value;
use tsubu_formats::report::{Estimate, RankLoad, Report, StageSummary};

use crate::console::{Console, command_line, counted, duration};
use crate::failure::Failure;
use crate::run::{folder, status};

const FILE_NAME: &str = "report.html";

pub fn run(folder: &Path, console: Console) -> Result<(), Failure> {
    let status = status::read(folder).filter(|status| status["state"].is_string()).ok_or_else(|| {
        let path = folder.join(status::FILE_NAME);
        Failure::input(format!("`{}` is missing or damaged; name the folder that a run's --out named", path.display()))
    })?;
    if console.is_root {
        write(folder, &status).map_err(Failure::run)?;
    }
    console.say(folder.join(FILE_NAME).display());
    Ok(())
}

/// `status` is what run.json holds.
pub fn write(folder: &Path, status: &Value) -> Result<(), String> {
    folder::replace(folder, FILE_NAME, describe(status).html(folder).as_bytes())
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| if value.is_null() { String::new() } else { value.to_string() }, str::to_owned)
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> T) -> Vec<T> {
    value.as_array().into_iter().flatten().map(item).collect()
}

fn entries<T>(value: &Value, entry: impl Fn(String, &Value) -> Option<T>) -> Vec<T> {
    value.as_object().into_iter().flatten().filter_map(|(key, value)| entry(key.clone(), value)).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

fn stage_summary(stage: &Value) -> StageSummary {
    let mean = |name, of: &Value| Some((name, Estimate { value: of["mean"].as_f64()?, error: of["error"].as_f64() }));
    let mut values = entries(&stage["averages"], mean);
    values.extend(stage["potential"].as_f64().map(|value| ("potential".into(), Estimate { value, error: None })));
    StageSummary {
        name: text(&stage["name"]),
        ensemble: text(&stage["ensemble"]),
        minimises: stage["ensemble"] == "minimisation",
        steps: stage["first_step"].as_u64().zip(stage["last_step"].as_u64()).map(<[u64; 2]>::from),
        values,
    }
}

fn describe(status: &Value) -> Report {
    let rank = |rank: &Value| RankLoad {
        atoms: number(&rank["atoms"]) as u64,
        seconds: ["computing", "communicating", "waiting"].map(|key| number(&rank[key])),
    };
    let inputs = list(&status["inputs"]["files"], |file| text(&file["path"]));
    Report {
        title: Some(text(&status["title"])).filter(|title| !title.trim().is_empty()).unwrap_or(inputs.join(", ")),
        state: text(&status["state"]),
        error: status["error"].as_str().map(str::to_owned),
        is_reduced: status["units"] == "lj",
        atoms: number(&status["atoms"]) as u64,
        headlines: headlines(status),
        warnings: list(&status["warnings"], text),
        stages: list(&status["stages"], stage_summary),
        phases: entries(&status["timing"]["phases"], |name, seconds| Some((name, seconds.as_f64()?))),
        ranks: list(&status["timing"]["ranks"], rank),
        methods: methods(status),
        settings: text(&status["settings"]),
    }
}

fn headlines(status: &Value) -> Vec<(String, String)> {
    let (timing, steps) = (&status["timing"], text(&status["steps"]));
    let digits =
        |x: f64| format!("{x:.0$}", if x > 0.0 { (2.0 - x.log10().floor()).clamp(0.0, 9.0) as usize } else { 0 });
    let time = match number(&status["time"]) {
        time if status["units"] == "lj" => format!("{} τ", digits(time)),
        time @ 1e3.. => format!("{} ns", digits(1e-3 * time)),
        time => format!("{} ps", digits(time)),
    };
    let in_steps = || format!("{} steps/s", digits(number(&timing["steps"]) / number(&timing["seconds"]).max(1e-9)));
    let is_at_end = status["steps"] == status["last_step"];
    let headlines = [
        ("Atoms", text(&status["atoms"])),
        ("Steps", if is_at_end { steps } else { format!("{steps} of {}", status["last_step"]) }),
        ("Simulated", time),
        ("Speed", timing["ns_per_day"].as_f64().map_or_else(in_steps, |speed| format!("{} ns/day", digits(speed)))),
    ];
    let shown = if timing["steps"] == 0 { 3 } else { 4 };
    headlines.into_iter().take(shown).map(|(name, value)| (name.into(), value)).collect()
}

fn methods(status: &Value) -> Vec<(String, Vec<String>)> {
    let (machine, timing) = (&status["machine"], &status["timing"]);
    let count = |key: &str, noun| counted(number(&machine[key]) as u64, noun);
    let program = format!(
        "tsubu {}, in {} precision with {} kernels, on {} of {}{}",
        text(&status["release"]),
        text(&machine["precision"]),
        text(&machine["simd"]),
        count("ranks", "rank"),
        count("threads", "thread"),
        if machine["reproducible"] == true { ", reproducible" } else { "" }
    );
    let drift_unit = if status["units"] == "lj" { "ε/τ" } else { "kJ/mol/ps" };
    let stage = |stage: &Value| {
        let [name, ensemble, method] = ["name", "ensemble", "method"].map(|key| text(&stage[key]));
        let drift = |drift: f64| format!("; the conserved energy drifts by {drift:.1e} {drift_unit} per atom");
        format!("{name}: {ensemble}; {method}{}", stage["drift"].as_f64().map(drift).unwrap_or_default())
    };
    let file = |file: &Value| format!("{} (CRC-32 {:08x})", text(&file["path"]), number(&file["crc32"]) as u32);
    let steps = counted(number(&timing["steps"]) as u64, "step");
    let methods = [
        ("Program", vec![program]),
        ("Command", vec![command_line(&list(&status["command"], text))]),
        ("Inputs", list(&status["inputs"]["files"], file)),
        ("System", list(&status["system"], text)),
        ("Stages", list(&status["stages"], stage)),
        ("Choices", list(&status["choices"], text)),
        ("Notes", list(&status["notes"], text)),
        ("Wall time", vec![format!("{} for {steps}", duration(number(&timing["seconds"])))]),
    ];
    methods.map(|(heading, lines)| (heading.into(), lines)).into()
}
