//! Ranks that are MPI processes. Only the thread that started MPI calls it.

use std::cell::Cell;

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{Request, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source};

use super::{Comm, Parts, Reduction, Transport};

/// Above the tags of exchanges.
const DELIVERY: i32 = 1000;

pub fn start() -> Result<Comm, String> {
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI has been started before")?;
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    // Unwinding would leave the other ranks waiting for this one.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        SimpleCommunicator::world().abort(1)
    }));
    Ok(Comm::over(Box::new(Mpi { world, odd_delivery: Cell::new(false), _universe: universe }), rank, ranks))
}

struct Mpi {
    world: SimpleCommunicator,
    /// A fast rank may start the next delivery while a slow one is ending this one, so their tags alternate.
    odd_delivery: Cell<bool>,
    _universe: Universe,
}

impl Transport for Mpi {
    fn exchange<'b>(
        &self,
        tag: i32,
        sends: Parts<'_, &'b [u8]>,
        receives: Parts<'_, &'b mut [u8]>,
        meanwhile: &mut dyn FnMut(),
    ) {
        let peer = |rank: usize| self.world.process_at_rank(rank as i32);
        scope(|scope| {
            let mut requests: Vec<Request<'_, [u8], _>> = Vec::new();
            requests
                .extend(receives.map(|(from, buffer)| peer(from).immediate_receive_into_with_tag(scope, buffer, tag)));
            requests.extend(sends.map(|(to, bytes)| peer(to).immediate_send_with_tag(scope, bytes, tag)));
            meanwhile();
            requests.into_iter().for_each(Request::wait_without_status);
        });
    }

    /// Hoefler, Siebert and Lumsdaine, "Scalable communication protocols for dynamic sparse data exchange": a rank whose
    /// sends have all been matched enters a barrier, and receives until that ends.
    fn deliver(&self, messages: &[(usize, &[u8])]) -> Vec<(usize, Vec<u8>)> {
        let tag = DELIVERY + i32::from(self.odd_delivery.replace(!self.odd_delivery.get()));
        let mut arrived = Vec::new();
        let mut receive = || {
            while let Some(probed) = self.world.any_process().immediate_matched_probe_with_tag(tag) {
                let (bytes, status) = probed.matched_receive_vec::<u8>();
                arrived.push((status.source_rank() as usize, bytes));
            }
        };
        scope(|scope| {
            let mut unmatched: Vec<Request<'_, [u8], _>> = Vec::new();
            for &(to, bytes) in messages {
                let peer = self.world.process_at_rank(to as i32);
                unmatched.push(peer.immediate_synchronous_send_with_tag(scope, bytes, tag));
            }
            while let Some(request) = unmatched.pop() {
                receive();
                unmatched.extend(request.test().err());
            }
        });
        let mut barrier = self.world.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            receive();
        }
        arrived
    }

    fn reduce(&self, numbers: &mut [f64], reduction: Reduction) {
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        let own = numbers.to_vec();
        self.world.all_reduce_into(&own[..], numbers, operation);
    }

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut counts = vec![0i32; self.world.size() as usize];
        self.world.all_gather_into(&(bytes.len() as i32), &mut counts[..]);
        let starts: Vec<i32> = counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        // Neither buffer may be without an address of its own: see `broadcast`.
        let mut all = vec![0u8; counts.iter().sum::<i32>() as usize + 1];
        let bytes = if bytes.is_empty() { &[0][..0] } else { bytes };
        self.world.all_gather_varcount_into(bytes, &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]));
        starts.iter().zip(&counts).map(|(&start, &count)| all[start as usize..][..count as usize].to_vec()).collect()
    }

    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        let root = self.world.process_at_rank(root as i32);
        let mut len = bytes.len() as u64;
        root.broadcast_into(&mut len);
        bytes.resize(len as usize, 0);
        // An empty vector of bytes has the address 1, which Open MPI takes for `MPI_IN_PLACE`.
        if len > 0 {
            root.broadcast_into(&mut bytes[..]);
        }
    }
}
