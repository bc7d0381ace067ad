//! CONTROL files. Both grammars are read into the keys of the new one, from which the settings are made.

mod dynamics;
mod new;
mod nonbonded;
mod old;
mod units;

pub(super) use dynamics::Context;

use std::collections::HashMap;

use crate::text::{Records, Span, TextFile, starts};
use crate::{Problem, Problems, Severity};

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Flag(bool),
    /// In lower case, unless it is a file's name.
    Word(String),
    /// In tsubu's units.
    Numbers(Vec<f64>),
    /// A time that is counted in steps.
    Steps(f64),
}

#[derive(Default)]
pub(super) struct Control<'a> {
    directives: HashMap<&'static str, (Span<'a>, Value)>,
    /// Directives that concern only DL_POLY's own bookkeeping and analyses.
    ignored: Vec<&'a str>,
    /// Directives that would change the trajectory, and so stop a run, but leave the energy as it is.
    refused_in_a_run: Vec<Problem>,
}

impl<'a> Control<'a> {
    pub fn read(file: &'a TextFile, problems: &mut Problems) -> Self {
        let mut control = Self::default();
        let first_words = || Records(file.lines()).filter_map(|record| record.words().next());
        let has_finish = first_words().skip(1).any(|word| starts(&word, "finish"));
        if first_words().next().is_none() {
            problems.push(file.error("the file is empty").remedy("copy or write it again"));
        } else if first_words().any(|word| new::is_only_new(&word))
            || first_words().next().is_some_and(|word| word.eq_ignore_ascii_case("title") && !has_finish)
        {
            new::read(file, &mut control, problems);
        } else {
            old::read(file, &mut control, problems);
        }
        if !control.ignored.is_empty() {
            control.ignored.dedup();
            let (path, list) = (file.path(), control.ignored.join(", "));
            let message = format!("these concern DL_POLY's own bookkeeping or analyses and are not used: {list}");
            problems.push(Problem::note(message).in_file(path));
        }
        control
    }

    fn set(&mut self, key: &'static str, at: Span<'a>, value: Value) {
        self.directives.insert(key, (at, value));
    }

    /// Where a directive was given.
    pub fn place(&self, key: &str) -> Option<Span<'a>> {
        self.directives.get(key).map(|&(at, _)| at)
    }

    fn value(&self, key: &str) -> Option<&Value> {
        self.directives.get(key).map(|(_, value)| value)
    }

    pub fn flag(&self, key: &str) -> bool {
        self.value(key) == Some(&Value::Flag(true))
    }

    pub fn word(&self, key: &str) -> Option<&str> {
        if let Value::Word(word) = self.value(key)? { Some(word) } else { None }
    }

    fn numbers(&self, key: &str) -> Option<&[f64]> {
        if let Value::Numbers(numbers) = self.value(key)? { Some(numbers) } else { None }
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }

    /// An error at a directive, or in the file if the directive is missing.
    fn error(&self, key: &str, message: impl Into<String>) -> Problem {
        match (self.place(key), self.directives.values().next()) {
            (Some(at), _) => at.error(message),
            (None, Some((any, _))) => any.file().error(message),
            (None, None) => Problem::error(message),
        }
    }

    fn warning(&self, key: &str, message: &str) -> Problem {
        self.error(key, message).with_severity(Severity::Warning)
    }

    fn note(&self, key: &str, message: &str) -> Problem {
        self.error(key, message).with_severity(Severity::Note)
    }

    /// A number that must be given, and be above zero.
    fn positive(&self, key: &str, what: &str) -> Result<f64, Problem> {
        match self.number(key) {
            Some(value) if value > 0.0 => Ok(value),
            Some(_) => Err(self.error(key, format!("{what} must be above zero")).remedy("correct the value")),
            None => Err(self.error(key, format!("CONTROL does not give {what}")).remedy(format!("add `{key}`"))),
        }
    }

    pub fn copies(&self) -> Result<[u32; 3], Problem> {
        let numbers = self.numbers("nfold").unwrap_or(&[1.0; 3]);
        if numbers.iter().any(|n| n.fract() != 0.0 || !(0.0..=1e5).contains(n)) {
            return Err(self.error("nfold", "`nfold` takes three whole numbers up to 100000").remedy("correct them"));
        }
        Ok([0, 1, 2].map(|k| (numbers[k] as u32).max(1)))
    }
}
