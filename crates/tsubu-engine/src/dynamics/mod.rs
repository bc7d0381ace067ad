//! How a stage moves the atoms: its integrator, and the thermostat and barostat that go with it.

mod barostat;
mod baths;
mod freedom;
mod gear;
mod langevin;
mod minimiser;
mod momentum;
mod observe;
mod random;
mod relaxation;
mod shells;
mod start;
mod thermostat;
mod verlet;

use barostat::Piston;
use baths::Baths;
use freedom::Freedom;
use minimiser::Minimiser;
use random::{Dice, Purpose};
use relaxation::Relaxation;
use shells::AdiabaticShells;
pub(crate) use start::Velocities;
use thermostat::Scaler;
use tsubu_model::settings::{Dynamics, Integrator, ThermostatMethod};
use tsubu_model::{Tally, Vec3};
use verlet::Stride;

use crate::Error;
use crate::clock::Phase;
use crate::error::Breakdown;
use crate::forces::ForceField;
use crate::record::Record;
use crate::world::World;

/// Where a run is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moment {
    /// Counted over all stages.
    pub step: u64,
    pub time: f64,
    pub stage: usize,
    pub step_in_stage: u64,
}

/// All that one stage needs to take a step, besides the atoms and their forces.
pub(crate) struct Mover {
    settings: Dynamics,
    pub freedom: Freedom,
    baths: Baths,
    shells: AdiabaticShells,
    relaxation: Relaxation,
    pub scaler: Option<Scaler>,
    pub piston: Option<Piston>,
    pub minimiser: Option<Minimiser>,
    /// The energy that thermostats and the removal of motion have added. Friction's part is counted on each rank.
    heat: f64,
    friction_heat: f64,
    /// Room for a vector of each atom, so that no step allocates.
    spare: Vec<Vec3>,
}

impl Mover {
    pub fn new(world: &World, forces: &ForceField, settings: &Dynamics) -> Result<Self, Error> {
        if let Some(why) = forces.constraints.refusal() {
            return Err(Error::Input(why.into()));
        }
        let (shells, thermostat) = (AdiabaticShells::new(world), settings.thermostat.as_ref());
        let freedom = Freedom::new(world, &forces.constraints, &shells, settings);
        let mut mover = Self {
            baths: Baths::new(world, thermostat.map_or(&[], |thermostat| &thermostat.baths), &freedom),
            minimiser: Minimiser::new(settings),
            relaxation: Relaxation::new(world, settings.shell_tolerance).map_err(Error::Input)?,
            settings: settings.clone(),
            shells,
            scaler: None,
            piston: None,
            heat: 0.0,
            friction_heat: 0.0,
            spare: Vec::new(),
            freedom,
        };
        if settings.integrator == Integrator::Gear5 && (!forces.constraints.is_empty() || mover.has_friction()) {
            let remedy = "set dynamics.integrator to \"leapfrog\" or \"velocity-verlet\"";
            return Err(Error::Input(format!(
                "the Gear integrator takes no constraints, rigid bodies or friction; {remedy}"
            )));
        }
        if mover.minimiser.is_none() {
            let (thermal_energy, timestep) = (mover.highest_thermal_energy(world), settings.timestep);
            mover.scaler = thermostat
                .filter(|_| !mover.has_friction())
                .map(|thermostat| Scaler::new(thermostat, timestep))
                .transpose()?;
            let piston = |barostat| Piston::new(world, barostat, timestep, thermal_energy, mover.freedom.total);
            mover.piston = settings.barostat.as_ref().map(piston).transpose()?;
        }
        Ok(mover)
    }

    fn has_friction(&self) -> bool {
        self.settings.thermostat.as_ref().is_some_and(|thermostat| thermostat.method == ThermostatMethod::Langevin)
    }

    /// k T at the hottest point of any schedule, or else at the temperature that velocities are drawn at.
    fn highest_thermal_energy(&self, world: &World) -> f64 {
        let baths = self.settings.thermostat.iter().flat_map(|thermostat| &thermostat.baths);
        let highest = baths.map(|bath| bath.temperature.highest()).reduce(f64::max);
        world.units.boltzmann() * highest.or(self.settings.initial_temperature).unwrap_or(0.0)
    }

    /// k T now, for the barostat.
    fn thermal_energy(&self, world: &World) -> f64 {
        if self.baths.all.is_empty() { self.highest_thermal_energy(world) } else { self.baths.thermal_energy() }
    }

    pub fn velocities_lag(&self) -> bool {
        self.settings.integrator == Integrator::Leapfrog
    }

    /// A drift of one step, after a kick of `kick` steps.
    fn stride(&self, kick: f64) -> Stride {
        Stride {
            kick: kick * self.settings.timestep,
            drift: self.settings.timestep,
            tolerance: self.settings.constraint_tolerance,
        }
    }

    fn next_stride(&self) -> Stride {
        self.stride(if self.velocities_lag() { 1.0 } else { 0.5 })
    }

    fn dice(&self, step: u64, purpose: Purpose) -> Dice {
        Dice { seed: self.settings.seed, step, purpose }
    }

    /// Whether the step needs energies and the virial for its own sake.
    pub fn needs_tally(&self, step_in_stage: u64) -> bool {
        self.minimiser.is_some() || self.piston.as_ref().is_some_and(|piston| piston.needs_pressure(step_in_stage))
    }

    /// Takes the world from `now`, where `tally` belongs, to `next`, with the forces there and a tally if one is wanted.
    pub fn step(
        &mut self,
        world: &mut World,
        forces: &mut ForceField,
        [now, next]: [Moment; 2],
        tally: &mut Option<Tally>,
        wants_tally: bool,
    ) -> Result<(), Breakdown> {
        if let Some(minimiser) = &mut self.minimiser {
            let tally = tally.get_or_insert_default();
            return minimiser.step(world, forces, &self.relaxation, (next.step, next.time), tally);
        }
        self.couple(world, forces, now, tally.as_ref());
        world.clock.lap(Phase::Coupling);

        let (stride, timestep) = (self.next_stride(), self.settings.timestep);
        if self.settings.integrator == Integrator::Gear5 {
            gear::predict(world, timestep);
        } else if self.has_friction() {
            let dice = self.dice(now.step, Purpose::Friction);
            let (constraints, spare) = (&mut forces.constraints, &mut self.spare);
            self.friction_heat += langevin::stride(world, constraints, stride, &self.baths, &self.shells, dice, spare);
        } else {
            stride.take(world, &mut forces.constraints, &mut self.spare);
        }
        let thermal_energy = self.thermal_energy(world);
        if self.piston.as_mut().is_some_and(|piston| piston.deform(world, now.step_in_stage, thermal_energy)) {
            stride.mend(world, &mut forces.constraints, &mut self.spare);
        }

        self.relaxation.predict(&mut world.domain);
        *tally = self.relaxation.evaluate(world, forces, (next.step, next.time), wants_tally)?;
        self.relaxation.remember(&mut world.domain);
        match self.settings.integrator {
            Integrator::VelocityVerlet => stride.kick(world, &mut forces.constraints),
            Integrator::Gear5 => gear::correct(world, timestep),
            _ => {}
        }
        world.clock.lap(Phase::Update);
        Ok(())
    }

    /// Lets the barostat, the removal of motion and the thermostat act, each if it is due.
    fn couple(&mut self, world: &mut World, forces: &mut ForceField, now: Moment, tally: Option<&Tally>) {
        let due = |every: u64| now.step_in_stage.is_multiple_of(every);
        self.update_baths(world, now);
        if let Some(&tally) = tally.filter(|_| self.needs_tally(now.step_in_stage)) {
            let (observation, thermal_energy) = (self.observe(world, forces, now, tally), self.thermal_energy(world));
            let dice = self.dice(now.step, Purpose::Barostat);
            self.piston.iter_mut().for_each(|piston| piston.couple(world, &observation, thermal_energy, dice));
        }
        if self.settings.motion_removal.as_ref().is_some_and(|removal| due(removal.every)) {
            self.heat -= self.remove_motion(world);
        }
        let dice = self.dice(now.step, Purpose::Thermostat);
        if let Some(scaler) = self.scaler.as_mut().filter(|scaler| due(scaler.every)) {
            let couple = |world: &mut World| scaler.couple(world, &self.baths, &self.freedom, dice);
            self.heat += self.shells.hidden_from(world, &mut self.spare, couple);
        }
    }

    fn update_baths(&mut self, world: &World, now: Moment) {
        if let Some(thermostat) = &self.settings.thermostat {
            let time = now.step_in_stage as f64 * self.settings.timestep;
            self.baths.update(world, &thermostat.baths, &self.shells, time);
        }
    }

    /// Returns the kinetic energy that has gone.
    fn remove_motion(&self, world: &mut World) -> f64 {
        match &self.settings.motion_removal {
            Some(removal) if removal.groups.is_empty() => momentum::remove_motion(world, None, removal.rotation),
            Some(removal) => {
                removal.groups.iter().map(|group| momentum::remove_motion(world, Some(group), removal.rotation)).sum()
            }
            None => 0.0,
        }
    }

    pub fn save(&self, world: &World, record: &mut Record) {
        record.put("heat", self.heat);
        record.put_list("heat.friction", &world.machine.comm.all_gather(&[self.friction_heat]).concat());
        self.scaler.iter().for_each(|scaler| scaler.save(record));
        self.piston.iter().for_each(|piston| piston.save(record));
        self.minimiser.iter().for_each(|minimiser| minimiser.save(record));
    }

    pub fn load(&mut self, world: &World, record: &Record) -> Result<(), Error> {
        let (comm, by_rank): (_, Vec<f64>) = (&world.machine.comm, record.list("heat.friction")?);
        self.heat = record.get("heat")?;
        self.friction_heat = by_rank.iter().skip(comm.rank()).step_by(comm.ranks()).sum();
        self.scaler.iter_mut().try_for_each(|scaler| scaler.load(record))?;
        self.piston.iter_mut().try_for_each(|piston| piston.load(record))?;
        self.minimiser.iter_mut().try_for_each(|minimiser| minimiser.load(record))
    }
}
