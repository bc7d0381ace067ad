//! Integrators, constraints and ensembles against closed forms and conservation laws, in reduced units.

mod bodies;
mod constraints;
mod ensembles;
mod integrators;
mod layouts;
mod shells;
mod species;

use tsubu_engine::{FrameContent, Machine, Observation, Simulation};
use tsubu_model::frame::FramePiece;
use tsubu_model::settings::*;
use tsubu_model::{Mat3, System, Units, Vec3};
use tsubu_parallel::Comm;
use tsubu_simd::Precision;

const VERLET: [Integrator; 2] = [Integrator::Leapfrog, Integrator::VelocityVerlet];

#[derive(Clone)]
struct Run {
    system: System,
    settings: Settings,
}

impl Run {
    fn new(system: System, integrator: Integrator, timestep: f64) -> Self {
        let coulomb = Coulomb::ShiftedForce { damping: 0.0 };
        let nonbonded = Nonbonded { vdw: VdwCutoff::Switch { from: 1.5 }, coulomb, ..Nonbonded::new(2.0) };
        let dynamics = Dynamics { constraint_tolerance: 1e-11, ..Dynamics::new(integrator, timestep, 1_000_000) };
        let mut settings = Settings { units: Units::Reduced, ..Settings::new(nonbonded, dynamics) };
        settings.stages[0].output.energy_every = 5;
        Self { system, settings }
    }

    fn with(mut self, change: impl FnOnce(&mut Dynamics)) -> Self {
        change(&mut self.settings.stages[0].dynamics);
        self
    }

    fn at(self, temperature: f64) -> Self {
        self.with(|dynamics| dynamics.initial_temperature = Some(temperature))
    }

    fn thermostat(self, method: ThermostatMethod, temperature: f64, time_constant: f64) -> Self {
        let bath =
            Bath { group: None, per_molecule: false, temperature: Schedule::constant(temperature), time_constant };
        self.with(|dynamics| dynamics.thermostat = Some(Thermostat { method, baths: vec![bath], every: None }))
    }

    fn baths(self, change: impl FnOnce(&mut Vec<Bath>)) -> Self {
        self.with(|dynamics| change(&mut dynamics.thermostat.as_mut().unwrap().baths))
    }

    fn barostat(self, method: BarostatMethod, pressure: f64, compressibility: f64, time_constant: f64) -> Self {
        let barostat = Barostat {
            method,
            coupling: Coupling::Isotropic,
            pressure: Mat3::IDENTITY * pressure,
            compressibility: Mat3([Vec3::splat(compressibility); 3]),
            time_constant,
            every: None,
            scales_anchors: true,
        };
        self.with(|dynamics| dynamics.barostat = Some(barostat))
    }

    fn piston(self, change: impl FnOnce(&mut Barostat)) -> Self {
        self.with(|dynamics| change(dynamics.barostat.as_mut().unwrap()))
    }

    fn on(&self, machine: Machine) -> Simulation {
        Simulation::new(self.system.clone(), self.settings.clone(), machine).unwrap()
    }

    fn start(&self) -> Simulation {
        let mut simulation = self.on(machine(Comm::alone(), 1));
        simulation.begin().unwrap();
        simulation
    }

    fn observe(&self, steps: u64) -> Vec<Observation> {
        advance(&mut self.start(), steps)
    }

    fn after(&self, steps: u64) -> FramePiece {
        let mut simulation = self.start();
        advance(&mut simulation, steps);
        frame(&simulation)
    }
}

fn machine(comm: Comm, threads: usize) -> Machine {
    Machine { precision: Precision::Double, ..Machine::new(comm, threads) }
}

/// The state now, and after every fifth step.
fn advance(simulation: &mut Simulation, steps: u64) -> Vec<Observation> {
    let mut seen = vec![simulation.observe().unwrap()];
    for step in 1..=steps {
        simulation.step().unwrap();
        if step % 5 == 0 {
            seen.push(simulation.observe().unwrap());
        }
    }
    seen
}

fn frame(simulation: &Simulation) -> FramePiece {
    let content = FrameContent { velocities: true, forces: true, unwrapped: true, group: None };
    let mut whole = FramePiece::default();
    simulation.gather_frame(content, |piece| whole = piece);
    whole
}

/// The mean and the standard deviation.
fn statistics(seen: &[Observation], of: impl Fn(&Observation) -> f64) -> (f64, f64) {
    let mean = seen.iter().map(&of).sum::<f64>() / seen.len() as f64;
    (mean, (seen.iter().map(|now| (of(now) - mean).powi(2)).sum::<f64>() / seen.len() as f64).sqrt())
}

fn fluctuation(seen: &[Observation]) -> f64 {
    statistics(seen, |now| now.conserved).1
}

/// By how much the energy's fluctuation falls when the time step is halved.
fn gain_from_halving(run: &Run, steps: u64) -> f64 {
    fluctuation(&run.observe(steps)) / fluctuation(&run.clone().with(|it| it.timestep *= 0.5).observe(2 * steps))
}

fn gap(a: &[Vec3], b: &[Vec3]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(&a, &b)| (a - b).norm()).max_by(f64::total_cmp).unwrap()
}

/// Gathers the failures of a table of cases, so that one run shows them all.
#[derive(Default)]
struct Checks(Vec<String>);

impl Checks {
    fn near(&mut self, what: impl std::fmt::Debug, value: f64, expected: f64, allowed: f64) {
        let line = format!("{what:?}: {value:.6e}, expected {expected:.6e} within {allowed:.1e}");
        println!("{line}");
        self.0.extend((value.is_nan() || (value - expected).abs() > allowed).then_some(line));
    }
}

impl Drop for Checks {
    fn drop(&mut self) {
        assert!(self.0.is_empty() || std::thread::panicking(), "{}", self.0.join("\n"));
    }
}
