use tsubu::{ErrorKind, Options, Simulation};

use crate::Desk;

#[test]
fn watching_every_step_gives_the_trajectory_of_the_program() {
    let desk = Desk::with_liquid("stage = [{ dynamics.steps = 15 }, { dynamics.steps = 20, thermostat = {} }]");
    desk.succeeds("run run.toml --out out");
    let mut simulation = Simulation::load_with([desk.path("run.toml")], &Options::new().threads(1)).unwrap();
    let mut states = Vec::new();
    while !simulation.is_finished() {
        simulation.step().unwrap();
        states.push(simulation.state().unwrap());
    }
    assert_eq!([states[14].potential, states.last().unwrap().potential], desk.column("out", "potential")[1..]);
    assert_eq!([states[14].stage, states[15].stage].map(|stage| stage as f64), desk.column("out", "stage")[1..]);
    let kinetic = simulation.velocities().iter().flatten().map(|v| 0.5 * v * v).sum();
    crate::assert_close(kinetic, states[34].kinetic, 1e-12);
}

#[test]
fn overlapping_atoms_are_warned_of() {
    let desk = Desk::with_liquid("");
    let options = Options::new().threads(1).set("lattice.density", 8).set("nonbonded.cutoff", 1);
    assert!(Simulation::load_with([desk.path("run.toml")], &options).unwrap().warnings()[0].contains("overlap"));
}

#[test]
fn a_simulation_that_has_broken_down_stays_so() {
    let desk = Desk::with_liquid("");
    let options = Options::new().threads(1).set("dynamics.timestep", 0.2);
    let mut simulation = Simulation::load_with([desk.path("run.toml")], &options).unwrap();
    let error = (0..1000).find_map(|_| simulation.step().err()).unwrap();
    assert_eq!(error.kind(), ErrorKind::Failed);
    assert_eq!(simulation.state().unwrap_err().to_string(), error.to_string());
}
