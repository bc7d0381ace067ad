//! What the space-decomposition prototype of cosgene writes, for a `space.in`: a log, and a file for each rank.

mod ledger;

use std::collections::BTreeMap;

use ledger::{Account, Ledger};
use tsubu_engine::{FrameContent, Observation, Record, Simulation};
use tsubu_model::settings::CellGrid;
use tsubu_model::units::{ANGSTROM, KCAL};
use tsubu_model::{EnergyTerm, Vec3};
use tsubu_parallel::partition::cell_of;

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::Scribe;

/// Not `fort.*`, so that a search of those finds each line once.
const MERGED: &str = "space.out";
/// In a larger grid, cells in which nothing has happened are left out.
const MOST_CELLS_LISTED: usize = 1 << 16;

pub struct Space {
    grid: CellGrid,
    ledger: Ledger,
    is_introduced: bool,
}

fn cell_count(grid: &CellGrid) -> usize {
    grid.divisions.iter().map(|&count| count as usize).product()
}

fn file_name(rank: usize) -> String {
    format!("fort.{}", 10 + rank)
}

impl Space {
    pub fn new(simulation: &Simulation, kept: &Record) -> Option<Self> {
        let grid = simulation.settings().cell_grid?;
        Some(Self { grid, ledger: Ledger::new(simulation.comm(), cell_count(&grid), kept), is_introduced: false })
    }

    fn introduction(&self, simulation: &Simulation) -> String {
        let (CellGrid { bounds, divisions: [nx, ny, nz] }, settings) = (self.grid, simulation.settings());
        let [x, y, z] = [0, 1, 2].map(|k| format!("{:.7} {:.7}", bounds.low[k] / ANGSTROM, bounds.high[k] / ANGSTROM));
        let [a, b, c] = [0, 1, 2].map(|k| bounds.size()[k] / ANGSTROM / f64::from(self.grid.divisions[k]));
        format!(
            "INFORMATION> SYSTEM\n  SIZE X= {x}\n       Y= {y}\n       Z= {z}\n  CUT OFF = {:.7}\n  \
             CELL NUMBER= {nx} {ny} {nz}\n  CELL BOUND = {a:.7} {b:.7} {c:.7}\n  MD LOOP {}\n  NUM OF ATOMS {}\n",
            settings.nonbonded.vdw_cutoff / ANGSTROM,
            settings.stages.iter().map(|stage| stage.dynamics.steps).sum::<u64>(),
            simulation.system().atom_count()
        )
    }

    /// The atom's cell, and its line. The name says whether the cell is a black or a white one of a chessboard.
    fn atom_line(&self, id: u64, position: Vec3, tag: &str) -> (usize, String) {
        let (cell, [nx, ny, _]) = (cell_of(&self.grid, position), self.grid.divisions.map(|count| count as usize));
        let name = if (cell % nx + cell / nx % ny + cell / (nx * ny)) % 2 == 1 { "O" } else { "N" };
        let Vec3([x, y, z]) = position / ANGSTROM;
        (cell, format!("ATOM {:6}  {name}  DUM {cell:7}     {x:7.3} {y:7.3} {z:7.3} {tag}\n", id + 1))
    }
}

fn energies(row: &Observation, pairs: u64) -> String {
    let (potential, terms) = (row.potential(), &row.tally);
    let [total, potential, kinetic, vdw, cap] =
        [potential + row.kinetic, potential, row.kinetic, terms[EnergyTerm::Vdw], terms[EnergyTerm::Wall]]
            .map(|energy| fortran(energy / KCAL));
    format!(
        "MD LOOP NUMBER : {} TIME (PSEC) : {:.5}\n  TOTAL (KCAL/MOL) : {total} POTENTIAL (KCAL/MOL) : {potential}\n  \
         KINETIC (KCAL/MOL) : {kinetic}\n  VDW15 : {vdw} CAP. : {cap}\nINFO>CUTOFF: 1-5 VDW + 1-5 HYD. BOND : {pairs} + 0\n",
        row.moment.step, row.moment.time
    )
}

/// The `#3` lines of a cell that now holds `atoms`.
fn counters(cell: usize, [sends, bytes_sent, receipts, bytes_received, entered, left]: Account, atoms: u64) -> String {
    let lines = [
        ("CELL ID", cell as u64),
        ("SEND COUNT", sends),
        ("SEND BYTES", bytes_sent),
        ("RECV COUNT", receipts),
        ("RECV BYTES", bytes_received),
        ("EXIST ATOM", atoms),
        ("IN COUNT", entered),
        ("OUT COUNT", left),
    ];
    lines.map(|(name, count)| format!("#3 {name} = {count}\n")).concat()
}

/// Fortran's E format with seven digits, all after the point.
fn fortran(value: f64) -> String {
    let text = format!("{:.6e}", value.abs());
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let exponent = exponent.parse().unwrap_or(0) + i32::from(value != 0.0);
    format!("{}0.{}E{exponent:+03}", if value < 0.0 { "-" } else { "" }, digits.replace('.', ""))
}

impl Observer for Space {
    fn watch(&mut self, Visit { simulation, row, log, .. }: &mut Visit) -> Result<(), Failure> {
        if !std::mem::replace(&mut self.is_introduced, true) {
            log.say(self.introduction(simulation));
        }
        simulation.follow_cells(&self.grid, |then, now| self.ledger.note(then, now));
        if let Some(row) = row {
            log.say(energies(row, simulation.pairs_in_range()));
        }
        Ok(())
    }

    fn save(&self, simulation: &Simulation, record: &mut Record) {
        self.ledger.save(simulation.comm(), record);
    }

    fn end(&mut self, simulation: &mut Simulation, scribe: &Scribe, failure: Option<&Failure>) {
        if failure.is_some() {
            return;
        }
        let (comm, system) = (simulation.comm(), simulation.system());
        let (mut files, mut merged) = (vec![String::new(); comm.ranks()], String::new());
        let mut put = |(cell, text): (usize, String)| {
            files[cell % comm.ranks()] += &text;
            merged += &text;
        };
        let (mut accounts, mut present) = (self.ledger.totals(comm), BTreeMap::<usize, u64>::new());
        for id in (0..system.atom_count()).filter(|_| scribe.writes()) {
            put(self.atom_line(id, system.start_position(id), "STEP0"));
        }
        simulation.gather_frame(FrameContent { unwrapped: true, ..FrameContent::default() }, |piece| {
            for (&id, &position) in piece.ids.iter().zip(&piece.positions) {
                *present.entry(cell_of(&self.grid, position)).or_default() += 1;
                put(self.atom_line(id, position, "FINAL"));
            }
        });
        if !scribe.writes() {
            return;
        }
        let all = Some(cell_count(&self.grid)).filter(|&count| count <= MOST_CELLS_LISTED);
        (0..all.unwrap_or(0)).chain(present.keys().copied()).for_each(|cell| _ = accounts.entry(cell).or_default());
        for (cell, account) in accounts {
            put((cell, counters(cell, account, present.get(&cell).copied().unwrap_or(0))));
        }
        files.into_iter().enumerate().for_each(|(rank, text)| scribe.replace(&file_name(rank), text));
        scribe.replace(MERGED, merged);
        // An earlier part of the run may have had more ranks.
        _ = (comm.ranks()..).try_for_each(|rank| std::fs::remove_file(scribe.folder().join(file_name(rank))));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn energies_are_written_as_fortran_would() {
        let written = [-529.77784, 1.789969e-5, 0.0, 9.99999999].map(super::fortran);
        assert_eq!(written, ["-0.5297778E+03", "0.1789969E-04", "0.0000000E+00", "0.1000000E+02"]);
    }
}
