//! Recursive bisection of items that are spread over the ranks: the tree of cuts, and the owners that it gives.

mod level;
mod search;

use tsubu_model::{Cell, Vec3};

use super::Item;
use super::shape::{Axes, Split};
use crate::Comm;
use level::Level;

/// Coordinates are rounded to whole ticks, so that the atoms of a lattice plane tie in spite of rounding errors.
const TICKS_PER_UNIT: f64 = (1 << 24) as f64;
/// An `f64` holds every tick up to here. Items farther out tie.
const LAST_TICK: i64 = 1 << 52;

#[derive(Clone, Copy)]
pub enum Directions<'a> {
    /// Halves, across z, y and x in turn.
    InTurn,
    LeastHalo {
        cutoff: f64,
        present: Option<&'a Bisection>,
    },
}

/// A plane. Items in it are on its lower side if their id is below `id`.
#[derive(Clone, Copy, Debug)]
struct Cut {
    split: Split,
    tick: i64,
    id: u64,
}

impl Cut {
    #[inline]
    fn has_above(&self, coordinates: Vec3, id: u64) -> bool {
        (tick(coordinates[self.split.axis]), id) >= (self.tick, self.id)
    }

    /// As checkpoints hold it.
    fn numbers(&self) -> [f64; 5] {
        let Self { split, tick, id } = *self;
        [split.axis as f64, split.below as f64, tick as f64, (id >> 32) as f64, f64::from(id as u32)]
    }

    fn from_numbers(&[axis, below, tick, high, low]: &[f64; 5]) -> Self {
        let split = Split { axis: axis as usize, below: below as usize };
        Self { split, tick: tick as i64, id: (high as u64) << 32 | low as u64 }
    }
}

#[inline]
fn tick(coordinate: f64) -> i64 {
    ((coordinate * TICKS_PER_UNIT + 0.5) as i64).clamp(-LAST_TICK, LAST_TICK)
}

/// A node of the tree, which is to hold the parts `first..first + parts`.
#[derive(Clone, Copy)]
struct Node {
    /// Where its cut is stored.
    index: usize,
    first: usize,
    parts: usize,
}

impl Node {
    fn root(parts: usize) -> Self {
        Self { index: 0, first: 0, parts }
    }

    #[inline]
    fn children(self, Split { below, .. }: Split) -> [Self; 2] {
        [
            Self { index: self.index + 1, first: self.first, parts: below },
            Self { index: self.index + below, first: self.first + below, parts: self.parts - below },
        ]
    }
}

/// A tree of cuts: each is followed by those of its lower side, and then by those of its upper side.
#[derive(Clone, Debug)]
pub struct Bisection {
    cuts: Vec<Cut>,
}

impl Bisection {
    /// The cuts that give all parts the same `weight`. There is a part for each rank, or else only one rank.
    pub fn new(
        comm: &Comm,
        parts: usize,
        cell: &Cell,
        items: &[Item],
        weight: impl Fn(&Item) -> f64,
        directions: Directions,
    ) -> Self {
        let mut level = Level::top(comm, parts, Axes::of(cell), items, items.iter().map(weight).collect());
        let mut numbers = vec![[0.0; 5]; parts - 1];
        while !level.is_bottom() {
            for (node, cut) in level.cut(directions) {
                if comm.ranks() == 1 || node.first == comm.rank() {
                    numbers[node.index] = cut.numbers();
                }
            }
        }
        // Every rank needs the whole tree, since an atom may cross any number of parts.
        comm.sum(numbers.as_flattened_mut());
        Self { cuts: numbers.iter().map(Cut::from_numbers).collect() }
    }

    pub fn owners(&self, cell: &Cell, items: &[Item]) -> Vec<u32> {
        let axes = Axes::of(cell);
        let owner = |item: &Item| {
            let coordinates = axes.coordinates(item.position);
            let mut node = Node::root(self.cuts.len() + 1);
            while node.parts > 1 {
                let cut = &self.cuts[node.index];
                node = node.children(cut.split)[usize::from(cut.has_above(coordinates, item.id))];
            }
            node.first as u32
        };
        items.iter().map(owner).collect()
    }

    pub fn state(&self) -> impl Iterator<Item = f64> {
        self.cuts.iter().flat_map(Cut::numbers)
    }

    /// `None` unless the numbers are a tree of `parts` parts.
    pub fn from_state(state: &[f64], parts: usize) -> Option<Self> {
        let cuts: Vec<Cut> = state.as_chunks().0.iter().map(Cut::from_numbers).collect();
        let mut nodes = vec![Node::root(parts)];
        while let Some(node) = nodes.pop() {
            if node.parts > 1 {
                let cut = cuts.get(node.index).filter(|cut| (1..node.parts).contains(&cut.split.below))?;
                nodes.extend(node.children(cut.split));
            }
        }
        (cuts.len() + 1 == parts && cuts.iter().all(|cut| cut.split.axis < 3)).then_some(Self { cuts })
    }
}
