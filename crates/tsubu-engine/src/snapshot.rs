//! All that a run needs to go on as if it had never stopped, as a [`Record`] and a row of words for each atom.
//!
//! A row holds the atom's id and its owner's rank, and then the bits of these vectors: position, velocity, force, those
//! that analyses remember, those that the integrator carries, and the positions at which the outer and the inner pair list
//! were made. The layout is part of the checkpoint format.

use tsubu_model::{Cell, Settings, System, Tally, Vec3};

use crate::diagnosis::Vigil;
use crate::domain::Domain;
use crate::dynamics::{Moment, Mover, Velocities};
use crate::{Error, Machine, Record, Simulation};

/// The atoms that travel to the first rank at once.
const PIECE: usize = 1 << 12;
const KINDS_OF_VELOCITY: [Velocities; 3] = [Velocities::Missing, Velocities::OnStep, Velocities::Lagging];

impl Record {
    /// The words in each atom's row.
    pub fn row_width(&self) -> Result<usize, Error> {
        Ok(2 + 3 * (self.get::<f64>("columns")? as usize).clamp(5, 1000))
    }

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
            tsubu_model::EnergyTerm::ALL
                .iter()
                .for_each(|&term| record.put(&format!("energy.{}", term.name()), tally[term]));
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

    /// Goes on from a snapshot, on any number of ranks. On every rank, `read_rows` passes all rows to its argument, whole
    /// rows at a time; each rank keeps its own.
    pub fn resume(
        (system, settings, machine): (System, Settings, Machine),
        record: &Record,
        read_rows: impl FnOnce(&mut dyn FnMut(&[u64])) -> Result<(), String>,
    ) -> Result<Self, Error> {
        let mut simulation = Self::without_atoms(system, settings, machine)?;
        simulation.moment = record.moment()?;
        let stage = simulation.settings.stages.get(simulation.moment.stage).cloned();
        let stage =
            stage.ok_or_else(|| Error::Input("the checkpoint is of a stage that these settings do not have".into()))?;
        simulation.stage_time = record.get("stage.time")?;
        simulation.found = KINDS_OF_VELOCITY[(record.get::<f64>("stage.velocities")? as usize).min(2)];
        simulation.tally = record.get("virial").ok().map(|virial| {
            let mut tally = Tally::default();
            tally.virial = virial;
            tsubu_model::EnergyTerm::ALL
                .iter()
                .for_each(|&term| tally[term] = record.get(&format!("energy.{}", term.name())).unwrap_or(0.0));
            tally
        });

        let same_owners = record.get::<f64>("ranks")? as usize == simulation.comm().ranks();
        simulation.world.domain = simulation.read_domain(record, same_owners, read_rows)?;
        let (world, forces) = (&mut simulation.world, &mut simulation.forces);
        forces.load(world, record, &stage, same_owners)?;
        let mut stored = world.domain.carried.remove(0);
        stored.resize(world.domain.positions.len(), Vec3::ZERO);
        world.domain.forces = stored;
        for (memory, is_kept) in
            world.domain.memories.iter_mut().zip(record.list::<f64>("memories").unwrap_or_default())
        {
            *memory = (is_kept > 0.0).then(|| world.domain.carried.remove(0));
        }

        let mut mover = Mover::new(world, forces, &stage.dynamics)?;
        mover.load(world, record)?;
        world.vigil = record.get("stage.limits").unwrap_or_else(|_| Vigil::new(world, &stage.dynamics, 0.0));
        simulation.mover = Some(mover);
        Ok(simulation)
    }

    /// The forces and the lists' positions are among the carried columns, so that they migrate with their atoms.
    fn read_domain(
        &self,
        record: &Record,
        same_owners: bool,
        read_rows: impl FnOnce(&mut dyn FnMut(&[u64])) -> Result<(), String>,
    ) -> Result<Domain, Error> {
        let (comm, catalog, width) = (self.comm(), &self.world.catalog, record.row_width()?);
        let (share, atoms) =
            (Domain::first_share([comm.rank(), comm.ranks()], self.system()), self.system().atom_count());
        let (mut ids, mut columns) = (Vec::new(), vec![Vec::new(); (width - 2) / 3]);
        let read = read_rows(&mut |words| {
            let is_ours = |row: &&[u64]| {
                if same_owners { row[1] == comm.rank() as u64 } else { share.contains(&catalog.leader_of(row[0])) }
            };
            for row in words.chunks_exact(width).filter(|row| row[0] < atoms).filter(is_ours) {
                ids.push(row[0]);
                columns
                    .iter_mut()
                    .zip(row[2..].chunks(3))
                    .for_each(|(column, bits)| column.push(Vec3::from_fn(|axis| f64::from_bits(bits[axis]))));
            }
        });
        comm.agree(read).map_err(Error::Input)?;
        if !ids.is_sorted() {
            let mut order: Vec<u32> = (0..ids.len() as u32).collect();
            order.sort_by_key(|&atom| ids[atom as usize]);
            columns.iter_mut().for_each(|column| *column = order.iter().map(|&atom| column[atom as usize]).collect());
            ids.sort_unstable();
        }
        let (found, stored) =
            (comm.sum_of(ids.len() as f64) as u64, record.get("atoms").map_or(atoms, |count: f64| count as u64));
        if found != stored {
            return Err(Error::Input(format!(
                "only {found} of the checkpoint's {stored} atoms are in the system; resume with the inputs that wrote it"
            )));
        }

        let mut domain = Domain::empty(Cell::new(record.get("cell")?, self.cell().periodic()));
        domain.carried = columns.split_off(2);
        (domain.velocities, domain.positions) = (columns.pop().unwrap_or_default(), columns.pop().unwrap_or_default());
        (domain.kinds, domain.ids) = (ids.iter().map(|&id| catalog.kind_of(id)).collect(), ids);
        Ok(domain)
    }
}
