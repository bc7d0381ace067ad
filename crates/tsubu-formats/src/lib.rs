//! File formats of the tsubu molecular dynamics engine.
//!
//! [`load`] turns any set of input files into a system and its settings, through one module for each family of formats.
//! [`trajectory`], [`report`] and [`csv`] write what a run makes.

mod amber;
mod charmm;
pub mod csv;
pub mod dlpoly;
mod flat;
mod gromacs;
mod groups;
mod indices;
mod lammps;
mod load;
mod materials;
mod notation;
mod pdb;
mod prepare;
mod problem;
mod reading;
pub mod report;
mod runfile;
mod selection;
mod space;
#[cfg(test)]
mod testing;
mod text;
pub mod trajectory;
mod xyz;

pub use load::{Loaded, load};
pub use problem::{Problem, Problems, Severity};
pub(crate) use reading::{Configuration, Reading};
pub use reading::{CoordinateFormat, Family, Purpose};
pub use text::Source;
