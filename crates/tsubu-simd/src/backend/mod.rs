//! One module for each instruction set.
//!
//! Their vector types cannot be named outside this crate, and reach a kernel only through the `enter` function of their
//! module, which is called only on a processor that has the instructions. That makes every intrinsic here safe to call.
//!
//! `enter` is a method of the kernel so that rustc compiles it with the kernel's module: a change to one kernel then
//! rebuilds no other.

/// Defines a vector type that wraps registers, with its arithmetic operators.
macro_rules! vector_type {
    ($name:ident($register:ty), |$a:ident, $b:ident| $add:expr, $sub:expr, $mul:expr, $div:expr, $neg:expr) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name($register);

        // SAFETY: the type is nothing but floating-point numbers, for which any bits are valid.
        unsafe impl bytemuck::Zeroable for $name {}
        // SAFETY: as above.
        unsafe impl bytemuck::Pod for $name {}

        impl std::ops::Add for $name {
            intrinsics! { fn add(self as $a, $b) $add }
            type Output = Self;
        }
        impl std::ops::Sub for $name {
            intrinsics! { fn sub(self as $a, $b) $sub }
            type Output = Self;
        }
        impl std::ops::Mul for $name {
            intrinsics! { fn mul(self as $a, $b) $mul }
            type Output = Self;
        }
        impl std::ops::Div for $name {
            intrinsics! { fn div(self as $a, $b) $div }
            type Output = Self;
        }
        impl std::ops::Neg for $name {
            intrinsics! { fn neg(self as $a) $neg }
            type Output = Self;
        }
    };
}

/// Defines methods from vectors to a vector, each by an expression over the registers.
macro_rules! intrinsics {
    ($(fn $method:ident(self as $a:ident $(, $other:ident)*) $body:expr);* $(;)?) => {$(
        #[inline(always)]
        fn $method(self $(, Self($other): Self)*) -> Self {
            let $a = self.0;
            Self(intrinsic!($body))
        }
    )*};
}

/// Evaluates intrinsics that touch no memory.
macro_rules! intrinsic {
    ($body:expr) => {{
        // SAFETY: the processor has the instructions, as the module's documentation explains.
        #[allow(unused_unsafe)]
        let result = unsafe { $body };
        result
    }};
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub mod avx512;
#[cfg(target_arch = "aarch64")]
#[allow(unsafe_code)]
pub mod neon;
#[allow(unsafe_code)]
pub mod scalar;

use crate::Vector;

/// One Newton step from an estimate of 1/√x, which doubles its correct bits.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn refine_rsqrt<V: Vector>(x: V, estimate: V) -> V {
    (x * estimate).neg_mul_add(estimate, V::new(3.0)) * (estimate * V::new(0.5))
}

/// One Newton step from an estimate of 1/x.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn refine_recip<V: Vector>(x: V, estimate: V) -> V {
    x.neg_mul_add(estimate, V::new(2.0)) * estimate
}

/// [`Vector::to_raw_integer`] in double precision: adding 1.5 × 2⁵² leaves the integer in the low bits.
#[inline(always)]
fn raw_integer_of_double<V: Vector<Real = f64>>(x: V) -> V {
    let offset = V::new(1.5 * (1u64 << 52) as f64);
    (x + offset).raw_sub(offset)
}
