//! Steepest descent and L-BFGS (Nocedal, "Updating quasi-Newton matrices with limited storage"), with constraints.
//!
//! Both work in the metric of the masses, in which constraints project a force just as they do a velocity. Steepest
//! descent is L-BFGS that remembers nothing. All vectors are carried by the atoms, and so migrate with them.

use tsubu_model::settings::{Dynamics, Integrator};
use tsubu_model::{Tally, Vec3};

use super::relaxation::Relaxation;
use super::verlet::{Stride, acceleration};
use crate::Error;
use crate::error::Breakdown;
use crate::forces::ForceField;
use crate::record::Record;
use crate::world::World;

/// The carried columns: the accepted positions, the way downhill from them, and the direction of the search. After them
/// come pairs of a step and the change of gradient over it, oldest first.
const ACCEPTED: usize = 0;
const DOWNHILL: usize = 1;
const SEARCH: usize = 2;
const HISTORY: usize = 3;

const LBFGS_MEMORY: usize = 8;

pub(crate) struct Minimiser {
    /// The most steps in the history.
    memory: usize,
    force_tolerance: f64,
    constraint_tolerance: f64,
    first_step: f64,
    /// The furthest that an atom may move in the next step.
    reach: f64,
    /// The largest force that the constraints leave.
    pub largest_force: f64,
    /// Whether the precision allows no further descent.
    pub stalled: bool,
}

impl Minimiser {
    /// None unless the stage minimises.
    pub fn new(settings: &Dynamics) -> Option<Self> {
        let (memory, force_tolerance, first_step) = match settings.integrator {
            Integrator::SteepestDescent { force_tolerance, first_step } => (0, force_tolerance, first_step),
            Integrator::Lbfgs { force_tolerance, first_step } => (LBFGS_MEMORY, force_tolerance, first_step),
            Integrator::Leapfrog | Integrator::VelocityVerlet | Integrator::Gear5 => return None,
        };
        Some(Self {
            memory,
            force_tolerance,
            constraint_tolerance: settings.constraint_tolerance.min(1e-9),
            first_step,
            reach: first_step,
            largest_force: f64::INFINITY,
            stalled: false,
        })
    }

    pub fn is_done(&self) -> bool {
        self.stalled || self.largest_force <= self.force_tolerance
    }

    pub fn start(&mut self, world: &mut World, forces: &mut ForceField) {
        world.domain.carried = vec![vec![Vec3::ZERO; world.domain.owned()]; HISTORY];
        self.accept(world, forces);
    }

    /// Moves to a lower energy, trying shorter steps until one is.
    pub fn step(
        &mut self,
        world: &mut World,
        forces: &mut ForceField,
        shells: &Relaxation,
        now: (u64, f64),
        tally: &mut Tally,
    ) -> Result<(), Breakdown> {
        let (mut length, mut longest) = self.choose_direction(world, forces);
        loop {
            if length * longest < 1e-6 * self.first_step {
                // A quasi-Newton direction may be poor; only the steepest one can show that there is no way down.
                self.stalled = world.domain.carried.len() == HISTORY;
                world.domain.carried.truncate(HISTORY);
                if self.stalled {
                    *tally = self.try_step(world, forces, shells, now, 0.0)?.unwrap_or(*tally);
                    return Ok(());
                }
                self.reach = self.first_step;
                (length, longest) = self.choose_direction(world, forces);
            }
            match self.try_step(world, forces, shells, now, length)? {
                Some(lower) if lower.potential() < tally.potential() => {
                    *tally = lower;
                    break;
                }
                _ => (length, self.reach) = (0.3 * length, 0.3 * length * longest),
            }
        }
        self.reach = (self.reach * if self.memory > 0 { 2.0 } else { 1.2 }).min(10.0 * self.first_step);

        let before = [ACCEPTED, DOWNHILL].map(|column| world.domain.carried[column].clone());
        self.accept(world, forces);
        if self.memory > 0 {
            self.remember(world, &before);
        }
        Ok(())
    }

    /// Adds the step just taken to the history, given the positions and the way downhill before it.
    fn remember(&self, world: &mut World, [positions, downhill]: &[Vec<Vec3>; 2]) {
        let carried = &mut world.domain.carried;
        let difference = |a: &[Vec3], b: &[Vec3]| a.iter().zip(b).map(|(&a, &b)| a - b).collect::<Vec<_>>();
        carried.extend([difference(&carried[ACCEPTED], positions), difference(downhill, &carried[DOWNHILL])]);
        let count = carried.len();
        // Without positive curvature along the step, the update would not point downhill.
        if dot(world, count - 2, count - 1) <= 0.0 {
            world.domain.carried.truncate(HISTORY);
        } else if count > HISTORY + 2 * self.memory {
            world.domain.carried.drain(HISTORY..HISTORY + 2);
        }
    }

    /// Sets the search direction. Returns the length to try along it, and its longest vector.
    fn choose_direction(&self, world: &mut World, forces: &mut ForceField) -> (f64, f64) {
        let pairs: Vec<usize> = (HISTORY..world.domain.carried.len()).step_by(2).collect();
        combine(world, 0.0, DOWNHILL, 1.0);
        let mut weights = Vec::new();
        for &pair in pairs.iter().rev() {
            let curvature = dot(world, pair, pair + 1);
            let weight = dot(world, pair, SEARCH) / curvature;
            combine(world, 1.0, pair + 1, -weight);
            weights.push((weight, curvature));
        }
        if let Some(&newest) = pairs.last() {
            combine(world, weights[0].1 / dot(world, newest + 1, newest + 1), DOWNHILL, 0.0);
            for (&pair, (weight, curvature)) in pairs.iter().zip(weights.into_iter().rev()) {
                combine(world, 1.0, pair, weight - dot(world, pair + 1, SEARCH) / curvature);
            }
            self.project(world, forces, SEARCH);
        }
        let search = &world.domain.carried[SEARCH];
        let longest = world.max(|atom| [search[atom].norm_squared()])[0].sqrt().max(f64::MIN_POSITIVE);
        ((self.reach / longest).min(if pairs.is_empty() { f64::MAX } else { 1.0 }), longest)
    }

    /// The energies at `length` along the search direction, unless the constraints cannot be met there.
    fn try_step(
        &self,
        world: &mut World,
        forces: &mut ForceField,
        shells: &Relaxation,
        now: (u64, f64),
        length: f64,
    ) -> Result<Option<Tally>, Breakdown> {
        let (accepted, search) = (std::mem::take(&mut world.domain.carried[ACCEPTED]), &world.domain.carried[SEARCH]);
        world.machine.pool.for_each(&mut world.domain.positions[..search.len()], |atom, position| {
            *position = accepted[atom] + search[atom] * length
        });
        forces.constraints.correct_positions(world, &accepted, self.constraint_tolerance);
        shells.follow_cores(&mut world.domain, &accepted);
        world.domain.carried[ACCEPTED] = accepted;
        if world.machine.comm.any(world.fault.take().is_some()) {
            return Ok(None);
        }
        shells.evaluate(world, forces, now, true)
    }

    fn accept(&mut self, world: &mut World, forces: &mut ForceField) {
        let (catalog, domain) = (&world.catalog, &mut world.domain);
        domain.carried[ACCEPTED].copy_from_slice(&domain.positions[..domain.ids.len()]);
        let (kinds, on_atoms) = (&domain.kinds, &domain.forces);
        world.machine.pool.for_each(&mut domain.carried[DOWNHILL], |atom, way| {
            *way = acceleration(catalog.kind(kinds[atom]), on_atoms[atom])
        });
        self.project(world, forces, DOWNHILL);
        let (catalog, kinds, downhill) = (&world.catalog, &world.domain.kinds, &world.domain.carried[DOWNHILL]);
        self.largest_force =
            world.max(|atom| [(downhill[atom] * catalog.kind(kinds[atom]).mass).norm_squared()])[0].sqrt();
    }

    fn project(&self, world: &mut World, forces: &mut ForceField, column: usize) {
        let mut vectors = std::mem::take(&mut world.domain.carried[column]);
        let size = world.max(|atom| [vectors[atom].norm_squared()])[0].sqrt().max(1e-30);
        let stride = Stride { kick: 0.0, drift: 1.0, tolerance: 1e-6 * size };
        stride.project(world, &mut forces.constraints, &mut vectors, |_, _| {});
        world.domain.carried[column] = vectors;
    }

    pub fn save(&self, record: &mut Record) {
        record.put("minimiser", [self.reach, self.largest_force, f64::from(self.stalled)]);
    }

    pub fn load(&mut self, record: &Record) -> Result<(), Error> {
        let [reach, largest_force, stalled]: [f64; 3] = record.get("minimiser")?;
        (self.reach, self.largest_force, self.stalled) = (reach, largest_force, stalled != 0.0);
        Ok(())
    }
}

/// Σ m a · b over two carried columns.
fn dot(world: &World, a: usize, b: usize) -> f64 {
    let (catalog, kinds, a, b) =
        (&world.catalog, &world.domain.kinds, &world.domain.carried[a], &world.domain.carried[b]);
    world.sum(|atom| [catalog.kind(kinds[atom]).mass * a[atom].dot(b[atom])])[0]
}

/// Sets the search direction to `kept` times itself, plus `weight` times another column.
fn combine(world: &mut World, kept: f64, column: usize, weight: f64) {
    let mut search = std::mem::take(&mut world.domain.carried[SEARCH]);
    let other = &world.domain.carried[column];
    world.machine.pool.for_each(&mut search, |atom, vector| *vector = *vector * kept + other[atom] * weight);
    world.domain.carried[SEARCH] = search;
}
