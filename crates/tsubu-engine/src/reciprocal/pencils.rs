//! How ranks divide the grid, and how they trade one division for the next.
//!
//! The ranks form `slabs` × `columns`. The pass along y divides x among slabs and z among columns. The pass along x
//! divides the frequencies of y among slabs instead, and the pass along z those of x among columns.

use std::ops::Range;

use tsubu_forces::mesh::{ROW_MULTIPLE, Region};
use tsubu_parallel::{Comm, Leg, Pool, share};
use tsubu_simd::{Aligned, Real};

#[derive(Clone, Copy, Debug)]
pub struct Pencils {
    pub grid: [usize; 3],
    pub slabs: usize,
    pub columns: usize,
}

impl Pencils {
    /// Takes the division with the least work on a rank. Ranks that it has no use for hold nothing.
    pub fn new(grid: [usize; 3], ranks: usize) -> Self {
        let (planes, strips) = (grid[0].min(grid[1] / 2 + 1), grid[2].div_ceil(ROW_MULTIPLE));
        let work = |&Self { slabs, columns, .. }: &Self| {
            // Columns cost two more exchanges.
            let penalty = if columns > 1 { 3 } else { 2 };
            penalty * (grid[1] / 2 + 1).div_ceil(slabs) * strips.div_ceil(columns)
        };
        let divisions = (1..=strips.min(grid[0]).min(ranks)).map(|columns| Self {
            grid,
            slabs: planes.min(ranks / columns),
            columns,
        });
        divisions.min_by_key(work).expect("there is a rank")
    }

    pub fn rank(&self, slab: usize, column: usize) -> usize {
        slab * self.columns + column
    }

    /// A rank's slab and column.
    pub fn place(&self, rank: usize) -> Option<(usize, usize)> {
        (rank < self.slabs * self.columns).then_some((rank / self.columns, rank % self.columns))
    }

    pub fn x(&self, slab: usize) -> Range<usize> {
        share(self.grid[0], self.slabs, slab)
    }

    pub fn z(&self, column: usize) -> Range<usize> {
        let strips = share(self.grid[2].div_ceil(ROW_MULTIPLE), self.columns, column);
        strips.start * ROW_MULTIPLE..self.grid[2].min(strips.end * ROW_MULTIPLE)
    }

    pub fn ky(&self, slab: usize) -> Range<usize> {
        share(self.grid[1] / 2 + 1, self.slabs, slab)
    }

    pub fn kx(&self, column: usize) -> Range<usize> {
        share(self.grid[0], self.columns, column)
    }

    /// The points that a rank has before the first pass and after the last.
    pub fn region(&self, slab: usize, column: usize) -> Region {
        let (x, z) = (self.x(slab), self.z(column));
        Region::padded([x.start, 0, z.start], [x.len(), self.grid[1], z.len()])
    }
}

/// Rows of numbers, each of which has a part for each of some ranks.
#[derive(Default)]
pub struct Cut {
    rows: usize,
    /// Where each rank's parts lie once they are packed together.
    legs: Vec<Leg>,
}

impl Cut {
    /// From each rank and the length of its part. There is at least one row.
    pub fn new(rows: usize, parts: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut end = 0;
        let leg = |(rank, len)| {
            end += rows * len;
            Leg { rank, range: end - rows * len..end }
        };
        Self { rows, legs: parts.map(leg).collect() }
    }

    pub fn size(&self) -> usize {
        self.legs.last().map_or(0, |leg| leg.range.end)
    }

    /// Copies from rows to packed parts, or back.
    fn reorder<R: Real>(&self, pool: &Pool, source: &[R], target: &mut [R], pack: bool) {
        let row_len = self.size() / self.rows;
        pool.each(pool.shares(&mut target[..self.size()]), |_, (start, target)| {
            for leg in &self.legs {
                let (offset, len) = (leg.range.start / self.rows, leg.range.len() / self.rows);
                for row in 0..self.rows {
                    let (in_rows, packed) = (row * row_len + offset, leg.range.start + row * len);
                    let (from, to) = if pack { (in_rows, packed) } else { (packed, in_rows) };
                    let (first, end) = (to.max(start), (to + len).min(start + target.len()));
                    if first < end {
                        target[first - start..end - start].copy_from_slice(&source[from + first - to..from + end - to]);
                    }
                }
            }
        });
    }

    /// Sends `data` away as this cut says, and replaces it by what arrives as `arrivals` says.
    pub fn trade<R: Real>(
        &self,
        arrivals: &Self,
        comm: &Comm,
        pool: &Pool,
        data: &mut Aligned<R>,
        spare: &mut Aligned<R>,
    ) {
        if self.legs.len() < 2 {
            return;
        }
        self.reorder(pool, data, spare, true);
        comm.exchange((spare, &self.legs), (data, &arrivals.legs), || ());
        if arrivals.rows > 1 {
            arrivals.reorder(pool, data, spare, false);
            std::mem::swap(data, spare);
        }
    }
}
