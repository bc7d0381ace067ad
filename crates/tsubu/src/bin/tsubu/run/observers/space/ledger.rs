//! Each cell's share of the traffic, and the atoms that have entered and left it.
//!
//! Messages pass between ranks, not cells. So a rank's are shared among its cells in proportion to the atoms that each has
//! held, summed over the steps.

use std::cell::Cell;
use std::collections::BTreeMap;

use tsubu_engine::Record;
use tsubu_parallel::Comm;

const KEY: &str = "space.cells";

/// Messages and bytes sent, the same received, and atoms in and out.
pub type Account = [u64; 6];

pub struct Ledger {
    /// Up to the checkpoint that the run goes on from.
    earlier: BTreeMap<usize, Account>,
    /// For each cell, of this rank's atoms: the steps that they have spent there, and how many have come and gone.
    seen: Vec<[u64; 3]>,
    /// This rank's traffic when the run was started, and at its last checkpoint. Every run ends with one.
    traffic: [Cell<[u64; 4]>; 2],
}

fn traffic(comm: &Comm) -> [u64; 4] {
    let traffic = comm.traffic();
    [traffic.messages_sent, traffic.bytes_sent, traffic.messages_received, traffic.bytes_received]
}

impl Ledger {
    pub fn new(comm: &Comm, cells: usize, kept: &Record) -> Self {
        let rows = kept.0.get(KEY).map_or(&[][..], |numbers| numbers.as_chunks::<7>().0);
        let earlier = rows.iter().map(|&[cell, account @ ..]| (cell as usize, account.map(|x| x as u64))).collect();
        Self { earlier, seen: vec![[0; 3]; cells], traffic: [0; 2].map(|_| Cell::new(traffic(comm))) }
    }

    /// An atom that was in the cell `then` a step ago is in `now`.
    pub fn note(&mut self, then: usize, now: usize) {
        self.seen[now][0] += 1;
        if then != now {
            self.seen[now][1] += 1;
            self.seen[then][2] += 1;
        }
    }

    pub fn save(&self, comm: &Comm, record: &mut Record) {
        self.traffic[1].set(traffic(comm));
        let numbers =
            self.totals(comm).into_iter().flat_map(|(cell, account)| [cell as u64].into_iter().chain(account));
        record.0.insert(KEY.into(), numbers.map(|x| x as f64).collect());
    }

    /// The cells in which anything has happened. All ranks call it, and get the same.
    pub fn totals(&self, comm: &Comm) -> BTreeMap<usize, Account> {
        let active = (0..).zip(&self.seen).filter(|(_, seen)| **seen != [0; 3]);
        let own: Vec<[u64; 4]> = active.map(|(cell, &[held, entered, left])| [cell, held, entered, left]).collect();
        let (mut totals, mut weights) = (self.earlier.clone(), vec![BTreeMap::<usize, u64>::new(); comm.ranks()]);
        for [cell, held, entered, left] in comm.all_gather(&own).concat() {
            let (cell, account) = (cell as usize, totals.entry(cell as usize).or_default());
            (account[4], account[5]) = (account[4] + entered, account[5] + left);
            *weights[cell % comm.ranks()].entry(cell).or_default() += held;
        }
        let spent: [u64; 4] = std::array::from_fn(|k| self.traffic[1].get()[k] - self.traffic[0].get()[k]);
        for (rank, (spent, mut weights)) in comm.all_gather(&[spent]).concat().into_iter().zip(weights).enumerate() {
            if weights.values().all(|&weight| weight == 0) {
                weights.insert(rank % self.seen.len(), 1);
            }
            let (whole, mut so_far) = (weights.values().sum::<u64>(), 0);
            for (cell, weight) in weights {
                // Rounding the running sum loses nothing.
                for (share, total) in totals.entry(cell).or_default().iter_mut().zip(spent) {
                    let up_to = |part: u64| (u128::from(total) * u128::from(part) / u128::from(whole)) as u64;
                    *share += up_to(so_far + weight) - up_to(so_far);
                }
                so_far += weight;
            }
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use tsubu_parallel::comm::run_in_process;

    use super::*;

    #[test]
    fn the_cells_of_a_rank_share_all_its_traffic() {
        let totals = run_in_process(2, |comm| {
            let mut ledger = Ledger::new(&comm, 4, &Record::default());
            if comm.is_root() {
                [(0, 0), (0, 0), (1, 2)].into_iter().for_each(|(then, now)| ledger.note(then, now));
            }
            (0..5).for_each(|_| _ = comm.deliver([(1 - comm.rank(), vec![0u8; 20 + comm.rank()])]));
            let mut record = Record::default();
            ledger.save(&comm, &mut record);
            Ledger::new(&comm, 4, &record).totals(&comm)
        });
        let expected = [(0, [3, 66, 3, 70, 0, 0]), (1, [5, 105, 5, 100, 0, 1]), (2, [2, 34, 2, 35, 1, 0])];
        assert_eq!(totals[0], BTreeMap::from(expected));
    }
}
