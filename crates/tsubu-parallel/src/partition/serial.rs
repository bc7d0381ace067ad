//! The methods that need all items on one rank.

use tsubu_model::Cell;

use super::{Item, Method, clustering, lines, neighbours};
use crate::Comm;

/// Gathers all items on rank 0, has `divide` name their owners in order of id, and returns those of this rank's.
pub fn on_root(comm: &Comm, items: &[Item], divide: impl FnOnce(&mut [Item]) -> Vec<u32>) -> Vec<u32> {
    let arrived = comm.deliver([(0, items.to_vec())]);
    let mut all: Vec<Item> = arrived.iter().flat_map(|(_, items)| items).copied().collect();
    all.sort_by_key(|item| item.id);
    let owners = if all.is_empty() { Vec::new() } else { divide(&mut all) };
    let owner = |item: &Item| owners[all.partition_point(|other| other.id < item.id)];
    let answers = arrived.iter().map(|(rank, items)| (*rank, items.iter().map(owner).collect()));
    comm.deliver(answers).pop().map(|(_, owners)| owners).unwrap_or_default()
}

pub fn divide(method: Method, parts: usize, cell: &Cell, items: &mut [Item], cutoff: f64) -> Vec<u32> {
    let by_work = matches!(method, Method::Filee | Method::Celle);
    if by_work && items.iter().all(|item| item.work == 0.0) {
        neighbours::count_work(cell, items, cutoff);
    }
    let line = match method {
        Method::Cld | Method::Cldno => return clustering::by_distance(parts, cell, items, method == Method::Cldno),
        Method::Clf | Method::Clfno => {
            return clustering::by_forces(parts, cell, items, cutoff, method == Method::Clfno);
        }
        Method::Cell | Method::Celle => lines::through_cells(cell, items, cutoff),
        Method::Mind => lines::by_nearest(cell, items, 1),
        // The report leaves the number of slabs open. Its timings of the two methods suggest eight for 64 parts.
        Method::Mindp => lines::by_nearest(cell, items, (parts as f64).sqrt().round() as u32),
        _ => (0..items.len()).collect(),
    };
    let by_work = by_work && items.iter().any(|item| item.work > 0.0);
    lines::cut(&line, parts, |index| if by_work { items[index].work } else { items[index].atoms })
}
