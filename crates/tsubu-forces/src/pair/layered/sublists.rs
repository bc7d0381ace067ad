//! Finds the pairs of each sublist, a vector of layers at a time.

use std::ops::Range;

use tsubu_simd::{Isa, Kernel, MAX_LANES, Real, Simd, Triple, Vector, Wide};

use super::{LinkCells, Member, Pairing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Interacts,
    /// An excluded pair that has a Coulomb energy.
    Excluded,
    /// It has no energy, or is another rank's.
    LeftOut,
}

pub type Judge<'a> = Option<&'a (dyn Fn(&Member, &Member) -> Verdict + Sync)>;

pub(super) struct Sublist {
    pub direction: usize,
    pub excluded: bool,
    /// Whole vectors in any instruction set.
    pub pairs: Range<usize>,
}

#[derive(Default)]
pub struct Sublists {
    pub(super) sublists: Vec<Sublist>,
    /// The atoms i and j of each pair, as indices of members.
    pub(super) atoms: [Vec<u32>; 2],
}

impl Sublists {
    /// The pairs that the kernel computes, fillers included.
    pub fn lanes(&self) -> usize {
        self.atoms[0].len()
    }

    /// The atoms i and j of each sublist. Indices past the last member are fillers.
    pub fn iter(&self) -> impl Iterator<Item = [&[u32]; 2]> {
        self.sublists.iter().map(|sublist| self.atoms.each_ref().map(|atoms| &atoms[sublist.pairs.clone()]))
    }

    pub(super) fn build<R: Real>(&mut self, simd: Simd, cells: &LinkCells<R>, pairings: &[Pairing], judge: Judge<'_>) {
        self.sublists.clear();
        self.atoms.iter_mut().for_each(Vec::clear);
        let filler = cells.members.len();
        let mut found = [(); 2].map(|()| vec![0; filler + MAX_LANES]);
        let mut excluded = [Vec::new(), Vec::new()];
        for &pairing in pairings {
            let mut count = simd.run(Search { cells, pairing, found: &mut found });
            if let Some(judge) = judge {
                for pair in 0..std::mem::take(&mut count) {
                    let [i, j] = [found[0][pair], found[1][pair]];
                    let verdict = judge(&cells.members[i as usize], &cells.members[j as usize]);
                    (found[0][count], found[1][count]) = (i, j);
                    count += usize::from(verdict == Verdict::Interacts);
                    if verdict == Verdict::Excluded {
                        excluded[0].push(i);
                        excluded[1].push(j);
                    }
                }
            }
            self.push(pairing, false, [&found[0][..count], &found[1][..count]], filler);
            self.push(pairing, true, [&excluded[0], &excluded[1]], filler);
            excluded.iter_mut().for_each(Vec::clear);
        }
    }

    fn push(&mut self, Pairing { direction, .. }: Pairing, excluded: bool, pairs: [&[u32]; 2], filler: usize) {
        let (start, end) = (self.lanes(), self.lanes() + pairs[0].len().next_multiple_of(MAX_LANES));
        for side in 0..2 {
            self.atoms[side].extend_from_slice(pairs[side]);
            self.atoms[side].resize(end, (filler + side) as u32);
        }
        self.sublists.extend((end > start).then_some(Sublist { direction, excluded, pairs: start..end }));
    }
}

/// Writes the pairs of one sublist that are within reach, and returns their number.
struct Search<'a, R> {
    cells: &'a LinkCells<R>,
    pairing: Pairing,
    found: &'a mut [Vec<u32>; 2],
}

impl<R: Real> Kernel for Search<'_, R> {
    type Output = usize;

    #[inline(always)]
    fn run<I: Isa>(self) -> usize {
        let Self { cells, pairing: Pairing { direction, layers_on }, found: [found_i, found_j] } = self;
        let offset = Triple::<Wide<R, I>>::splat(cells.offsets[direction].0);
        let (lanes, reach_squared) = (Wide::<R, I>::LANES, Vector::new(cells.reach * cells.reach));
        let (columns, mut count) = (cells.columns.each_ref().map(Vec::as_slice), 0);
        for (own, &other) in cells.cells.iter().zip(&cells.neighbours[direction]) {
            let Some(other) = cells.cells.get(other as usize) else { continue };
            // Layers are counted in a ring, so the partners are two runs.
            for [mut i, mut j] in
                [[own.start, other.start + layers_on], [own.start + cells.layers - layers_on, other.start]]
            {
                while i < own.end && j < other.end {
                    let near = (at(columns, i) - at(columns, j) - offset).norm_squared().less_than(reach_squared);
                    let exist = (1u32 << (own.end - i).min(other.end - j).min(lanes)) - 1;
                    let bits = Wide::<R, I>::bits_of(near) & exist as u16;
                    for (first, found) in [(i, &mut *found_i), (j, &mut *found_j)] {
                        let target = found[count..].first_chunk_mut().expect("an atom is in a sublist once");
                        Wide::<R, I>::list_set_bits(bits, first as u32, target);
                    }
                    (i, j, count) = (i + lanes, j + lanes, count + bits.count_ones() as usize);
                }
            }
        }
        count
    }
}

#[inline(always)]
fn at<V: Vector>([x, y, z]: [&[V::Real]; 3], first: usize) -> Triple<V> {
    Triple([V::load(&x[first..]), V::load(&y[first..]), V::load(&z[first..])])
}
