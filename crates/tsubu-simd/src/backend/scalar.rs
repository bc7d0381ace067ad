//! Plain Rust on arrays of four, for any processor.

use super::raw_integer_of_double;
use crate::{Isa, Kernel, Real, Vector};

pub struct Scalar;

impl Isa for Scalar {
    type F32 = F32;
    type F64 = F64;
}

pub trait Enter: Kernel {
    fn enter(self) -> Self::Output;
}

impl<K: Kernel> Enter for K {
    #[inline(never)]
    fn enter(self) -> K::Output {
        self.run::<Scalar>()
    }
}

/// An expression for each of the four lanes, written out, which compiles much faster than a loop.
macro_rules! four {
    (|$k:ident| $lane:expr) => {
        [
            {
                let $k = 0;
                $lane
            },
            {
                let $k = 1;
                $lane
            },
            {
                let $k = 2;
                $lane
            },
            {
                let $k = 3;
                $lane
            },
        ]
    };
}

#[derive(Clone, Copy)]
pub struct Flags([bool; 4]);

impl std::ops::BitAnd for Flags {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(four!(|k| self.0[k] & other.0[k]))
    }
}

macro_rules! portable {
    ($name:ident, $real:ty, $($more:item)*) => {
        vector_type!(
            $name([$real; 4]),
            |a, b| four!(|k| a[k] + b[k]),
            four!(|k| a[k] - b[k]),
            four!(|k| a[k] * b[k]),
            four!(|k| a[k] / b[k]),
            four!(|k| -a[k])
        );

        impl Vector for $name {
            type Real = $real;
            type Mask = Flags;

            intrinsics! {
                // Without the instruction, a fused multiply-add is a slow library call.
                fn mul_add(self as a, b, c) four!(|k| a[k] * b[k] + c[k]);
                fn min(self as a, b) four!(|k| if a[k] < b[k] { a[k] } else { b[k] });
                fn max(self as a, b) four!(|k| if a[k] > b[k] { a[k] } else { b[k] });
                fn sqrt(self as a) four!(|k| a[k].sqrt());
                fn round(self as a) four!(|k| a[k].round_ties_even());
                fn floor(self as a) four!(|k| a[k].floor());
                fn raw_and(self as a, b) four!(|k| Real::from_raw(a[k].raw() & b[k].raw()));
                fn raw_add(self as a, b) four!(|k| Real::from_raw(a[k].raw().wrapping_add(b[k].raw())));
                fn raw_sub(self as a, b) four!(|k| Real::from_raw(a[k].raw().wrapping_sub(b[k].raw())));
            }

            #[inline(always)]
            fn splat(value: $real) -> Self {
                Self([value; 4])
            }
            #[inline(always)]
            fn less_than(self, other: Self) -> Flags {
                Flags(four!(|k| self.0[k] < other.0[k]))
            }
            #[inline(always)]
            fn select(mask: Flags, yes: Self, no: Self) -> Self {
                Self(four!(|k| if mask.0[k] { yes.0[k] } else { no.0[k] }))
            }
            #[inline(always)]
            fn mask_from_bits(bits: u16) -> Flags {
                Flags(four!(|k| bits >> k & 1 == 1))
            }
            #[inline(always)]
            fn bits_of(mask: Flags) -> u16 {
                mask.0[0] as u16 | (mask.0[1] as u16) << 1 | (mask.0[2] as u16) << 2 | (mask.0[3] as u16) << 3
            }
            #[inline(always)]
            fn raw_shift_right(self, count: u32) -> Self {
                Self(four!(|k| Real::from_raw(self.0[k].raw() >> count)))
            }
            #[inline(always)]
            fn from_quads(mut quad: impl FnMut(usize) -> [$real; 4]) -> Self {
                Self(quad(0))
            }
            #[inline(always)]
            fn transpose_quads(rows: [Self; 4]) -> [Self; 4] {
                four!(|column| Self(four!(|row| rows[row].0[column])))
            }
            $($more)*
        }
    };
}

portable!(F32, f32,);
portable!(
    F64,
    f64,
    #[inline(always)]
    fn to_raw_integer(self) -> Self {
        raw_integer_of_double(self)
    }
);
