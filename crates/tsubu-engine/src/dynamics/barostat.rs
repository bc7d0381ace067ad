//! Barostats. A coupling is a set of independent *modes* of strain, so each method is written once for all of them.
//!
//! A mode with generator G and amplitude q takes every position r to r exp(q G). The force on q is V (P − P₀) : G, and
//! k T tr G more, because the ensemble weights volumes evenly rather than their logarithms.
//!
//! The cell changes in few steps. Without inertia it jumps once after each coupling. With inertia it covers half of its way
//! just after one coupling and half just before the next, which is reversible.

use std::f64::consts::TAU;

use tsubu_model::settings::{Barostat, BarostatMethod, Coupling};
use tsubu_model::{Mat3, Units, Vec3};

use super::random::Dice;
use crate::Error;
use crate::observation::Observation;
use crate::record::Record;
use crate::world::World;

/// The most that the pressure may strain the cell in one coupling, so that a bad start does not tear it apart.
const LARGEST_STRAIN: f64 = 0.01;

struct Mode {
    generator: Mat3,
    /// The strain per unit of G : P, in inverse energy density.
    compliance: f64,
}

pub(crate) struct Piston {
    method: BarostatMethod,
    pub every: u64,
    timestep: f64,
    time_constant: f64,
    /// In energy density.
    target: Mat3,
    modes: Vec<Mode>,
    /// For each mode: its mass and its rate, if it has inertia, or else zero and the strain of this step.
    motion: Vec<[f64; 2]>,
    /// The energy that has gone to the surroundings, as far as `conserved` counts it.
    work: f64,
}

/// a : b.
fn contract(a: Mat3, b: Mat3) -> f64 {
    (0..3).map(|row| a[row].dot(b[row])).sum()
}

/// Those that the coupling has, unless they have no compressibility.
fn modes(settings: &Barostat, units: Units) -> Vec<Mode> {
    let axis = |k: usize| Vec3::from_fn(|other| f64::from(other == k));
    // Shears below the diagonal keep the first vector along x and the second in the xy plane.
    let single = |(row, column): (usize, usize)| (axis(row).outer(axis(column)), (row, column));
    let generators = match settings.coupling {
        Coupling::Isotropic => vec![(Mat3::IDENTITY, (0, 0))],
        Coupling::SemiIsotropic => vec![(Mat3::diagonal(Vec3::new(1.0, 1.0, 0.0)), (0, 0)), single((2, 2))],
        Coupling::Anisotropic => [(0, 0), (1, 1), (2, 2), (1, 0), (2, 0), (2, 1)].map(single).to_vec(),
    };
    let modes = generators.into_iter().map(|(generator, (row, column))| {
        let size = if row == column { contract(generator, generator) } else { 0.5 };
        Mode { generator, compliance: settings.compressibility[row][column] * units.pressure() / (3.0 * size) }
    });
    modes.filter(|mode| mode.compliance > 0.0).collect()
}

fn steps_between_couplings(settings: &Barostat, timestep: f64) -> u64 {
    // Berendsen's barostat is often given water's compressibility for a solid, and the mass of an MTK piston is so small
    // that it swings much faster than its time constant.
    let in_time_constant = match settings.method {
        BarostatMethod::CellRescaling | BarostatMethod::ParrinelloRahman => 50.0,
        BarostatMethod::Berendsen => 100.0,
        BarostatMethod::Mtk => 200.0,
    };
    ((settings.time_constant / (in_time_constant * timestep)).round() as u64).clamp(1, 25)
}

impl Piston {
    /// `thermal_energy` is k T, and `freedom` the atoms' degrees of freedom.
    pub fn new(
        world: &World,
        settings: &Barostat,
        timestep: f64,
        thermal_energy: f64,
        freedom: f64,
    ) -> Result<Self, Error> {
        let Some(volume) = world.domain.cell.volume().filter(|_| world.domain.cell.periodic() == [true; 3]) else {
            return Err(Error::Input(
                "a barostat needs a cell that is periodic in all three directions; give one, or remove the barostat"
                    .into(),
            ));
        };
        let modes = modes(settings, world.units);
        let tau = settings.time_constant;
        let mass = |mode: &Mode| match settings.method {
            BarostatMethod::Berendsen | BarostatMethod::CellRescaling => 0.0,
            BarostatMethod::ParrinelloRahman => volume * (tau / TAU).powi(2) / mode.compliance,
            BarostatMethod::Mtk => {
                (freedom + 3.0) * thermal_energy * tau * tau * contract(mode.generator, mode.generator) / 3.0
            }
        };
        if matches!(settings.method, BarostatMethod::Mtk | BarostatMethod::CellRescaling) && thermal_energy <= 0.0 {
            return Err(Error::Input(
                "this barostat needs a temperature; add a thermostat or set dynamics.temperature".into(),
            ));
        }
        Ok(Self {
            method: settings.method,
            every: settings.every.unwrap_or_else(|| steps_between_couplings(settings, timestep)).max(1),
            timestep,
            time_constant: tau,
            target: settings.pressure / world.units.pressure(),
            motion: modes.iter().map(|mode| [mass(mode), 0.0]).collect(),
            modes,
            work: 0.0,
        })
    }

    fn has_inertia(&self) -> bool {
        matches!(self.method, BarostatMethod::ParrinelloRahman | BarostatMethod::Mtk)
    }

    fn interval(&self) -> f64 {
        self.every as f64 * self.timestep
    }

    /// A jump's work is that of the mean pressure before and after it, so the step after a coupling needs one too.
    pub fn needs_pressure(&self, step: u64) -> bool {
        step % self.every <= u64::from(!self.has_inertia())
    }

    /// V (P − P₀).
    fn imbalance(&self, world: &World, now: &Observation) -> Mat3 {
        (now.pressure / world.units.pressure() - self.target) * now.cell.volume().unwrap_or(0.0)
    }

    /// The change of each mode's rate in one coupling, if it has inertia.
    fn kicks(&self, world: &World, now: &Observation, thermal_energy: f64) -> impl Iterator<Item = f64> {
        let stress = self.imbalance(world, now) + Mat3::IDENTITY * thermal_energy;
        let modes = self.modes.iter().zip(&self.motion);
        modes.map(move |(mode, [mass, _])| self.interval() * contract(stress, mode.generator) / mass)
    }

    /// Σ q G, with the amounts or rates that the modes have.
    fn strain(&self) -> Mat3 {
        self.modes.iter().zip(&self.motion).map(|(mode, &[_, amount])| mode.generator * amount).sum()
    }

    /// The work that the atoms do in half of the jump, at this pressure.
    fn half_work(&self, world: &World, now: &Observation) -> f64 {
        let whole = now.pressure * (now.cell.volume().unwrap_or(0.0) / world.units.pressure());
        0.5 * contract(if self.method == BarostatMethod::Berendsen { now.tally.virial } else { whole }, self.strain())
    }

    /// Responds to the pressure, in a step that needs it.
    pub fn couple(&mut self, world: &World, now: &Observation, thermal_energy: f64, dice: Dice) {
        if self.has_inertia() {
            let mut kicks = [0.0; 6];
            kicks.iter_mut().zip(self.kicks(world, now, thermal_energy)).for_each(|(slot, kick)| *slot = kick);
            return self.motion.iter_mut().zip(kicks).for_each(|([_, rate], kick)| *rate += kick);
        }
        self.work += self.half_work(world, now);
        self.motion.fill([0.0; 2]);
        if !now.moment.step_in_stage.is_multiple_of(self.every) {
            return;
        }
        // The noise is that of Bernetti and Bussi, "Pressure control using stochastic cell rescaling". The mobility's
        // dependence on the volume cancels the term in k T.
        let warmth = if self.method == BarostatMethod::CellRescaling { thermal_energy } else { 0.0 };
        let (imbalance, mut random) = (self.imbalance(world, now), dice.sequence(0));
        let pace = self.interval() / (now.cell.volume().unwrap_or(0.0) * self.time_constant);
        for (mode, [_, amount]) in self.modes.iter().zip(&mut self.motion) {
            let mobility = mode.compliance * pace;
            let noise = (2.0 * warmth * mobility).sqrt();
            // A limit that the noise itself can reach would bias the volume.
            let limit = LARGEST_STRAIN + 3.0 * noise;
            *amount = (mobility * contract(imbalance, mode.generator)).clamp(-limit, limit) + noise * random.normal();
        }
        self.work += self.half_work(world, now);
    }

    /// Strains the cell and the atoms by what is due in the drift that they have just made from `step`, as if in its middle.
    /// Returns whether anything was.
    pub fn deform(&mut self, world: &mut World, step: u64, thermal_energy: f64) -> bool {
        let halves = [step, step + 1].into_iter().filter(|step| step.is_multiple_of(self.every)).count();
        let strain = self.strain() * if self.has_inertia() { 0.5 * halves as f64 * self.interval() } else { 1.0 };
        if strain == Mat3::ZERO {
            return false;
        }
        let deformation =
            (1..=6).rev().fold(Mat3::IDENTITY, |series, n| Mat3::IDENTITY + strain * series / f64::from(n));
        let (pool, domain) = (&world.machine.pool, &mut world.domain);
        if self.has_inertia() {
            let mean_volume = domain.cell.volume().unwrap_or(0.0) * (0.5 * strain.trace()).exp();
            self.work += mean_volume * contract(self.target, strain) - thermal_energy * strain.trace();
        }
        domain.cell = domain.cell.deformed(deformation);
        let on_momenta =
            if self.method == BarostatMethod::Berendsen { Mat3::IDENTITY } else { deformation.inverse().transposed() };
        let (owned, half_step) = (domain.owned(), 0.5 * self.timestep);
        let parts = pool.shares(&mut domain.positions[..owned]).zip(pool.shares(&mut domain.velocities));
        pool.each(parts, |_, ((_, positions), (_, velocities))| {
            for (position, velocity) in positions.iter_mut().zip(velocities) {
                let middle = *position - *velocity * half_step;
                *velocity = *velocity * on_momenta;
                *position = middle * deformation + *velocity * half_step;
            }
        });
        true
    }

    /// What the barostat adds to the conserved energy, before it is coupled in this step.
    pub fn energy(&self, world: &World, now: &Observation, thermal_energy: f64) -> f64 {
        if !self.has_inertia() {
            return self.work + self.half_work(world, now);
        }
        // At a coupling the rates are half a kick behind.
        let lag = if now.moment.step_in_stage.is_multiple_of(self.every) { 0.5 } else { 0.0 };
        let modes = self.motion.iter().zip(self.kicks(world, now, thermal_energy));
        self.work + modes.map(|([mass, rate], kick)| 0.5 * mass * (rate + lag * kick).powi(2)).sum::<f64>()
    }

    pub fn save(&self, record: &mut Record) {
        record.put_list("barostat.motion", &self.motion);
        record.put("barostat.work", self.work);
    }

    pub fn load(&mut self, record: &Record) -> Result<(), Error> {
        self.work = record.get("barostat.work")?;
        record.fill("barostat.motion", &mut self.motion)
    }
}
