//! Ensembles, stages and output.

use std::f64::consts::TAU;

use tsubu_model::settings::{
    Barostat, BarostatMethod, Bath, Coupling, Dynamics, Integrator, MotionRemoval, Output, RadialDistribution,
    Schedule, Stage, Thermostat, ThermostatMethod, Trajectory, TrajectoryFormat,
};
use tsubu_model::units::{ANGSTROM, BAR_PER_ENERGY_DENSITY};
use tsubu_model::{Cell, Group, Mat3, Vec3};

use super::{Control, Value};
use crate::dlpoly::words::unsupported;
use crate::dlpoly::{INTERNAL_ENERGY, INTERNAL_FORCE};
use crate::{Problem, Problems, Purpose};

/// That of water, which DL_POLY assumes for every system, per bar.
const COMPRESSIBILITY: f64 = 7.3728e-3 * ANGSTROM * ANGSTROM * ANGSTROM / INTERNAL_ENERGY / BAR_PER_ENERGY_DENSITY;
const MINIMISER_STEPS: u64 = 1000;

/// Directives that act only during equilibration, what they are, and what to do instead.
const UNSUPPORTED_IN_EQUILIBRATION: [(&str, &str, &str); 3] = [
    ("reset_temperature_interval", "the zero-temperature quench (`zero`)", "minimise instead"),
    ("equilibration_force_cap", "capping forces (`cap`)", "remove it; if atoms start too close, minimise first"),
    ("regauss_frequency", "drawing velocities again (`regauss`)", "remove it, or equilibrate with `langevin`"),
];

/// What the stages need to know of the system.
pub(in crate::dlpoly) struct Context {
    pub cell: Cell,
    pub cutoff: f64,
    /// Whether something holds or drives the atoms, so that their momentum is not conserved.
    pub is_held: bool,
    pub rdf_pairs: Vec<[Group; 2]>,
}

impl Control<'_> {
    pub fn stages(&self, context: Context, purpose: Purpose, problems: &mut Problems) -> Vec<Stage> {
        let mut unheard = Problems::new();
        let problems = if purpose == Purpose::Run { problems } else { &mut unheard };
        self.refused_in_a_run.iter().for_each(|problem| problems.push(problem.clone()));
        let mut run = self.dynamics(&context, problems);

        let output = self.output(context, problems);
        let stage = |name: &str, dynamics| Stage { name: name.into(), output: output.clone(), ..Stage::new(dynamics) };
        let mut stages =
            Vec::from_iter(self.minimisation(&run, problems).map(|dynamics| stage("minimisation", dynamics)));
        if let Some(equilibration) = self.equilibration(&run, problems) {
            run.steps -= equilibration.steps;
            run.redraw_velocities = false;
            stages.push(stage("equilibration", equilibration));
        }
        if self.samples_after_equilibration() {
            stages.iter_mut().for_each(|stage| stage.output.radial_distribution = None);
        }
        if run.steps > 0 || stages.is_empty() {
            stages.push(stage("run", run));
        }
        stages
    }

    /// Of the whole run, before any stage is split off.
    fn dynamics(&self, context: &Context, problems: &mut Problems) -> Dynamics {
        let timestep = problems.check(self.positive("timestep", "the time step")).unwrap_or(0.001);
        for key in ["time_run", "time_equilibration", "temperature"] {
            if self.time(key).is_some_and(|value| value < 0.0) {
                problems.push(self.error(key, "this cannot be negative").remedy("correct the value"));
            }
        }
        let mut run = Dynamics::new(Integrator::VelocityVerlet, timestep, self.steps("time_run").unwrap_or(0));
        run.initial_temperature = self.number("temperature");
        run.redraw_velocities =
            matches!(self.word("restart"), None | Some("clean")) && run.initial_temperature.is_some();
        run.seed = self.number("random_seed").map_or(run.seed, |seed| (seed.abs() as i64).unsigned_abs());
        (run.thermostat, run.barostat) = problems.check(self.ensemble(&context.cell)).unwrap_or_default();
        let has_friction = self.word("ensemble_method") == Some("langevin") && run.thermostat.is_some();
        if run.barostat.is_some() && !matches!(self.word("ensemble_method"), Some("berendsen" | "mtk")) {
            problems.push(self.note("ensemble_method", "the barostat is MTK's, with no friction on the cell"));
        }
        if self.value("fixed_com") != Some(&Value::Flag(false)) && !context.is_held && !has_friction {
            run.motion_removal = Some(MotionRemoval { rotation: false, every: 100, groups: Vec::new() });
        }
        // DL_POLY's tolerance is a length; bonds are about 1 Å long.
        let relative = self.number("shake_tolerance").filter(|&length| length > 0.0).map(|length| length / ANGSTROM);
        run.constraint_tolerance = relative.unwrap_or(1e-6);
        run.shell_tolerance = self.number("rlx_tol").filter(|&force| force > 0.0).unwrap_or(INTERNAL_FORCE);
        if self.word("restart") == Some("continue") {
            let message = "REVOLD is not read: the run starts at step 0 from CONFIG's positions and velocities";
            problems.push(self.warning("restart", message).remedy("`tsubu run --resume` continues tsubu's own runs"));
        }
        run
    }

    fn time(&self, key: &str) -> Option<f64> {
        match *self.value(key)? {
            Value::Steps(steps) => Some(steps * self.number("timestep").unwrap_or(0.0)),
            _ => self.number(key),
        }
    }

    /// A number of steps, if it is above zero.
    fn steps(&self, key: &str) -> Option<u64> {
        let steps = match *self.value(key)? {
            Value::Steps(steps) => steps,
            _ => self.number(key)? / self.number("timestep")?,
        };
        (steps >= 0.5).then(|| steps.round() as u64)
    }

    fn time_constant(&self, key: &str) -> Result<f64, Problem> {
        self.time(key).filter(|&time| time > 0.0).map_or_else(|| self.positive(key, "the time constant"), Ok)
    }

    fn thermostat(&self, method: ThermostatMethod, time_constant: f64) -> Result<Thermostat, Problem> {
        let temperature = Schedule::constant(self.positive("temperature", "the temperature")?);
        let bath = Bath { group: None, per_molecule: false, temperature, time_constant };
        Ok(Thermostat { method, baths: vec![bath], every: None })
    }

    fn ensemble(&self, cell: &Cell) -> Result<(Option<Thermostat>, Option<Barostat>), Problem> {
        let Some(ensemble @ ("nvt" | "npt" | "nst")) = self.word("ensemble") else { return Ok((None, None)) };
        let coupling = || self.time_constant("ensemble_thermostat_coupling");
        let method = self.word("ensemble_method");
        let thermostat = match method {
            Some("evans") if ensemble == "nvt" => {
                self.thermostat(ThermostatMethod::Evans, self.time_constant("timestep")?)
            }
            Some("berendsen") => self.thermostat(ThermostatMethod::Berendsen, coupling()?),
            Some("hoover" | "nose" | "nose-hoover" | "mtk") => {
                self.thermostat(ThermostatMethod::NoseHoover { chain: 1 }, coupling()?)
            }
            Some("langevin") => {
                let friction = self.positive("ensemble_thermostat_friction", "the thermostat's friction")?;
                self.thermostat(ThermostatMethod::Langevin, 1.0 / friction)
            }
            Some(other) => {
                let problem = self
                    .error("ensemble_method", format!("tsubu does not support the method `{other}` in `{ensemble}`"));
                Err(problem.remedy("use langevin, hoover or berendsen"))
            }
            None => Err(self.error("ensemble", "this ensemble needs a method").remedy("add `ensemble_method`")),
        }?;
        if ensemble == "nvt" {
            return Ok((Some(thermostat), None));
        }
        if cell.periodic() != [true; 3] {
            let problem = self.error("ensemble", "constant pressure needs a cell that is periodic in three directions");
            return Err(problem.remedy("use `nvt`"));
        }
        let time_constant = match method {
            Some("langevin") => 1.0 / (TAU * self.positive("ensemble_barostat_friction", "the barostat's friction")?),
            _ => self.time_constant("ensemble_barostat_coupling")?,
        };
        let (coupling, free) = self.cell_freedom(ensemble)?;
        let barostat = Barostat {
            method: if method == Some("berendsen") { BarostatMethod::Berendsen } else { BarostatMethod::Mtk },
            coupling,
            pressure: self.pressure()?,
            compressibility: Mat3::from_fn(|row| free[row] * COMPRESSIBILITY),
            time_constant,
            every: None,
            scales_anchors: true,
        };
        Ok((Some(thermostat), Some(barostat)))
    }

    /// How the cell's edges are coupled, and ones for the elements of the strain that may change.
    fn cell_freedom(&self, ensemble: &str) -> Result<(Coupling, Mat3), Problem> {
        let edges =
            if self.flag("ensemble_semi_orthorhombic") { Coupling::SemiIsotropic } else { Coupling::Anisotropic };
        Ok(match self.word("ensemble_semi_isotropic") {
            _ if ensemble == "npt" => (Coupling::Isotropic, Mat3::IDENTITY),
            Some("area") => (Coupling::SemiIsotropic, Mat3::diagonal(Vec3::new(0.0, 0.0, 1.0))),
            Some("surface" | "tension") if self.number("ensemble_tension").is_some_and(|tension| tension != 0.0) => {
                let problem = self.error("ensemble_tension", "tsubu does not support a constant surface tension");
                return Err(problem.remedy("hold the area constant, or give the lateral pressure in a pressure tensor"));
            }
            Some("surface" | "tension" | "ortho" | "orthorhombic") => (edges, Mat3::IDENTITY),
            _ => (Coupling::Anisotropic, Mat3([Vec3::splat(1.0); 3])),
        })
    }

    fn pressure(&self) -> Result<Mat3, Problem> {
        let given = ["pressure_tensor", "pressure_perpendicular", "pressure_hydrostatic"].map(|key| self.numbers(key));
        match given.into_iter().flatten().next() {
            Some(&[p]) => Ok(Mat3::diagonal(Vec3::splat(p))),
            Some(&[x, y, z]) => Ok(Mat3::diagonal(Vec3([x, y, z]))),
            Some(&[x, y, z, xy, xz, yz, ..]) => Ok(Mat3([[x, xy, xz], [xy, y, yz], [xz, yz, z]].map(Vec3))),
            _ => Err(self
                .error("ensemble", "this ensemble needs a pressure")
                .remedy("add `pressure` or `pressure_hydrostatic`")),
        }
    }

    fn minimisation(&self, run: &Dynamics, problems: &mut Problems) -> Option<Dynamics> {
        let criterion = self.word("minimisation_criterion").filter(|&criterion| criterion != "off")?;
        if self.steps("minimisation_frequency").is_some() || criterion != "force" {
            let message = "tsubu minimises once, before the dynamics, and stops on the largest force";
            problems.push(self.warning("minimisation_criterion", message));
        }
        let given = self.number("minimisation_tolerance").filter(|&tolerance| criterion == "force" && tolerance > 0.0);
        let integrator =
            Integrator::Lbfgs { force_tolerance: given.unwrap_or(50.0 * INTERNAL_FORCE), first_step: 0.01 };
        let plain = Dynamics::new(integrator, run.timestep, MINIMISER_STEPS);
        Some(Dynamics { constraint_tolerance: run.constraint_tolerance, shell_tolerance: run.shell_tolerance, ..plain })
    }

    /// A stage of its own, if velocities are rescaled in it or it is kept out of the radial distribution.
    fn equilibration(&self, run: &Dynamics, problems: &mut Problems) -> Option<Dynamics> {
        let steps = Some(self.steps("time_equilibration")?.min(run.steps)).filter(|&steps| steps > 0)?;
        for (key, what, remedy) in UNSUPPORTED_IN_EQUILIBRATION {
            if let Some(at) = self.place(key).filter(|_| self.time(key) != Some(0.0)) {
                problems.push(unsupported(at, what, remedy));
            }
        }
        let Some(every) = self.steps("rescale_frequency") else {
            return self.samples_after_equilibration().then(|| Dynamics { steps, ..run.clone() });
        };
        if run.thermostat.is_some() {
            problems
                .push(self.note("rescale_frequency", "during equilibration, rescaling takes the thermostat's place"));
        }
        let scaling = problems.check(self.thermostat(ThermostatMethod::Scaling, every as f64 * run.timestep))?;
        Some(Dynamics { steps, thermostat: Some(Thermostat { every: Some(every), ..scaling }), ..run.clone() })
    }

    fn samples_after_equilibration(&self) -> bool {
        self.flag("rdf_calculate") && !self.flag("record_equilibration")
    }

    fn output(&self, context: Context, problems: &mut Problems) -> Output {
        let mut output = Output::default();
        output.energy_every = self.steps("stats_frequency").unwrap_or(output.energy_every);
        output.checkpoint_every = self.steps("data_dump_frequency");
        if self.flag("traj_calculate") {
            let (every, key) = (self.steps("traj_interval").unwrap_or(1), self.word("traj_key").unwrap_or("pos"));
            let [velocities_every, forces_every] =
                ["vel", "force"].map(|part| if key.contains(part) { every } else { 0 });
            let format = TrajectoryFormat::History;
            output.trajectories.push(Trajectory { format, every, velocities_every, forces_every, group: None });
            if self.steps("traj_start").is_some() {
                problems.push(self.note("traj_start", "HISTORY starts at step 0"));
            }
        }
        if self.flag("rdf_calculate") && !context.cell.is_open() {
            let width = self.number("rdf_binsize").filter(|&width| width > 0.0).unwrap_or(0.05 * ANGSTROM);
            let bins = ((context.cutoff / width).round() as usize).clamp(1, 100_000);
            let every = self.steps("rdf_frequency").unwrap_or(1);
            output.radial_distribution = Some(RadialDistribution { every, bins, between: context.rdf_pairs });
        }
        output
    }

    /// The temperature to which CONFIG's velocities are to be scaled.
    pub fn rescales_to(&self) -> Option<f64> {
        self.number("temperature").filter(|&kelvin| kelvin >= 0.0 && self.word("restart") == Some("rescale"))
    }
}
