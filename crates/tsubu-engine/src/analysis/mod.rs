//! What is measured while a run goes on. Each rank looks at its own atoms, and the run is the same bits as without.

mod crossings;
mod displacement;
mod radial;
mod sample;

pub use radial::{PairCounts, PairHistogram};
pub use sample::Sample;
