//! Functions replaced by piecewise polynomials, to an error that is checked when they are fitted.

mod graded;
mod in_cache;
mod in_registers;

pub use graded::{Graded, LoadedGraded};
pub use in_cache::{CubicTables, Span};
pub use in_registers::{Loaded, Piecewise};

use std::f64::consts::PI;

/// The coefficients, constant first, of the polynomial in x − `origin` that meets `f` at the Chebyshev nodes of
/// `low..high`. Its largest error is within a small factor of the least possible.
pub fn interpolate(f: impl Fn(f64) -> f64, [low, high]: [f64; 2], terms: usize, origin: f64) -> Vec<f64> {
    let (middle, half) = (0.5 * (low + high), 0.5 * (high - low));
    let angle = |node: usize| PI * (node as f64 + 0.5) / terms as f64;
    let values: Vec<f64> = (0..terms).map(|node| f(middle + half * angle(node).cos())).collect();

    // T_(n+1) = 2 u T_n − T_(n−1), where u = offset + slope (x − origin), and T_(−1) = T_1 = u.
    let (offset, slope) = ((origin - middle) / half, 1.0 / half);
    let (mut before, mut current, mut sum) = (vec![0.0; terms + 1], vec![0.0; terms + 1], vec![0.0; terms]);
    (before[0], before[1], current[0]) = (offset, slope, 1.0);
    for n in 0..terms {
        let projection: f64 = (0..terms).map(|node| values[node] * (n as f64 * angle(node)).cos()).sum();
        let weight = projection / terms as f64 * if n == 0 { 1.0 } else { 2.0 };
        for k in 0..terms {
            sum[k] += weight * current[k];
            before[k] = 2.0 * (offset * current[k] + if k > 0 { slope * current[k - 1] } else { 0.0 }) - before[k];
        }
        std::mem::swap(&mut before, &mut current);
    }
    sum
}

pub fn evaluate(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// Points at which a fit with so many terms is checked: its error peaks between the nodes and at the ends.
fn probes([low, high]: [f64; 2], terms: usize) -> impl Iterator<Item = f64> {
    (0..=terms).map(move |k| 0.5 * (low + high) + 0.4999 * (high - low) * (PI * k as f64 / terms as f64).cos())
}
