//! How far atoms have got. Positions are never wrapped, so a displacement is a difference.
//!
//! It is taken in fractional coordinates, so that being carried along by a barostat does not count.

use tsubu_model::{Group, Vec3};

use crate::Simulation;
use crate::domain::Memory;

impl Simulation {
    /// Measures displacements from the present positions on.
    pub fn mark_origins(&mut self) {
        let domain = &mut self.world.domain;
        let origins = domain.positions[..domain.owned()].iter().map(|&position| position * domain.cell.inverse());
        domain.memories[Memory::Origin as usize] = Some(origins.collect());
    }

    /// Along each axis, over a group or all atoms. It is zero if no origins have been marked.
    pub fn mean_square_displacement(&self, group: Option<&Group>) -> Vec3 {
        let (system, domain) = (self.system(), &self.world.domain);
        let Some(origins) = &domain.memories[Memory::Origin as usize] else { return Vec3::ZERO };
        let (ids, positions, cell) = (&domain.ids, &domain.positions, &domain.cell);
        let sums = self.world.sum(|atom| {
            let counts = group.is_none_or(|group| group.contains(system.input_index(ids[atom])));
            let moved = (positions[atom] * cell.inverse() - origins[atom]) * cell.vectors();
            if counts { moved.map(|x| x * x).0 } else { [0.0; 3] }
        });
        Vec3(sums) / self.frame_header(group).atoms.max(1) as f64
    }
}
