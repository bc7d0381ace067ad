//! Why a simulation cannot start or go on. Every rank gets the same error at the same step.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The system or the settings cannot be simulated.
    Input(String),
    /// The run has broken down.
    Failed(String),
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(message) | Self::Failed(message)) = self;
        formatter.write_str(message)
    }
}

impl std::error::Error for Error {}

/// A breakdown on one rank. It is only noted when it happens, and the others hear of it at their next global sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The constraints of the atom with this id have no solution.
    Constraint(u64),
    /// An atom has outrun its rank's part of the mesh.
    Escaped,
}

/// Says that the ranks have agreed that the run has broken down, and is yet to be explained.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Breakdown {
    /// A fault, or numbers that are not finite.
    Unstable,
    /// The kinetic energy is that of this absurd temperature.
    Overheated(f64),
    /// The conserved energy has changed by this absurd amount.
    Jumped(f64),
    /// This needs no more explanation.
    Because(String),
}
