//! The search for one cut, by ever finer histograms of keys that order the items by tick and then by id.

use tsubu_model::Bounds;

use super::{Cut, LAST_TICK, Split, tick};

/// A histogram has two to this power bins.
const BIN_BITS: u32 = 5;
/// A cut may miss its place by this share of one part's weight.
const PRECISION: f64 = 1e-4;

pub type Histogram = [f64; 1 << BIN_BITS];

/// The cut is among the `1 << bits` keys from `low`, and at `low` when the search is done.
pub struct Search {
    pub split: Split,
    pub done: bool,
    parts: usize,
    id_bits: u32,
    low: i128,
    bits: u32,
    /// Known from the first histogram on.
    goal: Option<Goal>,
}

struct Goal {
    /// The weight from `low` to the cut.
    missing: f64,
    slack: f64,
}

impl Search {
    /// In a region that is to hold `parts` parts, among ids of at most `id_bits` bits.
    pub fn new(split: Split, parts: usize, Bounds { low, high }: Bounds, id_bits: u32) -> Self {
        let [low, high] = [tick(low[split.axis]) - 1, tick(high[split.axis]) + 2].map(i128::from);
        let bits = (i128::BITS - (high - low).max(1).leading_zeros() + id_bits).max(BIN_BITS);
        Self { split, done: false, parts, id_bits, low: low << id_bits, bits, goal: None }
    }

    /// An item's bin in the next histogram, unless it is known by now on which side the item is.
    #[inline]
    pub fn bin(&self, coordinate: f64, id: u64) -> Option<usize> {
        let key = i128::from(tick(coordinate)) << self.id_bits | i128::from(id);
        let bin = (key - self.low) >> self.bits.saturating_sub(BIN_BITS);
        // The first histogram must hold the region's whole weight, also that of items just outside the cell.
        let inside = bin.clamp(0, (1 << BIN_BITS) - 1);
        (self.goal.is_none() || bin == inside).then_some(inside as usize)
    }

    /// `heaviest` is the largest weight of an item.
    pub fn narrow(&mut self, histogram: &Histogram, heaviest: f64) {
        let goal = self.goal.get_or_insert_with(|| {
            let share = histogram.iter().sum::<f64>() / self.parts as f64;
            Goal { missing: share * self.split.below as f64, slack: heaviest.max(share * PRECISION) }
        });
        self.bits = self.bits.saturating_sub(BIN_BITS);
        let mut bin = 0;
        while bin + 1 < histogram.len() && histogram[bin] < goal.missing {
            goal.missing -= histogram[bin];
            bin += 1;
        }
        self.done = histogram[bin] <= goal.slack || self.bits == 0;
        let takes_bin = self.done && 2.0 * goal.missing > histogram[bin];
        self.low += ((bin + usize::from(takes_bin)) as i128) << self.bits;
    }

    pub fn cut(&self) -> Cut {
        let (tick, id) = ((self.low >> self.id_bits) as i64, (self.low & ((1 << self.id_bits) - 1)) as u64);
        Cut { split: self.split, tick: tick.clamp(-LAST_TICK, LAST_TICK), id }
    }
}
