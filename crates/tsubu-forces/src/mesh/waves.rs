//! The plain Ewald sum over wave vectors, in double precision.

use std::f64::consts::{PI, TAU};

use tsubu_model::settings::EwaldParameters;
use tsubu_model::{Cell, EnergyTerm, Mat3, Rounding, Tally, Vec3};

type Phase = [f64; 2];

fn product([a, b]: Phase, [c, d]: Phase) -> Phase {
    [a * c - b * d, a * d + b * c]
}

/// The waves with a first number of zero or more, the last number running fastest, and one atom's phases on them.
#[derive(Clone)]
pub struct Waves {
    splitting: f64,
    largest: [usize; 3],
    rounding: Rounding,
    /// Along each axis, from minus the largest number to the largest.
    phases: [Vec<Phase>; 3],
}

impl Waves {
    pub fn new(parameters: &EwaldParameters, rounding: Rounding) -> Self {
        let phases = parameters.grid.map(|largest| vec![[0.0; 2]; 2 * largest + 1]);
        Self { splitting: parameters.splitting, largest: parameters.grid, rounding, phases }
    }

    pub fn count(&self) -> usize {
        (self.largest[0] + 1) * self.phases[1].len() * self.phases[2].len()
    }

    fn place_atom(&mut self, cell: &Cell, position: Vec3) {
        let fractional = position * cell.inverse();
        for (axis, phases) in self.phases.iter_mut().enumerate() {
            let (middle, (sin, cos)) = (self.largest[axis], (TAU * fractional[axis].fract()).sin_cos());
            let mut phase = [1.0, 0.0];
            for number in 0..=middle {
                (phases[middle - number], phases[middle + number]) = ([phase[0], -phase[1]], phase);
                phase = product(phase, [cos, sin]);
            }
        }
    }

    /// The first two numbers of a row of waves, and the atom's phase at its middle.
    fn row(&self, index: usize) -> (Vec3, Phase) {
        let (a, b) = (index / self.phases[1].len(), index % self.phases[1].len());
        let numbers = Vec3::new(a as f64, b as f64 - self.largest[1] as f64, 0.0);
        (numbers, product(self.phases[0][self.largest[0] + a], self.phases[1][b]))
    }

    /// Adds an atom to the structure factors.
    pub fn add(&mut self, cell: &Cell, position: Vec3, charge: f64, factors: &mut [Phase]) {
        self.place_atom(cell, position);
        for (index, row) in factors.chunks_exact_mut(self.phases[2].len()).enumerate() {
            let middle = self.row(index).1.map(|part| part * charge);
            for (factor, &phase) in row.iter_mut().zip(&self.phases[2]) {
                let term = product(middle, phase);
                *factor = [0, 1].map(|part| factor[part] + self.rounding.apply(term[part]));
            }
        }
    }

    /// Turns the whole system's structure factors into the waves of the potential, and gives their energy and virial.
    pub fn solve(&self, cell: &Cell, factors: &mut [Phase]) -> Tally {
        let (reciprocal, decay) = (cell.inverse().transposed(), (PI / self.splitting).powi(2));
        let (mut energy, mut stress) = (0.0, Mat3::ZERO);
        for (index, row) in factors.chunks_exact_mut(self.phases[2].len()).enumerate() {
            let mut numbers = self.row(index).0;
            let weight = if numbers[0] == 0.0 { 1.0 } else { 2.0 } * reciprocal.determinant().abs() / PI;
            for (c, factor) in row.iter_mut().enumerate() {
                numbers[2] = c as f64 - self.largest[2] as f64;
                let m = numbers * reciprocal;
                let inverse = if numbers == Vec3::ZERO { 0.0 } else { 1.0 / m.norm_squared() };
                let influence = weight * inverse * (-decay * m.norm_squared()).exp();
                let part = 0.5 * influence * (factor[0] * factor[0] + factor[1] * factor[1]);
                energy += part;
                stress += m.outer(m) * (2.0 * part * (inverse + decay));
                *factor = factor.map(|part| part * influence);
            }
        }
        let mut tally = Tally::default();
        tally[EnergyTerm::CoulombReciprocal] = self.rounding.apply(energy);
        tally.virial = self.rounding.matrix(Mat3::IDENTITY * energy - stress);
        tally
    }

    pub fn force(&mut self, cell: &Cell, position: Vec3, charge: f64, potential: &[Phase]) -> Vec3 {
        self.place_atom(cell, position);
        let mut sum = Vec3::ZERO;
        for (index, row) in potential.chunks_exact(self.phases[2].len()).enumerate() {
            let (mut numbers, middle) = self.row(index);
            numbers[2] = -(self.largest[2] as f64);
            for (wave, &phase) in row.iter().zip(&self.phases[2]) {
                let [cos, sin] = product(middle, phase);
                sum += numbers * (sin * wave[0] - cos * wave[1]);
                numbers[2] += 1.0;
            }
        }
        sum * cell.inverse().transposed() * (TAU * charge)
    }
}
