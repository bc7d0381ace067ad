//! Elements, for files that give only names and masses.

use tsubu_model::{Atom, Element};

const HYDROGEN: f64 = 1.008;
/// No hydrogen is made heavier than this by repartitioning.
const HEAVIEST_HYDROGEN: f64 = 5.1;

fn initial(atom: &Atom) -> Option<char> {
    atom.name.chars().find(char::is_ascii_alphabetic).map(|c| c.to_ascii_uppercase())
}

/// The masses that the atoms had before any was moved onto their hydrogens.
pub(crate) fn natural_masses(atoms: &[Atom], neighbours: &[Vec<u32>]) -> Vec<f64> {
    let is_hydrogen = |atom: &Atom| {
        (0.9..1.1).contains(&atom.mass)
            || ((0.9..HEAVIEST_HYDROGEN).contains(&atom.mass) && matches!(initial(atom), Some('H' | 'D')))
    };
    let natural = |(atom, bonded): (&Atom, &Vec<u32>)| {
        let hydrogens = bonded.iter().map(|&other| &atoms[other as usize]).filter(|other| is_hydrogen(other));
        if is_hydrogen(atom) && !bonded.is_empty() {
            return HYDROGEN;
        }
        atom.mass + hydrogens.map(|hydrogen| hydrogen.mass - HYDROGEN).sum::<f64>()
    };
    atoms.iter().zip(neighbours).map(natural).collect()
}

/// The atomic number, or 0 for a bead or a site.
pub(crate) fn element(atom: &Atom, natural_mass: f64, is_bonded: bool) -> u8 {
    let named_so = |element: &Element| element.symbol.chars().next() == initial(atom);
    // An ion's name, such as POT, need not begin as its symbol does.
    let exact =
        Element::from_mass(natural_mass).filter(|element| element.number == 1 || !is_bonded || named_so(element));
    // A united atom carries the mass of its hydrogens.
    let is_united = |element: &Element| named_so(element) && (0.0..4.2).contains(&(natural_mass - element.mass));
    let united = || [6, 7, 8, 16].into_iter().filter_map(Element::from_number).find(is_united);
    exact.or_else(united).map_or(0, |element| element.number)
}
