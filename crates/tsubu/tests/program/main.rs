//! Drives the built program, as a user would, on small systems.

mod analysis;
mod breakdowns;
mod commands;
mod library;
mod refusals;
mod report;
#[cfg(unix)]
mod resuming;
mod space;
mod stages;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

/// 256 Lennard-Jones atoms. Tests add tables to it.
const LIQUID: &str = r#"
units = "lj"
lattice = { kind = "fcc", density = 0.7 }
system = { replicate = [4, 4, 4] }
nonbonded = { cutoff = 2.5, vdw = "shifted-force" }
dynamics = { timestep = 0.004, temperature = 1.5, steps = 100 }
"#;

/// An empty folder to work in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `LIQUID` and `more` in run.toml.
    fn with_liquid(more: &str) -> Self {
        let desk = Self::new();
        desk.write("run.toml", format!("{LIQUID}{more}"));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tsubu"));
        command.current_dir(self.0.path()).args(words.split_whitespace());
        if words.starts_with("run") && !words.contains("--threads") {
            command.args(["--threads", "1"]);
        }
        command
    }

    /// Standard output.
    #[track_caller]
    fn succeeds(&self, words: &str) -> String {
        let output = self.command(words).output().unwrap();
        assert!(output.status.success(), "{words}: {}", complaint(&output));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.succeeds(&format!("{words} --json"))).unwrap()
    }

    #[track_caller]
    fn fails(&self, words: &str, status: i32, saying: &str) {
        let output = self.command(words).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{words}: {}", complaint(&output));
        assert!(complaint(&output).contains(saying), "{words}: {}", complaint(&output));
    }

    fn column(&self, folder: &str, name: &str) -> Vec<f64> {
        let text = self.read(&format!("{folder}/energies.csv"));
        let index = text.lines().next().unwrap().split(',').position(|column| column == name).unwrap();
        text.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
    }

    /// The files of a run that hold nothing of the clock or of the run's history.
    fn results(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let names =
            fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let varies = |name: &String| [".", "run.", "report.", "checkpoint"].iter().any(|start| name.starts_with(start));
        names
            .filter(|name| !varies(name))
            .map(|name| (name.clone(), fs::read(self.path(folder).join(name)).unwrap()))
            .collect()
    }

    #[track_caller]
    fn assert_same_results(&self, one: &str, other: &str) {
        let (these, those) = (self.results(one), self.results(other));
        assert!(these.contains_key("energies.csv") && these.keys().eq(those.keys()), "{:?}", those.keys());
        these.iter().for_each(|(name, bytes)| assert!(*bytes == those[name], "{name} differs in {one} and {other}"));
    }
}

fn complaint(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}
