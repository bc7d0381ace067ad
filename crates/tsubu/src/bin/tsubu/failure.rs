//! Why a command ends early. All ranks must end with the same failure at the same point, or the others would hang.

use std::fmt;

use tsubu_parallel::Comm;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cause {
    BadInput,
    /// The simulation itself has broken down.
    Breakdown,
    Other,
}

#[derive(Clone, Debug)]
pub struct Failure {
    cause: Cause,
    /// As it is shown, label included.
    text: String,
}

impl Failure {
    pub fn input(message: impl fmt::Display) -> Self {
        Self { cause: Cause::BadInput, text: format!("error: {message}") }
    }

    pub fn run(message: impl fmt::Display) -> Self {
        Self { cause: Cause::Other, text: format!("error: {message}") }
    }

    /// Bad input, described by text that has its own labels.
    pub fn problems(text: String) -> Self {
        Self { cause: Cause::BadInput, text }
    }

    /// A run that was told to end before it was done.
    pub fn interruption(text: String) -> Self {
        Self { cause: Cause::Other, text }
    }

    /// After a breakdown, has the last good frames written, and adds what `write` says of them.
    pub fn with_frames(mut self, write: impl FnOnce() -> String) -> Self {
        if self.cause == Cause::Breakdown {
            self.text += &format!("\n  {}", write());
        }
        self
    }

    pub fn status(&self) -> u8 {
        if self.cause == Cause::BadInput { 2 } else { 1 }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl From<tsubu_engine::Error> for Failure {
    fn from(error: tsubu_engine::Error) -> Self {
        if matches!(error, tsubu_engine::Error::Input(_)) {
            Self::input(error)
        } else {
            Self { cause: Cause::Breakdown, ..Self::run(error) }
        }
    }
}

/// Does `work` on the first rank, and gives its failure to all.
pub fn on_root<T>(comm: &Comm, work: impl FnOnce() -> Result<T, String>) -> Result<Option<T>, String> {
    comm.agree(comm.is_root().then(work).transpose())
}
