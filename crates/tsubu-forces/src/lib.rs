//! Pair lists and force kernels. A kernel takes slices, a piece of work and a buffer: it knows no thread, rank or file.

pub mod cluster;
pub mod constraint;
pub mod list;
pub mod listed;
pub mod manybody;
pub mod math;
pub mod mesh;
pub mod pair;
pub mod sites;
pub mod splitting;
