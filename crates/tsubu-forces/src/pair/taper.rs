//! A switch as one factor on the whole Lennard-Jones force.
//!
//! A switch treats repulsion and dispersion a little differently. But where it acts, the repulsion is mostly so weak that
//! the dispersion's factor serves for both. That factor is a short polynomial in r², so the force needs no root.

use tsubu_model::Dual;
use tsubu_model::pair::PairPotential;
use tsubu_simd::polynomial::{evaluate, interpolate};

use super::law::PairLaw;

pub const TERMS: usize = 4;
/// The largest error, over the strongest attraction of the same two atoms.
const TOLERANCE: f64 = 5e-5;

/// The factor is 1 + t p(t), where t is how far r² is beyond the start of the switch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Taper {
    /// Those of p, the constant first.
    pub coefficients: [f64; TERMS],
    pub error: f64,
}

impl Taper {
    /// None unless it is accurate enough for every pair of types.
    pub fn fit(law: &PairLaw, from: f64) -> Option<Self> {
        let width = law.settings.vdw_cutoff.powi(2) - from * from;
        let slopes = |potential: &PairPotential, t: f64| {
            let r = Dual::variable((from * from + t).sqrt());
            [law.vdw_inside(potential, r).slope, potential.energy(r).slope]
        };
        let p = |t: f64| {
            let [switched, plain] = slopes(&PairPotential::LennardJones { c6: 1.0, c12: 0.0 }, t);
            (switched / plain - 1.0) / t
        };
        let coefficients: [f64; TERMS] = interpolate(p, [0.0, width], TERMS, 0.0).try_into().ok()?;

        let mut error = 0.0f64;
        for potential in law.potentials.iter().filter(|&potential| *potential != PairPotential::NONE) {
            let PairPotential::LennardJones { c6, c12 } = *potential else { return None };
            let inflection = (26.0 / 7.0 * c12 / c6).powf(1.0 / 6.0);
            let strongest = potential.energy(Dual::variable(inflection)).slope;
            for t in (1..=16).map(|k| width * f64::from(k) / 16.0) {
                let [switched, plain] = slopes(potential, t);
                let miss = (plain * (1.0 + t * evaluate(&coefficients, t)) - switched).abs() / strongest;
                error = error.max(Some(miss).filter(|miss| (0.0..=TOLERANCE).contains(miss))?);
            }
        }
        Some(Self { coefficients, error })
    }
}
