//! run.json, for programs: all that is known of a run but its series. `--json` prints the same. A released key is kept
//! for good.

use std::path::Path;

use serde_json::{Map, Value, json};
use tsubu_engine::Observation;
use tsubu_model::Units;

use super::observers::averages::{AVERAGED, Course};
use super::observers::energies::QUANTITIES;
use super::statistics::Blocks;
use super::timing::Timing;
use super::{Run, describe, folder};
use crate::energy::terms_to_json;
use crate::machine;

pub const FILE_NAME: &str = "run.json";

pub fn read(folder: &Path) -> Option<Value> {
    serde_json::from_slice(&std::fs::read(folder.join(FILE_NAME)).ok()?).ok()
}

/// `state` is `running`, `finished`, `stopped` or `failed`.
pub(super) fn to_json(run: &Run, state: &str, timing: &Timing) -> Value {
    let (simulation, overview) = (&run.simulation, &run.overview);
    let (settings, moment, atoms) = (simulation.settings(), simulation.moment(), simulation.system().atom_count());
    let stages = settings.stages.iter().enumerate().map(|(number, stage)| {
        let mut object = run.averages.stages.get(number).map_or(json!({}), |course| course_to_json(course, atoms));
        object["name"] = stage.name.as_str().into();
        object["ensemble"] = describe::ensemble(&stage.dynamics).into();
        object["method"] = describe::method(stage, settings.units).into();
        object["timestep"] = stage.dynamics.timestep.into();
        object
    });
    json!({
        "state": state,
        "steps": moment.step,
        "last_step": if state == "finished" { moment.step } else { run.goal.last_step(moment) },
        "time": moment.time,
        "seconds": timing.pace.seconds,
        "final": run.averages.last_row.map(|row| row_to_json(&row, run.averages.mass)),
        "checkpoint_step": run.last_checkpoint,
        "title": simulation.system().title,
        "atoms": atoms,
        "system": overview.system,
        "units": if settings.units == Units::Reduced { "lj" } else { "physical" },
        "release": env!("CARGO_PKG_VERSION"),
        "command": command(),
        "simd": simulation.machine().simd.name(),
        "machine": machine::to_json(simulation.machine()),
        "inputs": overview.identity,
        "warnings": overview.warnings,
        "notes": overview.notes,
        "choices": simulation.choices(),
        "stages": stages.collect::<Vec<_>>(),
        "timing": timing.to_json(),
        "files": if run.scribe.writes() { folder::results(run.scribe.folder()) } else { Vec::new() },
        "settings": overview.settings,
    })
}

pub fn command() -> Vec<String> {
    std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect()
}

fn row_to_json(row: &Observation, mass: f64) -> Value {
    let quantities = QUANTITIES.iter().map(|&(name, quantity)| (name, quantity(row, mass)));
    let mut object: Value = quantities.collect();
    object["step"] = row.moment.step.into();
    object["terms"] = terms_to_json(&row.tally).into();
    object
}

fn course_to_json(course: &Course, atoms: u64) -> Value {
    let average = |(&(name, _), blocks): (&(&str, &str), &Blocks)| {
        Some((name.to_owned(), json!({ "mean": blocks.mean()?, "error": blocks.error() })))
    };
    json!({
        "first_step": course.first.step,
        "last_step": course.last.step,
        "first_time": course.first.time,
        "last_time": course.last.time,
        "averages": AVERAGED.iter().zip(&course.blocks).filter_map(average).collect::<Map<_, _>>(),
        "drift": course.drift(atoms),
        "potential": course.minimum.map(|minimum| minimum.potential),
        "largest_force": course.minimum.map(|minimum| minimum.largest_force),
    })
}
