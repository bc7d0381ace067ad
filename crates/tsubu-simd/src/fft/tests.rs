//! Every length up to 70, and some beyond, against the sum that defines the transform.

use super::*;

fn check<V: Vector>(simd: Simd, n: usize) {
    let value = |j: usize, lane: usize| ((j * j * 7 + j * 3 + lane * 13) % 23) as f64 - 11.0;
    let point = |j| V::from_fn(|lane| Real::new(value(j, lane)));
    let tolerance = 100.0 * n as f64 * 0.5f64.powi(V::Real::MANTISSA as i32);
    let close = |got: V, lane: usize, want: f64| {
        assert!((got.lanes()[lane].get() - want).abs() < tolerance, "{} at length {n}", simd.name());
    };
    let sum = |k: usize, lane, first| {
        [0, 1].map(|part| (0..n).map(|j| value(first + j, lane) * root::<f64>(j * k % n, n)[part]).sum::<f64>())
    };

    let (fft, real) = (Fft::new(simd, n), RealFft::new(simd, n));
    let mut line: Vec<_> = (0..2 * n + 1).map(|j| Complex { re: point(j), im: point(j + 5) }).collect();
    fft.transform(&mut line[..fft.room()]);
    let mut spectrum = line[..n / 2 + 1].to_vec();
    let mut work = line[..real.room()].to_vec();
    real.forward(&mut work, point, |k, frequency| spectrum[k] = frequency);
    for (k, lane) in (0..n).map(|k| (k, k % V::LANES)) {
        let (of_re, of_im, got) = (sum(k, lane, 0), sum(k, lane, 5), line[fft.places()[k]]);
        close(got.re, lane, of_re[0] - of_im[1]);
        close(got.im, lane, of_re[1] + of_im[0]);
        if let Some(got) = spectrum.get(k) {
            close(got.re, lane, of_re[0]);
            close(got.im, lane, of_re[1]);
        }
    }
    let mut back = vec![V::zero(); n];
    real.inverse(&mut work, |k| spectrum[k], |j, point| back[j] = point);
    (0..n).for_each(|j| close(back[j], 1, n as f64 * value(j, 1)));
}

struct Lengths(Simd);

impl Kernel for Lengths {
    type Output = ();
    fn run<I: Isa>(self) {
        for n in (1..=70).chain([96, 128, 143, 210]) {
            check::<I::F32>(self.0, n);
            check::<I::F64>(self.0, n);
        }
    }
}

#[test]
fn transforms_equal_their_definition() {
    for simd in Simd::available() {
        simd.run(Lengths(simd));
    }
}
