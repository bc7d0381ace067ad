//! What is said of a run before it starts: in the log, in run.json, and by `--dry-run`.

use serde_json::{Value, json};
use tsubu_engine::{Machine, Simulation};
use tsubu_formats::{Loaded, Source};

use super::checkpoint::identity;
use super::goal::Goal;
use super::log::section;
use super::{describe, disk};
use crate::arguments::Run;
use crate::console::{Console, bytes, counted, printable};
use crate::failure::Failure;
use crate::{input, machine, memory};

pub struct Overview {
    /// What a run that resumes this one must have in common with it.
    pub identity: Value,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// Every setting in force, as a run file.
    pub settings: String,
    /// A few lines for the terminal.
    pub brief: String,
    /// The atoms, the cell and the interactions, in a few lines.
    pub system: Vec<String>,
    inputs: Vec<String>,
    stages: Vec<String>,
    memory: f64,
    disk: Vec<(String, f64)>,
}

impl Overview {
    pub fn new(arguments: &Run, loaded: &Loaded, goal: &Goal, machine: &Machine) -> Self {
        let Loaded { system, settings, .. } = loaded;
        let (steps, interactions) = (goal.steps_by_stage(), describe::interactions(system, settings));
        let stage = |(stage, &steps)| describe::stage(stage, steps, settings.units);
        let stages: Vec<_> = settings.stages.iter().zip(&steps).map(stage).collect();
        let mut brief = input::notes_to_show(loaded);
        brief.push(format!("{}; {}", counted(system.atom_count(), "atom"), machine::describe(machine)));
        brief.extend([&interactions].into_iter().chain(&stages).map(|line| format!("  {line}")));
        let file =
            |source: &Source| format!("{} (CRC-32 {:08x})", printable(&source.path.to_string_lossy()), source.checksum);
        let total = |steps| format!("# `--steps {steps}` sets the total over all stages, whatever they say below.\n");
        Self {
            identity: identity::of(loaded, &arguments.common.overrides),
            warnings: input::summaries(&loaded.warnings),
            notes: input::summaries(&loaded.notes),
            settings: arguments.steps.map(total).unwrap_or_default() + &loaded.run_file(),
            brief: brief.join("\n"),
            inputs: loaded.sources.iter().map(file).collect(),
            system: [describe::system(system, settings.units), vec![interactions]].concat(),
            stages,
            memory: memory::estimate(system, settings),
            disk: disk::estimate(loaded, &steps),
        }
    }

    /// Warns of what looks wrong with the system.
    pub fn inspect(&mut self, simulation: &Simulation, console: Console) {
        for warning in simulation.inspect() {
            console.remark(format!("warning: {warning}"));
            self.warnings.push(warning);
        }
    }

    fn disk_in_all(&self) -> f64 {
        self.disk.iter().map(|(_, size)| size).sum()
    }

    /// All but the settings.
    pub fn text(&self, machine: &str) -> String {
        let mut needs = vec![format!("memory: about {}, over all ranks", bytes(self.memory))];
        needs.push(format!("disk: about {}", bytes(self.disk_in_all())));
        needs.extend(self.disk.iter().map(|(name, size)| format!("  {name}: {}", bytes(*size))));
        [
            section("Read", &self.inputs),
            section("System", &self.system),
            section("Stages", &self.stages),
            section("Warnings", &self.warnings),
            section("Notes", &self.notes),
            section("Machine", [machine]),
            section("Needs", needs),
        ]
        .concat()
    }

    /// Prints a run file, with all else in comments. It sets the system up for the sake of the choices, if that fits.
    pub fn dry_run(mut self, loaded: Loaded, machine: Machine, console: Console) -> Result<(), Failure> {
        let (atoms, described) = (loaded.system.atom_count(), machine::describe(&machine));
        let choices = match memory::check(&machine.comm, &loaded.system, &loaded.settings) {
            Ok(()) => {
                let mut simulation = Simulation::new(loaded.system, loaded.settings, machine)?;
                self.inspect(&simulation, console);
                simulation.begin()?;
                simulation.choices()
            }
            Err(_) => vec!["none yet, since the system does not fit into the memory of this machine".into()],
        };
        let comments = self.text(&described) + &section("Choices", &choices);
        let comments: String = comments.lines().map(|line| format!("# {line}").trim_end().to_owned() + "\n").collect();
        let answer = json!({
            "atoms": atoms,
            "inputs": self.identity,
            "warnings": self.warnings,
            "notes": self.notes,
            "choices": choices,
            "memory_bytes": self.memory.round(),
            "disk_bytes": self.disk_in_all().round(),
            "settings": self.settings,
        });
        console.answer(format!("{comments}\n{}", self.settings.trim_end()), &answer);
        Ok(())
    }
}
