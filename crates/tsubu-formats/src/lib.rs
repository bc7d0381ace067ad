//! File formats of the tsubu molecular dynamics engine.

pub mod amber;
pub mod charmm;
pub mod csv;
pub mod dlpoly;
mod flat;
pub mod gromacs;
mod groups;
mod indices;
pub mod labels;
pub mod lammps;
mod load;
mod materials;
pub mod pdb;
mod prepare;
pub mod problem;
pub mod reading;
pub mod report;
mod runfile;
pub mod selection;
mod space;
pub mod text;
pub mod trajectory;
pub mod xyz;

pub use load::{Loaded, load};
pub use problem::{Problem, Problems, Severity};
pub use reading::{Configuration, CoordinateFormat, Family, Purpose, Reading};
pub use text::Source;
