//! The last word on a system and its settings, whichever files they came from. What passes is safe for the engine.
//!
//! A reader refuses what is wrong on its face, where it can show the line. The limits here are on what the numbers come
//! to in tsubu's units, after all layers of settings. docs/limits.md lists them.

mod settings;
mod system;

use std::fmt::Arguments;
use std::ops::RangeInclusive;

use tsubu_model::{Settings, System};

use crate::{Problem, Problems, Purpose};

const SHORTEST: f64 = 1e-4;
const LONGEST: f64 = 1e7;

/// Whether the system is sound. Nothing should be worked out from one that is not.
pub(super) fn check_system(system: &System, problems: &mut Problems) -> bool {
    let errors = problems.error_count();
    Judge { problems, context: String::new() }.system(system);
    problems.error_count() == errors
}

pub(super) fn check_settings(system: &System, settings: &Settings, purpose: Purpose, problems: &mut Problems) {
    let mut judge = Judge { problems, context: String::new() };
    judge.nonbonded(system, &settings.nonbonded);
    if purpose == Purpose::Run {
        settings.stages.iter().for_each(|stage| judge.stage(system, stage));
    }
}

struct Judge<'p> {
    problems: &'p mut Problems,
    /// What each message starts with.
    context: String,
}

impl Judge<'_> {
    fn refuse(&mut self, fault: &str, remedy: &str) {
        self.problems.push(Problem::error(format!("{}{fault}", self.context)).remedy(remedy));
    }

    /// Whether `value` is in `range`, which NaN never is.
    fn within(&mut self, what: Arguments, value: f64, range: RangeInclusive<f64>) -> bool {
        if !range.contains(&value) {
            let (least, most) = (range.start(), range.end());
            let remedy = format!("check the number and its unit: it must come to between {least:?} and {most:?}");
            self.refuse(&format!("{what} comes to {value:?}"), &remedy);
        }
        range.contains(&value)
    }
}
