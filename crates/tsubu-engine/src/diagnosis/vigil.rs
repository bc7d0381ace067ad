//! Notices a run that explodes without reaching infinity.
//!
//! The kinetic energy has a ceiling that no sound run comes near. It is checked before every rebuild of the lists, which
//! fast atoms bring about at once, so the positions that the lists were last made at are those of a sound run.

use bytemuck::{Pod, Zeroable};
use tsubu_model::settings::Dynamics;
use tsubu_model::{EnergyTerm, Units};

use crate::error::Breakdown;
use crate::world::World;
use crate::{Error, Observation, Simulation};

/// No chemistry heats a system to this temperature, in K and in reduced units.
const ABSURD_TEMPERATURE: [f64; 2] = [1e5, 1e3];
/// How much hotter than its start or its thermostat a stage may get, if that is more.
const HEATING: f64 = 20.0;
/// A field does work that nothing accounts for, so it is given so much more room.
const DRIVEN: f64 = 1e3;
/// A liquid that boils away grows less than this.
const LARGEST_EXPANSION: f64 = 1e6;
/// The conserved energy may change by a tenth of the allowed heat between two rows, or in so many steps.
const STEPS_PER_JUMP: f64 = 1e4;

/// The limits of a stage. The layout is part of the checkpoint format.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vigil {
    heat: f64,
    /// What a strained start may release besides.
    strain: f64,
    /// At the start of the stage, or zero.
    pub volume: f64,
}

impl Vigil {
    pub const OFF: Self = Self { heat: f64::MAX, strain: 0.0, volume: 0.0 };

    pub fn new(world: &World, dynamics: &Dynamics, potential: f64) -> Self {
        if dynamics.integrator.minimises() {
            return Self::OFF;
        }
        let baths = dynamics.thermostat.iter().flat_map(|thermostat| &thermostat.baths);
        let wanted = baths.map(|bath| bath.temperature.highest()).fold(temperature(world, kinetic(world)), f64::max);
        let hottest = (HEATING * wanted).max(ABSURD_TEMPERATURE[usize::from(world.units == Units::Reduced)]);
        let is_driven = world.system.externals.iter().any(|external| external.counts_as() == EnergyTerm::Field);
        Self {
            heat: hottest / temperature(world, 1.0) * if is_driven { DRIVEN } else { 1.0 },
            strain: 2.0 * potential.max(0.0),
            volume: world.domain.cell.volume().unwrap_or(0.0),
        }
    }

    pub fn check(&self, world: &World) -> Result<(), Breakdown> {
        if self.heat == Self::OFF.heat {
            return Ok(());
        }
        self.check_heat(world, kinetic(world))?;
        match world.domain.cell.volume().map(|volume| volume / self.volume) {
            Some(growth) if growth > LARGEST_EXPANSION => {
                Err(Breakdown::Because(format!("the cell has grown to {growth:.1e} times its volume")))
            }
            _ => Ok(()),
        }
    }

    fn check_heat(&self, world: &World, kinetic: f64) -> Result<(), Breakdown> {
        match kinetic {
            _ if kinetic <= self.heat + self.strain => Ok(()),
            _ if kinetic.is_finite() => Err(Breakdown::Overheated(temperature(world, kinetic))),
            _ => Err(Breakdown::Unstable),
        }
    }
}

fn kinetic(world: &World) -> f64 {
    let kinetic = world.kinetic_energies();
    world.machine.comm.sum_of(world.fold(|atom| [kinetic(atom)], |a, b| a + b))[0]
}

/// As if all atoms were free.
fn temperature(world: &World, kinetic: f64) -> f64 {
    kinetic / (1.5 * world.system.atom_count() as f64 * world.units.boltzmann())
}

impl Simulation {
    /// Fails if the run has broken down. The steps themselves find that out only every so often.
    pub fn check_health(&mut self) -> Result<(), Error> {
        let (positions, velocities) = (&self.world.domain.positions, &self.world.domain.velocities);
        let [largest] = self.world.max(|atom| [positions[atom].norm_squared() + velocities[atom].norm_squared()]);
        self.check(largest)?;
        let outcome = if self.moment.step_in_stage > 0 { self.world.vigil.check(&self.world) } else { Ok(()) };
        outcome.map_err(|breakdown| self.explain(breakdown))
    }

    /// A thermostat can hide an explosion from the temperature, but not from the conserved energy.
    pub(crate) fn check_row(&mut self, row: &Observation) -> Result<(), Error> {
        self.check(row.conserved + row.mean_pressure())?;
        let (vigil, now) = (self.world.vigil, row.moment);
        let before = self.last_row.replace((now, row.conserved)).filter(|(then, _)| then.stage == now.stage);
        let jump = before.and_then(|(then, conserved)| {
            // Half of a strained start's energy must not vanish, as it does when forces overflow their fixed point.
            let allowed =
                0.1 * vigil.heat * ((now.step - then.step) as f64 / STEPS_PER_JUMP).max(1.0) + 0.25 * vigil.strain;
            Some(row.conserved - conserved).filter(|jump| jump.abs() > allowed)
        });
        let outcome = if now.step_in_stage > 0 { vigil.check_heat(&self.world, row.kinetic) } else { Ok(()) };
        let outcome = outcome.and(jump.map_or(Ok(()), |jump| Err(Breakdown::Jumped(jump))));
        outcome.map_err(|breakdown| self.explain(breakdown))
    }
}
