//! Brings the system, or a group, to rest as a whole.

use tsubu_model::{Group, Mat3, System, Vec3};

use crate::catalog::Catalog;
use crate::world::World;

/// Removes translation, and rotation if asked to, and returns the kinetic energy that went with them.
pub(crate) fn remove_motion(world: &mut World, group: Option<&Group>, rotation: bool) -> f64 {
    let (catalog, system, domain) = (&world.catalog, &world.system, &world.domain);
    let (ids, kinds, positions, velocities) = (&domain.ids, &domain.kinds, &domain.positions, &domain.velocities);
    let mass = |atom: usize| moving_mass(catalog, system, group, ids[atom], kinds[atom]);
    let [total, x, y, z] = world.sum(|atom| {
        let (mass, Vec3([x, y, z])) = (mass(atom), velocities[atom]);
        [mass, mass * x, mass * y, mass * z]
    });
    if total == 0.0 {
        return 0.0;
    }
    let drift = Vec3::new(x, y, z) / total;

    let (mut centre, mut spin, mut energy) = (Vec3::ZERO, Vec3::ZERO, 0.5 * total * drift.norm_squared());
    if rotation {
        centre = Vec3(world.sum(|atom| (positions[atom] * mass(atom)).0)) / total;
        let momentum = Vec3(world.sum(|atom| ((positions[atom] - centre).cross(velocities[atom]) * mass(atom)).0));
        let moments: Mat3 = bytemuck::cast(world.sum::<9>(|atom| {
            let arm = positions[atom] - centre;
            bytemuck::cast(arm.outer(arm) * mass(atom))
        }));
        // A trace of extra inertia gives a linear molecule no spin about its axis, rather than an undefined one.
        let inertia = Mat3::IDENTITY * (moments.trace() * (1.0 + 1e-12) + 1e-30) - moments;
        spin = momentum * inertia.inverse();
        energy += 0.5 * spin.dot(momentum);
    }

    let (ids, kinds, positions) = (&world.domain.ids, &world.domain.kinds, &world.domain.positions);
    world.machine.pool.for_each(&mut world.domain.velocities, |atom, velocity| {
        if moving_mass(catalog, system, group, ids[atom], kinds[atom]) > 0.0 {
            *velocity -= if rotation { drift + spin.cross(positions[atom] - centre) } else { drift };
        }
    });
    energy
}

/// Zero outside the group. Frozen atoms do not count either, and are not set in motion.
#[inline]
fn moving_mass(catalog: &Catalog, system: &System, group: Option<&Group>, id: u64, kind: u32) -> f64 {
    let (kind, inside) = (catalog.kind(kind), group.is_none_or(|group| group.contains(system.input_index(id))));
    if inside && kind.mobility.0.iter().all(|&m| m > 0.0) { kind.mass } else { 0.0 }
}
