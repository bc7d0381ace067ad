//! The reciprocal Ewald sum as a textbook writes it, to test everything else against.

use std::f64::consts::{PI, TAU};

use tsubu_model::{Cell, Mat3, Vec3};

#[derive(Clone, Debug)]
pub struct Reference {
    /// With the self term and the term of the background that cancels a net charge.
    pub energy: f64,
    pub forces: Vec<Vec3>,
    pub virial: Mat3,
}

/// Sums over all waves with numbers up to `largest`. The charges carry the root of the Coulomb constant.
pub fn reference(cell: &Cell, positions: &[Vec3], charges: &[f64], splitting: f64, largest: [usize; 3]) -> Reference {
    let volume = cell.vectors().determinant().abs();
    let background = -PI * charges.iter().sum::<f64>().powi(2) / (2.0 * volume * splitting * splitting);
    let mut sum = Reference {
        energy: background - splitting / PI.sqrt() * charges.iter().map(|q| q * q).sum::<f64>(),
        forces: vec![Vec3::ZERO; positions.len()],
        virial: Mat3::IDENTITY * background,
    };
    let range = |axis: usize| -(largest[axis] as i32)..=largest[axis] as i32;
    let numbers = range(0).flat_map(|a| range(1).flat_map(move |b| range(2).map(move |c| [a, b, c])));
    // Each wave stands for its opposite too.
    for numbers in numbers.filter(|&numbers| numbers > [0; 3]) {
        let k = Vec3(numbers.map(f64::from)) * cell.inverse().transposed() * TAU;
        let exponent = k.norm_squared() / (4.0 * splitting * splitting);
        let factor = 4.0 * PI / (volume * k.norm_squared()) * (-exponent).exp();
        let phases: Vec<(f64, f64)> = positions.iter().map(|&r| k.dot(r).sin_cos()).collect();
        let sines: f64 = phases.iter().zip(charges).map(|((sin, _), q)| q * sin).sum();
        let cosines: f64 = phases.iter().zip(charges).map(|((_, cos), q)| q * cos).sum();
        let energy = factor * (sines * sines + cosines * cosines);
        sum.energy += energy;
        sum.virial += (Mat3::IDENTITY - k.outer(k) * (2.0 * (1.0 + exponent) / k.norm_squared())) * energy;
        for ((force, (sin, cos)), q) in sum.forces.iter_mut().zip(phases).zip(charges) {
            *force += k * (2.0 * factor * q * (sin * cosines - cos * sines));
        }
    }
    sum
}
