//! The one communication path of a step: copies of owned items go out, and sums over those copies come back.

mod ring;

use std::cell::Cell;

use bytemuck::{Pod, cast_slice_mut};

use crate::{Comm, Leg};

/// An item of another rank that this rank needs a copy of.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub rank: u32,
    /// Its index on that rank.
    pub index: u32,
    /// The index of its copy.
    pub place: u32,
}

/// Which of a rank's items other ranks hold copies of, and where its own copies come from.
#[derive(Default)]
pub struct Route {
    /// The owned items to send, leg after leg.
    sent: Vec<u32>,
    sends: Vec<Leg>,
    /// Where each copy goes, leg after leg.
    places: Vec<u32>,
    receives: Vec<Leg>,
    /// If every rank holds a copy of everything: where the items of this rank, the next and so on end.
    replicated: Option<Vec<usize>>,
    buffer: Cell<Vec<u128>>,
}

impl Route {
    pub fn new(comm: &Comm, mut wanted: Vec<Wanted>) -> Self {
        wanted.sort_unstable_by_key(|copy| (copy.rank, copy.place));
        let by_rank = wanted.chunk_by(|a, b| a.rank == b.rank);
        let asking: Vec<_> =
            by_rank.map(|all| (all[0].rank as usize, all.iter().map(|copy| copy.index).collect())).collect();
        let (receives, places) = (legs(&asking), wanted.iter().map(|copy| copy.place).collect());
        let asked = comm.deliver(asking);
        let (sends, sent) = (legs(&asked), asked.into_iter().flat_map(|(_, items)| items).collect());
        Self { sent, sends, places, receives, ..Self::default() }
    }

    /// Replicated data: the copies are all items of the next rank, then of the one after, and so on around.
    pub fn replicated(comm: &Comm, owned: usize) -> Self {
        let counts = comm.all_gather(&[owned as u64]).concat();
        let around = (0..comm.ranks()).map(|offset| counts[(comm.rank() + offset) % comm.ranks()] as usize);
        let ends = around.scan(0, |end, count| {
            *end += count;
            Some(*end)
        });
        Self { replicated: Some(ends.collect()), ..Self::default() }
    }

    /// How many copies this rank holds.
    pub fn copies(&self) -> usize {
        self.replicated.as_ref().map_or(self.places.len(), |ends| ends[ends.len() - 1] - ends[0])
    }

    /// Brings `copies` up to date, and does `meanwhile` while they travel.
    pub fn forward<T: Pod>(&self, comm: &Comm, owned: &[T], copies: &mut [T], mut meanwhile: impl FnMut()) {
        if let Some(ends) = &self.replicated {
            self.with_buffer(ends[ends.len() - 1], |all: &mut [T]| {
                all[..ends[0]].copy_from_slice(&owned[..ends[0]]);
                ring::expand(comm, ends, all);
                copies.copy_from_slice(&all[ends[0]..]);
            });
            return meanwhile();
        }
        self.with_buffer(self.sent.len() + self.places.len(), |buffer: &mut [T]| {
            let (outgoing, incoming) = buffer.split_at_mut(self.sent.len());
            outgoing.iter_mut().zip(&self.sent).for_each(|(copy, &item)| *copy = owned[item as usize]);
            comm.exchange((outgoing, &self.sends), (incoming, &self.receives), meanwhile);
            self.places.iter().zip(incoming).for_each(|(&place, copy)| copies[place as usize] = *copy);
        });
    }

    /// Adds what has gathered on `copies` to the items that they are copies of.
    pub fn backward<T: Pod>(&self, comm: &Comm, owned: &mut [T], copies: &[T], add: impl Fn(&mut T, T)) {
        if let Some(ends) = &self.replicated {
            return self.with_buffer(2 * ends[ends.len() - 1], |buffer: &mut [T]| {
                let (all, incoming) = buffer.split_at_mut(ends[ends.len() - 1]);
                all[..ends[0]].copy_from_slice(&owned[..ends[0]]);
                all[ends[0]..].copy_from_slice(copies);
                ring::fold(comm, ends, all, incoming, add);
                owned[..ends[0]].copy_from_slice(&all[..ends[0]]);
            });
        }
        self.with_buffer(self.sent.len() + self.places.len(), |buffer: &mut [T]| {
            let (incoming, outgoing) = buffer.split_at_mut(self.sent.len());
            outgoing.iter_mut().zip(&self.places).for_each(|(part, &place)| *part = copies[place as usize]);
            comm.exchange((outgoing, &self.receives), (incoming, &self.sends), || {});
            self.sent.iter().zip(incoming).for_each(|(&item, part)| add(&mut owned[item as usize], *part));
        });
    }

    fn with_buffer<T: Pod>(&self, len: usize, work: impl FnOnce(&mut [T])) {
        let (mut buffer, bytes) = (self.buffer.take(), len * size_of::<T>());
        buffer.resize(buffer.len().max(bytes.div_ceil(16)), 0);
        work(cast_slice_mut(&mut cast_slice_mut::<_, u8>(&mut buffer)[..bytes]));
        self.buffer.set(buffer);
    }
}

fn legs(lists: &[(usize, Vec<u32>)]) -> Vec<Leg> {
    let mut end = 0;
    let leg = |(rank, items): &(usize, Vec<u32>)| {
        end += items.len();
        Leg { rank: *rank, range: end - items.len()..end }
    };
    lists.iter().map(leg).collect()
}
