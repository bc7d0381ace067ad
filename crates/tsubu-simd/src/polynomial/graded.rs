//! A few steep functions of one argument, in as many pieces as a permutation instruction can choose from.
//!
//! The argument is mapped linearly onto one, two or four doublings, and the leading bits of the result name the piece. So
//! the pieces are equal, or grow along the span, whichever needs the lower degree.

use super::{Span, evaluate, interpolate};
use crate::{Aligned, Real, Simd, Vector, array_of};

const FEWEST_TERMS: usize = 4;
/// Beyond this, cubics from the cache are as fast.
const MOST_TERMS: usize = 11;
/// A function may come from a table and be rough between the nodes, so it is checked at many points of each piece.
const PROBES: u32 = 48;

/// Gives a function's value, and the scale that its error is taken relative to.
type Function<'a> = &'a dyn Fn(f64) -> [f64; 2];

#[derive(Clone, Debug)]
pub struct Graded<R: Real, const N: usize> {
    /// For each power from the highest down, a vector for each function, with a lane for each piece.
    coefficients: Aligned<R>,
    terms: usize,
    span: Span,
    /// The map of the argument.
    stretch: R,
    offset: R,
    /// The mantissa bits that do not name the piece.
    shift: u32,
    error: f64,
}

impl<R: Real, const N: usize> Graded<R, N> {
    /// The fit of the lowest degree whose error is below `tolerance`, if there is one.
    pub fn fit(simd: Simd, functions: [Function<'_>; N], span: Span, tolerance: f64) -> Option<Self> {
        let terms = (FEWEST_TERMS..=MOST_TERMS).filter(|_| simd.pieces::<R>() > 1);
        let best_with = |terms| {
            let fits = [1, 2, 4].map(|doublings| Self::with_shape(simd, functions, span, terms, doublings));
            fits.into_iter().min_by(|a, b| a.error.total_cmp(&b.error))
        };
        terms.filter_map(best_with).find(|fit| fit.error <= tolerance)
    }

    fn with_shape(simd: Simd, functions: [Function<'_>; N], span: Span, terms: usize, doublings: usize) -> Self {
        let (lanes, pieces) = (simd.lanes::<R>(), simd.pieces::<R>());
        let shift = R::MANTISSA - (pieces / doublings).ilog2();
        // The low bits of the exponent are zero at 2. A hair is left at both ends, so that rounding stays inside.
        let (low, high) = (2.0001, 1.9999 * f64::from(1 << doublings));
        let stretch = R::new((high - low) / (span.end - span.start));
        let offset = R::new(low - stretch.get() * span.start);
        let edge = |piece: usize| R::from_raw(R::new(2.0).raw() + ((piece as u64) << shift)).get();

        let (mut coefficients, mut error) = (Aligned::zeros(terms * N * lanes), 0.0f64);
        for (number, function) in functions.iter().enumerate() {
            let mapped = |y: f64| function((y - offset.get()) / stretch.get());
            for piece in 0..pieces {
                let (origin, [from, to]) = (edge(piece), [edge(piece).max(low), edge(piece + 1).min(high)]);
                let fit = interpolate(|y| mapped(y)[0], [from, to], terms, origin);
                for y in (0..=PROBES).map(|k| from + (to - from) * f64::from(k) / f64::from(PROBES)) {
                    let [exact, scale] = mapped(y);
                    let miss = (evaluate(&fit, y - origin) - exact).abs() / scale;
                    error = if miss.is_nan() { f64::INFINITY } else { error.max(miss) };
                }
                for (row, &coefficient) in fit.iter().rev().enumerate() {
                    for lane in (piece..lanes).step_by(pieces) {
                        coefficients[(row * N + number) * lanes + lane] = R::new(coefficient);
                    }
                }
            }
        }
        Self { coefficients, terms, span, stretch, offset, shift, error }
    }

    pub fn degree(&self) -> usize {
        self.terms - 1
    }

    pub fn span(&self) -> Span {
        self.span
    }

    /// The largest error of the fit, over the scale that it was given.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// For use in a kernel on the instruction set that the fit was made for.
    #[inline(always)]
    pub fn load<V: Vector<Real = R>>(&self) -> LoadedGraded<'_, V, N> {
        let (highest, rest) = self.coefficients.vectors::<V>().as_chunks().0.split_at(FEWEST_TERMS);
        LoadedGraded {
            highest: array_of(
                #[inline(always)]
                |row| highest[row],
            ),
            rest,
            stretch: V::splat(self.stretch),
            offset: V::splat(self.offset),
            shift: self.shift,
        }
    }
}

#[derive(Clone, Copy)]
pub struct LoadedGraded<'a, V, const N: usize> {
    highest: [[V; N]; FEWEST_TERMS],
    rest: &'a [[V; N]],
    stretch: V,
    offset: V,
    shift: u32,
}

impl<V: Vector, const N: usize> LoadedGraded<'_, V, N> {
    /// The functions' values. Outside the span they are some other numbers.
    #[inline(always)]
    pub fn at(&self, x: V) -> [V; N] {
        let y = x.mul_add(self.stretch, self.offset);
        let piece = y.raw_shift_right(self.shift);
        let t = y - y.raw_and(V::splat(V::Real::from_raw(u64::MAX << self.shift)));
        let mut sums = self.highest[0];
        for k in 0..N {
            sums[k] = sums[k].pick(piece);
            for row in 1..FEWEST_TERMS {
                sums[k] = sums[k].mul_add(t, self.highest[row][k].pick(piece));
            }
        }
        for row in self.rest {
            for k in 0..N {
                sums[k] = sums[k].mul_add(t, row[k].pick(piece));
            }
        }
        sums
    }
}
