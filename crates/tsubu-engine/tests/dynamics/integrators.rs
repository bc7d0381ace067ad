use tsubu_model::EnergyTerm;
use tsubu_model::bonded::{AnchorForm, Term};
use tsubu_model::external::External;

use crate::species::Species;
use crate::*;

/// ω = 2, from rest at x = 0.5.
fn oscillator(integrator: Integrator, timestep: f64) -> Run {
    let mut system = species::atom().tethered(4.0).alone();
    system.anchors = Some(std::mem::replace(&mut system.positions, vec![Vec3::new(0.5, 0.0, 0.0)]));
    Run::new(system, integrator, timestep)
}

#[test]
fn a_tethered_atom_follows_the_closed_form() {
    let mut checks = Checks::default();
    for integrator in VERLET {
        // Verlet's recurrence is solved by a cosine with sin(Ω dt / 2) = ω dt / 2.
        let x = oscillator(integrator, 0.1).after(100).positions[0][0];
        checks.near(integrator, x, 0.5 * (200.0 * 0.1_f64.asin()).cos(), 1e-12);
    }
    let x = oscillator(Integrator::Gear5, 0.01).after(1000).positions[0][0];
    checks.near("Gear", x, 0.5 * 20_f64.cos(), 1e-7);
}

#[test]
fn a_falling_atom_stays_put_along_its_frozen_axis() {
    let mut system = species::atom().frozen(&[0], [false, true, false]).alone();
    system.velocities = Some(vec![Vec3::splat(1.0)]);
    system.externals.push(External::Gravity { acceleration: Vec3::new(0.0, 3.0, -4.0) });
    for integrator in [VERLET[0], VERLET[1], Integrator::Gear5] {
        let end = Run::new(system.clone(), integrator, 0.05).after(40);
        assert!(gap(&end.positions, &[Vec3::new(2.0, 0.0, -6.0)]) < 1e-12, "{integrator:?}: {end:?}");
    }
}

#[test]
fn the_energy_fluctuates_with_the_square_of_the_time_step() {
    let mut checks = Checks::default();
    let gain = |integrator| {
        gain_from_halving(&Run::new(species::atom().lattice(4, 1.15, 1.0), integrator, 0.004).at(1.0), 400)
    };
    VERLET.into_iter().for_each(|integrator| checks.near(integrator, gain(integrator), 4.0, 0.6));
    // The higher derivatives start at zero and the switch has a kink in its force, so no more than the square is promised.
    let of_gear = gain(Integrator::Gear5);
    assert!(of_gear > 3.4, "{of_gear}");
}

#[test]
fn changing_between_verlet_integrators_leaves_the_trajectory_alone() {
    for species in [species::atom(), species::water(), species::joined_bodies()] {
        let mut run = Run::new(species.fluid(), Integrator::VelocityVerlet, 0.004).at(1.0);
        let expected = run.after(40);
        for integrator in [VERLET[0], VERLET[0], VERLET[1]] {
            let dynamics = Dynamics { integrator, ..run.settings.stages[0].dynamics.clone() };
            run.settings.stages.push(Stage::new(dynamics));
        }
        let mut simulation = run.start();
        advance(&mut simulation, 10);
        while simulation.next_stage().unwrap() {
            advance(&mut simulation, 10);
        }
        let end = frame(&simulation);
        assert!(gap(&end.positions, &expected.positions) < 1e-7 && gap(&end.velocities, &expected.velocities) < 1e-6);
    }
}

/// Springs of 6 and 2 on its ends pull a molecule straight, and then act as one spring of 1.5.
#[test]
fn minimisers_pull_a_molecule_straight() {
    let (force_tolerance, first_step, mut checks) = (1e-4, 0.02, Checks::default());
    let sites =
        [[0.0, 0.0, 0.0, 1.0], [0.3, 0.0, 0.0, 2.0], [0.3, 0.4, 0.0, 1.0], [0.3, 0.4, 0.2, 3.0], [0.6, 0.4, 0.2, 1.0]];
    let kinds = [
        (Species::new("pair", 5.0, &sites[..2]).tied(&[[0, 1]]), 0.3),
        (Species::new("chain", 11.0, &sites).tied(&[[0, 1], [1, 2], [2, 3], [3, 4]]), 1.2),
        (Species::new("body", 6.0, &sites).rigid(0..5), 0.56_f64.sqrt()),
        (Species::new("joined", 10.0, &sites).rigid(0..3).rigid(3..5).tied(&[[2, 3]]), 1.0),
    ];
    for (mut species, length) in kinds {
        let (last, form) = (species.shape.len() - 1, AnchorForm::Harmonic { k: Vec3::splat(2.0) });
        let counts_as = EnergyTerm::PositionRestraint;
        species.molecule.terms.anchors.push(Term { atoms: [last as u32], form, counts_as });
        let mut system = species.clone().tethered(6.0).alone();
        system.anchors.insert(system.positions.clone())[last] = Vec3::new(0.0, 0.0, -5.0);
        for integrator in [
            Integrator::SteepestDescent { force_tolerance, first_step },
            Integrator::Lbfgs { force_tolerance, first_step },
        ] {
            let mut simulation = Run::new(system.clone(), integrator, 0.01).with(|it| it.steps = 5000).start();
            while !simulation.stage_is_done() {
                simulation.step().unwrap();
            }
            let (end, name) =
                (simulation.observe().unwrap(), (&species.molecule.name, integrator, simulation.moment().step));
            checks.near(name, end.potential(), 0.5 * 1.5 * (5.0 - length) * (5.0 - length), 1e-6);
            checks.near(name, end.largest_force.unwrap(), 0.0, 10.0 * force_tolerance);
        }
    }
}
