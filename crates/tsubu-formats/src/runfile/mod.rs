//! The TOML run file, and `--set`. Each changes only what it names in what the other inputs, or the defaults, give.
//!
//! To add a table: list its keys in `keys.rs`, read it through a [`Section`] in a file of its own, and describe it in
//! docs/run-file.md. A table that shapes the system is written back as it stands, and needs nothing in `write.rs`.

mod document;
pub mod dynamics;
mod keys;
pub mod lattice;
pub mod materials;
pub mod nonbonded;
mod output;
pub mod quantity;
mod restraints;
pub mod section;
pub mod system;
pub mod types;
mod write;

use std::cell::RefCell;

use tsubu_model::Units;
use tsubu_model::settings::Stage;

use crate::Problems;
use crate::groups::Groups;
pub use document::{Document, Entry, Value};
use section::Choices;
pub use section::{Item, Section};
pub use write::write;

const UNITS: Choices<Units> = &[("physical", Units::Physical), ("lj", Units::Reduced)];

impl<'a> Document<'a> {
    /// The top of the file, from which all tables are reached.
    pub fn top<'d>(&'d self, problems: &'d RefCell<Problems>) -> Section<'d, 'a> {
        let top = Section { entries: &self.top, header: None, units: Units::Physical, problems };
        Section { units: top.choice("units", UNITS).unwrap_or_default(), ..top }
    }
}

/// The stages of the run, from those that the other inputs give.
///
/// A `[[stage]]` starts from the top of the file, not from the stage before it, so that nothing carries over unseen.
pub fn stages(top: Section, given: &[Stage], groups: &Groups) -> Vec<Stage> {
    let tables: Vec<Section> = top.tables("stage").collect();
    if given.len() > 1 && !tables.is_empty() && tables.len() != given.len() {
        let message = format!("the other inputs make {} stages, but the run file {}", given.len(), tables.len());
        top.report(top.error("stage", message).remedy("write one `[[stage]]` for each, or none"));
    }
    let mut stages: Vec<Stage> = Vec::new();
    for number in 0..given.len().max(tables.len()) {
        let (own, mut stage) = (tables.get(number), given[number.min(given.len() - 1)].clone());
        let mut entries: Vec<Entry> =
            top.entries.iter().filter(|entry| keys::STAGED.contains(&entry.key.as_str())).cloned().collect();
        if stages.iter().any(|stage| !stage.dynamics.integrator.minimises()) {
            forget_start(&mut entries);
            if number >= given.len() {
                (stage.dynamics.redraw_velocities, stage.dynamics.start_time) = (false, None);
            }
        }
        if let Some(&own) = own {
            refuse_topology_keys(own, top);
            document::merge(&mut entries, own.entries);
            let unnamed = if given.len() > 1 { stage.name } else { format!("stage {}", number + 1) };
            stage.name = own.get("name").and_then(Item::text).map_or(unnamed, str::to_owned);
        }
        let merged = Section { entries: &entries, ..top };
        dynamics::apply(merged, &mut stage.dynamics, groups);
        output::apply(merged.table("output"), &mut stage.output, groups);
        for table in merged.tables("restraint") {
            restraints::add(table, &mut stage.restraints, groups);
        }
        stages.push(stage);
    }
    stages
}

/// What the top of the file says of the start holds only until the atoms have begun to move.
fn forget_start(entries: &mut [Entry]) {
    for entry in entries.iter_mut().filter(|entry| entry.key == "dynamics") {
        if let Value::Table(keys) = &mut entry.value {
            keys.retain(|entry| entry.key != "start_time" && entry.key != "draw_velocities");
        }
    }
}

fn refuse_topology_keys(stage: Section, top: Section) {
    stage.entries.iter().for_each(|table| table.used.set(true));
    for key in ["constraints", "rigid_water"] {
        let written = |tables: Section| Some(tables.table("dynamics").get(key)?.entry.place().to_string());
        if written(stage).is_some_and(|own| Some(own) != written(top)) {
            let problem = stage.table("dynamics").error(key, format!("`{key}` cannot change from stage to stage"));
            top.report(problem.remedy("set it once, under the `[dynamics]` at the top of the file"));
        }
    }
}
