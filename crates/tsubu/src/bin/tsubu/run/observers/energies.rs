//! energies.csv.

use std::fmt::Write;

use tsubu_engine::{Observation, Record, Simulation};
use tsubu_model::EnergyTerm;

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::{Scribe, TextFile};

pub const FILE_NAME: &str = "energies.csv";

/// A column's name, and its value given the system's [`mass`].
pub type Quantity = (&'static str, fn(&Observation, f64) -> f64);

/// The columns between `step` and the terms. A later release that adds one must leave it out of a resumed file.
pub const QUANTITIES: &[Quantity] = &[
    ("time", |row, _| row.moment.time),
    ("potential", |row, _| row.potential()),
    ("kinetic", |row, _| row.kinetic),
    ("total", |row, _| row.potential() + row.kinetic),
    ("conserved", |row, _| row.conserved),
    ("temperature", |row, _| row.temperature),
    ("pressure", |row, _| row.mean_pressure()),
    ("volume", |row, _| row.cell.volume().unwrap_or(0.0)),
    ("density", |row, mass| row.cell.volume().map_or(0.0, |volume| mass / volume)),
    ("pressure_xx", |row, _| row.pressure[0][0]),
    ("pressure_yy", |row, _| row.pressure[1][1]),
    ("pressure_zz", |row, _| row.pressure[2][2]),
    ("cell_a", |row, _| edge(row, 0)),
    ("cell_b", |row, _| edge(row, 1)),
    ("cell_c", |row, _| edge(row, 2)),
    ("largest_force", |row, _| row.largest_force.unwrap_or(0.0)),
];

fn edge(row: &Observation, axis: usize) -> f64 {
    if row.cell.is_open() { 0.0 } else { row.cell.lengths_and_angles().0[axis] }
}

/// Of the whole system, in the units that make its density.
pub fn mass(simulation: &Simulation) -> f64 {
    let system = simulation.system();
    let of_input: f64 = system.topology.census().map(|(atom, count)| atom.mass * count as f64).sum();
    of_input * system.copy_count() as f64 * simulation.settings().units.density()
}

pub struct Energies {
    file: TextFile,
    mass: f64,
    /// All that there were in the release that began the file.
    terms: Vec<EnergyTerm>,
}

fn key(term: EnergyTerm) -> String {
    format!("column.{}", term.name())
}

impl Energies {
    pub fn new(simulation: &Simulation, scribe: &mut Scribe, kept: &Record) -> Self {
        let has_column = |&term: &EnergyTerm| kept.0.is_empty() || kept.0.contains_key(&key(term));
        let terms: Vec<_> = EnergyTerm::ALL.iter().copied().filter(has_column).collect();
        let names: Vec<_> =
            QUANTITIES.iter().map(|&(name, _)| name).chain(terms.iter().map(|term| term.name())).collect();
        let file = scribe.open_text(FILE_NAME, format!("step,{},stage\n", names.join(",")));
        Self { file, mass: mass(simulation), terms }
    }
}

impl Observer for Energies {
    fn watch(&mut self, visit: &mut Visit) -> Result<(), Failure> {
        if let Some(row) = visit.row.filter(|_| visit.scribe.writes()) {
            let mut line = row.moment.step.to_string();
            let quantities = QUANTITIES.iter().map(|(_, quantity)| quantity(row, self.mass));
            // Rust prints the fewest digits that read back as the same number.
            quantities.chain(self.terms.iter().map(|&term| row.tally[term])).for_each(|x| _ = write!(line, ",{x:?}"));
            _ = writeln!(line, ",{}", row.moment.stage + 1);
            visit.scribe.append(self.file, line);
        }
        Ok(())
    }

    fn save(&self, _: &Simulation, record: &mut Record) {
        record.0.extend(self.terms.iter().map(|&term| (key(term), Vec::new())));
    }
}
