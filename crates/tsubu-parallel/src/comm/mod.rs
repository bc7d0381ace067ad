//! Messages between ranks, whether those are MPI processes, threads of this process, or this thread alone.
//!
//! All ranks call the same methods in the same order, except that an exchange involves only the ranks that it names.

mod in_process;
#[cfg(feature = "mpi")]
mod mpi;
mod network;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
pub use in_process::run_in_process;
pub use network::Network;

/// The elements of a buffer that go to, or come from, one rank.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leg {
    pub rank: usize,
    pub range: Range<usize>,
}

/// What a rank has spent on communication.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Traffic {
    pub messages_sent: u64,
    pub bytes_sent: u64,
    pub messages_received: u64,
    pub bytes_received: u64,
    /// Sums, gathers and other operations of all ranks together.
    pub collectives: u64,
    /// Seconds spent starting messages.
    pub communicating: f64,
    /// Seconds spent blocked until other ranks' data were there.
    pub waiting: f64,
}

#[derive(Clone, Copy)]
enum Reduction {
    Sum,
    Max,
}

type Parts<'a, Bytes> = &'a mut dyn Iterator<Item = (usize, Bytes)>;

trait Transport {
    /// Starts all messages, calls `meanwhile`, and waits for them.
    fn exchange<'b>(
        &self,
        tag: i32,
        sends: Parts<'_, &'b [u8]>,
        receives: Parts<'_, &'b mut [u8]>,
        meanwhile: &mut dyn FnMut(),
    );
    /// Sends to ranks that do not know what to expect, and returns what arrives here, in any order.
    fn deliver(&self, messages: &[(usize, &[u8])]) -> Vec<(usize, Vec<u8>)>;
    fn reduce(&self, numbers: &mut [f64], reduction: Reduction);
    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>);
}

pub struct Comm {
    rank: usize,
    ranks: usize,
    /// None on a single rank.
    transport: Option<Box<dyn Transport>>,
    /// How many exchanges are in flight; it tells their messages apart.
    depth: Cell<i32>,
    traffic: Cell<Traffic>,
}

impl Comm {
    pub fn alone() -> Self {
        Self { rank: 0, ranks: 1, transport: None, depth: Cell::new(0), traffic: Cell::default() }
    }

    fn over(transport: Box<dyn Transport>, rank: usize, ranks: usize) -> Self {
        Self { rank, ranks, transport: Some(transport), ..Self::alone() }
    }

    /// All ranks that a launcher has started, or this process alone if there was no launcher.
    pub fn world() -> Result<Self, String> {
        let number = |name: &&str| std::env::var(name).ok()?.parse::<usize>().ok();
        let ranks =
            ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"].iter().find_map(number);
        #[cfg(feature = "mpi")]
        if ranks.is_some() || ["PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE"].iter().find_map(number).is_some()
        {
            return mpi::start();
        }
        match ranks {
            Some(ranks @ 2..) => Err(format!(
                "this program was started as one of {ranks} MPI ranks, but was built without MPI, so each would run the \
                 whole simulation; build it with `--features mpi`, or start it without a launcher"
            )),
            _ => Ok(Self::alone()),
        }
    }

    /// This process's rank according to its launcher, for use when [`Self::world`] has failed.
    pub fn launched_rank() -> usize {
        let names = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID"];
        names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok()).unwrap_or(0)
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn ranks(&self) -> usize {
        self.ranks
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The powers of two below the number of ranks: a message reaches any rank by taking each at most once.
    pub(crate) fn strides(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        (0..self.ranks.next_power_of_two().ilog2()).map(|round| 1 << round)
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    /// Sends and receives the legs, and does `meanwhile` while they travel. Legs are in ascending order of their ranges,
    /// with at most one for each rank; one to this rank itself is a copy.
    pub fn exchange<T: Pod>(
        &self,
        (outgoing, sends): (&[T], &[Leg]),
        (incoming, receives): (&mut [T], &[Leg]),
        mut meanwhile: impl FnMut(),
    ) {
        let own = |legs: &[Leg]| legs.iter().find(|leg| leg.rank == self.rank).map(|leg| leg.range.clone());
        if let (Some(from), Some(to)) = (own(sends), own(receives)) {
            incoming[to].copy_from_slice(&outgoing[from]);
        }
        let Some(transport) = &self.transport else { return meanwhile() };

        let travels = |leg: &&Leg| leg.rank != self.rank && !leg.range.is_empty();
        let bytes = |leg: &Leg| leg.range.len() * size_of::<T>();
        self.count(sends.iter().filter(travels).map(bytes), receives.iter().filter(travels).map(bytes));
        let mut sends = sends.iter().filter(travels).map(|leg| (leg.rank, cast_slice(&outgoing[leg.range.clone()])));
        let receives = receives.iter().filter(travels);
        let mut receives = crate::split_at_ends(incoming, receives.clone().map(|leg| leg.range.end))
            .zip(receives)
            .map(|((start, part), leg)| (leg.rank, cast_slice_mut(&mut part[leg.range.start - start..])));

        let tag = self.depth.replace(self.depth.get() + 1);
        let mut clock = Instant::now();
        transport.exchange(tag, &mut sends, &mut receives, &mut || {
            self.record(|traffic| traffic.communicating += clock.elapsed().as_secs_f64());
            meanwhile();
            clock = Instant::now();
        });
        self.record(|traffic| traffic.waiting += clock.elapsed().as_secs_f64());
        self.depth.set(tag);
    }

    /// Sends each message to its rank, which need not expect it, and returns those for this rank in order of sender.
    /// There is at most one message for each rank, and empty ones are dropped. The cost grows with the number of
    /// messages, not of ranks.
    pub fn deliver<T: Pod>(&self, messages: impl IntoIterator<Item = (usize, Vec<T>)>) -> Vec<(usize, Vec<T>)> {
        let messages = messages.into_iter().filter(|(_, message)| !message.is_empty());
        let (mut arrived, travelling): (Vec<_>, Vec<_>) = messages.partition(|&(rank, _)| rank == self.rank);
        self.collectively(|transport| {
            let outgoing: Vec<_> = travelling.iter().map(|(rank, message)| (*rank, cast_slice(message))).collect();
            let incoming = transport.deliver(&outgoing);
            self.count(outgoing.iter().map(|(_, bytes)| bytes.len()), incoming.iter().map(|(_, bytes)| bytes.len()));
            arrived.extend(incoming.into_iter().map(|(rank, bytes)| (rank, bytemuck::pod_collect_to_vec(&bytes))));
        });
        arrived.sort_by_key(|&(rank, _)| rank);
        arrived
    }

    /// [`Self::deliver`] for single items, each with its destination. They keep their order.
    pub fn deliver_items<T: Pod>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, Vec<T>)> {
        self.deliver_records(items.into_iter().map(|(rank, item)| (rank, [item])))
    }

    /// The same for records of several items, which are joined into one message for each rank.
    pub fn deliver_records<T: Pod>(
        &self,
        records: impl IntoIterator<Item = (usize, impl IntoIterator<Item = T>)>,
    ) -> Vec<(usize, Vec<T>)> {
        let mut messages = BTreeMap::<usize, Vec<T>>::new();
        for (rank, record) in records {
            messages.entry(rank).or_default().extend(record);
        }
        self.deliver(messages)
    }

    pub fn sum(&self, numbers: &mut [f64]) {
        self.collectively(|transport| transport.reduce(numbers, Reduction::Sum));
    }

    pub fn max(&self, numbers: &mut [f64]) {
        self.collectively(|transport| transport.reduce(numbers, Reduction::Max));
    }

    /// The sum over ranks of a value that consists of `f64` only.
    pub fn sum_of<T: Pod>(&self, mut value: T) -> T {
        self.sum(cast_slice_mut(std::slice::from_mut(&mut value)));
        value
    }

    /// The largest of each number in a value that consists of `f64` only.
    pub fn max_of<T: Pod>(&self, mut value: T) -> T {
        self.max(cast_slice_mut(std::slice::from_mut(&mut value)));
        value
    }

    pub fn any(&self, condition: bool) -> bool {
        self.max_of(f64::from(u8::from(condition))) > 0.0
    }

    /// Every rank's items, by rank.
    pub fn all_gather<T: Pod>(&self, items: &[T]) -> Vec<Vec<T>> {
        let gathered = self.collectively(|transport| transport.all_gather(cast_slice(items)));
        gathered
            .map_or_else(|| vec![items.to_vec()], |all| all.iter().map(|b| bytemuck::pod_collect_to_vec(b)).collect())
    }

    /// The items of rank `root`, on every rank.
    pub fn broadcast<T: Pod>(&self, root: usize, items: &[T]) -> Vec<T> {
        let mut bytes = cast_slice(items).to_vec();
        self.collectively(|transport| transport.broadcast(root, &mut bytes));
        bytemuck::pod_collect_to_vec(&bytes)
    }

    /// Turns a failure on any rank into the same failure on all: that of the lowest rank that has one.
    pub fn agree<T>(&self, result: Result<T, String>) -> Result<T, String> {
        let failed = -self.max_of(-(if result.is_err() { self.rank } else { self.ranks } as f64)) as usize;
        if failed == self.ranks {
            return result;
        }
        let message = self.broadcast(failed, result.err().unwrap_or_default().as_bytes());
        Err(String::from_utf8_lossy(&message).into_owned())
    }

    fn collectively<U>(&self, operation: impl FnOnce(&dyn Transport) -> U) -> Option<U> {
        let transport = self.transport.as_deref()?;
        let clock = Instant::now();
        let result = operation(transport);
        self.record(|traffic| {
            traffic.collectives += 1;
            traffic.waiting += clock.elapsed().as_secs_f64();
        });
        Some(result)
    }

    fn count(&self, sent: impl Iterator<Item = usize>, received: impl Iterator<Item = usize>) {
        self.record(|traffic| {
            for bytes in sent {
                traffic.messages_sent += 1;
                traffic.bytes_sent += bytes as u64;
            }
            for bytes in received {
                traffic.messages_received += 1;
                traffic.bytes_received += bytes as u64;
            }
        });
    }

    fn record(&self, change: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic.get();
        change(&mut traffic);
        self.traffic.set(traffic);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_agree_on_sums_messages_and_failures() {
        run_in_process(5, |comm| {
            let rank = comm.rank();
            assert_eq!(comm.sum_of([rank as f64, 1.0]), [10.0, 5.0]);
            let arrived = comm.deliver_items((rank..5).map(|to| (to, (10 * rank + to) as u32)));
            assert_eq!(arrived, (0..=rank).map(|from| (from, vec![(10 * from + rank) as u32])).collect::<Vec<_>>());
            let result = comm.agree(if rank % 2 == 1 { Err(format!("rank {rank}")) } else { Ok(()) });
            assert_eq!(result, Err("rank 1".into()));
        });
    }

    #[test]
    #[should_panic(expected = "only here")]
    fn a_panic_on_one_rank_ends_the_others() {
        run_in_process(3, |comm| {
            assert_ne!(comm.rank(), 1, "only here");
            comm.any(true)
        });
    }
}
