//! Friction and noise in the middle of the drift: the BAOAB splitting of Leimkuhler and Matthews, "Rational construction
//! of stochastic numerical methods for molecular sampling".

use std::ops::Range;

use tsubu_forces::constraint::Goal;
use tsubu_model::Vec3;

use super::baths::Baths;
use super::random::Dice;
use super::shells::AdiabaticShells;
use super::verlet::Stride;
use crate::constraints::{Constraints, Correction};
use crate::world::World;

/// Takes a stride, and returns the heat that this rank's atoms have taken from the baths.
pub(crate) fn stride(
    world: &mut World,
    constraints: &mut Constraints,
    stride: Stride,
    baths: &Baths,
    shells: &AdiabaticShells,
    dice: Dice,
    spare: &mut Vec<Vec3>,
) -> f64 {
    stride.kick(world, constraints);
    let (catalog, domain, simd) = (&world.catalog, &world.domain, world.machine.simd);
    let (ids, kinds, kicked) = (&domain.ids, &domain.kinds, &domain.velocities);
    // What is left of a velocity after the step, and the noise that makes up for the rest at unit mass.
    let damping: Vec<[f64; 2]> = (baths.all.iter())
        .map(|bath| (-stride.drift / bath.time_constant).exp())
        .zip(&baths.all)
        .map(|(kept, bath)| [kept, ((1.0 - kept * kept) * bath.thermal_energy).sqrt()])
        .collect();

    let mut stirred = std::mem::take(spare);
    stirred.resize(ids.len(), Vec3::ZERO);
    let stir = |atoms: Range<usize>, velocities: &mut [Vec3]| {
        dice.normals(simd, &ids[atoms.clone()], velocities);
        for (atom, velocity) in atoms.zip(velocities) {
            let ([kept, noise], mobility) =
                (baths.of(atom).map_or([1.0, 0.0], |bath| damping[bath]), catalog.kind(kinds[atom]).mobility);
            *velocity = kicked[atom] * kept + Vec3::from_fn(|axis| velocity[axis] * mobility[axis].sqrt()) * noise;
        }
    };
    if shells.is_empty() {
        stride.project(world, constraints, &mut stirred, stir);
    } else {
        let pool = &world.machine.pool;
        pool.each(pool.shares(&mut stirred), |_, (start, part)| stir(start..start + part.len(), part));
        shells.set_vibrations(domain, &mut stirred, Some(kicked));
        stride.project(world, constraints, &mut stirred, |_, _| {});
    }
    let gain = |atom: usize| {
        0.5 * catalog.kind(kinds[atom]).mass * (stirred[atom].norm_squared() - kicked[atom].norm_squared())
    };
    let rounding = world.summation.total;
    let [heat] = world.fold(|atom| [rounding.apply(gain(atom))], |a, b| a + b);

    // The forces are spent, so their room takes the new positions.
    let mut positions = std::mem::take(&mut world.domain.forces);
    let (goal, reference, kicked) =
        (Goal::Lengths { tolerance: stride.tolerance }, &world.domain.positions, &world.domain.velocities);
    let correction = Correction {
        goal,
        reference,
        values: &mut positions,
        followers: &mut stirred,
        rate: 1.0 / stride.drift,
        virial_factor: None,
    };
    constraints.move_and_correct(world, correction, |atoms, positions, stirred| {
        for ((atom, position), &stirred) in atoms.zip(positions).zip(&*stirred) {
            *position = reference[atom] + (kicked[atom] + stirred) * (0.5 * stride.drift);
        }
    });
    world.domain.forces = std::mem::replace(&mut world.domain.positions, positions);
    *spare = std::mem::replace(&mut world.domain.velocities, stirred);
    heat
}
