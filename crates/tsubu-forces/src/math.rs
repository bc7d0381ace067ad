//! Numerical helpers that several kernels share.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use tsubu_model::{Cell, Mat3, Rounding, Vec3};
use tsubu_simd::{Triple, Vector};

/// The integral of a smooth function, by five-point Gauss-Legendre rules on sixteen panels. The ends are not evaluated.
pub fn integrate(f: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    const PANELS: u32 = 16;
    let (spread, tilt) = (2.0 * (10.0f64 / 7.0).sqrt(), 13.0 * 70f64.sqrt());
    let (inner, outer) = ((5.0 - spread).sqrt() / 3.0, (5.0 + spread).sqrt() / 3.0);
    let half = 0.5 * (to - from) / f64::from(PANELS);
    let panel = |panel: u32| {
        let at = |node: f64| f(from + half * (f64::from(2 * panel + 1) + node));
        512.0 * at(0.0) + (322.0 + tilt) * (at(inner) + at(-inner)) + (322.0 - tilt) * (at(outer) + at(-outer))
    };
    (0..PANELS).map(panel).sum::<f64>() * half / 900.0
}

/// The angle of the point (x, y), from −π to π, to about 1e-13.
#[inline(always)]
pub fn atan2<V: Vector<Real = f64>>(y: V, x: V) -> V {
    let (low, high) = (y.abs().min(x.abs()), y.abs().max(x.abs()).max(V::new(f64::MIN_POSITIVE)));
    // Turning by 45° where that helps leaves a tangent below tan(π/8), for which the series is short.
    let turned = (high * V::new(std::f64::consts::SQRT_2 - 1.0)).less_than(low);
    let tangent = V::select(turned, low - high, low) / V::select(turned, low + high, high);
    let (square, mut series) = (tangent * tangent, V::zero());
    for n in (0..15).rev() {
        series = series.neg_mul_add(square, V::new(1.0 / f64::from(2 * n + 1)));
    }
    let angle = series.mul_add(tangent, V::new(FRAC_PI_4).keep(turned));
    let angle = V::select(x.abs().less_than(y.abs()), V::new(FRAC_PI_2) - angle, angle);
    let angle = V::select(x.less_than(V::zero()), V::new(PI) - angle, angle);
    V::select(y.less_than(V::zero()), -angle, angle)
}

/// [`Cell::near_image`] on vectors.
#[derive(Clone, Copy)]
pub struct NearImage {
    vectors: [[f64; 3]; 3],
    /// Zero along axes that are not periodic.
    reciprocals: [[f64; 3]; 3],
}

impl NearImage {
    pub fn new(cell: &Cell) -> Self {
        let reciprocal = |k: usize| if cell.periodic()[k] { cell.inverse().transposed()[k].0 } else { [0.0; 3] };
        Self { vectors: cell.vectors().0.map(|vector| vector.0), reciprocals: [0, 1, 2].map(reciprocal) }
    }

    #[inline(always)]
    pub fn of<V: Vector<Real = f64>>(&self, separation: Triple<V>) -> Triple<V> {
        let mut near = separation;
        for k in 0..3 {
            near = Triple::splat(self.vectors[k])
                .mul_add(-separation.dot(Triple::splat(self.reciprocals[k])).round(), near);
        }
        near
    }
}

#[inline(always)]
pub fn first_lanes<V: Vector>(count: usize) -> V::Mask {
    V::mask_from_bits(((1u32 << count) - 1) as u16)
}

/// Sums `N` energies and a virial over groups of atoms, one group to a lane.
pub struct TallyLanes<V, const N: usize> {
    energies: [V; N],
    virial: [[V; 3]; 3],
    offset: V,
}

impl<V: Vector<Real = f64>, const N: usize> TallyLanes<V, N> {
    #[inline(always)]
    pub fn new(rounding: Rounding) -> Self {
        Self { energies: [V::zero(); N], virial: [[V::zero(); 3]; 3], offset: V::new(rounding.offset()) }
    }

    /// `forces` act at `arms` from a point of the group at which the rest of the forces act.
    #[inline(always)]
    pub fn add(&mut self, lanes: V::Mask, energies: [V; N], arms: &[Triple<V>], forces: &[Triple<V>]) {
        for k in 0..N {
            self.energies[k] = self.energies[k] + ((energies[k] + self.offset) - self.offset).keep(lanes);
        }
        for row in 0..3 {
            for column in 0..3 {
                let mut sum = V::zero();
                for (arm, force) in arms.iter().zip(forces) {
                    sum = arm.0[row].mul_add(force.0[column], sum);
                }
                self.virial[row][column] = self.virial[row][column] + ((sum + self.offset) - self.offset).keep(lanes);
            }
        }
    }

    #[inline(always)]
    pub fn finish(&self) -> ([f64; N], Mat3) {
        let total = |lanes: &V| lanes.lanes().iter().sum::<f64>();
        (self.energies.each_ref().map(total), Mat3(self.virial.each_ref().map(|row| Vec3(row.each_ref().map(total)))))
    }
}
