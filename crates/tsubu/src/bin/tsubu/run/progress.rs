//! A bar on a terminal, and a plain line now and then anywhere else.

use std::io::{IsTerminal, stderr};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tsubu_engine::{Observation, Simulation};

use super::log::Log;
use super::timing::Pace;
use crate::console::{duration, printable, unit};

/// Lines come at twice the interval each time, between these bounds, so that a run of weeks has a log of pages.
const FIRST_LINE_SECONDS: f64 = 10.0;
const MOST_SECONDS_BETWEEN_LINES: f64 = 900.0;

pub struct Progress {
    bar: Option<ProgressBar>,
    next_line: f64,
}

impl Progress {
    pub fn new(is_root: bool) -> Self {
        let bar = || {
            let style = ProgressStyle::with_template("[{bar:20}] {wide_msg}").ok()?.progress_chars("=> ");
            Some(ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear))
        };
        let bar = (is_root && stderr().is_terminal()).then(bar).flatten().filter(|bar| !bar.is_hidden());
        Self { bar, next_line: FIRST_LINE_SECONDS }
    }

    pub fn show(&mut self, simulation: &Simulation, row: Option<&Observation>, last_step: u64, pace: Pace, log: &Log) {
        let line_is_due = pace.seconds >= self.next_line;
        if pace.steps == 0 || (self.bar.is_none() && !line_is_due) {
            return;
        }
        let (step, settings) = (simulation.moment().step, simulation.settings());
        let mut parts = vec![format!("{:.0}%", (100.0 * step as f64 / last_step as f64).floor()), pace.text()];
        // A row of the stage before says nothing of this one.
        parts.extend(row.filter(|row| row.moment.stage == simulation.moment().stage).map(
            |row| match row.largest_force {
                Some(force) => format!("largest force {force:.3e}"),
                None => format!("T {:.2}{}", row.temperature, unit(settings.units, "K")),
            },
        ));
        parts.push(format!("{} left", duration(last_step.saturating_sub(step) as f64 * pace.seconds_per_step())));
        parts.extend((settings.stages.len() > 1).then(|| printable(&simulation.stage().name)));
        let state = parts.join(", ");
        if line_is_due {
            self.next_line = pace.seconds + pace.seconds.min(MOST_SECONDS_BETWEEN_LINES);
            let line = format!("step {step} of {last_step}: {state}");
            log.write(&line);
            if self.bar.is_none() {
                log.console.remark(line);
            }
        }
        if let Some(bar) = &self.bar {
            bar.set_message(state);
            bar.update(|bar| {
                bar.set_len(last_step);
                bar.set_pos(step);
            });
        }
    }

    pub fn clear(&mut self) {
        self.bar = None;
    }
}
