//! Miyamoto and Kollman, "SETTLE: an analytical version of the SHAKE and RATTLE algorithm for rigid water models".

use tsubu_simd::{Triple, Vector};

/// The paper's ra, rb and rc, and a hydrogen's share of the mass.
pub(super) fn canonical_triangle([oxygen, hydrogen]: [f64; 2], leg: f64, base: f64) -> [f64; 4] {
    let (height, share) = ((leg * leg - 0.25 * base * base).sqrt(), hydrogen / (oxygen + 2.0 * hydrogen));
    [2.0 * share * height, (1.0 - 2.0 * share) * height, 0.5 * base, share]
}

/// The displacements of O, H and H, given the O-H vectors in the reference and now. They are NaN if there are none.
#[inline(always)]
pub(super) fn settle<V: Vector>(
    [b0, c0]: [Triple<V>; 2],
    [b, c]: [Triple<V>; 2],
    [ra, rb, rc, share]: [V; 4],
) -> [Triple<V>; 3] {
    let a1 = (b + c) * -share;
    let (b1, c1) = (a1 + b, a1 + c);
    let z = b0.cross(c0).unit();
    let x = a1.cross(z).unit();
    let y = z.cross(x);
    let (b0x, b0y, c0x, c0y) = (b0.dot(x), b0.dot(y), c0.dot(x), c0.dot(y));
    let (b1x, b1y, c1x, c1y) = (b1.dot(x), b1.dot(y), c1.dot(x), c1.dot(y));

    let sin_phi = a1.dot(z) / ra;
    let cos_phi = other_leg(sin_phi);
    let sin_psi = (b - c).dot(z) / ((rc + rc) * cos_phi);
    let (a2y, b2x) = (ra * cos_phi, -rc * other_leg(sin_psi));
    let (drop, tilt) = (-rb * cos_phi, rc * sin_psi * sin_phi);
    let (b2y, c2y) = (drop - tilt, drop + tilt);

    let alpha = b2x * (b0x - c0x) + b0y * b2y + c0y * c2y;
    let beta = b2x * (c0y - b0y) + b0x * b2y + c0x * c2y;
    let gamma = b0x * b1y - b1x * b0y + c0x * c1y - c1x * c0y;
    let norm = alpha * alpha + beta * beta;
    let root = norm - gamma * gamma;
    let sin = (alpha * gamma - beta * root * root.rsqrt()) / norm;
    let cos = other_leg(sin);

    // Nothing moves along z.
    let on_b = x.mul_add(b2x * cos - b2y * sin - b1x, y * (b2x * sin + b2y * cos - b1y));
    let on_c = x.mul_add(-b2x * cos - c2y * sin - c1x, y * (c2y * cos - b2x * sin - c1y));
    [x.mul_add(-a2y * sin, y * (a2y * cos - a1.dot(y))), on_b, on_c]
}

/// √(1 − x²).
#[inline(always)]
fn other_leg<V: Vector>(x: V) -> V {
    let square = x.neg_mul_add(x, V::new(1.0));
    square * square.rsqrt()
}
