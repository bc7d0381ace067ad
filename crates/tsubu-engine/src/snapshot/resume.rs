//! Goes on from a snapshot, on any number of ranks. Each reads an equal share of the rows, and sends them to their owners.

use std::ops::Range;

use tsubu_model::{Cell, EnergyTerm, Settings, System, Tally, Vec3};
use tsubu_parallel::share;

use super::{KINDS_OF_VELOCITY, PIECE, energy_name};
use crate::diagnosis::Vigil;
use crate::domain::Domain;
use crate::dynamics::Mover;
use crate::{Error, Machine, Record, Simulation};

/// The rows that a rank has been sent, by column.
struct Rows {
    ids: Vec<u64>,
    columns: Vec<Vec<Vec3>>,
}

impl Rows {
    fn push(&mut self, row: &[u64]) {
        self.ids.push(row[0]);
        for (column, bits) in self.columns.iter_mut().zip(row[2..].chunks(3)) {
            column.push(Vec3::from_fn(|axis| f64::from_bits(bits[axis])));
        }
    }

    fn sort(&mut self) {
        if !self.ids.is_sorted() {
            let mut order: Vec<u32> = (0..self.ids.len() as u32).collect();
            order.sort_by_key(|&atom| self.ids[atom as usize]);
            for column in &mut self.columns {
                *column = order.iter().map(|&atom| column[atom as usize]).collect();
            }
            self.ids.sort_unstable();
        }
    }
}

impl Simulation {
    /// `read` gives a range of the words that [`Self::gather_rows`] has passed on.
    pub fn resume(
        (system, settings, machine): (System, Settings, Machine),
        record: &Record,
        read: impl FnMut(Range<usize>) -> Result<Vec<u64>, String>,
    ) -> Result<Self, Error> {
        let mut simulation = Self::without_atoms(system, settings, machine)?;
        simulation.moment = record.moment()?;
        let stage = simulation.settings.stages.get(simulation.moment.stage).cloned();
        let stage =
            stage.ok_or_else(|| Error::Input("the checkpoint is of a stage that these settings do not have".into()))?;
        simulation.stage_time = record.get("stage.time")?;
        simulation.found = KINDS_OF_VELOCITY[(record.get::<f64>("stage.velocities")? as usize).min(2)];
        simulation.tally = stored_tally(record);

        let same_owners = record.get::<f64>("ranks")? as usize == simulation.comm().ranks();
        let rows = simulation.read_rows(record, same_owners, read)?;
        simulation.world.domain = simulation.domain_of(rows, record)?;
        let (world, forces) = (&mut simulation.world, &mut simulation.forces);
        forces.load(world, record, &stage, same_owners)?;
        unpack(&mut world.domain, record);

        let mut mover = Mover::new(world, forces, &stage.dynamics)?;
        mover.load(world, record)?;
        world.vigil = record.get("stage.limits").unwrap_or_else(|_| Vigil::new(world, &stage.dynamics, 0.0));
        simulation.mover = Some(mover);
        Ok(simulation)
    }

    /// With `same_owners` each atom goes back to its rank. Otherwise it goes where a new run would first have it.
    fn read_rows(
        &self,
        record: &Record,
        same_owners: bool,
        mut read: impl FnMut(Range<usize>) -> Result<Vec<u64>, String>,
    ) -> Result<Rows, Error> {
        let (comm, system, catalog) = (self.comm(), self.system(), &self.world.catalog);
        let (columns, atoms) = ((record.get::<f64>("columns")? as usize).clamp(5, 1000), system.atom_count());
        let (stored, width) = (record.get("atoms").map_or(atoms, |count: f64| count as u64), 2 + 3 * columns);
        let owner = |row: &[u64]| match row[0] {
            id if id >= atoms => None,
            _ if same_owners => Some(row[1] as usize).filter(|&rank| rank < comm.ranks()),
            id => Some(Domain::first_owner(catalog.leader_of(id), comm.ranks(), system)),
        };

        let mut rows = Rows { ids: Vec::new(), columns: vec![Vec::new(); columns] };
        let count = stored.min(atoms) as usize;
        let own = share(count, comm.ranks(), comm.rank());
        for offset in (0..count.div_ceil(comm.ranks())).step_by(PIECE) {
            let [start, end] = [offset, offset + PIECE].map(|offset| width * own.end.min(own.start + offset));
            let words = comm.agree(read(start..end)).map_err(Error::Input)?;
            let addressed = words.chunks_exact(width).filter_map(|row| Some((owner(row)?, row.iter().copied())));
            for (_, words) in comm.deliver_records(addressed) {
                words.chunks_exact(width).for_each(|row| rows.push(row));
            }
        }
        let found = comm.sum_of(rows.ids.len() as f64) as u64;
        if found != stored {
            return Err(Error::Input(format!(
                "only {found} of the checkpoint's {stored} atoms are in the system; resume with the inputs that wrote it"
            )));
        }
        rows.sort();
        Ok(rows)
    }

    /// All columns after the velocities are carried for now, so that they migrate with their atoms.
    fn domain_of(&self, Rows { ids, mut columns }: Rows, record: &Record) -> Result<Domain, Error> {
        let mut domain = Domain::empty(Cell::new(record.get("cell")?, self.cell().periodic()));
        domain.carried = columns.split_off(2);
        (domain.velocities, domain.positions) = (columns.pop().unwrap_or_default(), columns.pop().unwrap_or_default());
        (domain.kinds, domain.ids) = (ids.iter().map(|&id| self.world.catalog.kind_of(id)).collect(), ids);
        Ok(domain)
    }
}

fn stored_tally(record: &Record) -> Option<Tally> {
    let mut tally = Tally::default();
    tally.virial = record.get("virial").ok()?;
    EnergyTerm::ALL.iter().for_each(|&term| tally[term] = record.get(&energy_name(term)).unwrap_or(0.0));
    Some(tally)
}

/// Takes the forces and the memories out of the carried columns, which leaves the integrator's.
fn unpack(domain: &mut Domain, record: &Record) {
    domain.forces = domain.carried.remove(0);
    domain.forces.resize(domain.positions.len(), Vec3::ZERO);
    for (memory, is_kept) in domain.memories.iter_mut().zip(record.list::<f64>("memories").unwrap_or_default()) {
        *memory = (is_kept > 0.0).then(|| domain.carried.remove(0));
    }
}
