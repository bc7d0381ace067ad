//! All forces of a step, and the upkeep of the lists and the decomposition that they need.

mod distant;
mod external;
mod layered;
mod listed;
mod manybody;
mod mesh;
mod misses;
mod neighbours;
mod pairs;
mod schedule;
mod sites;
mod tally;

use distant::DistantForces;
use listed::Listed;
use misses::Misses;
pub(crate) use neighbours::survey;
pub use schedule::Margins;
use schedule::{Due, Schedule};
use sites::Sites;
use tsubu_forces::mesh::EwaldPlan;
use tsubu_forces::pair::cost::Census;
use tsubu_forces::pair::{PairLaw, TailCorrection};
use tsubu_model::settings::{Coulomb, PairListKind, Stage};
use tsubu_model::{EnergyTerm, Settings, Tally, Vec3};
use tsubu_parallel::partition::Partitioner;
use tsubu_simd::Precision;

use crate::Error;
use crate::clock::Phase;
use crate::constraints::{Constraints, carried_sites};
use crate::domain::{Locator, redistribute};
use crate::error::Breakdown;
use crate::record::Record;
use crate::world::World;

pub(crate) struct ForceField {
    pub law: PairLaw,
    pub ewald: Option<EwaldPlan>,
    pub schedule: Schedule,
    pub distant: Box<dyn DistantForces>,
    /// They are kept here because they share the guests.
    pub constraints: Constraints,
    listed: Listed,
    sites: Sites,
    /// The massless sites of rigid bodies, and whether their bodies carry them, as they do except in a single point.
    body_sites: Sites,
    pub bodies_carry_sites: bool,
    tail: TailCorrection,
    /// The energy of all charges in their own reaction fields.
    self_energy: f64,
    partitioner: Partitioner,
}

impl ForceField {
    pub fn new(world: &World, settings: &Settings, stage: &Stage) -> Result<Self, Error> {
        let (system, machine, mut nonbonded) = (&world.system, &world.machine, settings.nonbonded.clone());
        let squared_charges: f64 =
            system.topology.census().map(|(atom, count)| atom.charge.powi(2) * count as f64).sum();
        if squared_charges == 0.0 {
            nonbonded.coulomb = Coulomb::None;
        }
        if nonbonded.pair_list == PairListKind::Layered {
            nonbonded.list_margin.get_or_insert(layered::MARGIN * nonbonded.vdw_cutoff.max(nonbonded.coulomb_cutoff));
        }
        if matches!(nonbonded.coulomb, Coulomb::Ewald(_)) && world.domain.cell.periodic() != [true; 3] {
            let remedy = "give a cell (system.box), or set nonbonded.coulomb to \"reaction-field\" or \"cutoff\"";
            return Err(Error::Input(format!(
                "an Ewald sum needs a cell that is periodic in all three directions; {remedy}"
            )));
        }
        let ewald = EwaldPlan::of(system, &nonbonded, machine.precision);
        let splitting = ewald.as_ref().map(|plan| plan.splitting);
        let mut law =
            PairLaw::new(&nonbonded, &system.topology.pair_potentials, world.units, splitting).map_err(Error::Input)?;
        law.many_body_cutoff = system.topology.many_body.cutoff();
        check_cell(world, &law).map_err(Error::Input)?;
        tsubu_parallel::partition::check(
            machine.decomposition,
            if machine.comm.ranks() > 1 { system.atom_count() } else { 0 },
        )
        .map_err(Error::Input)?;

        let lanes = if machine.precision == Precision::Mixed {
            machine.simd.lanes::<f32>()
        } else {
            machine.simd.lanes::<f64>()
        };
        // One rule for the whole run, or anchors would jump between stages.
        let mut barostats = settings.stages.iter().filter_map(|stage| stage.dynamics.barostat.as_ref());
        let census = Census::of(system, &nonbonded);
        let (lists, misses) = (census.lists(law.coulomb_range()), Misses::new(&law, system, census.density));
        Ok(Self {
            distant: distant::new(world, &law, ewald.as_ref(), &lists)?,
            schedule: Schedule::new(misses, nonbonded.list_drift, nonbonded.list_margin, lanes, lists),
            constraints: Constraints::new(world),
            listed: Listed::new(world, &law, stage, barostats.all(|barostat| barostat.scales_anchors)),
            sites: Sites::new(world, |molecule, _| molecule.virtual_sites.clone()),
            body_sites: Sites::new(world, carried_sites),
            bodies_carry_sites: true,
            tail: TailCorrection::new(&law, system),
            self_energy: law.self_coulomb() * squared_charges * system.copy_count() as f64,
            partitioner: Partitioner::new(machine.decomposition, law.cutoff(), settings.cell_grid),
            ewald,
            law,
        })
    }

    /// Takes up a stage's restraints.
    pub fn change_stage(&mut self, world: &mut World, stage: &Stage) {
        self.listed = Listed::new(world, &self.law, stage, self.listed.scales_anchors);
        self.localise(world);
    }

    /// Gives the atoms their first owners, and finds their partners.
    pub fn distribute(&mut self, world: &mut World) {
        if world.machine.comm.ranks() > 1 {
            redistribute(world, &mut self.partitioner, &[]);
        }
        self.localise(world);
    }

    /// Finds the local indices of all that terms, sites and constraints name.
    pub fn localise(&mut self, world: &mut World) {
        let mut locator = Locator::new(&world.domain);
        self.listed.localise(world, &mut locator);
        self.sites.localise(world, &mut locator);
        self.body_sites.localise(world, &mut locator);
        self.constraints.localise(world, &mut locator);
        let guests = locator.finish();
        world.invite(&guests, |id| self.listed.names(id));
        self.listed.prepare(world);
    }

    /// Builds the first lists of a stage, and balances the ranks by the work that they show.
    pub fn start(&mut self, world: &mut World, step: u64, stage: &Stage) -> Result<(), Breakdown> {
        self.set_pace(world, step, stage);
        self.place_sites(world);
        self.rebuild(world, step, false)?;
        if world.machine.comm.ranks() > 1 && stage.dynamics.steps > 0 {
            self.rebuild(world, step, true)?;
        }
        Ok(())
    }

    fn place_sites(&mut self, world: &mut World) {
        if self.bodies_carry_sites {
            self.body_sites.place(world);
        }
        self.sites.place(world);
    }

    fn set_pace(&mut self, world: &World, step: u64, stage: &Stage) {
        let (machine, minimises) = (&world.machine, stage.dynamics.integrator.minimises());
        // The estimate of missed pairs holds for clusters only.
        let layered = self.law.settings.pair_list == PairListKind::Layered;
        let exact = layered || minimises || machine.reproducible || machine.precision == Precision::Double;
        self.schedule.restart(step, if minimises { 0.0 } else { stage.dynamics.timestep }, exact);
    }

    /// Gets ready for the forces at new positions. Atoms may change owners.
    pub fn follow(&mut self, world: &mut World, step: u64) -> Result<(), Breakdown> {
        self.place_sites(world);
        world.clock.lap(Phase::Update);
        match self.schedule.look(world, step)? {
            Due::Nothing => {}
            Due::Prune => self.prune(world, step),
            Due::Rebuild => self.rebuild(world, step, true)?,
        }
        world.clock.lap(Phase::Prune);
        Ok(())
    }

    fn rebuild(&mut self, world: &mut World, step: u64, migrates: bool) -> Result<(), Breakdown> {
        check_cell(world, &self.law).map_err(|why| Breakdown::Because(format!("the cell has shrunk: {why}")))?;
        world.vigil.check(world)?;
        self.schedule.plan(world)?;
        world.clock.lap(Phase::Prune);
        if migrates && world.machine.comm.ranks() > 1 {
            let generation = world.domain.generation;
            redistribute(world, &mut self.partitioner, &self.distant.work());
            if world.domain.generation != generation {
                self.localise(world);
            }
            world.clock.lap(Phase::Migration);
        }
        self.distant.rebuild(world, self.schedule.margins);
        self.schedule.mark_built(world, step);
        self.prune(world, step);
        Ok(())
    }

    fn prune(&mut self, world: &World, step: u64) {
        self.schedule.mark_pruned(world, step);
        world.clock.lap(Phase::Prune);
        self.distant.prune(world, self.schedule.margins.inner);
    }

    /// Sets the forces on the owned atoms, and returns the energies and the virial of the whole system if asked to.
    pub fn compute(&mut self, world: &mut World, time: f64, with_tally: bool) -> Option<Tally> {
        let mut tally = with_tally.then(Tally::default);
        world.domain.update_guest_positions(&world.machine.comm);
        self.distant.compute(world, tally.as_mut());
        self.listed.add_forces(world, tally.as_mut());
        world.domain.return_guest_forces(&world.machine.comm);
        external::add_forces(world, time, tally.as_mut());
        self.sites.spread(world, tally.as_mut());
        if self.bodies_carry_sites {
            self.body_sites.spread(world, tally.as_mut());
        }
        world.clock.lap(Phase::Listed);

        let mut tally = world.machine.comm.sum_of(tally?);
        tally[EnergyTerm::Coulomb] += self.self_energy;
        if let Some(volume) = world.domain.cell.volume() {
            self.tail.add_to(&mut tally, volume);
        }
        Some(tally)
    }

    pub fn save(&self, record: &mut Record) {
        self.schedule.save(record);
        record.put_list("decomposition", &self.partitioner.state());
    }

    /// Makes the lists again as they were, from the positions that they were made at, which the domain carries last. With
    /// `same_owners` the atoms are where they were; otherwise they are dealt anew.
    pub fn load(&mut self, world: &mut World, record: &Record, stage: &Stage, same_owners: bool) -> Result<(), Error> {
        self.set_pace(world, 0, stage);
        self.listed = Listed::new(world, &self.law, stage, self.listed.scales_anchors);
        self.schedule.load(record, world.domain.cell.periodic())?;
        if same_owners {
            self.partitioner.restore(&record.list("decomposition")?);
            self.localise(world);
        } else {
            self.distribute(world);
        }
        let (domain, schedule) = (&mut world.domain, &mut self.schedule);
        let mut take = || -> Vec<Vec3> { domain.carried.pop().unwrap_or_default() };
        (schedule.pruned.positions, schedule.built.positions) = (take(), take());

        let mut at = |mark: &mut schedule::Mark, work: &mut dyn FnMut(&World)| {
            for turn in 0..2 {
                std::mem::swap(&mut world.domain.cell, &mut mark.cell);
                std::mem::swap(&mut world.domain.positions, &mut mark.positions);
                if turn == 0 {
                    work(world);
                }
            }
        };
        let margins = schedule.margins;
        at(&mut schedule.built, &mut |world| self.distant.rebuild(world, margins));
        at(&mut schedule.pruned, &mut |world| self.distant.prune(world, margins.inner));
        self.distant.forget_positions();
        Ok(())
    }
}

/// An atom may be within the cutoff of only one image of another.
fn check_cell(world: &World, law: &PairLaw) -> Result<(), String> {
    let (cutoff, repeat) = (law.cutoff(), world.domain.cell.shortest_translation());
    if 2.0 * cutoff <= repeat * (1.0 + 1e-9) {
        return Ok(());
    }
    let shorten = if law.many_body_cutoff < cutoff { "shorten nonbonded.cutoff, or " } else { "" };
    let nm = if world.units == tsubu_model::Units::Reduced { "" } else { " nm" };
    Err(format!(
        "the cutoff, {cutoff:.4}{nm}, is more than half of the {repeat:.4}{nm} between periodic images; \
         {shorten}enlarge the system with system.replicate"
    ))
}
