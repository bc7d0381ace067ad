//! What happens between two stages, and before the first: starting positions and velocities.

use tsubu_model::settings::Integrator;
use tsubu_model::{Tally, Vec3};

use super::random::Purpose;
use super::verlet::Stride;
use super::{Moment, Mover, gear, momentum};
use crate::error::Breakdown;
use crate::forces::ForceField;
use crate::world::World;

/// What the velocities that a stage finds are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Velocities {
    /// Zero, for want of any.
    Missing,
    OnStep,
    /// Half a step behind the positions.
    Lagging,
}

impl Mover {
    /// Makes the start satisfy the constraints, and draws velocities if they are called for. Needs no forces.
    pub fn prepare(
        &mut self,
        world: &mut World,
        forces: &mut ForceField,
        step: u64,
        mut found: Velocities,
    ) -> Velocities {
        let settings = &self.settings;
        // Bodies all take their template's shape, which the input may give to only a few digits.
        let is_due = settings.constrain_start || self.minimiser.is_some() || forces.constraints.has_bodies();
        let constrains = is_due && !forces.constraints.is_empty();
        if constrains {
            forces.constraints.impose(world, settings.constraint_tolerance, &mut self.spare);
        }
        if self.minimiser.is_some() {
            return found;
        }

        let temperature =
            settings.initial_temperature.filter(|_| settings.redraw_velocities || found == Velocities::Missing);
        if found == Velocities::Missing && settings.velocities_lag {
            found = Velocities::Lagging;
        }
        if let Some(temperature) = temperature {
            self.draw_velocities(world, forces, step, temperature);
            return Velocities::OnStep;
        }
        scale_by_mobility(world, |mobility| f64::from(mobility > 0.0));
        if constrains && found == Velocities::Lagging {
            self.step_back(world, forces, 0.0);
        } else if constrains {
            self.stride(0.0).kick(world, &mut forces.constraints);
        }
        found
    }

    /// Maxwell's distribution, with no net momentum, within the constraints, and at just this temperature.
    fn draw_velocities(&self, world: &mut World, forces: &mut ForceField, step: u64, temperature: f64) {
        let dice = self.dice(step, Purpose::Velocities);
        dice.normals(world.machine.simd, &world.domain.ids, &mut world.domain.velocities);
        scale_by_mobility(world, f64::sqrt);
        self.shells.still(world);
        momentum::remove_motion(world, None, false);
        self.remove_motion(world);
        self.stride(0.0).kick(world, &mut forces.constraints);
        self.shells.follow_cores(world);

        let [kinetic] = {
            let of = world.kinetic_energies();
            world.sum(|atom| [of(atom)])
        };
        let wanted = 0.5 * self.freedom.total * world.units.boltzmann() * temperature;
        let factor = if kinetic > 1e-20 { (wanted / kinetic).sqrt() } else { 0.0 };
        world.machine.pool.for_each(&mut world.domain.velocities, |_, velocity| *velocity *= factor);
    }

    /// Sets the integrator going, once there are forces. Relaxing the shells changes those, and the tally.
    pub fn begin(
        &mut self,
        world: &mut World,
        forces: &mut ForceField,
        now: Moment,
        found: Velocities,
        tally: &mut Option<Tally>,
    ) -> Result<(), Breakdown> {
        world.domain.carried.clear();
        if !self.relaxation.is_empty() {
            *tally = self.relaxation.evaluate(world, forces, (now.step, now.time), true)?;
        }
        if let Some(minimiser) = &mut self.minimiser {
            minimiser.start(world, forces);
            return Ok(());
        }
        match (found == Velocities::Lagging, self.velocities_lag()) {
            (true, false) => self.stride(0.5).kick(world, &mut forces.constraints),
            (false, true) => self.step_back(world, forces, 0.5),
            _ => {}
        }
        if self.settings.integrator == Integrator::Gear5 {
            gear::start(world, self.settings.timestep);
        }
        self.relaxation.start(&mut world.domain);
        Ok(())
    }

    /// Leaves the velocities as the next stage expects to find them, and says how that is.
    pub fn end(
        &mut self,
        world: &mut World,
        forces: &mut ForceField,
        next_timestep: f64,
        found: Velocities,
    ) -> Velocities {
        world.domain.carried.clear();
        match (self.minimiser.is_some(), self.velocities_lag()) {
            (true, _) => found,
            (false, true) if next_timestep == self.settings.timestep => Velocities::Lagging,
            (false, lag) => {
                if lag {
                    self.stride(0.5).kick(world, &mut forces.constraints);
                }
                Velocities::OnStep
            }
        }
    }

    /// Replaces the velocities by those of a constrained step that ends here, after undoing a kick of so many steps.
    fn step_back(&mut self, world: &mut World, forces: &mut ForceField, kick: f64) {
        let (forward, mut velocities) = (self.stride(kick), std::mem::take(&mut world.domain.velocities));
        let backward = Stride { kick: -forward.kick, drift: -forward.drift, ..forward };
        backward.take_on_copies(world, &mut forces.constraints, &mut self.spare, &mut velocities, false);
        (world.domain.velocities, self.spare) = (velocities, Vec::new());
    }
}

/// Multiplies each component of each velocity by a function of the inverse mass, which is zero along a frozen axis.
fn scale_by_mobility(world: &mut World, factor: impl Fn(f64) -> f64 + Sync) {
    let (catalog, kinds) = (&world.catalog, &world.domain.kinds);
    world.machine.pool.for_each(&mut world.domain.velocities, |atom, velocity| {
        let mobility = catalog.kind(kinds[atom]).mobility;
        *velocity = Vec3::from_fn(|axis| velocity[axis] * factor(mobility[axis]));
    });
}
