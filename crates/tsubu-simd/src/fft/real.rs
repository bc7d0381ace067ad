//! Transforms between n real points and the frequencies from 0 to n/2.

use super::{Complex, Fft, root};
use crate::{Real, Simd, Vector};

/// An even length takes a complex transform of half the length, with the odd points as imaginary parts.
pub struct RealFft<R> {
    len: usize,
    complex: Fft<R>,
    twiddles: Vec<[R; 2]>,
}

impl<R: Real> RealFft<R> {
    pub fn new(simd: Simd, len: usize) -> Self {
        let complex = Fft::new(simd, if len.is_multiple_of(2) { len / 2 } else { len });
        Self { len, complex, twiddles: (0..=len / 4).map(|k| root(k, len)).collect() }
    }

    /// How long a line to work in must be.
    pub fn room(&self) -> usize {
        self.complex.room()
    }

    #[inline(always)]
    pub fn forward<V: Vector<Real = R>>(
        &self,
        line: &mut [Complex<V>],
        point: impl Fn(usize) -> V,
        mut put: impl FnMut(usize, Complex<V>),
    ) {
        let (half, places) = (self.len / 2, self.complex.places());
        if self.len % 2 == 1 {
            for j in 0..self.len {
                line[j] = Complex::real(point(j));
            }
            self.complex.transform(line);
            for k in 0..half + 1 {
                put(k, line[places[k]]);
            }
            return;
        }
        for j in 0..half {
            line[j] = Complex { re: point(2 * j), im: point(2 * j + 1) };
        }
        self.complex.transform(line);
        put(0, Complex::real(line[0].re + line[0].im));
        put(half, Complex::real(line[0].re - line[0].im));
        for k in 1..self.twiddles.len() {
            let (low, high) = (line[places[k]], line[places[half - k]].conjugate());
            let (mirrored, direct) = (low + high).plus_and_minus_i((low - high).times(&self.twiddles[k]));
            put(k, direct.scaled(V::new(0.5)));
            put(half - k, mirrored.conjugate().scaled(V::new(0.5)));
        }
    }

    /// Ignores the imaginary parts that the spectrum of real points cannot have.
    #[inline(always)]
    pub fn inverse<V: Vector<Real = R>>(
        &self,
        line: &mut [Complex<V>],
        frequency: impl Fn(usize) -> Complex<V>,
        mut put: impl FnMut(usize, V),
    ) {
        let (half, places) = (self.len / 2, self.complex.places());
        if self.len % 2 == 1 {
            line[0] = Complex::real(frequency(0).re);
            for k in 1..half + 1 {
                (line[k], line[self.len - k]) = (frequency(k).conjugate(), frequency(k));
            }
            self.complex.transform(line);
            for j in 0..self.len {
                put(j, line[places[j]].re);
            }
            return;
        }
        let (first, last) = (frequency(0).re, frequency(half).re);
        line[0] = Complex { re: first + last, im: first - last }.swapped();
        for k in 1..self.twiddles.len() {
            let (low, high) = (frequency(k), frequency(half - k).conjugate());
            let (direct, mirrored) =
                (low + high).plus_and_minus_i((low - high).swapped().times(&self.twiddles[k]).swapped());
            (line[k], line[half - k]) = (direct.swapped(), mirrored.conjugate().swapped());
        }
        self.complex.transform(line);
        for j in 0..half {
            let pair = line[places[j]].swapped();
            put(2 * j, pair.re);
            put(2 * j + 1, pair.im);
        }
    }
}
