//! Decompositions: ways to give every atom an owner.
//!
//! All but `auto` are from Nishimura, Nakamura, Ikeguchi and Shimizu, "Decomposition Methods for Parallel Molecular
//! Dynamics Simulation".

mod balance;
mod bisection;
mod clustering;
mod images;
mod lines;
mod method;
mod neighbours;
mod score;
mod search_tree;
mod serial;
mod shape;
mod space;
#[cfg(test)]
mod tests;

use bytemuck::{Pod, Zeroable};
use tsubu_model::settings::CellGrid;
use tsubu_model::{Cell, Vec3};

use crate::Comm;
use balance::Balancer;
use bisection::{Bisection, Directions};
pub use method::{Method, check};
pub use score::{PartScore, Score, score};
pub use space::cell_of;

/// A few atoms that must share an owner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Item {
    /// The global id of the first atom.
    pub id: u64,
    /// Wrapped by [`Cell::wrapped`].
    pub position: Vec3,
    pub atoms: f64,
    /// Counted pair work, in any unit; zero for all items while nothing has been counted.
    pub work: f64,
}

/// A decomposition in the course of a run.
#[derive(Clone, Debug)]
pub struct Partitioner {
    method: Method,
    cutoff: f64,
    cell_grid: Option<CellGrid>,
    /// The number of parts that the last call made; zero before the first.
    parts: usize,
    balancer: Option<Balancer>,
    /// The equal cells of `space`, in [`shape::Axes`] coordinates.
    equal_cells: Option<CellGrid>,
}

impl Partitioner {
    /// With a `cell_grid`, `auto` and `space` deal its cells round robin.
    pub fn new(method: Method, cutoff: f64, cell_grid: Option<CellGrid>) -> Self {
        Self { method, cutoff, cell_grid, parts: 0, balancer: None, equal_cells: None }
    }

    /// The new owner of each of this rank's items, or `None` on all ranks if everything stays where it is.
    pub fn owners(&mut self, comm: &Comm, cell: &Cell, items: &[Item]) -> Option<Vec<u32>> {
        if comm.ranks() == 1 { None } else { self.divide(comm, comm.ranks(), cell, items) }
    }

    fn divide(&mut self, comm: &Comm, parts: usize, cell: &Cell, items: &[Item]) -> Option<Vec<u32>> {
        if self.parts != parts {
            (self.balancer, self.equal_cells) = (None, None);
        }
        let first_call = std::mem::replace(&mut self.parts, parts) != parts;
        let cutoff = self.cutoff;
        Some(match (self.method, self.cell_grid) {
            (Method::Auto | Method::Space, Some(grid)) => {
                items.iter().map(|item| (cell_of(&grid, item.position) % parts) as u32).collect()
            }
            (Method::Auto, None) => Balancer::owners(&mut self.balancer, comm, parts, cell, items, cutoff),
            (Method::Space, None) => {
                let axes = shape::Axes::of(cell);
                let grid = self.equal_cells.get_or_insert_with(|| space::equal_cells(comm, parts, cell, items, cutoff));
                items.iter().map(|item| cell_of(grid, axes.coordinates(item.position)) as u32).collect()
            }
            _ if !first_call => return None,
            (Method::Atom | Method::File, _) => lines::equal_runs_of_ids(comm, parts, items),
            (Method::Cube, _) => {
                Bisection::new(comm, parts, cell, items, |item| item.atoms, Directions::InTurn).owners(cell, items)
            }
            (method, _) => serial::on_root(comm, items, |all| serial::divide(method, parts, cell, all, cutoff)),
        })
    }

    /// All that later calls depend on, as finite numbers. It is the same on all ranks.
    pub fn state(&self) -> Vec<f64> {
        let mut state = vec![f64::from(self.method as u8), self.parts as f64];
        state.extend(self.balancer.iter().flat_map(Balancer::state));
        if let Some(CellGrid { bounds, divisions }) = self.equal_cells {
            state.extend([bounds.low.0, bounds.high.0, divisions.map(f64::from)].as_flattened());
        }
        state
    }

    /// Goes on from [`Self::state`]. After a state of another method or number of ranks, it starts afresh.
    pub fn restore(&mut self, state: &[f64]) {
        *self = Self::new(self.method, self.cutoff, self.cell_grid);
        let [method, parts, rest @ ..] = state else { return };
        if *method != f64::from(self.method as u8) {
            return;
        }
        self.parts = *parts as usize;
        match (self.method, rest.as_chunks()) {
            (Method::Auto, _) => self.balancer = Balancer::from_state(rest, self.parts),
            (Method::Space, (&[low, high, divisions], [])) => {
                let bounds = tsubu_model::Bounds { low: Vec3(low), high: Vec3(high) };
                let divisions = divisions.map(|count| count as u32);
                let fits = divisions.map(f64::from).iter().product::<f64>() == *parts;
                self.equal_cells = fits.then_some(CellGrid { bounds, divisions });
            }
            _ => {}
        }
    }
}

/// The part of each atom, worked out on one process. [`check`] says whether the method can take so many.
pub fn assign(method: Method, parts: usize, cell: &Cell, positions: &[Vec3], cutoff: f64) -> Vec<u32> {
    let mut items = single_atoms(cell, positions);
    if method == Method::Auto && parts > 1 {
        neighbours::count_work(cell, &mut items, cutoff);
    }
    divide_alone(method, parts, cell, &items, cutoff)
}

/// The parts that `auto` makes if all points have the same work, as at an even density. A thin sample of points thus gets
/// the parts that all the atoms would.
pub fn assign_evenly(parts: usize, cell: &Cell, points: &[Vec3], cutoff: f64) -> Vec<u32> {
    divide_alone(Method::Auto, parts, cell, &single_atoms(cell, points), cutoff)
}

fn single_atoms(cell: &Cell, positions: &[Vec3]) -> Vec<Item> {
    let item = |(id, &position)| Item { id, position: cell.wrapped(position), atoms: 1.0, work: 0.0 };
    (0..).zip(positions).map(item).collect()
}

fn divide_alone(method: Method, parts: usize, cell: &Cell, items: &[Item], cutoff: f64) -> Vec<u32> {
    let owners = (parts > 1).then(|| Partitioner::new(method, cutoff, None).divide(&Comm::alone(), parts, cell, items));
    owners.flatten().unwrap_or_else(|| vec![0; items.len()])
}
