//! Closeness as the mean distance between the atoms of two clusters (average linkage).
//!
//! A matrix of all distances would take gigabytes. Instead a bound from the clusters' centres rules out all but a few
//! partners, and only the means to those are summed.

use std::collections::HashMap;

use tsubu_model::{Cell, Vec3};

use super::{Forest, Linkage};
use crate::partition::Item;
use crate::partition::images::Images;
use crate::partition::search_tree::{Place, SearchTree};

/// Two clusters with fewer pairs of items than this are summed afresh, which is quicker than looking up their halves.
const FEW_PAIRS: usize = 256;

struct Cluster {
    /// Its items are a stretch of the list that `next` links.
    first: usize,
    last: usize,
    items: usize,
    halves: [usize; 2],
    centre: Vec3,
    /// By how much the mean distance from any point to its atoms can be less than the distance to its centre.
    spread: f64,
    /// The last search that met it.
    met: usize,
}

pub struct MeanDistance {
    tree: SearchTree,
    places: Vec<Place>,
    searches: usize,
    sums: Sums,
}

/// Sums of distances between clusters.
struct Sums {
    images: Images,
    items: Vec<Item>,
    next: Vec<usize>,
    clusters: Vec<Cluster>,
    /// By the younger and the older cluster.
    known: HashMap<(usize, usize), f64>,
}

impl MeanDistance {
    pub fn new(cell: &Cell, items: &[Item]) -> Self {
        let tree = SearchTree::new(cell, items.iter().map(|item| item.position).enumerate());
        let mut places = vec![Place::default(); items.len()];
        tree.places().for_each(|(item, place)| places[item] = place);
        let single = |(index, item): (usize, &Item)| Cluster {
            first: index,
            last: index,
            items: 1,
            halves: [index; 2],
            centre: item.position,
            spread: 0.0,
            met: 0,
        };
        let clusters = items.iter().enumerate().map(single).collect();
        let (images, next) = (Images::new(cell), vec![0; items.len()]);
        let sums = Sums { images, items: items.to_vec(), next, clusters, known: HashMap::new() };
        Self { tree, places, searches: 0, sums }
    }
}

impl Linkage for MeanDistance {
    fn closest(&mut self, forest: &mut Forest, cluster: usize) -> Option<(u64, usize)> {
        self.searches += 1;
        let sums = &mut self.sums;
        let Cluster { centre, spread, .. } = sums.clusters[cluster];
        let (mut least, mut closest) = (f64::INFINITY, None);
        self.tree.search(centre, |item, _, _| {
            let other = forest.root(item);
            let is_new = std::mem::replace(&mut sums.clusters[other].met, self.searches) != self.searches;
            if is_new && other != cluster && forest.is_open(other) {
                let apart = sums.images.distance(sums.clusters[other].centre - centre);
                if apart - spread - sums.clusters[other].spread < least {
                    let mean = sums.between(cluster, other) / (forest.atoms[cluster] * forest.atoms[other]);
                    if mean < least {
                        (least, closest) = (mean, Some(other));
                    }
                }
            }
            // A closer cluster has at least one item this near to the centre.
            least + spread
        });
        // Positive numbers are in the same order as their bits.
        closest.map(|other| (least.to_bits(), other))
    }

    fn join(&mut self, forest: &Forest, halves: [usize; 2]) {
        let sums = &mut self.sums;
        let (joined, [a, b]) = (sums.clusters.len(), halves.map(|half| &sums.clusters[half]));
        let centre =
            a.centre + sums.images.centred(b.centre - a.centre) * (forest.atoms[halves[1]] / forest.atoms[joined]);
        sums.next[a.last] = b.first;
        let (first, last, items) = (a.first, b.last, a.items + b.items);
        sums.clusters.push(Cluster { first, last, items, halves, centre, spread: 0.0, met: 0 });
        if !forest.is_open(joined) {
            sums.members(joined).for_each(|item| self.tree.remove(self.places[item]));
        } else if !sums.images.is_open() {
            // In open space distance is convex and the spread is zero. Here only the triangle inequality holds.
            let moment = |item: &Item| item.atoms * sums.images.distance(item.position - centre);
            let total: f64 = sums.members(joined).map(|item| moment(&sums.items[item])).sum();
            sums.clusters[joined].spread = total / forest.atoms[joined];
        }
    }
}

impl Sums {
    fn members(&self, cluster: usize) -> impl Iterator<Item = usize> {
        let Cluster { first, items, .. } = self.clusters[cluster];
        std::iter::successors(Some(first), |&item| Some(self.next[item])).take(items)
    }

    /// The sum of the distances between the atoms of two clusters.
    fn between(&mut self, a: usize, b: usize) -> f64 {
        let is_large = |a: usize, b: usize| self.clusters[a].items * self.clusters[b].items >= FEW_PAIRS;
        let (mut total, mut pairs, mut others) = (0.0, vec![(a, b)], Vec::new());
        while let Some((a, b)) = pairs.pop() {
            let (younger, older) = (a.max(b), a.min(b));
            if !is_large(a, b) {
                others.clear();
                others.extend(self.members(older).map(|item| self.items[item]));
                for item in self.members(younger).map(|item| &self.items[item]) {
                    let moment = |other: &Item| other.atoms * self.images.distance(other.position - item.position);
                    total += item.atoms * others.iter().map(moment).sum::<f64>();
                }
            } else if let Some(sum) = self.known.get(&(younger, older)) {
                total += sum;
            } else {
                // The younger one's halves lived beside the older one, so their sums may be known.
                pairs.extend(self.clusters[younger].halves.map(|half| (half, older)));
            }
        }
        if is_large(a, b) {
            self.known.insert((a.max(b), a.min(b)), total);
        }
        total
    }
}
