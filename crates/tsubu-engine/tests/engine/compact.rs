//! Ewald sums with a compact cloud, against those with a Gaussian, on one list of pairs and on two.

use tsubu_model::pair::PairPotential;
use tsubu_model::settings::{Coulomb, Ewald, EwaldAccuracy, EwaldParameters, VdwCutoff};
use tsubu_model::{Settings, System, Vec3};

use crate::pairs::assert_every_kernel_gives;
use crate::reference::non_bonded_part;
use crate::systems::{pme, settings, solution};
use crate::{Layout, frame, relative_error};

/// GROMACS's usual mesh, as an accuracy or as it is.
fn usual_mesh(vdw: VdwCutoff, accuracy: fn(EwaldParameters) -> EwaldAccuracy) -> Settings {
    let accuracy = accuracy(EwaldParameters { splitting: 3.47, grid: [20, 21, 24], order: 4 });
    settings(vdw, Coulomb::Ewald(Ewald { mesh: true, shifted: false, accuracy }))
}

/// Charged, and dense enough for a second list to pay unless every atom has a van der Waals term.
fn system(lists: usize) -> System {
    let mut system = non_bonded_part(solution());
    system.topology.molecules[1].atoms[0].charge += 0.25;
    let potentials = &mut system.topology.pair_potentials;
    for a in (0..potentials.types()).filter(|_| lists == 1) {
        if *potentials.get(a, a) == PairPotential::NONE {
            potentials.set(a, a, PairPotential::lennard_jones(0.1, 0.05));
        }
    }
    system
}

fn compact(system: &System, vdw: VdwCutoff, lists: usize) -> Settings {
    let settings = usual_mesh(vdw, EwaldAccuracy::AsGoodAs);
    let choices = Layout::mixed().run(system, &settings, |simulation| simulation.choices().join("\n")).remove(0);
    assert!(choices.contains("pair term that ends at"), "{choices}");
    assert_eq!(choices.contains("list of their own"), lists == 2, "{choices}");
    settings
}

/// The errors in force, energy and virial are no larger than those of the mesh that is stood in for.
fn assert_no_worse(system: &System, lists: usize) {
    let (want, want_forces) = Layout::double().single_point(system, &settings(VdwCutoff::Shift, pme(1e-7)));
    let both = [usual_mesh(VdwCutoff::Shift, EwaldAccuracy::Exactly), compact(system, VdwCutoff::Shift, lists)];
    let [given, chosen] = both.map(|settings| {
        let (got, forces) = Layout::double().single_point(system, &settings);
        [relative_error(&forces, &want_forces), got.potential() - want.potential(), (got.virial - want.virial).trace()]
    });
    assert!((0..3).all(|k| chosen[k].abs() < given[k].abs()), "{chosen:?} against {given:?} on {lists} lists");
}

#[test]
fn a_compact_cloud_is_as_accurate_as_the_mesh_that_it_replaces() {
    for lists in [1, 2] {
        assert_no_worse(&system(lists), lists);
    }
}

#[test]
fn every_kernel_agrees_with_double_precision() {
    let switches = [
        VdwCutoff::Switch { from: 0.7 },
        VdwCutoff::ForceSwitch { from: 0.7 },
        VdwCutoff::GromacsForceSwitch { from: 0.7 },
    ];
    let cases = switches.map(|vdw| (vdw, 1)).into_iter().chain([
        (VdwCutoff::Shift, 1),
        (VdwCutoff::Shift, 2),
        (switches[1], 2),
    ]);
    for (vdw, lists) in cases {
        let system = system(lists);
        let settings = compact(&system, vdw, lists);
        let (tally, forces) = Layout::double().single_point(&system, &settings);
        assert_every_kernel_gives(tally.potential(), &forces, &system, &settings);
    }
}

#[test]
fn a_switch_is_one_factor_only_where_the_repulsion_is_spent() {
    let system = system(1);
    for (from, tapers) in [(0.95, true), (0.45, false)] {
        for vdw in [VdwCutoff::Switch { from }, VdwCutoff::ForceSwitch { from }, VdwCutoff::GromacsForceSwitch { from }]
        {
            let mut settings = compact(&system, vdw, 1);
            (settings.nonbonded.vdw_cutoff, settings.nonbonded.coulomb_cutoff) = (1.05, 1.05);
            let choices =
                Layout::mixed().run(&system, &settings, |simulation| simulation.choices().join("\n")).remove(0);
            assert_eq!(choices.contains("one factor"), tapers, "{vdw:?}: {choices}");
            let (tally, forces) = Layout::double().single_point(&system, &settings);
            assert_every_kernel_gives(tally.potential(), &forces, &system, &settings);
        }
    }
}

#[test]
fn excluded_pairs_are_left_out_however_far_they_get() {
    let mut system = system(2);
    let exclusions = &mut system.topology.molecules[2].exclusions;
    exclusions.extend((4..18).map(|atom| [0, atom]));
    exclusions.sort_unstable();
    exclusions.dedup();
    assert_no_worse(&system, 2);
}

#[test]
fn two_lists_give_the_same_bits_on_any_ranks_and_threads() {
    let system = System { copies: [2, 1, 1], ..solution() };
    let settings = compact(&system, VdwCutoff::Shift, 2);
    let after_steps = |layout: Layout| -> Vec<Vec3> {
        let run = |simulation: &mut tsubu_engine::Simulation| {
            (0..30).for_each(|_| simulation.step().unwrap());
            frame(simulation).forces
        };
        layout.run(&system, &settings, run).remove(0)
    };
    let (exact, plain) = (Layout { reproducible: true, ..Layout::mixed() }, Layout::double());
    let (bits, digits) = (after_steps(exact), after_steps(plain));
    for (ranks, threads) in [(1, 2), (3, 2), (5, 1)] {
        assert_eq!(after_steps(Layout { ranks, threads, ..exact }), bits);
        assert!(relative_error(&after_steps(Layout { ranks, threads, ..plain }), &digits) < 1e-9);
    }
}
