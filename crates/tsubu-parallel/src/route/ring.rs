//! Replicated data: every rank holds all items, its own first and then those of the ranks after it in a ring. `ends` says
//! where the items of each end.

use bytemuck::Pod;

use crate::{Comm, Leg};

/// One round of `expand` or `fold`: the ranks a `stride` before and after this one, with the lengths of the leading
/// items that the one before lacks, of those held so far, and of those that the one after adds.
fn round(comm: &Comm, ends: &[usize], stride: usize) -> (Leg, usize, Leg) {
    let (rank, ranks) = (comm.rank(), comm.ranks());
    let shares = stride.min(ranks - stride);
    let held = ends[stride - 1];
    let before = Leg { rank: (rank + ranks - stride) % ranks, range: 0..ends[shares - 1] };
    (before, held, Leg { rank: (rank + stride) % ranks, range: 0..ends[stride + shares - 1] - held })
}

/// Gathers everything everywhere in log₂ P rounds, each of which doubles what a rank holds. This is the expand of Tanaka,
/// Kaburaki and Yokokawa (JAERI-Data/Code 96-011) on a ring rather than a hypercube, so that P can be any number.
pub fn expand<T: Pod>(comm: &Comm, ends: &[usize], all: &mut [T]) {
    for stride in comm.strides() {
        let (before, held, after) = round(comm, ends, stride);
        let (have, lack) = all.split_at_mut(held);
        comm.exchange((have, &[before]), (lack, &[after]), || {});
    }
}

/// `expand` backwards, with sums: each round halves what a rank still has to pass on.
pub fn fold<T: Pod>(comm: &Comm, ends: &[usize], all: &mut [T], incoming: &mut [T], add: impl Fn(&mut T, T)) {
    for stride in comm.strides().rev() {
        let (before, held, after) = round(comm, ends, stride);
        let count = before.range.end;
        comm.exchange((&all[held..], &[after]), (incoming, &[before]), || {});
        all.iter_mut().zip(&incoming[..count]).for_each(|(sum, &part)| add(sum, part));
    }
}

#[cfg(test)]
mod tests {
    use crate::Route;
    use crate::comm::run_in_process;

    #[test]
    fn expand_and_fold_work_on_any_number_of_ranks() {
        for ranks in 1..=7 {
            run_in_process(ranks, |comm| {
                let items_of = |rank: usize| (0..rank % 3).map(move |k| (10 * rank + k) as u32);
                let mut owned: Vec<u32> = items_of(comm.rank()).collect();
                let others: Vec<u32> = (1..ranks).flat_map(|offset| items_of((comm.rank() + offset) % ranks)).collect();
                let (route, mut copies) = (Route::replicated(&comm, owned.len()), vec![0; others.len()]);
                route.forward(&comm, &owned, &mut copies, || {});
                assert_eq!(copies, others);
                route.backward(&comm, &mut owned, &copies, |sum, part| *sum += part);
                assert_eq!(owned, items_of(comm.rank()).map(|item| item * ranks as u32).collect::<Vec<_>>());
            });
        }
    }
}
