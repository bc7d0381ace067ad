//! Finds all cuts at one depth of the tree together, from sums over the ranks.
//!
//! A rank follows only the regions that hold items of its own or will hold its part, so its work and its messages do not
//! grow with the number of regions.

use tsubu_model::{Bounds, Vec3};

use super::search::{Histogram, Search};
use super::{Cut, Directions, Node, TICKS_PER_UNIT};
use crate::Comm;
use crate::partition::Item;
use crate::partition::shape::{Axes, Block, Split};

/// The space of a node that has yet to be cut.
struct Region {
    node: Node,
    /// The sides taken from the root, a bit each.
    path: usize,
    bounds: Bounds,
    wraps: [bool; 3],
    /// The indices of this rank's items in it.
    members: Vec<u32>,
}

pub struct Level<'a> {
    comm: &'a Comm,
    axes: Axes,
    items: &'a [Item],
    weights: Vec<f64>,
    heaviest: f64,
    id_bits: u32,
    depth: usize,
    /// Those that this rank follows, in the order of their parts.
    regions: Vec<Region>,
}

impl<'a> Level<'a> {
    pub fn top(comm: &'a Comm, parts: usize, axes: Axes, items: &'a [Item], weights: Vec<f64>) -> Self {
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let id_bits = items.iter().map(|item| u64::BITS - item.id.leading_zeros()).max().unwrap_or(0);
        let [heaviest, id_bits] = comm.max_of([heaviest, f64::from(id_bits)]);
        let (bounds, members) = (axes.span(comm, items), (0..items.len() as u32).collect());
        let all = Region { node: Node::root(parts), path: 0, bounds, wraps: axes.periodic, members };
        let regions = Vec::from_iter((parts > 1).then_some(all));
        Self { comm, axes, items, weights, heaviest, id_bits: id_bits as u32, depth: 0, regions }
    }

    /// Whether no rank has anything left to cut.
    pub fn is_bottom(&self) -> bool {
        !self.comm.any(!self.regions.is_empty())
    }

    /// Cuts the regions, and goes down to their halves.
    pub fn cut(&mut self, directions: Directions) -> Vec<(Node, Cut)> {
        let cuts = self.place(&self.splits(directions));
        let regions = std::mem::take(&mut self.regions);
        let found = regions.iter().map(|region| region.node).zip(cuts.iter().copied()).collect();
        let halves = regions.into_iter().zip(cuts).flat_map(|(region, cut)| self.halves(region, cut));
        self.regions = halves.filter(|half| self.follows(half)).collect();
        self.depth += 1;
        found
    }

    fn follows(&self, Region { node, members, .. }: &Region) -> bool {
        let holds_own_part = (node.first..node.first + node.parts).contains(&self.comm.rank());
        node.parts > 1 && (self.comm.ranks() == 1 || holds_own_part || !members.is_empty())
    }

    #[inline]
    fn coordinates(&self, member: u32) -> Vec3 {
        self.axes.coordinates(self.items[member as usize].position)
    }

    fn halves(&self, Region { node, path, bounds, mut wraps, members }: Region, cut: Cut) -> [Region; 2] {
        let is_above = |&member: &u32| cut.has_above(self.coordinates(member), self.items[member as usize].id);
        let (above, below) = members.into_iter().partition(is_above);
        let (axis, plane, [first, second]) =
            (cut.split.axis, cut.tick as f64 / TICKS_PER_UNIT, node.children(cut.split));
        wraps[axis] = false;
        let mut lower = Region { node: first, path: 2 * path, bounds, wraps, members: below };
        let mut upper = Region { node: second, path: 2 * path + 1, bounds, wraps, members: above };
        (lower.bounds.high[axis], upper.bounds.low[axis]) = (plane, plane);
        [lower, upper]
    }

    /// Adds up each region's row over the ranks that follow it.
    ///
    /// Near the root there are few regions, and one global sum takes them all. Further down a region has few followers,
    /// which send their rows to the rank of its first part. They are equally many at about √P regions.
    fn sum<const N: usize>(&self, rows: &mut [[f64; N]]) {
        if self.comm.ranks() == 1 {
            return;
        }
        if self.depth <= 1 + self.comm.ranks().ilog2() as usize / 2 {
            let mut table = vec![[0.0; N]; 1 << self.depth];
            self.regions.iter().zip(&*rows).for_each(|(region, row)| table[region.path] = *row);
            self.comm.sum(table.as_flattened_mut());
            return self.regions.iter().zip(rows).for_each(|(region, row)| *row = table[region.path]);
        }
        let shares = self.comm.deliver_items(self.regions.iter().map(|region| region.node.first).zip(rows.to_vec()));
        let total: [f64; N] = std::array::from_fn(|k| shares.iter().map(|(_, share)| share[0][k]).sum());
        let totals = self.comm.deliver_items(shares.iter().map(|&(follower, _)| (follower, total)));
        rows.iter_mut().zip(totals).for_each(|(row, (_, total))| *row = total[0]);
    }

    fn splits(&self, directions: Directions) -> Vec<Split> {
        let Directions::LeastHalo { cutoff, present } = directions else {
            let in_half = |region: &Region| Split { axis: 2 - self.depth % 3, below: region.node.parts / 2 };
            return self.regions.iter().map(in_half).collect();
        };
        let best = |(&Region { node, wraps, .. }, size): (&Region, Vec3)| {
            let present = present.map(|bisection| bisection.cuts[node.index].split);
            Block { size, wraps }.best_split(node.parts, cutoff, present)
        };
        self.regions.iter().zip(self.sizes()).map(best).collect()
    }

    /// For each region, the edges of the even box whose weight has the same variance as the region's.
    fn sizes(&self) -> Vec<Vec3> {
        // One far-flung atom would swamp a variance, so windows close in on the bulk for as long as they shrink much.
        const DEVIATIONS: f64 = 4.0;
        const MOST_ROUNDS: usize = 8;
        let mut windows: Vec<Bounds> = self.regions.iter().map(|region| region.bounds).collect();
        let mut deviations = vec![Vec3::ZERO; windows.len()];
        for _ in 0..MOST_ROUNDS {
            let mut moments: Vec<_> =
                self.regions.iter().zip(&windows).map(|(region, &window)| self.moments(region, window)).collect();
            self.sum(&mut moments);
            let mut shrunk = false;
            for ((window, deviation), [total, moments @ ..]) in windows.iter_mut().zip(&mut deviations).zip(moments) {
                let centre = window.centre();
                for k in (0..3).filter(|_| total > 0.0) {
                    let mean = moments[k] / total;
                    deviation[k] = (moments[3 + k] / total - mean * mean).max(0.0).sqrt();
                    let half = DEVIATIONS * deviation[k];
                    if 4.0 * half < window.size()[k] && half * TICKS_PER_UNIT > 1.0 {
                        (window.low[k], window.high[k]) = (centre[k] + mean - half, centre[k] + mean + half);
                        shrunk = true;
                    }
                }
            }
            if !self.comm.any(shrunk) {
                break;
            }
        }
        self.regions.iter().zip(deviations).map(|(region, deviation)| self.edges(region, deviation)).collect()
    }

    /// An axis that has not been cut and is about evenly filled counts as exactly as long as the cell. Or else noise would
    /// choose between equal axes, neighbouring regions would be cut across each other, and their parts have more neighbours.
    fn edges(&self, region: &Region, deviation: Vec3) -> Vec3 {
        const ABOUT_EVEN: f64 = 0.05;
        Vec3::from_fn(|k| {
            let span = 12f64.sqrt() * deviation[k];
            self.axes.widths[k] * if region.wraps[k] && (span - 1.0).abs() < ABOUT_EVEN { 1.0 } else { span }
        })
    }

    /// The weight, its three first moments about the window's centre, and its three second ones. Items outside the window
    /// count as on its faces.
    fn moments(&self, region: &Region, window: Bounds) -> [f64; 7] {
        let (mut total, mut first, mut second) = (0.0, Vec3::ZERO, Vec3::ZERO);
        for &member in &region.members {
            let (at, weight) = (self.coordinates(member), self.weights[member as usize]);
            let offset = Vec3::from_fn(|k| at[k].max(window.low[k]).min(window.high[k])) - window.centre();
            total += weight;
            first += offset * weight;
            second += offset.map(|x| x * x) * weight;
        }
        [total, first[0], first[1], first[2], second[0], second[1], second[2]]
    }

    fn place(&self, splits: &[Split]) -> Vec<Cut> {
        let start = |(region, &split): (&Region, &Split)| {
            (Search::new(split, region.node.parts, region.bounds, self.id_bits), region.members.clone())
        };
        let mut searches: Vec<_> = self.regions.iter().zip(splits).map(start).collect();
        while self.comm.any(searches.iter().any(|(search, _)| !search.done)) {
            let mut histograms: Vec<_> =
                searches.iter_mut().map(|(search, undecided)| self.histogram(search, undecided)).collect();
            self.sum(&mut histograms);
            for ((search, _), histogram) in searches.iter_mut().zip(&histograms).filter(|((search, _), _)| !search.done)
            {
                search.narrow(histogram, self.heaviest);
            }
        }
        searches.iter().map(|(search, _)| search.cut()).collect()
    }

    /// Weighs the members whose side is still `undecided`, and drops the others.
    fn histogram(&self, search: &Search, undecided: &mut Vec<u32>) -> Histogram {
        let mut histogram = Histogram::default();
        undecided.retain(|&member| {
            let bin = search.bin(self.coordinates(member)[search.split.axis], self.items[member as usize].id);
            bin.filter(|_| !search.done).inspect(|&bin| histogram[bin] += self.weights[member as usize]).is_some()
        });
        histogram
    }
}
