//! Which clusters are near which.
//!
//! The *outer* list holds pairs of clusters within the cutoff and a wide margin, and lives for tens of steps. Every few
//! steps it is pruned to the *inner* list, with a thin margin. That holds *tiles*: one vector of pairs each, between the
//! four atoms of a cluster j and a *row* of one, two or four atoms of a cluster i, as the vector is wide. Lane 4 i + j is
//! the pair (i, j), and so is that bit of a mask.

mod boxes;
mod prune;
mod search;
mod visit;

use tsubu_model::cell::Image;
use tsubu_simd::Real;

use crate::cluster::ForceBuffer;

pub use boxes::Boxes;
pub use prune::{Prune, prune};
pub use search::{Search, search};
pub use visit::{Tile, TileWork, Tiles, visit};

/// Two blocks that are near each other, once the second has been moved to some periodic image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub blocks: [u32; 2],
    pub image: Image,
    pub share: Share,
}

/// Which of a link's pairs of clusters are listed, so that each pair is listed once in the whole system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    All,
    /// A block with itself: those with j ≥ i.
    Triangle,
    /// A block with another rank's: those for which the clusters' numbers on their owners have an odd sum, or an even one.
    Parity {
        odd: bool,
    },
}

/// The pairs whose atom j is among `places`, which has a bit for each place in a cluster.
#[inline(always)]
pub fn by_columns(places: u8) -> u16 {
    u16::from(places) * 0x1111
}

/// The pairs whose atom i is among the places that the low four bits name.
#[inline(always)]
fn by_rows(places: u16) -> u16 {
    (places & 1) * 0xf + (places & 2) * 0x78 + (places & 4) * 0x3c0 + (places & 8) * 0x1e00
}

/// A tile in which not all pairs count alike.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaskedTile {
    pub j: u32,
    /// The pairs that have any energy: with Ewald sums, excluded pairs do.
    pub present: u16,
    /// The pairs that are not excluded.
    pub interacting: u16,
}

/// A cluster, or a row of it, with all its partners across one link. Its tiles start where the previous entry's end.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    slot: u32,
    link: u32,
    masked_end: u32,
    /// Where the plain tiles of each [`Vdw`] end.
    ends: [u32; 3],
    /// Whether a masked tile may be [`Vdw::Rare`].
    masked_are_rare: bool,
}

/// What the van der Waals term of a tile needs. Plain tiles are listed in this order, so that each kind has its own loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vdw {
    /// Cluster j has an atom that is not of the four most common types.
    Rare,
    Common,
    /// No pair within reach has such a term.
    None,
}

/// An outer or an inner list, for some of a rank's clusters i.
#[derive(Clone, Debug, Default)]
pub struct List {
    entries: Vec<Entry>,
    masked: Vec<MaskedTile>,
    /// Storage for the clusters j. It is only ever lengthened, so that kernels can write past the last one in use.
    partners: Vec<u32>,
}

/// An entry with its tiles.
struct Partners<'a> {
    slot: usize,
    link: usize,
    masked: &'a [MaskedTile],
    masked_are_rare: bool,
    plain: &'a [u32],
    /// How many of the plain tiles are rare, and how many are rare or common.
    splits: [usize; 2],
}

impl List {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.masked.clear();
    }

    pub fn tiles(&self) -> usize {
        self.masked.len() + self.used()
    }

    /// The time that a kernel takes over it, in units of a plain tile.
    pub fn cost(&self) -> f64 {
        (self.tiles() + self.masked.len() / 2 + 6 * self.entries.len()) as f64
    }

    /// Tells a buffer of every cluster that the list names.
    pub fn touch<R: Real>(&self, buffer: &mut ForceBuffer<R>) {
        self.entries.iter().for_each(|entry| buffer.touch(entry.slot as usize / 4));
        self.masked.iter().for_each(|tile| buffer.touch(tile.j as usize));
        self.partners[..self.used()].iter().for_each(|&j| buffer.touch(j as usize));
    }

    /// Calls `pair` with the clusters i and j of every tile.
    pub fn for_each_pair(&self, mut pair: impl FnMut(usize, usize)) {
        for Partners { slot, masked, plain, .. } in self.iter() {
            masked.iter().for_each(|tile| pair(slot / 4, tile.j as usize));
            plain.iter().for_each(|&j| pair(slot / 4, j as usize));
        }
    }

    /// Each entry's cluster i, its link and its clusters j.
    pub fn partners(&self) -> impl Iterator<Item = (usize, usize, impl Iterator<Item = usize>)> {
        self.iter().map(|Partners { slot, link, masked, plain, .. }| {
            let all = masked.iter().map(|tile| &tile.j).chain(plain);
            (slot / 4, link, all.map(|&j| j as usize))
        })
    }

    fn used(&self) -> usize {
        self.entries.last().map_or(0, |entry| entry.ends[2] as usize)
    }

    /// Space for `count` more partners after those in use.
    #[inline(always)]
    fn room(&mut self, count: usize) -> &mut [u32] {
        let used = self.used();
        if self.partners.len() < used + count {
            self.grow(used + count);
        }
        &mut self.partners[used..used + count]
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        self.partners.reserve_exact(len + len / 8 - self.partners.len());
        self.partners.resize(len + len / 8, 0);
    }

    /// Makes an entry of the masked tiles pushed, and the partners written, since the last one, if there are any.
    #[inline(always)]
    fn close_entry(&mut self, slot: usize, link: usize, [rare, common, none]: [usize; 3], masked_are_rare: bool) {
        let (last, masked_end) = (self.entries.last().copied().unwrap_or_default(), self.masked.len() as u32);
        if masked_end > last.masked_end || rare + common + none > 0 {
            let start = last.ends[2];
            let ends = [start + rare as u32, start + (rare + common) as u32, start + (rare + common + none) as u32];
            self.entries.push(Entry { slot: slot as u32, link: link as u32, masked_end, ends, masked_are_rare });
        }
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = Partners<'_>> {
        let mut before = Entry::default();
        self.entries.iter().map(
            #[inline(always)]
            move |&entry| {
                let before = std::mem::replace(&mut before, entry);
                Partners {
                    slot: entry.slot as usize,
                    link: entry.link as usize,
                    masked: &self.masked[before.masked_end as usize..entry.masked_end as usize],
                    masked_are_rare: entry.masked_are_rare,
                    plain: &self.partners[before.ends[2] as usize..entry.ends[2] as usize],
                    splits: [(entry.ends[0] - before.ends[2]) as usize, (entry.ends[1] - before.ends[2]) as usize],
                }
            },
        )
    }
}
