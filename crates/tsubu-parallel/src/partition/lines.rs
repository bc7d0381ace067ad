//! The methods that put all items in a line and cut it into equal stretches.

use tsubu_model::Cell;
use tsubu_model::settings::CellGrid;

use super::Item;
use super::search_tree::SearchTree;
use super::shape::Axes;
use super::space::indices;
use crate::Comm;

/// The stretch that holds the middle of each weight in turn, when `before` of the `total` precedes the first.
fn stretches(weights: impl Iterator<Item = f64>, before: f64, total: f64, parts: usize) -> impl Iterator<Item = u32> {
    weights.scan(before, move |sum, weight| {
        *sum += weight;
        Some((((*sum - 0.5 * weight) * parts as f64 / total) as usize).min(parts - 1) as u32)
    })
}

/// The owners, by index, of the items in `line`.
pub fn cut(line: &[usize], parts: usize, weight: impl Fn(usize) -> f64) -> Vec<u32> {
    let weights = line.iter().map(|&index| weight(index));
    let mut owners = vec![0; line.len()];
    for (&index, owner) in line.iter().zip(stretches(weights.clone(), 0.0, weights.sum(), parts)) {
        owners[index] = owner;
    }
    owners
}

/// Equal numbers of atoms, in the order of the ids if each rank has a run of them.
pub fn equal_runs_of_ids(comm: &Comm, parts: usize, items: &[Item]) -> Vec<u32> {
    let atoms = items.iter().map(|item| item.atoms);
    let own = Item { id: items.first().map_or(0, |item| item.id), atoms: atoms.clone().sum(), ..Item::default() };
    let runs = comm.all_gather(&[own]).concat();
    let before = runs.iter().filter(|run| run.id < own.id).map(|run| run.atoms).sum();
    stretches(atoms, before, runs.iter().map(|run| run.atoms).sum(), parts).collect()
}

/// The items along a path through cells a cutoff wide, which runs along x and turns at the end of each row and layer.
pub fn through_cells(cell: &Cell, items: &[Item], cutoff: f64) -> Vec<usize> {
    let axes = Axes::of(cell);
    let bounds = axes.span(&Comm::alone(), items);
    let divisions = [0, 1, 2].map(|k| ((bounds.size()[k] * axes.widths[k] / cutoff) as u32).max(1));
    let mut line: Vec<usize> = (0..items.len()).collect();
    line.sort_by_cached_key(|&index| {
        let [x, y, z] = indices(&CellGrid { bounds, divisions }, axes.coordinates(items[index].position));
        let to_and_fro = |at: u32, count: u32, lap: u64| if lap.is_multiple_of(2) { at } else { count - 1 - at };
        let row = u64::from(z) * u64::from(divisions[1]) + u64::from(to_and_fro(y, divisions[1], z.into()));
        (row, to_and_fro(x, divisions[0], row))
    });
    line
}

/// The items in a chain that always goes on to the nearest one left, and uses up each of some equal slabs along z
/// before it enters the next.
pub fn by_nearest(cell: &Cell, items: &[Item], slabs: u32) -> Vec<usize> {
    let axes = Axes::of(cell);
    let bounds = axes.span(&Comm::alone(), items);
    let grid = CellGrid { bounds, divisions: [1, 1, slabs] };
    let mut members = vec![Vec::new(); slabs as usize];
    for (index, item) in items.iter().enumerate() {
        members[indices(&grid, axes.coordinates(item.position))[2] as usize].push(index);
    }
    let mut line: Vec<usize> = Vec::with_capacity(items.len());
    for slab in members {
        let mut tree = SearchTree::new(cell, slab.iter().map(|&index| (index, items[index].position)));
        for _ in &slab {
            let mut nearest = None;
            tree.search(items[*line.last().unwrap_or(&slab[0])].position, |index, place, distance| {
                nearest = Some((index, place));
                distance
            });
            let Some((index, place)) = nearest else { break };
            tree.remove(place);
            line.push(index);
        }
    }
    line
}
