//! Fourier transforms of any length, with one line of data in each lane.
//!
//! No lane ever meets another, so a line's result is the same bits wherever it is placed. Nothing is normalised.

mod butterflies;
mod complex;
mod real;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use bytemuck::cast_slice_mut;
pub use complex::Complex;
pub use real::RealFft;

use crate::{Isa, Kernel, Real, Simd, Vector, Wide, array_of};

/// The transform X(k) = Σ x(j) exp(−2πi jk/n), in place, by decimation in frequency.
///
/// The inverse is the same transform between two calls of [`Complex::swapped`].
pub struct Fft<R> {
    simd: Simd,
    stages: Vec<Stage<R>>,
    places: Vec<usize>,
}

/// Splits each transform of length `radix * span` into `radix` of length `span`.
struct Stage<R> {
    radix: usize,
    span: usize,
    /// The `radix` roots of unity.
    roots: Vec<[R; 2]>,
    /// `radix` factors for each of the `span` butterflies.
    twiddles: Vec<[R; 2]>,
}

/// exp(−2πi k/n).
fn root<R: Real>(k: usize, n: usize) -> [R; 2] {
    let (sin, cos) = (-TAU * k as f64 / n as f64).sin_cos();
    [R::new(cos), R::new(sin)]
}

/// The radix of each stage of a transform of this length.
pub fn radices(mut len: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    while len > 1 {
        let radix = match len.trailing_zeros() {
            0 => (3..).step_by(2).take_while(|k| k * k <= len).find(|&k| len.is_multiple_of(k)).unwrap_or(len),
            1 => 2,
            2 | 4 => 4,
            _ => 8,
        };
        radices.push(radix);
        len /= radix;
    }
    radices
}

impl<R: Real> Fft<R> {
    pub fn new(simd: Simd, len: usize) -> Self {
        let mut span = len;
        let stage = |radix| {
            span /= radix;
            let twiddles = (0..span * radix).map(|k| root(k / radix * (k % radix), span * radix)).collect();
            Stage { radix, span, roots: (0..radix).map(|k| root(k, radix)).collect(), twiddles }
        };
        let stages: Vec<_> = radices(len).into_iter().map(stage).collect();
        let place = |k| stages.iter().fold((k, 0), |(k, sum), s| (k / s.radix, sum + k % s.radix * s.span)).1;
        Self { simd, places: (0..len).map(place).collect(), stages }
    }

    /// Where the transform leaves each frequency.
    #[inline(always)]
    pub fn places(&self) -> &[usize] {
        &self.places
    }

    /// How long a line must be: what follows the data is room to work in.
    pub fn room(&self) -> usize {
        self.places.len() + self.stages.last().map_or(0, |stage| stage.radix)
    }

    /// `V` must be the widest vector of the instruction set that the transform was made for.
    #[inline(always)]
    pub fn transform<V: Vector<Real = R>>(&self, line: &mut [Complex<V>]) {
        self.transform_numbers(cast_slice_mut(line));
    }

    /// A call of its own, so that the butterflies are compiled once.
    #[inline(never)]
    fn transform_numbers(&self, line: &mut [R]) {
        self.simd.run(Stages(self, line));
    }
}

struct Stages<'a, R>(&'a Fft<R>, &'a mut [R]);

impl<R: Real> Kernel for Stages<'_, R> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self) {
        let Self(fft, line) = self;
        let (line, room) = cast_slice_mut::<R, Complex<Wide<R, I>>>(line).split_at_mut(fft.places.len());
        for stage in &fft.stages {
            match stage.radix {
                2 => stage.apply::<_, 2>(line),
                3 => stage.apply::<_, 3>(line),
                4 => stage.apply::<_, 4>(line),
                5 => stage.apply::<_, 5>(line),
                7 => stage.apply::<_, 7>(line),
                8 => stage.apply::<_, 8>(line),
                _ => stage.apply_large_prime(line, room),
            }
        }
    }
}

impl<R: Real> Stage<R> {
    #[inline(always)]
    fn apply<V: Vector<Real = R>, const RADIX: usize>(&self, mut line: &mut [Complex<V>]) {
        let roots: &[[R; 2]; RADIX] = &array_of(|k| [self.roots[k][0], self.roots[k][1]]);
        if self.span == 1 {
            for points in line.as_chunks_mut::<RADIX>().0 {
                *points = butterflies::of_radix(*points, roots);
            }
            return;
        }
        let twiddles = self.twiddles.as_chunks::<RADIX>().0;
        let span = twiddles.len();
        while let Some((part, rest)) = line.split_at_mut_checked(RADIX * span) {
            for (j, twiddles) in twiddles.iter().enumerate() {
                let points: [_; RADIX] = array_of(
                    #[inline(always)]
                    |k| part[j + k * span],
                );
                let points = butterflies::of_radix(points, roots);
                part[j] = points[0];
                for k in 1..RADIX {
                    part[j + k * span] = points[k].times(&twiddles[k]);
                }
            }
            line = rest;
        }
    }

    #[inline(always)]
    fn apply_large_prime<V: Vector<Real = R>>(&self, line: &mut [Complex<V>], room: &mut [Complex<V>]) {
        let (radix, span) = (self.radix, self.span);
        for part in line.chunks_exact_mut(radix * span) {
            for (j, twiddles) in self.twiddles.chunks_exact(radix).enumerate() {
                for k in 0..radix {
                    room[k] = part[j + k * span];
                }
                butterflies::odd(
                    &mut room[..radix],
                    &self.roots,
                    #[inline(always)]
                    |k, point| part[j + k * span] = point.times(&twiddles[k]),
                );
            }
        }
    }
}
