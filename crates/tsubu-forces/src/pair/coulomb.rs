//! The short-range Coulomb term on vectors.
//!
//! Of erfc(α r)/r = 1/r − erf(α r)/r only the second part is fitted. It is smooth in r² down to zero, so a low degree is
//! enough, and it is just what an excluded pair needs.

use tsubu_model::Dual;
use tsubu_model::settings::Coulomb;
use tsubu_simd::polynomial::{Loaded, Piecewise};
use tsubu_simd::{Precision, Real, Simd, Vector};

use super::kernel::Distance;
use super::law::{PairLaw, Screening};

/// The forms that have a loop of their own, and `ANY` for the loop that takes all.
pub(super) mod form {
    pub const NONE: u8 = 0;
    pub const REACTION_FIELD: u8 = 1;
    /// With the polynomial's coefficients in registers.
    pub const EWALD: u8 = 2;
    pub const ANY: u8 = 3;
}

pub(super) struct CoulombKernel<R: Real> {
    pub form: u8,
    law: Coulomb,
    screening: Screening,
    cutoff: f64,
    /// erf(α r)/r and its force over r, as functions of r².
    energy: Piecewise<R>,
    force: Piecewise<R>,
}

impl<R: Real> CoulombKernel<R> {
    pub fn new(law: &PairLaw, simd: Simd) -> Self {
        let (screening, cutoff) = (law.screening, law.settings.coulomb_cutoff);
        let long_range = |r_squared: f64| screening.long_range(Dual::variable(r_squared.sqrt()));
        // Errors are measured against the bare Coulomb force, as it is at the length of a bond for closer pairs.
        let bare = |r_squared: f64| r_squared.max(0.02 * cutoff * cutoff).powf(-1.5);
        let tolerance = if R::PRECISION == Precision::Mixed { 2e-5 } else { 1e-10 };
        let force = Piecewise::fit(simd, |x| -long_range(x).slope / x.sqrt(), cutoff * cutoff, bare, tolerance);
        // The energy is the force's integral, so one more degree matches it.
        let energy = force.one_degree_finer(simd, |x| long_range(x).value);
        let form = match law.settings.coulomb {
            Coulomb::None => form::NONE,
            Coulomb::Truncated | Coulomb::ReactionField { .. } if screening.alpha == 0.0 => form::REACTION_FIELD,
            Coulomb::Ewald(_) if force.fits_registers() || force.pieces() == 1 => form::EWALD,
            _ => form::ANY,
        };
        Self { form, law: law.settings.coulomb, screening, cutoff, energy, force }
    }

    pub fn describe(&self) -> Option<String> {
        let (pieces, degree, error) = (self.force.pieces(), self.force.degree(), self.force.error());
        (self.screening.alpha > 0.0).then(|| {
            format!("Ewald term in {pieces} pieces of degree {degree}, within {error:.1e} of the bare Coulomb force")
        })
    }

    #[inline(always)]
    pub fn load<V: Vector<Real = R>, const FORM: u8>(&self) -> LoadedCoulomb<'_, V, FORM> {
        let Screening { alpha, k, slope, offset, shift } = self.screening;
        LoadedCoulomb {
            acts: FORM != form::NONE && (FORM != form::ANY || self.law != Coulomb::None),
            damped: FORM == form::EWALD || (FORM == form::ANY && alpha > 0.0),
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
            _ if self.damped => self.slope.mul_add(r.inverse, self.twice_k) + self.force.at(r.squared),
            _ => self.slope.mul_add(r.inverse, self.twice_k),
        };
        r.inverse.mul_sub(r.inverse_squared, shared)
    }

    #[inline(always)]
    pub fn energy(&self, r: &Distance<V>) -> V {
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
