//! The settings in force, as a run file.

use std::mem::discriminant;
use std::path::PathBuf;

use tsubu_model::settings::{
    Barostat, Coulomb, Dynamics, EwaldAccuracy, Integrator, Nonbonded, Output, Stage, Thermostat, ThermostatMethod,
    TrajectoryFormat,
};
use tsubu_model::{Group, Mat3, Settings, Units};

use super::coupling::{BAROSTATS, COUPLINGS, REMOVALS, THERMOSTATS};
use super::document::{Entry, Value};
use super::dynamics::{CONSTRAINTS, INTEGRATORS};
use super::keys::STAGED;
use super::nonbonded::{COULOMB, KERNELS, PAIR_LISTS, TAILS, VDW, switch_start};
use super::output::FORMATS;
use super::quantity::{DRIFT, Dimension, FORCE, LENGTH, PER_LENGTH, PER_PRESSURE, PRESSURE, TEMPERATURE, TIME};
use super::section::{Choices, Section};
use super::spelling::{inline, key_name, list, path, quoted, real};
use super::stages::restraints_of;
use crate::groups::Groups;
use crate::prepare::Constraints;

/// What shapes the system, and each restraint, is written back as it stood; all else is written from `settings`.
pub fn write(
    top: Section,
    files: &[PathBuf],
    settings: &Settings,
    constraints: Constraints,
    groups: &Groups,
) -> String {
    let mut out = Writer { text: String::new(), units: settings.units, groups };
    let is_computed = |key: &str| ["system", "nonbonded", "stage"].contains(&key) || STAGED.contains(&key);
    let (tables, plain): (Vec<&Entry>, _) =
        top.entries.iter().filter(|entry| !is_computed(&entry.key)).partition(|entry| is_table(entry));
    plain.into_iter().for_each(|entry| out.key(&entry.key, inline(entry)));
    out.header("[system]");
    out.key("files", list(files.iter().map(|file| path(file))));
    top.table("system")
        .entries
        .iter()
        .filter(|entry| entry.key != "files")
        .for_each(|entry| out.key(&entry.key, inline(entry)));
    tables.into_iter().for_each(|entry| out.echo("", entry));
    out.nonbonded(&settings.nonbonded);
    out.header("[dynamics]");
    out.key("constraints", name(CONSTRAINTS, |&bonds| bonds == constraints.bonds));
    out.key("rigid_water", constraints.rigid_water);
    let staged = top.has("stage") || settings.stages.len() > 1;
    for (number, stage) in settings.stages.iter().enumerate() {
        let (prefix, restraints) = (if staged { "stage." } else { "" }, restraints_of(top, number));
        if staged {
            out.header("[[stage]]");
            out.key("name", quoted(&stage.name));
            out.optional("restraint", restraints.filter(|list| list.items().len() == 0).map(|_| "[]"));
            out.header("[stage.dynamics]");
        }
        out.stage(prefix, stage);
        restraints.into_iter().for_each(|restraints| out.echo(prefix, restraints.entry));
    }
    out.text.trim_start().to_owned()
}

fn is_table(entry: &Entry) -> bool {
    !entry.items().is_empty() && entry.items().iter().all(|item| matches!(item.value, Value::Table(_)))
}

fn name<T>(choices: Choices<T>, is_it: impl Fn(&T) -> bool) -> String {
    quoted(choices.iter().find(|(_, value)| is_it(value)).map_or("", |(name, _)| name))
}

struct Writer<'g> {
    text: String,
    units: Units,
    groups: &'g Groups<'g>,
}

impl Writer<'_> {
    fn header(&mut self, header: &str) {
        self.text += &format!("\n{header}\n");
    }

    fn key(&mut self, key: &str, value: impl std::fmt::Display) {
        self.text += &format!("{} = {value}\n", key_name(key));
    }

    fn optional(&mut self, key: &str, value: Option<impl std::fmt::Display>) {
        value.into_iter().for_each(|value| self.key(key, value));
    }

    fn with_unit(&self, value: f64, dimension: Dimension) -> String {
        if self.units == Units::Reduced {
            real(value)
        } else {
            format!("\"{} {}\"", real(value).trim_end_matches(".0"), dimension.unit)
        }
    }

    fn quantity(&mut self, key: &str, value: impl Into<Option<f64>>, dimension: Dimension) {
        self.optional(key, value.into().map(|value| self.with_unit(value, dimension)));
    }

    /// By its name if that finds it again, and else by its atoms' numbers.
    fn group(&self, group: Option<&Group>) -> String {
        let Some(group) = group else { return quoted("all") };
        if self.groups.selected(&group.name).is_ok_and(|found| found.indices().eq(group.indices())) {
            return quoted(&group.name);
        }
        let indices: Vec<usize> = group.indices().collect();
        let runs =
            indices.chunk_by(|a, b| a + 1 == *b).map(|run| format!(" {}-{}", run[0] + 1, run[run.len() - 1] + 1));
        quoted(&format!("serial{}", runs.collect::<String>()))
    }

    fn groups(&self, groups: &[Group]) -> String {
        list(groups.iter().map(|group| self.group(Some(group))))
    }

    fn echo(&mut self, prefix: &str, entry: &Entry) {
        for table in entry.items() {
            let header = format!("[{prefix}{}]", key_name(&entry.key));
            self.header(&if matches!(entry.value, Value::List(_)) { format!("[{header}]") } else { header });
            table.entries().iter().for_each(|inner| self.key(&inner.key, inline(inner)));
        }
    }

    fn nonbonded(&mut self, nonbonded: &Nonbonded) {
        self.header("[nonbonded]");
        if nonbonded.vdw_cutoff == nonbonded.coulomb_cutoff {
            self.quantity("cutoff", nonbonded.vdw_cutoff, LENGTH);
        } else {
            self.quantity("vdw_cutoff", nonbonded.vdw_cutoff, LENGTH);
            self.quantity("coulomb_cutoff", nonbonded.coulomb_cutoff, LENGTH);
        }
        self.key("vdw", name(VDW, |vdw| discriminant(vdw) == discriminant(&nonbonded.vdw)));
        self.quantity("switch_from", switch_start(&mut { nonbonded.vdw }).copied(), LENGTH);
        self.key("tail_correction", name(TAILS, |&tail| tail == nonbonded.tail));
        let is_it = |coulomb: &Coulomb| match (coulomb, nonbonded.coulomb) {
            (Coulomb::Ewald(named), Coulomb::Ewald(ewald)) => named.mesh == ewald.mesh,
            (named, actual) => discriminant(named) == discriminant(&actual),
        };
        self.key("coulomb", name(COULOMB, is_it));
        self.coulomb(nonbonded.coulomb);
        self.key("dielectric", real(nonbonded.dielectric));
        self.key("ewald_kernel", name(KERNELS, |&kernel| kernel == nonbonded.ewald_kernel));
        self.key("pair_list", name(PAIR_LISTS, |&kind| kind == nonbonded.pair_list));
        self.quantity("list_drift", nonbonded.list_drift, DRIFT);
        self.quantity("list_margin", nonbonded.list_margin, LENGTH);
    }

    fn coulomb(&mut self, coulomb: Coulomb) {
        match coulomb {
            Coulomb::None | Coulomb::Truncated => {}
            Coulomb::DistanceDependent { length } => self.quantity("dielectric_length", length, LENGTH),
            Coulomb::ShiftedForce { damping } => self.quantity("damping", damping, PER_LENGTH),
            Coulomb::ReactionField { dielectric, damping, excluded_pairs } => {
                self.key("reaction_field_dielectric", real(dielectric));
                self.key("reaction_field_exclusions", excluded_pairs);
                self.quantity("damping", damping, PER_LENGTH);
            }
            Coulomb::Ewald(ewald) => {
                self.key("ewald_shift", ewald.shifted);
                match ewald.accuracy {
                    EwaldAccuracy::Relative(error) => self.key("accuracy", real(error)),
                    EwaldAccuracy::AsGoodAs(parameters) | EwaldAccuracy::Exactly(parameters) => {
                        self.quantity("ewald_splitting", parameters.splitting, PER_LENGTH);
                        self.key("ewald_grid", list(parameters.grid.map(|size| size.to_string())));
                        self.optional("ewald_order", ewald.mesh.then_some(parameters.order));
                        self.key("ewald_exact", matches!(ewald.accuracy, EwaldAccuracy::Exactly(_)));
                    }
                }
            }
        }
    }

    /// Goes on in the table `dynamics`.
    fn stage(&mut self, prefix: &str, Stage { dynamics, output, .. }: &Stage) {
        self.dynamics(dynamics);
        if !dynamics.integrator.minimises() {
            self.header(&format!("[{prefix}thermostat]"));
            let kind = |method: Option<ThermostatMethod>| method.as_ref().map(discriminant);
            let method = kind(dynamics.thermostat.as_ref().map(|thermostat| thermostat.method));
            self.key("method", name(THERMOSTATS, |&named| kind(named) == method));
            dynamics.thermostat.iter().for_each(|thermostat| self.thermostat(prefix, thermostat));
            self.header(&format!("[{prefix}barostat]"));
            self.key(
                "method",
                name(BAROSTATS, |&method| method == dynamics.barostat.as_ref().map(|barostat| barostat.method)),
            );
            dynamics.barostat.iter().for_each(|barostat| self.barostat(barostat));
            self.header(&format!("[{prefix}motion_removal]"));
            let removal = dynamics.motion_removal.as_ref();
            self.key("remove", name(REMOVALS, |&rotation| rotation == removal.map(|removal| removal.rotation)));
            self.optional("every", removal.map(|removal| removal.every));
            self.optional("groups", removal.map(|removal| self.groups(&removal.groups)));
        }
        self.output(prefix, output);
    }

    fn dynamics(&mut self, dynamics: &Dynamics) {
        let integrator = Some(discriminant(&dynamics.integrator));
        self.key("integrator", name(INTEGRATORS, |named| named.as_ref().map(discriminant) == integrator));
        if let Integrator::SteepestDescent { force_tolerance, first_step }
        | Integrator::Lbfgs { force_tolerance, first_step } = dynamics.integrator
        {
            self.quantity("force_tolerance", force_tolerance, FORCE);
            self.quantity("first_step", first_step, LENGTH);
        }
        self.quantity("timestep", dynamics.timestep, TIME);
        self.key("steps", dynamics.steps.min(i64::MAX as u64));
        self.quantity("start_time", dynamics.start_time, TIME);
        self.quantity("temperature", dynamics.initial_temperature, TEMPERATURE);
        self.key("draw_velocities", dynamics.redraw_velocities);
        self.key("velocities_lag", dynamics.velocities_lag);
        self.key("seed", dynamics.seed);
        self.key("constrain_start", dynamics.constrain_start);
        self.key("constraint_tolerance", real(dynamics.constraint_tolerance));
        self.quantity("shell_tolerance", dynamics.shell_tolerance, FORCE);
    }

    fn thermostat(&mut self, prefix: &str, thermostat: &Thermostat) {
        if let ThermostatMethod::NoseHoover { chain } = thermostat.method {
            self.key("chain", chain);
        }
        self.optional("every", thermostat.every);
        for bath in &thermostat.baths {
            self.header(&format!("[[{prefix}thermostat.bath]]"));
            self.key("atoms", self.group(bath.group.as_ref()));
            if let [(0.0, temperature)] = bath.temperature.points[..] {
                self.quantity("temperature", temperature, TEMPERATURE);
            } else {
                let point = |&(time, value)| list([self.with_unit(time, TIME), self.with_unit(value, TEMPERATURE)]);
                self.key("temperature", list(bath.temperature.points.iter().map(point)));
                self.key("repeat", bath.temperature.repeats);
            }
            self.quantity("time_constant", bath.time_constant, TIME);
            self.key("per_molecule", bath.per_molecule);
        }
    }

    fn barostat(&mut self, barostat: &Barostat) {
        self.key("coupling", name(COUPLINGS, |&coupling| coupling == barostat.coupling));
        self.tensor("pressure", barostat.pressure, PRESSURE);
        self.tensor("compressibility", barostat.compressibility, PER_PRESSURE);
        self.quantity("time_constant", barostat.time_constant, TIME);
        self.optional("every", barostat.every);
        self.key("scale_restraints", barostat.scales_anchors);
    }

    fn tensor(&mut self, key: &str, tensor: Mat3, dimension: Dimension) {
        match [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)].map(|(row, column)| tensor[row][column]) {
            [x, y, z, 0.0, 0.0, 0.0] if x == y && y == z => self.quantity(key, x, dimension),
            all => self.key(key, list(all.map(|value| self.with_unit(value, dimension)))),
        }
    }

    fn output(&mut self, prefix: &str, output: &Output) {
        self.header(&format!("[{prefix}output]"));
        self.key("energy_every", output.energy_every.min(i64::MAX as u64));
        self.optional("checkpoint_every", output.checkpoint_every);
        self.optional("trajectory", output.trajectories.is_empty().then_some("[]"));
        for trajectory in &output.trajectories {
            self.header(&format!("[[{prefix}output.trajectory]]"));
            self.key("format", name(FORMATS, |format| discriminant(format) == discriminant(&trajectory.format)));
            if let TrajectoryFormat::Xtc { precision } = trajectory.format {
                self.quantity("precision", f64::from(precision).recip(), LENGTH);
            }
            self.key("every", trajectory.every);
            self.key("velocities_every", trajectory.velocities_every);
            self.key("forces_every", trajectory.forces_every);
            self.key("atoms", self.group(trajectory.group.as_ref()));
        }
        let (rdf, msd) = (output.radial_distribution.as_ref(), output.mean_square_displacement.as_ref());
        self.header(&format!("[{prefix}output.rdf]"));
        self.key("every", rdf.map_or(0, |rdf| rdf.every));
        self.optional("bins", rdf.map(|rdf| rdf.bins));
        self.optional("between", rdf.map(|rdf| list(rdf.between.iter().map(|pair| self.groups(pair)))));
        self.header(&format!("[{prefix}output.msd]"));
        self.key("every", msd.map_or(0, |msd| msd.every));
        self.optional("groups", msd.map(|msd| self.groups(&msd.groups)));
    }
}
