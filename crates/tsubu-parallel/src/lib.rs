//! Threads, ranks, and the division of atoms among ranks.

pub mod comm;
mod nearby;
pub mod partition;
mod pool;
mod route;
mod shares;

pub use comm::{Comm, Leg};
pub use nearby::ranks_near;
pub use pool::Pool;
pub use route::{Route, Wanted};
pub use shares::{balanced_ends, share, split_at_ends};
