//! Thermostats that scale velocities. Each acts every few steps, for the time since it last did.

use tsubu_model::settings::{Thermostat, ThermostatMethod};

use super::baths::{ActiveBath, Baths};
use super::freedom::Freedom;
use super::random::{Dice, Sequence};
use crate::Error;
use crate::domain::molecule_sums;
use crate::record::Record;
use crate::world::World;

pub(crate) struct Scaler {
    method: ThermostatMethod,
    pub every: u64,
    interval: f64,
    /// For each bath: the rates of its Nosé-Hoover chain, or the kinetic energy that Evans's thermostat holds.
    memory: Vec<Vec<f64>>,
}

impl Scaler {
    pub fn new(settings: &Thermostat, timestep: f64) -> Result<Self, Error> {
        use ThermostatMethod::*;
        let remembered = match settings.method {
            NoseHoover { chain } => chain.max(1),
            Evans => 1,
            _ => 0,
        };
        if remembered > 0 && settings.baths.iter().any(|bath| bath.per_molecule) {
            return Err(Error::Input(
                "a thermostat per molecule works with velocity scaling, Berendsen, stochastic rescaling and Langevin; \
                 choose one of those, or couple groups instead"
                    .into(),
            ));
        }
        // Twenty couplings to a time constant resolve it well, and ten steps between them make their cost vanish.
        let shortest = settings.baths.iter().map(|bath| bath.time_constant).fold(f64::INFINITY, f64::min);
        let automatic = if matches!(settings.method, Scaling | Evans) {
            1
        } else {
            ((shortest / (20.0 * timestep)) as u64).clamp(1, 10)
        };
        let every = settings.every.unwrap_or(automatic).max(1);
        Ok(Self {
            method: settings.method,
            every,
            interval: every as f64 * timestep,
            memory: vec![vec![0.0; remembered]; settings.baths.len()],
        })
    }

    /// Scales the velocities, and returns the heat that the atoms have taken up.
    pub fn couple(&mut self, world: &mut World, baths: &Baths, freedom: &Freedom, dice: Dice) -> f64 {
        let (mut heat, mut factors) = (0.0, vec![1.0; baths.all.len()]);
        for (number, bath) in baths.all.iter().enumerate().filter(|(_, bath)| bath.freedom > 0.0) {
            if bath.per_molecule {
                heat += self.couple_molecules(world, baths, number, freedom, dice);
                continue;
            }
            let kinetic = kinetic_energy(world, baths, number);
            let factor = self.factor(number, bath, kinetic, &mut dice.sequence(number as u64));
            (factors[number], heat) = (factor, heat + (factor * factor - 1.0) * kinetic);
        }
        world.machine.pool.for_each(&mut world.domain.velocities, |atom, velocity| {
            *velocity *= baths.of(atom).map_or(1.0, |bath| factors[bath])
        });
        heat
    }

    fn couple_molecules(
        &mut self,
        world: &mut World,
        baths: &Baths,
        number: usize,
        freedom: &Freedom,
        dice: Dice,
    ) -> f64 {
        let before = kinetic_energy(world, baths, number);
        let sums = {
            let (kinetic, kinds) = (world.kinetic_energies(), &world.domain.kinds);
            molecule_sums(world, |atom| match baths.of(atom) == Some(number) {
                true => [kinetic(atom), freedom.of_kind[kinds[atom] as usize]],
                false => [0.0; 2],
            })
        };
        for (run, [kinetic, freedom]) in sums.into_iter().filter(|(_, sums)| sums[1] > 0.0) {
            let mut sequence = dice.sequence((1 + run.first_id) * baths.all.len() as u64 + number as u64);
            let factor = self.factor(number, &ActiveBath { freedom, ..baths.all[number] }, kinetic, &mut sequence);
            run.atoms
                .filter(|&atom| baths.of(atom) == Some(number))
                .for_each(|atom| world.domain.velocities[atom] *= factor);
        }
        kinetic_energy(world, baths, number) - before
    }

    fn factor(&mut self, number: usize, bath: &ActiveBath, kinetic: f64, random: &mut Sequence) -> f64 {
        if kinetic <= 0.0 {
            return 1.0;
        }
        let (target, memory) = (0.5 * bath.freedom * bath.thermal_energy, &mut self.memory[number]);
        match self.method {
            ThermostatMethod::Scaling => (target / kinetic).sqrt(),
            ThermostatMethod::Evans => {
                if memory[0] == 0.0 {
                    memory[0] = kinetic;
                }
                (memory[0] / kinetic).sqrt()
            }
            ThermostatMethod::Berendsen => {
                (1.0 + (self.interval / bath.time_constant).min(1.0) * (target / kinetic - 1.0)).sqrt().clamp(0.8, 1.25)
            }
            // Bussi, Donadio and Parrinello, "Canonical sampling through velocity rescaling".
            ThermostatMethod::StochasticRescaling => {
                let kept = (-self.interval / bath.time_constant).exp();
                let fresh = (1.0 - kept) * target / (bath.freedom * kinetic);
                let along = kept.sqrt() + random.normal() * fresh.sqrt();
                (along * along + fresh * random.chi_squared(bath.freedom - 1.0)).sqrt()
            }
            ThermostatMethod::NoseHoover { .. } => propagate_chain(memory, bath, kinetic, self.interval),
            ThermostatMethod::Langevin => 1.0,
        }
    }

    pub fn save(&self, record: &mut Record) {
        record.put_list("thermostat", &self.memory.concat());
    }

    pub fn load(&mut self, record: &Record) -> Result<(), Error> {
        let mut all = self.memory.concat();
        record.fill("thermostat", &mut all)?;
        self.memory.iter_mut().flatten().zip(all).for_each(|(memory, stored)| *memory = stored);
        Ok(())
    }
}

fn kinetic_energy(world: &World, baths: &Baths, number: usize) -> f64 {
    let of = world.kinetic_energies();
    world.sum(|atom| [if baths.of(atom) == Some(number) { of(atom) } else { 0.0 }])[0]
}

/// Advances a Nosé-Hoover chain as in Martyna, Tuckerman, Tobias and Klein, "Explicit reversible integrators for extended
/// systems dynamics", and returns the factor on the velocities. The chain's own energy changes by just the heat that it
/// gives, so the conserved energy needs no more than that.
fn propagate_chain(rates: &mut [f64], bath: &ActiveBath, kinetic: f64, time: f64) -> f64 {
    let substeps = (20.0 * time / bath.time_constant).ceil().clamp(2.0, 1000.0);
    let (step, thermal) = (time / substeps, bath.thermal_energy.max(1e-6 * kinetic / bath.freedom));
    let freedom = |link: usize| if link == 0 { bath.freedom } else { 1.0 };
    let mass = |link: usize| freedom(link) * thermal * bath.time_constant.powi(2);
    let kick = |rates: &mut [f64], link: usize, factor: f64| {
        let driver =
            link.checked_sub(1).map_or(2.0 * kinetic * factor * factor, |before| mass(before) * rates[before].powi(2));
        let drag = rates.get(link + 1).map_or(1.0, |next| (-0.25 * step * next).exp());
        rates[link] = (rates[link] * drag + 0.5 * step * (driver - freedom(link) * thermal) / mass(link)) * drag;
    };
    let mut factor = 1.0;
    for _ in 0..substeps as usize {
        (0..rates.len()).rev().for_each(|link| kick(rates, link, factor));
        factor *= (-step * rates[0]).exp();
        (0..rates.len()).for_each(|link| kick(rates, link, factor));
    }
    factor
}
