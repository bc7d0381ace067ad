//! Numerical helpers that several kernels share.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use tsubu_model::{Cell, Mat3, Rounding, Tally, Vec3};
use tsubu_simd::{Real, Triple, Vector};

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

/// The angle of the point (x, y), from −π to π, to about 1e-13, or as far as single precision goes.
#[inline(always)]
pub fn atan2<V: Vector>(y: V, x: V) -> V {
    let (low, high) = (y.abs().min(x.abs()), y.abs().max(x.abs()).max(V::new(f32::MIN_POSITIVE.into())));
    // Turning by 45° where that helps leaves a tangent below tan(π/8), for which the series is short.
    let turned = (high * V::new(std::f64::consts::SQRT_2 - 1.0)).less_than(low);
    let tangent = V::select(turned, low - high, low) / V::select(turned, low + high, high);
    let (square, mut series) = (tangent * tangent, V::zero());
    for n in (0..terms::<V>(8, 15)).rev() {
        series = series.neg_mul_add(square, V::new(1.0 / f64::from(2 * n + 1)));
    }
    let angle = series.mul_add(tangent, V::new(FRAC_PI_4).keep(turned));
    let angle = V::select(x.abs().less_than(y.abs()), V::new(FRAC_PI_2) - angle, angle);
    let angle = V::select(x.less_than(V::zero()), V::new(PI) - angle, angle);
    V::select(y.less_than(V::zero()), -angle, angle)
}

/// The length of a series in single and in double precision.
#[inline(always)]
fn terms<V: Vector>(single: i32, double: i32) -> i32 {
    if V::Real::MANTISSA < 32 { single } else { double }
}

/// The logarithm of a positive, normal number.
#[inline(always)]
pub fn ln<V: Vector>(x: V) -> V {
    let (one, bits, least) = (V::new(1.0), V::Real::MANTISSA, V::new(std::f64::consts::FRAC_1_SQRT_2));
    // x = 2^doublings rest, with the rest between √½ and √2. In a number as large as `whole` the last bit is worth 1.
    let (shifted, whole) = (x.raw_add(one.raw_sub(least)), V::new((1u64 << bits) as f64));
    let doublings = shifted.raw_shift_right(bits).raw_add(whole) - one.raw_shift_right(bits).raw_add(whole);
    let rest = shifted.raw_and(V::splat(V::Real::from_raw((1 << bits) - 1))).raw_add(least);
    let ratio = (rest - one) / (rest + one);
    let mut series = V::zero();
    for n in (0..terms::<V>(5, 10)).rev() {
        series = series.mul_add(ratio * ratio, V::new(2.0 / f64::from(2 * n + 1)));
    }
    doublings.mul_add(V::new(std::f64::consts::LN_2), series * ratio)
}

/// The sine and the cosine of an angle from −π/2 to π/2.
#[inline(always)]
pub fn sin_cos<V: Vector>(x: V) -> [V; 2] {
    let (one, square) = (V::new(1.0), x * x);
    let (mut sin, mut cos) = (one, one);
    for n in (1..terms::<V>(7, 11)).rev() {
        sin = sin.neg_mul_add(square * V::new(1.0 / f64::from(2 * n * (2 * n + 1))), one);
        cos = cos.neg_mul_add(square * V::new(1.0 / f64::from(2 * n * (2 * n - 1))), one);
    }
    [sin * x, cos]
}

/// The parts xx, yy, zz, xy, xz and yz of `arm` ⊗ `force`, which are all of a virial that is symmetric.
#[inline(always)]
pub fn outer_product<V: Vector>(Triple([x, y, z]): Triple<V>, Triple([fx, fy, fz]): Triple<V>) -> [V; 6] {
    [x * fx, y * fy, z * fz, x * fy, x * fz, y * fz]
}

/// Adds a sum of [`outer_product`]s.
pub fn add_symmetric_virial(tally: &mut Tally, [xx, yy, zz, xy, xz, yz]: [f64; 6]) {
    tally.virial += Mat3([Vec3::new(xx, xy, xz), Vec3::new(xy, yy, yz), Vec3::new(xz, yz, zz)]);
}

/// Numbers the sets of types that are `alike`: gives each type's set and one type of each set, unless they outgrow a byte.
pub fn merge_types(types: usize, alike: impl Fn(usize, usize) -> bool) -> Option<(Vec<u8>, Vec<usize>)> {
    let (mut sets, mut examples) = (Vec::new(), Vec::new());
    for a in 0..types {
        let set = examples.iter().position(|&b| alike(a, b)).unwrap_or_else(|| {
            examples.push(a);
            examples.len() - 1
        });
        sets.push(u8::try_from(set).ok()?);
    }
    Some((sets, examples))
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

/// A polynomial whose constant comes first.
#[inline(always)]
pub fn horner<V: Vector, const N: usize>(coefficients: [V; N], x: V) -> V {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}
