//! A complex number in each lane.

use std::ops::{Add, Sub};

use crate::Vector;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Complex<V> {
    pub re: V,
    pub im: V,
}

#[allow(unsafe_code)]
// SAFETY: two fields of one plain type leave no padding, and any bits are valid.
unsafe impl<V: Vector> bytemuck::Zeroable for Complex<V> {}
#[allow(unsafe_code)]
// SAFETY: as above.
unsafe impl<V: Vector> bytemuck::Pod for Complex<V> {}

impl<V: Vector> Complex<V> {
    #[inline(always)]
    pub fn real(re: V) -> Self {
        Self { re, im: V::zero() }
    }

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The real and imaginary parts exchanged.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self { re: self.im, im: self.re }
    }

    #[inline(always)]
    pub fn scaled(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn norm_squared(self) -> V {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub(super) fn mul_add(self, factor: V, addend: Self) -> Self {
        Self { re: self.re.mul_add(factor, addend.re), im: self.im.mul_add(factor, addend.im) }
    }

    /// The product with one complex number for all lanes.
    #[inline(always)]
    pub(super) fn times(self, factor: &[V::Real; 2]) -> Self {
        let (re, im) = (V::splat(factor[0]), V::splat(factor[1]));
        Self { re: self.re.mul_sub(re, self.im * im), im: self.re.mul_add(im, self.im * re) }
    }

    /// `self + i other` and `self − i other`.
    #[inline(always)]
    pub(super) fn plus_and_minus_i(self, other: Self) -> (Self, Self) {
        (
            Self { re: self.re - other.im, im: self.im + other.re },
            Self { re: self.re + other.im, im: self.im - other.re },
        )
    }
}

impl<V: Vector> Add for Complex<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Vector> Sub for Complex<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}
