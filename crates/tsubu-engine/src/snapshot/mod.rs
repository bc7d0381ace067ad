//! All that a run needs to go on as if it had never stopped, as a [`Record`] and a row of words for each atom.
//!
//! A row holds the atom's id and its owner's rank, and then the bits of these vectors: position, velocity, force, those
//! that analyses remember, those that the integrator carries, and the positions at which the outer and the inner pair list
//! were made. The layout is part of the checkpoint format.

mod resume;

use tsubu_model::{EnergyTerm, Vec3};

use crate::dynamics::{Moment, Velocities};
use crate::{Error, Record, Simulation};

/// The rows that a rank sends at once.
const PIECE: usize = 1 << 12;
const KINDS_OF_VELOCITY: [Velocities; 3] = [Velocities::Missing, Velocities::OnStep, Velocities::Lagging];

fn energy_name(term: EnergyTerm) -> String {
    format!("energy.{}", term.name())
}

impl Record {
    pub fn moment(&self) -> Result<Moment, Error> {
        let [step, time, stage, step_in_stage]: [f64; 4] = self.get("moment")?;
        Ok(Moment { step: step as u64, time, stage: stage as usize, step_in_stage: step_in_stage as u64 })
    }
}

impl Simulation {
    /// The same on every rank. Fails if the run has broken down, so that such a state never replaces a good one.
    pub fn record(&mut self) -> Result<Record, Error> {
        self.check_health()?;

        let (mut record, moment) = (Record::default(), self.moment);
        record.put("moment", [moment.step as f64, moment.time, moment.stage as f64, moment.step_in_stage as f64]);
        record.put("stage.time", self.stage_time);
        record
            .put("stage.velocities", KINDS_OF_VELOCITY.iter().position(|&kind| kind == self.found).unwrap_or(0) as f64);
        record.put("ranks", self.comm().ranks() as f64);
        record.put("atoms", self.comm().sum_of(self.world.domain.owned() as f64));
        record.put("columns", self.columns().count() as f64);
        record.put("memories", self.world.domain.memories.each_ref().map(|memory| f64::from(memory.is_some())));
        record.put("stage.limits", self.world.vigil);
        record.put("cell", self.cell().vectors());
        if let Some(tally) = self.tally {
            record.put("virial", tally.virial);
            EnergyTerm::ALL.iter().for_each(|&term| record.put(&energy_name(term), tally[term]));
        }
        self.forces.save(&mut record);
        self.mover.iter().for_each(|mover| mover.save(&self.world, &mut record));
        Ok(record)
    }

    fn columns(&self) -> impl Iterator<Item = &Vec<Vec3>> {
        let (domain, schedule) = (&self.world.domain, &self.forces.schedule);
        [&domain.positions, &domain.velocities, &domain.forces]
            .into_iter()
            .chain(domain.memories.iter().flatten())
            .chain(&domain.carried)
            .chain([&schedule.built.positions, &schedule.pruned.positions])
    }

    /// Calls `sink` on the first rank with the rows of all atoms, some at a time.
    pub fn gather_rows(&self, mut sink: impl FnMut(&[u64])) {
        let (comm, ids) = (self.comm(), &self.world.domain.ids);
        for (rank, count) in comm.all_gather(&[ids.len() as u64]).concat().into_iter().enumerate() {
            for start in (0..count as usize).step_by(PIECE) {
                let mut words = Vec::new();
                for atom in (start..ids.len().min(start + PIECE)).filter(|_| rank == comm.rank()) {
                    words.extend([ids[atom], rank as u64]);
                    self.columns().for_each(|column| words.extend(column[atom].0.map(f64::to_bits)));
                }
                comm.deliver([(0, words)]).iter().for_each(|(_, words)| sink(words));
            }
        }
    }
}
