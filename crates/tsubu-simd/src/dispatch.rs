//! The choice of instruction set, at run time.

use crate::{Real, Vector, backend};

/// The vector types of one instruction set.
pub trait Isa {
    type F32: Vector<Real = f32>;
    type F64: Vector<Real = f64>;
}

pub type Wide<R, I> = <R as Real>::Wide<I>;

/// A computation with its arguments. Its `run` must be `#[inline(always)]`.
pub trait Kernel {
    type Output;
    fn run<I: Isa>(self) -> Self::Output;
}

/// The precision of the pair and mesh kernels. Positions, velocities and sums are always double.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    #[default]
    Mixed,
    Double,
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Scalar,
}

impl Simd {
    pub const SCALAR: Self = Self(Level::Scalar);

    /// All that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let levels = [
            #[cfg(target_arch = "x86_64")]
            backend::avx512::is_present().then_some(Level::Avx512),
            #[cfg(target_arch = "x86_64")]
            backend::avx2::is_present().then_some(Level::Avx2),
            #[cfg(target_arch = "aarch64")]
            Some(Level::Neon),
            Some(Level::Scalar),
        ];
        levels.into_iter().flatten().map(Self).collect()
    }

    pub fn widest() -> Self {
        Self::available()[0]
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Level::Neon => "neon",
            Level::Scalar => "scalar",
        }
    }

    #[inline]
    #[allow(unsafe_code)]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this level, after asking the processor.
            Level::Avx512 => unsafe { backend::avx512::Enter::enter(kernel) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Level::Avx2 => unsafe { backend::avx2::Enter::enter(kernel) },
            #[cfg(target_arch = "aarch64")]
            Level::Neon => backend::neon::Enter::enter(kernel),
            Level::Scalar => backend::scalar::Enter::enter(kernel),
        }
    }

    /// [`Vector::LANES`] of the widest vector of `R`.
    pub fn lanes<R: Real>(self) -> usize {
        self.run(Shape(R::ZERO)).0
    }

    /// [`Vector::PIECES`] of the widest vector of `R`.
    pub fn pieces<R: Real>(self) -> usize {
        self.run(Shape(R::ZERO)).1
    }
}

struct Shape<R>(R);

impl<R: Real> Kernel for Shape<R> {
    type Output = (usize, usize);
    #[inline(always)]
    fn run<I: Isa>(self) -> (usize, usize) {
        (Wide::<R, I>::LANES, Wide::<R, I>::PIECES)
    }
}
