//! Owners by position in a grid of equal cells.

use tsubu_model::settings::CellGrid;
use tsubu_model::{Cell, Vec3};

use super::Item;
use super::shape::{Axes, Block};
use crate::Comm;

/// The id, ix + nx (iy + ny iz), of the cell that holds `position` or is nearest to it.
pub fn cell_of(grid: &CellGrid, position: Vec3) -> usize {
    let [x, y, z] = indices(grid, position).map(|index| index as usize);
    x + grid.divisions[0] as usize * (y + grid.divisions[1] as usize * z)
}

pub(super) fn indices(&CellGrid { bounds, divisions }: &CellGrid, position: Vec3) -> [u32; 3] {
    [0, 1, 2].map(|k| {
        let index = (position[k] - bounds.low[k]) / bounds.size()[k] * f64::from(divisions[k]);
        (index as u32).min(divisions[k].saturating_sub(1))
    })
}

/// One cell for each part, in [`Axes`] coordinates.
pub(super) fn equal_cells(comm: &Comm, parts: usize, cell: &Cell, items: &[Item], cutoff: f64) -> CellGrid {
    let axes = Axes::of(cell);
    let bounds = axes.span(comm, items);
    let block = Block { size: Vec3::from_fn(|k| bounds.size()[k] * axes.widths[k]), wraps: axes.periodic };
    CellGrid { bounds, divisions: block.best_grid(parts, cutoff) }
}
