//! One smooth function, in as many equal pieces as a permutation instruction can choose from.
//!
//! The idea is from the RIKEN co-design team's report on a piecewise-polynomial short-range kernel for GENESIS (2018).

use super::{evaluate, interpolate, probes};
use crate::{Aligned, Real, Simd, Vector, array_of};

const MOST_TERMS: usize = 32;
/// The most terms that [`Loaded::resident`] keeps in registers.
const RESIDENT: usize = 5;

/// A function on `0..=end`.
#[derive(Clone, Debug)]
pub struct Piecewise<R: Real> {
    /// A vector for each power, with a lane for each piece.
    coefficients: Aligned<R>,
    terms: usize,
    pieces: usize,
    end: f64,
    error: f64,
}

impl<R: Real> Piecewise<R> {
    /// The fit of the lowest degree whose error is everywhere below `tolerance` times `scale`, or else the best one.
    pub fn fit(simd: Simd, f: impl Fn(f64) -> f64, end: f64, scale: impl Fn(f64) -> f64, tolerance: f64) -> Self {
        let mut best = Self::with_terms(simd, &f, end, &scale, resident_terms(simd.pieces::<R>()).max(1));
        for terms in best.terms + 1..=MOST_TERMS {
            if best.error <= tolerance {
                break;
            }
            let next = Self::with_terms(simd, &f, end, &scale, terms);
            if next.error < best.error {
                best = next;
            }
        }
        best
    }

    /// A fit of another function, on the same pieces.
    pub fn one_degree_finer(&self, simd: Simd, f: impl Fn(f64) -> f64) -> Self {
        Self::with_terms(simd, f, self.end, |_| 1.0, self.terms + 1)
    }

    pub fn with_terms(simd: Simd, f: impl Fn(f64) -> f64, end: f64, scale: impl Fn(f64) -> f64, terms: usize) -> Self {
        let (lanes, pieces) = (simd.lanes::<R>(), simd.pieces::<R>());
        let mut coefficients = Aligned::zeros(terms.max(RESIDENT) * lanes);
        let mut error: f64 = 0.0;
        for piece in 0..pieces {
            // Rounding to the nearest piece leaves the first one half as wide as the others.
            let width = end / (pieces as f64 - 0.5);
            let span = [(piece as f64 - 0.5).max(0.0) * width, (piece as f64 + 0.5) * width];
            let origin = origin(pieces, end);
            let fit = interpolate(&f, span, terms, origin);
            error =
                probes(span, terms).map(|x| (evaluate(&fit, x - origin) - f(x)).abs() / scale(x)).fold(error, f64::max);
            for (power, &coefficient) in fit.iter().enumerate() {
                for lane in (piece..lanes).step_by(pieces) {
                    coefficients[power * lanes + lane] = R::new(coefficient);
                }
            }
        }
        Self { coefficients, terms, pieces, end, error }
    }

    pub fn degree(&self) -> usize {
        self.terms - 1
    }

    pub fn pieces(&self) -> usize {
        self.pieces
    }

    /// The largest error of the fit, over the scale that it was given.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Whether [`Loaded::resident`] may be used.
    pub fn fits_registers(&self) -> bool {
        self.terms == resident_terms(self.pieces)
    }

    /// For use in a kernel on the instruction set that the fit was made for.
    #[inline(always)]
    pub fn load<V: Vector<Real = R>>(&self) -> Loaded<'_, V> {
        let all = self.coefficients.vectors::<V>();
        Loaded {
            first: array_of(
                #[inline(always)]
                |power| all[power],
            ),
            all: &all[..self.terms],
            // A hair less than the true density, so that `end` itself stays in the last piece.
            density: V::new((self.pieces as f64 - 0.5001) / self.end),
            origin: V::new(origin(self.pieces, self.end)),
        }
    }
}

/// Enough terms for the Ewald correction to about 1e-5.
const fn resident_terms(pieces: usize) -> usize {
    match pieces {
        16 => 4,
        8 => RESIDENT,
        _ => 0,
    }
}

/// One long polynomial has to be centred to keep its digits; short pieces need not be, which saves a subtraction.
fn origin(pieces: usize, end: f64) -> f64 {
    if pieces == 1 { 0.5 * end } else { 0.0 }
}

#[derive(Clone, Copy)]
pub struct Loaded<'a, V> {
    first: [V; RESIDENT],
    all: &'a [V],
    density: V,
    origin: V,
}

impl<V: Vector> Loaded<'_, V> {
    /// The function's value, with coefficients from memory. Beyond the end it is some other number.
    #[inline(always)]
    pub fn at(&self, x: V) -> V {
        let (piece, x) = (self.piece(x), if V::PIECES == 1 { x - self.origin } else { x });
        let Some((highest, rest)) = self.all.split_last() else { return V::zero() };
        let mut sum = highest.pick(piece);
        for coefficient in rest.iter().rev() {
            sum = sum.mul_add(x, coefficient.pick(piece));
        }
        sum
    }

    /// The same with coefficients from registers, if [`Piecewise::fits_registers`].
    #[inline(always)]
    pub fn resident(&self, x: V) -> V {
        if const { V::PIECES == 1 } {
            return self.at(x);
        }
        let (piece, terms) = (self.piece(x), const { resident_terms(V::PIECES) });
        let mut sum = self.first[terms - 1].pick(piece);
        for power in (0..terms - 1).rev() {
            sum = sum.mul_add(x, self.first[power].pick(piece));
        }
        sum
    }

    /// The same for a fit by [`Piecewise::one_degree_finer`], whose length is known.
    #[inline(always)]
    pub fn finer(&self, x: V) -> V {
        if const { V::PIECES == 1 } {
            return self.at(x);
        }
        let (piece, degree) = (self.piece(x), const { resident_terms(V::PIECES) });
        let mut sum = self.all[degree].pick(piece);
        for power in (0..degree).rev() {
            sum = sum.mul_add(x, self.all[power].pick(piece));
        }
        sum
    }

    /// In a number of this size the last bit is worth 1, so the sum's low bits are the rounded product.
    #[inline(always)]
    fn piece(&self, x: V) -> V {
        x.mul_add(self.density, V::new((1u64 << V::Real::MANTISSA) as f64))
    }
}
