//! Trades one division of the grid among ranks for the next.

use tsubu_parallel::{Comm, Leg, Pool};
use tsubu_simd::{Aligned, Real};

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
