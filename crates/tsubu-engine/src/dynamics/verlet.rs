//! The pieces that leap-frog and velocity Verlet are made of.
//!
//! Leap-frog keeps velocities half a step behind the positions, and gives a whole kick before each drift. Velocity Verlet
//! gives half of it before, and half after the new forces.

use std::ops::Range;

use tsubu_forces::constraint::Goal;
use tsubu_model::{Mat3, Vec3};

use crate::catalog::Kind;
use crate::constraints::{Constraints, Correction};
use crate::world::World;

/// A kick and a drift, by the times that each lasts.
#[derive(Clone, Copy)]
pub(crate) struct Stride {
    pub kick: f64,
    pub drift: f64,
    pub tolerance: f64,
}

#[inline]
pub(crate) fn acceleration(kind: &Kind, force: Vec3) -> Vec3 {
    Vec3::from_fn(|axis| force[axis] * kind.mobility[axis])
}

impl Stride {
    /// Moves the atoms. `spare` is room for positions, needed only with constraints.
    pub fn take(self, world: &mut World, constraints: &mut Constraints, spare: &mut Vec<Vec3>) {
        if constraints.is_empty() {
            return self.take_unconstrained(world);
        }
        let mut velocities = std::mem::take(&mut world.domain.velocities);
        self.take_on_copies(world, constraints, spare, &mut velocities, false);
        world.domain.velocities = velocities;
        std::mem::swap(&mut world.domain.positions, spare);
    }

    fn take_unconstrained(self, world: &mut World) {
        let (pool, catalog, domain) = (&world.machine.pool, &world.catalog, &mut world.domain);
        let (kinds, forces) = (&domain.kinds, &domain.forces);
        let parts = pool.shares(&mut domain.positions[..kinds.len()]).zip(pool.shares(&mut domain.velocities));
        pool.each(parts, |_, ((start, positions), (_, velocities))| {
            let (known, Self { kick, drift, .. }) = (kinds[start..].iter().zip(&forces[start..]), self);
            for ((position, velocity), (&kind, &force)) in positions.iter_mut().zip(velocities).zip(known) {
                *velocity += acceleration(catalog.kind(kind), force) * kick;
                *position += *velocity * drift;
            }
        });
    }

    /// Leaves the world as it is: the new positions go to `positions`, and `velocities` are changed in place. Returns this
    /// rank's share of the constraints' virial, if asked to.
    pub fn take_on_copies(
        self,
        world: &World,
        constraints: &mut Constraints,
        positions: &mut Vec<Vec3>,
        velocities: &mut [Vec3],
        with_virial: bool,
    ) -> Mat3 {
        let (catalog, kinds, forces, before) =
            (&world.catalog, &world.domain.kinds, &world.domain.forces, &world.domain.positions);
        positions.resize(before.len(), Vec3::ZERO);
        let correction = Correction {
            goal: Goal::Lengths { tolerance: self.tolerance },
            reference: before,
            values: positions,
            followers: velocities,
            rate: 1.0 / self.drift,
            virial_factor: with_virial.then(|| 1.0 / (self.kick * self.drift)),
        };
        constraints.move_and_correct(world, correction, |atoms: Range<usize>, positions, velocities| {
            let known = before[atoms.clone()].iter().zip(&kinds[atoms.clone()]).zip(&forces[atoms]);
            for ((position, velocity), ((&before, &kind), &force)) in positions.iter_mut().zip(velocities).zip(known) {
                *velocity += acceleration(catalog.kind(kind), force) * self.kick;
                *position = before + *velocity * self.drift;
            }
        })
    }

    /// Gives the kick alone, and removes from the velocities whatever would change a constraint.
    pub fn kick(self, world: &mut World, constraints: &mut Constraints) {
        let mut velocities = std::mem::take(&mut world.domain.velocities);
        let (catalog, kinds, forces) = (&world.catalog, &world.domain.kinds, &world.domain.forces);
        self.project(world, constraints, &mut velocities, |atoms, velocities| {
            for (velocity, (&kind, &force)) in
                velocities.iter_mut().zip(kinds[atoms.clone()].iter().zip(&forces[atoms]))
            {
                *velocity += acceleration(catalog.kind(kind), force) * self.kick;
            }
        });
        world.domain.velocities = velocities;
    }

    /// Lets `change` work on each piece of `velocities`, and then makes them satisfy the constraints.
    pub fn project(
        self,
        world: &World,
        constraints: &mut Constraints,
        velocities: &mut [Vec3],
        change: impl Fn(Range<usize>, &mut [Vec3]) + Sync,
    ) {
        let (goal, reference) = (Goal::Rates { tolerance: self.tolerance / self.drift.abs() }, &world.domain.positions);
        let correction =
            Correction { goal, reference, values: velocities, followers: &mut [], rate: 0.0, virial_factor: None };
        constraints.move_and_correct(world, correction, |atoms, velocities, _| change(atoms, velocities));
    }

    /// After a strain of the cell, puts both ends of the last drift back on the constraints. Each end moves along the
    /// directions at the other, as in a step, so that no body's angular momentum changes and no stretch is left over to
    /// show in the next pressure.
    pub fn mend(self, world: &mut World, constraints: &mut Constraints, spare: &mut Vec<Vec3>) {
        if constraints.is_empty() {
            return;
        }
        let mut velocities = std::mem::take(&mut world.domain.velocities);
        let backward = Self { kick: 0.0, drift: -self.drift, ..self };
        backward.take_on_copies(world, constraints, spare, &mut velocities, false);
        let mut positions = std::mem::take(&mut world.domain.positions);
        let correction = Correction {
            goal: Goal::Lengths { tolerance: self.tolerance },
            reference: spare,
            values: &mut positions,
            followers: &mut velocities,
            rate: 1.0 / self.drift,
            virial_factor: None,
        };
        constraints.correct(world, correction);
        (world.domain.positions, world.domain.velocities) = (positions, velocities);
    }
}
