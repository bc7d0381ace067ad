//! Small molecules of every kind that the solvers tell apart.

use std::f64::consts::TAU;

use tsubu_model::bonded::{AnchorForm, BondForm, Term};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::sites::{Constraint, CoreShell};
use tsubu_model::topology::MoleculeRun;
use tsubu_model::{Atom, Cell, EnergyTerm, Molecule, System, Topology, Vec3};

#[derive(Clone)]
pub struct Species {
    pub molecule: Molecule,
    pub shape: Vec<Vec3>,
    /// Counted by hand from the geometry.
    pub freedom: f64,
}

impl Species {
    /// Each site is x, y, z and a mass.
    pub fn new(name: &str, freedom: f64, sites: &[[f64; 4]]) -> Self {
        let atoms = sites.iter().map(|site| Atom { mass: site[3], ..Atom::default() }).collect();
        let count = sites.len() as u32;
        let exclusions = (0..count).flat_map(|a| (a + 1..count).map(move |b| [a, b])).collect();
        let molecule = Molecule { name: name.into(), atoms, exclusions, ..Molecule::default() };
        Self { molecule, shape: sites.iter().map(|&[x, y, z, _]| Vec3::new(x, y, z)).collect(), freedom }
    }

    pub fn tied(mut self, pairs: &[[u32; 2]]) -> Self {
        let length = |[a, b]: [u32; 2]| (self.shape[a as usize] - self.shape[b as usize]).norm();
        self.molecule.constraints.extend(pairs.iter().map(|&atoms| Constraint { atoms, length: length(atoms) }));
        self
    }

    pub fn rigid(mut self, atoms: std::ops::Range<u32>) -> Self {
        self.molecule.rigid_bodies.push(atoms.collect());
        self
    }

    pub fn frozen(mut self, atoms: &[usize], axes: [bool; 3]) -> Self {
        atoms.iter().for_each(|&atom| self.molecule.atoms[atom].frozen = axes);
        self
    }

    pub fn charged(mut self, charges: &[f64]) -> Self {
        self.molecule.atoms.iter_mut().zip(charges).for_each(|(atom, &charge)| atom.charge = charge);
        self
    }

    pub fn tethered(mut self, k: f64) -> Self {
        let form = AnchorForm::Harmonic { k: Vec3::splat(k) };
        self.molecule.terms.anchors.push(Term { atoms: [0], form, counts_as: EnergyTerm::PositionRestraint });
        self
    }

    pub fn polarisable(mut self, [core, shell]: [u32; 2], k: f64) -> Self {
        let form = BondForm::Harmonic { k, length: 0.0 };
        self.molecule.terms.bonds.push(Term { atoms: [core, shell], form, counts_as: EnergyTerm::Shell });
        self.molecule.shells.push(CoreShell { core, shell, stiffness: k });
        self.molecule.atoms[shell as usize].atom_type = 1;
        self
    }

    /// The pairs that keep their distances.
    pub fn fixed_pairs(&self) -> Vec<[usize; 2]> {
        let bodies = self.molecule.rigid_bodies.iter();
        let inside = bodies.flat_map(|body| body.iter().flat_map(move |&a| body.iter().map(move |&b| [a, b])));
        let all = self.molecule.constraints.iter().map(|constraint| constraint.atoms).chain(inside);
        all.map(|pair| pair.map(|atom| atom as usize)).collect()
    }

    /// One molecule in open space.
    pub fn alone(&self) -> System {
        self.system(Cell::OPEN, self.shape.clone(), 0.0)
    }

    /// A cubic lattice of molecules, each turned its own way, whose sites have this Lennard-Jones ε.
    pub fn lattice(&self, per_edge: usize, spacing: f64, epsilon: f64) -> System {
        let centre = self.shape.iter().copied().sum::<Vec3>() / self.shape.len() as f64;
        let place = |n: usize| {
            let site = Vec3([n % per_edge, n / per_edge % per_edge, n / per_edge / per_edge].map(|k| k as f64));
            let turn = Vec3::new(1.3, 2.9, 4.7).map(|rate| (rate * (n + 1) as f64).sin());
            self.shape.iter().map(move |&point| site * spacing + turn * 0.02 + turned(point - centre, turn * 3.0))
        };
        let cell = Cell::rectangular(Vec3::splat(spacing * per_edge as f64));
        self.system(cell, (0..per_edge.pow(3)).flat_map(place).collect(), epsilon)
    }

    /// Molecules that collide often, and start apart.
    pub fn fluid(&self) -> System {
        self.lattice(3, 1.75, 1.0 / (self.shape.len() as f64).powi(2))
    }

    pub fn system(&self, cell: Cell, positions: Vec<Vec3>, epsilon: f64) -> System {
        let potential = |_, b| if b == 0 { PairPotential::lennard_jones(epsilon, 1.0) } else { PairPotential::NONE };
        let topology = Topology {
            type_names: vec!["site".into(), "shell".into()],
            pair_potentials: PairPotentials::from_fn(2, potential),
            molecules: vec![self.molecule.clone()],
            runs: vec![MoleculeRun { molecule: 0, count: (positions.len() / self.shape.len()) as u64 }],
            ..Topology::default()
        };
        System::new(topology, cell, positions)
    }
}

/// Rodrigues's formula.
pub fn turned(point: Vec3, turn: Vec3) -> Vec3 {
    let (axis, (sin, cos)) = (turn.unit(), turn.norm().sin_cos());
    point * cos + axis.cross(point) * sin + axis * (axis.dot(point) * (1.0 - cos))
}

const SITES: [[f64; 4]; 7] = [
    [0.0, 0.0, 0.0, 3.0],
    [0.3, 0.0, 0.0, 1.0],
    [-0.1, 0.3, 0.0, 2.0],
    [-0.1, -0.1, 0.3, 0.5],
    [0.35, -0.3, -0.1, 1.0],
    [0.1, -0.35, -0.3, 2.0],
    [-0.2, -0.2, -0.3, 1.0],
];
const WATER: [[f64; 4]; 3] = [[0.0, 0.0, 0.0, 4.0], [0.25, 0.2, 0.0, 0.5], [-0.25, 0.2, 0.0, 0.5]];
const TRIANGLE: [[u32; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

pub fn atom() -> Species {
    Species::new("atom", 3.0, &[[0.0, 0.0, 0.0, 1.0]])
}

pub fn water() -> Species {
    Species::new("water", 6.0, &WATER).tied(&TRIANGLE).charged(&[-1.0, 0.5, 0.5])
}

pub fn rigid_water() -> Species {
    Species::new("rigid water", 6.0, &WATER).rigid(0..3).charged(&[-1.0, 0.5, 0.5])
}

pub fn branched_chain() -> Species {
    Species::new("branched chain", 15.0, &SITES).tied(&[[0, 1], [0, 2], [0, 3], [1, 4], [4, 5], [5, 6]])
}

pub fn joined_bodies() -> Species {
    Species::new("joined bodies", 11.0, &SITES).rigid(0..4).rigid(4..7).tied(&[[1, 4]])
}

/// Too large to be kept on one rank.
pub fn large_body() -> Species {
    let site = |k: f64| [0.3 * k.cos(), 0.3 * k.sin(), 0.03 * k - 0.3, if k == 7.0 { 0.0 } else { 0.2 + 0.02 * k }];
    Species::new("large body", 6.0, &(0..20).map(|k| site(k.into())).collect::<Vec<_>>()).rigid(0..20)
}

/// Too large to be kept on one rank.
pub fn ring() -> Species {
    let site = |k: u32| (f64::from(k) * TAU / 18.0, f64::from(k % 2));
    let sites: Vec<_> = (0..18).map(site).map(|(a, up)| [0.4 * a.cos(), 0.4 * a.sin(), 0.1 * up, 1.0 + up]).collect();
    Species::new("ring", 36.0, &sites).tied(&(0..18).map(|k| [k, (k + 1) % 18]).collect::<Vec<_>>())
}

/// Those that can only move as a whole.
pub fn rigid() -> Vec<Species> {
    let lone_pairs = [WATER[0], WATER[1], WATER[2], [0.0, -0.1, 0.2, 0.0], [0.0, -0.1, -0.2, 0.0]];
    let line = [[-0.3, 0.0, 0.0, 1.0], [0.0, 0.0, 0.0, 0.0], [0.1, 0.0, 0.0, 1.0], [0.3, 0.0, 0.0, 2.0]];
    vec![
        Species::new("pair", 5.0, &SITES[..2]).tied(&[[0, 1]]),
        Species::new("triangle", 6.0, &SITES[..3]).tied(&TRIANGLE),
        water(),
        Species::new("tetrahedron", 6.0, &SITES[..4]).tied(&TRIANGLE).tied(&[[0, 3], [1, 3], [2, 3]]),
        rigid_water(),
        Species::new("body with lone pairs", 6.0, &lone_pairs).rigid(0..5).charged(&[0.0, 0.5, 0.5, -0.5, -0.5]),
        Species::new("linear body", 5.0, &line).rigid(0..4).charged(&[0.5, -1.0, 0.0, 0.5]),
        large_body(),
        Species::new("braced body", 6.0, &SITES[..4]).rigid(0..3).tied(&[[0, 3], [1, 3], [2, 3], [0, 1]]),
    ]
}

pub fn all() -> Vec<Species> {
    let others = [
        Species::new("fork", 7.0, &SITES[..3]).tied(&[[0, 1], [0, 2]]),
        Species::new("tripod", 9.0, &SITES[..4]).tied(&[[0, 1], [0, 2], [0, 3]]),
        Species::new("coupled triangles", 7.0, &SITES[..4]).tied(&TRIANGLE).tied(&[[0, 3], [1, 3]]),
        Species::new("pendulum", 2.0, &SITES[..2]).tied(&[[0, 1]]).frozen(&[0], [true; 3]),
        Species::new("bead on a wire", 3.0, &SITES[..2]).tied(&[[0, 1]]).frozen(&[0], [true, true, false]),
        Species::new("pinned body", 3.0, &SITES[..4]).rigid(0..4).frozen(&[2], [true; 3]),
        Species::new("hinged body", 1.0, &SITES[..4]).rigid(0..4).frozen(&[1, 2], [true; 3]),
        Species::new("pendulum on a fixed body", 2.0, &SITES[..5])
            .rigid(0..4)
            .frozen(&[0, 2, 3], [true; 3])
            .tied(&[[1, 4]]),
    ];
    rigid().into_iter().chain(others).chain([branched_chain(), ring(), joined_bodies()]).collect()
}

/// A dipolar molecule whose first atom has a shell.
pub fn polarisable(shell_mass: f64) -> Species {
    let sites = [WATER[0], WATER[1], WATER[2], [0.0, 0.0, 0.0, shell_mass]];
    Species::new("polarisable", 6.0, &sites).tied(&TRIANGLE).charged(&[1.0, 0.5, 0.5, -2.0]).polarisable([0, 3], 200.0)
}
