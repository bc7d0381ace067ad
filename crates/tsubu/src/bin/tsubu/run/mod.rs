//! `tsubu run`: the loop around the engine's step. `start` leads up to it, and `close` follows.

mod breakdown;
mod checkpoint;
mod close;
pub mod describe;
mod disk;
mod final_coordinates;
pub mod folder;
mod goal;
mod log;
mod observers;
mod overview;
mod progress;
mod pulse;
mod scribe;
mod start;
mod statistics;
pub mod status;
mod summary;
mod timing;

use std::time::Instant;

use tsubu_engine::Simulation;
use tsubu_formats::{CoordinateFormat, Purpose};
use tsubu_parallel::Comm;

use crate::console::{Console, printable};
use crate::failure::Failure;
use crate::{arguments, input, machine};
use goal::Goal;
use log::{Log, section};
use observers::averages::Averages;
use observers::{Observer, Visit};
use overview::Overview;
use progress::Progress;
use pulse::{Beat, Pulse, Stop};
use scribe::Scribe;
use timing::{Stopwatch, Timing};

pub fn run(arguments: &arguments::Run, comm: Comm) -> Result<(), Failure> {
    let (started, console) = (Instant::now(), Console::new(comm.is_root(), arguments.common.json));
    let mut loaded = input::load(&arguments.common, Purpose::Run, &comm)?;
    observers::trajectories::check(&loaded.system, &loaded.settings)?;
    let goal = Goal::new(&mut loaded.settings, arguments.steps);
    let machine = machine::build(comm, &arguments.common, &arguments.division)?;
    let overview = Overview::new(arguments, &loaded, &goal, &machine);
    if arguments.dry_run {
        return overview.dry_run(loaded, machine, console);
    }
    let mut run = Run::start((arguments, started), (loaded, machine), (goal, overview))?;
    let outcome = run.go();
    run.close(outcome)
}

struct Run {
    simulation: Simulation,
    goal: Goal,
    overview: Overview,
    final_format: CoordinateFormat,
    observers: Vec<Box<dyn Observer>>,
    averages: Averages,
    scribe: Scribe,
    log: Log,
    progress: Progress,
    pulse: Pulse,
    stopwatch: Stopwatch,
    /// The step of the newest checkpoint.
    last_checkpoint: Option<u64>,
    _lock: Option<folder::Lock>,
}

impl Run {
    /// Steps until the run is done or has to stop, and says which, and how long the steps took.
    fn go(&mut self) -> Result<(Option<Stop>, Timing), Failure> {
        loop {
            let (moment, stage_is_done) = (self.simulation.moment(), self.simulation.stage_is_done());
            let (beat, is_done) = (self.take_pulse()?, self.goal.is_reached(moment, stage_is_done));
            if is_done || beat.stop.is_some() {
                let timing = self.stopwatch.read(&self.simulation);
                self.write_last_step(is_done)?;
                return Ok((beat.stop.filter(|_| !is_done), timing));
            }
            let every = self.simulation.stage().output.checkpoint_every;
            let is_counted = every.is_some_and(|every| moment.step > 0 && moment.step.is_multiple_of(every));
            if beat.checkpoint_is_due || is_counted {
                self.checkpoint()?;
            }
            self.visit(stage_is_done)?;
            if stage_is_done {
                self.simulation.next_stage()?;
                self.log_choices();
            } else {
                self.simulation.step()?;
                self.stopwatch.steps += 1;
                self.stopwatch.simulated += self.simulation.moment().time - moment.time;
            }
        }
    }

    /// A checkpoint and a row, and the final coordinates if the run is done.
    fn write_last_step(&mut self, is_done: bool) -> Result<(), Failure> {
        self.checkpoint()?;
        self.visit(true)?;
        if self.averages.last_row.is_none() {
            self.averages.last_row = Some(self.simulation.observe()?);
        }
        if is_done {
            let written = final_coordinates::write(&self.simulation, self.scribe.folder(), self.final_format);
            written.map_err(|error| self.writing_failed(&error))?;
        }
        Ok(())
    }

    /// Shows this step to the observers. A stage's first step has had its row as the last of the stage before.
    fn visit(&mut self, is_last_of_stage_or_run: bool) -> Result<(), Failure> {
        let (moment, every) = (self.simulation.moment(), self.simulation.stage().output.energy_every);
        let is_repeat = moment.stage > 0 && moment.step_in_stage == 0;
        let has_row = !is_repeat && (is_last_of_stage_or_run || moment.step_in_stage.is_multiple_of(every));
        let row = has_row.then(|| self.simulation.observe()).transpose()?;
        let mut visit =
            Visit { simulation: &mut self.simulation, scribe: &self.scribe, log: &self.log, row: row.as_ref() };
        self.averages.watch(&mut visit)?;
        self.observers.iter_mut().try_for_each(|observer| observer.watch(&mut visit))
    }

    fn take_pulse(&mut self) -> Result<Beat, Failure> {
        let (comm, moment) = (self.simulation.comm(), self.simulation.moment());
        let Some(beat) = self.pulse.beat(comm, moment.step, self.scribe.error().is_some()) else {
            return Ok(Beat::default());
        };
        if beat.writing_has_failed {
            comm.agree(self.scribe.drain()).map_err(|error| self.writing_failed(&error))?;
        }
        let (pace, row) = (self.stopwatch.pace(self.simulation.settings().units), self.averages.last_row.as_ref());
        self.progress.show(&self.simulation, row, self.goal.last_step(moment), pace, &self.log);
        if beat.report_is_due {
            self.observers.iter().for_each(|observer| observer.refresh(&self.simulation, &self.scribe));
            self.report();
        }
        Ok(beat)
    }

    /// Brings run.json up to date.
    fn report(&self) {
        let status = status::to_json(self, "running", &self.stopwatch.read(&self.simulation));
        self.scribe.replace(status::FILE_NAME, format!("{status:#}\n"));
    }

    fn checkpoint(&mut self) -> Result<(), Failure> {
        let (begun, step) = (Instant::now(), self.simulation.moment().step);
        if self.last_checkpoint == Some(step) {
            return Ok(());
        }
        let (mut record, simulation) = (self.simulation.record()?, &self.simulation);
        self.averages.save(simulation, &mut record);
        self.observers.iter().for_each(|observer| observer.save(simulation, &mut record));
        let written = simulation.comm().agree(self.scribe.sync()).and_then(|lengths| {
            checkpoint::write(simulation, self.scribe.folder(), (&self.overview.identity, &lengths, &record))
        });
        written.map_err(|error| self.writing_failed(&error))?;
        self.pulse.note_checkpoint(begun);
        if self.last_checkpoint.replace(step).is_none() {
            // From now on a missing checkpoint is a loss, and no reason to start over.
            self.report();
        }
        Ok(())
    }

    fn writing_failed(&self, error: &str) -> Failure {
        let from = self.last_checkpoint.map_or("its start".into(), |step| format!("the checkpoint of step {step}"));
        Failure::run(format!("{error}; once there is room to write, add --resume, and the run goes on from {from}"))
    }

    fn log_choices(&self) {
        let (name, step) = (printable(&self.simulation.stage().name), self.simulation.moment().step);
        self.log
            .write(section(&format!("Choices for `{name}`, from step {step}"), self.simulation.choices()).trim_end());
    }
}
