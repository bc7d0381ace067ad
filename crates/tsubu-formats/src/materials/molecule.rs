//! A molecule whose exclusions and 1-4 pairs follow from the terms that are listed for it.

use std::collections::{BTreeMap, HashMap, HashSet};

use tsubu_model::bonded::{AnchorForm, AngleForm, BondForm, DihedralForm, InversionForm, ScaledPair, Term};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::sites::{Constraint, CoreShell};
use tsubu_model::{Atom, EnergyTerm, Molecule};

use crate::indices::{sort_pairs, sorted};

/// Every pair of a rigid body's sites is listed as excluded.
pub(crate) const MOST_RIGID_SITES: usize = 10_000;

/// An atom's name is that of its type too.
#[derive(Clone, Debug, Default)]
pub(crate) struct MoleculeDraft {
    pub molecule: Molecule,
    pub count: u64,
    /// Whether the shells of two excluded cores are excluded from each other too.
    pub excludes_shell_pairs: bool,
    angle_ends: HashSet<[u32; 2]>,
    /// The Coulomb and van der Waals scale of each 1-4 pair.
    scales: BTreeMap<[u32; 2], [f64; 2]>,
}

impl MoleculeDraft {
    pub fn new(name: &str) -> Self {
        Self { molecule: Molecule { name: name.into(), ..Molecule::default() }, count: 1, ..Self::default() }
    }

    pub fn add_atoms(&mut self, name: &str, mass: f64, charge: f64, frozen: bool, repeat: usize) {
        let residue_name = self.molecule.name.split_whitespace().next().unwrap_or("MOL").into();
        let atom = Atom { name: name.into(), residue_name, mass, charge, frozen: [frozen; 3], ..Atom::default() };
        self.molecule.atoms.extend(std::iter::repeat_n(atom, repeat));
    }

    pub fn exclude(&mut self, atoms: &[u32]) {
        for (k, &a) in atoms.iter().enumerate() {
            self.molecule.exclusions.extend(atoms[..k].iter().map(|&b| sorted([a, b])));
        }
    }

    /// The term, unless all its atoms are frozen.
    fn term<const N: usize, F>(&self, atoms: [u32; N], form: F, counts_as: EnergyTerm) -> Option<Term<N, F>> {
        let moves = atoms.iter().any(|&atom| self.molecule.atoms[atom as usize].frozen != [true; 3]);
        moves.then_some(Term { atoms, form, counts_as })
    }

    fn connect(&mut self, atoms: [u32; 2]) {
        self.exclude(&atoms);
        self.molecule.connections.push(sorted(atoms));
    }

    pub fn add_bond(&mut self, atoms: [u32; 2], form: BondForm, excludes: bool) {
        let term = self.term(atoms, form, EnergyTerm::Bond);
        self.molecule.terms.bonds.extend(term);
        if excludes {
            self.connect(atoms);
        }
    }

    /// `scale` times the atoms' Coulomb energy.
    pub fn add_coulomb_bond(&mut self, atoms: [u32; 2], scale: f64, excludes: bool) {
        self.add_pair(atoms, scale, PairPotential::NONE, 0.0);
        if excludes {
            self.exclude(&atoms);
        }
    }

    fn add_pair(&mut self, atoms: [u32; 2], coulomb_scale: f64, potential: PairPotential, potential_scale: f64) {
        let [a, b] = atoms.map(|atom| self.molecule.atoms[atom as usize].charge);
        let form = ScaledPair { charge_product: coulomb_scale * a * b, potential, potential_scale };
        let term = self.term(atoms, form, EnergyTerm::Vdw14);
        self.molecule.terms.pairs.extend(term);
    }

    pub fn add_angle(&mut self, atoms: [u32; 3], form: AngleForm, excludes: bool) {
        let term = self.term(atoms, form, EnergyTerm::Angle);
        self.molecule.terms.angles.extend(term);
        if excludes {
            self.exclude(&atoms);
            self.angle_ends.insert(sorted([atoms[0], atoms[2]]));
        }
    }

    /// A 1-4 pair keeps the first Coulomb and the first van der Waals scale that is not zero.
    pub fn add_dihedral(&mut self, atoms: [u32; 4], form: DihedralForm, scales: [f64; 2], excludes: bool) {
        let term = self.term(atoms, form, EnergyTerm::Dihedral);
        self.molecule.terms.dihedrals.extend(term);
        if excludes {
            self.exclude(&atoms);
        }
        if scales != [0.0; 2] {
            let kept = self.scales.entry(sorted([atoms[0], atoms[3]])).or_default();
            *kept = [0, 1].map(|k| if kept[k] == 0.0 { scales[k] } else { kept[k] });
        }
    }

    pub fn add_inversion(&mut self, atoms: [u32; 4], form: InversionForm, excludes: bool) {
        let term = self.term(atoms, form, EnergyTerm::Inversion);
        self.molecule.terms.inversions.extend(term);
        if excludes {
            self.exclude(&atoms);
        }
    }

    pub fn add_tether(&mut self, atom: u32, form: AnchorForm) {
        let term = self.term([atom], form, EnergyTerm::PositionRestraint);
        self.molecule.terms.anchors.extend(term);
    }

    pub fn add_constraint(&mut self, atoms: [u32; 2], length: f64) {
        let moves = self.term(atoms, (), EnergyTerm::Bond).is_some();
        self.molecule.constraints.extend(moves.then_some(Constraint { atoms, length }));
        self.connect(atoms);
    }

    pub fn add_rigid_body(&mut self, atoms: Vec<u32>) {
        self.exclude(&atoms);
        self.molecule.rigid_bodies.push(atoms);
    }

    /// The spring is ½ k r² + ¼ k4 r⁴.
    pub fn add_shell(&mut self, [core, shell]: [u32; 2], k: f64, k4: f64) {
        let form = if k4 == 0.0 { BondForm::Harmonic { k, length: 0.0 } } else { BondForm::quartic(0.0, [k, 0.0, k4]) };
        let term = self.term([core, shell], form, EnergyTerm::Shell);
        self.molecule.terms.bonds.extend(term);
        self.molecule.shells.push(CoreShell { core, shell, stiffness: k });
    }

    /// What no integrator could make sense of, if there is any such thing.
    pub fn fault(&self) -> Option<String> {
        let Molecule { atoms, rigid_bodies, shells, .. } = &self.molecule;
        let (mut rigid, mut polarised) = (HashSet::new(), HashSet::new());
        if let Some(atom) = rigid_bodies.iter().flatten().find(|&&atom| !rigid.insert(atom)) {
            return Some(format!("atom {} is in two rigid bodies, or twice in one", atom + 1));
        }
        if let Some(atom) = shells.iter().flat_map(|unit| [unit.core, unit.shell]).find(|&a| !polarised.insert(a)) {
            return Some(format!("atom {} is in two core-shell units", atom + 1));
        }
        let shells: HashSet<u32> = shells.iter().map(|unit| unit.shell).collect();
        if let Some(atom) = shells.intersection(&rigid).min() {
            return Some(format!("atom {} is a shell, and so cannot be in a rigid body", atom + 1));
        }
        let is_loose = |k: u32, atom: &Atom| !rigid.contains(&k) && !shells.contains(&k) && atom.frozen != [true; 3];
        let (k, atom) = (0..).zip(atoms).find(|&(k, atom)| atom.mass == 0.0 && is_loose(k, atom))?;
        Some(format!("atom {} (`{}`) has no mass, but is not a shell, frozen or in a rigid body", k + 1, atom.name))
    }

    pub fn has_coulomb_14(&self) -> bool {
        self.scales.values().any(|scales| scales[0] != 0.0)
    }

    pub fn drop_coulomb_14(&mut self) {
        self.scales.values_mut().for_each(|scales| scales[0] = 0.0);
    }

    /// The atoms must have their types by now.
    pub fn finish(mut self, potentials: &PairPotentials) -> Molecule {
        let units = self.molecule.shells.iter();
        let partners: HashMap<u32, u32> = units.flat_map(|u| [(u.core, u.shell), (u.shell, u.core)]).collect();
        let both = self.excludes_shell_pairs;
        // What is excluded from one site of a core-shell unit is excluded from the other.
        let with_partners = |[a, b]: [u32; 2]| {
            let (p, q) = (partners.get(&a).copied(), partners.get(&b).copied());
            let pairs = [Some((a, b)), p.zip(Some(b)), Some(a).zip(q), p.zip(q).filter(|_| both)];
            pairs.into_iter().flatten().filter(|(a, b)| a != b).map(|pair| sorted(<[u32; 2]>::from(pair)))
        };
        let listed = self.molecule.exclusions.iter().flat_map(|&pair| with_partners(pair));
        let mut exclusions: Vec<_> = listed.chain(partners.iter().map(|(&a, &b)| sorted([a, b]))).collect();
        for (ends, [coulomb, vdw]) in std::mem::take(&mut self.scales) {
            if self.angle_ends.contains(&ends) {
                continue;
            }
            for pair in with_partners(ends).take(if both { 4 } else { 1 }) {
                let [a, b] = pair.map(|atom| self.molecule.atoms[atom as usize].atom_type as usize);
                self.add_pair(pair, coulomb, potentials.get(a, b).clone(), vdw);
            }
        }
        sort_pairs(&mut exclusions);
        sort_pairs(&mut self.molecule.connections);
        Molecule { exclusions, ..self.molecule }
    }
}
