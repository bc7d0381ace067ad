//! The Layered Link Cell method of Grest, Dünweg and Kremer, as Tanaka, Kaburaki and Yokokawa give it (JAERI-Data/Code
//! 96-011).
//!
//! Atoms are sorted into link cells, and an atom's *layer* is its number within its cell. A *sublist* pairs every atom with
//! the one a given number of layers on, in the cell in a given direction. No atom can then be i twice, nor j twice, so a
//! vector of pairs gathers and scatters its forces without conflict.

mod cells;
mod kernel;
mod sublists;

use tsubu_model::Tally;
use tsubu_simd::{Real, Simd};

pub use cells::{LinkCells, Member, Pairing};
pub use sublists::{Judge, Sublists, Verdict};

use super::PairKernel;

/// One pass over sublists.
pub struct LayeredSweep<'a, R> {
    pub cells: &'a LinkCells<R>,
    pub list: &'a Sublists,
    /// Replaced by the force on each atom, in the order of [`LinkCells::members`].
    pub forces: &'a mut Vec<[R; 4]>,
    pub tally: Option<&'a mut Tally>,
}

/// A precision that the loops are compiled for, once and in this crate.
pub trait LayeredLoops: Real {
    /// Without a judge, all pairs interact.
    fn list_layers(simd: Simd, cells: &LinkCells<Self>, pairings: &[Pairing], judge: Judge<'_>, list: &mut Sublists);
    fn sweep_layers(kernel: &PairKernel<Self>, sweep: LayeredSweep<'_, Self>);
}

macro_rules! loops {
    ($($real:ty),*) => {$(
        impl LayeredLoops for $real {
            fn list_layers(simd: Simd, cells: &LinkCells<Self>, pairings: &[Pairing], judge: Judge<'_>, list: &mut Sublists) {
                list.build(simd, cells, pairings, judge);
            }

            fn sweep_layers(kernel: &PairKernel<Self>, sweep: LayeredSweep<'_, Self>) {
                kernel.simd.run(kernel::Loop { kernel, sweep });
            }
        }
    )*};
}
loops!(f32, f64);
