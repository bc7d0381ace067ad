//! `[dynamics]`.

use std::mem::discriminant;

use tsubu_model::settings::{Dynamics, Integrator};

use super::coupling::{barostat, motion_removal, thermostat};
use super::quantity::{FORCE, LENGTH, TEMPERATURE, TIME};
use super::section::Sign::{Any, NonNegative, Positive};
use super::section::{Choices, Section, set};
use crate::groups::Groups;
use crate::prepare::{Constrained, Constraints};

/// `langevin` is none of its own: it is a Verlet integrator under the Langevin thermostat.
pub(super) const INTEGRATORS: Choices<Option<Integrator>> = &[
    ("leapfrog", Some(Integrator::Leapfrog)),
    ("velocity-verlet", Some(Integrator::VelocityVerlet)),
    ("gear5", Some(Integrator::Gear5)),
    ("langevin", None),
    ("steepest-descent", Some(Integrator::SteepestDescent { force_tolerance: 10.0, first_step: 0.01 })),
    ("lbfgs", Some(Integrator::Lbfgs { force_tolerance: 10.0, first_step: 0.01 })),
];

pub(super) const CONSTRAINTS: Choices<Constrained> = &[
    ("none", Constrained::None),
    ("h-bonds", Constrained::HydrogenBonds),
    ("all-bonds", Constrained::AllBonds),
    ("h-angles", Constrained::HydrogenAngles),
    ("all-angles", Constrained::AllAngles),
];

pub fn apply_constraints(table: Section, constraints: &mut Constraints) {
    if let Some(bonds) = table.choice("constraints", CONSTRAINTS) {
        *constraints = Constraints { bonds, rigid_water: bonds != Constrained::None };
    }
    set(&mut constraints.rigid_water, table.flag("rigid_water"));
}

/// `stage` holds the tables.
pub(super) fn apply(stage: Section, dynamics: &mut Dynamics, groups: &Groups) {
    let table = stage.table("dynamics");
    let chosen = table.choice("integrator", INTEGRATORS);
    match chosen {
        Some(Some(integrator)) if discriminant(&integrator) != discriminant(&dynamics.integrator) => {
            dynamics.integrator = integrator;
        }
        Some(None) if dynamics.integrator != Integrator::VelocityVerlet => dynamics.integrator = Integrator::Leapfrog,
        _ => {}
    }
    if let Integrator::SteepestDescent { force_tolerance, first_step }
    | Integrator::Lbfgs { force_tolerance, first_step } = &mut dynamics.integrator
    {
        set(force_tolerance, table.quantity("force_tolerance", FORCE, NonNegative));
        set(first_step, table.quantity("first_step", LENGTH, Positive));
    }
    set(&mut dynamics.timestep, table.quantity("timestep", TIME, Positive));
    let steps_in = |duration: f64| (duration / dynamics.timestep).round() as u64;
    let steps = table.count("steps", 0).or_else(|| table.quantity("duration", TIME, NonNegative).map(steps_in));
    set(&mut dynamics.steps, steps);
    set(&mut dynamics.start_time, table.quantity("start_time", TIME, Any).map(Some));
    set(&mut dynamics.redraw_velocities, table.flag("draw_velocities"));
    set(&mut dynamics.velocities_lag, table.flag("velocities_lag"));
    set(&mut dynamics.constrain_start, table.flag("constrain_start"));
    set(&mut dynamics.seed, table.count("seed", 0));
    set(&mut dynamics.constraint_tolerance, table.number("constraint_tolerance", Positive));
    set(&mut dynamics.shell_tolerance, table.quantity("shell_tolerance", FORCE, Positive));
    let temperature = table.quantity("temperature", TEMPERATURE, NonNegative);
    set(&mut dynamics.initial_temperature, temperature.map(Some));
    let earlier = (dynamics.thermostat.take(), dynamics.barostat.take(), dynamics.motion_removal.take());
    if dynamics.integrator.minimises() {
        return;
    }
    let sets_temperature = stage.table("thermostat").has("temperature") || earlier.0.is_none();
    dynamics.thermostat = thermostat(stage, earlier.0, chosen == Some(None), dynamics.initial_temperature, groups);
    dynamics.barostat = barostat(stage.table("barostat"), earlier.1);
    dynamics.motion_removal = motion_removal(stage.table("motion_removal"), earlier.2, groups);
    if temperature.is_none() && sets_temperature {
        let first_bath = dynamics.thermostat.iter().flat_map(|thermostat| &thermostat.baths).next();
        set(&mut dynamics.initial_temperature, first_bath.map(|bath| Some(bath.temperature.at(0.0))));
    }
    if dynamics.redraw_velocities && dynamics.initial_temperature.is_none() {
        table.require("temperature");
    }
}
