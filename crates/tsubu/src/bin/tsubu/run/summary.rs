//! The averages that close a run.

use tsubu_engine::Simulation;
use tsubu_model::Units;
use tsubu_model::settings::{Integrator, Stage};

use super::log::section;
use super::observers::averages::{AVERAGED, Averages, Blocks, Course};
use super::overview::ensemble;
use crate::console::{printable, unit};

pub fn text(simulation: &Simulation, averages: &Averages) -> String {
    let (settings, atoms) = (simulation.settings(), simulation.system().atom_count());
    let of_stage = |(stage, course): (&Stage, &Course)| {
        let ([first, _, last, _], name) = (course.extent, printable(&stage.name));
        let heading = format!("{name} ({}), steps {first} to {last}", ensemble(&stage.dynamics));
        match course.minimum {
            Some(minimum) => section(&heading, minimisation(stage, minimum, settings.units)),
            None => section(&format!("{heading}: means and block errors"), means(course, atoms, settings.units)),
        }
    };
    settings.stages.iter().zip(&averages.stages).map(of_stage).collect()
}

fn minimisation(stage: &Stage, [potential, force]: [f64; 2], units: Units) -> [String; 2] {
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
        let mean = blocks.mean().filter(|&mean| mean != 0.0)?;
        let error = blocks.error().filter(|&error| error > 1e-12 * mean.abs());
        // Two digits of the error, or else six of the mean.
        let decimals = error.map_or(5.0 - mean.abs().log10().floor(), |error| 1.0 - error.log10().floor());
        let decimals = decimals.clamp(0.0, 12.0) as usize;
        let error = error.map(|error| format!(" ± {error:.decimals$}")).unwrap_or_default();
        Some(format!("{name:12}{mean:16.decimals$}{error}{}", unit(units, physical)))
    };
    let per_atom = if units == Units::Reduced { "per atom and unit of time" } else { "kJ/mol/ps per atom" };
    let drift =
        |slope: f64| format!("{:12}{:16.1e} {per_atom}, of the conserved energy", "drift", slope / atoms as f64);
    AVERAGED.iter().zip(&course.blocks).filter_map(line).chain(course.conserved.slope().map(drift)).collect()
}
