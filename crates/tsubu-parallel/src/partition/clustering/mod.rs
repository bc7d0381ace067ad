//! The methods that start with a cluster for each item, and join the two closest until one is left for each part.

mod distance;
mod forces;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tsubu_model::Cell;

use super::Item;

/// With `capped`, a cluster with more than its share of the atoms is joined no further.
pub fn by_distance(parts: usize, cell: &Cell, items: &[Item], capped: bool) -> Vec<u32> {
    agglomerate(parts, items, capped, distance::MeanDistance::new(cell, items))
}

pub fn by_forces(parts: usize, cell: &Cell, items: &[Item], cutoff: f64, capped: bool) -> Vec<u32> {
    agglomerate(parts, items, capped, forces::ForceCount::new(cell, items, cutoff))
}

/// A measure of how close two clusters are.
trait Linkage {
    /// The open cluster closest to `cluster`, after a number that is less the closer it is.
    fn closest(&mut self, forest: &mut Forest, cluster: usize) -> Option<(u64, usize)>;
    /// Takes note that the forest's newest cluster has been made of these two.
    fn join(&mut self, forest: &Forest, pair: [usize; 2]);
}

/// All clusters that have existed: first the items, then the joined ones in the order of their making.
struct Forest {
    /// A later cluster that holds each one, or itself.
    holders: Vec<u32>,
    atoms: Vec<f64>,
    most_atoms: f64,
}

impl Forest {
    fn root(&mut self, mut cluster: usize) -> usize {
        while self.holders[cluster] as usize != cluster {
            self.holders[cluster] = self.holders[self.holders[cluster] as usize];
            cluster = self.holders[cluster] as usize;
        }
        cluster
    }

    /// Whether the cluster can still be joined.
    fn is_open(&self, cluster: usize) -> bool {
        self.holders[cluster] as usize == cluster && self.atoms[cluster] <= self.most_atoms
    }

    fn join(&mut self, [a, b]: [usize; 2]) -> usize {
        let joined = self.holders.len();
        self.holders.push(joined as u32);
        self.atoms.push(self.atoms[a] + self.atoms[b]);
        (self.holders[a], self.holders[b]) = (joined as u32, joined as u32);
        joined
    }
}

fn agglomerate(parts: usize, items: &[Item], capped: bool, mut linkage: impl Linkage) -> Vec<u32> {
    let atoms: Vec<f64> = items.iter().map(|item| item.atoms).collect();
    let most_atoms = if capped { atoms.iter().sum::<f64>() / parts as f64 } else { f64::INFINITY };
    let mut forest = Forest { holders: (0..items.len() as u32).collect(), atoms, most_atoms };
    let last = items.len() + items.len().saturating_sub(parts);

    // Each open cluster waits with the partner that was closest when it last looked. The younger of any two has seen
    // the older, so the head of the queue is the closest pair of all, provided that its partner is still open.
    let mut queue = BinaryHeap::new();
    let mut to_look: Vec<usize> = (0..items.len()).collect();
    while forest.holders.len() < last {
        for cluster in to_look.drain(..) {
            if forest.is_open(cluster) {
                queue.extend(linkage.closest(&mut forest, cluster).map(|(gap, other)| Reverse((gap, cluster, other))));
            }
        }
        let Some(Reverse((_, cluster, other))) = queue.pop() else { break };
        if forest.is_open(cluster) && forest.is_open(other) {
            to_look.push(forest.join([cluster, other]));
            linkage.join(&forest, [cluster, other]);
        } else {
            to_look.push(cluster);
        }
    }

    // Where nothing links the clusters that are left, as in a gas, the smallest are joined.
    let by_size = |forest: &Forest, cluster: usize| Reverse((forest.atoms[cluster].to_bits(), cluster));
    let open = (0..forest.holders.len()).filter(|&cluster| forest.is_open(cluster));
    let mut smallest: BinaryHeap<_> = open.map(|cluster| by_size(&forest, cluster)).collect();
    while forest.holders.len() < last
        && let (Some(Reverse((_, a))), Some(Reverse((_, b)))) = (smallest.pop(), smallest.pop())
    {
        let joined = forest.join([a, b]);
        smallest.push(by_size(&forest, joined));
    }

    let mut numbers = vec![None; forest.holders.len()];
    let mut next = 0..;
    (0..items.len()).filter_map(|item| *numbers[forest.root(item)].get_or_insert_with(|| next.next())).collect()
}
