//! Builds the outer list: strips near a strip, then boxes near a cluster's box, then atoms near its atoms.

use std::ops::Range;

use tsubu_simd::{Isa, Kernel, MAX_LANES, Real, Simd, Vector, Wide, array_of};

use super::boxes::Corners;
use super::visit::{Tiles, row_positions, separations};
use super::{Boxes, Link, List, MaskedTile, Share, by_columns, by_rows};
use crate::cluster::{Block, STRIP};

/// The pairs (i, j) with j > i, for a cluster with itself.
const ABOVE_DIAGONAL: u16 = 0x08ce;

/// Reports, for a cluster, each place in it together with the slot of an atom that it is excluded from.
type Exclusions<'a> = &'a (dyn Fn(usize, &mut Vec<(usize, u32)>) + Sync);

pub struct Search<'a, R> {
    pub tiles: Tiles<'a, R>,
    pub blocks: &'a [Block],
    pub boxes: &'a [Boxes],
    /// In order of their first block.
    pub links: &'a [Link],
    pub reach: f64,
    /// For each cluster, a bit for each slot that holds an atom.
    pub filled: &'a [u8],
    /// For each cluster, whether it has an atom that is not of the four most common types.
    pub rare: &'a [bool],
    pub exclusions: Exclusions<'a>,
    /// Whether excluded pairs have an energy.
    pub keeps_excluded: bool,
}

/// Adds the partners of some strips of a block to two lists: those that this rank owns, and those in its halo.
/// `marks` is scratch space, which is left as it was found: zero.
pub fn search<R: Real>(
    simd: Simd,
    search: &Search<'_, R>,
    (block, strips): (usize, Range<usize>),
    lists: [&mut List; 2],
    marks: &mut Vec<u16>,
) {
    marks.resize(search.tiles.clusters.len(), 0);
    simd.run(Strips { search, block, strips, lists, marks });
}

struct Strips<'a, R> {
    search: &'a Search<'a, R>,
    block: usize,
    strips: Range<usize>,
    lists: [&'a mut List; 2],
    /// For each cluster j, its pairs with the present cluster i that are excluded.
    marks: &'a mut [u16],
}

impl<R: Real> Kernel for Strips<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(mut self) {
        let search = self.search;
        let links_before = |block: usize| search.links.partition_point(|link| (link.blocks[0] as usize) < block);
        let (own, clusters) = (&search.boxes[self.block], search.blocks[self.block].clusters());
        // Boxes are in single precision, whatever the coordinates are.
        let reach_squared = (1.0001 * search.reach).powi(2) as f32;
        let (mut near_strips, mut near_links) = (Vec::new(), Vec::new());
        let (mut candidates, mut excluded) = (Vec::new(), Vec::new());

        for strip in self.strips.clone() {
            near_strips.clear();
            near_links.clear();
            for link in links_before(self.block)..links_before(self.block + 1) {
                let corners = search.moved(own.strips[strip / STRIP].get(strip % STRIP), link);
                let from = if search.links[link].share == Share::Triangle { strip } else { 0 };
                let (start, others) = (near_strips.len(), &search.boxes[search.links[link].blocks[1] as usize]);
                for (group, boxes) in others.strips.iter().enumerate().skip(from / STRIP) {
                    let mut bits = boxes.near::<I::F32>(&corners, reach_squared);
                    while bits != 0 {
                        near_strips.extend(Some(group * STRIP + bits.trailing_zeros() as usize).filter(|&s| s >= from));
                        bits &= bits - 1;
                    }
                }
                if near_strips.len() > start {
                    near_links.push((link, start..near_strips.len()));
                }
            }
            candidates.resize(candidates.len().max((near_strips.len() + 1) * STRIP), 0);

            for i in clusters.clone().skip(strip * STRIP).take(STRIP) {
                excluded.clear();
                (search.exclusions)(i, &mut excluded);
                excluded
                    .iter()
                    .for_each(|&(place, slot)| self.marks[slot as usize / 4] |= 1 << (4 * place as u32 + slot % 4));
                for (link, strips) in &near_links {
                    let strips = &near_strips[strips.clone()];
                    let count = self.near_boxes::<I::F32>(i, *link, strips, reach_squared, &mut candidates);
                    if count > 0 {
                        self.keep_near_atoms::<Wide<R, I>>(i, *link, &candidates[..count]);
                    }
                }
                excluded.iter().for_each(|&(_, slot)| self.marks[slot as usize / 4] = 0);
            }
        }
    }
}

impl<R: Real> Search<'_, R> {
    /// A box of a link's first block, as seen from its second.
    #[inline(always)]
    fn moved(&self, corners: Corners, link: usize) -> Corners {
        array_of(|corner| array_of(|axis| corners[corner][axis] + self.tiles.offsets[link][axis].get() as f32))
    }
}

impl<R: Real> Strips<'_, R> {
    /// Writes the clusters of `strips` whose boxes are near that of cluster `i`, and returns their number.
    #[inline(always)]
    fn near_boxes<V: Vector<Real = f32>>(
        &self,
        i: usize,
        link: usize,
        strips: &[usize],
        reach_squared: f32,
        found: &mut [u32],
    ) -> usize {
        let search = self.search;
        let Link { blocks: [_, other], share, .. } = search.links[link];
        let (own, others) = (&search.boxes[self.block], &search.boxes[other as usize]);
        let within = i - search.blocks[self.block].start as usize;
        let corners = search.moved(own.clusters[within / STRIP].get(within % STRIP), link);
        let first = search.blocks[other as usize].start;
        let mut count = 0;
        for &strip in strips {
            let ours = match share {
                Share::Triangle if strip == within / STRIP => u16::MAX << (within % STRIP),
                Share::All | Share::Triangle => u16::MAX,
                Share::Parity { odd } => others.odd[strip] ^ if odd == (i % 2 == 1) { u16::MAX } else { 0 },
            };
            let bits = others.clusters[strip].near::<V>(&corners, reach_squared) & ours;
            let target = found[count..].first_chunk_mut::<MAX_LANES>().expect("there is room for every strip");
            V::list_set_bits(bits, first + (strip * STRIP) as u32, target);
            count += bits.count_ones() as usize;
        }
        count
    }

    /// Lists the candidates that have an atom within reach of one of cluster `i`.
    #[inline(always)]
    fn keep_near_atoms<V: Vector<Real = R>>(&mut self, i: usize, link: usize, candidates: &[u32]) {
        let search = self.search;
        let share = search.links[link].share;
        let list = &mut *self.lists[usize::from(matches!(share, Share::Parity { .. }))];
        let reach_squared = V::new(search.reach * search.reach);
        let rows: [_; 4] = array_of(
            #[inline(always)]
            |row| row_positions::<V>(&search.tiles, 4 * i + (row * V::QUADS) % 4, link),
        );
        let own = if share == Share::Triangle { i } else { usize::MAX };
        let (clusters, filled_rows) = (search.tiles.clusters, by_rows(search.filled[i].into()));
        let (filled, rare, marks) =
            (&search.filled[..clusters.len()], &search.rare[..clusters.len()], &self.marks[..clusters.len()]);

        let (mut masked, mut masked_are_rare) = (std::mem::take(&mut list.masked), false);
        // Rare clusters are written to the first half, and common ones to the second.
        let (room, mut next) = (list.room(2 * candidates.len()), [0, candidates.len()]);
        for &j in candidates {
            let (cluster, index) = (&clusters[j as usize], j as usize);
            let mut nearest = separations(rows[0], cluster).norm_squared();
            for row in 1..4 / V::QUADS {
                nearest = nearest.min(separations(rows[row], cluster).norm_squared());
            }
            let near = V::bits_of(nearest.less_than(reach_squared)) != 0;
            let exists = filled_rows & by_columns(filled[index]);
            if exists & !marks[index] == u16::MAX && index != i {
                (room[next[0]], room[next[1]]) = (j, j);
                next = [next[0] + usize::from(near & rare[index]), next[1] + usize::from(near & !rare[index])];
            } else if near {
                let present = exists & if index == own { ABOVE_DIAGONAL } else { u16::MAX };
                let interacting = present & !marks[index];
                masked.push(MaskedTile {
                    j,
                    present: if search.keeps_excluded { present } else { interacting },
                    interacting,
                });
                masked_are_rare |= rare[index];
            }
        }
        room.copy_within(candidates.len()..next[1], next[0]);
        list.masked = masked;
        list.close_entry(4 * i, link, [next[0], next[1] - candidates.len(), 0], masked_are_rare);
    }
}
