//! Pair counts and displacements, against a lattice, an ideal gas and free flight.

use tsubu_engine::{PairHistogram, Simulation};
use tsubu_model::settings::*;
use tsubu_model::{Bounds, Cell, Group, System, Vec3};

use crate::systems::{Random, ions, pme, settings, solution};
use crate::{Layout, frame};

fn layouts() -> [Layout; 3] {
    [Layout::mixed(), Layout { ranks: 3, threads: 2, ..Layout::mixed() }, Layout { ranks: 7, ..Layout::double() }]
}

/// Atoms that feel nothing.
fn gas(cell: Cell, positions: Vec<Vec3>) -> (System, Settings) {
    (ions(cell, &vec![6; positions.len()], positions), settings(VdwCutoff::Shift, Coulomb::None))
}

fn count(simulation: &Simulation, bins: usize, between: &[[Group; 2]]) -> (Vec<f64>, Vec<[f64; 2]>) {
    let histogram = PairHistogram::new(simulation, &RadialDistribution { every: 1, bins, between: between.to_vec() });
    (histogram.count(simulation).counts, histogram.sizes)
}

#[test]
fn a_body_centred_lattice_has_its_shells() {
    let (mut system, settings) = gas(Cell::rectangular(Vec3::splat(0.52)), vec![Vec3::ZERO, Vec3::splat(0.26)]);
    system.copies = [4, 5, 4];
    let [corner, centre, both] = [0..1, 1..2, 0..2].map(|indices| Group::new("", indices));
    let between = [[corner.clone(), centre], [corner.clone(), corner.clone()], [corner, both]];
    for layout in layouts() {
        let (counts, sizes) = layout.run(&system, &settings, |simulation| count(simulation, 9, &between)).remove(0);
        // Other kinds lie at 0.450 and 0.862 nm, and the same kind at 0.520 and 0.735 nm.
        let shells = [[0, 0, 0, 0, 8, 0, 0, 0, 24], [0, 0, 0, 0, 0, 6, 0, 12, 0], [0, 0, 0, 0, 8, 6, 0, 12, 24]];
        assert_eq!(counts, shells.as_flattened().iter().map(|&n| f64::from(80 * n)).collect::<Vec<_>>());
        assert_eq!(sizes, [[80.0, 6400.0], [80.0, 6320.0], [80.0, 12720.0]]);
    }
}

#[test]
fn an_ideal_gas_has_pairs_in_proportion_to_the_shell() {
    let mut random = Random(5);
    let (system, settings) = gas(Cell::rectangular(Vec3::splat(2.0)), (0..1500).map(|_| random.vector()).collect());
    let (counts, sizes) = layouts()[1].run(&system, &settings, |simulation| count(simulation, 3, &[])).remove(0);
    for (count, cubes) in counts.iter().zip([1.0, 7.0, 19.0]) {
        let expected = sizes[0][1] * 4.0 / 3.0 * std::f64::consts::PI * 0.027 * cubes / 8.0;
        assert!((count - expected).abs() < 4.0 * (2.0 * expected).sqrt(), "{count} for {expected}");
    }
}

#[test]
fn excluded_pairs_count_and_looking_changes_no_bit() {
    let (system, settings) = (solution(), settings(VdwCutoff::Shift, pme(1e-3)));
    for layout in layouts() {
        let run = |looks: bool| {
            let work = |simulation: &mut Simulation| {
                for step in 0..30 {
                    if looks && step % 10 == 0 {
                        simulation.mark_origins();
                        count(simulation, 5, &[]);
                    }
                    simulation.step().unwrap();
                }
                (simulation.pairs_in_range(), frame(simulation))
            };
            layout.run(&system, &settings, work).remove(0)
        };
        let (pairs, atoms) = run(true);
        assert!(atoms == run(false).1);
        let near = |a: usize, b: usize| system.cell.near_image(atoms.positions[a] - atoms.positions[b]).norm() < 0.9;
        assert_eq!(pairs, (0..atoms.ids.len()).map(|a| (0..a).filter(|&b| near(a, b)).count() as u64).sum());
    }
}

#[test]
fn free_flight_covers_speed_times_time_across_cells_and_ranks() {
    let mut random = Random(8);
    let (mut system, settings) = gas(Cell::rectangular(Vec3::splat(2.0)), (0..200).map(|_| random.vector()).collect());
    let velocities: Vec<Vec3> = (0..200).map(|_| random.vector() * 50.0).collect();
    let expected = velocities[..50].iter().map(|v| v.map(|v| (0.1 * v).powi(2))).sum::<Vec3>() / 50.0;
    system.velocities = Some(velocities);
    for layout in layouts() {
        let found = layout.run(&system, &settings, |simulation| {
            simulation.mark_origins();
            (0..100).for_each(|_| simulation.step().unwrap());
            simulation.mean_square_displacement(Some(&Group::new("", 0..50)))
        });
        assert!((found[0] - expected).norm() < 1e-10, "{found:?} for {expected:?}");
    }
}

#[test]
fn one_eight_and_sixty_four_cells_agree_and_their_crossings_balance() {
    let place = |k: u32| Vec3([k % 3, k / 3 % 3, k / 9].map(|n| 0.66 + 0.35 * f64::from(n)));
    let system = ions(Cell::OPEN, &[0; 27], (0..27).map(place).collect());
    let potentials = [1, 2, 4].map(|divisions| {
        let grid = CellGrid { bounds: Bounds { low: Vec3::ZERO, high: Vec3::splat(2.0) }, divisions: [divisions; 3] };
        let settings = Settings { cell_grid: Some(grid), ..settings(VdwCutoff::Truncate, Coulomb::None) };
        let outcomes = Layout { ranks: 2, ..Layout::double() }.run(&system, &settings, |simulation| {
            // The atoms at the start and those that come, less those that go and those at the end.
            let (mut balance, mut crossings) = ([0.0; 64], 0);
            simulation.follow_cells(&grid, |_, now| balance[now] += 1.0);
            for _ in 0..1000 {
                simulation.step().unwrap();
                simulation.follow_cells(&grid, |then, now| {
                    balance[now] += 1.0;
                    balance[then] -= 1.0;
                    crossings += usize::from(then != now);
                });
            }
            simulation.follow_cells(&grid, |_, now| balance[now] -= 1.0);
            assert_eq!(simulation.comm().sum_of(balance), [0.0; 64]);
            assert_eq!(simulation.comm().any(crossings > 0), divisions > 1);
            simulation.observe().unwrap().potential()
        });
        outcomes[0]
    });
    assert!(potentials.iter().all(|potential| (potential / potentials[0] - 1.0).abs() < 1e-7), "{potentials:?}");
}
