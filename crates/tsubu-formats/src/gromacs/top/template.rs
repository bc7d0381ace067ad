//! A `[ moleculetype ]` while its sections are read.

use std::collections::HashSet;

use tsubu_model::bonded::{BondForm, Term};
use tsubu_model::sites::{Constraint, CoreShell};
use tsubu_model::units::COULOMB;
use tsubu_model::{Atom, Element, EnergyTerm, Molecule};

use super::Options;
use super::force_field::ForceField;
use super::row::Row;
use super::section::Section;
use super::sites::{self, SiteRow};
use super::terms::{Context, Scope, UNREAD};
use crate::Problem;
use crate::indices::{sort_pairs, sorted, visit_pairs_within};
use crate::prepare::constrain;
use crate::text::Span;

/// Far above what any force field asks for, and low enough to keep the exclusions of a chain linear in its length.
const MOST_EXCLUDED_BONDS: u32 = 100;

/// An atom's `atom_type` counts in the force field until the types in use are known.
pub(super) struct Template<'a> {
    pub name: Span<'a>,
    pub molecule: Molecule,
    /// Each residue's number and insertion code.
    pub residues: Vec<Span<'a>>,
    excluded_bonds: u32,
    sites: Vec<SiteRow<'a>>,
    /// Each oxygen, and its distance to and between the two hydrogens after it.
    settles: Vec<(u32, [f64; 2])>,
    /// Of the distance restraints so far.
    pub restraint_labels: HashSet<i64>,
    /// What will be wrong, or worth a warning, if the system turns out to hold this molecule.
    pub objections: Vec<Problem>,
}

impl<'a> Template<'a> {
    pub fn new(name: Span<'a>, excluded_bonds: u32) -> Self {
        Self {
            name,
            molecule: Molecule { name: name.to_string(), ..Molecule::default() },
            residues: Vec::new(),
            excluded_bonds: excluded_bonds.min(MOST_EXCLUDED_BONDS),
            sites: Vec::new(),
            settles: Vec::new(),
            restraint_labels: HashSet::new(),
            objections: Vec::new(),
        }
    }

    pub fn read_atom(&mut self, mut row: Row<'a, '_>, force_field: &ForceField) -> Result<(), Problem> {
        // The atom takes its place even if its line is wrong, so that the lines after it are still right.
        let atoms = &mut self.molecule.atoms;
        atoms.push(Atom { atom_type: UNREAD, ..Atom::default() });
        let number = row.word("the atom's number")?;
        if number.integer::<usize>("the atom's number")? != atoms.len() {
            let problem = number.error(format!("atom {number} should be atom {}", atoms.len()));
            return Err(problem.remedy("number a molecule's atoms from 1, without gaps"));
        }
        let atom_type = force_field.type_number(row.word("the atom's type")?)?;
        let of_type = &force_field.atom_types[atom_type as usize];
        let (residue, residue_name) = (row.word("the residue's number")?, row.word("the residue's name")?.to_string());
        let name = row.word("the atom's name")?.to_string();
        row.optional();
        let charge = row.real_or(of_type.charge, "the charge")?;
        let mass = row.optional().map_or(Ok(of_type.mass), |word| word.non_negative("the mass"))?;
        let same_name = atoms.iter().nth_back(1).is_some_and(|last| last.residue_name == residue_name);
        if !same_name || self.residues.last().is_none_or(|last| last.text() != residue.text()) {
            self.residues.push(residue);
        }
        let atomic_number = of_type.atomic_number.unwrap_or_else(|| guess_element(&name, mass));
        let (residue, last) = (self.residues.len() as u32 - 1, atoms.len() - 1);
        atoms[last] = Atom { name, residue_name, residue, atomic_number, atom_type, mass, charge, ..Atom::default() };
        Ok(())
    }

    /// A row of any section after `[ atoms ]`.
    pub fn read(&mut self, section: Section, row: Row<'a, '_>, context: &mut Context<'a, '_>) -> Result<(), Problem> {
        let count = self.molecule.atoms.len() as u64;
        match section {
            Section::Exclusions => self.read_exclusions(row, count),
            Section::Settles => self.read_settle(row, count),
            Section::Polarization => self.read_polarization(row, count),
            Section::Sites(parents) => SiteRow::read(row, parents, count).map(|site| self.sites.push(site)),
            Section::Centres => SiteRow::read_centre(row, &self.molecule).map(|site| self.sites.push(site)),
            _ => {
                let atoms = std::mem::take(&mut self.molecule.atoms);
                let outcome = self.read_term(section, row, &Scope { count, atom: &|n| &atoms[n as usize] }, context);
                self.molecule.atoms = atoms;
                outcome
            }
        }
    }

    pub fn object(&mut self, problem: impl FnOnce() -> Problem) {
        if self.objections.len() < 3 {
            self.objections.push(problem());
        }
    }

    pub fn refuse(&mut self, line: Span, what: &str) {
        self.object(|| line.error(format!("{what} are not supported")).remedy("remove them, or use another form"));
    }

    fn read_exclusions(&mut self, mut row: Row, count: u64) -> Result<(), Problem> {
        let first = row.atom(count)?;
        while !row.words.is_empty() {
            let other = row.atom(count)?;
            self.molecule.exclusions.extend((other != first).then(|| sorted([first, other])));
        }
        Ok(())
    }

    fn read_settle(&mut self, mut row: Row, count: u64) -> Result<(), Problem> {
        let (oxygen, _) = (row.atom(count.saturating_sub(2))?, row.function()?);
        let [bond, span, ..] = row.parameters(2)?;
        if span <= 0.0 || span >= 2.0 * bond {
            return Err(row
                .line
                .error("these lengths make no triangle")
                .remedy("give the O-H and then the H-H distance"));
        }
        self.settles.push((oxygen, [bond, span]));
        Ok(())
    }

    fn read_polarization(&mut self, mut row: Row, count: u64) -> Result<(), Problem> {
        let atoms @ [core, shell] = row.atoms(count)?;
        if row.function()? != 1 {
            self.refuse(row.line, "anharmonic polarisation springs");
            return Ok(());
        }
        let volume = row.word("the polarisability")?.positive("the polarisability")?;
        let stiffness = COULOMB * self.molecule.atoms[shell as usize].charge.powi(2) / volume;
        let form = BondForm::Harmonic { k: stiffness, length: 0.0 };
        self.molecule.terms.bonds.push(Term { atoms, form, counts_as: EnergyTerm::Shell });
        self.molecule.shells.push(CoreShell { core, shell, stiffness });
        self.molecule.connections.push(sorted(atoms));
        Ok(())
    }

    /// The molecule, after what grompp does once it is read, and in the same order.
    pub fn finish(&mut self, force_field: &ForceField, options: &Options) -> Result<Molecule, Problem> {
        let mut molecule = std::mem::take(&mut self.molecule);
        let Molecule { atoms, connections, exclusions, .. } = &mut molecule;
        visit_pairs_within(atoms.len(), connections, self.excluded_bonds, |pair, _| exclusions.push(pair));
        sort_pairs(exclusions);
        let is_dummy_mass = |atom: u32| {
            let name = force_field.type_name(molecule.atoms[atom as usize].atom_type).to_uppercase();
            name.starts_with("MNH") || name.starts_with("MCH3")
        };
        molecule.virtual_sites = sites::build(&self.sites, &molecule, is_dummy_mass)?;
        for &(oxygen, [bond, span]) in &self.settles {
            let sides = [([oxygen, oxygen + 1], bond), ([oxygen, oxygen + 2], bond), ([oxygen + 1, oxygen + 2], span)];
            molecule.constraints.extend(sides.map(|(atoms, length)| Constraint { atoms, length }));
            molecule.connections.extend([sides[0].0, sides[1].0]);
        }
        sort_pairs(&mut molecule.connections);
        constrain(&mut molecule, options.constraints, |atom| atom.name.starts_with(['H', 'h']));
        sites::remove_constant_terms(&self.sites, &mut molecule);
        self.check_masses(&molecule)?;
        Ok(molecule)
    }

    fn check_masses(&self, molecule: &Molecule) -> Result<(), Problem> {
        let fault = |atom: u32, fault: &str| {
            let name = &molecule.atoms[atom as usize].name;
            self.name.error(format!("atom {} ({name}) of `{}` {fault}", atom + 1, self.name))
        };
        let is_massless = |&atom: &u32| molecule.atoms[atom as usize].mass == 0.0;
        let sites = molecule.virtual_sites.iter().map(|site| site.site);
        let placed: HashSet<u32> = sites.chain(molecule.shells.iter().map(|pair| pair.shell)).collect();
        if let Some(atom) = (0..molecule.atoms.len() as u32).filter(is_massless).find(|atom| !placed.contains(atom)) {
            return Err(fault(atom, "has no mass").remedy("give it one, or build it as a virtual site"));
        }
        match molecule.constraints.iter().flat_map(|constraint| constraint.atoms).find(is_massless) {
            Some(atom) => {
                Err(fault(atom, "is constrained but has no mass").remedy("constrain the atoms it is built from"))
            }
            None => Ok(()),
        }
    }
}

/// For a type without an atomic number: the element that both mass and name fit. Martini's small side-chain beads,
/// `SC1` of mass 45, are no scandium.
fn guess_element(name: &str, mass: f64) -> u8 {
    let fits = |element: &Element| name.to_uppercase().starts_with(&element.symbol.to_uppercase()) && mass != 45.0;
    Element::from_mass(mass).filter(fits).map_or(0, |element| element.number)
}
