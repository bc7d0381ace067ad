//! How atoms move.

use crate::{Group, Mat3};

#[derive(Clone, Debug, PartialEq)]
pub struct Dynamics {
    pub integrator: Integrator,
    pub timestep: f64,
    pub steps: u64,
    /// The time at the stage's first step, if the stage does not go on from the one before.
    pub start_time: Option<f64>,
    /// The temperature at which velocities are drawn, if the system has none or `redraw_velocities` is set.
    pub initial_temperature: Option<f64>,
    pub redraw_velocities: bool,
    /// Whether positions and velocities are made to satisfy the constraints before the first step.
    pub constrain_start: bool,
    /// Whether starting velocities belong to half a step before the positions, as leap-frog leaves them.
    pub velocities_lag: bool,
    pub seed: u64,
    pub thermostat: Option<Thermostat>,
    pub barostat: Option<Barostat>,
    pub motion_removal: Option<MotionRemoval>,
    /// The relative error allowed to a constraint's length.
    pub constraint_tolerance: f64,
    /// The largest force that may be left on a relaxed shell.
    pub shell_tolerance: f64,
}

impl Dynamics {
    /// Constant energy.
    pub fn new(integrator: Integrator, timestep: f64, steps: u64) -> Self {
        Self {
            integrator,
            timestep,
            steps,
            start_time: None,
            initial_temperature: None,
            redraw_velocities: false,
            constrain_start: true,
            velocities_lag: false,
            seed: 1,
            thermostat: None,
            barostat: None,
            motion_removal: None,
            constraint_tolerance: 1e-8,
            shell_tolerance: 1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Integrator {
    Leapfrog,
    VelocityVerlet,
    Gear5,
    /// Stops once no force is above `force_tolerance`; no atom moves more than `first_step` in the first step.
    SteepestDescent {
        force_tolerance: f64,
        first_step: f64,
    },
    Lbfgs {
        force_tolerance: f64,
        first_step: f64,
    },
}

impl Integrator {
    pub fn minimises(self) -> bool {
        matches!(self, Self::SteepestDescent { .. } | Self::Lbfgs { .. })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Thermostat {
    pub method: ThermostatMethod,
    /// They share no atom, and atoms in none are not coupled.
    pub baths: Vec<Bath>,
    /// Steps between couplings, if not chosen from the time constants.
    pub every: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThermostatMethod {
    /// Sets the temperature exactly.
    Scaling,
    /// Holds the kinetic energy constant.
    Evans,
    Berendsen,
    NoseHoover {
        chain: usize,
    },
    /// Bussi, Donadio and Parrinello's stochastic velocity rescaling.
    StochasticRescaling,
    /// Friction at the inverse of the time constant, and noise. It makes either Verlet integrator a Langevin one.
    Langevin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bath {
    /// All atoms if there is none.
    pub group: Option<Group>,
    /// Whether each molecule of the group is coupled on its own.
    pub per_molecule: bool,
    pub temperature: Schedule,
    /// The relaxation time. For Nosé-Hoover, τ in the mass N k T τ², which is the period over 2π.
    pub time_constant: f64,
}

/// A value that follows straight lines between points in time, counted from the stage's start.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// At least one (time, value), in order of time.
    pub points: Vec<(f64, f64)>,
    /// Whether it starts over after the last point, rather than staying there.
    pub repeats: bool,
}

impl Schedule {
    pub fn constant(value: f64) -> Self {
        Self { points: vec![(0.0, value)], repeats: false }
    }

    pub fn at(&self, time: f64) -> f64 {
        let (end, last) = self.points[self.points.len() - 1];
        let time = if self.repeats && end > 0.0 { time % end } else { time };
        match self.points.partition_point(|&(start, _)| start <= time) {
            0 => self.points[0].1,
            next if next == self.points.len() => last,
            next => {
                let ((t0, before), (t1, after)) = (self.points[next - 1], self.points[next]);
                before + (after - before) * (time - t0) / (t1 - t0)
            }
        }
    }

    pub fn highest(&self) -> f64 {
        self.points.iter().map(|&(_, value)| value).fold(f64::NEG_INFINITY, f64::max)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Barostat {
    pub method: BarostatMethod,
    pub coupling: Coupling,
    pub pressure: Mat3,
    /// Per unit of pressure, for each element of the strain. An element with none stays fixed.
    pub compressibility: Mat3,
    pub time_constant: f64,
    /// Steps between couplings, if not chosen from the time constant.
    pub every: Option<u64>,
    /// Whether the reference positions of restraints move with the cell.
    pub scales_anchors: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BarostatMethod {
    Berendsen,
    /// Bernetti and Bussi's stochastic cell rescaling.
    CellRescaling,
    /// A cell with inertia, whose mass follows from the compressibility and the period `time_constant`.
    ParrinelloRahman,
    /// A cell with inertia, whose mass is (N + 3) k T τ², after Martyna, Tobias and Klein.
    Mtk,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coupling {
    Isotropic,
    /// x and y together, z on its own.
    SemiIsotropic,
    Anisotropic,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MotionRemoval {
    pub rotation: bool,
    pub every: u64,
    /// Each is brought to rest on its own; the whole system if there are none.
    pub groups: Vec<Group>,
}
