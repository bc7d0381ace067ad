//! The reciprocal part of the Ewald sum, on a mesh or over wave vectors. docs/electrostatics.md has the method.
//!
//! On the mesh, a [`Patch`] sorts its atoms by plane and spreads them. The [`Kernels`] add patches into planes of the
//! grid and transform those along y, x and z; the way back ends with each patch gathering its atoms' forces.

mod charges;
mod gather;
mod influence;
mod kernels;
mod patch;
mod plan;
mod reference;
mod region;
mod sort;
mod spread;
mod transform;
mod waves;
mod window;

pub use charges::{ChargeSummary, ChargeTotals};
pub use kernels::{Kernels, Mesh, Scratch, kernels};
pub use patch::Patch;
pub use plan::{EwaldPlan, plan};
pub use reference::{Reference, reference};
pub use region::{ROW_MULTIPLE, Region, Transfer};
pub use transform::{Lines, Pass, Rows};
pub use waves::Waves;
pub use window::Window;
