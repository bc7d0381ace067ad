//! Ways to approximate the real-space Ewald force, in single precision.

use std::f64::consts::FRAC_2_SQRT_PI;

use tsubu_forces::pair::Tables;
use tsubu_simd::polynomial::{Piecewise, evaluate, interpolate};
use tsubu_simd::{Isa, Kernel, Simd, Vector};

use crate::fit::least_squares;

/// The force over r between unit charges.
pub fn exact(alpha: f64, r: f64) -> f64 {
    (libm::erfc(alpha * r) / r + FRAC_2_SQRT_PI * alpha * (-(alpha * r).powi(2)).exp()) / (r * r)
}

/// What that lacks of 1/r³, as a function of r². It is smooth down to zero.
fn correction(alpha: f64, r_squared: f64) -> f64 {
    match alpha * alpha * r_squared {
        x @ ..1e-3 => FRAC_2_SQRT_PI * alpha.powi(3) * (2.0 / 3.0 - 0.4 * x + x * x / 7.0),
        _ => r_squared.powf(-1.5) - exact(alpha, r_squared.sqrt()),
    }
}

/// The engine's form: the correction in equal pieces of r². Without a degree, the one that the engine takes.
pub fn in_equal_pieces(simd: Simd, alpha: f64, cutoff: f64, degree: Option<usize>) -> Piecewise<f32> {
    let (end, f) = (cutoff * cutoff, |x: f64| correction(alpha, x));
    let bare = |x: f64| x.max(0.02 * end).powf(-1.5);
    degree.map_or_else(
        || Piecewise::fit(simd, f, end, bare, 2e-5),
        |degree| Piecewise::with_terms(simd, f, end, bare, degree + 1),
    )
}

/// The RIKEN report's form: the root of the force's share of the bare one, in pieces that each span a doubling of (α r)².
pub fn in_doublings(alpha: f64, degree: usize, r: f64) -> f64 {
    let root = |x: f64| (exact(1.0, x.sqrt()) * x.powf(1.5)).sqrt();
    let start = (alpha * r).powi(2).log2().floor().exp2();
    let along = (alpha * r).powi(2) as f32 - start as f32;
    let coefficients = interpolate(root, [start, 2.0 * start], degree + 1, start);
    let value = coefficients.iter().rev().fold(0.0f32, |sum, &coefficient| sum.mul_add(along, coefficient as f32));
    f64::from(value * value) / r.powi(3)
}

/// The correction as a polynomial of degree 6 in r² over one of degree 4, which is the form that GROMACS uses.
#[derive(Clone, Copy)]
pub struct Rational {
    /// Constant first.
    numerator: [f32; 7],
    denominator: [f32; 5],
}

impl Rational {
    /// Sanathanan and Koerner's iteration: least squares of N − f D, weighted by the last D.
    pub fn fit(alpha: f64, cutoff: f64) -> Self {
        let end = cutoff * cutoff;
        let nodes = (0..200).map(|k| 0.5 - 0.5 * (std::f64::consts::PI * (f64::from(k) + 0.5) / 200.0).cos());
        let (mut numerator, mut denominator) = (Vec::new(), vec![1.0]);
        for _ in 0..8 {
            let equation = |t: f64| {
                let (f, weight) = (correction(alpha, t * end), t.max(0.02).powf(1.5) / evaluate(&denominator, t));
                let terms = (0..7).map(|k| t.powi(k)).chain((1..5).map(|k| -f * t.powi(k)));
                (terms.map(|term| weight * term).collect(), weight * f)
            };
            let (rows, targets): (Vec<_>, Vec<_>) = nodes.clone().map(equation).unzip();
            numerator = least_squares(&rows, &targets);
            denominator = [vec![1.0], numerator.split_off(7)].concat();
        }
        let in_r_squared = |coefficients: &[f64], power: usize| (coefficients[power] / end.powi(power as i32)) as f32;
        Self {
            numerator: std::array::from_fn(|power| in_r_squared(&numerator, power)),
            denominator: std::array::from_fn(|power| in_r_squared(&denominator, power)),
        }
    }

    /// Even and odd powers are summed apart, which halves the latency.
    #[inline(always)]
    pub fn at<V: Vector<Real = f32>>(&self, x: V) -> V {
        let (n, d, square) = (&self.numerator, &self.denominator, x * x);
        let even = V::splat(n[6])
            .mul_add(square, V::splat(n[4]))
            .mul_add(square, V::splat(n[2]))
            .mul_add(square, V::splat(n[0]));
        let odd = V::splat(n[5]).mul_add(square, V::splat(n[3])).mul_add(square, V::splat(n[1]));
        let below = V::splat(d[4]).mul_add(square, V::splat(d[2])).mul_add(square, V::splat(d[0]));
        odd.mul_add(x, even) * V::splat(d[3]).mul_add(square, V::splat(d[1])).mul_add(x, below).recip()
    }
}

#[derive(Clone, Copy)]
pub enum Form<'a> {
    Polynomial(&'a Piecewise<f32>),
    Rational(&'a Rational),
    Table(&'a Tables<f32>),
}

impl Form<'_> {
    /// The force over r, as vector code computes it.
    pub fn force(self, simd: Simd, r: f64) -> f64 {
        simd.run(Probe(self, r))
    }
}

struct Probe<'a>(Form<'a>, f64);

impl Kernel for Probe<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<I: Isa>(self) -> f64 {
        let r_squared = I::F32::new(self.1 * self.1);
        let bare = r_squared.rsqrt() * r_squared.rsqrt() * r_squared.rsqrt();
        let force = match self.0 {
            Form::Polynomial(pieces) => bare - pieces.load().at(r_squared),
            Form::Rational(rational) => bare - rational.at(r_squared),
            Form::Table(tables) => tables.evaluate(r_squared, Vector::new(1.0), None, false)[0],
        };
        force.lanes()[0].into()
    }
}

/// From a twelfth of the cutoff to the cutoff, in short stretches: the middle of each, and its largest error as a share of
/// the bare Coulomb force.
pub fn errors(alpha: f64, cutoff: f64, force: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
    let distance = |k: u32| cutoff * f64::from(k) / 2400.0;
    let error = |r: f64| (force(r) - exact(alpha, r)).abs() * r.powi(3);
    (10..120)
        .map(|k| [distance(20 * k + 10), (20 * k..20 * k + 20).map(distance).map(error).fold(0.0, f64::max)])
        .collect()
}

pub fn largest(errors: &[[f64; 2]]) -> f64 {
    errors.iter().map(|point| point[1]).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_follows_erfc_at_the_reports_settings() {
        let error = |force: &dyn Fn(f64) -> f64| largest(&errors(3.4, 1.2, force));
        for (degree, range) in [(3, 5e-5..3e-4), (4, 4e-6..3e-5), (5, 4e-7..3e-6)] {
            let found = error(&|r| in_doublings(3.4, degree, r));
            assert!(range.contains(&found), "degree {degree}: {found}");
        }
        for simd in Simd::available() {
            let (pieces, rational) = (in_equal_pieces(simd, 3.4, 1.2, None), Rational::fit(3.4, 1.2));
            assert!(error(&|r| Form::Polynomial(&pieces).force(simd, r)) < 5e-5);
            assert!(error(&|r| Form::Rational(&rational).force(simd, r)) < 2e-5);
        }
    }
}
