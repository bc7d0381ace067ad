//! Metals, Tersoff, three-body and four-body terms.

mod reference;
mod systems;

use tsubu_engine::{Machine, Simulation};
use tsubu_model::bonded::{AngleForm, InversionForm};
use tsubu_model::manybody::{FourBody, Tersoff, ThreeBody};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::{Dynamics, Integrator, Nonbonded};
use tsubu_model::units::ELECTRONVOLT;
use tsubu_model::{Mat3, Settings, System, Tally, Vec3};
use tsubu_parallel::Comm;
use tsubu_parallel::comm::run_in_process;
use tsubu_parallel::partition::Method;
use tsubu_simd::{Precision, Simd};

use crate::{frame, relative_error};
use systems::shaken;

fn machine(precision: Precision) -> Machine {
    Machine { precision, ..Machine::new(Comm::alone(), 1) }
}

fn begin(system: &System, machine: Machine, timestep: f64, temperature: f64) -> Simulation {
    let dynamics = Dynamics::new(Integrator::VelocityVerlet, timestep, 1000);
    let dynamics = Dynamics { initial_temperature: Some(temperature), ..dynamics };
    let mut simulation =
        Simulation::new(system.clone(), Settings::new(Nonbonded::new(0.6), dynamics), machine).unwrap();
    simulation.begin().unwrap();
    simulation
}

/// The tally, and the forces from the loops with a tally and from those without.
fn evaluate(system: &System, machine: Machine) -> (Tally, [Vec<Vec3>; 2]) {
    let mut simulation = begin(system, machine, 1e-12, 1.0);
    let (tally, with_tally) = (simulation.observe().unwrap().tally, frame(&simulation).forces);
    simulation.step().unwrap();
    (tally, [with_tally, frame(&simulation).forces])
}

fn size(vectors: impl IntoIterator<Item = Vec3>) -> f64 {
    vectors.into_iter().map(Vec3::norm_squared).sum::<f64>().sqrt()
}

/// Double precision must give the reference's energy and its gradients, and every other loop the same as that.
fn check_against_reference(systems: Vec<(String, System)>) {
    const STEP: f64 = 1e-7;
    for (name, system) in systems {
        let (tally, [forces, _]) = evaluate(&system, machine(Precision::Double));
        let energy = reference::energy(&system, Mat3::IDENTITY);
        assert!((tally.potential() / energy - 1.0).abs() < 1e-8, "{name}: {} is not {energy}", tally.potential());

        let slope = |energy: &dyn Fn(f64) -> f64| (energy(STEP) - energy(-STEP)) / (2.0 * STEP);
        let direction = |atom: usize| Vec3::from_fn(|axis| ((3 * atom + axis) as f64).powi(2).sin());
        let along_direction = slope(&|step| {
            let positions =
                system.positions.iter().enumerate().map(|(atom, &at)| at + direction(atom) * step).collect();
            reference::energy(&System { positions, ..system.clone() }, Mat3::IDENTITY)
        });
        let work: f64 = forces.iter().enumerate().map(|(atom, force)| force.dot(direction(atom))).sum();
        assert!(
            (work + along_direction).abs() < 2e-6 * size(forces.clone()),
            "{name}: {work} against {along_direction}"
        );

        let strain = Mat3([Vec3::new(1.0, 0.3, -0.7), Vec3::new(0.5, -0.4, 0.9), Vec3::new(0.2, -0.8, 0.6)]);
        let along_strain = slope(&|step| reference::energy(&system, Mat3::IDENTITY + strain * step));
        let work: f64 = (0..3).map(|row| tally.virial[row].dot(strain[row])).sum();
        assert!((work + along_strain).abs() < 2e-6 * size(tally.virial.0), "{name}: {work} against {along_strain}");

        for (simd, precision) in
            Simd::available().into_iter().flat_map(|simd| [(simd, Precision::Mixed), (simd, Precision::Double)])
        {
            let (other, other_forces) = evaluate(&system, Machine { simd, ..machine(precision) });
            let errors = [
                10.0 * (other.potential() / energy - 1.0).abs(),
                0.2 * relative_error(&other.virial.0, &tally.virial.0),
                relative_error(&other_forces[0], &forces),
                relative_error(&other_forces[1], &forces),
            ];
            let limit = if precision == Precision::Mixed { 1e-4 } else { 1e-9 };
            assert!(errors.iter().all(|&error| error < limit), "{name}, {simd:?}, {precision:?}: {errors:?}");
        }
    }
}

#[test]
fn metals_agree_with_the_reference() {
    check_against_reference(systems::metals());
}

#[test]
fn tersoff_agrees_with_the_reference() {
    check_against_reference(systems::tersoffs());
}

#[test]
fn three_body_forms_agree_with_the_reference() {
    check_against_reference(systems::three_bodies());
}

#[test]
fn four_body_forms_agree_with_the_reference() {
    check_against_reference(systems::four_bodies());
}

#[test]
fn one_element_is_computed_from_registers() {
    for simd in Simd::available() {
        let simulation = begin(&systems::one_element(), Machine { simd, ..machine(Precision::Mixed) }, 0.001, 1.0);
        let in_registers = simulation.choices().iter().any(|choice| choice.contains("in registers beyond"));
        assert_eq!(in_registers, simd.pieces::<f32>() > 1, "{simd:?}");
    }
}

#[test]
fn crystals_have_their_published_cohesive_energies() {
    let pure = |edge, element| systems::diamond(edge, 1, Tersoff::mixed(&[Some(element)], |_, _| (1.0, 1.0)));
    let [silicon, carbon] = systems::silicon_and_carbon();
    let copper = systems::crystal(systems::FCC, 0.361, 8, 1, systems::sutton_chen(1.4));
    let crystals = [
        (systems::tungsten(), 8.90),
        (copper, 3.50),
        (systems::silicon(3), 4.63),
        (pure(0.5432, silicon), 4.63),
        (pure(0.3566, carbon), 7.37),
    ];
    for (system, published) in crystals {
        let (tally, [forces, _]) = evaluate(&system, machine(Precision::Mixed));
        let cohesion = -tally.potential() / ELECTRONVOLT / forces.len() as f64;
        assert!((cohesion - published).abs() < 0.006, "{cohesion} eV is not {published}");
    }
}

#[test]
fn straight_angles_have_no_force() {
    let mut system = systems::bending(AngleForm::Harmonic { k: 100.0, angle: 1.9 });
    system.topology.molecules[0].atoms.iter_mut().for_each(|atom| atom.atom_type = 1);
    system.topology.many_body.three_body[0].centre = 1;
    // Six atoms on the axes around one, at distances whose inverses are not exact.
    let mut octahedron = System { cell: tsubu_model::Cell::OPEN, ..system };
    let arms = (0..6).map(|k| Vec3::from_fn(|axis| f64::from(axis == k / 2) * if k % 2 == 0 { 0.17 } else { -0.17 }));
    octahedron.positions = [Vec3::ZERO].into_iter().chain(arms).collect();
    octahedron.topology.molecules[0].atoms.truncate(7);
    for precision in [Precision::Mixed, Precision::Double] {
        let (tally, [forces, _]) = evaluate(&octahedron, machine(precision));
        let energy =
            50.0 * (12.0 * (0.5 * std::f64::consts::PI - 1.9).powi(2) + 3.0 * (std::f64::consts::PI - 1.9).powi(2));
        assert!((tally.potential() / energy - 1.0).abs() < 1e-5);
        assert!(size(forces) < 0.01);
    }
}

/// Systems without a step in their energy, hot enough for their lists to change.
fn moving() -> Vec<(&'static str, System)> {
    let with_pairs = |mut system: System, sigma: f64| {
        let potential = PairPotential::LennardJones { c6: 80.0 * sigma.powi(6), c12: 80.0 * sigma.powi(12) };
        system.topology.pair_potentials =
            PairPotentials::from_fn(system.topology.type_names.len(), |_, _| potential.clone());
        system
    };
    let solid = || with_pairs(systems::crystal(systems::FCC, 0.3615, 4, 2, Default::default()), 0.232);
    let (mut bending, mut inverting) = (solid(), with_pairs(systems::silicon(3), 0.12));
    let form = AngleForm::Truncated { k: 60.0, angle: 1.9, range: 0.26 };
    bending.topology.many_body.three_body = vec![ThreeBody { centre: 0, ends: [1, 1], cutoff: 0.36, form }];
    // No neighbour crosses this cutoff, which lies between two shells.
    let form = InversionForm::Harmonic { k: 100.0, angle: 0.9 };
    inverting.topology.many_body.four_body = vec![FourBody { centre: 0, ends: [0; 3], cutoff: 0.29, form }];
    vec![
        ("one element", systems::one_element()),
        ("tungsten", systems::tungsten()),
        ("silicon", systems::silicon(3)),
        ("three-body", bending),
        ("four-body", inverting),
        ("alloy", with_pairs(systems::alloy(), 0.2)),
        ("carbide", systems::carbide()),
    ]
}

#[test]
fn each_family_conserves_energy() {
    for (name, system) in moving().into_iter().take(5) {
        let mut simulation = begin(&shaken(system, 0.01), machine(Precision::Mixed), 0.001, 1500.0);
        let start = simulation.observe().unwrap();
        (0..400).for_each(|_| simulation.step().unwrap());
        let drift = (simulation.observe().unwrap().conserved - start.conserved) / start.kinetic;
        assert!(drift.abs() < 1e-3, "{name}: {drift}");
    }
}

#[test]
fn lists_miss_no_neighbour_in_a_melt() {
    let system = shaken(systems::silicon(3), 0.01);
    let mut simulation = begin(&system, machine(Precision::Mixed), 0.002, 12_000.0);
    for step in 0..300 {
        simulation.step().unwrap();
        if step % 13 == 0 {
            let positions = frame(&simulation).positions;
            let (_, [fresh, _]) = evaluate(&System { positions, ..system.clone() }, machine(Precision::Mixed));
            assert!(relative_error(&frame(&simulation).forces, &fresh) < 1e-4, "step {step}");
        }
    }
    assert!(simulation.effort().rebuilds > 3);
}

/// The tally and the forces after some steps.
fn run_on(
    system: &System,
    [ranks, threads]: [usize; 2],
    steps: usize,
    tune: impl Fn(Machine) -> Machine + Sync,
) -> (Tally, Vec<Vec3>) {
    let mut results = run_in_process(ranks, |comm| {
        let mut simulation = begin(system, tune(Machine::new(comm, threads)), 0.002, 3000.0);
        (0..steps).for_each(|_| simulation.step().unwrap());
        (simulation.observe().unwrap().tally, frame(&simulation).forces)
    });
    results.swap_remove(0)
}

#[test]
fn ranks_and_threads_agree() {
    for (name, system) in moving() {
        let system = System { copies: [3, 1, 1], ..shaken(system, 0.02) };
        let (tally, forces) = run_on(&system, [1, 1], 2, |machine| machine);
        for (layout, decomposition) in [([3, 1], Method::Auto), ([2, 2], Method::Atom)] {
            let (other, other_forces) = run_on(&system, layout, 2, |machine| Machine { decomposition, ..machine });
            assert!((other.potential() / tally.potential() - 1.0).abs() < 1e-5, "{name}");
            assert!(relative_error(&other_forces, &forces) < 2e-4, "{name}");
        }
    }
}

#[test]
fn ranks_may_have_no_atoms() {
    for (name, system) in moving() {
        let mut few = System { cell: tsubu_model::Cell::OPEN, ..shaken(system, 0.02) };
        few.positions.truncate(5);
        let (last_type, atoms) = (few.topology.type_names.len() as u32 - 1, &mut few.topology.molecules[0].atoms);
        atoms.truncate(5);
        (0..).zip(atoms).for_each(|(k, atom)| atom.atom_type = k % 2 * last_type);
        few.topology.molecules[0].exclusions.truncate(1);
        let [alone, spread] = [[1, 2], [6, 1]].map(|layout| run_on(&few, layout, 2, |machine| machine).1);
        assert!(relative_error(&spread, &alone) < 2e-4, "{name}");
    }
}

#[test]
fn reproducible_runs_give_the_same_bits() {
    for ((name, system), precision) in
        moving().into_iter().flat_map(|one| [(one.clone(), Precision::Mixed), (one, Precision::Double)])
    {
        let system = System { copies: [2, 1, 1], ..shaken(system, 0.02) };
        let run = |layout, reproducible| {
            run_on(&system, layout, 12, |machine| Machine { precision, reproducible, ..machine })
        };
        let alone = run([1, 1], true);
        assert!(alone == run([3, 1], true) && alone == run([1, 2], true), "{name}, {precision:?}");
        assert!(relative_error(&alone.1, &run([1, 1], false).1) < 2e-3, "{name}, {precision:?}");
    }
}

#[test]
fn a_resumed_run_goes_on_with_the_same_bits() {
    for (name, system) in moving() {
        let system = shaken(system, 0.02);
        let mut first = begin(&system, machine(Precision::Mixed), 0.002, 3000.0);
        (0..37).for_each(|_| first.step().unwrap());
        let (record, mut rows) = (first.record().unwrap(), Vec::new());
        first.gather_rows(|words| rows.extend_from_slice(words));
        let inputs = (system, first.settings().clone(), machine(Precision::Mixed));
        let read_rows = |words: std::ops::Range<usize>| Ok(rows[words].to_vec());
        let mut second = Simulation::resume(inputs, &record, read_rows).unwrap();
        for simulation in [&mut first, &mut second] {
            (0..25).for_each(|_| simulation.step().unwrap());
        }
        assert!(frame(&first).forces == frame(&second).forces, "{name}");
    }
}
