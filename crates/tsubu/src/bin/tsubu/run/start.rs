//! From the command line to a run that is ready for its first step. No result is touched until all checks have passed.

use std::time::Instant;

use tsubu_engine::{Machine, Record, Simulation};
use tsubu_formats::Loaded;

use super::checkpoint::Checkpoint;
use super::goal::Goal;
use super::log::{Log, section};
use super::observers::averages::Averages;
use super::overview::Overview;
use super::progress::Progress;
use super::pulse::Pulse;
use super::scribe::Scribe;
use super::timing::Stopwatch;
use super::{Run, breakdown, final_coordinates, folder, observers, status};
use crate::console::{Console, command_line, duration};
use crate::failure::{Failure, on_root};
use crate::{arguments, machine, memory};

impl Run {
    pub fn start(
        (arguments, started): (&arguments::Run, Instant),
        (loaded, machine): (Loaded, Machine),
        (goal, mut overview): (Goal, Overview),
    ) -> Result<Self, Failure> {
        let (comm, out) = (&machine.comm, &arguments.out);
        let console = Console::new(comm.is_root(), arguments.common.json);
        memory::check(comm, &loaded.system, &loaded.settings)?;
        let lock = on_root(comm, || folder::claim(out, arguments.resume)).map_err(Failure::input)?;
        let found = arguments.resume.then(|| Checkpoint::find(comm, out, &overview.identity));
        let mut checkpoint = found.transpose().map_err(Failure::input)?.flatten();
        for warning in warnings(lock.as_ref(), checkpoint.as_ref(), &machine) {
            console.remark(format!("warning: {warning}"));
            overview.warnings.push(warning);
        }

        let simulation = if let Some(checkpoint) = &mut checkpoint {
            goal.check_ahead_of(checkpoint.record().moment()?)?;
            let simulation = checkpoint.resume((loaded.system, loaded.settings, machine))?;
            overview.inspect(&simulation, console);
            simulation
        } else {
            let mut simulation = Simulation::new(loaded.system, loaded.settings, machine)?;
            overview.inspect(&simulation, console);
            simulation.begin()?;
            simulation
        };
        let pulse = Pulse::new(started, arguments.max_time);
        let (comm, nothing) = (simulation.comm(), Record::default());
        let kept = checkpoint.as_ref().map_or(&nothing, Checkpoint::record);
        let mut run = Self {
            log: Log::closed(console),
            scribe: Scribe::new(out, comm.is_root(), checkpoint.as_ref().map(Checkpoint::lengths).unwrap_or_default()),
            observers: Vec::new(),
            averages: Averages::new(&simulation, kept),
            progress: Progress::new(comm.is_root()),
            stopwatch: Stopwatch::start(&simulation),
            last_checkpoint: checkpoint.as_ref().map(|_| simulation.moment().step),
            final_format: loaded.coordinate_format,
            _lock: lock,
            simulation,
            overview,
            goal,
            pulse,
        };
        run.open_files(checkpoint.as_ref(), kept).map_err(Failure::run)?;
        run.introduce(started);
        run.stopwatch = Stopwatch::start(&run.simulation);
        Ok(run)
    }

    /// run.json comes first: it tells a later `--resume` whose files the others are.
    fn open_files(&mut self, checkpoint: Option<&Checkpoint>, kept: &Record) -> Result<(), String> {
        self.report();
        let (comm, out) = (self.simulation.comm(), self.scribe.folder());
        on_root(comm, || {
            self.scribe.drain()?;
            self.log.open(out)?;
            checkpoint.map_or(Ok(()), |checkpoint| checkpoint.set_damaged_aside(out))?;
            _ = std::fs::remove_file(out.join(breakdown::FILE_NAME));
            final_coordinates::withdraw(out, self.final_format, self.simulation.system().atom_count())
        })?;
        self.observers = observers::start(&self.simulation, &mut self.scribe, kept);
        comm.agree(self.scribe.drain())
    }

    fn introduce(&self, started: Instant) {
        let (log, overview) = (&self.log, &self.overview);
        log.write(format!("tsubu {}: {}\n", env!("CARGO_PKG_VERSION"), command_line(&status::command())));
        let mut text = overview.text(&machine::describe(self.simulation.machine()));
        if self.last_checkpoint.is_none() {
            text += &section("Settings", overview.settings.lines());
        }
        log.write(format!("{text}Reading and setting up took {}\n", duration(started.elapsed().as_secs_f64())));
        log.console.say(&overview.brief);
        if let Some(step) = self.last_checkpoint {
            log.say(format!("Going on from the checkpoint of step {step}"));
        }
        self.log_choices();
    }
}

fn warnings(lock: Option<&folder::Lock>, checkpoint: Option<&Checkpoint>, machine: &Machine) -> Vec<String> {
    let unlocked = "this file system has no locks, so nothing keeps a second run out of the folder";
    let rounding = "the checkpoint was written with other ranks, threads or options, or by another release, so the \
                    last digits will differ from those of a run that never stopped";
    let warnings = [
        lock.filter(|lock| !lock.is_effective).map(|_| unlocked.to_owned()),
        checkpoint.and_then(|found| found.passed_over.as_ref()).map(|why| format!("{why}; using the one before it")),
        checkpoint.filter(|found| !found.was_written_on(machine)).map(|_| rounding.to_owned()),
    ];
    warnings.into_iter().flatten().collect()
}
