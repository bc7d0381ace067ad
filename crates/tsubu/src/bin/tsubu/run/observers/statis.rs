//! DL_POLY's STATIS, with a record for each row of energies.

use tsubu_engine::Simulation;
use tsubu_formats::dlpoly::{Statis, StatisRow};

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::{Scribe, TextFile};

pub struct StatisFile {
    file: TextFile,
    layout: Statis,
}

impl StatisFile {
    pub fn new(simulation: &Simulation, scribe: &mut Scribe) -> Option<Self> {
        let (stages, system) = (&simulation.settings().stages, simulation.system());
        let energy_unit = stages.iter().find_map(|stage| stage.output.statis_unit)?;
        let barostat = stages.iter().rev().find_map(|stage| stage.dynamics.barostat.as_ref());
        let target_pressure = barostat.map(|barostat| barostat.pressure.trace() / 3.0);
        let layout = Statis { energy_unit, types: system.topology.type_names.len(), target_pressure };
        Some(Self { file: scribe.open_text(Statis::FILE_NAME, layout.header(&system.title)), layout })
    }
}

impl Observer for StatisFile {
    fn watch(&mut self, visit: &mut Visit) -> Result<(), Failure> {
        if let Some(row) = visit.row.filter(|_| visit.scribe.writes()) {
            let record = self.layout.record(&StatisRow {
                step: row.moment.step,
                time: row.moment.time,
                tally: &row.tally,
                kinetic: row.kinetic,
                bath_energy: row.conserved - row.potential() - row.kinetic,
                temperature: row.temperature,
                pressure: row.pressure,
                cell: &row.cell,
            });
            visit.scribe.append(self.file, record);
        }
        Ok(())
    }
}
