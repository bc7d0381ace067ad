//! The short transforms that long ones are made of.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Complex;
use crate::Vector;

/// The transform of 2, 4, 8 or an odd number of points.
#[inline(always)]
pub fn of_radix<V: Vector, const RADIX: usize>(
    mut x: [Complex<V>; RADIX],
    roots: &[[V::Real; 2]],
) -> [Complex<V>; RADIX] {
    let mut y = x;
    match x[..] {
        [a, b] => y.copy_from_slice(&[a + b, a - b]),
        [a, b, c, d] => y.copy_from_slice(&four([a, b, c, d])),
        [a, b, c, d, e, f, g, h] => y.copy_from_slice(&eight(four([a, c, e, g]), four([b, d, f, h]))),
        _ => odd(
            &mut x,
            roots,
            #[inline(always)]
            |k, point| y[k] = point,
        ),
    }
    y
}

#[inline(always)]
fn four<V: Vector>([a, b, c, d]: [Complex<V>; 4]) -> [Complex<V>; 4] {
    let (third, first) = (a - c).plus_and_minus_i(b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

/// Joins the transforms of the even and of the odd points.
#[inline(always)]
fn eight<V: Vector>(even: [Complex<V>; 4], odd: [Complex<V>; 4]) -> [Complex<V>; 8] {
    let (plus, minus) = (V::new(FRAC_1_SQRT_2), V::new(-FRAC_1_SQRT_2));
    let (first, third) = (odd[1].plus_and_minus_i(odd[1]).1, odd[3].plus_and_minus_i(odd[3]).0);
    let (sixth, second) = even[2].plus_and_minus_i(odd[2]);
    [
        even[0] + odd[0],
        first.mul_add(plus, even[1]),
        second,
        third.mul_add(minus, even[3]),
        even[0] - odd[0],
        first.mul_add(minus, even[1]),
        sixth,
        third.mul_add(plus, even[3]),
    ]
}

/// Points j and n − j share a cosine and a sine, and so do frequencies k and n − k. Overwrites `x`.
#[inline(always)]
pub fn odd<V: Vector>(x: &mut [Complex<V>], roots: &[[V::Real; 2]], mut put: impl FnMut(usize, Complex<V>)) {
    let (n, mut total) = (x.len(), x[0]);
    for j in 1..n / 2 + 1 {
        (x[j], x[n - j]) = (x[j] + x[n - j], x[j] - x[n - j]);
        total = total + x[j];
    }
    put(0, total);
    for k in 1..n / 2 + 1 {
        let mut even = x[1].mul_add(V::splat(roots[k][0]), x[0]);
        let mut odd = x[n - 1].scaled(V::splat(roots[k][1]));
        let mut turn = k;
        for j in 2..n / 2 + 1 {
            turn = if turn + k < n { turn + k } else { turn + k - n };
            even = x[j].mul_add(V::splat(roots[turn][0]), even);
            odd = x[n - j].mul_add(V::splat(roots[turn][1]), odd);
        }
        let (ahead, behind) = even.plus_and_minus_i(odd);
        put(k, ahead);
        put(n - k, behind);
    }
}
