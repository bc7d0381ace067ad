//! Vectors in space, one to a lane.

use std::ops::{Add, Mul, Neg, Sub};

use crate::{Real, Vector};

#[derive(Clone, Copy)]
pub struct Triple<V>(pub [V; 3]);

impl<V: Vector> Triple<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([V::zero(); 3])
    }

    #[inline(always)]
    pub fn splat([x, y, z]: [f64; 3]) -> Self {
        Self([V::new(x), V::new(y), V::new(z)])
    }

    #[inline(always)]
    pub fn gather(mut point: impl FnMut(usize) -> [V::Real; 3]) -> Self {
        let [x, y, z, _] = V::gather(
            #[inline(always)]
            |lane| {
                let [x, y, z] = point(lane);
                [x, y, z, V::Real::ZERO]
            },
        );
        Self([x, y, z])
    }

    #[inline(always)]
    pub fn scatter(self, mut point: impl FnMut(usize, [V::Real; 3])) {
        let [x, y, z] = self.0;
        V::scatter(
            [x, y, z, z],
            #[inline(always)]
            |lane, [x, y, z, _]| point(lane, [x, y, z]),
        );
    }

    #[inline(always)]
    pub fn dot(self, Self(b): Self) -> V {
        let a = self.0;
        a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
    }

    #[inline(always)]
    pub fn cross(self, Self(b): Self) -> Self {
        let a = self.0;
        Self([a[1].mul_sub(b[2], a[2] * b[1]), a[2].mul_sub(b[0], a[0] * b[2]), a[0].mul_sub(b[1], a[1] * b[0])])
    }

    #[inline(always)]
    pub fn norm_squared(self) -> V {
        self.dot(self)
    }

    #[inline(always)]
    pub fn unit(self) -> Self {
        self * self.norm_squared().rsqrt()
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: V, Self(b): Self) -> Self {
        let a = self.0;
        Self([a[0].mul_add(factor, b[0]), a[1].mul_add(factor, b[1]), a[2].mul_add(factor, b[2])])
    }

    /// The sum over lanes.
    #[inline(always)]
    pub fn sum(self) -> [f64; 3] {
        [self.0[0].sum(), self.0[1].sum(), self.0[2].sum()]
    }
}

impl<V: Vector> Add for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self(b): Self) -> Self {
        Self([self.0[0] + b[0], self.0[1] + b[1], self.0[2] + b[2]])
    }
}

impl<V: Vector> Sub for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self(b): Self) -> Self {
        Self([self.0[0] - b[0], self.0[1] - b[1], self.0[2] - b[2]])
    }
}

impl<V: Vector> Neg for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self.0[0], -self.0[1], -self.0[2]])
    }
}

impl<V: Vector> Mul<V> for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: V) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
