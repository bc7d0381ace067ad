//! Every class of listed term and every kind of site: its energy against plain geometry, and its gradient.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use tsubu_model::bonded::*;
use tsubu_model::pair::PairPotential;
use tsubu_model::settings::{Coulomb, VdwCutoff};
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::topology::MoleculeRun;
use tsubu_model::units::COULOMB;
use tsubu_model::{Cell, Dual, EnergyTerm, Molecule, Settings, System, Vec3};

use crate::systems::{Random, atom, ions, settings, term};
use crate::{Layout, assert_gradients, relative_error};

const MOLECULES: usize = 11;

/// Molecules of five atoms in random shapes, which feel only the given terms. The cell's faces cut some of them.
fn molecules(add: impl FnOnce(&mut Molecule)) -> (System, Settings) {
    let (mut molecule, mut random) =
        (Molecule { atoms: vec![atom(6, 12.0, 0.0); 5], ..Molecule::default() }, Random(5));
    add(&mut molecule);
    let cell = Cell::rectangular(Vec3::splat(2.0));
    let positions = (0..MOLECULES).flat_map(|_| {
        let centre = random.vector();
        [(); 5].map(|()| cell.wrapped(centre + random.vector() * 0.2))
    });
    let mut system = ions(cell, &[], positions.collect());
    system.anchors = Some(system.positions.iter().map(|&x| x + random.vector() * 0.1).collect());
    (system.topology.molecules, system.topology.runs) =
        (vec![molecule], vec![MoleculeRun { molecule: 0, count: MOLECULES as u64 }]);
    (system, settings(VdwCutoff::Shift, Coulomb::None))
}

/// `energy` takes a molecule's positions relative to its first atom.
fn assert_term(what: &str, add: impl FnOnce(&mut BondedTerms), energy: impl Fn(&[Vec3]) -> f64, tolerance: f64) {
    let (system, settings) = molecules(|molecule| add(&mut molecule.terms));
    let whole = |atoms: &[Vec3]| atoms.iter().map(|&x| system.cell.minimum_image(x - atoms[0])).collect::<Vec<_>>();
    let want: f64 = system.positions.chunks(5).map(|atoms| energy(&whole(atoms))).sum();
    let (_, forces) = Layout::double().single_point(&system, &settings);
    for layout in Layout::all_kernels() {
        let (tally, got) = Layout { threads: 2, ..layout }.single_point(&system, &settings);
        assert!((tally.potential() / want - 1.0).abs() < tolerance, "{what}: {} is not {want}", tally.potential());
        assert!(relative_error(&got, &forces) < 1e-10, "{what}");
    }
    assert_gradients(&system, &settings, what);
}

fn dihedral(x: &[Vec3]) -> f64 {
    let axis = (x[2] - x[1]).unit();
    let [from, to] = [x[0] - x[1], x[3] - x[2]].map(|arm| arm - axis * axis.dot(arm));
    from.cross(to).dot(axis).atan2(from.dot(to))
}

#[test]
fn bonds_and_pairs() {
    for form in
        [BondForm::Harmonic { k: 900.0, length: 0.15 }, BondForm::Morse { depth: 30.0, steepness: 9.0, length: 0.2 }]
    {
        let add = |terms: &mut BondedTerms| terms.bonds.push(term([1, 3], form.clone(), EnergyTerm::Bond));
        assert_term(&format!("{form:?}"), add, |x| form.energy(Dual::constant((x[3] - x[1]).norm())).value, 1e-11);
    }
    let pair =
        ScaledPair { charge_product: 0.3, potential: PairPotential::lennard_jones(0.5, 0.1), potential_scale: 0.5 };
    let energy = |x: &[Vec3]| (0.1 / x[4].norm()).powi(12) - (0.1 / x[4].norm()).powi(6) + COULOMB * 0.3 / x[4].norm();
    assert_term("1-4 pair", |terms| terms.pairs.push(term([0, 4], pair, EnergyTerm::Vdw14)), energy, 1e-11);
}

#[test]
fn angles() {
    let (k, angle) = (300.0, 1.9);
    for form in [
        AngleForm::Harmonic { k, angle },
        AngleForm::HarmonicCosine { k, angle },
        AngleForm::Screened { k, angle, ranges: [0.2, 0.3] },
    ] {
        let energy = |x: &[Vec3]| {
            let legs = [x[0] - x[1], x[2] - x[1]];
            form.energy(
                Dual::constant(legs[0].unit().dot(legs[1].unit()).acos()),
                legs.map(|leg| Dual::constant(leg.norm())),
            )
            .value
        };
        assert_term(
            &format!("{form:?}"),
            |terms| terms.angles.push(term([0, 1, 2], form.clone(), EnergyTerm::Angle)),
            energy,
            1e-11,
        );
    }
}

#[test]
fn dihedrals() {
    let periodic = |multiplicity| DihedralForm::Periodic { k: 3.0, multiplicity, phase: 0.7 };
    for forms in [
        vec![
            periodic(1),
            periodic(6),
            DihedralForm::CosinePowers { coefficients: [9.0, 12.0, -13.0, -3.0, 26.0, -31.0] },
        ],
        vec![periodic(7)],
        vec![DihedralForm::Harmonic { k: 50.0, angle: 2.8 }],
        vec![DihedralForm::FlatBottomed { k: 50.0, angle: -2.0, width: 0.4 }],
    ] {
        let add = |terms: &mut BondedTerms| {
            terms.dihedrals.extend(forms.iter().map(|form| term([0, 1, 2, 3], form.clone(), EnergyTerm::Dihedral)))
        };
        assert_term(
            &format!("{forms:?}"),
            add,
            |x| forms.iter().map(|form| form.energy(Dual::constant(dihedral(x))).value).sum(),
            1e-11,
        );
    }
}

#[test]
fn correction_maps() {
    let surface = |phi: f64, psi: f64| 5.0 + phi.sin() + (phi - 2.0 * psi).cos();
    let angle = |k: usize| TAU * k as f64 / 24.0 - PI;
    let grid =
        Arc::new(CmapGrid { size: 24, energies: (0..576).map(|k| surface(angle(k / 24), angle(k % 24))).collect() });
    let add = |terms: &mut BondedTerms| terms.cmaps.push(term([0, 1, 2, 3, 4], grid, EnergyTerm::Cmap));
    assert_term("CMAP", add, |x| surface(dihedral(x), dihedral(&x[1..])), 5e-5);
}

#[test]
fn inversions() {
    let add = |form| |terms: &mut BondedTerms| terms.inversions.push(term([0, 1, 2, 3], form, EnergyTerm::Inversion));
    let tilt = |a: Vec3, b: Vec3, c: Vec3| a.unit().dot(b.cross(c).unit()).abs().asin();
    let energy = |x: &[Vec3]| {
        (0..3).map(|k| 20.0 * (tilt(x[1 + k], x[1 + (k + 1) % 3], x[1 + (k + 2) % 3]) - 0.2).powi(2) / 3.0).sum()
    };
    assert_term("inversion", add(InversionForm::Harmonic { k: 40.0, angle: 0.2 }), energy, 1e-11);
    let height = |x: &[Vec3]| x[1].dot((x[2] - x[1]).cross(x[3] - x[1]).unit());
    assert_term(
        "height",
        add(InversionForm::Calcite { a: 70.0, b: 900.0 }),
        |x| 70.0 * height(x).powi(2) + 900.0 * height(x).powi(4),
        1e-11,
    );
}

#[test]
fn anchors() {
    for form in [
        AnchorForm::Harmonic { k: Vec3::new(100.0, 0.0, 300.0) },
        AnchorForm::FlatBottomed { k: 500.0, radius: 0.05, axes: [true, true, false] },
    ] {
        let (system, settings) =
            molecules(|molecule| molecule.terms.anchors.push(term([2], form.clone(), EnergyTerm::PositionRestraint)));
        assert_gradients(&system, &settings, &format!("{form:?}"));
    }
}

#[test]
fn sites_pass_on_force_and_virial() {
    for construction in [
        Construction::Linear { weights: vec![0.5, 0.2, 0.3] },
        Construction::InPlaneAtDistance { a: 0.4, distance: 0.1 },
        Construction::InPlaneAtAngle { angle: 2.0, distance: 0.1 },
        Construction::OutOfPlane { a: -0.3, b: -0.4, c: 6.4 },
    ] {
        let (system, settings) = molecules(|molecule| {
            (molecule.atoms[3].mass, molecule.atoms[4].mass, molecule.connections) = (0.0, 0.0, vec![[0, 1], [0, 2]]);
            molecule.virtual_sites = vec![
                VirtualSite { site: 4, parents: vec![0, 1, 2], construction: construction.clone() },
                VirtualSite { site: 3, parents: vec![1, 4], construction: Construction::AlongBond { distance: 0.3 } },
            ];
            molecule.terms.bonds.push(term([3, 2], BondForm::Harmonic { k: 900.0, length: 0.1 }, EnergyTerm::Bond));
        });
        assert_gradients(&system, &settings, &format!("{construction:?}"));
    }
}
