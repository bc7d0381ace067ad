//! Terms that act on listed atoms.

mod anchor;
mod angle;
mod bond;
mod dihedral;
mod inversion;

pub use anchor::{ANCHOR_FORMS, AnchorForm};
pub use angle::{ANGLE_FORMS, AngleForm, LONGEST_DONOR_BOND};
pub use bond::{BOND_FORMS, BondForm};
pub use dihedral::{DIHEDRAL_FORMS, DihedralForm};
pub use inversion::{INVERSION_FORMS, InversionForm};

use std::sync::Arc;

use crate::pair::PairPotential;
use crate::{Dual, EnergyTerm};

#[derive(Clone, Debug, PartialEq)]
pub struct Term<const N: usize, Form> {
    pub atoms: [u32; N],
    pub form: Form,
    /// Where its energy is reported.
    pub counts_as: EnergyTerm,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BondedTerms {
    pub anchors: Vec<Term<1, AnchorForm>>,
    /// Also Urey-Bradley springs, shell springs and distance restraints.
    pub bonds: Vec<Term<2, BondForm>>,
    pub pairs: Vec<Term<2, ScaledPair>>,
    /// The vertex is the second atom.
    pub angles: Vec<Term<3, AngleForm>>,
    /// Propers, impropers and dihedral restraints. Trans is π, with the IUPAC sign.
    pub dihedrals: Vec<Term<4, DihedralForm>>,
    /// The central atom is the first.
    pub inversions: Vec<Term<4, InversionForm>>,
    pub cmaps: Vec<Term<5, Arc<CmapGrid>>>,
}

/// A 1-4 pair: no cutoff, and a plain Coulomb term.
#[derive(Clone, Debug, PartialEq)]
pub struct ScaledPair {
    /// The product of the charges, already scaled, in e².
    pub charge_product: f64,
    pub potential: PairPotential,
    pub potential_scale: f64,
}

/// An energy on a periodic grid over the dihedrals φ (atoms 1 to 4) and ψ (atoms 2 to 5).
#[derive(Clone, Debug, PartialEq)]
pub struct CmapGrid {
    pub size: usize,
    /// `size` × `size` values, from −π in both angles, with ψ running fastest.
    pub energies: Vec<f64>,
}

/// ½ k x².
#[inline]
pub(crate) fn spring(k: f64, x: Dual) -> Dual {
    0.5 * k * x * x
}

/// ½ k x² up to |x| = `width`, and its tangent beyond.
fn capped_spring(k: f64, x: Dual, width: f64) -> Dual {
    if x.value.abs() <= width { spring(k, x) } else { k * width * (x.abs() - 0.5 * width) }
}
