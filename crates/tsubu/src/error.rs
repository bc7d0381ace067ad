//! Why a simulation cannot start or go on.

use std::fmt;

/// A failure, which displays as the message that the program would print.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The files or the settings cannot be simulated.
    Input,
    /// The simulation has broken down.
    Failed,
}

impl Error {
    /// Tells bad input from a breakdown.
    ///
    /// ```
    /// let error = tsubu::Simulation::load(["no-such-file.toml"]).unwrap_err();
    /// assert_eq!(error.kind(), tsubu::ErrorKind::Input);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn input(message: impl ToString) -> Self {
        Self { kind: ErrorKind::Input, message: message.to_string() }
    }

    /// Not `From`, which would make the engine's type public.
    pub(crate) fn of_engine(error: tsubu_engine::Error) -> Self {
        let kind = if matches!(error, tsubu_engine::Error::Input(_)) { ErrorKind::Input } else { ErrorKind::Failed };
        Self { kind, message: error.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// The message as it is, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
