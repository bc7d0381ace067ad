//! Internal coordinates and their gradients, on vectors.

use std::f64::consts::FRAC_PI_2;

use tsubu_model::Dual;
use tsubu_model::bonded::{AngleForm, InversionForm};
use tsubu_simd::{MAX_LANES, Real, Triple, Vector, array_of};

use crate::math::atan2;

/// Keeps coincident or collinear atoms from dividing by zero; the gradient there is zero.
const TINY: f64 = 1e-30;

#[inline(always)]
pub fn inverse_length<V: Vector>(v: Triple<V>) -> V {
    v.norm_squared().max(V::new(TINY)).rsqrt()
}

/// `N` vectors from scalar code that runs lane by lane.
#[inline(always)]
pub fn by_lane<V: Vector, const N: usize>(lane: &dyn Fn(usize) -> [f64; N]) -> [V; N] {
    let mut columns = [[V::Real::ZERO; MAX_LANES]; N];
    for k in 0..V::LANES {
        columns.iter_mut().zip(lane(k)).for_each(|(column, value)| column[k] = V::Real::new(value));
    }
    array_of(
        #[inline(always)]
        |k| V::load(&columns[k]),
    )
}

/// A form's energy at an angle and two legs, and its slope with each of the three.
pub fn angle_slopes(form: &AngleForm, values: [f64; 3]) -> [f64; 4] {
    let along = |variable: usize| {
        let [theta, first, second] = [0, 1, 2].map(|k| Dual { value: values[k], slope: f64::from(k == variable) });
        form.energy(theta, [first, second])
    };
    let (bending, legs) = (along(0), form.depends_on_legs());
    let [first, second] = [1, 2].map(|leg| if legs { along(leg).slope } else { 0.0 });
    [bending.value, bending.slope, first, second]
}

/// The angle between two legs that start at the vertex.
pub struct Angle<V> {
    units: [Triple<V>; 2],
    inverse_lengths: [V; 2],
    pub cos: V,
}

impl<V: Vector<Real = f64>> Angle<V> {
    #[inline(always)]
    pub fn new([u, v]: [Triple<V>; 2]) -> Self {
        let inverse_lengths = [inverse_length(u), inverse_length(v)];
        let units = [u * inverse_lengths[0], v * inverse_lengths[1]];
        Self { units, inverse_lengths, cos: units[0].dot(units[1]) }
    }

    /// θ, and dθ / d cos θ.
    #[inline(always)]
    pub fn theta(&self) -> [V; 2] {
        let sin_squared = self.units[0].cross(self.units[1]).norm_squared().max(V::new(TINY));
        let inverse_sin = sin_squared.rsqrt();
        [atan2(sin_squared * inverse_sin, self.cos), -inverse_sin]
    }

    /// The forces on the ends of the legs, given dU / d cos θ.
    #[inline(always)]
    pub fn forces(&self, slope: V) -> [Triple<V>; 2] {
        let [u, v] = self.units;
        [
            u.mul_add(self.cos, -v) * (slope * self.inverse_lengths[0]),
            v.mul_add(self.cos, -u) * (slope * self.inverse_lengths[1]),
        ]
    }

    /// The energy of each lane's form, and the forces on the ends of the legs.
    #[inline(always)]
    pub fn any<'a>(&self, form: &dyn Fn(usize) -> &'a AngleForm) -> (V, [Triple<V>; 2]) {
        let ([theta, by_cos], [first, second]) = (self.theta(), self.inverse_lengths);
        let [energy, by_theta, by_first, by_second] = by_lane::<V, 4>(&|lane| {
            angle_slopes(form(lane), [theta.lanes()[lane], 1.0 / first.lanes()[lane], 1.0 / second.lanes()[lane]])
        });
        let [a, b] = self.forces(by_theta * by_cos);
        (energy, [self.units[0].mul_add(-by_first, a), self.units[1].mul_add(-by_second, b)])
    }
}

/// The dihedral angle of three consecutive bonds, with the gradient of Blondel and Karplus, "New formulation for
/// derivatives of torsion angles and improper torsion angles in molecular mechanics".
pub struct Dihedral<V> {
    pub cos: V,
    pub sin: V,
    /// The gradients at the first and the last atom.
    ends: [Triple<V>; 2],
    /// How far the outer bonds reach along the middle one, in its lengths.
    levers: [V; 2],
}

impl<V: Vector<Real = f64>> Dihedral<V> {
    #[inline(always)]
    pub fn new([first, middle, last]: [Triple<V>; 3]) -> Self {
        let (m, n) = (first.cross(middle), middle.cross(last));
        let [inverse_m, inverse_n, inverse_middle] = [inverse_length(m), inverse_length(n), inverse_length(middle)];
        let (length, inverse_square) = (middle.norm_squared() * inverse_middle, inverse_middle * inverse_middle);
        Self {
            cos: m.dot(n) * (inverse_m * inverse_n),
            sin: first.dot(n) * length * (inverse_m * inverse_n),
            ends: [m * (-length * inverse_m * inverse_m), n * (length * inverse_n * inverse_n)],
            levers: [first.dot(middle) * inverse_square, last.dot(middle) * inverse_square],
        }
    }

    #[inline(always)]
    pub fn phi(&self) -> V {
        atan2(self.sin, self.cos)
    }

    /// The forces on the four atoms, given dU / dφ.
    #[inline(always)]
    pub fn forces(&self, slope: V) -> [Triple<V>; 4] {
        let (first, last) = (self.ends[0] * -slope, self.ends[1] * -slope);
        let shear = first.mul_add(self.levers[0], -(last * self.levers[1]));
        [first, -(first + shear), shear - last, last]
    }
}

/// The energy of each lane's inversion, and the forces on the ends of the three bonds that start at the centre.
#[inline(always)]
pub fn inversion<'a, V: Vector>(
    bonds: [Triple<V>; 3],
    form: &dyn Fn(usize) -> &'a InversionForm,
) -> (V, [Triple<V>; 3]) {
    let (mut energy, mut forces) = (V::zero(), [Triple::zero(); 3]);
    let [of_height] = by_lane::<V, 1>(&|lane| [f64::from(form(lane).depends_on_height())]);
    let of_height = V::zero().less_than(of_height);
    for turn in 0..3 {
        let [a, b, c] = [turn, (turn + 1) % 3, (turn + 2) % 3];
        // A height is measured from the plane of the three ends, and is the same in each turn.
        let base = bonds[a] * V::new(1.0).keep(of_height);
        let (u, v) = (bonds[b] - base, bonds[c] - base);
        let inverse_area = inverse_length(u.cross(v));
        let normal = u.cross(v) * inverse_area;
        let scale = V::select(of_height, V::new(1.0), inverse_length(bonds[a]));
        let (direction, projection) = (bonds[a] * scale, bonds[a].dot(normal) * scale);
        let [part, slope] = by_lane::<V, 2>(&|lane| {
            let (form, x) = (form(lane), Dual::variable(projection.lanes()[lane].get()).abs());
            let angle = || x.chain(x.value.asin().min(FRAC_PI_2), 1.0 / (1.0 - x.value * x.value).max(TINY).sqrt());
            let third = form.energy(if form.depends_on_height() { x } else { angle() }) / 3.0;
            [third.value, third.slope]
        });
        let on_normal = normal.mul_add(projection, -direction) * (slope * inverse_area);
        let (on_b, on_c) = (v.cross(on_normal), on_normal.cross(u));
        let along = V::select(of_height, V::zero(), projection);
        let on_a = direction.mul_add(along, -normal) * (slope * scale) - (on_b + on_c) * V::new(1.0).keep(of_height);
        (energy, forces[a], forces[b], forces[c]) =
            (energy + part, forces[a] + on_a, forces[b] + on_b, forces[c] + on_c);
    }
    (energy, forces)
}
