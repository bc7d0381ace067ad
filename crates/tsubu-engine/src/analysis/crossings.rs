//! Follows atoms from cell to cell of a grid, whoever owns them.

use tsubu_model::settings::CellGrid;
use tsubu_parallel::partition::cell_of;

use crate::Simulation;
use crate::domain::Memory;

impl Simulation {
    /// Calls `visit` for each of this rank's atoms with the cell that it was in at the last call, and the one that it is in.
    pub fn follow_cells(&mut self, grid: &CellGrid, mut visit: impl FnMut(usize, usize)) {
        let domain = &mut self.world.domain;
        let now = &domain.positions[..domain.ids.len()];
        let last_seen = domain.memories[Memory::LastSeen as usize].get_or_insert_with(|| now.to_vec());
        for (then, &now) in last_seen.iter_mut().zip(now) {
            visit(cell_of(grid, std::mem::replace(then, now)), cell_of(grid, now));
        }
    }
}
