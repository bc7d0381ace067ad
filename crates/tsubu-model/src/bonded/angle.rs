//! Energies of the angle θ at an atom, and of the legs r₁ and r₂ from it to the first and the last atom.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::spring;
use crate::Dual;
use crate::recipe::{
    ANGLE, ENERGY, LENGTH, NUMBER, PER_LENGTH, Recipe, STIFFNESS, energy_length, positive, recipe, require,
};
use crate::table::Table;
use crate::units::ANGSTROM;

#[derive(Clone, Debug, PartialEq)]
pub enum AngleForm {
    /// ½ k (θ − angle)².
    Harmonic {
        k: f64,
        angle: f64,
    },
    /// ½ k (cos θ − cos angle)².
    HarmonicCosine {
        k: f64,
        angle: f64,
    },
    /// ½ k (cos θ − cos angle)² / sin² θ.
    Restricted {
        k: f64,
        angle: f64,
    },
    /// Σ coefficients[n] (θ − angle)ⁿ: quartic and MM3 angles.
    Polynomial {
        angle: f64,
        coefficients: [f64; 7],
    },
    /// k (1 + cos(multiplicity θ − phase)).
    Cosine {
        k: f64,
        multiplicity: f64,
        phase: f64,
    },
    Table(Arc<Table>),
    /// ½ k (θ − angle)² exp(−(r₁⁸ + r₂⁸) / range⁸).
    Truncated {
        k: f64,
        angle: f64,
        range: f64,
    },
    /// ½ k (θ − angle)² exp(−r₁ / ranges₁ − r₂ / ranges₂).
    Screened {
        k: f64,
        angle: f64,
        ranges: [f64; 2],
    },
    /// k ((angle − π)² − (θ − π)²)² / (8 (angle − π)²), screened like [`Self::Screened`].
    ScreenedVessal {
        k: f64,
        angle: f64,
        ranges: [f64; 2],
    },
    /// k (θ − angle)² (θᵃ (θ + angle − 2π)² + ½ a πᵃ⁻¹ (angle − π)³), truncated like [`Self::Truncated`].
    TruncatedVessal {
        k: f64,
        angle: f64,
        a: f64,
        range: f64,
    },
    /// k (θ − angle) d₁ d₂, with d = r − lengths.
    Mm3StretchBend {
        k: f64,
        angle: f64,
        lengths: [f64; 2],
    },
    /// stretch d₁ d₂ + (θ − angle) (bend₁ d₁ + bend₂ d₂). With no `bend` it is GROMACS's cross bond-bond term.
    Cross {
        stretch: f64,
        bend: [f64; 2],
        angle: f64,
        lengths: [f64; 2],
    },
    /// GROMACS's cross bond-angle term, k (r₁₃ − span) (d₁ + d₂), where r₁₃ is the distance between the ends.
    CrossBondAngle {
        k: f64,
        lengths: [f64; 2],
        span: f64,
    },
    /// ½ k |vertex − weight first − (1 − weight) last|².
    Linear {
        k: f64,
        weight: f64,
    },
    /// 2 k sin²(θ − angle) √(K₁ K₂), with K = 1 / (1 + exp(steepness (r − length))).
    Kky {
        k: f64,
        angle: f64,
        steepness: f64,
        length: f64,
    },
    /// DREIDING's depth cos⁴θ (5 (length / r₁₃)¹² − 6 (length / r₁₃)¹⁰), with hydrogen at the vertex. It is zero unless
    /// r₁₃ is inside the cutoff and one leg is short enough to be a chemical bond.
    HydrogenBond {
        depth: f64,
        length: f64,
        cutoff: f64,
    },
}

pub const LONGEST_DONOR_BOND: f64 = 1.5 * ANGSTROM;

impl AngleForm {
    /// GROMACS's quartic angle, Σ c[n] (θ − angle)ⁿ.
    pub fn quartic(angle: f64, [c0, c1, c2, c3, c4]: [f64; 5]) -> Self {
        Self::Polynomial { angle, coefficients: [c0, c1, c2, c3, c4, 0.0, 0.0] }
    }

    /// k (r₁ − lengths₁) (r₂ − lengths₂).
    pub fn cross_bond_bond(k: f64, lengths: [f64; 2]) -> Self {
        Self::Cross { stretch: k, bend: [0.0; 2], angle: 0.0, lengths }
    }

    /// Whether [`Self::energy`] has derivatives with respect to the legs.
    pub fn depends_on_legs(&self) -> bool {
        use AngleForm::*;
        !matches!(
            self,
            Harmonic { .. } | HarmonicCosine { .. } | Restricted { .. } | Polynomial { .. } | Cosine { .. } | Table(_)
        )
    }

    /// Whether [`Self::energy`] is a bounded function of the angle times one of each leg.
    pub fn is_product(&self) -> bool {
        use AngleForm::*;
        match self {
            Restricted { .. } => false,
            Truncated { .. } | Screened { .. } | ScreenedVessal { .. } | TruncatedVessal { .. } | Kky { .. } => true,
            _ => !self.depends_on_legs(),
        }
    }

    pub fn energy(&self, theta: Dual, legs: [Dual; 2]) -> Dual {
        let [r1, r2] = legs;
        let truncation = |range: f64| (-(r1 / range).powi(8) - (r2 / range).powi(8)).exp();
        let screening = |ranges: [f64; 2]| (-r1 / ranges[0] - r2 / ranges[1]).exp();
        let stretches = |lengths: [f64; 2]| (r1 - lengths[0], r2 - lengths[1]);
        let end_to_end = || (r1 * r1 + r2 * r2 - 2.0 * r1 * r2 * theta.cos()).sqrt();
        match *self {
            Self::Harmonic { k, angle } => spring(k, theta - angle),
            Self::HarmonicCosine { k, angle } => spring(k, theta.cos() - angle.cos()),
            Self::Restricted { k, angle } => spring(k, (theta.cos() - angle.cos()) / theta.sin()),
            Self::Polynomial { angle, ref coefficients } => (theta - angle).polynomial(coefficients),
            Self::Cosine { k, multiplicity, phase } => k * (1.0 + (multiplicity * theta - phase).cos()),
            Self::Table(ref table) => table.at(theta),
            Self::Truncated { k, angle, range } => spring(k, theta - angle) * truncation(range),
            Self::Screened { k, angle, ranges } => spring(k, theta - angle) * screening(ranges),
            Self::ScreenedVessal { k, angle, ranges } => {
                spring(k, ((angle - PI).powi(2) - (theta - PI).powi(2)) / (2.0 * (angle - PI))) * screening(ranges)
            }
            Self::TruncatedVessal { k, angle, a, range } => {
                let offset = 0.5 * a * PI.powf(a - 1.0) * (angle - PI).powi(3);
                let shape = theta.powf(a) * (theta + angle - TAU).powi(2) + offset;
                k * (theta - angle).powi(2) * shape * truncation(range)
            }
            Self::Mm3StretchBend { k, angle, lengths } => {
                let (d1, d2) = stretches(lengths);
                k * (theta - angle) * d1 * d2
            }
            Self::Cross { stretch, bend, angle, lengths } => {
                let (d1, d2) = stretches(lengths);
                stretch * d1 * d2 + (theta - angle) * (bend[0] * d1 + bend[1] * d2)
            }
            Self::CrossBondAngle { k, lengths, span } => {
                let (d1, d2) = stretches(lengths);
                k * (end_to_end() - span) * (d1 + d2)
            }
            Self::Linear { k, weight } => {
                let (a, b) = (weight * r1, (1.0 - weight) * r2);
                0.5 * k * (a * a + b * b + 2.0 * a * b * theta.cos())
            }
            Self::Kky { k, angle, steepness, length } => {
                let fade = |r: Dual| (1.0 + (steepness * (r - length)).exp()).powf(-0.5);
                2.0 * k * (theta - angle).sin().powi(2) * fade(r1) * fade(r2)
            }
            Self::HydrogenBond { depth, length, cutoff } => match end_to_end() {
                span if span.value < cutoff && r1.value.min(r2.value) < LONGEST_DONOR_BOND => {
                    depth * theta.cos().powi(4) * (5.0 * (length / span).powi(12) - 6.0 * (length / span).powi(10))
                }
                _ => Dual::ZERO,
            },
        }
    }
}

/// The key with a dash is that of the same form when it excludes nothing. Three-body terms use these forms too.
pub const ANGLE_FORMS: &[Recipe<AngleForm>] = &[
    recipe!("harmonic" ["harm", "-hrm"] (k: ENERGY, angle: ANGLE) => AngleForm::Harmonic { k, angle }),
    recipe!("quartic" ["quar", "-qur"] (k: ENERGY, angle: ANGLE, k3: ENERGY, k4: ENERGY)
        => AngleForm::quartic(angle, [0.0, 0.0, k / 2.0, k3 / 3.0, k4 / 4.0])),
    recipe!("truncated-harmonic" ["thrm", "-thm"] (k: ENERGY, angle: ANGLE, rho: LENGTH)
        => AngleForm::Truncated { k, angle, range: positive("rho", rho)? }),
    recipe!("screened-harmonic" ["shrm", "-shm"] (k: ENERGY, angle: ANGLE, rho1: LENGTH, rho2: LENGTH)
        => AngleForm::Screened { k, angle, ranges: [positive("rho1", rho1)?, positive("rho2", rho2)?] }),
    recipe!("screened-vessal" ["bvs1", "-bv1"] (k: ENERGY, angle: ANGLE, rho1: LENGTH, rho2: LENGTH) => {
        require((angle - PI).abs() > 1e-9, "the form is not defined for an angle of 180 degrees")?;
        AngleForm::ScreenedVessal { k, angle, ranges: [positive("rho1", rho1)?, positive("rho2", rho2)?] }
    }),
    recipe!("truncated-vessal" ["bvs2", "-bv2"] (k: ENERGY, angle: ANGLE, a: NUMBER, rho: LENGTH)
        => AngleForm::TruncatedVessal { k, angle, a, range: positive("rho", rho)? }),
    recipe!("harmonic-cosine" ["hcos", "-hcs"] (k: ENERGY, angle: ANGLE) => AngleForm::HarmonicCosine { k, angle }),
    recipe!("cosine" ["cos", "-cos"] (k: ENERGY, phase: ANGLE, multiplicity: NUMBER)
        => AngleForm::Cosine { k, multiplicity, phase }),
    recipe!("mm3-stretch-bend" ["mmsb", "-msb"] (k: STIFFNESS, angle: ANGLE, length1: LENGTH, length2: LENGTH)
        => AngleForm::Mm3StretchBend { k, angle, lengths: [length1, length2] }),
    recipe!("stretch-stretch" ["stst", "-sts"] (k: STIFFNESS, length1: LENGTH, length2: LENGTH)
        => AngleForm::cross_bond_bond(k, [length1, length2])),
    recipe!("stretch-bend" ["stbe", "-stb"] (k: energy_length(-1), angle: ANGLE, length1: LENGTH)
        => AngleForm::Cross { stretch: 0.0, bend: [k, 0.0], angle, lengths: [length1, 0.0] }),
    recipe!("compass" ["cmps", "-cmp"]
        (a: STIFFNESS, b: energy_length(-1), c: energy_length(-1), angle: ANGLE, length1: LENGTH, length2: LENGTH)
        => AngleForm::Cross { stretch: a, bend: [b, c], angle, lengths: [length1, length2] }),
    recipe!("mm3" ["mmbd", "-mbd"] (k: ENERGY, angle: ANGLE) => AngleForm::Polynomial {
        angle,
        coefficients: [0.0, 0.0, 1.0, -1.4e-2, 5.6e-5, -7.0e-7, 2.2e-8].map(|c| k * c),
    }),
    recipe!("kky" ["kky", "-kky"] (k: ENERGY, angle: ANGLE, steepness: PER_LENGTH, length: LENGTH)
        => AngleForm::Kky { k, angle, steepness, length }),
    recipe!("hydrogen-bond" ["hbnd"] (depth: ENERGY, length: LENGTH) cutoff
        => AngleForm::HydrogenBond { depth, length, cutoff }),
    recipe!("restricted" [] (k: ENERGY, angle: ANGLE) => AngleForm::Restricted { k, angle }),
    recipe!("linear" [] (k: STIFFNESS, weight: NUMBER) => AngleForm::Linear { k, weight }),
    recipe!("bond-angle" [] (k: STIFFNESS, length1: LENGTH, length2: LENGTH, span: LENGTH)
        => AngleForm::CrossBondAngle { k, lengths: [length1, length2], span }),
];
