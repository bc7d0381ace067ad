//! The measurements with which the five reports behind tsubu end, each repeatable with one call, and two of tsubu's own.
//!
//! Ranks are threads of this process. Nothing here is used by a simulation.

mod case;
mod decompositions;
mod ewald_forms;
mod fit;
mod hybrid;
mod kernel;
mod layered;
mod measure;
mod plot;
mod report;
mod scaling;
mod space;
mod systems;
#[cfg(test)]
mod tests;
mod tiles;

pub use case::Case;
pub use report::Report;
use tsubu_engine::Error;
pub use tsubu_parallel::comm::Network;
use tsubu_simd::Simd;

/// The bytes that a halo atom costs in a step in mixed precision: its position and charge out, and its force back.
const HALO_ATOM_BYTES: f64 = 28.0;

pub struct Request {
    /// None for the study's own systems.
    pub case: Option<Case>,
    pub simd: Simd,
    /// The steps of each timed run, if not the study's own number.
    pub steps: Option<u64>,
    pub network: Network,
}

impl Request {
    fn cases_or(&self, own: impl FnOnce() -> Result<Vec<Case>, Error>) -> Result<Vec<Case>, Error> {
        self.case.clone().map_or_else(own, |case| Ok(vec![case]))
    }

    fn case_or(&self, own: impl FnOnce() -> Result<Case, Error>) -> Result<Case, Error> {
        self.case.clone().map_or_else(own, Ok)
    }
}

pub struct Study {
    pub name: &'static str,
    pub about: &'static str,
    pub run: fn(&Request) -> Result<Report, Error>,
}

pub const STUDIES: [Study; 7] = [
    Study {
        name: "layered",
        about: "Layered Link Cell lists: speed, cost model and load balance",
        run: layered::study,
    },
    Study {
        name: "space",
        about: "The same trajectory from any cells on any ranks, and their traffic",
        run: space::study,
    },
    Study {
        name: "kernel",
        about: "Polynomial, table and rational Ewald kernels: speed and error",
        run: kernel::study,
    },
    Study { name: "decompositions", about: "The thirteen decompositions and `auto`", run: decompositions::study },
    Study { name: "hybrid", about: "Threads against ranks", run: hybrid::study },
    Study { name: "tiles", about: "Tile shapes of the pair list, list building included", run: tiles::study },
    Study {
        name: "scaling",
        about: "The predicted step of 10 million atoms on up to 4,096 ranks",
        run: scaling::study,
    },
];
