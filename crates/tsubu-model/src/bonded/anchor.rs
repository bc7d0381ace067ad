//! Tethers and position restraints.

use super::{BondForm, spring};
use crate::recipe::{LENGTH, Recipe, STIFFNESS, energy_length, recipe};
use crate::{Dual, Vec3};

/// A restraint of one atom to its reference position, from which it is displaced by d.
#[derive(Clone, Debug, PartialEq)]
pub enum AnchorForm {
    /// ½ Σ k d² over the axes.
    Harmonic { k: Vec3 },
    /// ½ k (|d| − radius)² beyond the radius, with d taken over `axes` only. A negative radius keeps the atom out.
    FlatBottomed { k: f64, radius: f64, axes: [bool; 3] },
    /// A bond to the reference position, of length |d|.
    Tether(BondForm),
}

impl AnchorForm {
    pub fn energy(&self, d: [Dual; 3]) -> Dual {
        match *self {
            Self::Harmonic { k } => spring(k[0], d[0]) + spring(k[1], d[1]) + spring(k[2], d[2]),
            Self::FlatBottomed { k, radius, axes } => {
                let excess = length(d, axes) - radius.abs();
                if (excess.value > 0.0) == (radius >= 0.0) { spring(k, excess) } else { Dual::ZERO }
            }
            Self::Tether(ref bond) => bond.energy(length(d, [true; 3])),
        }
    }

    pub fn energy_and_force(&self, d: Vec3) -> (f64, Vec3) {
        let along = |axis| self.energy([0, 1, 2].map(|k| Dual { value: d[k], slope: f64::from(k == axis) }));
        let energies = [0, 1, 2].map(along);
        (energies[0].value, Vec3(energies.map(|energy| -energy.slope)))
    }
}

/// At the reference position itself there is no direction, and so no force.
fn length(d: [Dual; 3], axes: [bool; 3]) -> Dual {
    let squared = (0..3).filter(|&k| axes[k]).fold(Dual::ZERO, |sum, k| sum + d[k] * d[k]);
    if squared.value > 0.0 { squared.sqrt() } else { Dual::ZERO }
}

pub const ANCHOR_FORMS: &[Recipe<AnchorForm>] = &[
    recipe!("harmonic" ["harm"] (k: STIFFNESS) => AnchorForm::Harmonic { k: Vec3::splat(k) }),
    recipe!("restrained" ["rhrm"] (k: STIFFNESS, width: LENGTH)
        => AnchorForm::Tether(BondForm::Restrained { k, length: 0.0, width })),
    recipe!("quartic" ["quar"] (k: STIFFNESS, k3: energy_length(-3), k4: energy_length(-4))
        => AnchorForm::Tether(BondForm::quartic(0.0, [k, k3, k4]))),
];
