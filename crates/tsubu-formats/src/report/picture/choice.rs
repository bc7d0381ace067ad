//! Which atoms to draw: a solute rather than its solvent, and heavy atoms rather than hydrogens.

use tsubu_model::{Atom, Element, System, Vec3};

use super::{BALLS, Dot, SPECKS};

/// Molecules of at most so many atoms are a solvent, if there are also some of at least so many.
const SOLVENT_ATOMS: usize = 5;
const SOLUTE_ATOMS: usize = 20;

#[derive(Clone, Copy)]
enum Class {
    SoluteHeavy,
    SoluteHydrogen,
    SolventHeavy,
}

pub struct AtomChoice {
    /// For each template.
    is_solvent: Vec<bool>,
    /// For each [`Class`].
    chances: [f64; 3],
    /// Then a mass says nothing of the element.
    is_reduced: bool,
    /// The template of the largest molecule, if that is a solute and the only one of its kind.
    pub in_the_middle: Option<usize>,
}

/// Where mass has been moved onto hydrogens, files guess atomic numbers wrongly. So an atom's name has the last word.
fn symbol(atom: &Atom) -> Option<&'static str> {
    let name = atom.name.trim_start_matches(|c: char| c.is_ascii_digit());
    let starts_name = |symbol: &str| name.get(..symbol.len()).is_some_and(|start| start.eq_ignore_ascii_case(symbol));
    let stated = Element::from_number(atom.atomic_number).or_else(|| Element::from_mass(atom.mass));
    let organic = ["H", "C", "N", "O", "S", "P"].into_iter().find(|&symbol| starts_name(symbol));
    match stated.map(|element| element.symbol) {
        // An amino acid's HE is a hydrogen.
        Some(symbol) if starts_name(symbol) && (symbol != "He" || name == "He") => Some(symbol),
        Some(symbol) => organic.or(Some(symbol)),
        None => organic.filter(|_| atom.mass < 20.0),
    }
}

impl AtomChoice {
    pub fn new(system: &System, is_reduced: bool) -> Self {
        let molecules = &system.topology.molecules;
        let counts: Vec<u64> = system.topology.molecule_counts().iter().map(|n| n * system.copy_count()).collect();
        let size = |template: &usize| molecules[*template].atoms.len();
        let solute = (0..molecules.len()).filter(|k| counts[*k] > 0 && size(k) >= SOLUTE_ATOMS).max_by_key(size);
        let is_solvent = |template| solute.is_some() && (2..=SOLVENT_ATOMS).contains(&size(&template));
        let mut choice = Self {
            is_solvent: (0..molecules.len()).map(is_solvent).collect(),
            chances: [0.0; 3],
            is_reduced,
            in_the_middle: solute.filter(|&template| counts[template] == 1),
        };
        let mut members = [0.0; 3];
        for (template, molecule) in molecules.iter().enumerate() {
            let classes = molecule.atoms.iter().filter_map(|atom| choice.class(template, atom));
            classes.for_each(|class| members[class as usize] += counts[template] as f64);
        }
        let [heavy, hydrogens, solvent] = members;
        let of_hydrogens = if heavy == 0.0 { BALLS / hydrogens } else { f64::from(heavy + hydrogens <= BALLS) };
        choice.chances = [BALLS / heavy, of_hydrogens, SPECKS / solvent];
        choice
    }

    fn class(&self, template: usize, atom: &Atom) -> Option<Class> {
        let is_hydrogen = !self.is_reduced && symbol(atom) == Some("H");
        match (self.is_solvent[template], is_hydrogen) {
            _ if atom.mass == 0.0 => None,
            (true, true) => None,
            (true, false) => Some(Class::SolventHeavy),
            (false, true) => Some(Class::SoluteHydrogen),
            (false, false) => Some(Class::SoluteHeavy),
        }
    }

    pub fn chance(&self, template: usize, atom: &Atom) -> f64 {
        self.class(template, atom).map_or(0.0, |class| self.chances[class as usize])
    }

    pub fn dot(&self, template: usize, atom: &Atom, position: Vec3) -> Dot {
        let name = symbol(atom).filter(|_| !self.is_reduced).unwrap_or(&atom.name).to_owned();
        Dot { name, position, is_solvent: self.is_solvent[template] }
    }
}
