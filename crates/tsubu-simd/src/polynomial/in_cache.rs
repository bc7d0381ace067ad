//! Any number of functions, each in cubic pieces whose width grows with the argument.
//!
//! A piece is named by the exponent and the leading mantissa bits of the argument. That takes one shift, and resolves a
//! steep core as finely, in relative terms, as a flat tail.

use super::{evaluate, interpolate, probes};
use crate::{Real, Vector};

/// A function levels off at this magnitude, beyond which its coefficients would overflow single precision.
const LARGEST: f64 = 1e16;

/// The arguments on which a function is wanted. Beyond `end` it is never evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: f64,
    pub end: f64,
}

#[derive(Clone, Debug)]
pub struct CubicTables<R> {
    pieces: Vec<[R; 4]>,
    /// For each function, what to add to an argument's leading bits to get its piece.
    offsets: Vec<R>,
    /// The mantissa bits that do not name the piece.
    shift: u32,
    start: R,
    end: R,
    error: f64,
}

impl<R: Real> CubicTables<R> {
    /// Fits `f(function, x)` from `span.start` to `ends[function]`, in 2^`bits` pieces for each doubling of x.
    /// The error is taken relative to `scale(function, x)`.
    pub fn with_resolution(
        f: impl Fn(usize, f64) -> f64,
        scale: impl Fn(usize, f64) -> f64,
        span: Span,
        ends: &[f64],
        bits: u32,
    ) -> Self {
        let shift = R::MANTISSA - bits;
        let [first, last] = [span.start, span.end].map(|x| R::new(x).raw() >> shift);
        let edge = |piece: u64| R::from_raw(piece << shift).get();
        let (mut pieces, mut offsets, mut error) = (Vec::new(), Vec::new(), 0.0f64);
        for (function, &end) in ends.iter().enumerate() {
            offsets.push(R::from_raw((pieces.len() as u64).wrapping_sub(first)));
            for piece in first..=last {
                let origin = edge(piece);
                // A sliver at the end is fitted together with what lies before it, or rounding would swamp it.
                let high = edge(piece + 1).min(end);
                let interval = [origin.min(high - 0.25 * (edge(piece + 1) - origin)), high];
                let mut fit = vec![0.0; 4];
                if origin <= end && f(function, origin).abs() > LARGEST {
                    fit[0] = LARGEST.copysign(f(function, origin));
                } else if origin <= end {
                    fit = interpolate(|x| f(function, x), interval, 4, origin);
                    let miss = |x| (evaluate(&fit, x - origin) - f(function, x)).abs() / scale(function, x);
                    // An undefined function must show as an infinite error, and `max` would drop a NaN.
                    error = probes(interval, 4)
                        .map(miss)
                        .fold(error, |a, b| if b.is_nan() { f64::INFINITY } else { a.max(b) });
                }
                pieces.push([0, 1, 2, 3].map(|power| R::new(fit[power])));
            }
        }
        Self { pieces, offsets, shift, start: R::new(span.start), end: R::new(span.end), error }
    }

    /// The coarsest tables whose error is below `tolerance`, or else the finest that are worth their memory.
    pub fn fit(
        f: impl Fn(usize, f64) -> f64,
        scale: impl Fn(usize, f64) -> f64,
        span: Span,
        ends: &[f64],
        tolerance: f64,
    ) -> Self {
        const MOST_PIECES: usize = 1 << 18;
        let finest = if R::MANTISSA > 23 { 12 } else { 9 };
        let mut bits = 4;
        loop {
            let tables = Self::with_resolution(&f, &scale, span, ends, bits);
            let room = (MOST_PIECES / tables.pieces.len().max(1)).max(1).ilog2().min(finest - bits);
            if tables.error <= tolerance || room == 0 || !tables.error.is_finite() {
                return tables;
            }
            // The error of a cubic falls sixteenfold with each bit.
            bits += (((tables.error / tolerance).log2() / 4.0).ceil() as u32).clamp(1, room);
        }
    }

    /// The largest error of the fit, over the scale that it was given.
    pub fn error(&self) -> f64 {
        self.error
    }

    pub fn bits(&self) -> u32 {
        R::MANTISSA - self.shift
    }

    /// The bit pattern that selects a function in [`Self::at`]. It depends only on the span and the resolution.
    pub fn handle(&self, function: usize) -> R {
        self.offsets[function]
    }

    /// Each lane's function at that lane's argument, which is clamped to the span.
    #[inline(always)]
    pub fn at<V: Vector<Real = R>>(&self, handles: V, x: V) -> V {
        let ([c0, c1, c2, c3], t) = self.locate(handles, x);
        c3.mul_add(t, c2).mul_add(t, c1).mul_add(t, c0)
    }

    #[inline(always)]
    fn locate<V: Vector<Real = R>>(&self, handles: V, x: V) -> ([V; 4], V) {
        let x = x.max(V::splat(self.start)).min(V::splat(self.end));
        let piece = x.raw_shift_right(self.shift).raw_add(handles);
        let origin = x.raw_and(V::splat(R::from_raw(u64::MAX << self.shift)));
        (V::look_up(&self.pieces, piece), x - origin)
    }
}
