//! What an atom is called, found from its id without a list of all atoms.

use crate::topology::ResidueRun;
use crate::{Atom, Topology};

#[derive(Clone, Copy, Debug)]
pub struct Label<'a> {
    pub atom: &'a Atom,
    pub type_name: &'a str,
    /// An index into the topology's templates.
    pub template: usize,
    /// Counts the molecules of all copies from 0.
    pub molecule: u64,
    /// Counts the residues of all copies from 0.
    pub residue: u64,
    /// The residue's number in the input. Each copy of the input goes on from the one before.
    pub residue_number: i64,
    pub insertion_code: Option<char>,
    /// Empty if the input has no segments.
    pub segment: &'a str,
}

/// How many of each thing come before some point.
#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    atoms: u64,
    residues: u64,
    molecules: u64,
}

#[derive(Clone, Debug)]
pub struct Labels {
    templates: Vec<Vec<Atom>>,
    type_names: Vec<String>,
    runs: Vec<(Counts, usize)>,
    numbering: Vec<(u64, ResidueRun)>,
    total: Counts,
}

fn residue_count(atoms: &[Atom]) -> u64 {
    atoms.last().map_or(0, |atom| u64::from(atom.residue) + 1)
}

impl Labels {
    pub fn new(topology: &Topology) -> Self {
        let templates: Vec<_> = topology.molecules.iter().map(|molecule| molecule.atoms.clone()).collect();
        let (mut runs, mut total) = (Vec::new(), Counts::default());
        for run in &topology.runs {
            let atoms = &templates[run.molecule as usize];
            runs.push((total, run.molecule as usize));
            total.atoms += run.count * atoms.len() as u64;
            total.residues += run.count * residue_count(atoms);
            total.molecules += run.count;
        }
        let numbering = topology.numbering.iter();
        let numbering = numbering.scan(0, |next, run| Some((std::mem::replace(next, *next + run.count), run.clone())));
        Self { templates, type_names: topology.type_names.clone(), runs, numbering: numbering.collect(), total }
    }

    /// The label of a global id, which may lie in any copy of the input.
    pub fn get(&self, id: u64) -> Label<'_> {
        let (copy, index) = (id / self.total.atoms, id % self.total.atoms);
        let (before, template) = self.runs[self.runs.partition_point(|(before, _)| before.atoms <= index) - 1];
        let atoms = &self.templates[template];
        let (nth, within) = ((index - before.atoms) / atoms.len() as u64, (index - before.atoms) % atoms.len() as u64);
        let atom = &atoms[within as usize];
        let residue = before.residues + nth * residue_count(atoms) + u64::from(atom.residue);
        let numbered = self.numbering[..self.numbering.partition_point(|(start, _)| *start <= residue)].last();
        let number = numbered.map_or(residue as i64 + 1, |(start, run)| run.first + (residue - start) as i64);
        Label {
            atom,
            type_name: self.type_names.get(atom.atom_type as usize).map_or("", String::as_str),
            template,
            molecule: copy * self.total.molecules + before.molecules + nth,
            residue: copy * self.total.residues + residue,
            residue_number: (copy * self.total.residues) as i64 + number,
            insertion_code: numbered.and_then(|(_, run)| run.insertion_code),
            segment: numbered.map_or("", |(_, run)| &run.segment),
        }
    }

    /// The labels of the input's atoms, in order.
    pub fn iter(&self) -> impl Iterator<Item = Label<'_>> {
        (0..self.total.atoms).map(|id| self.get(id))
    }
}
