use tsubu_model::external::External;

use crate::species::Species;
use crate::*;

/// Neutral, with a spring of 12, in a field of 0.6.
fn atom_in_a_field(shell_mass: f64) -> System {
    let unit = Species::new("unit", 3.0, &[[0.0, 0.0, 0.0, 3.0], [0.0, 0.0, 0.0, shell_mass]]);
    let mut system = unit.charged(&[2.0, -2.0]).polarisable([0, 1], 12.0).alone();
    system.externals.push(External::Electric { field: Vec3::new(0.6, 0.0, 0.0) });
    system
}

#[test]
fn a_shell_with_a_mass_vibrates_out_of_reach_of_thermostats() {
    let mut checks = Checks::default();
    for method in [ThermostatMethod::Scaling, ThermostatMethod::Langevin, ThermostatMethod::StochasticRescaling] {
        let run = Run::new(atom_in_a_field(1.0), Integrator::VelocityVerlet, 0.002).thermostat(method, 2.0, 0.05);
        let mut simulation =
            Run { system: System { velocities: Some(vec![Vec3::splat(1.0); 2]), ..run.system }, ..run }.start();
        let (seen, end) = (advance(&mut simulation, 500), frame(&simulation));
        // ω² = k / μ = 16.
        checks.near(method, (end.positions[1] - end.positions[0])[0], -0.1 * (1.0 - 4_f64.cos()), 1e-5);
        let centre = (end.velocities[0] * 3.0 + end.velocities[1]) / 4.0;
        checks.near(method, seen[100].temperature, 4.0 * centre.norm_squared() / 3.0, 1e-10);
    }
}

#[test]
fn shells_start_with_the_velocities_of_their_cores() {
    let mut simulation = Run::new(species::polarisable(0.2).fluid(), Integrator::VelocityVerlet, 0.002).at(1.5).start();
    assert!(frame(&simulation).velocities.chunks(4).all(|v| v[3] == v[0]));
    assert!((simulation.observe().unwrap().kinetic - 0.75 * 27.0 * 6.0).abs() < 1e-8);
}

#[test]
fn a_massless_shell_is_relaxed_in_a_run_but_not_in_a_single_point() {
    let run = Run::new(atom_in_a_field(0.0), Integrator::Leapfrog, 0.01).with(|it| it.shell_tolerance = 1e-9);
    let mut simulation = run.on(machine(Comm::alone(), 1));
    simulation.single_point().unwrap();
    assert_eq!(frame(&simulation).positions, [Vec3::ZERO; 2]);
    assert!(gap(&run.after(20).positions, &[Vec3::ZERO, Vec3::new(-0.1, 0.0, 0.0)]) < 1e-9);
}

#[test]
fn polarisable_fluids_conserve_energy() {
    let mut checks = Checks::default();
    for (shell_mass, integrator) in [(0.2, VERLET[0]), (0.0, VERLET[0]), (0.0, VERLET[1])] {
        let run = Run::new(species::polarisable(shell_mass).fluid(), integrator, 0.003).at(1.0);
        let run = run.with(|it| it.shell_tolerance = 1e-6);
        checks.near((shell_mass, integrator), gain_from_halving(&run, 150), 4.0, 1.0);
        if shell_mass == 0.0 {
            assert!(run.after(20).forces.chunks(4).all(|forces| forces[3].norm() <= 1e-6));
        }
    }
}
