//! The thermodynamic state at one step.

use tsubu_model::{Cell, Mat3, Tally};

use crate::dynamics::Moment;

/// The same on every rank. With leap-frog, kinetic quantities are means over the half steps before and after.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub moment: Moment,
    /// Its virial includes that of the constraints.
    pub tally: Tally,
    pub kinetic: f64,
    pub temperature: f64,
    /// Zero with open boundaries.
    pub pressure: Mat3,
    pub cell: Cell,
    /// The total energy, less what thermostats and barostats have added since the stage began.
    pub conserved: f64,
    /// During a minimisation: the largest force that the constraints leave on an atom.
    pub largest_force: Option<f64>,
}

impl Observation {
    pub fn potential(&self) -> f64 {
        self.tally.potential()
    }

    pub fn mean_pressure(&self) -> f64 {
        self.pressure.trace() / 3.0
    }
}
