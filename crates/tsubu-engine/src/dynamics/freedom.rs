//! Degrees of freedom.

use tsubu_model::Group;
use tsubu_model::settings::Dynamics;

use super::shells::AdiabaticShells;
use crate::constraints::Constraints;
use crate::world::World;

pub(crate) struct Freedom {
    pub of_kind: Vec<f64>,
    /// The share that is left once the motion of the whole has been removed, which every atom pays alike.
    share: f64,
    pub total: f64,
}

impl Freedom {
    pub fn new(world: &World, constraints: &Constraints, shells: &AdiabaticShells, dynamics: &Dynamics) -> Self {
        let free_axes = |kind: u32| world.catalog.kind(kind).mobility.0.iter().filter(|&&m| m > 0.0).count() as f64;
        let left = |(kind, taken)| if shells.to_core(kind).is_some() { 0.0 } else { free_axes(kind) } - taken;
        let of_kind = (0..).zip(constraints.freedom_taken()).map(left).collect();
        let mut freedom = Self { of_kind, share: 1.0, total: 0.0 };
        let all = freedom.of(world, None);
        let removed = dynamics
            .motion_removal
            .as_ref()
            .map_or(0, |removal| removal.groups.len().max(1) * if removal.rotation { 6 } else { 3 });
        freedom.total = (all - removed as f64).max(0.0);
        freedom.share = if all > 0.0 { freedom.total / all } else { 0.0 };
        freedom
    }

    /// Of a group, or of all atoms.
    pub fn of(&self, world: &World, group: Option<&Group>) -> f64 {
        let of_input: f64 = match group {
            Some(group) => {
                group.indices().map(|index| self.of_kind[world.catalog.kind_of(index as u64) as usize]).sum()
            }
            None => world
                .system
                .topology
                .census()
                .zip(&self.of_kind)
                .map(|((_, count), freedom)| count as f64 * freedom)
                .sum(),
        };
        of_input * world.system.copy_count() as f64 * self.share
    }
}
