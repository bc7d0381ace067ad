//! Closeness as the number of pair forces between two clusters.

use std::cmp::Reverse;

use tsubu_model::Cell;

use super::{Forest, Linkage};
use crate::partition::Item;
use crate::partition::neighbours::Rows;

pub struct ForceCount {
    /// For each cluster, the clusters that it has forces with, and how many. They may have been joined since.
    links: Vec<Vec<(u32, u32)>>,
    /// A count for each cluster; all zero between calls.
    tally: Vec<u32>,
}

impl ForceCount {
    pub fn new(cell: &Cell, items: &[Item], cutoff: f64) -> Self {
        let mut links = vec![Vec::new(); items.len()];
        Rows::new(cell, items.iter().map(|item| item.position), cutoff).for_each(|index, near| {
            links[index] = near.iter().map(|&j| (j, (items[index].atoms * items[j as usize].atoms) as u32)).collect();
        });
        Self { links, tally: vec![0; 2 * items.len()] }
    }
}

impl Linkage for ForceCount {
    fn closest(&mut self, forest: &mut Forest, cluster: usize) -> Option<(u64, usize)> {
        let links = &mut self.links[cluster];
        links.retain_mut(|(other, forces)| {
            let root = forest.root(*other as usize);
            if root == cluster || !forest.is_open(root) {
                return false;
            }
            *other = root as u32;
            let before = self.tally[root];
            self.tally[root] = before.saturating_add(*forces);
            before == 0
        });
        for (other, forces) in links.iter_mut() {
            *forces = std::mem::take(&mut self.tally[*other as usize]);
        }
        let &(other, forces) = links.iter().min_by_key(|&&(other, forces)| (Reverse(forces), other))?;
        Some((u64::from(u32::MAX - forces), other as usize))
    }

    fn join(&mut self, forest: &Forest, pair: [usize; 2]) {
        let mut lists = pair.map(|cluster| std::mem::take(&mut self.links[cluster]));
        lists.sort_by_key(Vec::len);
        let [shorter, mut longer] = lists;
        longer.extend(shorter);
        self.links.push(if forest.is_open(self.links.len()) { longer } else { Vec::new() });
    }
}
