//! The step loop of the tsubu molecular dynamics engine.

pub mod reciprocal;
