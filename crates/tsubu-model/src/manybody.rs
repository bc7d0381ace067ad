//! Potentials that depend on more than two atoms and are found by distance.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ManyBody {}
