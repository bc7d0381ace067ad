//! A fast molecular dynamics engine for CPUs that runs GROMACS, AMBER, CHARMM and DL_POLY files.
//!
//! A [`Simulation`] is loaded from the same inputs as the `tsubu` program takes. It writes no files.
//!
//! ```
//! let mut simulation = tsubu::Simulation::load(["bundled/lj-liquid/run.toml"])?;
//! let start = simulation.state()?;
//! println!("potential {}, first force {:?}", start.potential, simulation.forces()[0]);
//!
//! while !simulation.is_finished() {
//!     simulation.step()?;
//!     let state = simulation.state()?;
//!     println!("{} {} {}", state.step, state.potential, state.temperature);
//! }
//! # assert_eq!(simulation.state()?.step, 1140);
//! # Ok::<(), tsubu::Error>(())
//! ```
//!
//! Numbers are in kJ/mol, nm, ps, K and bar, or in reduced units where a run file says `units = "lj"`.

#![deny(missing_docs)]

mod error;
mod options;
mod simulation;
mod state;

pub use error::{Error, ErrorKind};
pub use options::Options;
pub use simulation::Simulation;
pub use state::State;
