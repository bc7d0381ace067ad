//! NEON, which every 64-bit Arm processor has. A double-precision vector is two registers.

use std::arch::aarch64::*;

use super::{refine_recip, refine_rsqrt};
use crate::vector::cast;
use crate::{Isa, Kernel, Vector};

pub struct Neon;

impl Isa for Neon {
    type F32 = F32;
    type F64 = F64;
}

pub trait Enter: Kernel {
    fn enter(self) -> Self::Output;
}

impl<K: Kernel> Enter for K {
    #[inline(never)]
    fn enter(self) -> K::Output {
        self.run::<Neon>()
    }
}

/// All bits of a lane are set, or none.
#[derive(Clone, Copy)]
pub struct Mask<V>(V);

impl<V: Vector> std::ops::BitAnd for Mask<V> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0.raw_and(other.0))
    }
}

vector_type!(F32(float32x4_t), |a, b| vaddq_f32(a, b), vsubq_f32(a, b), vmulq_f32(a, b), vdivq_f32(a, b), vnegq_f32(a));

impl Vector for F32 {
    type Real = f32;
    type Mask = Mask<Self>;

    intrinsics! {
        fn mul_add(self as a, b, c) vfmaq_f32(c, a, b);
        fn neg_mul_add(self as a, b, c) vfmsq_f32(c, a, b);
        fn min(self as a, b) vminnmq_f32(a, b);
        fn max(self as a, b) vmaxnmq_f32(a, b);
        fn sqrt(self as a) vsqrtq_f32(a);
        fn round(self as a) vrndnq_f32(a);
        fn floor(self as a) vrndmq_f32(a);
        // The estimates have only eight bits, and so need two Newton steps.
        fn recip(self as a) refine_recip(Self(a), refine_recip(Self(a), Self(vrecpeq_f32(a)))).0;
        fn rough_rsqrt(self as a) refine_rsqrt(Self(a), Self(vrsqrteq_f32(a))).0;
        fn rsqrt(self as a) refine_rsqrt(Self(a), Self(a).rough_rsqrt()).0;
        fn raw_and(self as a, b) cast(vandq_u32(cast(a), cast(b)));
        fn raw_add(self as a, b) cast(vaddq_u32(cast(a), cast(b)));
        fn raw_sub(self as a, b) cast(vsubq_u32(cast(a), cast(b)));
        fn to_raw_integer(self as a) cast(vcvtnq_s32_f32(a));
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(intrinsic!(vdupq_n_f32(value)))
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> Mask<Self> {
        Mask(cast(intrinsic!(vcltq_f32(self.0, other.0))))
    }
    #[inline(always)]
    fn select(Mask(mask): Mask<Self>, yes: Self, no: Self) -> Self {
        Self(intrinsic!(vbslq_f32(cast(mask), yes.0, no.0)))
    }
    #[inline(always)]
    fn mask_from_bits(bits: u16) -> Mask<Self> {
        Mask(cast(intrinsic!(vtstq_u32(vdupq_n_u32(bits.into()), cast([1u32, 2, 4, 8])))))
    }
    #[inline(always)]
    fn bits_of(Mask(mask): Mask<Self>) -> u16 {
        intrinsic!(vaddvq_u32(vandq_u32(cast(mask), cast([1u32, 2, 4, 8])))) as u16
    }
    #[inline(always)]
    fn raw_shift_right(self, count: u32) -> Self {
        cast(intrinsic!(vshlq_u32(cast(self), vdupq_n_s32(-(count as i32)))))
    }
    #[inline(always)]
    fn from_quads(mut quad: impl FnMut(usize) -> [f32; 4]) -> Self {
        cast(quad(0))
    }
    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        intrinsic!({
            let (ac_low, ac_high) = (vzip1q_f32(a.0, c.0), vzip2q_f32(a.0, c.0));
            let (bd_low, bd_high) = (vzip1q_f32(b.0, d.0), vzip2q_f32(b.0, d.0));
            [
                Self(vzip1q_f32(ac_low, bd_low)),
                Self(vzip2q_f32(ac_low, bd_low)),
                Self(vzip1q_f32(ac_high, bd_high)),
                Self(vzip2q_f32(ac_high, bd_high)),
            ]
        })
    }
}

/// An intrinsic on both halves of its arguments.
macro_rules! halves {
    ($intrinsic:ident($($argument:ident),*)) => {
        [cast($intrinsic($(cast($argument[0])),*)), cast($intrinsic($(cast($argument[1])),*))]
    };
}

vector_type!(
    F64([float64x2_t; 2]),
    |a, b| halves!(vaddq_f64(a, b)),
    halves!(vsubq_f64(a, b)),
    halves!(vmulq_f64(a, b)),
    halves!(vdivq_f64(a, b)),
    halves!(vnegq_f64(a))
);

impl Vector for F64 {
    type Real = f64;
    type Mask = Mask<Self>;

    intrinsics! {
        fn mul_add(self as a, b, c) halves!(vfmaq_f64(c, a, b));
        fn neg_mul_add(self as a, b, c) halves!(vfmsq_f64(c, a, b));
        fn min(self as a, b) halves!(vminnmq_f64(a, b));
        fn max(self as a, b) halves!(vmaxnmq_f64(a, b));
        fn sqrt(self as a) halves!(vsqrtq_f64(a));
        fn round(self as a) halves!(vrndnq_f64(a));
        fn floor(self as a) halves!(vrndmq_f64(a));
        fn raw_and(self as a, b) halves!(vandq_u64(a, b));
        fn raw_add(self as a, b) halves!(vaddq_u64(a, b));
        fn raw_sub(self as a, b) halves!(vsubq_u64(a, b));
        fn to_raw_integer(self as a) halves!(vcvtnq_s64_f64(a));
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        cast([value; 4])
    }
    #[inline(always)]
    fn less_than(self, Self(b): Self) -> Mask<Self> {
        let a = self.0;
        Mask(Self(intrinsic!(halves!(vcltq_f64(a, b)))))
    }
    #[inline(always)]
    fn select(Mask(Self(mask)): Mask<Self>, Self(yes): Self, Self(no): Self) -> Self {
        Self(intrinsic!(halves!(vbslq_f64(mask, yes, no))))
    }
    #[inline(always)]
    fn mask_from_bits(bits: u16) -> Mask<Self> {
        let (all, lanes) = ([[u64::from(bits); 2]; 2], [[1u64, 2], [4, 8]]);
        Mask(Self(intrinsic!(halves!(vtstq_u64(all, lanes)))))
    }
    #[inline(always)]
    fn bits_of(Mask(mask): Mask<Self>) -> u16 {
        let [low, high] = mask.raw_and(cast([1u64, 2, 4, 8])).0;
        intrinsic!(vaddvq_u64(vorrq_u64(cast(low), cast(high)))) as u16
    }
    #[inline(always)]
    fn raw_shift_right(self, count: u32) -> Self {
        let (a, left) = (self.0, [[-i64::from(count); 2]; 2]);
        Self(intrinsic!(halves!(vshlq_u64(a, left))))
    }
    #[inline(always)]
    fn from_quads(mut quad: impl FnMut(usize) -> [f64; 4]) -> Self {
        cast(quad(0))
    }
    #[inline(always)]
    fn transpose_quads([Self(a), Self(b), Self(c), Self(d)]: [Self; 4]) -> [Self; 4] {
        intrinsic!([
            Self([vzip1q_f64(a[0], b[0]), vzip1q_f64(c[0], d[0])]),
            Self([vzip2q_f64(a[0], b[0]), vzip2q_f64(c[0], d[0])]),
            Self([vzip1q_f64(a[1], b[1]), vzip1q_f64(c[1], d[1])]),
            Self([vzip2q_f64(a[1], b[1]), vzip2q_f64(c[1], d[1])]),
        ])
    }
}
