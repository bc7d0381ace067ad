//! File formats of the tsubu molecular dynamics engine.

pub mod amber;
pub mod charmm;
pub mod dlpoly;
mod flat;
pub mod labels;
pub mod lammps;
mod materials;
pub mod pdb;
pub mod problem;
pub mod reading;
pub mod selection;
pub mod text;
pub mod trajectory;

pub use problem::{Problem, Problems, Severity};
pub use reading::{Configuration, CoordinateFormat, Family, Purpose, Reading};
pub use text::Source;
