//! Topologies that list every atom of the system, as AMBER's and CHARMM's do, and what turns them into templates.

mod guess;
mod sites;
mod split;

use tsubu_model::bonded::{AngleForm, BondForm, CmapGrid, DihedralForm, Term};
use tsubu_model::units::{ANGSTROM, KCAL};
use tsubu_model::{EnergyTerm, Molecule};

pub(crate) use guess::{element, natural_masses};
pub(crate) use sites::{Families, place_extra_point};

/// What a file calls a residue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ResidueId<'a> {
    pub segment: &'a str,
    pub number: i64,
    pub insertion_code: Option<char>,
}

/// The whole system as one molecule, whose exclusions may come in any order.
#[derive(Debug, Default)]
pub(crate) struct Flat<'a> {
    pub whole: Molecule,
    pub residues: Vec<ResidueId<'a>>,
}

// Both families write a spring as K (x − x0)², without the half, in kcal/mol, Å and radians.

pub(crate) fn spring(atoms: [u32; 2], k: f64, length: f64, counts_as: EnergyTerm) -> Term<2, BondForm> {
    let form = BondForm::Harmonic { k: 2.0 * k * KCAL / (ANGSTROM * ANGSTROM), length: length * ANGSTROM };
    Term { atoms, form, counts_as }
}

pub(crate) fn bend(atoms: [u32; 3], k: f64, angle: f64) -> Term<3, AngleForm> {
    Term { atoms, form: AngleForm::Harmonic { k: 2.0 * k * KCAL, angle }, counts_as: EnergyTerm::Angle }
}

pub(crate) fn harmonic_dihedral(k: f64, angle: f64) -> DihedralForm {
    DihedralForm::Harmonic { k: 2.0 * k * KCAL, angle }
}

pub(crate) fn cmap_grid(size: usize, kcal: &[f64]) -> std::sync::Arc<CmapGrid> {
    CmapGrid { size, energies: kcal.iter().map(|energy| energy * KCAL).collect() }.into()
}
