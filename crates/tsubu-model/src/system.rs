//! A topology in a configuration.

use std::ops::Range;

use crate::external::External;
use crate::{Cell, Mat3, Topology, Vec3};

/// What the input files hold, and how many copies of it are simulated.
///
/// An atom's global id is its index in the input plus the input's atom count times the number of its copy.
#[derive(Clone, Debug)]
pub struct System {
    pub title: String,
    pub topology: Topology,
    /// The cell of one copy.
    pub cell: Cell,
    pub positions: Vec<Vec3>,
    pub velocities: Option<Vec<Vec3>>,
    /// Where restraints hold atoms, if not at `positions`.
    pub anchors: Option<Vec<Vec3>>,
    pub externals: Vec<External>,
    /// Copies along each cell vector. The first runs fastest in the copy's number.
    pub copies: [u32; 3],
}

impl System {
    pub fn new(topology: Topology, cell: Cell, positions: Vec<Vec3>) -> Self {
        let (title, externals) = (String::new(), Vec::new());
        Self { title, topology, cell, positions, velocities: None, anchors: None, externals, copies: [1; 3] }
    }

    pub fn copy_count(&self) -> u64 {
        self.copies.iter().map(|&n| u64::from(n)).product()
    }

    /// The atoms of all copies.
    pub fn atom_count(&self) -> u64 {
        self.positions.len() as u64 * self.copy_count()
    }

    /// How many atoms there are of each type, in all copies.
    pub fn type_counts(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.topology.type_names.len().max(self.topology.pair_potentials.types())];
        for (atom, count) in self.topology.census() {
            counts[atom.atom_type as usize] += (count * self.copy_count()) as f64;
        }
        counts
    }

    /// The cell that holds all copies.
    pub fn whole_cell(&self) -> Cell {
        Cell::new(Mat3::from_fn(|k| self.cell.vectors()[k] * f64::from(self.copies[k])), self.cell.periodic())
    }

    /// The index in the input of the atom that `id` is a copy of.
    pub fn input_index(&self, id: u64) -> usize {
        (id % self.positions.len() as u64) as usize
    }

    /// How far the copy that holds `id` is from the input.
    pub fn copy_shift(&self, id: u64) -> Vec3 {
        let copy = id / self.positions.len() as u64;
        let [nx, ny, _] = self.copies.map(u64::from);
        self.cell.translation([copy % nx, copy / nx % ny, copy / (nx * ny)].map(|n| n as i32))
    }

    pub fn start_position(&self, id: u64) -> Vec3 {
        self.positions[self.input_index(id)] + self.copy_shift(id)
    }

    pub fn anchor(&self, id: u64) -> Vec3 {
        self.anchors.as_ref().unwrap_or(&self.positions)[self.input_index(id)] + self.copy_shift(id)
    }
}

/// A named set of the input's atoms, which holds their copies too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// Its name in an index file, or the selection that made it.
    pub name: String,
    /// Sorted, and apart from each other.
    ranges: Vec<Range<usize>>,
}

impl Group {
    pub fn new(name: impl Into<String>, indices: impl IntoIterator<Item = usize>) -> Self {
        let mut indices: Vec<usize> = indices.into_iter().collect();
        indices.sort_unstable();
        let ranges = indices.chunk_by(|a, b| b - a <= 1).map(|run| run[0]..run[run.len() - 1] + 1).collect();
        Self { name: name.into(), ranges }
    }

    pub fn contains(&self, index: usize) -> bool {
        self.ranges.get(self.ranges.partition_point(|range| range.end <= index)).is_some_and(|r| r.start <= index)
    }

    pub fn len(&self) -> usize {
        self.ranges.iter().map(Range::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.ranges.iter().flat_map(Range::clone)
    }
}
