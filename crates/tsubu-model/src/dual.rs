//! Numbers that carry their derivative, so that a potential's formula is written once and gives its force too.

use std::f64::consts::FRAC_2_SQRT_PI;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivative with respect to one variable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl Dual {
    pub const ZERO: Self = Self::constant(0.0);

    pub const fn variable(value: f64) -> Self {
        Self { value, slope: 1.0 }
    }

    pub const fn constant(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }

    /// The chain rule, given a function's value and derivative at `self.value`.
    #[inline]
    pub fn chain(self, value: f64, derivative: f64) -> Self {
        Self { value, slope: derivative * self.slope }
    }

    #[inline]
    pub fn powi(self, n: i32) -> Self {
        if n == 0 { Self::constant(1.0) } else { self.chain(self.value.powi(n), f64::from(n) * self.value.powi(n - 1)) }
    }

    pub fn powf(self, p: f64) -> Self {
        if p == 0.0 { Self::constant(1.0) } else { self.chain(self.value.powf(p), p * self.value.powf(p - 1.0)) }
    }

    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, 0.5 / root)
    }

    pub fn exp(self) -> Self {
        let exp = self.value.exp();
        self.chain(exp, exp)
    }

    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), 1.0 / self.value)
    }

    pub fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub fn cos(self) -> Self {
        self.chain(self.value.cos(), -self.value.sin())
    }

    pub fn abs(self) -> Self {
        if self.value < 0.0 { -self } else { self }
    }

    /// Σ coefficients[n] selfⁿ.
    #[inline]
    pub fn polynomial(self, coefficients: &[f64]) -> Self {
        coefficients.iter().rev().fold(Self::ZERO, |sum, &coefficient| sum * self + coefficient)
    }

    pub fn erf(self) -> Self {
        self.chain(libm::erf(self.value), FRAC_2_SQRT_PI * (-self.value * self.value).exp())
    }

    pub fn erfc(self) -> Self {
        self.chain(libm::erfc(self.value), -FRAC_2_SQRT_PI * (-self.value * self.value).exp())
    }
}

impl Neg for Dual {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $slope:expr) => {
        impl $trait for Dual {
            type Output = Self;
            #[inline]
            #[allow(clippy::suspicious_arithmetic_impl, reason = "the product and quotient rules")]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                Self { value: $a.value.$method($b.value), slope: $slope }
            }
        }
        impl $trait<f64> for Dual {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
            }
        }
        impl $trait<Dual> for f64 {
            type Output = Dual;
            #[inline]
            fn $method(self, other: Dual) -> Dual {
                Dual::constant(self).$method(other)
            }
        }
    };
}
operator!(Add, add, |a, b| a.slope + b.slope);
operator!(Sub, sub, |a, b| a.slope - b.slope);
operator!(Mul, mul, |a, b| a.slope * b.value + a.value * b.slope);
operator!(Div, div, |a, b| (a.slope - a.value / b.value * b.slope) / b.value);
