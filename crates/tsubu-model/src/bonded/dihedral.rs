//! Energies of a dihedral angle φ.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::spring;
use crate::Dual;
use crate::recipe::{ANGLE, ENERGY, NUMBER, Recipe, recipe, require};
use crate::table::Table;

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
    /// ½ k (cos φ − cos angle)² / sin² φ.
    Restricted { k: f64, angle: f64 },
    /// Σ coefficients[n] cosⁿ(φ − phase).
    ShiftedCosinePowers { coefficients: [f64; 4], phase: f64 },
    /// k times the series for perfluoroalkanes, which has a Gaussian at trans.
    Fluorinated { k: f64 },
    /// From −π to π.
    Table(Arc<Table>),
}

const RYCKAERT_BELLEMANS: [f64; 6] = [1.116, -1.462, -1.578, 0.368, 3.156, 3.788];
const FLUORINATED: [f64; 6] = [3.55, -2.78, -3.56, -1.64, 7.13, 12.84];

impl DihedralForm {
    pub fn energy(&self, phi: Dual) -> Dual {
        match *self {
            Self::Periodic { k, multiplicity, phase } => k * (1.0 + (f64::from(multiplicity) * phi - phase).cos()),
            Self::Harmonic { k, angle } => spring(k, wrapped(phi - angle)),
            Self::CosinePowers { ref coefficients } => phi.cos().polynomial(coefficients),
            Self::FlatBottomed { k, angle, width } => match wrapped(phi - angle).abs() - width {
                excess if excess.value > 0.0 => spring(k, excess),
                _ => Dual::ZERO,
            },
            Self::Restricted { k, angle } => spring(k, (phi.cos() - angle.cos()) / phi.sin()),
            Self::ShiftedCosinePowers { ref coefficients, phase } => (phi - phase).cos().polynomial(coefficients),
            Self::Fluorinated { k } => {
                k * (phi.cos().polynomial(&FLUORINATED) + 9.67 * (-56.0 * wrapped(phi - PI).powi(2)).exp())
            }
            Self::Table(ref table) => table.at(wrapped(phi)),
        }
    }

    /// a0 + ½ (a1 (1 + cos x) + a2 (1 − cos 2x) + a3 (1 + cos 3x)), with x = φ − phase.
    pub fn opls([a0, a1, a2, a3]: [f64; 4], phase: f64) -> Self {
        let [c0, c1, c2, c3] = [a0 + 0.5 * (a1 + a3) + a2, 0.5 * a1 - 1.5 * a3, -a2, 2.0 * a3];
        if phase == 0.0 {
            Self::CosinePowers { coefficients: [c0, c1, c2, c3, 0.0, 0.0] }
        } else {
            Self::ShiftedCosinePowers { coefficients: [c0, c1, c2, c3], phase }
        }
    }
}

fn wrapped(angle: Dual) -> Dual {
    angle - TAU * (angle.value / TAU).round()
}

pub const DIHEDRAL_FORMS: &[Recipe<DihedralForm>] = &[
    recipe!("cosine" ["cos"] (k: ENERGY, phase: ANGLE, multiplicity: NUMBER) => {
        require((multiplicity - multiplicity.round()).abs() < 1e-6, "`multiplicity` must be a whole number")?;
        DihedralForm::Periodic { k, multiplicity: multiplicity.round() as i32, phase }
    }),
    recipe!("harmonic" ["harm"] (k: ENERGY, angle: ANGLE) => DihedralForm::Harmonic { k, angle }),
    recipe!("harmonic-cosine" ["hcos"] (k: ENERGY, angle: ANGLE) => DihedralForm::CosinePowers {
        coefficients: [0.5 * k * angle.cos().powi(2), -k * angle.cos(), 0.5 * k, 0.0, 0.0, 0.0],
    }),
    recipe!("triple-cosine" ["cos3"] (a1: ENERGY, a2: ENERGY, a3: ENERGY)
        => DihedralForm::opls([0.0, a1, a2, a3], 0.0)),
    recipe!("ryckaert-bellemans" ["ryck"] (k: ENERGY)
        => DihedralForm::CosinePowers { coefficients: RYCKAERT_BELLEMANS.map(|c| k * c) }),
    recipe!("fluorinated" ["rbf"] (k: ENERGY) => DihedralForm::Fluorinated { k }),
    recipe!("opls" ["opls"] (a0: ENERGY, a1: ENERGY, a2: ENERGY, a3: ENERGY, phase: ANGLE)
        => DihedralForm::opls([a0, a1, a2, a3], phase)),
    recipe!("cosine-powers" [] (c0: ENERGY, c1: ENERGY, c2: ENERGY, c3: ENERGY, c4: ENERGY, c5: ENERGY)
        => DihedralForm::CosinePowers { coefficients: [c0, c1, c2, c3, c4, c5] }),
    recipe!("restricted" [] (k: ENERGY, angle: ANGLE) => DihedralForm::Restricted { k, angle }),
];
