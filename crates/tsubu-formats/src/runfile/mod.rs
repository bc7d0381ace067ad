//! The TOML run file, and `--set`. Each changes only what it names in what the other inputs, or the defaults, give.
//!
//! To add a table: list its keys in `keys.rs`, read it through a [`Section`] in a file of its own, and describe it in
//! docs/run-file.md. A table that shapes the system is written back as it stands, and needs nothing in `write.rs`.

mod coupling;
mod document;
pub mod dynamics;
mod keys;
pub mod lattice;
pub mod materials;
pub mod nonbonded;
mod output;
pub mod quantity;
mod restraints;
pub mod section;
mod spelling;
mod stages;
pub mod system;
pub mod types;
mod write;

use std::cell::RefCell;

use tsubu_model::Units;

use crate::Problems;
pub use document::{Document, Value};
use section::Choices;
pub use section::{Item, Section};
pub use stages::stages;
pub use write::write;

const UNITS: Choices<Units> = &[("physical", Units::Physical), ("lj", Units::Reduced)];

impl<'a> Document<'a> {
    /// The top of the file, from which all tables are reached.
    pub fn top<'d>(&'d self, problems: &'d RefCell<Problems>) -> Section<'d, 'a> {
        let top = Section { entries: &self.top, header: None, units: Units::Physical, problems };
        Section { units: top.choice("units", UNITS).unwrap_or_default(), ..top }
    }
}
