//! Seeded properties of random atoms in random cells.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tsubu_model::settings::VdwCutoff;
use tsubu_model::{Cell, Mat3, System, Vec3};

use crate::reference::all_pairs;
use crate::systems::{REACTION_FIELD, Random, ions, settings};
use crate::{Layout, relative_error};

/// A cell of any orientation and handedness, or a lower triangle, filled unevenly with atoms that do not overlap.
fn scattered(seed: u64, periodic: [bool; 3], atoms: usize) -> System {
    let mut random = Random(seed);
    let mut vectors = Mat3::from_fn(|row| {
        Vec3::from_fn(|column| if row == column { 3.1 + random.number() * 0.4 } else { 0.5 * random.number() })
    });
    match seed % 3 {
        0 => (vectors[0][1], vectors[0][2], vectors[1][2]) = (0.0, 0.0, 0.0),
        1 => vectors[2] *= -6.0,
        _ => {}
    }
    let (cell, mut positions) = (Cell::new(vectors, periodic), vec![Vec3::ZERO, Vec3::new(0.3, 0.0, 0.0)]);
    for _ in 0..atoms {
        let candidate = random.vector().map(|x| x * x.abs()) * vectors;
        if positions.iter().all(|&other| cell.near_image(candidate - other).norm() > 0.25) {
            positions.push(candidate);
        }
    }
    let types: Vec<u32> = positions.iter().map(|_| (3.49 * (random.number() + 1.0)) as u32).collect();
    ions(cell, &types, positions)
}

proptest! {
    #![proptest_config(Config { cases: 32, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn lists_hold_all_pairs_on_any_layout(seed: u64, periodic: [bool; 3], atoms in 0..500usize, ranks in 1..8usize, threads in 1..4usize) {
        let (system, settings) = (scattered(seed, periodic, atoms), settings(VdwCutoff::Truncate, REACTION_FIELD));
        let (energy, forces) = all_pairs(&system, &settings);
        let (tally, got) = Layout { ranks, threads, ..Layout::double() }.single_point(&system, &settings);
        prop_assert!((tally.potential() - energy).abs() < 1e-8 && relative_error(&got, &forces) < 1e-11);
    }

    #[test]
    fn forces_ignore_translation_and_order(seed: u64, periodic: [bool; 3], atoms in 0..500usize, turn in 0..500usize) {
        let (system, settings) = (scattered(seed, periodic, atoms), settings(VdwCutoff::ShiftedForce, REACTION_FIELD));
        let (mut other, shift, turn) = (system.clone(), Random(seed).vector() * 40.0, turn % system.positions.len());
        other.positions.iter_mut().for_each(|position| *position += shift);
        other.positions[turn..].reverse();
        other.topology.runs[turn..].reverse();
        let mut forces = Layout::mixed().single_point(&other, &settings).1;
        forces[turn..].reverse();
        prop_assert!(relative_error(&forces, &Layout::double().single_point(&system, &settings).1) < 1e-4);
    }
}
