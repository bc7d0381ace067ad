//! Temperature, pressure and the conserved energy.

use tsubu_model::{Mat3, Tally, Vec3};

use super::verlet::acceleration;
use super::{Moment, Mover};
use crate::forces::ForceField;
use crate::observation::Observation;
use crate::world::World;

impl Mover {
    /// The thermodynamic state. It changes nothing: the constraints' virial, and leap-frog's velocities half a step ahead,
    /// come from a trial step on copies.
    pub fn observe(&mut self, world: &World, forces: &mut ForceField, moment: Moment, mut tally: Tally) -> Observation {
        self.update_baths(world, moment);
        let (flux, in_shells) =
            if self.minimiser.is_some() { (Mat3::ZERO, 0.0) } else { self.motion(world, forces, &mut tally) };
        let (kinetic, volume) = (0.5 * flux.trace(), world.domain.cell.volume());
        let friction_heat = if self.has_friction() { world.machine.comm.sum_of(self.friction_heat) } else { 0.0 };
        let capacity = 0.5 * self.freedom.total * world.units.boltzmann();
        let mut now = Observation {
            moment,
            kinetic,
            temperature: if capacity > 0.0 { (kinetic - in_shells) / capacity } else { 0.0 },
            pressure: volume.map_or(Mat3::ZERO, |volume| (flux + tally.virial) * (world.units.pressure() / volume)),
            cell: world.domain.cell,
            conserved: tally.potential() + kinetic - self.heat - friction_heat,
            largest_force: self.minimiser.as_ref().map(|minimiser| minimiser.largest_force),
            tally,
        };
        if let Some(piston) = &self.piston {
            now.conserved += piston.energy(world, &now, self.thermal_energy(world));
        }
        now
    }

    /// Σ m v ⊗ v, and the kinetic energy inside core-shell units. Adds the constraints' virial to the tally.
    fn motion(&mut self, world: &World, forces: &mut ForceField, tally: &mut Tally) -> (Mat3, f64) {
        let (catalog, kinds, behind, on_atoms) =
            (&world.catalog, &world.domain.kinds, &world.domain.velocities, &world.domain.forces);
        let (stride, lag, mut trial) = (self.next_stride(), self.velocities_lag(), Vec::new());
        if !forces.constraints.is_empty() {
            trial.clone_from(behind);
            let virial = stride.take_on_copies(world, &mut forces.constraints, &mut self.spare, &mut trial, true);
            tally.virial += world.machine.comm.sum_of(virial);
        }
        let ahead = |atom: usize| match trial.get(atom) {
            _ if !lag => behind[atom],
            Some(&constrained) => constrained,
            None => behind[atom] + acceleration(catalog.kind(kinds[atom]), on_atoms[atom]) * stride.kick,
        };
        let [xx, yy, zz, xy, xz, yz] = world.sum(|atom| {
            let (v, w) = (behind[atom], ahead(atom));
            let flux = (v.outer(v) + w.outer(w)) * (0.5 * catalog.kind(kinds[atom]).mass);
            [flux[0][0], flux[1][1], flux[2][2], flux[0][1], flux[0][2], flux[1][2]]
        });
        let in_shells =
            self.shells.kinetic_energy(world, |atom| behind[atom]) + self.shells.kinetic_energy(world, ahead);
        (Mat3([Vec3::new(xx, xy, xz), Vec3::new(xy, yy, yz), Vec3::new(xz, yz, zz)]), 0.5 * in_shells)
    }
}
