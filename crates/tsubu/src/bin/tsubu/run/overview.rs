//! What is said of a run before it starts: in the log, in run.json, and by `--dry-run`.

use serde_json::{Value, json};
use tsubu_engine::{Machine, Simulation};
use tsubu_formats::trajectory::{self, Contents};
use tsubu_formats::{Loaded, Problem};
use tsubu_model::settings::{Dynamics, Stage};
use tsubu_model::{Cell, System, Units};

use super::checkpoint::identity;
use super::goal::Goal;
use super::log::section;
use super::observers::{energies, trajectories};
use crate::arguments::Run;
use crate::console::{Console, bytes, counted, printable, unit};
use crate::failure::Failure;
use crate::{input, machine, memory};

const BYTES_PER_ROW: f64 = 450.0;
const BYTES_PER_STATIS_RECORD: f64 = 700.0;
/// Of a checkpoint, without what Gear's integrator or L-BFGS carries.
const CHECKPOINT_BYTES_PER_ATOM: f64 = 136.0;
const FINAL_BYTES_PER_ATOM: f64 = 120.0;
const MOST_MOLECULES_LISTED: usize = 8;

pub struct Overview {
    pub identity: Value,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// Every setting in force, as a run file.
    pub settings: String,
    /// A few lines for the terminal.
    pub brief: String,
    inputs: Vec<String>,
    system: Vec<String>,
    stages: Vec<String>,
    memory: f64,
    disk: Vec<(String, f64)>,
}

impl Overview {
    pub fn new(arguments: &Run, loaded: &Loaded, goal: &Goal, machine: &Machine) -> Self {
        let Loaded { system, settings, .. } = loaded;
        let summaries = |problems: &[Problem]| problems.iter().map(Problem::summary).collect::<Vec<_>>();
        let (notes, steps) = (summaries(&loaded.notes), goal.steps_by_stage());
        let mut brief = vec![format!("{}; {}", counted(system.atom_count(), "atom"), machine::describe(machine))];
        let stage = |(stage, &steps)| describe_stage(stage, steps, settings.units);
        let stages: Vec<_> = settings.stages.iter().zip(&steps).map(stage).collect();
        brief.extend(input::notes_to_show(loaded));
        brief.extend(stages.iter().map(|stage| format!("  {stage}")));
        let file = |source: &tsubu_formats::Source| {
            format!("{} (CRC-32 {:08x})", printable(&source.path.to_string_lossy()), source.checksum)
        };
        Self {
            identity: identity::of(loaded, &arguments.common.overrides),
            warnings: summaries(&loaded.warnings),
            notes,
            settings: loaded.run_file(),
            brief: brief.join("\n"),
            inputs: loaded.sources.iter().map(file).collect(),
            system: describe_system(system, settings.units),
            stages,
            memory: memory::estimate(system, settings),
            disk: disk(loaded, &steps),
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

fn describe_system(system: &System, units: Units) -> Vec<String> {
    let (topology, copies) = (&system.topology, system.copy_count());
    let charge = topology.census().map(|(atom, count)| atom.charge * count as f64).sum::<f64>() * copies as f64;
    let present = topology.molecules.iter().zip(topology.molecule_counts()).filter(|&(_, count)| count > 0);
    let mut molecules: Vec<_> =
        present.map(|(molecule, count)| format!("{} {}", count * copies, printable(&molecule.name))).collect();
    if molecules.len() > MOST_MOLECULES_LISTED {
        let others = molecules.drain(MOST_MOLECULES_LISTED..).count();
        molecules.push(format!("and {}", counted(others as u64, "other kind")));
    }
    let [nx, ny, nz] = system.copies;
    let lines = [
        printable(&system.title),
        format!(
            "{} of {}, with a net charge of {:.4}",
            counted(system.atom_count(), "atom"),
            counted(topology.type_names.len() as u64, "type"),
            (charge * 1e4).round() / 1e4 + 0.0
        ),
        format!("molecules: {}", molecules.join(", ")),
        if copies > 1 { format!("{nx} x {ny} x {nz} copies of the input") } else { String::new() },
        describe_cell(&system.whole_cell(), units),
    ];
    lines.into_iter().filter(|line| !line.is_empty()).collect()
}

fn describe_cell(cell: &Cell, units: Units) -> String {
    if cell.is_open() {
        return "open boundaries".into();
    }
    let (lengths, angles) = cell.lengths_and_angles();
    let ([a, b, c], [alpha, beta, gamma]) = (lengths.0, angles.0.map(f64::to_degrees));
    format!("cell: {a:.4} x {b:.4} x {c:.4}{}, at {alpha:.2}, {beta:.2} and {gamma:.2} degrees", unit(units, "nm"))
}

fn describe_stage(Stage { name, dynamics, .. }: &Stage, steps: u64, units: Units) -> String {
    let (name, steps) = (printable(name), counted(steps, "step"));
    match dynamics.integrator.minimises() {
        true => format!("{name}: minimisation, up to {steps}"),
        false => format!("{name}: {}, {steps} of {}{}", ensemble(dynamics), dynamics.timestep, unit(units, "ps")),
    }
}

pub fn ensemble(dynamics: &Dynamics) -> &'static str {
    match (&dynamics.thermostat, &dynamics.barostat) {
        _ if dynamics.integrator.minimises() => "minimisation",
        (None, None) => "NVE",
        (Some(_), None) => "NVT",
        (None, Some(_)) => "NPH",
        (Some(_), Some(_)) => "NPT",
    }
}

/// The bytes of each file that grows with the system or the run.
fn disk(Loaded { system, settings, coordinate_format, .. }: &Loaded, steps: &[u64]) -> Vec<(String, f64)> {
    let times = |steps: u64, every: u64| steps.checked_div(every).map_or(0.0, |times| times as f64 + 1.0);
    let rows: f64 = settings.stages.iter().zip(steps).map(|(stage, &n)| times(n, stage.output.energy_every)).sum();
    let mut sizes = vec![(energies::FILE_NAME.to_owned(), rows * BYTES_PER_ROW)];
    if settings.stages.iter().any(|stage| stage.output.statis_unit.is_some()) {
        sizes.push(("STATIS".into(), rows * BYTES_PER_STATIS_RECORD));
    }
    for file in trajectories::plan(system, settings) {
        let asked = &file.trajectory;
        let intervals = [asked.every, asked.velocities_every, asked.forces_every];
        // Where frames differ in what they hold, the kind that takes most room stands for all.
        let kinds = intervals.into_iter().filter_map(|every| Some((every, Contents::due(asked, every)?)));
        let of_kind = |(every, contents)| {
            let frames: f64 = file.stages.iter().map(|&stage| times(steps[stage], every)).sum();
            frames * trajectory::bytes_per_frame(asked.format, file.atoms, contents) as f64
        };
        sizes.push((file.name.clone(), kinds.map(of_kind).fold(0.0, f64::max)));
    }
    let atoms = system.atom_count();
    sizes.push((trajectory::final_name(*coordinate_format, atoms).into(), atoms as f64 * FINAL_BYTES_PER_ATOM));
    sizes.push(("two checkpoints, and a third being written".into(), 3.0 * atoms as f64 * CHECKPOINT_BYTES_PER_ATOM));
    sizes
}
