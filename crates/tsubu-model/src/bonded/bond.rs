//! Energies of the distance between two listed atoms.

use std::sync::Arc;

use super::{capped_spring, spring};
use crate::Dual;
use crate::pair::{PAIR_FORMS, PairPotential};
use crate::recipe::{ENERGY, LENGTH, Made, PER_LENGTH, Recipe, STIFFNESS, energy_length, positive, recipe};
use crate::table::Table;
use crate::units::ANGSTROM;

#[derive(Clone, Debug, PartialEq)]
pub enum BondForm {
    /// ½ k (r − length)².
    Harmonic {
        k: f64,
        length: f64,
    },
    /// ¼ k (r² − length²)².
    Gromos {
        k: f64,
        length: f64,
    },
    /// depth (1 − exp(−steepness (r − length)))².
    Morse {
        depth: f64,
        steepness: f64,
        length: f64,
    },
    /// Zero from `low` to `high`, harmonic outside, and linear beyond `linear_from`.
    FlatBottomed {
        k: f64,
        low: f64,
        high: f64,
        linear_from: f64,
    },
    /// Σ coefficients[n] (r − length)ⁿ: cubic, quartic and MM3 bonds, and anharmonic shell springs.
    Polynomial {
        length: f64,
        coefficients: [f64; 5],
    },
    /// ½ k (r − length)² within `width` of the length, and linear beyond.
    Restrained {
        k: f64,
        length: f64,
        width: f64,
    },
    /// −½ k reach² ln(1 − ((r − shift) / reach)²), which is infinite from `reach` on.
    Fene {
        k: f64,
        reach: f64,
        shift: f64,
    },
    /// A pair potential with no cutoff.
    Pair(PairPotential),
    Table(Arc<Table>),
}

impl BondForm {
    /// GROMACS's k (r − length)² (1 + cubic (r − length)).
    pub fn cubic(length: f64, k: f64, cubic: f64) -> Self {
        Self::Polynomial { length, coefficients: [0.0, 0.0, k, k * cubic, 0.0] }
    }

    /// Σ kₙ (r − length)ⁿ / n, for n from 2 to 4.
    pub fn quartic(length: f64, [k2, k3, k4]: [f64; 3]) -> Self {
        Self::Polynomial { length, coefficients: [0.0, 0.0, k2 / 2.0, k3 / 3.0, k4 / 4.0] }
    }

    pub fn energy(&self, r: Dual) -> Dual {
        match *self {
            Self::Harmonic { k, length } => spring(k, r - length),
            Self::Gromos { k, length } => spring(0.5 * k, r * r - length * length),
            Self::Morse { depth, steepness, length } => depth * (1.0 - (steepness * (length - r)).exp()).powi(2),
            Self::FlatBottomed { k, low, .. } if r.value < low => spring(k, r - low),
            Self::FlatBottomed { high, .. } if r.value <= high => Dual::ZERO,
            Self::FlatBottomed { k, high, linear_from, .. } => {
                capped_spring(k, r - high, (linear_from - high).max(0.0))
            }
            Self::Polynomial { length, ref coefficients } => (r - length).polynomial(coefficients),
            Self::Restrained { k, length, width } => capped_spring(k, r - length, width),
            Self::Fene { k, reach, shift } => match 1.0 - ((r - shift) / reach).powi(2) {
                slack if slack.value > 0.0 => -0.5 * k * reach * reach * slack.ln(),
                _ => r.chain(f64::INFINITY, f64::INFINITY),
            },
            Self::Pair(ref potential) => potential.energy(r),
            Self::Table(ref table) => table.at(r),
        }
    }
}

fn pair(name: &str, values: &[f64]) -> Made<BondForm> {
    let recipe = Recipe::find(PAIR_FORMS, name).ok_or_else(|| format!("there is no pair form `{name}`"))?;
    (recipe.make)(values, f64::INFINITY).map(BondForm::Pair)
}

/// Allinger, Yuh and Lii's anharmonicity.
const MM3_CUBIC: f64 = 2.55 / ANGSTROM;

/// The key with a dash is that of the same form when it excludes nothing.
pub const BOND_FORMS: &[Recipe<BondForm>] = &[
    recipe!("harmonic" ["harm", "-hrm"] (k: STIFFNESS, length: LENGTH) => BondForm::Harmonic { k, length }),
    recipe!("morse" ["mors", "-mrs"] (depth: ENERGY, length: LENGTH, steepness: PER_LENGTH)
        => pair("morse", &[depth, length, steepness])?),
    recipe!("12-6" ["12-6", "-126"] (a: energy_length(12), b: energy_length(6)) => pair("12-6", &[a, b])?),
    recipe!("lennard-jones" ["lj", "-lj"] (epsilon: ENERGY, sigma: LENGTH) => pair("lj", &[epsilon, sigma])?),
    recipe!("restrained" ["rhrm", "-rhm"] (k: STIFFNESS, length: LENGTH, width: LENGTH)
        => BondForm::Restrained { k, length, width }),
    recipe!("quartic" ["quar", "-qur"] (k: STIFFNESS, length: LENGTH, k3: energy_length(-3), k4: energy_length(-4))
        => BondForm::quartic(length, [k, k3, k4])),
    recipe!("buckingham" ["buck", "-bck"] (a: ENERGY, rho: LENGTH, c: energy_length(6)) => pair("buck", &[a, rho, c])?),
    recipe!("fene" ["fene", "-fne"] (k: STIFFNESS, reach: LENGTH, shift: LENGTH)
        => BondForm::Fene { k, reach: positive("reach", reach)?, shift }),
    recipe!("mm3" ["mmst", "-mst"] (k: STIFFNESS, length: LENGTH) => BondForm::Polynomial {
        length,
        coefficients: [0.0, 0.0, k, -k * MM3_CUBIC, k * 7.0 / 12.0 * MM3_CUBIC * MM3_CUBIC],
    }),
    recipe!("cubic" [] (k: STIFFNESS, length: LENGTH, cubic: PER_LENGTH) => BondForm::cubic(length, k, cubic)),
    recipe!("gromos" [] (k: energy_length(-4), length: LENGTH) => BondForm::Gromos { k, length }),
];
