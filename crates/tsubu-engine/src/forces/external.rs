//! Walls and fields.

use tsubu_model::external::{External, Probe};
use tsubu_model::{Tally, Vec3};

use crate::domain::molecule_sums;
use crate::world::World;

pub(crate) fn add_forces(world: &mut World, time: f64, tally: Option<&mut Tally>) {
    let mut sum = Tally::default();
    for index in 0..world.system.externals.len() {
        sum += match world.system.externals[index] {
            External::SphericalWall { on_molecules: true, .. } => on_molecules(world, index, time),
            _ => on_atoms(world, index, time),
        };
    }
    if let Some(tally) = tally {
        *tally += sum;
    }
}

fn on_atoms(world: &mut World, index: usize, time: f64) -> Tally {
    let (pool, system, catalog, summation) = (&world.machine.pool, &world.system, &world.catalog, world.summation);
    let (external, domain) = (&system.externals[index], &mut world.domain);
    let (ids, kinds, positions, velocities, cell) =
        (&domain.ids, &domain.kinds, &domain.positions, &domain.velocities, &domain.cell);
    let job = |_, (start, forces): (usize, &mut [Vec3])| {
        let mut own = Tally::default();
        for (atom, sum) in (start..).zip(forces) {
            let (kind, index) = (catalog.kind(kinds[atom]), system.input_index(ids[atom]));
            let probe = Probe {
                index,
                position: positions[atom],
                velocity: velocities[atom],
                mass: kind.mass,
                charge: kind.charge,
            };
            let (energy, force) = external.energy_and_force(&probe, cell, time);
            *sum += summation.per_atom.vector(force);
            own[external.counts_as()] += summation.total.apply(energy);
        }
        own
    };
    pool.reduce(pool.shares(&mut domain.forces[..ids.len()]), job, |a, b| a + b).unwrap_or_default()
}

/// The force on a molecule's centre of mass is shared among its atoms by mass, and so is the energy.
fn on_molecules(world: &mut World, index: usize, time: f64) -> Tally {
    let mass_of = |world: &World, atom: usize| world.catalog.kind(world.domain.kinds[atom]).mass;
    let sums = molecule_sums(world, |atom| {
        let (mass, Vec3([x, y, z])) = (mass_of(world, atom), world.domain.positions[atom]);
        [mass, mass * x, mass * y, mass * z]
    });
    let (external, mut tally) = (&world.system.externals[index], Tally::default());
    for (run, [mass, x, y, z]) in sums.into_iter().filter(|(_, sums)| sums[0] > 0.0) {
        let probe = Probe { position: Vec3::new(x, y, z) / mass, mass, ..Probe::default() };
        let (energy, force) = external.energy_and_force(&probe, &world.domain.cell, time);
        for atom in run.atoms {
            let share = mass_of(world, atom) / mass;
            world.domain.forces[atom] += world.summation.per_atom.vector(force * share);
            tally[external.counts_as()] += world.summation.total.apply(energy * share);
        }
    }
    tally
}
