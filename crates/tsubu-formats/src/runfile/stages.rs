//! `[[stage]]`: each keeps the settings of the one before, except for what it names.

use tsubu_model::settings::{Schedule, Stage, ThermostatMethod};

use super::document::{Entry, Value, merge};
use super::dynamics::{self, INTEGRATORS};
use super::section::{Item, Section};
use super::{keys, output, restraints};
use crate::groups::Groups;

/// Keys of `[dynamics]` that hold only until the atoms have begun to move.
const OF_THE_START: &[&str] = &["start_time", "draw_velocities"];
/// Keys of `[dynamics]` that a minimisation does not pass on to dynamics.
const OF_A_MINIMISATION: &[&str] = &["integrator", "steps", "duration", "force_tolerance", "first_step"];
/// Tables, and keys of `[dynamics]`, that show a stage to be no minimisation.
const OF_MOTION: &[&str] =
    &["thermostat", "barostat", "motion_removal", "timestep", "duration", "temperature", "friction", "draw_velocities"];

/// The stages of the run, from those that the other inputs give.
pub fn stages(top: Section, given: &[Stage], groups: &Groups) -> Vec<Stage> {
    let tables: Vec<Section> = top.tables("stage").collect();
    if given.len() > 1 && !tables.is_empty() && tables.len() != given.len() {
        let message = format!("the other inputs make {} stages, but the run file {}", given.len(), tables.len());
        top.report(top.error("stage", message).remedy("write one `[[stage]]` for each, or none"));
    }
    let (mut stages, mut heritage) = (Vec::<Stage>::new(), Heritage::new(&given[0], top));
    for number in 0..given.len().max(tables.len()) {
        if let Some(stage) = given.get(number).filter(|_| number > 0) {
            heritage = Heritage::new(stage, top);
        }
        if stages.iter().any(|stage| !stage.dynamics.integrator.minimises()) {
            forget(&mut heritage.entries, OF_THE_START);
            forget(&mut heritage.after_minimising, OF_THE_START);
        }
        let own = tables.get(number).copied();
        let mut stage = heritage.next(own.unwrap_or(Section { entries: &[], ..top }), groups);
        if let Some(own) = own {
            refuse_topology_keys(own, top);
            let unnamed = if given.len() > 1 { stage.name } else { format!("stage {}", number + 1) };
            stage.name = own.get("name").and_then(Item::text).map_or(unnamed, str::to_owned);
        }
        for table in restraints_of(top, number).into_iter().flat_map(Item::items) {
            restraints::add(table.table(), &mut stage.restraints, groups);
        }
        stages.push(stage);
    }
    stages
}

/// The latest list of restraints up to a stage.
pub(super) fn restraints_of<'d, 'a>(top: Section<'d, 'a>, number: usize) -> Option<Item<'d, 'a>> {
    let tables = std::iter::once(top).chain(top.tables("stage").take(number + 1));
    tables.filter(|table| table.has("restraint")).last()?.get("restraint")
}

/// What a stage starts from. A minimisation has no thermostat or barostat to pass on, so what the file says waits as
/// entries until a stage of dynamics has taken it in.
struct Heritage<'a> {
    stage: Stage,
    entries: Vec<Entry<'a>>,
    /// The same without what only concerned the minimisations just before.
    after_minimising: Vec<Entry<'a>>,
    /// Whether the thermostat came with `integrator = "langevin"`, and so goes with it.
    is_langevin: bool,
}

impl<'a> Heritage<'a> {
    fn new(stage: &Stage, top: Section<'_, 'a>) -> Self {
        let staged = top.entries.iter().filter(|entry| keys::STAGED.contains(&entry.key.as_str()));
        let entries: Vec<Entry> = staged.cloned().collect();
        Self { stage: stage.clone(), after_minimising: entries.clone(), entries, is_langevin: false }
    }

    fn next(&mut self, own: Section<'_, 'a>, groups: &Groups) -> Stage {
        if names_motion(own) {
            self.entries.clone_from(&self.after_minimising);
        }
        merge(&mut self.entries, own.entries);
        let (merged, mut stage) = (Section { entries: &self.entries, ..own }, self.stage.clone());
        let integrator = merged.table("dynamics").choice("integrator", INTEGRATORS);
        if self.is_langevin && integrator.flatten().is_some() {
            stage.dynamics.thermostat.take_if(|thermostat| thermostat.method == ThermostatMethod::Langevin);
        }
        dynamics::apply(merged, &mut stage.dynamics, groups);
        output::apply(merged.table("output"), &mut stage.output, groups);
        if stage.dynamics.integrator.minimises() {
            let mut lasting = own.entries.to_vec();
            forget(&mut lasting, OF_A_MINIMISATION);
            merge(&mut self.after_minimising, &lasting);
        } else {
            self.is_langevin = integrator.map_or(self.is_langevin, |integrator| integrator.is_none());
            self.follow(&stage);
        }
        stage
    }

    /// Goes on from where a stage of dynamics ends.
    fn follow(&mut self, stage: &Stage) {
        self.stage = stage.clone();
        let dynamics = &mut self.stage.dynamics;
        (dynamics.redraw_velocities, dynamics.start_time) = (false, None);
        let end = dynamics.steps as f64 * dynamics.timestep;
        let baths = dynamics.thermostat.iter_mut().flat_map(|thermostat| &mut thermostat.baths);
        for schedule in baths.map(|bath| &mut bath.temperature).filter(|schedule| !schedule.repeats) {
            *schedule = Schedule::constant(schedule.at(end));
        }
        // A duration is other steps under another time step.
        self.entries.retain(|entry| entry.key == "dynamics");
        retain_dynamics(&mut self.entries, |key| key == "duration");
        self.after_minimising.clone_from(&self.entries);
    }
}

/// Whether a stage's own table asks for dynamics. `--set` is in every stage, and so says nothing of one.
fn names_motion(own: Section) -> bool {
    let dynamics = own.table("dynamics");
    let shows_motion = |entry: &Entry| OF_MOTION.contains(&entry.key.as_str()) && !entry.is_override();
    match dynamics.choice("integrator", INTEGRATORS) {
        Some(integrator) => !integrator.is_some_and(|integrator| integrator.minimises()),
        None => own.entries.iter().chain(dynamics.entries).any(shows_motion),
    }
}

fn forget(entries: &mut [Entry], keys: &[&str]) {
    retain_dynamics(entries, |key| !keys.contains(&key));
}

fn retain_dynamics(entries: &mut [Entry], keeps: impl Fn(&str) -> bool) {
    for entry in entries.iter_mut().filter(|entry| entry.key == "dynamics") {
        if let Value::Table(keys) = &mut entry.value {
            keys.retain(|entry| keeps(&entry.key));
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
