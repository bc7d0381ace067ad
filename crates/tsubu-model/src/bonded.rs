//! Terms that act on listed atoms.

use std::sync::Arc;

use crate::pair::PairPotential;
use crate::{EnergyTerm, Vec3};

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
    pub cmaps: Vec<Term<5, Arc<CmapGrid>>>,
}

/// A restraint of one atom to its reference position, from which it is displaced by d.
#[derive(Clone, Debug, PartialEq)]
pub enum AnchorForm {
    /// ½ Σ k d² over the axes.
    Harmonic { k: Vec3 },
    /// ½ k (|d| − radius)² beyond the radius, with d taken over `axes` only. A negative radius keeps the atom out.
    FlatBottomed { k: f64, radius: f64, axes: [bool; 3] },
}

#[derive(Clone, Debug, PartialEq)]
pub enum BondForm {
    /// ½ k (r − length)².
    Harmonic { k: f64, length: f64 },
    /// ¼ k (r² − length²)².
    Gromos { k: f64, length: f64 },
    /// depth (1 − exp(−steepness (r − length)))².
    Morse { depth: f64, steepness: f64, length: f64 },
    /// Zero from `low` to `high`, harmonic outside, and linear beyond `linear_from`.
    FlatBottomed { k: f64, low: f64, high: f64, linear_from: f64 },
}

/// A 1-4 pair: no cutoff, and a plain Coulomb term.
#[derive(Clone, Debug, PartialEq)]
pub struct ScaledPair {
    /// The product of the charges, already scaled, in e².
    pub charge_product: f64,
    pub potential: PairPotential,
    pub potential_scale: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AngleForm {
    /// ½ k (θ − angle)².
    Harmonic { k: f64, angle: f64 },
    /// ½ k (cos θ − cos angle)².
    HarmonicCosine { k: f64, angle: f64 },
    /// ½ k (cos θ − cos angle)² / sin² θ.
    Restricted { k: f64, angle: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub enum DihedralForm {
    /// k (1 + cos(multiplicity φ − phase)).
    Periodic { k: f64, multiplicity: i32, phase: f64 },
    /// ½ k (φ − angle)², with the difference wrapped into ±π.
    Harmonic { k: f64, angle: f64 },
    /// Σ coefficients[n] cosⁿ φ. Ryckaert and Bellemans's ψ is φ − π, so their odd coefficients change sign.
    CosinePowers { coefficients: [f64; 6] },
    /// ½ k (|φ − angle| − width)² where that difference is positive.
    FlatBottomed { k: f64, angle: f64, width: f64 },
}

/// An energy on a periodic grid over the dihedrals φ (atoms 1 to 4) and ψ (atoms 2 to 5).
#[derive(Clone, Debug, PartialEq)]
pub struct CmapGrid {
    pub size: usize,
    /// `size` × `size` values, from −π in both angles, with ψ running fastest.
    pub energies: Vec<f64>,
}
