//! Runs on many ranks and threads.

use tsubu_engine::{Observation, Simulation};
use tsubu_model::frame::FramePiece;
use tsubu_model::settings::*;
use tsubu_model::{Cell, System, Vec3};
use tsubu_parallel::partition::Method;

use crate::systems::{REACTION_FIELD, ions, pme, settings, solution};
use crate::{Layout, frame, relative_error};

fn after(steps: u64) -> impl Fn(&mut Simulation) -> (Observation, FramePiece) + Sync {
    move |simulation| {
        (0..steps).for_each(|_| simulation.step().unwrap());
        (simulation.observe().unwrap(), frame(simulation))
    }
}

#[test]
fn every_decomposition_gives_the_one_rank_run() {
    let (system, settings) = (solution(), settings(VdwCutoff::Shift, pme(1e-4)));
    let (alone, atoms) = Layout::double().run(&system, &settings, after(30)).remove(0);
    let layouts = Method::ALL.iter().map(|&decomposition| Layout { ranks: 5, decomposition, ..Layout::double() });
    // With 29 ranks, domains are thinner than the cutoff and the mesh has fewer planes than there are ranks.
    for layout in
        layouts.chain([Layout { ranks: 29, ..Layout::double() }, Layout { ranks: 2, threads: 3, ..Layout::double() }])
    {
        let (shared, frame) = layout.run(&system, &settings, after(30)).remove(0);
        assert!((shared.potential() - alone.potential()).abs() < 1e-6, "{layout:?}");
        assert!((shared.mean_pressure() - alone.mean_pressure()).abs() < 1e-4, "{layout:?}");
        assert!(relative_error(&frame.velocities, &atoms.velocities) < 1e-9, "{layout:?}");
    }
}

#[test]
fn a_reproducible_run_is_the_same_bits_on_any_layout() {
    let (system, mut settings) = (solution(), settings(VdwCutoff::Shift, pme(5e-4)));
    let bath = Bath { group: None, per_molecule: false, temperature: Schedule::constant(300.0), time_constant: 0.1 };
    settings.stages[0].dynamics.thermostat =
        Some(Thermostat { method: ThermostatMethod::StochasticRescaling, baths: vec![bath], every: None });
    for precision in [Layout::mixed(), Layout::double()] {
        let run = |(ranks, threads, decomposition)| {
            Layout { ranks, threads, decomposition, reproducible: true, ..precision }
                .run(&system, &settings, after(110))
                .remove(0)
        };
        let alone = run((1, 1, Method::Auto));
        for layout in [(1, 3, Method::Auto), (3, 2, Method::Auto), (5, 1, Method::Space), (2, 1, Method::Atom)] {
            assert!(run(layout) == alone, "{layout:?}");
        }
    }
}

#[test]
fn an_atom_that_crosses_many_domains_in_a_step_is_not_lost() {
    for cell in [Cell::OPEN, Cell::rectangular(Vec3::new(40.0, 2.0, 2.0))] {
        let positions: Vec<Vec3> = (0..12).map(|k| Vec3::new(3.0 * f64::from(k), f64::from(k == 0), 0.0)).collect();
        let mut system = ions(cell, &[0; 12], positions);
        system.velocities = Some((0..12).map(|k| Vec3::new(if k == 0 { 17_000.0 } else { 0.0 }, 0.0, 0.0)).collect());
        for layout in [
            Layout { ranks: 7, ..Layout::mixed() },
            Layout { ranks: 16, decomposition: Method::Space, ..Layout::double() },
        ] {
            let (_, frame) = layout.run(&system, &settings(VdwCutoff::Shift, Coulomb::None), after(20)).remove(0);
            assert_eq!(frame.ids, (0..12).collect::<Vec<_>>());
            assert!((frame.positions[0][0] - 340.0).abs() < 1e-9);
        }
    }
}

#[test]
fn ranks_stay_balanced_while_a_dense_slab_drifts_across_the_cell() {
    let lattice = |spacing: f64, [nx, ny, nz]: [u32; 3], start: f64| {
        (0..nx * ny * nz).map(move |k| {
            Vec3([k / (ny * nz), k / nz % ny, k % nz].map(f64::from)) * spacing + Vec3::new(start, 0.0, 0.0)
        })
    };
    let positions: Vec<Vec3> = lattice(0.35, [12, 16, 16], 0.0).chain(lattice(0.7, [14, 8, 8], 4.55)).collect();
    let mut system = ions(Cell::rectangular(Vec3::new(14.4, 5.6, 5.6)), &vec![0; positions.len()], positions);
    system.velocities = Some(vec![Vec3::new(24.0, 0.0, 0.0); system.positions.len()]);
    let by_rank =
        Layout { ranks: 5, ..Layout::mixed() }.run(&system, &settings(VdwCutoff::Shift, Coulomb::None), |simulation| {
            let mut sample = |_| {
                (0..50).for_each(|_| simulation.step().unwrap());
                simulation.effort().work
            };
            (0..12).map(&mut sample).collect::<Vec<f64>>()
        });
    for sample in 0..12 {
        let (largest, sum) = by_rank
            .iter()
            .map(|work| work[sample])
            .fold((0.0, 0.0), |(largest, sum), work| (work.max(largest), sum + work));
        assert!(largest / (sum / 5.0) < 1.1, "sample {sample} has an imbalance of {}", largest / (sum / 5.0));
    }
}

#[test]
fn a_breakdown_on_one_rank_stops_all_with_one_message() {
    let mut system: System = solution();
    system.velocities = Some(
        (0..system.positions.len()).map(|atom| Vec3::new(0.0, 0.0, if atom == 1 { 900.0 } else { 0.0 })).collect(),
    );
    let errors = Layout { ranks: 3, ..Layout::mixed() }.run(
        &system,
        &settings(VdwCutoff::Shift, REACTION_FIELD),
        |simulation| (0..50).try_for_each(|_| simulation.step()).unwrap_err().to_string(),
    );
    assert!(errors[0].contains("atom 1 ") && errors.iter().all(|error| *error == errors[0]), "{errors:?}");
}

#[test]
fn atoms_that_leave_the_cell_make_no_more_neighbours() {
    // A rod of twelve domains, whose first plane of atoms drifts out through the end of the cell.
    let site = |k: u32| Vec3([k / 25, k / 5 % 5, k % 5].map(f64::from)) * 0.4 + Vec3::splat(0.001);
    let mut system = ions(Cell::rectangular(Vec3::new(48.0, 2.0, 2.0)), &[0; 3000], (0..3000).map(site).collect());
    system.velocities = Some(vec![Vec3::new(-1.0, 0.0, 0.0); 3000]);
    let layout = Layout { ranks: 12, ..Layout::mixed() };
    let received = layout.run(&system, &settings(VdwCutoff::Shift, Coulomb::None), |simulation| {
        simulation.begin().unwrap();
        [0, 3].map(|steps| {
            (0..steps).for_each(|_| simulation.step().unwrap());
            let before = simulation.effort().traffic.bytes_received;
            assert_eq!(simulation.inspect(), [""; 0]);
            simulation.effort().traffic.bytes_received - before
        })
    });
    assert!(received.iter().all(|[inside, after]| *after < 5 * inside), "{received:?}");
}
