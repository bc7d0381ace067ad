//! The short-range Coulomb term on vectors.
//!
//! Of erfc(α r)/r = 1/r − erf(α r)/r only the second part is fitted. It is smooth in r² down to zero, so a low degree is
//! enough, and it is just what an excluded pair needs. With a compact cloud that part is a polynomial to begin with.

use tsubu_model::Dual;
use tsubu_model::settings::Coulomb;
use tsubu_simd::polynomial::{Loaded, Piecewise};
use tsubu_simd::{Precision, Real, Simd, Vector, array_of};

use super::distance::Distance;
use super::law::{PairLaw, Screening};
use crate::math::horner;
use crate::splitting::{Splitting, TERMS};

/// The forms that have a loop of their own, and `ANY` for the loop that takes all.
pub(super) mod form {
    pub const NONE: u8 = 0;
    pub const REACTION_FIELD: u8 = 1;
    /// With the polynomial's coefficients in registers.
    pub const EWALD: u8 = 2;
    pub const COMPACT: u8 = 3;
    pub const ANY: u8 = 4;
}

pub(super) struct CoulombKernel<R: Real> {
    pub form: u8,
    law: Coulomb,
    screening: Screening,
    cutoff: f64,
    /// erf(α r)/r and its force over r, as functions of r².
    energy: Piecewise<R>,
    force: Piecewise<R>,
    /// The same for a compact cloud.
    compact_energy: [f64; TERMS + 1],
    compact_force: [f64; TERMS],
}

impl<R: Real> CoulombKernel<R> {
    pub fn new(law: &PairLaw, simd: Simd) -> Self {
        let (screening, cutoff) = (law.screening, law.settings.coulomb_cutoff);
        let (gaussian, compact) = match screening.cloud {
            Some(Splitting::Compact(cloud)) => (None, Some(cloud)),
            gaussian => (gaussian, None),
        };
        let long_range = |x: f64| gaussian.map_or(Dual::ZERO, |cloud| cloud.long_range(Dual::variable(x.sqrt())));
        // Errors are measured against the bare Coulomb force, as it is at the length of a bond for closer pairs.
        let bare = |r_squared: f64| r_squared.max(0.02 * cutoff * cutoff).powf(-1.5);
        let tolerance = if R::PRECISION == Precision::Mixed { 2e-5 } else { 1e-10 };
        let force = Piecewise::fit(simd, |x| -long_range(x).slope / x.sqrt(), cutoff * cutoff, bare, tolerance);
        // The energy is the force's integral, so one more degree matches it.
        let energy = force.one_degree_finer(simd, |x| long_range(x).value);
        let form = match law.settings.coulomb {
            Coulomb::None => form::NONE,
            Coulomb::Truncated | Coulomb::ReactionField { .. } if gaussian.is_none() => form::REACTION_FIELD,
            Coulomb::Ewald(_) if compact.is_some() => form::COMPACT,
            Coulomb::Ewald(_) if force.fits_registers() || force.pieces() == 1 => form::EWALD,
            _ => form::ANY,
        };
        let (compact_energy, compact_force) =
            compact.map(|cloud| (cloud.potential(), cloud.force())).unwrap_or_default();
        Self { form, law: law.settings.coulomb, screening, cutoff, energy, force, compact_energy, compact_force }
    }

    fn is_damped(&self) -> bool {
        matches!(self.screening.cloud, Some(Splitting::Gaussian(_)))
    }

    pub fn describe(&self) -> Option<String> {
        let (pieces, degree, error) = (self.force.pieces(), self.force.degree(), self.force.error());
        self.is_damped().then(|| {
            format!("Ewald term in {pieces} pieces of degree {degree}, within {error:.1e} of the bare Coulomb force")
        })
    }

    #[inline(always)]
    pub fn load<V: Vector<Real = R>, const FORM: u8>(&self) -> LoadedCoulomb<'_, V, FORM> {
        let Screening { k, slope, offset, shift, .. } = self.screening;
        LoadedCoulomb {
            acts: FORM != form::NONE && (FORM != form::ANY || self.law != Coulomb::None),
            damped: FORM == form::EWALD || (FORM == form::ANY && self.is_damped()),
            compact: FORM == form::COMPACT || (FORM == form::ANY && self.form == form::COMPACT),
            compact_energy: array_of(
                #[inline(always)]
                |power| V::new(self.compact_energy[power]),
            ),
            compact_force: array_of(
                #[inline(always)]
                |power| V::new(self.compact_force[power]),
            ),
            dielectric_length: match self.law {
                Coulomb::DistanceDependent { length } if FORM == form::ANY => Some(V::new(length)),
                _ => None,
            },
            energy: self.energy.load(),
            force: self.force.load(),
            cutoff_squared: V::new(self.cutoff * self.cutoff),
            twice_k: V::new(2.0 * k),
            slope: V::new(slope),
            offset: V::new(offset),
            shift: V::new(shift),
        }
    }
}

pub(super) struct LoadedCoulomb<'a, V, const FORM: u8> {
    pub acts: bool,
    damped: bool,
    compact: bool,
    compact_energy: [V; TERMS + 1],
    compact_force: [V; TERMS],
    dielectric_length: Option<V>,
    energy: Loaded<'a, V>,
    force: Loaded<'a, V>,
    pub cutoff_squared: V,
    twice_k: V,
    slope: V,
    offset: V,
    shift: V,
}

impl<V: Vector, const FORM: u8> LoadedCoulomb<'_, V, FORM> {
    /// The force over r between unit charges.
    #[inline(always)]
    pub fn force(&self, r: &Distance<V>) -> V {
        if let Some(length) = self.dielectric_length {
            return (length + length) * r.inverse_squared * r.inverse_squared;
        }
        let shared = match FORM {
            form::EWALD => self.force.resident(r.squared),
            form::REACTION_FIELD => self.twice_k,
            _ if self.compact => horner(self.compact_force, r.squared),
            _ if self.damped => self.slope.mul_add(r.inverse, self.twice_k) + self.force.at(r.squared),
            _ => self.slope.mul_add(r.inverse, self.twice_k),
        };
        r.inverse.mul_sub(r.inverse_squared, shared)
    }

    /// Two thirds of the force with a compact cloud, for [`Distance::from_estimate`].
    #[inline(always)]
    pub fn two_thirds_of_force(&self, r: &Distance<V>) -> V {
        let mut cloud = self.compact_force;
        for coefficient in &mut cloud {
            *coefficient = *coefficient * V::new(2.0 / 3.0);
        }
        let [cube, correction] = r.cube_factors;
        cube.mul_sub(correction, horner(cloud, r.squared))
    }

    #[inline(always)]
    pub fn energy(&self, r: &Distance<V>) -> V {
        if self.compact {
            return r.inverse - horner(self.compact_energy, r.squared);
        }
        if let Some(length) = self.dielectric_length {
            return length * r.inverse_squared;
        }
        let own = r.inverse - r.if_interacting(self.shift);
        if FORM == form::EWALD {
            return own - self.energy.finer(r.squared);
        }
        let growth = self.slope.mul_add(r.inverse, self.twice_k * V::new(0.5)).mul_sub(r.squared, self.offset);
        if self.damped { own + growth - self.energy.at(r.squared) } else { own + growth }
    }
}
