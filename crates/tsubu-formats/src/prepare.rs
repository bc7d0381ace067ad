//! What settings do to a topology of any family: constraints, heavier hydrogens and frozen atoms.

use std::collections::{HashMap, HashSet};

use tsubu_model::bonded::{AngleForm, BondForm, BondedTerms, Term};
use tsubu_model::sites::Constraint;
use tsubu_model::{Atom, EnergyTerm, Group, Molecule, Topology};

use crate::indices::{push_molecule, sorted};

/// Which terms become constraints. Each takes in those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Constrained {
    #[default]
    None,
    HydrogenBonds,
    AllBonds,
    /// H-X-H and X-O-H.
    HydrogenAngles,
    AllAngles,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Constraints {
    pub bonds: Constrained,
    /// Whether water that the topology leaves flexible becomes a rigid triangle.
    pub rigid_water: bool,
}

/// The length that a chemical bond would be constrained to.
pub fn rest_length(bond: &Term<2, BondForm>) -> Option<f64> {
    let length = match bond.form {
        BondForm::Harmonic { length, .. }
        | BondForm::Gromos { length, .. }
        | BondForm::Morse { length, .. }
        | BondForm::Polynomial { length, .. } => length,
        _ => return None,
    };
    (bond.counts_as == EnergyTerm::Bond && length > 0.0).then_some(length)
}

pub fn rest_angle(term: &Term<3, AngleForm>) -> Option<f64> {
    match term.form {
        AngleForm::Harmonic { angle, .. }
        | AngleForm::HarmonicCosine { angle, .. }
        | AngleForm::Restricted { angle, .. }
        | AngleForm::Polynomial { angle, .. } => Some(angle),
        _ => None,
    }
}

/// The distance between the ends of two legs at an angle.
pub fn third_side(a: f64, b: f64, angle: f64) -> f64 {
    (a * a + b * b - 2.0 * a * b * angle.cos()).sqrt()
}

pub fn is_hydrogen(atom: &Atom) -> bool {
    let named_so = || atom.name.trim_start_matches(char::is_numeric).starts_with(['H', 'h']);
    atom.atomic_number == 1 || (atom.atomic_number == 0 && atom.mass > 0.0 && atom.mass < 4.5 && named_so())
}

/// A hydrogen that is no virtual site. Whatever its name, nothing else is so light.
pub fn is_moving_hydrogen(atom: &Atom) -> bool {
    atom.mass > 0.0 && (is_hydrogen(atom) || (atom.atomic_number == 0 && atom.mass < 1.5))
}

/// Replaces bonds, and angles with their Urey-Bradley springs, by constraints at their rest lengths.
pub fn constrain(molecule: &mut Molecule, wanted: Constraints, is_hydrogen: impl Fn(&Atom) -> bool) {
    if wanted == Constraints::default() {
        return;
    }
    let water = if wanted.rigid_water { water_atoms(molecule, &is_hydrogen) } else { HashSet::new() };
    let Molecule { atoms, terms, constraints, .. } = molecule;
    let hydrogens = |members: &[u32]| members.iter().filter(|&&atom| is_hydrogen(&atoms[atom as usize])).count();
    let in_water = |members: &[u32]| members.iter().all(|atom| water.contains(atom));
    let mut lengths: HashMap<_, _> = constraints.iter().map(|held| (sorted(held.atoms), held.length)).collect();
    let mut hold = |lengths: &mut HashMap<_, _>, atoms, length| {
        lengths.entry(sorted(atoms)).or_insert_with(|| {
            constraints.push(Constraint { atoms, length });
            length
        });
    };
    terms.bonds.retain(|bond| {
        let needs = if hydrogens(&bond.atoms) > 0 { Constrained::HydrogenBonds } else { Constrained::AllBonds };
        let length = rest_length(bond).filter(|_| wanted.bonds >= needs || in_water(&bond.atoms));
        length.map(|length| hold(&mut lengths, bond.atoms, length)).is_none()
    });
    let mut spans = HashSet::new();
    terms.angles.retain(|term| {
        let [i, vertex, k] = term.atoms;
        let light = hydrogens(&term.atoms) + usize::from(atoms[vertex as usize].name.starts_with(['O', 'o'])) > 1;
        let needs = if light { Constrained::HydrogenAngles } else { Constrained::AllAngles };
        let span = || {
            let (a, b) = (*lengths.get(&sorted([i, vertex]))?, *lengths.get(&sorted([k, vertex]))?);
            Some(third_side(a, b, rest_angle(term)?))
        };
        let Some(span) = (wanted.bonds >= needs || in_water(&term.atoms)).then(span).flatten() else { return true };
        hold(&mut lengths, [i, k], span);
        spans.insert(sorted([i, k]));
        false
    });
    terms.bonds.retain(|bond| bond.counts_as != EnergyTerm::UreyBradley || !spans.contains(&sorted(bond.atoms)));
}

/// The atoms of every oxygen with two hydrogens and no other bond to an atom with mass.
fn water_atoms(molecule: &Molecule, is_hydrogen: impl Fn(&Atom) -> bool) -> HashSet<u32> {
    let atom = |index: u32| &molecule.atoms[index as usize];
    let is_oxygen = |atom: &Atom| atom.atomic_number == 8 || (atom.atomic_number == 0 && atom.name.starts_with('O'));
    let mut partners: HashMap<u32, Vec<u32>> = HashMap::new();
    for (from, to) in molecule.connections.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
        if is_oxygen(atom(from)) && atom(to).mass > 0.0 {
            partners.entry(from).or_default().push(to);
        }
    }
    partners.retain(|_, bonded| bonded.len() == 2 && bonded.iter().all(|&other| is_hydrogen(atom(other))));
    partners.into_iter().flat_map(|(oxygen, bonded)| [oxygen, bonded[0], bonded[1]]).collect()
}

/// Raises each atom that `is_light` to `mass`, at the cost of the heavy atom that it is bonded to.
pub fn repartition_mass(
    topology: &mut Topology,
    mass: f64,
    in_water: bool,
    is_light: impl Fn(&Atom) -> bool,
) -> Result<(), String> {
    for molecule in &mut topology.molecules {
        let water = if in_water { HashSet::new() } else { water_atoms(molecule, is_moving_hydrogen) };
        let light: Vec<bool> = molecule.atoms.iter().map(&is_light).collect();
        let atoms = &mut molecule.atoms;
        for (from, to) in
            molecule.connections.iter().flat_map(|&[a, b]| [(a as usize, b as usize), (b as usize, a as usize)])
        {
            if !light[to] || light[from] || atoms[from].mass == 0.0 || water.contains(&(to as u32)) {
                continue;
            }
            atoms[from].mass -= mass - std::mem::replace(&mut atoms[to].mass, mass);
            if atoms[from].mass < mass {
                let Atom { name, residue_name, mass: left, .. } = &atoms[from];
                return Err(format!(
                    "atom {name} of {residue_name} would be left lighter than its hydrogens, at {left:.3} Da"
                ));
            }
        }
    }
    Ok(())
}

/// Every molecule in input order, as the index of its first atom and the number of its template.
fn numbered_instances(topology: &Topology) -> impl Iterator<Item = (usize, usize)> {
    let templates = topology.runs.iter().flat_map(|run| (0..run.count).map(|_| run.molecule as usize));
    topology.instances().map(|(first, _)| first).zip(templates)
}

/// Molecules of one template that are frozen differently get a template each.
pub fn freeze(topology: &mut Topology, group: &Group, axes: [bool; 3]) {
    let (mut molecules, mut runs, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
    for (first, number) in numbered_instances(topology) {
        let template = &topology.molecules[number];
        let members: Vec<usize> = (0..template.atoms.len()).filter(|atom| group.contains(first + atom)).collect();
        let molecule = *numbers.entry((number, members)).or_insert_with_key(|(_, members)| {
            let mut molecule = template.clone();
            for &atom in members {
                molecule.atoms[atom].frozen = [0, 1, 2].map(|axis| axes[axis] || template.atoms[atom].frozen[axis]);
            }
            molecules.push(molecule);
            molecules.len() as u32 - 1
        });
        push_molecule(&mut runs, molecule);
    }
    (topology.molecules, topology.runs) = (molecules, runs);
}

/// Appends `terms`, with `offset` added to their atoms.
pub fn append_terms(to: &mut BondedTerms, terms: &BondedTerms, offset: u32) {
    fn append<const N: usize, Form: Clone>(to: &mut Vec<Term<N, Form>>, terms: &[Term<N, Form>], offset: u32) {
        to.extend(terms.iter().map(|term| Term { atoms: term.atoms.map(|atom| atom + offset), ..term.clone() }));
    }
    let BondedTerms { anchors, bonds, pairs, angles, dihedrals, inversions, cmaps } = terms;
    append(&mut to.anchors, anchors, offset);
    append(&mut to.bonds, bonds, offset);
    append(&mut to.pairs, pairs, offset);
    append(&mut to.angles, angles, offset);
    append(&mut to.dihedrals, dihedrals, offset);
    append(&mut to.inversions, inversions, offset);
    append(&mut to.cmaps, cmaps, offset);
}

/// Takes all restraints out of a topology, and returns them with indices over its atoms.
pub fn take_restraints(topology: &mut Topology) -> BondedTerms {
    let take = |terms: &mut BondedTerms| BondedTerms {
        anchors: std::mem::take(&mut terms.anchors),
        bonds: terms.bonds.extract_if(.., |term| term.counts_as == EnergyTerm::Restraint).collect(),
        dihedrals: terms.dihedrals.extract_if(.., |term| term.counts_as == EnergyTerm::Restraint).collect(),
        ..BondedTerms::default()
    };
    let of_templates: Vec<BondedTerms> =
        topology.molecules.iter_mut().map(|molecule| take(&mut molecule.terms)).collect();
    let mut all = take(&mut topology.intermolecular);
    for (first, template) in numbered_instances(topology) {
        append_terms(&mut all, &of_templates[template], first as u32);
    }
    all
}
