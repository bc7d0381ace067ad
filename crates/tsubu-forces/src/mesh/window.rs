//! The function that spreads a charge over the nearest points along one axis.

use std::f64::consts::TAU;

use tsubu_simd::{Real, Vector};

pub const MAX_ORDER: usize = 12;
const TERMS: usize = MAX_ORDER + 2;

/// The coefficients of a polynomial on −½ ≤ t ≤ ½, lowest first.
type Polynomial<R> = [R; TERMS];

/// A B-spline, or a relative with the same width and smoothness that aliases less.
///
/// A B-spline is a triangle u = 1 − |x| convolved with `order` − 2 unit boxes. Its transform has all its zeros at the
/// aliases of wave number 0. With u − `bend` u³ as the triangle, two of them move ±√(6 `bend`) away, to the aliases of
/// the waves that cause the error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub order: usize,
    /// None for standard smooth PME, with its own influence function.
    pub bend: Option<f64>,
}

impl Window {
    /// The weight of each point, for an atom t + ½ past a point.
    fn pieces(self) -> Vec<Polynomial<f64>> {
        let bend = self.bend.unwrap_or(0.0);
        let side = |sign: f64| {
            let cubic = [0.5 - bend / 8.0, sign * (1.0 - 0.75 * bend), -1.5 * bend, -sign * bend];
            std::array::from_fn(|power| cubic.get(power).map_or(0.0, |c| c / (1.0 - bend / 2.0)))
        };
        let mut pieces: Vec<Polynomial<f64>> = vec![side(-1.0), side(1.0)];
        while pieces.len() < self.order {
            let mut wider = vec![[0.0; TERMS]; pieces.len() + 1];
            for (point, piece) in pieces.iter().enumerate() {
                let integral =
                    std::array::from_fn(|power| if power > 0 { piece[power - 1] / power as f64 } else { 0.0 });
                for power in 0..TERMS {
                    wider[point][power] -= integral[power];
                    wider[point + 1][power] += integral[power];
                }
                wider[point][0] += value(&integral, 0.5);
                wider[point + 1][0] -= value(&integral, -0.5);
            }
            pieces = wider;
        }
        pieces
    }

    /// The Fourier transform, at `phase` radians per point.
    pub fn transform(self, phase: f64) -> f64 {
        let (bend, square) = (self.bend.unwrap_or(0.0), phase * phase);
        let unit_box = if phase == 0.0 { 1.0 } else { (phase / 2.0).sin() / (phase / 2.0) };
        let cube = if square < 0.01 {
            0.5 - square * (1.0 / 60.0 - square * (1.0 / 3360.0 - square / 302_400.0))
        } else {
            6.0 * (1.0 - unit_box * unit_box) / square
        };
        unit_box.powi(self.order as i32 - 2) * (unit_box * unit_box - bend * cube) / (1.0 - bend / 2.0)
    }

    /// The power that spreading and gathering leave to a wave, which the influence function divides by.
    ///
    /// The sum of the aliases' squares gives a charge its true mean energy. Smooth PME takes the square of their sum.
    pub fn attenuation(self, phase: f64) -> f64 {
        let aliases = |reach: i32| (-reach..=reach).map(|m| self.transform(phase + TAU * f64::from(m)));
        if self.bend.is_some() {
            return aliases(3).map(|alias| alias * alias).sum();
        }
        // The B-spline at whole numbers, by its recurrence.
        let mut knots = [0.0; TERMS];
        knots[1] = 1.0;
        for order in 3..=self.order {
            for k in (1..order).rev() {
                knots[k] = (k as f64 * knots[k] + (order - k) as f64 * knots[k - 1]) / (order - 1) as f64;
            }
        }
        (1..self.order).map(|k| knots[k] * (phase * (k as f64 - self.order as f64 / 2.0)).cos()).sum::<f64>().powi(2)
    }

    /// One over the attenuation of each of the waves on `points` points.
    pub fn compensation(self, points: usize) -> Vec<f64> {
        let at = |k: usize| self.attenuation(TAU * k.min(points - k) as f64 / points as f64);
        // A B-spline of odd order cannot carry the shortest wave, and by custom takes its neighbour's value there.
        let lost = |k: usize| 2 * k == points && self.order % 2 == 1 && self.bend.is_none();
        (0..points).map(|k| 1.0 / at(if lost(k) { k - 1 } else { k })).collect()
    }
}

fn value(polynomial: &Polynomial<f64>, t: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, coefficient| sum * t + coefficient)
}

/// A window as the kernels evaluate it, for one atom in each lane. Points beyond its order have no weight.
pub struct Weights<R> {
    order: usize,
    pieces: [Polynomial<R>; MAX_ORDER],
}

impl<R: Real> Weights<R> {
    pub fn new(window: Window) -> Self {
        let pieces = window.pieces();
        let pieces = std::array::from_fn(|point| pieces.get(point).map_or([R::ZERO; TERMS], |piece| piece.map(R::new)));
        Self { order: window.order, pieces }
    }

    /// The points that a kernel with room for `WIDTH` works on.
    #[inline(always)]
    pub fn points<const WIDTH: usize>(&self) -> usize {
        if WIDTH == 4 { 4 } else { self.order.min(WIDTH) }
    }

    /// The weights of the points, and their derivatives.
    #[inline(always)]
    pub fn at<V: Vector<Real = R>, const WIDTH: usize>(&self, t: V) -> ([V; WIDTH], [V; WIDTH]) {
        let (mut weights, mut slopes, order) = ([V::zero(); WIDTH], [V::zero(); WIDTH], self.points::<WIDTH>());
        // Opposite points have mirrored polynomials, e(t²) ± t o(t²).
        let (square, last) = (t * t, order.div_ceil(2));
        for point in 0..last {
            let terms = self.pieces[point].as_chunks::<2>().0;
            let mut parts = [(t, t); 2];
            for parity in 0..2 {
                let mut slope = V::splat(terms[last][parity]);
                let mut value = slope.mul_add(square, V::splat(terms[last - 1][parity]));
                for power in (0..last - 1).rev() {
                    slope = slope.mul_add(square, value);
                    value = value.mul_add(square, V::splat(terms[power][parity]));
                }
                parts[parity] = (value, slope);
            }
            let ([(even, even_slope), (odd, odd_slope)], opposite) = (parts, order - 1 - point);
            let common = (square + square).mul_add(odd_slope, odd);
            (weights[point], slopes[point]) = (t.mul_add(odd, even), (t + t).mul_add(even_slope, common));
            (weights[opposite], slopes[opposite]) = (t.neg_mul_add(odd, even), (t + t).mul_sub(even_slope, common));
        }
        (weights, slopes)
    }
}

/// The weights of four points, turned so that each atom's are together.
#[derive(Clone, Copy)]
pub struct ByAtom<V>([V; 4]);

impl<V: Vector> ByAtom<V> {
    #[inline(always)]
    pub fn new<const WIDTH: usize>(weights: &[V; WIDTH], order: usize) -> [Self; MAX_ORDER / 4] {
        let mut fours = [Self([V::zero(); 4]); MAX_ORDER / 4];
        for four in 0..order.div_ceil(4) {
            fours[four] = Self(V::transpose_quads(weights.as_chunks().0[four]));
        }
        fours
    }

    #[inline(always)]
    pub fn of(&self, lane: usize) -> &[V::Real; 4] {
        &self.0[lane % 4].lanes().as_chunks().0[lane / 4]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cubic_b_spline_has_its_textbook_weights() {
        let pieces = Window { order: 4, bend: None }.pieces();
        for (piece, sixths) in pieces.iter().zip([1.0, 4.0, 1.0, 0.0]) {
            assert!((value(piece, -0.5) - sixths / 6.0).abs() < 1e-15);
        }
    }

    #[test]
    fn the_transform_is_the_integral_of_the_pieces() {
        for (order, phase) in (3..=MAX_ORDER).flat_map(|order| [0.0, 0.09, 1.3, 5.0].map(|phase| (order, phase))) {
            let window = Window { order, bend: Some(0.3) };
            let mut integral = 0.0;
            for (point, piece) in window.pieces().iter().enumerate() {
                for t in (0..400).map(|k| (f64::from(k) + 0.5) / 400.0 - 0.5) {
                    integral += value(piece, t) * (phase * (point as f64 - t - (order - 1) as f64 / 2.0)).cos() / 400.0;
                }
            }
            assert!((integral - window.transform(phase)).abs() < 1e-9, "order {order} at {phase}");
        }
    }
}
