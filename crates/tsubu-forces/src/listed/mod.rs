//! Forces of terms that name their atoms: bonds, angles, dihedrals and the like, one term to a lane.
//!
//! The geometry of every term is computed on vectors. So are the common forms; any other is asked for its energy and
//! slope lane by lane, through the formula in the model.

mod cmap;
mod kernel;
mod library;
pub mod shapes;

pub use kernel::{Batch, evaluate};
pub use library::{Class, Compiled, Library};

/// A term on one rank, by local atom indices. Those that its class does not need repeat the first.
#[derive(Clone, Copy, Debug)]
pub struct LocalTerm {
    pub atoms: [u32; 5],
    pub parameters: u32,
}
