//! Recursive bisection of items that are spread over the ranks. All cuts of one level are found together, from sums.

use tsubu_model::{Bounds, Cell, Vec3};

use super::Item;
use super::shape::{Axes, Block, Split};
use crate::Comm;

/// Coordinates are rounded to whole ticks, so that the atoms of a lattice plane tie in spite of rounding errors.
const TICKS_PER_UNIT: f64 = (1 << 24) as f64;
/// An `f64` holds every tick up to here. Items farther out tie.
const LAST_TICK: i64 = 1 << 52;
/// A histogram has two to this power bins.
const BIN_BITS: u32 = 5;
/// A cut may miss its place by this share of one part's weight.
const PRECISION: f64 = 1e-4;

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

/// The space of a node.
#[derive(Clone, Copy)]
struct Region {
    node: Node,
    bounds: Bounds,
    wraps: [bool; 3],
}

/// A tree of cuts: each is followed by those of its lower side, and then by those of its upper side.
#[derive(Clone, Debug)]
pub struct Bisection {
    cuts: Vec<Cut>,
}

impl Bisection {
    /// The cuts that give all parts the same `weight`, and the owners of this rank's items under them.
    pub fn new(
        comm: &Comm,
        parts: usize,
        cell: &Cell,
        items: &[Item],
        weight: impl Fn(&Item) -> f64,
        directions: Directions,
    ) -> (Self, Vec<u32>) {
        let axes = Axes::of(cell);
        let weights: Vec<f64> = items.iter().map(weight).collect();
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let id_bits = items.iter().map(|item| u64::BITS - item.id.leading_zeros()).max().unwrap_or(0);
        let [heaviest, id_bits] = comm.max_of([heaviest, f64::from(id_bits)]);
        let regions = vec![Region { node: Node::root(parts), bounds: axes.span(comm, items), wraps: axes.periodic }];
        let homes = vec![0; items.len()];
        let mut level = Level { comm, axes, items, weights, heaviest, id_bits: id_bits as u32, regions, homes };

        let mut cuts = vec![Cut { split: Split { axis: 0, below: 0 }, tick: 0, id: 0 }; parts - 1];
        let mut depth = 0;
        while level.regions.len() < parts {
            let splits = level.splits(directions, depth);
            let found = level.place(&splits);
            for (region, cut) in level.regions.iter().zip(&found) {
                if let Some(cut) = cut {
                    cuts[region.node.index] = *cut;
                }
            }
            level.descend(&found);
            depth += 1;
        }
        (Self { cuts }, level.homes)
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
        self.cuts.iter().flat_map(|&Cut { split, tick, id }| {
            [split.axis as f64, split.below as f64, tick as f64, (id >> 32) as f64, f64::from(id as u32)]
        })
    }

    /// `None` unless the numbers are a tree of `parts` parts.
    pub fn from_state(state: &[f64], parts: usize) -> Option<Self> {
        let cut = |&[axis, below, tick, high, low]: &[f64; 5]| Cut {
            split: Split { axis: axis as usize, below: below as usize },
            tick: tick as i64,
            id: (high as u64) << 32 | low as u64,
        };
        let cuts: Vec<Cut> = state.as_chunks().0.iter().map(cut).collect();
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

/// The regions at one depth of the tree, in the order of their parts, and this rank's items in them.
struct Level<'a> {
    comm: &'a Comm,
    axes: Axes,
    items: &'a [Item],
    weights: Vec<f64>,
    heaviest: f64,
    id_bits: u32,
    regions: Vec<Region>,
    /// The region of each item.
    homes: Vec<u32>,
}

impl Level<'_> {
    /// How to split each region; `None` for one that is a single part.
    fn splits(&self, directions: Directions, depth: usize) -> Vec<Option<Split>> {
        let regions = self.regions.iter().map(|region| (region.node.parts > 1).then_some(region));
        let Directions::LeastHalo { cutoff, present } = directions else {
            return regions.map(|region| Some(Split { axis: 2 - depth % 3, below: region?.node.parts / 2 })).collect();
        };
        let split = |(region, size): (Option<&Region>, Vec3)| {
            let &Region { node, wraps, .. } = region?;
            let present = present.map(|bisection| bisection.cuts[node.index].split);
            Some(Block { size, wraps }.best_split(node.parts, cutoff, present))
        };
        regions.zip(self.sizes()).map(split).collect()
    }

    /// For each region, the edges of the even box whose weight has the same variance as the region's.
    fn sizes(&self) -> Vec<Vec3> {
        // One far-flung atom would swamp a variance, so windows close in on the bulk for as long as they shrink much.
        const DEVIATIONS: f64 = 4.0;
        const MOST_ROUNDS: usize = 8;
        let mut windows: Vec<Bounds> = self.regions.iter().map(|region| region.bounds).collect();
        let mut deviations = vec![Vec3::ZERO; windows.len()];
        for _ in 0..MOST_ROUNDS {
            let mut moments = vec![[Vec3::ZERO; 3]; windows.len()];
            for ((item, &weight), &home) in self.items.iter().zip(&self.weights).zip(&self.homes) {
                let (window, [total, first, second]) = (&windows[home as usize], &mut moments[home as usize]);
                let at = self.axes.coordinates(item.position);
                let offset = Vec3::from_fn(|k| at[k].max(window.low[k]).min(window.high[k])) - window.centre();
                *total += Vec3::splat(weight);
                *first += offset * weight;
                *second += offset.map(|x| x * x) * weight;
            }
            self.comm.sum(bytemuck::cast_slice_mut(&mut moments));
            let mut shrunk = false;
            for ((window, deviation), [total, first, second]) in windows.iter_mut().zip(&mut deviations).zip(moments) {
                let centre = window.centre();
                for k in (0..3).filter(|&k| total[k] > 0.0) {
                    let mean = first[k] / total[k];
                    deviation[k] = (second[k] / total[k] - mean * mean).max(0.0).sqrt();
                    let half = DEVIATIONS * deviation[k];
                    if 4.0 * half < window.size()[k] && half * TICKS_PER_UNIT > 1.0 {
                        (window.low[k], window.high[k]) = (centre[k] + mean - half, centre[k] + mean + half);
                        shrunk = true;
                    }
                }
            }
            if !shrunk {
                break;
            }
        }
        deviations
            .iter()
            .map(|deviation| Vec3::from_fn(|k| 12f64.sqrt() * deviation[k] * self.axes.widths[k]))
            .collect()
    }

    /// Places the cuts, by ever finer histograms of keys that order the items by tick and then by id.
    fn place(&self, splits: &[Option<Split>]) -> Vec<Option<Cut>> {
        let start = |(region, split): (&Region, &Option<Split>)| {
            let (split, Bounds { low, high }) = ((*split)?, region.bounds);
            let [low, high] = [tick(low[split.axis]) - 1, tick(high[split.axis]) + 2].map(i128::from);
            let bits = (i128::BITS - (high - low).max(1).leading_zeros() + self.id_bits).max(BIN_BITS);
            Some(Search { split, parts: region.node.parts, low: low << self.id_bits, bits, goal: None, done: false })
        };
        let mut searches: Vec<Option<Search>> = self.regions.iter().zip(splits).map(start).collect();
        let mut undecided: Vec<u32> = (0..self.items.len() as u32).collect();
        while searches.iter().flatten().any(|search| !search.done) {
            let mut histograms = vec![[0.0; 1 << BIN_BITS]; searches.len()];
            undecided.retain(|&index| {
                let (item, home) = (&self.items[index as usize], self.homes[index as usize] as usize);
                let Some(search) = searches[home].as_ref().filter(|search| !search.done) else { return false };
                let tick = tick(self.axes.coordinates(item.position)[search.split.axis]);
                let Some(bin) = search.bin(i128::from(tick) << self.id_bits | i128::from(item.id)) else {
                    return false;
                };
                histograms[home][bin] += self.weights[index as usize];
                true
            });
            self.comm.sum(histograms.as_flattened_mut());
            for (search, histogram) in searches.iter_mut().zip(&histograms) {
                if let Some(search) = search.as_mut().filter(|search| !search.done) {
                    search.narrow(histogram, self.heaviest);
                }
            }
        }
        let cut = |Search { split, low, .. }| {
            let tick = (low >> self.id_bits) as i64;
            Cut { split, tick: tick.clamp(-LAST_TICK, LAST_TICK), id: (low & ((1 << self.id_bits) - 1)) as u64 }
        };
        searches.into_iter().map(|search| search.map(cut)).collect()
    }

    fn descend(&mut self, cuts: &[Option<Cut>]) {
        let (mut next, mut lower_child) = (Vec::new(), Vec::new());
        for (&region, cut) in self.regions.iter().zip(cuts) {
            lower_child.push(next.len() as u32);
            let Some(Cut { split, tick, .. }) = *cut else {
                next.push(region);
                continue;
            };
            let wraps = [0, 1, 2].map(|k| region.wraps[k] && k != split.axis);
            let [mut lower, mut upper] = region.node.children(split).map(|node| Region { node, wraps, ..region });
            lower.bounds.high[split.axis] = tick as f64 / TICKS_PER_UNIT;
            upper.bounds.low[split.axis] = tick as f64 / TICKS_PER_UNIT;
            next.extend([lower, upper]);
        }
        for (item, home) in self.items.iter().zip(&mut self.homes) {
            let above = |cut: Cut| cut.has_above(self.axes.coordinates(item.position), item.id);
            *home = lower_child[*home as usize] + u32::from(cuts[*home as usize].is_some_and(above));
        }
        self.regions = next;
    }
}

/// The search for one cut, which is among the `1 << bits` keys from `low`, and at `low` when it is done.
struct Search {
    split: Split,
    parts: usize,
    low: i128,
    bits: u32,
    /// Known from the first histogram on.
    goal: Option<Goal>,
    done: bool,
}

struct Goal {
    /// The weight from `low` to the cut.
    missing: f64,
    slack: f64,
}

impl Search {
    #[inline]
    fn bin(&self, key: i128) -> Option<usize> {
        let bin = (key - self.low) >> self.bits.saturating_sub(BIN_BITS);
        // The first histogram must hold the region's whole weight, also that of items just outside the cell.
        let inside = bin.clamp(0, (1 << BIN_BITS) - 1);
        (self.goal.is_none() || bin == inside).then_some(inside as usize)
    }

    fn narrow(&mut self, histogram: &[f64], heaviest: f64) {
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
}
