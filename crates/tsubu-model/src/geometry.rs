//! Vectors, matrices and boxes in three dimensions.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, MulAssign, Neg, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Vec3(pub [f64; 3]);

impl Vec3 {
    pub const ZERO: Self = Self([0.0; 3]);

    #[inline]
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self([x, y, z])
    }

    #[inline]
    pub const fn splat(value: f64) -> Self {
        Self([value; 3])
    }

    #[inline]
    pub fn from_fn(mut component: impl FnMut(usize) -> f64) -> Self {
        Self([component(0), component(1), component(2)])
    }

    #[inline]
    pub fn map(self, mut f: impl FnMut(f64) -> f64) -> Self {
        Self::from_fn(|axis| f(self[axis]))
    }

    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    #[inline]
    pub fn cross(self, other: Self) -> Self {
        Self::from_fn(|a| self[(a + 1) % 3] * other[(a + 2) % 3] - self[(a + 2) % 3] * other[(a + 1) % 3])
    }

    #[inline]
    pub fn norm_squared(self) -> f64 {
        self.dot(self)
    }

    #[inline]
    pub fn norm(self) -> f64 {
        self.norm_squared().sqrt()
    }

    #[inline]
    pub fn unit(self) -> Self {
        self / self.norm()
    }

    /// The matrix with elements `self[row] * other[column]`.
    #[inline]
    pub fn outer(self, other: Self) -> Mat3 {
        Mat3([other * self[0], other * self[1], other * self[2]])
    }

    pub fn is_finite(self) -> bool {
        self.0.iter().all(|component| component.is_finite())
    }
}

/// A matrix, stored by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Mat3(pub [Vec3; 3]);

impl Mat3 {
    pub const ZERO: Self = Self([Vec3::ZERO; 3]);
    pub const IDENTITY: Self = Self::diagonal(Vec3::splat(1.0));

    pub const fn diagonal(Vec3([x, y, z]): Vec3) -> Self {
        Self([Vec3::new(x, 0.0, 0.0), Vec3::new(0.0, y, 0.0), Vec3::new(0.0, 0.0, z)])
    }

    #[inline]
    pub fn from_fn(mut row: impl FnMut(usize) -> Vec3) -> Self {
        Self([row(0), row(1), row(2)])
    }

    pub fn transposed(self) -> Self {
        Self::from_fn(|row| Vec3::from_fn(|column| self[column][row]))
    }

    pub fn trace(self) -> f64 {
        self[0][0] + self[1][1] + self[2][2]
    }

    pub fn determinant(self) -> f64 {
        self[0].dot(self[1].cross(self[2]))
    }

    pub fn inverse(self) -> Self {
        Self::from_fn(|row| self[(row + 1) % 3].cross(self[(row + 2) % 3])).transposed() / self.determinant()
    }
}

macro_rules! linear_space {
    ($type:ty, $part:ty) => {
        impl Index<usize> for $type {
            type Output = $part;
            #[inline]
            fn index(&self, index: usize) -> &$part {
                &self.0[index]
            }
        }
        impl IndexMut<usize> for $type {
            #[inline]
            fn index_mut(&mut self, index: usize) -> &mut $part {
                &mut self.0[index]
            }
        }
        impl Add for $type {
            type Output = Self;
            #[inline]
            fn add(self, other: Self) -> Self {
                Self::from_fn(|k| self[k] + other[k])
            }
        }
        impl Sub for $type {
            type Output = Self;
            #[inline]
            fn sub(self, other: Self) -> Self {
                Self::from_fn(|k| self[k] - other[k])
            }
        }
        impl Neg for $type {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self {
                Self::from_fn(|k| -self[k])
            }
        }
        impl Mul<f64> for $type {
            type Output = Self;
            #[inline]
            fn mul(self, factor: f64) -> Self {
                Self::from_fn(|k| self[k] * factor)
            }
        }
        impl Div<f64> for $type {
            type Output = Self;
            #[inline]
            fn div(self, divisor: f64) -> Self {
                Self::from_fn(|k| self[k] / divisor)
            }
        }
        impl AddAssign for $type {
            #[inline]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
        impl SubAssign for $type {
            #[inline]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
        impl MulAssign<f64> for $type {
            #[inline]
            fn mul_assign(&mut self, factor: f64) {
                *self = *self * factor;
            }
        }
        impl Sum for $type {
            fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold(Self::ZERO, Add::add)
            }
        }
    };
}
linear_space!(Vec3, f64);
linear_space!(Mat3, Vec3);

/// A row vector times a matrix: the rows, weighted by the vector's components.
impl Mul<Mat3> for Vec3 {
    type Output = Self;
    #[inline]
    fn mul(self, matrix: Mat3) -> Self {
        matrix[0] * self[0] + matrix[1] * self[1] + matrix[2] * self[2]
    }
}

impl Mul for Mat3 {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::from_fn(|row| self[row] * other)
    }
}

/// A box with faces normal to the axes.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Bounds {
    pub low: Vec3,
    pub high: Vec3,
}

impl Bounds {
    pub const EMPTY: Self = Self { low: Vec3::splat(f64::INFINITY), high: Vec3::splat(f64::NEG_INFINITY) };

    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { low: point, high: point }))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            low: Vec3::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: Vec3::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn is_empty(self) -> bool {
        self.low[0] > self.high[0]
    }

    pub fn size(self) -> Vec3 {
        self.high - self.low
    }

    pub fn centre(self) -> Vec3 {
        (self.low + self.high) * 0.5
    }

    pub fn shifted(self, shift: Vec3) -> Self {
        Self { low: self.low + shift, high: self.high + shift }
    }

    /// The square of the shortest distance between the two boxes.
    #[inline]
    pub fn gap_squared(self, other: Self) -> f64 {
        Vec3::from_fn(|a| (self.low[a] - other.high[a]).max(other.low[a] - self.high[a]).max(0.0)).norm_squared()
    }
}
