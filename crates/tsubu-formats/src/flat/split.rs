//! From one long list of atoms to molecule templates times counts.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use tsubu_model::bonded::{AngleForm, BondForm, Term};
use tsubu_model::pair::PairPotentials;
use tsubu_model::sites::VirtualSite;
use tsubu_model::topology::ResidueRun;
use tsubu_model::{EnergyTerm, Molecule, Topology};

use super::{Flat, ResidueId, place_extra_point};
use crate::indices::{neighbours, push_molecule, sort_pairs, sorted};
use crate::prepare::third_side;

/// Molecules that differ only in their terms are compared with this many earlier ones, which keeps the time linear.
const MOST_COMPARED: usize = 16;

/// Anything that ties atoms into one molecule.
trait Tie {
    fn atoms(&mut self) -> impl Iterator<Item = &mut u32>;
}

impl Tie for [u32; 2] {
    fn atoms(&mut self) -> impl Iterator<Item = &mut u32> {
        self.iter_mut()
    }
}

impl<const N: usize, Form> Tie for Term<N, Form> {
    fn atoms(&mut self) -> impl Iterator<Item = &mut u32> {
        self.atoms.iter_mut()
    }
}

impl Tie for VirtualSite {
    fn atoms(&mut self) -> impl Iterator<Item = &mut u32> {
        std::iter::once(&mut self.site).chain(&mut self.parents)
    }
}

/// Records, for each atom, the last atom that it is the first to be tied to.
fn extend_reach(ties: &mut [impl Tie], reach: &mut [u32]) {
    for tie in ties {
        let (low, high) = tie.atoms().fold((u32::MAX, 0), |(low, high), atom| (low.min(*atom), high.max(*atom)));
        reach[low as usize] = reach[low as usize].max(high);
    }
}

/// Hands out the ties of each molecule in turn, given its first atom and the one after its last.
fn dealer<T: Tie>(ties: Vec<T>, first_of: &[u32]) -> impl FnMut(u32, u32) -> Vec<T> + use<T> {
    let keyed = |mut tie: T| {
        let first = tie.atoms().next().map_or(0, |atom| first_of[*atom as usize]);
        (first, tie)
    };
    let mut ties: Vec<_> = ties.into_iter().map(keyed).collect();
    ties.sort_by_key(|&(first, _)| first);
    let mut ties = ties.into_iter().peekable();
    move |first, end| {
        let mut own: Vec<T> = std::iter::from_fn(|| ties.next_if(|&(at, _)| at < end)).map(|(_, tie)| tie).collect();
        own.iter_mut().flat_map(Tie::atoms).for_each(|atom| *atom -= first);
        own
    }
}

impl Flat<'_> {
    /// Turns the atoms `points`, which have only a bond to say where they are, into virtual sites, or returns the
    /// first that cannot be placed. `is_site` marks them and all other sites.
    pub fn place_extra_points(&mut self, points: &[u32], is_site: &[bool]) -> Result<(), u32> {
        if points.is_empty() {
            return Ok(());
        }
        let Molecule { atoms, terms, connections, virtual_sites, .. } = &mut self.whole;
        let key = |a: u32, b: u32| sorted([a, b]);
        let mut lengths = HashMap::new();
        for bond in terms.bonds.iter().filter(|bond| bond.counts_as == EnergyTerm::Bond) {
            if let BondForm::Harmonic { length, .. } = bond.form {
                lengths.insert(key(bond.atoms[0], bond.atoms[1]), length);
            }
        }
        for &Term { atoms: [a, vertex, b], ref form, .. } in &terms.angles {
            let sides = lengths.get(&key(a, vertex)).copied().zip(lengths.get(&key(b, vertex)).copied());
            if let (Some((p, q)), AngleForm::Harmonic { angle, .. }) = (sides, form) {
                lengths.entry(key(a, b)).or_insert(third_side(p, q, *angle));
            }
        }
        sort_pairs(connections);
        let neighbours = neighbours(atoms.len(), connections);
        for &point in points {
            let site = place_extra_point(point, atoms, &neighbours, is_site, |a, b| lengths.get(&key(a, b)).copied());
            virtual_sites.push(site.ok_or(point)?);
        }
        // Such terms only describe the geometry, which the construction now keeps.
        let real = |atoms: &[u32]| atoms.iter().all(|&atom| !is_site[atom as usize]);
        terms.bonds.retain(|term| real(&term.atoms));
        terms.angles.retain(|term| real(&term.atoms));
        terms.dihedrals.retain(|term| real(&term.atoms));
        Ok(())
    }

    /// Cuts the list wherever nothing ties the atoms on either side together. Molecules whose atoms interleave stay
    /// in one template, so the order of the atoms never changes.
    pub fn into_topology(self, type_names: Vec<String>, pair_potentials: PairPotentials) -> Topology {
        let mut topology = Topology { type_names, pair_potentials, ..Topology::default() };
        let mut alike = HashMap::<u64, Vec<usize>>::new();
        for mut molecule in molecules(self.whole) {
            let first_residue = molecule.atoms[0].residue;
            molecule.atoms.iter_mut().for_each(|atom| atom.residue -= first_residue);
            let residues = &self.residues[first_residue as usize..];
            let residues = &residues[..=molecule.atoms[molecule.atoms.len() - 1].residue as usize];
            residues.iter().for_each(|id| number(&mut topology.numbering, id));
            molecule.name = match residues {
                [_] => molecule.atoms[0].residue_name.clone(),
                _ if residues[0].segment.is_empty() => "chain".into(),
                _ => residues[0].segment.into(),
            };
            let candidates = alike.entry(fingerprint(&molecule)).or_default();
            let mut recent = candidates.iter().rev().take(MOST_COMPARED).copied();
            let template = recent.find(|&known| topology.molecules[known] == molecule).unwrap_or_else(|| {
                candidates.push(topology.molecules.len());
                topology.molecules.push(molecule);
                topology.molecules.len() - 1
            }) as u32;
            push_molecule(&mut topology.runs, template);
        }
        topology
    }
}

fn molecules(mut whole: Molecule) -> impl Iterator<Item = Molecule> {
    sort_pairs(&mut whole.exclusions);
    sort_pairs(&mut whole.connections);
    let Molecule { atoms, mut terms, mut exclusions, mut connections, mut virtual_sites, .. } = whole;
    let mut reach: Vec<u32> = (0..atoms.len() as u32).collect();
    extend_reach(&mut exclusions, &mut reach);
    extend_reach(&mut connections, &mut reach);
    extend_reach(&mut virtual_sites, &mut reach);
    extend_reach(&mut terms.bonds, &mut reach);
    extend_reach(&mut terms.pairs, &mut reach);
    extend_reach(&mut terms.angles, &mut reach);
    extend_reach(&mut terms.dihedrals, &mut reach);
    extend_reach(&mut terms.cmaps, &mut reach);
    let (mut first_of, mut spans) = (Vec::new(), Vec::new());
    let (mut first, mut last) = (0, 0);
    for (atom, reach) in (0..).zip(reach) {
        first_of.push(first);
        last = reach.max(last);
        if last == atom {
            spans.push((std::mem::replace(&mut first, atom + 1), atom + 1));
        }
    }

    let mut atoms = atoms.into_iter();
    let (mut exclusions, mut connections) = (dealer(exclusions, &first_of), dealer(connections, &first_of));
    let (mut bonds, mut pairs) = (dealer(terms.bonds, &first_of), dealer(terms.pairs, &first_of));
    let (mut angles, mut dihedrals) = (dealer(terms.angles, &first_of), dealer(terms.dihedrals, &first_of));
    let (mut cmaps, mut sites) = (dealer(terms.cmaps, &first_of), dealer(virtual_sites, &first_of));
    spans.into_iter().map(move |(first, end)| {
        let mut molecule = Molecule {
            atoms: atoms.by_ref().take((end - first) as usize).collect(),
            exclusions: exclusions(first, end),
            connections: connections(first, end),
            virtual_sites: sites(first, end),
            ..Molecule::default()
        };
        molecule.terms.bonds = in_order(bonds(first, end));
        molecule.terms.pairs = in_order(pairs(first, end));
        molecule.terms.angles = in_order(angles(first, end));
        molecule.terms.dihedrals = in_order(dihedrals(first, end));
        molecule.terms.cmaps = cmaps(first, end);
        drop_bonds_between_hydrogens(&mut molecule);
        molecule
    })
}

/// One order and direction, so that equal molecules compare equal. These terms are the same read backwards.
fn in_order<const N: usize, Form>(mut terms: Vec<Term<N, Form>>) -> Vec<Term<N, Form>> {
    terms.iter_mut().filter(|term| term.atoms[0] > term.atoms[N - 1]).for_each(|term| term.atoms.reverse());
    terms.sort_by_key(|term| term.atoms);
    terms
}

/// The H-H bond that closes a water's triangle keeps its term, but is no chemical bond.
fn drop_bonds_between_hydrogens(Molecule { atoms, connections, .. }: &mut Molecule) {
    if atoms.iter().any(|atom| atom.atomic_number > 1) {
        connections.retain(|pair| pair.iter().any(|&atom| atoms[atom as usize].atomic_number != 1));
    }
}

fn fingerprint(molecule: &Molecule) -> u64 {
    let mut hasher = DefaultHasher::new();
    (&molecule.name, &molecule.connections).hash(&mut hasher);
    for atom in &molecule.atoms {
        (&atom.name, &atom.residue_name, atom.atom_type, atom.charge.to_bits(), atom.mass.to_bits()).hash(&mut hasher);
    }
    hasher.finish()
}

fn number(runs: &mut Vec<ResidueRun>, &ResidueId { segment, number, insertion_code }: &ResidueId) {
    let goes_on = |run: &&mut ResidueRun| {
        (run.segment.as_str(), run.first + run.count as i64, run.insertion_code) == (segment, number, insertion_code)
    };
    match runs.last_mut().filter(goes_on) {
        Some(run) => run.count += 1,
        None => runs.push(ResidueRun { segment: segment.into(), first: number, insertion_code, count: 1 }),
    }
}
