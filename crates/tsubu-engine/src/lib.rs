//! The step loop. One process is the case of one rank, so there is only this one.

mod account;
mod analysis;
mod catalog;
mod clock;
mod constraints;
mod diagnosis;
mod domain;
mod dynamics;
mod error;
mod forces;
mod frames;
mod grouped;
#[cfg(test)]
mod huge;
mod observation;
pub mod reciprocal;
mod record;
mod simulation;
mod snapshot;
mod whole;
mod world;

pub use account::Effort;
pub use analysis::{PairCounts, PairHistogram, Sample};
pub use clock::Phase;
pub use dynamics::Moment;
pub use error::Error;
pub use forces::Margins;
pub use frames::FrameContent;
pub use observation::Observation;
pub use record::Record;
pub use simulation::Simulation;
pub use world::Machine;
