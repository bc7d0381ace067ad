//! Van der Waals and short-range Coulomb forces between pairs of atoms.

pub mod cost;
mod coulomb;
mod distance;
mod kernel;
mod law;
pub mod layered;
mod table;
mod tail;
mod taper;
mod tiles;
mod vdw;

pub use kernel::{PairKernel, Sweep, Sweeps};
pub use law::PairLaw;
pub use table::Tables;
pub use tail::TailCorrection;
