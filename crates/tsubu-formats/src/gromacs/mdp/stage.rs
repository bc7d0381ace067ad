//! An mdp's integrator, coupling and output.

use std::f64::consts::TAU;

use tsubu_model::Group;
use tsubu_model::settings::{
    Barostat, BarostatMethod, Bath, Coupling, Dynamics, Integrator, MotionRemoval, Output, Schedule, Stage, Thermostat,
    ThermostatMethod, Trajectory, TrajectoryFormat,
};

use super::Values;
use crate::groups::Groups;
use crate::notation::symmetric_tensor;
use crate::text::Span;

/// What `nsteps = -1` and `nstenergy = 0` stand for: more steps than any run takes.
const ENDLESS: u64 = 1_000_000_000_000;

impl Values<'_, '_> {
    pub fn stage(&mut self, groups: &Groups) -> Stage {
        let mut stage = Stage::new(self.dynamics(groups));
        stage.output = self.output(groups);
        let name = self.path().file_name().unwrap_or_default().to_string_lossy();
        stage.name = name.trim_end_matches(".gz").trim_end_matches(".mdp").to_owned();
        stage
    }

    fn integrator(&mut self) -> &'static str {
        self.choice("integrator", "md md-vv md-vv-avek sd steep cg l-bfgs bd nm tpi tpic mimic")
    }

    pub fn minimises(&mut self) -> bool {
        matches!(self.integrator(), "steep" | "cg" | "l-bfgs")
    }

    fn dynamics(&mut self, groups: &Groups) -> Dynamics {
        let name = self.integrator();
        let force_tolerance = self.number("emtol", 10.0, Span::non_negative);
        let first_step = self.number("emstep", 0.01, Span::positive);
        let integrator = match name {
            "md" | "sd" => Integrator::Leapfrog,
            "md-vv" | "md-vv-avek" => Integrator::VelocityVerlet,
            "steep" => Integrator::SteepestDescent { force_tolerance, first_step },
            "cg" | "l-bfgs" => Integrator::Lbfgs { force_tolerance, first_step },
            _ => {
                self.refuse_motion(self.unsupported("integrator", "use `md`, `md-vv`, `sd`, `steep` or `l-bfgs`"));
                Integrator::Leapfrog
            }
        };
        if name == "cg" {
            self.note("L-BFGS minimises in place of conjugate gradients, to the same tolerance");
        }
        if self.flag("mts") {
            self.note("`mts` is not used: every force is computed at every step");
        }
        let steps = self.integer::<i64>("nsteps", 0);
        if steps < -1 {
            self.problems.push(self.unsupported("nsteps", "give the number of steps, or -1 for no end"));
        }
        let timestep = self.number("dt", 0.001, if integrator.minimises() { Span::real } else { Span::positive });
        let timestep = if timestep > 0.0 { timestep } else { 0.001 };
        let mut dynamics = Dynamics::new(integrator, timestep, steps.try_into().unwrap_or(ENDLESS));
        let start = self.number("tinit", 0.0, Span::real) + self.integer::<u64>("init-step", 0) as f64 * timestep;
        dynamics.start_time = (start != 0.0).then_some(start);
        dynamics.velocities_lag = integrator == Integrator::Leapfrog;
        dynamics.constrain_start = !self.flag("continuation");
        dynamics.redraw_velocities = self.flag("gen-vel") && !integrator.minimises();
        let temperature = self.number("gen-temp", 300.0, Span::non_negative);
        dynamics.initial_temperature = dynamics.redraw_velocities.then_some(temperature);
        dynamics.seed = self.seed().unwrap_or(dynamics.seed);
        if self.choice("constraint-algorithm", "LINCS SHAKE") == "SHAKE" {
            dynamics.constraint_tolerance = self.number("shake-tol", 1e-4, Span::positive);
        }
        if !integrator.minimises() {
            dynamics.shell_tolerance = force_tolerance.max(f64::MIN_POSITIVE);
            dynamics.thermostat = self.thermostat(name, &dynamics, groups);
            dynamics.barostat = self.barostat();
            dynamics.motion_removal = self.motion_removal(groups);
        }
        dynamics
    }

    /// One for `gen-seed` and `ld-seed`. At -1 GROMACS takes a random one, but tsubu its default, so that a run repeats.
    fn seed(&mut self) -> Option<u64> {
        let seeds = [self.integer::<i64>("gen-seed", -1), self.integer("ld-seed", -1)];
        let given = seeds.into_iter().filter(|&seed| seed != -1).map(i64::saturating_abs).map(i64::unsigned_abs);
        given.reduce(|a, b| (a.rotate_left(31) ^ b) >> 1)
    }

    /// An interval that GROMACS chooses itself unless it is above zero.
    fn interval(&mut self, key: &str) -> Option<u64> {
        self.integer::<i64>(key, -1).try_into().ok().filter(|&steps| steps > 0)
    }

    fn thermostat(&mut self, integrator: &str, dynamics: &Dynamics, groups: &Groups) -> Option<Thermostat> {
        let method = match self.choice("tcoupl", "no v-rescale nose-hoover berendsen yes andersen andersen-massive") {
            _ if integrator == "sd" => ThermostatMethod::Langevin,
            "no" => return None,
            "v-rescale" => ThermostatMethod::StochasticRescaling,
            "berendsen" | "yes" => ThermostatMethod::Berendsen,
            // GROMACS's leap-frog has no chains.
            "nose-hoover" if integrator == "md" => ThermostatMethod::NoseHoover { chain: 1 },
            "nose-hoover" => {
                ThermostatMethod::NoseHoover { chain: self.integer::<u8>("nh-chain-length", 10).max(1).into() }
            }
            _ => {
                self.refuse_motion(self.unsupported("tcoupl", "use `v-rescale`, `nose-hoover` or `integrator = sd`"));
                return None;
            }
        };
        let coupled = self.groups("tc-grps", groups);
        let (times, temperatures) = (self.numbers("tau-t", Span::real), self.numbers("ref-t", Span::non_negative));
        let rule = "one for each group in `tc-grps`, such as `tc-grps = System`";
        self.expect_count("tc-grps", coupled.len(), coupled.len().max(1), "the groups to couple, such as `System`");
        self.expect_count("tau-t", times.len(), coupled.len(), rule);
        self.expect_count("ref-t", temperatures.len(), coupled.len(), rule);
        let covered = Group::new("", coupled.iter().flat_map(Group::indices)).len();
        if covered < groups.atom_count() && !coupled.is_empty() && !coupled.iter().any(Group::is_empty) {
            let message = format!("{} atoms are in none of `tc-grps`", groups.atom_count() - covered);
            self.refuse_motion(
                self.error("tc-grps", message).remedy("add their group, with `tau-t = -1` to leave it free"),
            );
        }
        let mut schedules = self.annealing(coupled.len(), dynamics.start_time.unwrap_or(0.0)).into_iter();
        let baths = coupled.into_iter().zip(times).zip(temperatures).filter_map(|((group, time), temperature)| {
            let temperature = schedules.next().flatten().unwrap_or(Schedule::constant(temperature));
            let time_constant = match method {
                // GROMACS gives the period of the oscillation.
                ThermostatMethod::NoseHoover { .. } => time / TAU,
                // With no time at all, the kinetic energy is drawn anew at each coupling.
                ThermostatMethod::StochasticRescaling if time == 0.0 => 0.01 * dynamics.timestep,
                _ => time,
            };
            let (is_coupled, group) = (time_constant > 0.0 && !group.is_empty(), groups.unless_all(group));
            is_coupled.then_some(Bath { group, per_molecule: false, temperature, time_constant })
        });
        let baths: Vec<Bath> = baths.collect();
        let every = self.interval("nsttcouple").filter(|_| method != ThermostatMethod::Langevin);
        (!baths.is_empty()).then_some(Thermostat { method, baths, every })
    }

    /// Each group's schedule, if it has one. GROMACS counts its times from 0 rather than from `start`.
    fn annealing(&mut self, groups: usize, start: f64) -> Vec<Option<Schedule>> {
        let words = self.words("annealing").into_iter();
        let kinds: Vec<_> = words.map(|word| self.one_of("annealing", Some(word), "no single periodic")).collect();
        if kinds.iter().all(|&kind| kind == "no") {
            return Vec::new();
        }
        let counts: Vec<usize> =
            self.numbers("annealing-npoints", Span::non_negative).iter().map(|&n| n as usize).collect();
        let (times, values) =
            (self.numbers("annealing-time", Span::real), self.numbers("annealing-temp", Span::non_negative));
        let total = counts.iter().fold(0, |sum: usize, &count| sum.saturating_add(count));
        let (each, all) = ("one for each group in `tc-grps`", "as many as `annealing-npoints` add up to");
        let complete = self.expect_count("annealing", kinds.len(), groups, each)
            && self.expect_count("annealing-npoints", counts.len(), groups, each)
            && self.expect_count("annealing-time", times.len(), total, all)
            && self.expect_count("annealing-temp", values.len(), total, all);
        if !complete {
            return Vec::new();
        }
        let mut points = times.into_iter().map(|time| time - start).zip(values);
        let schedule = |(kind, count)| {
            let points: Vec<(f64, f64)> = points.by_ref().take(count).collect();
            if kind != "no" && (points.is_empty() || !points.is_sorted_by_key(|&(time, _)| time)) {
                let problem = self.error("annealing-time", "a group's times are missing or out of order".into());
                self.refuse_motion(problem.remedy("give each annealed group two or more, in ascending order"));
            } else if kind == "periodic" && start != 0.0 {
                self.refuse_motion(self.unsupported("annealing", "periodic annealing must start at `tinit = 0`"));
            }
            (kind != "no" && !points.is_empty()).then_some(Schedule { points, repeats: kind == "periodic" })
        };
        kinds.into_iter().zip(counts).map(schedule).collect()
    }

    fn barostat(&mut self) -> Option<Barostat> {
        let method = match self.choice("pcoupl", "no C-rescale Parrinello-Rahman Berendsen MTTK isotropic") {
            "no" => return None,
            "C-rescale" => BarostatMethod::CellRescaling,
            "Parrinello-Rahman" => BarostatMethod::ParrinelloRahman,
            "MTTK" => BarostatMethod::Mtk,
            _ => BarostatMethod::Berendsen,
        };
        let (coupling, count) = match self.choice("pcoupltype", "isotropic semiisotropic anisotropic surface-tension") {
            "isotropic" => (Coupling::Isotropic, 1),
            "semiisotropic" => (Coupling::SemiIsotropic, 2),
            "anisotropic" => (Coupling::Anisotropic, 6),
            _ => {
                self.refuse_motion(
                    self.unsupported("pcoupltype", "use `semiisotropic`, with a lower lateral pressure"),
                );
                return None;
            }
        };
        let [pressure, compressibility] = ["ref-p", "compressibility"].map(|key| {
            // GROMACS reads as many as it needs, and files often keep more from another `pcoupltype`.
            let mut values = self.numbers(key, Span::real);
            values.truncate(count);
            self.expect_count(key, values.len(), count, "1 value if isotropic, 2 if semiisotropic, 6 if anisotropic");
            symmetric_tensor(&values)
        });
        let period = self.number("tau-p", 5.0, Span::positive);
        let scaling = self.choice("refcoord-scaling", "no all com");
        if scaling == "com" {
            self.note("`refcoord-scaling = com` is taken as `all`: each restraint's reference moves with the cell");
        }
        Some(Barostat {
            method,
            coupling,
            pressure: pressure?,
            compressibility: compressibility?,
            time_constant: if method == BarostatMethod::Mtk { period / TAU } else { period },
            every: self.interval("nstpcouple"),
            scales_anchors: scaling != "no",
        })
    }

    fn motion_removal(&mut self, groups: &Groups) -> Option<MotionRemoval> {
        let mode = self.choice("comm-mode", "Linear Angular None Linear-acceleration-correction");
        let every = self.integer::<i64>("nstcomm", 100).unsigned_abs();
        if mode == "None" || every == 0 {
            return None;
        }
        let mut at_rest = self.groups("comm-grps", groups);
        // As in GROMACS, the atoms in no group form one more.
        let named = Group::new("", at_rest.iter().flat_map(Group::indices));
        if !named.is_empty() && named.len() < groups.atom_count() {
            let names: Vec<_> = at_rest.iter().map(|group| format!("\"{}\"", group.name)).collect();
            let others = (0..groups.atom_count()).filter(|&index| !named.contains(index));
            at_rest.push(Group::new(format!("not ({})", names.join(" or ")), others));
        }
        at_rest.retain(|group| !group.is_empty());
        let groups = at_rest.into_iter().filter_map(|group| groups.unless_all(group)).collect();
        Some(MotionRemoval { rotation: mode == "Angular", every, groups })
    }

    fn output(&mut self, groups: &Groups) -> Output {
        let [every, velocities_every, forces_every, compressed_every, energy_every] =
            [("nstxout", 0), ("nstvout", 0), ("nstfout", 0), ("nstxout-compressed", 0), ("nstenergy", 1000)]
                .map(|(key, default)| self.integer::<u64>(key, default));
        let mut output =
            Output { energy_every: if energy_every > 0 { energy_every } else { ENDLESS }, ..Output::default() };
        if [every, velocities_every, forces_every] != [0; 3] {
            let format = TrajectoryFormat::Trr;
            output.trajectories.push(Trajectory { format, every, velocities_every, forces_every, group: None });
        }
        if compressed_every > 0 {
            let precision = self.number("compressed-x-precision", 1000.0, Span::positive) as f32;
            let parts = self.groups("compressed-x-grps", groups);
            let names: Vec<_> = parts.iter().map(|group| format!("\"{}\"", group.name)).collect();
            let group = Group::new(names.join(" or "), parts.iter().flat_map(Group::indices));
            output.trajectories.push(Trajectory {
                format: TrajectoryFormat::Xtc { precision },
                every: compressed_every,
                velocities_every: 0,
                forces_every: 0,
                group: groups.unless_all(group).filter(|_| !parts.is_empty()),
            });
        }
        output
    }
}
