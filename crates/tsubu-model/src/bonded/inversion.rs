//! Energies of an atom's place over the three that it is bonded to.

use std::sync::Arc;

use super::spring;
use crate::Dual;
use crate::recipe::{ANGLE, ENERGY, NUMBER, Recipe, STIFFNESS, energy_length, recipe};
use crate::table::Table;

/// A term's energy is the mean of the form over its three bonds. A bond's angle φ, from 0 to π/2, is that between the
/// bond and the plane of the other two.
#[derive(Clone, Debug, PartialEq)]
pub enum InversionForm {
    /// ½ k (φ − angle)².
    Harmonic {
        k: f64,
        angle: f64,
    },
    /// ½ k (cos φ − cos angle)².
    HarmonicCosine {
        k: f64,
        angle: f64,
    },
    /// k (1 − cos(multiplicity φ − phase)).
    Planar {
        k: f64,
        multiplicity: f64,
        phase: f64,
    },
    Table(Arc<Table>),
    /// a u² + b u⁴, taken once, where u is the height of the central atom over the plane of the other three.
    Calcite {
        a: f64,
        b: f64,
    },
}

impl InversionForm {
    /// Whether the coordinate is the height u rather than the angle φ.
    pub fn depends_on_height(&self) -> bool {
        matches!(self, Self::Calcite { .. })
    }

    pub fn energy(&self, coordinate: Dual) -> Dual {
        match *self {
            Self::Harmonic { k, angle } => spring(k, coordinate - angle),
            Self::HarmonicCosine { k, angle } => spring(k, coordinate.cos() - angle.cos()),
            Self::Planar { k, multiplicity, phase } => k * (1.0 - (multiplicity * coordinate - phase).cos()),
            Self::Table(ref table) => table.at(coordinate),
            Self::Calcite { a, b } => (coordinate * coordinate).polynomial(&[0.0, a, b]),
        }
    }
}

/// Four-body terms use these forms too.
pub const INVERSION_FORMS: &[Recipe<InversionForm>] = &[
    recipe!("harmonic" ["harm"] (k: ENERGY, angle: ANGLE) => InversionForm::Harmonic { k, angle }),
    recipe!("harmonic-cosine" ["hcos"] (k: ENERGY, angle: ANGLE) => InversionForm::HarmonicCosine { k, angle }),
    recipe!("planar" ["plan"] (k: ENERGY) => InversionForm::Planar { k, multiplicity: 1.0, phase: 0.0 }),
    recipe!("extended-planar" ["xpln"] (k: ENERGY, multiplicity: NUMBER, phase: ANGLE)
        => InversionForm::Planar { k: 0.5 * k, multiplicity, phase }),
    recipe!("calcite" ["calc"] (a: STIFFNESS, b: energy_length(-4)) => InversionForm::Calcite { a, b }),
];
