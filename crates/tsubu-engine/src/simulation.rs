//! The one step loop's state, and the steps between stages.

use std::cell::Cell;

use tsubu_model::energy::Summation;
use tsubu_model::settings::Stage;
use tsubu_model::{Settings, System, Tally};
use tsubu_parallel::Comm;

use crate::catalog::Catalog;
use crate::clock::{Clock, Phase};
use crate::diagnosis::Vigil;
use crate::domain::Domain;
use crate::dynamics::{Moment, Mover, Velocities};
use crate::error::Breakdown;
use crate::forces::ForceField;
use crate::whole::make_whole;
use crate::world::{Machine, World};
use crate::{Error, Observation};

/// A system at some step, with its forces. All ranks call the same methods in the same order.
pub struct Simulation {
    pub(crate) world: World,
    pub(crate) settings: Settings,
    pub(crate) forces: ForceField,
    /// None before the first stage has begun.
    pub(crate) mover: Option<Mover>,
    pub(crate) moment: Moment,
    /// The time at the stage's first step.
    pub(crate) stage_time: f64,
    /// What the velocities were when the stage began, which matters after a minimisation.
    pub(crate) found: Velocities,
    /// The energies of this step, if they came with its forces.
    pub(crate) tally: Option<Tally>,
    /// When the state was last observed, and its conserved energy then.
    pub(crate) last_row: Option<(Moment, f64)>,
}

impl Simulation {
    /// Deals the system out to the ranks. Next comes [`Self::begin`] or [`Self::single_point`].
    pub fn new(system: System, settings: Settings, machine: Machine) -> Result<Self, Error> {
        let mut simulation = Self::without_atoms(system, settings, machine)?;
        let world = &mut simulation.world;
        world.domain =
            Domain::deal([world.machine.comm.rank(), world.machine.comm.ranks()], &world.system, &world.catalog);
        simulation.forces.distribute(world);
        Ok(simulation)
    }

    pub(crate) fn without_atoms(mut system: System, settings: Settings, machine: Machine) -> Result<Self, Error> {
        if system.positions.is_empty() {
            return Err(Error::Input("the system has no atoms".into()));
        }
        make_whole(&mut system)?;
        let found = match (&system.velocities, settings.stages[0].dynamics.velocities_lag) {
            (None, _) => Velocities::Missing,
            (Some(_), true) => Velocities::Lagging,
            (Some(_), false) => Velocities::OnStep,
        };
        let world = World {
            units: settings.units,
            catalog: Catalog::new(&system),
            summation: if machine.reproducible {
                Summation::reproducible(system.atom_count())
            } else {
                Summation::default()
            },
            domain: Domain::empty(system.whole_cell()),
            clock: Clock::new(),
            vigil: Vigil::OFF,
            fault: Cell::new(None),
            machine,
            system,
        };
        let forces = ForceField::new(&world, &settings, &settings.stages[0])?;
        Ok(Self {
            world,
            settings,
            forces,
            mover: None,
            moment: Moment::default(),
            stage_time: 0.0,
            found,
            tally: None,
            last_row: None,
        })
    }

    /// The energies and the virial of the coordinates as given. No constraint is applied.
    pub fn single_point(&mut self) -> Result<Tally, Error> {
        let mut stage = self.stage().clone();
        stage.dynamics.steps = 0;
        self.forces.bodies_carry_sites = false;
        self.forces.start(&mut self.world, 0, &stage).map_err(|breakdown| self.explain(breakdown))?;
        let tally = self.forces.compute(&mut self.world, 0.0, true).unwrap_or_default();
        self.forces.bodies_carry_sites = true;
        self.check(tally.potential() + tally.virial.trace()).map(|()| tally)
    }

    /// Begins the first stage, after checking that all of them can run.
    pub fn begin(&mut self) -> Result<(), Error> {
        for stage in &self.settings.stages[1..] {
            Mover::new(&self.world, &self.forces, &stage.dynamics)?;
        }
        self.begin_stage()
    }

    /// Goes on to the next stage, if there is one. Its first step is this stage's last.
    pub fn next_stage(&mut self) -> Result<bool, Error> {
        let Some(next) = self.settings.stages.get(self.moment.stage + 1) else { return Ok(false) };
        if let Some(mover) = &mut self.mover {
            self.found = mover.end(&mut self.world, &mut self.forces, next.dynamics.timestep, self.found);
        }
        self.forces.change_stage(&mut self.world, next);
        (self.moment.stage, self.moment.step_in_stage) = (self.moment.stage + 1, 0);
        self.begin_stage().map(|()| true)
    }

    fn begin_stage(&mut self) -> Result<(), Error> {
        let (stage, step) = (self.stage().clone(), self.moment.step);
        self.stage_time = stage.dynamics.start_time.unwrap_or(self.moment.time);
        (self.moment.time, self.world.vigil) = (self.stage_time, Vigil::OFF);
        let mut mover = Mover::new(&self.world, &self.forces, &stage.dynamics)?;
        self.found = mover.prepare(&mut self.world, &mut self.forces, step, self.found);
        self.forces.start(&mut self.world, step, &stage).map_err(|breakdown| self.explain(breakdown))?;
        self.tally = self.forces.compute(&mut self.world, self.moment.time, true);
        self.check(self.tally.map_or(0.0, |tally| tally.potential() + tally.virial.trace()))?;
        let vigil = Vigil::new(&self.world, &stage.dynamics, self.tally.map_or(0.0, |tally| tally.potential()));
        let begun = mover.begin(&mut self.world, &mut self.forces, self.moment, self.found, &mut self.tally);
        begun.map_err(|breakdown| self.explain(breakdown))?;
        (self.mover, self.world.vigil) = (Some(mover), vigil);
        Ok(())
    }

    /// Takes one step. It may go on past the end of the stage.
    pub fn step(&mut self) -> Result<(), Error> {
        if self.mover.is_none() {
            self.begin()?;
        }
        self.world.clock.lap(Phase::Other);
        let (stage, now) = (&self.settings.stages[self.moment.stage], self.moment);
        let (step_in_stage, timestep) =
            (now.step_in_stage + 1, if stage.dynamics.integrator.minimises() { 0.0 } else { stage.dynamics.timestep });
        self.moment = Moment {
            step: now.step + 1,
            time: self.stage_time + step_in_stage as f64 * timestep,
            step_in_stage,
            ..now
        };
        let Some(mover) = &mut self.mover else { return Ok(()) };
        // Steps with a tally run other loops, which round differently. So this must follow from the step's number alone.
        let wants_tally = step_in_stage.is_multiple_of(stage.output.energy_every) || mover.needs_tally(step_in_stage);
        let outcome = mover.step(&mut self.world, &mut self.forces, [now, self.moment], &mut self.tally, wants_tally);
        outcome.map_err(|breakdown| self.explain(breakdown))
    }

    /// The state at this step. It is cheap every `energy_every` steps, and else costs an evaluation of the forces. The run
    /// goes on just as if nobody had looked.
    pub fn observe(&mut self) -> Result<Observation, Error> {
        if self.mover.is_none() {
            self.begin()?;
        }
        self.world.clock.lap(Phase::Other);
        let tally = self.tally.unwrap_or_else(|| {
            let kept = self.world.domain.forces.clone();
            let tally = self.forces.compute(&mut self.world, self.moment.time, true);
            self.world.domain.forces = kept;
            tally.unwrap_or_default()
        });
        let mover = self.mover.as_mut().expect("a stage has begun");
        let observation = mover.observe(&self.world, &mut self.forces, self.moment, tally);
        self.world.clock.lap(Phase::Coupling);
        self.check_row(&observation).map(|()| observation)
    }

    /// Fails if a number that all ranks have is not finite, or any rank has noted a fault.
    pub(crate) fn check(&mut self, number: f64) -> Result<(), Error> {
        let faulty = self.comm().any(self.world.fault.get().is_some());
        if faulty || !number.is_finite() { Err(self.explain(Breakdown::Unstable)) } else { Ok(()) }
    }

    /// Whether the stage has had its steps, or its minimiser has converged.
    pub fn stage_is_done(&self) -> bool {
        let minimiser = self.mover.as_ref().and_then(|mover| mover.minimiser.as_ref());
        self.moment.step_in_stage >= self.stage().dynamics.steps
            || minimiser.is_some_and(|minimiser| minimiser.is_done())
    }

    pub fn moment(&self) -> Moment {
        self.moment
    }

    pub fn stage(&self) -> &Stage {
        &self.settings.stages[self.moment.stage]
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The input, with its molecules made whole.
    pub fn system(&self) -> &System {
        &self.world.system
    }

    pub fn cell(&self) -> tsubu_model::Cell {
        self.world.domain.cell
    }

    pub fn machine(&self) -> &Machine {
        &self.world.machine
    }

    pub fn comm(&self) -> &Comm {
        &self.world.machine.comm
    }
}
