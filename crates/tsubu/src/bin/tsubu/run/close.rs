//! Says how a run has ended: to the observers, in run.json and the report, in the log and on the terminal.

use serde_json::Value;

use super::pulse::Stop;
use super::timing::Timing;
use super::{Run, breakdown, folder, status, summary};
use crate::failure::{Failure, on_root};
use crate::report;

/// A run that has not failed is done, unless something has stopped it.
type Outcome = Result<Option<Stop>, Failure>;

impl Run {
    pub(super) fn close(mut self, ending: Result<(Option<Stop>, Timing), Failure>) -> Result<(), Failure> {
        self.progress.clear();
        let (outcome, timing) = match ending {
            Ok((stop, timing)) => (Ok(stop), timing),
            Err(failure) => {
                let timing = self.stopwatch.read(&self.simulation);
                (Err(failure.with_frames(|| breakdown::write(&mut self.simulation, self.scribe.folder()))), timing)
            }
        };
        let outcome = self.end_outputs(outcome);
        let status = self.write_status(&outcome, &timing);
        let (stop, status) = outcome.and_then(|stop| Ok((stop, status?))).inspect_err(|it| self.log.write(it))?;
        self.sum_up(&status, &timing);
        stop.map_or(Ok(()), |stop| self.explain(stop))
    }

    fn end_outputs(&mut self, outcome: Outcome) -> Outcome {
        for observer in &mut self.observers {
            observer.end(&mut self.simulation, &self.scribe, outcome.as_ref().err());
        }
        let synced = self.simulation.comm().agree(self.scribe.sync()).map_err(|error| self.writing_failed(&error));
        outcome.and_then(|stop| synced.map(|_| stop))
    }

    /// Writes the report and run.json, and returns what the latter holds.
    fn write_status(&self, outcome: &Outcome, timing: &Timing) -> Result<Value, Failure> {
        let (comm, out) = (self.simulation.comm(), self.scribe.folder());
        let state = outcome.as_ref().map_or("failed", |stop| if stop.is_some() { "stopped" } else { "finished" });
        let mut status = status::to_json(self, state, timing);
        status["error"] = outcome.as_ref().err().map(Failure::to_string).into();
        if let Err(error) = on_root(comm, || report::write(out, &status)) {
            self.log.console.remark(format!("warning: {error}; `tsubu report` draws it later"));
        }
        status["files"] = folder::results(out).into();
        // Not through the scribe, which writes nothing more after an error of its own.
        let replace = || folder::replace(out, status::FILE_NAME, format!("{status:#}\n").as_bytes());
        on_root(comm, replace).map_err(|error| self.writing_failed(&error))?;
        Ok(status)
    }

    fn sum_up(&self, status: &Value, timing: &Timing) {
        let (averages, out) = (summary::text(&self.simulation, &self.averages), self.scribe.folder());
        let files = folder::results(out).join(", ");
        let summary = format!("\n{averages}{}\nIn {}: {files}", timing.headline(), out.display());
        self.log.write(format!("\n{}\n{summary}\n", timing.tables().trim_end()));
        self.log.console.answer(summary, status);
    }

    fn explain(&self, stop: Stop) -> Result<(), Failure> {
        let why = if stop == Stop::TimeLimit { "the time limit" } else { "a signal" };
        let text = format!(
            "Stopped by {why} at step {}, with a checkpoint; add --resume to go on",
            self.simulation.moment().step
        );
        self.log.write(format!("{text}\n"));
        if stop == Stop::Interrupted {
            return Err(Failure::interruption(text));
        }
        self.log.console.remark(text);
        Ok(())
    }
}
