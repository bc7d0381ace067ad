//! The averages that close a run.

use tsubu_engine::Simulation;
use tsubu_formats::report::Estimate;
use tsubu_model::Units;
use tsubu_model::settings::{Integrator, Stage};

use super::describe::ensemble;
use super::log::section;
use super::observers::averages::{AVERAGED, Averages, Course, Minimum};
use super::statistics::Blocks;
use crate::console::{printable, unit};

pub fn text(simulation: &Simulation, averages: &Averages) -> String {
    let (settings, atoms) = (simulation.settings(), simulation.system().atom_count());
    let of_stage = |(stage, course): (&Stage, &Course)| {
        let (first, last, name) = (course.first.step, course.last.step, printable(&stage.name));
        let heading = format!("{name} ({}), steps {first} to {last}", ensemble(&stage.dynamics));
        match course.minimum {
            Some(minimum) => section(&heading, minimisation(stage, minimum, settings.units)),
            None => section(&format!("{heading}: means and block errors"), means(course, atoms, settings.units)),
        }
    };
    settings.stages.iter().zip(&averages.stages).map(of_stage).collect()
}

fn minimisation(stage: &Stage, Minimum { potential, largest_force: force }: Minimum, units: Units) -> [String; 2] {
    let verdict = match stage.dynamics.integrator {
        Integrator::SteepestDescent { force_tolerance, .. } | Integrator::Lbfgs { force_tolerance, .. }
            if force > force_tolerance =>
        {
            format!("above the tolerance of {force_tolerance}")
        }
        _ => "converged".into(),
    };
    [
        format!("potential     {potential:16.4}{}", unit(units, "kJ/mol")),
        format!("largest force {force:16.4}{}: {verdict}", unit(units, "kJ/mol/nm")),
    ]
}

fn means(course: &Course, atoms: u64, units: Units) -> Vec<String> {
    let line = |(&(name, physical), blocks): (&(&str, &str), &Blocks)| {
        let value = blocks.mean().filter(|&mean| mean != 0.0)?;
        let (mean, error) = Estimate { value, error: blocks.error() }.digits();
        let error = error.map(|error| format!(" ± {error}")).unwrap_or_default();
        Some(format!("{name:12}{mean:>16}{error}{}", unit(units, physical)))
    };
    let per_atom = if units == Units::Reduced { "per atom and unit of time" } else { "kJ/mol/ps per atom" };
    let drift = |drift: f64| format!("{:12}{:16.1e} {per_atom}, of the conserved energy", "drift", drift);
    AVERAGED.iter().zip(&course.blocks).filter_map(line).chain(course.drift(atoms).map(drift)).collect()
}
