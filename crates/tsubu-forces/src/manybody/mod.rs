//! Potentials that depend on more than two atoms and are found by distance.
//!
//! A [`metal`] is made of sums over pairs, so it runs over the pair list's tiles. Tersoff, three-body and four-body terms
//! need all neighbours of a centre at once: its [`star`].

pub mod metal;
pub mod star;

use tsubu_simd::Real;

/// A precision that the loops are compiled for, once and in this crate.
pub trait ManyBodyLoops: Real {
    fn metal(kernel: &metal::MetalKernel<Self>, pass: metal::Pass<'_, Self>);
    fn stars(kernel: &star::StarKernel<Self>, stars: &mut star::Stars<Self>, pass: star::Pass<'_, Self>);
}

macro_rules! compile_for {
    ($($real:ty),*) => {$(
        impl ManyBodyLoops for $real {
            #[inline(never)]
            fn metal(kernel: &metal::MetalKernel<Self>, pass: metal::Pass<'_, Self>) {
                kernel.run(pass);
            }

            #[inline(never)]
            fn stars(kernel: &star::StarKernel<Self>, stars: &mut star::Stars<Self>, pass: star::Pass<'_, Self>) {
                kernel.run(stars, pass);
            }
        }
    )*};
}
compile_for!(f32, f64);
