use tsubu_model::settings::{Stage, ThermostatMethod};

use super::*;

const COPPER: &str = "lattice = { kind = 'fcc', species = 'Cu', density = '8.935 g/cm^3' }\n\
    types.Cu = { epsilon = '0.4 eV', sigma = '2.3 A' }\n";

/// The top of a run file and its stages, which are separated by `|`.
fn stages(text: &str, overrides: &[&str]) -> Vec<Stage> {
    let text = format!("{COPPER}{}", text.replace(" | ", "\n[[stage]]\n").replace("; ", "\n"));
    let loaded = load_files(&[("a.toml", text.as_bytes())], overrides).unwrap_or_else(|problems| panic!("{problems}"));
    assert_eq!(loaded.warnings, []);
    loaded.settings.stages
}

fn temperature(stage: &Stage) -> Option<f64> {
    Some(stage.dynamics.thermostat.as_ref()?.baths[0].temperature.at(0.0))
}

fn each<T>(stages: &[Stage], read: impl Fn(&Stage) -> T) -> Vec<T> {
    stages.iter().map(read).collect()
}

#[test]
fn a_stage_keeps_what_it_does_not_name() {
    let stages = stages(
        "dynamics = { timestep = '4 fs', draw_velocities = true } \
        | thermostat.temperature = [['0 ps', '1 K'], ['1 ps', '9 K']]; dynamics.duration = '1 ps'; \
          restraint = [{ atoms = 'all', k = '1 eV/A^2' }]; output.energy_every = 7 \
        | barostat.pressure = '1 GPa'; dynamics.timestep = '2 fs' \
        | restraint = []; dynamics = { temperature = '20 K', steps = 3 } \
        | thermostat.method = 'none'; barostat.method = 'none' \
        | name = 'still off' \
        | thermostat.temperature = '5 K'",
        &[],
    );
    assert_eq!(each(&stages, temperature), [Some(1.0), Some(9.0), Some(20.0), None, None, Some(5.0)]);
    assert_eq!(each(&stages, |stage| stage.dynamics.barostat.is_some()), [false, true, true, false, false, false]);
    assert_eq!(each(&stages, |stage| stage.dynamics.steps), [250, 500, 3, 3, 3, 3]);
    assert_eq!(each(&stages, |stage| stage.restraints.anchors.len()), [4, 4, 0, 0, 0, 0]);
    assert_eq!(each(&stages, |stage| stage.dynamics.redraw_velocities), [true, false, false, false, false, false]);
    assert_eq!(each(&stages, |stage| stage.output.energy_every), [7; 6]);
}

#[test]
fn a_minimisation_lasts_until_a_stage_asks_for_motion() {
    let text = "dynamics.steps = 900; thermostat.temperature = '5 K' \
        | dynamics = { integrator = 'lbfgs', steps = 50 }; output.energy_every = 7 \
        | restraint = [] \
        | barostat.pressure = '1 bar' \
        | dynamics.integrator = 'steepest-descent' \
        | dynamics.duration = '1 ps'";
    let stages = stages(text, &["dynamics.timestep=2 fs"]);
    assert_eq!(each(&stages, |stage| stage.dynamics.integrator.minimises()), [true, true, false, true, false]);
    assert_eq!(each(&stages, |stage| stage.dynamics.steps), [50, 50, 900, 900, 500]);
    assert_eq!(each(&stages, temperature), [None, None, Some(5.0), None, Some(5.0)]);
    assert!(stages[4].dynamics.barostat.is_some() && stages[4].output.energy_every == 7);
}

#[test]
fn friction_goes_with_the_langevin_integrator_and_an_override_holds_in_every_stage() {
    let text = "dynamics = { integrator = 'langevin', temperature = '5 K' } \
        | name = 'a' | dynamics.steps = 4 | dynamics.integrator = 'velocity-verlet'";
    let stages = stages(text, &["dynamics.steps=9"]);
    let methods = each(&stages, |stage| stage.dynamics.thermostat.as_ref().map(|thermostat| thermostat.method));
    assert_eq!(methods, [Some(ThermostatMethod::Langevin), Some(ThermostatMethod::Langevin), None]);
    assert_eq!(each(&stages, |stage| stage.dynamics.steps), [9; 3]);
}
