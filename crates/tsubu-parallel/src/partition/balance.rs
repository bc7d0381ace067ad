//! `auto`: a bisection by counted work, whose cuts move when the work has.

use std::collections::BTreeMap;

use tsubu_model::Cell;

use super::Item;
use super::bisection::{Bisection, Directions};
use crate::Comm;

/// How far the imbalance may rise above what the cuts reached when they were placed.
const TOLERANCE: f64 = 0.03;

#[derive(Clone, Debug)]
pub struct Balancer {
    bisection: Bisection,
    /// The imbalance just after cutting. It is well above one if there are few items to a part.
    reached: f64,
}

impl Balancer {
    /// The owners under the `present` cuts if those share the work well, and else under new ones.
    pub fn owners(
        present: &mut Option<Self>,
        comm: &Comm,
        parts: usize,
        cell: &Cell,
        items: &[Item],
        cutoff: f64,
    ) -> Vec<u32> {
        if let Some(Self { bisection, reached }) = present {
            let owners = bisection.owners(cell, items);
            if imbalance(comm, parts, items, &owners) <= *reached + TOLERANCE {
                return owners;
            }
        }
        let [work, atoms] = comm.sum_of(items.iter().map(load).fold([0.0; 2], add));
        // Whole numbers sum exactly in any order. An atom itself weighs about a thousandth of the mean work, which
        // shares out a gas without pairs too.
        let scale = if work > 0.0 { (1024.0 * atoms / work).log2().round().exp2() } else { 0.0 };
        let weight = |item: &Item| ((item.work * scale + item.atoms + 0.5) as u64) as f64;
        let directions = Directions::LeastHalo { cutoff, present: present.as_ref().map(|old| &old.bisection) };
        let bisection = Bisection::new(comm, parts, cell, items, weight, directions);
        let owners = bisection.owners(cell, items);
        *present = Some(Self { bisection, reached: imbalance(comm, parts, items, &owners) });
        owners
    }

    pub fn state(&self) -> Vec<f64> {
        std::iter::once(self.reached).chain(self.bisection.state()).collect()
    }

    pub fn from_state(state: &[f64], parts: usize) -> Option<Self> {
        let (&reached, cuts) = state.split_first()?;
        Some(Self { bisection: Bisection::from_state(cuts, parts)?, reached })
    }
}

/// The largest load over the mean, once the items have gone to `owners`. Atoms are the load where no work is counted.
fn imbalance(comm: &Comm, parts: usize, items: &[Item], owners: &[u32]) -> f64 {
    let mut shares = BTreeMap::<u32, [f64; 2]>::new();
    let mut items = items.iter();
    for run in owners.chunk_by(u32::eq) {
        let share = shares.entry(run[0]).or_default();
        *share = items.by_ref().take(run.len()).map(load).fold(*share, add);
    }
    // One process has each part's whole load. Otherwise a part's rank collects it, from the few that have a share.
    let loads: Vec<[f64; 2]> = if comm.ranks() == 1 {
        shares.into_values().collect()
    } else {
        let arrived = comm.deliver_items(shares.into_iter().map(|(part, share)| (part as usize, share)));
        vec![arrived.into_iter().flat_map(|(_, shares)| shares).fold([0.0; 2], add)]
    };
    let total = comm.sum_of(loads.iter().copied().fold([0.0; 2], add));
    let largest = comm.max_of([0, 1].map(|k| loads.iter().map(|load| load[k]).fold(0.0, f64::max)));
    (0..2).find(|&k| total[k] > 0.0).map_or(1.0, |k| largest[k] * parts as f64 / total[k])
}

fn load(item: &Item) -> [f64; 2] {
    [item.work, item.atoms]
}

fn add(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}
