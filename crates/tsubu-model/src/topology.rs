//! Which atoms there are and how they interact: molecule templates times counts.

use crate::bonded::BondedTerms;
use crate::manybody::ManyBody;
use crate::pair::PairPotentials;
use crate::sites::{Constraint, CoreShell, VirtualSite};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Atom {
    pub name: String,
    pub residue_name: String,
    /// Counts the molecule's residues from 0.
    pub residue: u32,
    /// 0 where it is not known, or the atom is no element.
    pub atomic_number: u8,
    /// An index into [`Topology::type_names`].
    pub atom_type: u32,
    /// 0 for a virtual site or a relaxed shell.
    pub mass: f64,
    pub charge: f64,
    /// The axes along which the atom never moves.
    pub frozen: [bool; 3],
}

/// A template. Its atom indices count from 0 within the molecule.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Molecule {
    pub name: String,
    pub atoms: Vec<Atom>,
    pub terms: BondedTerms,
    /// Every pair without non-bonded interaction, 1-4 pairs included: lower index first, sorted, each once.
    pub exclusions: Vec<[u32; 2]>,
    /// Chemical bonds, whether or not they carry a term or a constraint.
    pub connections: Vec<[u32; 2]>,
    /// A rigid water is a triangle of three.
    pub constraints: Vec<Constraint>,
    /// In an order in which a site follows any site that it is built from.
    pub virtual_sites: Vec<VirtualSite>,
    pub rigid_bodies: Vec<Vec<u32>>,
    pub shells: Vec<CoreShell>,
}

/// A run of consecutive molecules of one template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MoleculeRun {
    pub molecule: u32,
    pub count: u64,
}

/// Consecutive residues of one segment that the input numbers consecutively.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ResidueRun {
    pub segment: String,
    pub first: i64,
    pub insertion_code: Option<char>,
    pub count: u64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Topology {
    /// The non-bonded types in use.
    pub type_names: Vec<String>,
    pub pair_potentials: PairPotentials,
    pub many_body: ManyBody,
    pub molecules: Vec<Molecule>,
    /// The system in input order.
    pub runs: Vec<MoleculeRun>,
    /// Terms whose indices count over all atoms of the topology. They exclude nothing.
    pub intermolecular: BondedTerms,
    /// What the input calls its residues. If this is empty they count from 1.
    pub numbering: Vec<ResidueRun>,
}

impl Topology {
    pub fn atom_count(&self) -> u64 {
        self.runs.iter().map(|run| run.count * self.molecules[run.molecule as usize].atoms.len() as u64).sum()
    }

    /// Every molecule in input order, with the index of its first atom.
    pub fn instances(&self) -> impl Iterator<Item = (usize, &Molecule)> {
        let molecules = self.runs.iter().flat_map(|run| (0..run.count).map(|_| &self.molecules[run.molecule as usize]));
        molecules.scan(0, |next, molecule| Some((std::mem::replace(next, *next + molecule.atoms.len()), molecule)))
    }

    /// Every atom in input order.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.instances().flat_map(|(_, molecule)| &molecule.atoms)
    }

    /// How many molecules there are of each template.
    pub fn molecule_counts(&self) -> Vec<u64> {
        let mut counts = vec![0; self.molecules.len()];
        for run in &self.runs {
            counts[run.molecule as usize] += run.count;
        }
        counts
    }

    /// Every atom of every template, with the number of times that it occurs.
    pub fn census(&self) -> impl Iterator<Item = (&Atom, u64)> {
        let templates = self.molecules.iter().zip(self.molecule_counts());
        templates.flat_map(|(molecule, count)| molecule.atoms.iter().map(move |atom| (atom, count)))
    }
}
