//! Vector arithmetic for kernels that are written once and run on the widest instructions that the processor has.
//!
//! A [`Kernel`] is generic over an [`Isa`] and entered through [`Simd::run`]. Everything that it calls with vectors,
//! closures included, must be `#[inline(always)]`: code that is not inlined is compiled without the instruction set.

mod aligned;
mod backend;
mod dispatch;
pub mod fft;
pub mod layout;
pub mod polynomial;
mod real;
mod triple;
mod vector;

pub use aligned::Aligned;
pub use dispatch::{Isa, Kernel, Precision, Simd, Wide};
pub use real::Real;
pub use triple::Triple;
pub use vector::{MAX_LANES, Vector, array_of};

#[cfg(test)]
mod tests;
