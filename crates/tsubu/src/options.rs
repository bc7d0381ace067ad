//! What the program takes as flags.

use std::fmt::Display;

/// How a [`Simulation`](crate::Simulation) is loaded and computed.
///
/// ```
/// let options = tsubu::Options::new().set("dynamics.timestep", "1 fs").threads(1).double_precision(true);
/// let mut water = tsubu::Simulation::load_with(["bundled/water/run.toml"], &options)?;
/// let before = water.state()?.potential;
/// water.step()?; // Its first stage minimises.
/// assert!(water.state()?.potential < before);
/// # Ok::<(), tsubu::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) overrides: Vec<String>,
    pub(crate) threads: usize,
    pub(crate) double_precision: bool,
}

impl Options {
    /// The inputs' own settings, in mixed precision, on all the cores allowed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overrides a run-file key, as `--set KEY=VALUE` does. The value is read as TOML, or else as a string.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.overrides.push(format!("{key}={value}"));
        self
    }

    /// The number of threads; 0 stands for the cores allowed, and no more than 512 are started.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Whether forces are computed in double precision throughout.
    pub fn double_precision(self, double_precision: bool) -> Self {
        Self { double_precision, ..self }
    }
}
