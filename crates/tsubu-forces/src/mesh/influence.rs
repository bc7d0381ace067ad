//! The influence function D(m²) / (π V m²), over the window's attenuation, and the energy and virial of waves.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use tsubu_model::{Cell, EnergyTerm, Mat3, Tally, Vec3};
use tsubu_simd::fft::Complex;
use tsubu_simd::polynomial::{CubicTables, Span};
use tsubu_simd::{Precision, Real, Vector};

use super::Mesh;
use crate::splitting::Splitting;

/// exp(−50) is nothing in either precision, and yet keeps products clear of the slow denormal numbers.
const LARGEST_EXPONENT: f64 = 50.0;

/// Added to (k R)², so that the pieces of a table, which grow with their argument, do not crowd at zero.
const TABLE_OFFSET: f64 = 16.0;
/// Twice the largest k R on the finest mesh that a compact cloud is chosen for.
const LARGEST_PHASE: f64 = 120.0;

/// D, the Fourier transform of a charge's cloud.
pub enum Damping<R> {
    /// exp(−decay m²), with the decay π²/α².
    Gaussian { decay: f64 },
    /// D and D − m² dD/dm², by (k R)² = `scale` m².
    Compact { tables: CubicTables<R>, scale: f64 },
}

impl<R: Real> Damping<R> {
    pub fn of(splitting: Splitting) -> Self {
        let cloud = match splitting {
            Splitting::Gaussian(alpha) => return Self::Gaussian { decay: (PI / alpha).powi(2) },
            Splitting::Compact(cloud) => cloud,
        };
        let function = |which: usize, argument: f64| {
            let [value, slope] = cloud.transform((argument - TABLE_OFFSET).max(0.0).sqrt());
            [value, value - 0.5 * slope][which]
        };
        let span = Span { start: TABLE_OFFSET, end: TABLE_OFFSET + LARGEST_PHASE * LARGEST_PHASE };
        let tolerance = if R::PRECISION == Precision::Mixed { 1e-7 } else { 1e-10 };
        let tables = CubicTables::fit(function, |_, argument| argument / TABLE_OFFSET, span, &[span.end; 2], tolerance);
        Self::Compact { tables, scale: (TAU * cloud.radius).powi(2) }
    }
}

#[inline(always)]
fn look_up<V: Vector>(tables: &CubicTables<V::Real>, which: usize, scale: f64, square: V) -> V {
    tables.at(V::splat(tables.handle(which)), square.mul_add(V::new(scale), V::new(TABLE_OFFSET)))
}

/// The wave number that frequency k of n stands for.
#[inline(always)]
fn signed(k: usize, n: usize) -> f64 {
    if 2 * k < n { k as f64 } else { k as f64 - n as f64 }
}

/// The waves on some lines along z, one line in each lane.
pub struct Influence<'a, V: Vector> {
    mesh: &'a Mesh<V::Real>,
    kx: Range<usize>,
    ky: usize,
    /// The reciprocal vectors, as rows.
    reciprocal: Mat3,
    /// The wave vectors at kz = 0.
    bases: [V; 3],
    factor: V,
}

impl<'a, R: Real, V: Vector<Real = R>> Influence<'a, V> {
    #[inline(always)]
    pub fn new(mesh: &'a Mesh<R>, cell: &Cell, kx: Range<usize>, ky: usize) -> Self {
        let reciprocal = cell.inverse().transposed();
        let line = |lane: usize| (kx.start + lane).min(kx.end - 1);
        let numbers = V::from_fn(|lane| R::new(signed(line(lane), mesh.grid[0])));
        let mut bases = [numbers; 3];
        for axis in 0..3 {
            let along_y = reciprocal[1][axis] * signed(ky, mesh.grid[1]);
            bases[axis] = numbers.mul_add(V::new(reciprocal[0][axis]), V::new(along_y));
        }
        let common = mesh.compensation[1][ky].get() * reciprocal.determinant().abs() / PI;
        let factor = V::from_fn(|lane| mesh.compensation[0][line(lane)]) * V::new(common);
        Self { mesh, kx, ky, reciprocal, bases, factor }
    }

    /// m² and 1/m², which is zero for the wave that is left out.
    #[inline(always)]
    fn square(&self, number: f64) -> (V, V) {
        let mut square = V::zero();
        for axis in 0..3 {
            let component = self.bases[axis] + V::new(self.reciprocal[2][axis] * number);
            square = component.mul_add(component, square);
        }
        (square, square.recip().keep(V::zero().less_than(square)))
    }

    #[inline(always)]
    pub fn tabulate(&self, factors: &mut [V]) {
        for (kz, factor) in factors.iter_mut().enumerate() {
            let (square, inverse) = self.square(signed(kz, self.mesh.grid[2]));
            let damping = match self.mesh.damping {
                Damping::Gaussian { decay } => (-(square * V::new(decay)).min(V::new(LARGEST_EXPONENT))).exp(),
                Damping::Compact { ref tables, scale } => look_up(tables, 0, scale, square),
            };
            *factor = damping * self.undamped(kz, inverse);
        }
    }

    #[inline(always)]
    fn undamped(&self, kz: usize, inverse_square: V) -> V {
        inverse_square * self.factor * V::splat(self.mesh.compensation[2][kz])
    }

    /// A wave of energy e has the virial e + 2 de/dm² m ⊗ m. Along a line, that takes three moments of kz.
    #[inline(always)]
    pub fn tally(&self, factors: &[V], line: &[Complex<V>], tally: &mut Tally) {
        let mesh = self.mesh;
        let mut sums = [V::zero(); 4];
        for (kz, (&factor, &place)) in factors.iter().zip(mesh.along_z.places()).enumerate() {
            let number = signed(kz, mesh.grid[2]);
            let (power, (square, inverse)) = (line[place].norm_squared(), self.square(number));
            let energy = factor * power;
            let stress = match mesh.damping {
                Damping::Gaussian { decay } => energy * (inverse + V::new(decay)),
                Damping::Compact { ref tables, scale } => {
                    look_up(tables, 1, scale, square) * self.undamped(kz, inverse) * (power * inverse)
                }
            };
            sums[0] = sums[0] + energy;
            sums[1] = sums[1] + stress;
            sums[2] = stress.mul_add(V::new(number), sums[2]);
            sums[3] = stress.mul_add(V::new(number * number), sums[3]);
        }
        // Most planes stand for their mirror images too.
        let weight = if self.ky == 0 || 2 * self.ky == mesh.grid[1] { 0.5 } else { 1.0 };
        for lane in 0..self.kx.len() {
            let [energy, zeroth, first, second] = [0, 1, 2, 3].map(|k| weight * sums[k].lanes()[lane].get());
            let (base, step) = (Vec3::from_fn(|axis| self.bases[axis].lanes()[lane].get()), self.reciprocal[2]);
            let stress =
                base.outer(base) * zeroth + (base.outer(step) + step.outer(base)) * first + step.outer(step) * second;
            tally[EnergyTerm::CoulombReciprocal] += mesh.rounding.apply(energy);
            tally.virial += mesh.rounding.matrix(Mat3::IDENTITY * energy - stress * 2.0);
        }
    }
}
