//! Every cutoff treatment, Coulomb law and fitted form, on every instruction set.

use std::f64::consts::PI;

use tsubu_forces::pair::PairLaw;
use tsubu_model::pair::{PairForm, PairPotential};
use tsubu_model::settings::*;
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::units::COULOMB;
use tsubu_model::{Cell, Dual, EnergyTerm, System, Units, Vec3};
use tsubu_simd::Precision;

use crate::reference::{all_pairs, non_bonded_part};
use crate::systems::{REACTION_FIELD, atom, ions, pme, potentials, settings, solution};
use crate::{Layout, assert_gradients, frame, relative_error};

const SMOOTH: [VdwCutoff; 5] = [
    VdwCutoff::ShiftedForce,
    VdwCutoff::Switch { from: 0.7 },
    VdwCutoff::ForceSwitch { from: 0.7 },
    VdwCutoff::GromacsSwitch { from: 0.7 },
    VdwCutoff::GromacsForceSwitch { from: 0.7 },
];

fn exact_ewald() -> Coulomb {
    let parameters = EwaldParameters { splitting: 3.2, grid: [48; 3], order: 10 };
    Coulomb::Ewald(Ewald { mesh: true, shifted: true, accuracy: EwaldAccuracy::Exactly(parameters) })
}

fn assert_matches_all_pairs(system: &System, settings: &Settings) {
    let (energy, forces) = all_pairs(system, settings);
    assert_every_kernel_gives(energy, &forces, system, settings);
}

/// Both the loops with energies and those for forces alone, which run in a step.
pub fn assert_every_kernel_gives(energy: f64, forces: &[Vec3], system: &System, settings: &Settings) {
    let mut settings = settings.clone();
    let dynamics = &mut settings.stages[0].dynamics;
    (dynamics.timestep, dynamics.initial_temperature, dynamics.constrain_start) = (1e-12, None, false);
    let mut system = system.clone();
    system.topology.molecules.iter_mut().for_each(|molecule| molecule.constraints.clear());

    for layout in Layout::all_kernels().chain([Layout { reproducible: true, ..Layout::mixed() }]) {
        let size = (forces.iter().map(|force| force.norm_squared()).sum::<f64>() / forces.len() as f64).sqrt();
        // In fixed point, each of some 300 forces on an atom is rounded to a step of 2⁻¹¹.
        let rounding = if layout.reproducible { 0.5 * 300f64.sqrt() / 2048.0 / size } else { 0.0 };
        let limit = if layout.precision == Precision::Double { 2e-8 } else { 3e-5 };
        layout.run(&system, &settings, |simulation| {
            let (got, what) = (simulation.observe().unwrap().potential(), (layout, &settings.nonbonded));
            assert!((got - energy).abs() < 3e4 * limit, "{got} is not {energy} with {what:?}");
            for _ in 0..2 {
                let error = relative_error(&frame(simulation).forces, forces);
                assert!(error < limit + rounding, "the forces are off by {error:e} with {what:?}");
                simulation.step().unwrap();
            }
        });
    }
}

#[test]
fn every_cutoff_treatment_matches_all_pairs() {
    let system = non_bonded_part(solution());
    for vdw in SMOOTH.into_iter().chain([VdwCutoff::Truncate, VdwCutoff::Shift]) {
        assert_matches_all_pairs(&system, &settings(vdw, exact_ewald()));
    }
}

#[test]
fn every_coulomb_law_matches_all_pairs() {
    let system = non_bonded_part(solution());
    for coulomb in [
        Coulomb::None,
        Coulomb::Truncated,
        REACTION_FIELD,
        Coulomb::ReactionField { dielectric: 60.0, damping: 2.0, excluded_pairs: false },
        Coulomb::ShiftedForce { damping: 2.0 },
        Coulomb::DistanceDependent { length: 0.1 },
    ] {
        assert_matches_all_pairs(&system, &settings(VdwCutoff::Shift, coulomb));
    }
    let mut two_cutoffs = settings(VdwCutoff::Shift, exact_ewald());
    two_cutoffs.nonbonded.vdw_cutoff = 0.7;
    assert_matches_all_pairs(&system, &two_cutoffs);
    assert_matches_all_pairs(&System { cell: Cell::OPEN, ..system }, &settings(VdwCutoff::Shift, REACTION_FIELD));
}

#[test]
fn an_ewald_sum_leaves_out_excluded_pairs_beyond_the_cutoff() {
    let mut system = non_bonded_part(solution());
    let exclusions = &mut system.topology.molecules[2].exclusions;
    exclusions.push([0, 9]);
    exclusions.sort_unstable();
    assert_matches_all_pairs(&system, &settings(VdwCutoff::Shift, exact_ewald()));
}

#[test]
fn a_site_without_interactions_may_lie_on_its_parent() {
    let settings = settings(VdwCutoff::Shift, REACTION_FIELD);
    let pair = ions(Cell::OPEN, &[0, 1], vec![Vec3::ZERO, Vec3::new(0.4, 0.0, 0.0)]);
    let mut with_site = pair.clone();
    with_site.positions.insert(1, Vec3::ZERO);
    let molecule = &mut with_site.topology.molecules[0];
    molecule.atoms.push(atom(6, 0.0, 0.0));
    let construction = Construction::Linear { weights: vec![1.0] };
    molecule.virtual_sites.push(VirtualSite { site: 1, parents: vec![0], construction });
    let with_site = System::new(with_site.topology, Cell::OPEN, with_site.positions);
    let [want, got] = [pair, with_site].map(|system| Layout::mixed().single_point(&system, &settings).0.potential());
    assert!((got / want - 1.0).abs() < 1e-6, "{got} is not {want}");
}

#[derive(Debug)]
struct Buckingham(Option<f64>);

impl PairForm for Buckingham {
    fn energy(&self, r: Dual) -> Dual {
        1e5 * (r / -0.027).exp() - 2e-3 * r.powi(-6)
    }

    fn range(&self) -> Option<f64> {
        self.0
    }
}

#[test]
fn fitted_forms_match_all_pairs() {
    let mut system = non_bonded_part(solution());
    system.topology.pair_potentials.set(0, 0, PairPotential::other(Buckingham(None)));
    system.topology.pair_potentials.set(0, 5, PairPotential::other(Buckingham(Some(0.6))));
    assert_matches_all_pairs(&system, &settings(VdwCutoff::Truncate, exact_ewald()));
    assert_matches_all_pairs(&system, &settings(VdwCutoff::ShiftedForce, Coulomb::None));
}

#[test]
fn a_fitted_form_is_right_through_its_turnover() {
    for r in [0.01, 0.03, 0.06, 0.1, 0.2] {
        let mut system = ions(Cell::OPEN, &[0, 0], vec![Vec3::ZERO, Vec3::new(r, 0.0, 0.0)]);
        system.topology.pair_potentials.set(0, 0, PairPotential::other(Buckingham(None)));
        let (tally, forces) = Layout::mixed().single_point(&system, &settings(VdwCutoff::Truncate, Coulomb::None));
        let exact = Buckingham(None).energy(Dual::variable(r));
        assert!(
            (tally.potential() / exact.value - 1.0).abs() < 1e-4 && (forces[0][0] / exact.slope - 1.0).abs() < 1e-4,
            "at {r}"
        );
    }
}

#[test]
fn smooth_treatments_end_with_no_energy_and_no_force() {
    for vdw in SMOOTH {
        let law = PairLaw::new(&settings(vdw, REACTION_FIELD).nonbonded, &potentials(), Units::Physical, None).unwrap();
        let at = |r: f64| law.vdw(law.potentials.get(0, 0), Dual::variable(r));
        let (edge, inside, outside) = (at(0.9 - 1e-9), at(0.7 - 1e-9), at(0.7 + 1e-9));
        assert!(edge.value.abs() < 1e-12 && edge.slope.abs() < 1e-8, "{vdw:?}");
        assert!((inside.value - outside.value).abs() < 1e-9 && (inside.slope - outside.slope).abs() < 1e-7, "{vdw:?}");
    }
}

#[test]
fn forces_and_virial_are_the_energys_derivatives() {
    for vdw in SMOOTH {
        assert_gradients(&solution(), &settings(vdw, REACTION_FIELD), &format!("{vdw:?}"));
    }
    assert_gradients(&solution(), &settings(SMOOTH[0], exact_ewald()), "PME");
    assert_gradients(
        &solution(),
        &settings(SMOOTH[0], Coulomb::ShiftedForce { damping: 2.0 }),
        "shifted-force Coulomb",
    );
}

#[test]
fn rock_salt_has_its_madelung_energy() {
    let corners = (0..8).map(|k| [k & 1, k >> 1 & 1, k >> 2]);
    let types: Vec<u32> = corners.clone().map(|corner| 2 + corner.iter().sum::<u32>() % 2).collect();
    let unit = ions(
        Cell::rectangular(Vec3::splat(0.6)),
        &types,
        corners.map(|corner| Vec3(corner.map(f64::from)) * 0.3).collect(),
    );
    let coulomb = Coulomb::Ewald(Ewald { mesh: true, shifted: false, accuracy: EwaldAccuracy::Relative(1e-7) });
    let (tally, _) =
        Layout::double().single_point(&System { copies: [4; 3], ..unit }, &settings(VdwCutoff::Shift, coulomb));
    let per_pair = (tally[EnergyTerm::Coulomb] + tally[EnergyTerm::CoulombReciprocal]) / 256.0;
    assert!((per_pair / (-COULOMB * 0.15 * 0.15 / 0.3) - 1.747_564_594_6).abs() < 1e-5);
}

#[test]
fn the_tail_correction_has_its_closed_form() {
    let positions = (0..8).map(|k| Vec3::splat(0.3 * f64::from(k))).collect();
    let (system, mut settings) =
        (ions(Cell::rectangular(Vec3::splat(2.4)), &[0; 8], positions), settings(VdwCutoff::Truncate, Coulomb::None));
    let (without, _) = Layout::double().single_point(&system, &settings);
    settings.nonbonded.tail = Tail::Integral;
    let (with, _) = Layout::double().single_point(&system, &settings);
    // Allen and Tildesley, "Computer Simulation of Liquids".
    let (cube, scale) = ((0.31f64 / 0.9).powi(3), PI * 0.6 * 0.31f64.powi(3) * 64.0 / 2.4f64.powi(3));
    assert!((with[EnergyTerm::VdwTail] / (scale * (8.0 / 9.0 * cube.powi(3) - 8.0 / 3.0 * cube)) - 1.0).abs() < 1e-10);
    let virial = (with.virial - without.virial).trace() / 3.0;
    assert!((virial / (scale * (32.0 / 9.0 * cube.powi(3) - 16.0 / 3.0 * cube)) - 1.0).abs() < 1e-9);
}

#[test]
fn energy_per_atom_holds_under_replication_and_far_from_the_origin() {
    let (system, settings) = (solution(), settings(VdwCutoff::Shift, pme(1e-6)));
    let (one, _) = Layout::double().single_point(&system, &settings);
    let (many, _) = Layout::mixed().single_point(&System { copies: [7, 1, 2], ..system.clone() }, &settings);
    assert!((many.potential() / 14.0 - one.potential()).abs() < 0.05);

    let settings = crate::systems::settings(VdwCutoff::Shift, REACTION_FIELD);
    let roomy = System { cell: Cell::rectangular(Vec3::splat(500.0)), ..system };
    let far = System { positions: roomy.positions.iter().map(|&x| x + Vec3::splat(498.5)).collect(), ..roomy.clone() };
    assert!(
        relative_error(
            &Layout::mixed().single_point(&far, &settings).1,
            &Layout::double().single_point(&roomy, &settings).1
        ) < 1e-5
    );
}
