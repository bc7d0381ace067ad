//! The two floating-point types.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use bytemuck::Pod;

use crate::{Isa, Precision, Vector};

pub trait Real:
    Pod
    + Debug
    + Default
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// The widest vector of this type in an instruction set.
    type Wide<I: Isa>: Vector<Real = Self>;

    const PRECISION: Precision;
    const ZERO: Self;
    /// The stored bits of the mantissa.
    const MANTISSA: u32;

    fn new(value: f64) -> Self;
    fn get(self) -> f64;
    fn from_raw(bits: u64) -> Self;
    fn raw(self) -> u64;
}

macro_rules! real {
    ($real:ty, $bits:ty, $wide:ident, $precision:ident) => {
        impl Real for $real {
            type Wide<I: Isa> = I::$wide;

            const PRECISION: Precision = Precision::$precision;
            const ZERO: Self = 0.0;
            const MANTISSA: u32 = Self::MANTISSA_DIGITS - 1;

            #[inline(always)]
            fn new(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn get(self) -> f64 {
                self as f64
            }
            #[inline(always)]
            fn from_raw(bits: u64) -> Self {
                Self::from_bits(bits as $bits)
            }
            #[inline(always)]
            fn raw(self) -> u64 {
                self.to_bits() as u64
            }
        }
    };
}
real!(f32, u32, F32, Mixed);
real!(f64, u64, F64, Double);
