//! Small systems that have a bit of everything.

use tsubu_model::bonded::{AngleForm, BondForm, DihedralForm, ScaledPair, Term};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::*;
use tsubu_model::sites::{Constraint, Construction, VirtualSite};
use tsubu_model::topology::MoleculeRun;
use tsubu_model::{Atom, Cell, EnergyTerm, Mat3, Molecule, System, Topology, Vec3};

pub struct Random(pub u64);

impl Random {
    /// From −1 to 1.
    pub fn number(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    pub fn vector(&mut self) -> Vec3 {
        Vec3::from_fn(|_| self.number())
    }
}

pub fn atom(atom_type: u32, mass: f64, charge: f64) -> Atom {
    Atom { atom_type, mass, charge, ..Atom::default() }
}

pub fn term<const N: usize, Form>(atoms: [u32; N], form: Form, counts_as: EnergyTerm) -> Term<N, Form> {
    Term { atoms, form, counts_as }
}

fn pairs_within(atoms: u32, bonds_apart: u32) -> Vec<[u32; 2]> {
    (0..atoms).flat_map(|a| (a + 1..atoms.min(a + 1 + bonds_apart)).map(move |b| [a, b])).collect()
}

/// Seven types, of which the last has no potential, and one pair that breaks the mixing rule.
pub fn potentials() -> PairPotentials {
    PairPotentials::from_fn(7, |a, b| match (a, b) {
        (_, 6) => PairPotential::NONE,
        (2, 4) => PairPotential::lennard_jones(1.5, 0.25),
        _ => PairPotential::lennard_jones(0.6 - 0.03 * (a + b) as f64, 0.31 - 0.004 * (a + b) as f64),
    })
}

/// Rigid, with its negative charge on a virtual site.
fn water() -> (Molecule, Vec<Vec3>) {
    let shape = vec![Vec3::ZERO, Vec3::new(0.08, 0.06, 0.0), Vec3::new(-0.08, 0.06, 0.0), Vec3::new(0.0, 0.012, 0.0)];
    let molecule = Molecule {
        atoms: vec![atom(0, 16.0, 0.0), atom(6, 1.0, 0.45), atom(6, 1.0, 0.45), atom(6, 0.0, -0.9)],
        exclusions: pairs_within(4, 3),
        constraints: [([0, 1], 0.1), ([0, 2], 0.1), ([1, 2], 0.16)]
            .map(|(atoms, length)| Constraint { atoms, length })
            .to_vec(),
        virtual_sites: vec![VirtualSite {
            site: 3,
            parents: vec![0, 1, 2],
            construction: Construction::Linear { weights: vec![0.8, 0.1, 0.1] },
        }],
        ..Molecule::default()
    };
    (molecule, shape)
}

/// A zigzag along x, whose bonds are constraints if it is `stiff`.
fn chain(atoms: u32, stiff: bool) -> (Molecule, Vec<Vec3>) {
    let shape = (0..atoms).map(|k| Vec3::new(0.12 * f64::from(k), 0.09 * f64::from(k % 2), 0.0)).collect();
    let mut molecule = Molecule {
        atoms: (0..atoms)
            .map(|k| atom(1 + k % 5, 12.0 + f64::from(k % 3), if k % 2 == 0 { 0.2 } else { -0.2 }))
            .collect(),
        exclusions: pairs_within(atoms, 3),
        connections: pairs_within(atoms, 1),
        ..Molecule::default()
    };
    let terms = &mut molecule.terms;
    for k in 1..atoms {
        match stiff {
            true => molecule.constraints.push(Constraint { atoms: [k - 1, k], length: 0.15 }),
            false => terms.bonds.push(term([k - 1, k], BondForm::Harmonic { k: 1e5, length: 0.15 }, EnergyTerm::Bond)),
        }
        if k >= 2 {
            terms.angles.push(term([k - 2, k - 1, k], AngleForm::Harmonic { k: 400.0, angle: 1.9 }, EnergyTerm::Angle));
        }
        if k >= 3 {
            let torsion = DihedralForm::Periodic { k: 2.0, multiplicity: 3, phase: 0.3 };
            terms.dihedrals.push(term([k - 3, k - 2, k - 1, k], torsion, EnergyTerm::Dihedral));
            let pair = ScaledPair {
                charge_product: -0.02,
                potential: PairPotential::lennard_jones(0.4, 0.3),
                potential_scale: 0.5,
            };
            terms.pairs.push(term([k - 3, k], pair, EnergyTerm::Vdw14));
        }
    }
    (molecule, shape)
}

/// Waters and two kinds of chain in a skewed cell of 2.4 nm, row by row along x. Some atoms lie outside the cell.
pub fn solution() -> System {
    let (templates, mut random) = ([water(), chain(6, false), chain(18, true)], Random(3));
    let (mut runs, mut positions) = (Vec::new(), Vec::new());
    for row in 0..36 {
        let (molecule, count) = match row % 9 {
            2 => (1, 2),
            7 => (2, 1),
            _ => (0, 6),
        };
        runs.push(MoleculeRun { molecule, count });
        for place in 0..count {
            let corner = Vec3::new(
                2.4 * place as f64 / count as f64 + 0.13 * f64::from(row),
                0.4 * f64::from(row % 6),
                0.4 * f64::from(row / 6),
            );
            let corner = corner + random.vector() * 0.03;
            positions.extend(templates[molecule as usize].1.iter().map(|&arm| corner + arm));
        }
    }
    let topology = Topology {
        type_names: (0..7).map(|k| format!("T{k}")).collect(),
        pair_potentials: potentials(),
        molecules: templates.map(|(molecule, _)| molecule).to_vec(),
        runs,
        ..Topology::default()
    };
    System::new(
        topology,
        Cell::triclinic(Mat3([[2.4, 0.0, 0.0], [0.5, 2.4, 0.0], [-0.7, 0.8, 2.4]].map(Vec3))),
        positions,
    )
}

/// Single charged atoms, each a molecule of its type.
pub fn ions(cell: Cell, types: &[u32], positions: Vec<Vec3>) -> System {
    let molecule = |k: u32| Molecule { atoms: vec![atom(k, 20.0, 0.3 * (f64::from(k) - 2.5))], ..Molecule::default() };
    let topology = Topology {
        type_names: (0..7).map(|k| format!("T{k}")).collect(),
        pair_potentials: potentials(),
        molecules: (0..7).map(molecule).collect(),
        runs: types.iter().map(|&molecule| MoleculeRun { molecule, count: 1 }).collect(),
        ..Topology::default()
    };
    System::new(topology, cell, positions)
}

pub const REACTION_FIELD: Coulomb =
    Coulomb::ReactionField { dielectric: f64::INFINITY, damping: 0.0, excluded_pairs: true };

pub fn pme(accuracy: f64) -> Coulomb {
    Coulomb::Ewald(Ewald { mesh: true, shifted: true, accuracy: EwaldAccuracy::Relative(accuracy) })
}

/// Leap-frog from 300 K, with a cutoff of 0.9 nm.
pub fn settings(vdw: VdwCutoff, coulomb: Coulomb) -> Settings {
    let dynamics = Dynamics {
        initial_temperature: Some(300.0),
        constraint_tolerance: 1e-11,
        ..Dynamics::new(Integrator::Leapfrog, 0.001, 1000)
    };
    Settings::new(Nonbonded { vdw, coulomb, ..Nonbonded::new(0.9) }, dynamics)
}
