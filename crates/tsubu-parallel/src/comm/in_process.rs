//! Ranks that are threads of one process, for tests and for counting traffic without a launcher.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, Sender, channel};

use bytemuck::{cast_slice, pod_collect_to_vec};

use super::{Comm, Parts, Reduction, Transport};

const COLLECTIVE: i32 = -1;

/// Runs `program` on each of `ranks` ranks, and returns the results by rank.
pub fn run_in_process<T: Send>(ranks: usize, program: impl Fn(Comm) -> T + Sync) -> Vec<T> {
    if ranks == 1 {
        return vec![program(Comm::alone())];
    }
    let (senders, inboxes): (Vec<_>, Vec<_>) = (0..ranks).map(|_| channel()).unzip();
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let start = |(rank, inbox)| {
            let mailbox = Mailbox { rank, senders: senders.clone(), inbox, early: RefCell::default() };
            let program = &program;
            scope.spawn(move || program(Comm::over(Box::new(mailbox), rank, ranks)))
        };
        let threads: Vec<_> = inboxes.into_iter().enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join()).collect()
    });
    let mut results = Vec::new();
    for outcome in outcomes {
        match outcome {
            Ok(result) => results.push(result),
            Err(panic) if panic.is::<Abandoned>() => {}
            Err(panic) => resume_unwind(panic),
        }
    }
    assert_eq!(results.len(), ranks, "a rank waited for one that had already ended");
    results
}

/// Unwinds a rank that waits for one that has ended.
struct Abandoned;

struct Letter {
    from: usize,
    tag: i32,
    /// None says that the sender has ended.
    bytes: Option<Vec<u8>>,
}

struct Mailbox {
    rank: usize,
    senders: Vec<Sender<Letter>>,
    inbox: Receiver<Letter>,
    /// Letters that came before they were asked for, oldest first.
    early: RefCell<Vec<Letter>>,
}

impl Mailbox {
    fn send(&self, to: usize, tag: i32, bytes: Option<&[u8]>) {
        // A rank that has ended reads no more; whoever waits for it finds out.
        let _ = self.senders[to].send(Letter { from: self.rank, tag, bytes: bytes.map(<[u8]>::to_vec) });
    }

    fn receive(&self, from: usize, tag: i32) -> Vec<u8> {
        let mut early = self.early.borrow_mut();
        loop {
            let wanted = |letter: &Letter| letter.from == from && (letter.tag == tag || letter.bytes.is_none());
            if let Some(index) = early.iter().position(wanted) {
                return early.remove(index).bytes.unwrap_or_else(|| resume_unwind(Box::new(Abandoned)));
            }
            early.extend(self.inbox.recv());
        }
    }

    fn all_to_all<'a>(&self, bytes_for: impl Fn(usize) -> &'a [u8]) -> Vec<Vec<u8>> {
        let ranks = 0..self.senders.len();
        ranks.clone().for_each(|to| self.send(to, COLLECTIVE, Some(bytes_for(to))));
        ranks.map(|from| self.receive(from, COLLECTIVE)).collect()
    }
}

impl Drop for Mailbox {
    fn drop(&mut self) {
        (0..self.senders.len()).for_each(|to| self.send(to, COLLECTIVE, None));
    }
}

impl Transport for Mailbox {
    fn exchange<'b>(
        &self,
        tag: i32,
        sends: Parts<'_, &'b [u8]>,
        receives: Parts<'_, &'b mut [u8]>,
        meanwhile: &mut dyn FnMut(),
    ) {
        sends.for_each(|(to, bytes)| self.send(to, tag, Some(bytes)));
        meanwhile();
        receives.for_each(|(from, buffer)| buffer.copy_from_slice(&self.receive(from, tag)));
    }

    fn deliver(&self, messages: &[(usize, &[u8])]) -> Vec<(usize, Vec<u8>)> {
        let all = self.all_to_all(|to| messages.iter().find(|&&(rank, _)| rank == to).map_or(&[], |&(_, bytes)| bytes));
        all.into_iter().enumerate().filter(|(_, bytes)| !bytes.is_empty()).collect()
    }

    fn reduce(&self, numbers: &mut [f64], reduction: Reduction) {
        for (rank, bytes) in self.all_gather(cast_slice(numbers)).iter().enumerate() {
            for (total, part) in numbers.iter_mut().zip(pod_collect_to_vec::<u8, f64>(bytes)) {
                *total = match reduction {
                    _ if rank == 0 => part,
                    Reduction::Sum => *total + part,
                    Reduction::Max => total.max(part),
                };
            }
        }
    }

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        self.all_to_all(|_| bytes)
    }

    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        if self.rank == root {
            (0..self.senders.len()).for_each(|to| self.send(to, COLLECTIVE, Some(bytes)));
        }
        *bytes = self.receive(root, COLLECTIVE);
    }
}
