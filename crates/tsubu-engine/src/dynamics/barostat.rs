//! Barostats. A coupling is a set of independent *modes* of strain, so each method is written once for all of them.
//!
//! A mode with generator G and amplitude q takes every position r to r exp(q G). The force on q is V (P − P₀) : G, and
//! k T tr G more, because the ensemble weights volumes evenly rather than their logarithms.

use std::f64::consts::TAU;

use tsubu_model::settings::{Barostat, BarostatMethod, Coupling};
use tsubu_model::{Mat3, Vec3};

use super::random::Dice;
use crate::Error;
use crate::observation::Observation;
use crate::record::Record;
use crate::world::World;

/// The most that one coupling may strain the cell, so that a bad start does not tear it apart.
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
    /// For each mode: its mass and its rate, if it has inertia, or else zero and the strain that is due.
    motion: Vec<[f64; 2]>,
    /// The energy that has gone to the surroundings, as far as `conserved` counts it.
    work: f64,
}

fn contract(a: Mat3, b: Mat3) -> f64 {
    (0..3).map(|row| a[row].dot(b[row])).sum()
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
            Mode {
                generator,
                compliance: settings.compressibility[row][column] * world.units.pressure() / (3.0 * size),
            }
        });
        let modes: Vec<Mode> = modes.filter(|mode| mode.compliance > 0.0).collect();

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
        // The mass of an MTK piston is so small that it swings much faster than its time constant.
        let automatic =
            if settings.method == BarostatMethod::Mtk { tau / (200.0 * timestep) } else { tau / (25.0 * timestep) };
        Ok(Self {
            method: settings.method,
            every: settings.every.unwrap_or((automatic as u64).clamp(1, 25)).max(1),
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

    /// Responds to the pressure.
    pub fn couple(&mut self, world: &World, now: &Observation, thermal_energy: f64, dice: Dice) {
        let (volume, interval) = (world.domain.cell.volume().unwrap_or(0.0), self.every as f64 * self.timestep);
        let pressure = now.pressure / world.units.pressure();
        let mut random = dice.sequence(0);
        for (mode, [mass, amount]) in self.modes.iter().zip(&mut self.motion) {
            let force = volume * contract(pressure - self.target, mode.generator);
            let mobility = mode.compliance * interval / (volume * self.time_constant);
            let (noise, felt) = match self.method {
                BarostatMethod::Berendsen => (0.0, now.tally.virial),
                // Bernetti and Bussi, "Pressure control using stochastic cell rescaling". The mobility's dependence on
                // the volume cancels the term in k T.
                BarostatMethod::CellRescaling => {
                    ((2.0 * thermal_energy * mobility).sqrt() * random.normal(), pressure * volume)
                }
                BarostatMethod::ParrinelloRahman | BarostatMethod::Mtk => {
                    *amount += interval * (force + thermal_energy * mode.generator.trace()) / *mass;
                    continue;
                }
            };
            *amount = (mobility * force + noise).clamp(-LARGEST_STRAIN, LARGEST_STRAIN);
            self.work += *amount * contract(felt, mode.generator);
        }
    }

    /// Strains the cell and the atoms, by what is due in one step.
    pub fn deform(&mut self, world: &mut World, thermal_energy: f64) {
        let inertial = self.has_inertia();
        let amounts = self
            .motion
            .iter_mut()
            .map(|[_, amount]| if inertial { *amount * self.timestep } else { std::mem::take(amount) });
        let strain: Mat3 = self.modes.iter().zip(amounts).map(|(mode, amount)| mode.generator * amount).sum();
        if strain == Mat3::ZERO {
            return;
        }
        let deformation =
            (1..=4).rev().fold(Mat3::IDENTITY, |series, n| Mat3::IDENTITY + strain * series / f64::from(n));
        let (pool, domain) = (&world.machine.pool, &mut world.domain);
        if inertial {
            let volume = domain.cell.volume().unwrap_or(0.0) * (1.0 + 0.5 * strain.trace());
            self.work += volume * contract(self.target, strain) - thermal_energy * strain.trace();
        }
        domain.cell = domain.cell.deformed(deformation);
        pool.for_each(&mut domain.positions, |_, position| *position = *position * deformation);
        if self.method != BarostatMethod::Berendsen {
            let on_momenta = deformation.inverse().transposed();
            pool.for_each(&mut domain.velocities, |_, velocity| *velocity = *velocity * on_momenta);
        }
    }

    /// What the barostat adds to the conserved energy.
    pub fn energy(&self) -> f64 {
        self.work + self.motion.iter().map(|[mass, rate]| 0.5 * mass * rate * rate).sum::<f64>()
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
