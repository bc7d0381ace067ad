//! Standard output and standard error. A closed pipe or a lost terminal does not end a run.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

use serde_json::Value;
use tsubu_model::Units;

#[derive(Clone, Copy)]
pub struct Console {
    pub is_root: bool,
    json: bool,
}

impl Console {
    pub fn new(is_root: bool, json: bool) -> Self {
        Self { is_root, json }
    }

    /// A result in words, which `--json` leaves out.
    pub fn say(self, text: impl Display) {
        if self.is_root && !self.json {
            emit(stdout(), text);
        }
    }

    /// A command's result, in the form that was asked for.
    pub fn answer(self, text: impl Display, json: &Value) {
        self.say(text);
        if self.is_root && self.json {
            emit(stdout(), format_args!("{json:#}"));
        }
    }

    /// An error, a warning or progress.
    pub fn remark(self, text: impl Display) {
        if self.is_root {
            emit(stderr(), text);
        }
    }
}

/// In one write, so that no other process's output lands in the middle of a line.
fn emit(mut stream: impl Write, text: impl Display) {
    if cfg!(test) {
        // Only this is kept out of the test harness's own output.
        return println!("{text}");
    }
    _ = stream.write_all(format!("{text}\n").as_bytes());
}

/// A unit's name after a space, or nothing in reduced units.
pub fn unit(units: Units, physical: &str) -> String {
    if units == Units::Reduced { String::new() } else { format!(" {physical}") }
}

/// Text from a user's file, which must not be able to drive the terminal or to start a line of its own.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Quoted as a shell needs it.
pub fn command_line(words: &[String]) -> String {
    let quoted = |word: &String| match word.chars().all(|c| c.is_alphanumeric() || "/._-=:,+".contains(c)) {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    printable(&words.iter().map(quoted).collect::<Vec<_>>().join(" "))
}

pub fn bytes(count: f64) -> String {
    let thousands = (count.max(1.0).log10() / 3.0).min(6.0) as usize;
    let (number, unit) = (count / 1e3_f64.powi(thousands as i32), ["B", "kB", "MB", "GB", "TB", "PB", "EB"][thousands]);
    format!("{number:.0$} {unit}", usize::from(number < 10.0 && thousands > 0))
}

pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        0 => format!("{seconds:.2} s"),
        1..10 => format!("{seconds:.1} s"),
        whole @ 10..120 => format!("{whole} s"),
        whole @ 120..7200 => format!("{} min", whole / 60),
        whole @ 7200..172_800 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        whole => format!("{} d {} h", whole / 86400, whole / 3600 % 24),
    }
}

/// `count` and `noun`, in the plural where it should be.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
