//! AMBER's topologies and coordinates.

/// AMBER's unit of velocity, in Å/ps.
pub(crate) const VELOCITY_SCALE: f64 = 20.455;
