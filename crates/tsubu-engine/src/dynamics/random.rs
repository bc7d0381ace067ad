//! Random numbers as a function of seed, step and atom, so that they depend on no layout and need no checkpoint.
//!
//! The generator is Philox4x32-10, of Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3".

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use tsubu_model::Vec3;
use tsubu_simd::{Isa, Kernel, Simd};

/// What the numbers are for; each use has numbers of its own.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Velocities,
    Friction,
    Thermostat,
    Barostat,
}

#[derive(Clone, Copy)]
pub(crate) struct Dice {
    pub seed: u64,
    pub step: u64,
    pub purpose: Purpose,
}

#[inline(always)]
fn philox(mut counter: [u32; 4], mut key: [u32; 2]) -> [u32; 4] {
    for _ in 0..10 {
        let [first, second] = [0xD251_1F53 * u64::from(counter[0]), 0xCD9E_8D57 * u64::from(counter[2])];
        counter = [
            (second >> 32) as u32 ^ counter[1] ^ key[0],
            second as u32,
            (first >> 32) as u32 ^ counter[3] ^ key[1],
            first as u32,
        ];
        key = [key[0].wrapping_add(0x9E37_79B9), key[1].wrapping_add(0xBB67_AE85)];
    }
    counter
}

impl Dice {
    /// Steps have 48 bits, subjects 56.
    #[inline(always)]
    fn bits(self, subject: u64, draw: u32) -> [u32; 4] {
        let high = (self.step >> 32) as u32 | draw << 16;
        let counter = [subject as u32, (subject >> 32) as u32 | (self.purpose as u32) << 24, self.step as u32, high];
        philox(counter, [self.seed as u32, (self.seed >> 32) as u32])
    }

    /// Three standard normal numbers for each id.
    pub fn normals(self, simd: Simd, ids: &[u64], normals: &mut [Vec3]) {
        simd.run(Normals { dice: self, ids, normals });
    }

    pub fn sequence(self, subject: u64) -> Sequence {
        Sequence { dice: self, subject, draws: 0 }
    }
}

struct Normals<'a> {
    dice: Dice,
    ids: &'a [u64],
    normals: &'a mut [Vec3],
}

impl Kernel for Normals<'_> {
    type Output = ();

    /// Plain loops without branches, which the compiler turns into vector code.
    #[inline(always)]
    fn run<I: Isa>(self) {
        const BATCH: usize = 64;
        let (mut bits, mut numbers) = ([[0; BATCH]; 4], [[0.0; BATCH]; 3]);
        for (ids, normals) in self.ids.chunks(BATCH).zip(self.normals.chunks_mut(BATCH)) {
            for k in 0..ids.len().min(BATCH) {
                [bits[0][k], bits[1][k], bits[2][k], bits[3][k]] = self.dice.bits(ids[k], 0);
            }
            for k in 0..BATCH {
                [numbers[0][k], numbers[1][k]] = box_muller(bits[0][k], bits[1][k]);
                [numbers[2][k], _] = box_muller(bits[2][k], bits[3][k]);
            }
            for (k, normal) in normals.iter_mut().enumerate() {
                *normal = Vec3::from_fn(|axis| numbers[axis][k].into());
            }
        }
    }
}

/// Two standard normal numbers, to single precision.
#[inline(always)]
fn box_muller(radial: u32, angular: u32) -> [f32; 2] {
    // The logarithm of m 2^e with m near 1, from the series of the inverse hyperbolic tangent.
    let uniform = ((radial >> 1) as i32 as f32 + 0.5) / 2_147_483_648.0;
    let exponent = (uniform.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32) >> 23;
    let mantissa = f32::from_bits(uniform.to_bits().wrapping_sub((exponent << 23) as u32));
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let logarithm = exponent as f32 * LN_2 + 2.0 * t * (1.0 + t * t * (1.0 / 3.0 + t * t * (0.2 + t * t / 7.0)));
    let radius = (-2.0 * logarithm).abs().sqrt();

    // An angle within ±45°; the two lowest bits turn it into any of the four quadrants.
    let x = (angular as i32 | 3) as f32 * (FRAC_PI_2 / 4_294_967_296.0);
    let sin = x * (1.0 - x * x / 6.0 * (1.0 - x * x * 0.05 * (1.0 - x * x / 42.0)));
    let cos = (1.0 - sin * sin).sqrt();
    let radius = if angular & 1 == 0 { radius } else { -radius };
    if angular & 2 == 0 { [radius * cos, radius * sin] } else { [radius * sin, radius * cos] }
}

/// As many numbers as one subject needs in a step.
pub(crate) struct Sequence {
    dice: Dice,
    subject: u64,
    draws: u32,
}

impl Sequence {
    fn next(&mut self) -> [u32; 4] {
        self.draws += 1;
        self.dice.bits(self.subject, self.draws)
    }

    pub fn normal(&mut self) -> f64 {
        let [radial, angular, ..] = self.next();
        box_muller(radial, angular)[0].into()
    }

    fn uniform(&mut self) -> f64 {
        (f64::from(self.next()[0]) + 0.5) / 4_294_967_296.0
    }

    /// The sum of so many squared normal numbers, by Marsaglia and Tsang, "A simple method for generating gamma variables".
    pub fn chi_squared(&mut self, degrees: f64) -> f64 {
        if degrees <= 0.0 {
            return 0.0;
        }
        if degrees < 2.0 {
            return self.chi_squared(degrees + 2.0) * self.uniform().powf(2.0 / degrees);
        }
        let d = 0.5 * degrees - 1.0 / 3.0;
        loop {
            let x = self.normal();
            let v = (1.0 + x / (9.0 * d).sqrt()).powi(3);
            if v > 0.0 && self.uniform().ln() < 0.5 * x * x + d * (1.0 - v + v.ln()) {
                return 2.0 * d * v;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn philox_gives_the_published_answers() {
        assert_eq!(philox([0; 4], [0; 2]), [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]);
        assert_eq!(philox([u32::MAX; 4], [u32::MAX; 2]), [0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd]);
    }

    #[test]
    fn normal_numbers_have_gaussian_moments() {
        let (ids, mut normals): (Vec<u64>, _) = ((0..200_000).collect(), vec![Vec3::ZERO; 200_000]);
        Dice { seed: 7, step: 3, purpose: Purpose::Friction }.normals(Simd::widest(), &ids, &mut normals);
        let mean = |f: &dyn Fn(&Vec3) -> f64| normals.iter().map(f).sum::<f64>() / 200_000.0;
        for axis in 0..3 {
            assert!(mean(&|n| n[axis]).abs() < 0.008 && mean(&|n| n[axis] * n[(axis + 1) % 3]).abs() < 0.008);
            assert!(
                (mean(&|n| n[axis].powi(2)) - 1.0).abs() < 0.012 && (mean(&|n| n[axis].powi(4)) - 3.0).abs() < 0.08
            );
        }
    }
}
