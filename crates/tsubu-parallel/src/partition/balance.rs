//! `auto`: a bisection by counted work, whose cuts move when the work has.

use tsubu_model::Cell;

use super::Item;
use super::bisection::{Bisection, Directions};
use crate::Comm;

/// How far the imbalance may rise above what the cuts reached when they were placed.
const TOLERANCE: f64 = 0.03;

/// Up to here a sum with one number for each part is as quick as a sum of one number.
const FEW_PARTS: usize = if cfg!(test) { 6 } else { 512 };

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
        let [atoms, work] =
            comm.sum_of(items.iter().fold([0.0; 2], |[atoms, work], item| [atoms + item.atoms, work + item.work]));
        // Whole numbers sum exactly in any order. An atom itself weighs about a thousandth of the mean work, which
        // shares out a gas without pairs too.
        let scale = if work > 0.0 { (1024.0 * atoms / work).log2().round().exp2() } else { 0.0 };
        let weight = |item: &Item| ((item.work * scale + item.atoms + 0.5) as u64) as f64;
        let directions = Directions::LeastHalo { cutoff, present: present.as_ref().map(|old| &old.bisection) };
        let (bisection, owners) = Bisection::new(comm, parts, cell, items, weight, directions);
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
    let mut loads = vec![[0.0; 2]; parts];
    for (item, &owner) in items.iter().zip(owners) {
        add(&mut loads[owner as usize], [item.work, item.atoms]);
    }
    let (mut total, mut largest) = ([0.0; 2], [0.0; 2]);
    if parts > FEW_PARTS && parts == comm.ranks() {
        let arrived = comm.deliver_items(loads.into_iter().enumerate().filter(|(_, load)| *load != [0.0; 2]));
        arrived.iter().for_each(|(_, load)| add(&mut total, load[0]));
        (total, largest) = (comm.sum_of(total), comm.max_of(total));
    } else {
        comm.sum(loads.as_flattened_mut());
        for load in loads {
            add(&mut total, load);
            largest = [0, 1].map(|k| load[k].max(largest[k]));
        }
    }
    (0..2).find(|&k| total[k] > 0.0).map_or(1.0, |k| largest[k] * parts as f64 / total[k])
}

fn add(sum: &mut [f64; 2], load: [f64; 2]) {
    *sum = [sum[0] + load[0], sum[1] + load[1]];
}
