//! How an Ewald sum divides 1/r between the pairs and the waves.
//!
//! Each charge is wrapped in a cloud of the opposite sign. The pairs take what is left of its field, and the waves take the
//! field of the clouds.

use std::array::from_fn;
use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use tsubu_model::Dual;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Splitting {
    /// Ewald's own, with the α of erfc(α r)/r.
    Gaussian(f64),
    Compact(Cloud),
}

impl Splitting {
    /// The potential of a unit cloud, which is smooth in r².
    pub fn long_range(&self, r: Dual) -> Dual {
        match *self {
            Self::Gaussian(alpha) if (r.value * alpha).powi(2) < 1e-3 => {
                let x = (r * alpha).powi(2);
                (1.0 - x / 3.0 + x.powi(2) / 10.0 - x.powi(3) / 42.0 + x.powi(4) / 216.0) * alpha * FRAC_2_SQRT_PI
            }
            Self::Gaussian(alpha) => (r * alpha).erf() / r,
            Self::Compact(cloud) if r.value < cloud.radius => {
                cloud.potential().iter().rev().fold(Dual::ZERO, |sum, &coefficient| sum * r * r + coefficient)
            }
            Self::Compact(_) => 1.0 / r,
        }
    }

    /// The potential of a wrapped unit charge where the pairs end: at the cutoff, or at a compact cloud's radius.
    pub fn left_at_the_end(&self, cutoff: f64) -> f64 {
        if let Self::Gaussian(alpha) = self { libm::erfc(alpha * cutoff) / cutoff } else { 0.0 }
    }

    /// The potential of a wrapped unit charge, integrated over all space: 2π ⟨r²⟩ / 3 of its cloud.
    pub fn short_range_integral(&self) -> f64 {
        match *self {
            Self::Gaussian(alpha) => PI / (alpha * alpha),
            Self::Compact(Cloud { radius, shares }) => {
                let mean_square: f64 = (0..TERMS).map(|m| shares[m] * power(m) / (power(m) + 2.0)).sum();
                2.0 * PI / 3.0 * mean_square * radius * radius
            }
        }
    }
}

/// The terms of a compact cloud's density. More of them hardly lower the error.
pub const TERMS: usize = 5;

/// A cloud that ends at its radius R, with a density that is a polynomial in r² within it.
///
/// Beyond R the pairs have no force at all, and within it they need no table. Shaped for its mesh, such a cloud is as
/// accurate as a Gaussian whose cutoff is a third longer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cloud {
    pub radius: f64,
    /// The charge within r is the sum of `shares[m]` (r/R)^(2m+3), so they add up to one.
    pub shares: [f64; TERMS],
}

fn power(term: usize) -> f64 {
    (2 * term + 3) as f64
}

impl Cloud {
    /// The force over r within the cloud, as a polynomial in r² with the constant first.
    pub fn force(&self) -> [f64; TERMS] {
        from_fn(|m| self.shares[m] / self.radius.powf(power(m)))
    }

    /// The same for the potential, which meets 1/r at the radius.
    pub fn potential(&self) -> [f64; TERMS + 1] {
        let force = self.force();
        let centre = 1.0 + (0..TERMS).map(|m| self.shares[m] / (power(m) - 1.0)).sum::<f64>();
        from_fn(|m| if m == 0 { centre / self.radius } else { -force[m - 1] / (2 * m) as f64 })
    }

    /// The density's Fourier transform at x = k R, and x times its slope.
    pub fn transform(&self, x: f64) -> [f64; 2] {
        let (terms, surface) = (Self::term_transforms(x), if x > 0.0 { x.sin() / x } else { 1.0 });
        let sum = |term: &dyn Fn(usize) -> f64| (0..TERMS).map(|m| self.shares[m] * term(m)).sum();
        [sum(&|m| terms[m]), sum(&|m| power(m) * (surface - terms[m]))]
    }

    /// The transform of each term: (2m + 3) ∫ u^(2m+2) sinc(x u) du from 0 to 1.
    pub fn term_transforms(x: f64) -> [f64; TERMS] {
        // Integration by parts gives a recurrence that is stable once x has passed the powers.
        if x > 8.0 {
            let ((sin, cos), mut moment) = (x.sin_cos(), 0.0);
            return from_fn(|m| {
                let p = power(m) - 2.0;
                moment = (p * (sin - (p - 1.0) * moment) / x - cos) / x;
                power(m) * moment / x
            });
        }
        let (mut sums, mut term) = ([0.0; TERMS], 1.0);
        for n in (0..48).step_by(2).map(f64::from) {
            (0..TERMS).for_each(|m| sums[m] += term * power(m) / (power(m) + n));
            term *= -x * x / ((n + 2.0) * (n + 3.0));
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::integrate;

    const CLOUD: Cloud = Cloud { radius: 0.7, shares: [9.0, -25.0, 31.0, -18.0, 4.0] };

    #[test]
    fn a_uniform_ball_has_its_textbook_potential() {
        let ball = Splitting::Compact(Cloud { radius: 2.0, shares: [1.0, 0.0, 0.0, 0.0, 0.0] });
        for r in [0.0, 0.5, 1.99] {
            assert!((ball.long_range(Dual::constant(r)).value - (12.0 - r * r) / 16.0).abs() < 1e-15);
        }
    }

    #[test]
    fn the_transform_is_that_of_the_potential() {
        for splitting in [Splitting::Compact(CLOUD), Splitting::Gaussian(9.0)] {
            let short_range = |r: f64| 1.0 - r * splitting.long_range(Dual::constant(r)).value;
            let whole = integrate(|r| 4.0 * PI * r * short_range(r), 0.0, CLOUD.radius);
            assert!((whole - splitting.short_range_integral()).abs() < 1e-9, "{splitting:?}");
        }
        let short_range = |r: f64| 1.0 - r * Splitting::Compact(CLOUD).long_range(Dual::constant(r)).value;
        for x in [0.3, 4.0, 7.99, 8.01, 15.0, 40.0] {
            let (k, [value, slope]) = (x / CLOUD.radius, CLOUD.transform(x));
            let left_to_pairs = k * integrate(|r| (k * r).sin() * short_range(r), 0.0, CLOUD.radius);
            assert!((value + left_to_pairs - 1.0).abs() < 1e-7, "at {x}");
            let [up, down] = [1e-5, -1e-5].map(|step| CLOUD.transform(x + step)[0]);
            assert!((slope - x * (up - down) / 2e-5).abs() < 1e-6, "at {x}");
        }
    }
}
