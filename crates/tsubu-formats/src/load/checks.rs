//! Settings that are each right, but do not go together, whichever files they came from.

use tsubu_model::settings::{BarostatMethod, Coulomb, Dynamics, Integrator, Stage, Tail};
use tsubu_model::{Group, Settings, System};

use crate::{Problem, Problems, Purpose};

/// Something for a run file to change when there is no system, so that its values are still checked.
pub(super) fn stand_in_dynamics() -> Dynamics {
    Dynamics { initial_temperature: Some(1.0), ..Dynamics::new(Integrator::Leapfrog, 1.0, 0) }
}

pub(super) fn check(system: &System, settings: &Settings, purpose: Purpose, problems: &mut Problems) {
    if system.cell.is_open() && matches!(settings.nonbonded.coulomb, Coulomb::Ewald(_)) {
        let remedy = "use `nonbonded.coulomb = \"reaction-field\"`, or give the system a box";
        problems.push(Problem::error("an Ewald sum needs a periodic cell, but the boundaries are open").remedy(remedy));
    }
    if system.cell.is_open() && settings.nonbonded.tail != Tail::None {
        let remedy = "set `nonbonded.tail_correction = false`, or give the system a box";
        problems.push(Problem::error("a tail correction needs a volume, but the boundaries are open").remedy(remedy));
    }
    if purpose == Purpose::Run {
        settings.stages.iter().for_each(|stage| check_stage(system, stage, problems));
    }
}

fn check_stage(system: &System, Stage { name, dynamics, .. }: &Stage, problems: &mut Problems) {
    let mut refuse =
        |fault: &str, remedy: &str| problems.push(Problem::error(format!("in `{name}`, {fault}")).remedy(remedy));
    let overlap = |groups: Vec<Option<&Group>>| {
        let sizes: usize = groups.iter().map(|group| group.map_or(system.positions.len(), Group::len)).sum();
        let covered = || Group::new("", groups.iter().flatten().flat_map(|group| group.indices())).len();
        groups.len() > 1 && sizes > covered()
    };
    let baths = dynamics.thermostat.iter().flat_map(|thermostat| &thermostat.baths);
    if overlap(baths.map(|bath| bath.group.as_ref()).collect()) {
        refuse("some atoms are in two of the thermostat's groups", "use groups that share no atom");
    }
    if overlap(dynamics.motion_removal.iter().flat_map(|removal| &removal.groups).map(Some).collect()) {
        refuse("some atoms are in two of the groups whose motion is removed", "use groups that share no atom");
    }
    let Some(barostat) = &dynamics.barostat else { return };
    if system.cell.is_open() {
        refuse("a barostat is asked for, but the boundaries are open", "remove it, or give the system a box");
    }
    if barostat.method == BarostatMethod::CellRescaling && dynamics.thermostat.is_none() {
        refuse("stochastic cell rescaling has no thermostat to take its temperature from", "add one");
    }
}
