//! What is to be done with a system.

mod dynamics;
mod nonbonded;
mod output;

pub use dynamics::*;
pub use nonbonded::*;
pub use output::*;

use crate::Units;
use crate::bonded::BondedTerms;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub units: Units,
    pub nonbonded: Nonbonded,
    /// Run one after another; there is at least one.
    pub stages: Vec<Stage>,
    /// The cells that a `space.in` file divides space into.
    pub cell_grid: Option<CellGrid>,
}

impl Settings {
    /// One stage, in physical units.
    pub fn new(nonbonded: Nonbonded, dynamics: Dynamics) -> Self {
        Self { units: Units::Physical, nonbonded, stages: vec![Stage::new(dynamics)], cell_grid: None }
    }
}

/// A part of a run, with every setting filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    pub name: String,
    pub dynamics: Dynamics,
    /// Terms that act in this stage only, with indices over the whole input.
    pub restraints: BondedTerms,
    pub output: Output,
}

impl Stage {
    pub fn new(dynamics: Dynamics) -> Self {
        Self { name: "run".into(), dynamics, restraints: BondedTerms::default(), output: Output::default() }
    }
}

/// Equal cells that fill a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellGrid {
    pub bounds: crate::Bounds,
    pub divisions: [u32; 3],
}
