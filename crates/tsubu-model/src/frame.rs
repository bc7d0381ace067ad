//! Configurations on their way to a file. They travel in pieces, so that nobody has to hold a whole system.

use crate::{Cell, Vec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameHeader {
    pub step: u64,
    pub time: f64,
    pub cell: Cell,
    /// The atoms in all pieces together.
    pub atoms: u64,
}

/// Some atoms of a frame, in ascending order of id. Velocities and forces are empty unless they were asked for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FramePiece {
    pub ids: Vec<u64>,
    pub positions: Vec<Vec3>,
    pub velocities: Vec<Vec3>,
    pub forces: Vec<Vec3>,
}
