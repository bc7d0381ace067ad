use BarostatMethod::{CellRescaling, Mtk, ParrinelloRahman};
use ThermostatMethod::*;
use tsubu_model::{Cell, Group};

use crate::*;

const CHAIN: ThermostatMethod = NoseHoover { chain: 3 };
const BAROSTATS: [BarostatMethod; 4] = [BarostatMethod::Berendsen, CellRescaling, ParrinelloRahman, Mtk];

/// The conserved energy's fluctuation, as a share of that of the total energy.
fn leak(seen: &[Observation]) -> f64 {
    fluctuation(seen) / statistics(seen, |now| now.potential() + now.kinetic).1
}

#[test]
fn thermostats_account_for_their_heat() {
    let mut checks = Checks::default();
    for method in [Scaling, Evans, Berendsen, NoseHoover { chain: 1 }, CHAIN, StochasticRescaling, Langevin] {
        for (integrator, species) in VERLET.into_iter().zip([species::water(), species::rigid_water()]) {
            let run = Run::new(species.fluid(), integrator, 0.002).at(1.0).thermostat(method, 2.0, 0.2);
            checks.near((method, integrator), leak(&run.observe(400)), 0.0, 0.003);
        }
    }
}

#[test]
fn barostats_account_for_their_work() {
    let mut checks = Checks::default();
    let cases = [
        (species::atom(), Integrator::Gear5, Coupling::Isotropic),
        (species::atom().tethered(2.0), VERLET[0], Coupling::SemiIsotropic),
        (species::water(), VERLET[0], Coupling::Isotropic),
        (species::rigid().remove(5), VERLET[1], Coupling::Anisotropic),
    ];
    for (method, (species, integrator, coupling)) in
        BAROSTATS.into_iter().flat_map(|it| cases.clone().map(|case| (it, case)))
    {
        let run = Run::new(species.lattice(4, 1.6, 0.1), integrator, 0.002).at(1.0).thermostat(CHAIN, 1.0, 0.5);
        let run =
            run.barostat(method, 0.8, 0.3, if method == Mtk { 1.0 } else { 2.0 }).piston(|it| it.coupling = coupling);
        let seen = run.piston(|it| (it.every, it.scales_anchors) = (Some(5), method == Mtk)).observe(400);
        checks.near((method, &species.molecule.name, integrator), leak(&seen), 0.0, 0.005);
    }
}

#[test]
fn frozen_atoms_move_with_the_cell() {
    let pair =
        species::Species::new("pair", 3.0, &[[0.0, 0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 1.0]]).frozen(&[0], [true; 3]);
    let system = pair.lattice(3, 3.0, 0.0);
    let run = Run::new(system.clone(), Integrator::Leapfrog, 0.002).at(1.0);
    let run = run.barostat(BarostatMethod::Berendsen, 0.8, 0.3, 2.0);
    let (end, seen) = (run.after(100), run.observe(101));
    let last = seen.iter().find(|now| now.moment.step == 100).unwrap();
    let scale = last.cell.vectors()[0][0] / system.cell.vectors()[0][0];
    assert!(scale < 0.999, "{scale}");
    for (&start, &end) in system.positions.iter().zip(&end.positions).step_by(2) {
        assert!((end - start * scale).norm() < 1e-12, "{start:?} went to {end:?} at a scale of {scale}");
    }
}

#[test]
fn canonical_thermostats_give_the_variance_of_the_kinetic_energy() {
    let mut checks = Checks::default();
    for (method, integrator) in [(CHAIN, VERLET[1]), (StochasticRescaling, VERLET[0]), (Langevin, VERLET[1])] {
        let run = Run::new(species::atom().lattice(3, 1.4, 1.0), integrator, 0.005).at(2.0);
        let removal = (method != Langevin).then_some(MotionRemoval { rotation: false, every: 100, groups: Vec::new() });
        let seen = run.thermostat(method, 2.0, 0.05).with(|it| it.motion_removal = removal).observe(20_000);
        let ((mean, spread), freedom) =
            (statistics(&seen[100..], |now| now.kinetic), if method == Langevin { 81.0 } else { 78.0 });
        // There are about a thousand independent samples, and these are three standard errors.
        checks.near((method, "mean"), mean / freedom, 1.0, 0.015);
        checks.near((method, "variance"), spread * spread / (2.0 * freedom), 1.0, 0.13);
    }
}

/// P V / k T has a gamma distribution, whose mean and variance are both one more than the number of molecules.
#[test]
fn barostats_give_the_volume_distribution_of_an_ideal_gas() {
    let mut checks = Checks::default();
    let pair = species::Species::new("pair", 5.0, &[[0.0, 0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 1.0]]).tied(&[[0, 1]]);
    for (method, species, tau) in
        [(CellRescaling, species::atom(), 0.5), (ParrinelloRahman, pair, 1.5), (Mtk, species::atom(), 0.3)]
    {
        let run =
            Run::new(species.lattice(2, 5.0, 0.0), Integrator::Leapfrog, 0.025).at(1.0).thermostat(Langevin, 1.0, 0.25);
        let seen = run.barostat(method, 0.008, 125.0, tau).piston(|it| it.every = Some(1)).observe(24_000);
        let (mean, spread) = statistics(&seen[100..], |now| 0.008 * now.cell.volume().unwrap());
        checks.near((method, "mean"), mean, 9.0, 0.4);
        checks.near((method, "variance"), spread * spread, 9.0, 2.0);
    }
}

#[test]
fn a_crystal_takes_up_the_stress_along_each_free_axis() {
    let corners = (0..216).map(|n| [n % 6, n / 6 % 6, n / 36]).filter(|[x, y, z]| (x + y + z) % 2 == 0);
    let positions = corners.map(|corner| Vec3(corner.map(f64::from)) * 0.79).collect();
    let crystal = species::atom().system(Cell::rectangular(Vec3::splat(4.74)), positions, 1.0);
    let sheared = Mat3([Vec3::new(0.5, 0.4, 0.0), Vec3::new(0.4, 1.0, 0.0), Vec3::new(0.0, 0.0, 1.5)]);
    let targets =
        [(Coupling::SemiIsotropic, Mat3::diagonal(Vec3::new(0.5, 0.5, 1.5))), (Coupling::Anisotropic, sheared)];
    let mut checks = Checks::default();
    for (method, (coupling, target)) in BAROSTATS.into_iter().flat_map(|method| targets.map(|it| (method, it))) {
        let run = Run::new(crystal.clone(), Integrator::Leapfrog, 0.01).at(0.004).thermostat(Langevin, 0.004, 0.5);
        let run = run.barostat(method, 0.0, 0.02, if method == Mtk { 15.0 } else { 0.5 });
        let seen = run.piston(|it| (it.coupling, it.pressure) = (coupling, target)).observe(1200);
        // The noise of cell rescaling leaves a standard error of 0.025.
        for (row, column) in [(0, 0), (1, 1), (2, 2), (1, 0)] {
            // What vanishes on average is V (P − P₀), and a cold crystal rings for long under a cell with a mass.
            let weighted = statistics(&seen[60..], |now| now.pressure[row][column] * now.cell.volume().unwrap()).0;
            let mean = weighted / statistics(&seen[60..], |now| now.cell.volume().unwrap()).0;
            checks.near((method, coupling, row, column), mean, target[row][column], 0.08);
        }
        let edges = seen[240].cell.vectors();
        assert_eq!(edges[0][0] == edges[1][1] && edges[1][0] == 0.0, coupling == Coupling::SemiIsotropic);
    }
}

#[test]
fn the_temperature_follows_an_annealing_schedule() {
    let run =
        Run::new(species::water().fluid(), Integrator::VelocityVerlet, 0.002).at(1.0).thermostat(Scaling, 1.0, 1.0);
    let mut checks = Checks::default();
    for (repeats, last) in [(false, 0.5), (true, 1.5)] {
        let schedule = Schedule { points: vec![(0.0, 1.0), (0.2, 2.0), (0.3, 0.5)], repeats };
        let seen = run.clone().baths(|baths| baths[0].temperature = schedule).observe(200);
        for (row, expected) in [(10, 1.5), (25, 1.25), (40, last)] {
            checks.near((repeats, row), seen[row].temperature, expected, 0.04);
        }
    }
}

#[test]
fn each_group_or_molecule_gets_its_own_temperature() {
    let run = Run::new(species::atom().lattice(2, 3.0, 0.0), Integrator::Leapfrog, 0.01)
        .at(1.0)
        .thermostat(Scaling, 2.0, 1.0);
    let end = run.baths(|baths| {
        baths[0].group = Some(Group::new("first", 0..5));
        let (group, temperature) = (Some(Group::new("rest", 5..8)), Schedule::constant(0.5));
        baths.push(Bath { group, per_molecule: true, temperature, time_constant: 1.0 });
    });
    let squares: Vec<f64> = end.after(1).velocities.iter().map(|v| v.norm_squared()).collect();
    assert!((squares[..5].iter().sum::<f64>() - 30.0).abs() < 1e-10);
    assert!(squares[5..].iter().all(|square| (square - 1.5).abs() < 1e-10));
}

#[test]
fn a_cluster_is_brought_to_rest() {
    let mut system = System { cell: Cell::OPEN, ..species::atom().lattice(3, 1.2, 1.0) };
    system.velocities = Some(system.positions.iter().map(|r| Vec3::new(1.0 - r[1], r[0], r[2].sin())).collect());
    let removal = MotionRemoval { rotation: true, every: 100, groups: Vec::new() };
    let mut simulation = Run::new(system, VERLET[1], 0.002).with(|it| it.motion_removal = Some(removal)).start();
    let (seen, end) = (advance(&mut simulation, 20), frame(&simulation));
    assert!(end.velocities.iter().copied().sum::<Vec3>().norm() < 1e-9 && leak(&seen) < 1e-3);
    assert!(end.positions.iter().zip(&end.velocities).map(|(r, &v)| r.cross(v)).sum::<Vec3>().norm() < 1e-9);
}
