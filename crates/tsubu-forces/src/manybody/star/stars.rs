//! The full neighbour lists of some centres of one block.
//!
//! They have a copy of each cluster that they use, at the periodic image in which they use it. So a neighbour is one
//! index, of a *site*, and one load gives its position and type. A lane with fewer neighbours than the others is padded
//! with its own centre, which is at no distance and therefore never counts.

use tsubu_simd::{Aligned, Isa, Kernel, Real, Vector, Wide};

use super::StarKernel;
use super::legs::{Packer, offsets_from};
use crate::cluster::{FixedPoint, ForceBuffer};
use crate::list::{List, Tiles};

#[derive(Default)]
pub struct Stars<R> {
    /// One for every four sites.
    copies: Vec<ClusterCopy>,
    /// A position and a type.
    pub(super) sites: Vec<[R; 4]>,
    /// They are zero between steps.
    pub(super) forces: Vec<[R; 4]>,
    pub(super) batches: Vec<Batch>,
    /// Vectors of sites, as bit patterns: one of centres for each batch, and its rows of neighbours in the two lists.
    pub(super) centres: Aligned<R>,
    outer: Aligned<R>,
    pub(super) inner: Aligned<R>,
}

#[derive(Clone, Copy)]
struct ClusterCopy {
    cluster: u32,
    link: u32,
    /// The previous copy of the same cluster.
    previous: Option<u32>,
}

/// A vector of centres.
#[derive(Clone, Copy)]
pub(super) struct Batch {
    pub centre_type: u32,
    outer_rows: u32,
    pub inner_rows: u32,
}

/// What the lists are made from.
pub struct Surroundings<'a, R> {
    pub tiles: Tiles<'a, R>,
    /// For each cluster: its types, and a bit for each slot that holds an atom.
    pub types: &'a [[u32; 4]],
    pub filled: &'a [u8],
    /// The id of the atom in a slot.
    pub id: &'a (dyn Fn(usize) -> u64 + Sync),
    pub margin: f64,
}

/// Centres of one type that wait for their vector to fill.
#[derive(Clone, Default)]
struct Waiting {
    /// Each with the end of its neighbours.
    centres: Vec<(u32, usize)>,
    neighbours: Vec<u32>,
}

impl<R: Real> Stars<R> {
    /// Builds the outer lists. `pairs` has every partner of the centres' clusters, and `home` links their block to itself.
    pub fn build(&mut self, kernel: &StarKernel<R>, around: &Surroundings<'_, R>, pairs: &List, home: usize) {
        let Surroundings { tiles, types, filled, id, margin } = *around;
        let (lanes, reach_squared) = (kernel.simd.lanes::<R>(), |cutoff: f64| R::new((cutoff + margin).powi(2)));
        let mut latest = vec![None; tiles.clusters.len()];
        let (mut waiting, mut partners) = (vec![Waiting::default(); kernel.centres.len()], Vec::new());
        self.copies.clear();
        self.batches.clear();
        self.centres.set_len(0);
        self.outer.set_len(0);

        let mut entries = pairs.partners().peekable();
        while let Some(i) = entries.peek().map(|entry| entry.0) {
            partners.clear();
            while let Some((_, link, clusters)) = entries.next_if(|entry| entry.0 == i) {
                partners.extend(clusters.map(|j| (j, link)));
            }
            for place in (0..4).filter(|&place| filled[i] >> place & 1 == 1 && kernel.is_centre(types[i][place])) {
                let centre_type = types[i][place] as usize;
                let (centre, waiting) = (&kernel.centres[centre_type], &mut waiting[centre_type]);
                let (site, start) = (self.copy(&mut latest, i, home) + place as u32, waiting.neighbours.len());
                let farthest = reach_squared(centre.cutoff);
                for &(j, link) in &partners {
                    let mut r_squared = [R::ZERO; 4];
                    for axis in 0..3 {
                        let from = tiles.clusters[i][axis][place] + tiles.offsets[link][axis];
                        let along = tiles.clusters[j][axis].map(|x| x - from);
                        (0..4).for_each(|k| r_squared[k] += along[k] * along[k]);
                    }
                    let mut near = (0..4).map(|k| u8::from(r_squared[k] < farthest) << k).sum::<u8>() & filled[j];
                    while near != 0 {
                        let k = near.trailing_zeros() as usize % 4;
                        near &= near - 1;
                        let cutoff = centre.cutoffs[types[j][k] as usize];
                        if cutoff > 0.0 && r_squared[k] < reach_squared(cutoff) && (j, link, k) != (i, home, place) {
                            waiting.neighbours.push(self.copy(&mut latest, j, link) + k as u32);
                        }
                    }
                }
                if kernel.ordered {
                    let slot = |site: u32| 4 * self.copies[site as usize / 4].cluster as usize + site as usize % 4;
                    waiting.neighbours[start..].sort_unstable_by_key(|&site| id(slot(site)));
                }
                if waiting.neighbours.len() > start {
                    waiting.centres.push((site, waiting.neighbours.len()));
                }
                if waiting.centres.len() == lanes {
                    self.add_batch(centre_type, waiting, lanes);
                }
            }
        }
        for (centre_type, waiting) in waiting.iter_mut().enumerate().filter(|(_, rest)| !rest.centres.is_empty()) {
            self.add_batch(centre_type, waiting, lanes);
        }

        self.inner.set_len(self.outer.len());
        self.sites.clear();
        let site_types = self.copies.iter().flat_map(|copy| types[copy.cluster as usize]);
        self.sites.extend(site_types.map(|atom_type| [R::new(atom_type.into()); 4]));
        self.forces.resize(self.sites.len(), [R::ZERO; 4]);
    }

    /// The first site of a cluster's copy across a link, which is made if need be.
    #[inline]
    fn copy(&mut self, latest: &mut [Option<u32>], cluster: usize, link: usize) -> u32 {
        let mut known = std::iter::successors(latest[cluster], |&copy| self.copies[copy as usize].previous);
        let found = known.find(|&copy| self.copies[copy as usize].link as usize == link);
        4 * found.unwrap_or_else(|| {
            let number = self.copies.len() as u32;
            let previous = latest[cluster].replace(number);
            self.copies.push(ClusterCopy { cluster: cluster as u32, link: link as u32, previous });
            number
        })
    }

    fn add_batch(&mut self, centre_type: usize, waiting: &mut Waiting, lanes: usize) {
        let (first_row, first_centre) = (self.outer.len(), self.centres.len());
        for lane in 0..lanes {
            let (site, _) = waiting.centres[lane.min(waiting.centres.len() - 1)];
            self.centres.extend_from_slice(&[R::from_raw(site.into())]);
        }
        let mut start = 0;
        for (lane, &(_, end)) in waiting.centres.iter().enumerate() {
            while self.outer.len() < first_row + (end - start) * lanes {
                self.outer.extend_from_slice(&self.centres[first_centre..]);
            }
            for (row, &site) in self.outer[first_row..].chunks_mut(lanes).zip(&waiting.neighbours[start..end]) {
                row[lane] = R::from_raw(site.into());
            }
            start = end;
        }
        let outer_rows = ((self.outer.len() - first_row) / lanes) as u32;
        self.batches.push(Batch { centre_type: centre_type as u32, outer_rows, inner_rows: 0 });
        waiting.centres.clear();
        waiting.neighbours.clear();
    }

    /// Every cluster that the lists use.
    pub fn clusters(&self) -> impl Iterator<Item = usize> {
        self.copies.iter().map(|copy| copy.cluster as usize)
    }

    /// Gives the sites their present positions.
    pub(super) fn place(&mut self, tiles: &Tiles<'_, R>) {
        for (copy, sites) in self.copies.iter().zip(self.sites.as_chunks_mut::<4>().0) {
            let ([x, y, z, _], offset) = (tiles.clusters[copy.cluster as usize], tiles.offsets[copy.link as usize]);
            for (place, site) in sites.iter_mut().enumerate() {
                *site = [x[place] - offset[0], y[place] - offset[1], z[place] - offset[2], site[3]];
            }
        }
    }

    /// Moves the sites' forces to their clusters.
    pub(super) fn hand_over(&mut self, buffer: &mut ForceBuffer<R>, fixed: bool) {
        let sums = buffer.forces_mut();
        for (copy, forces) in self.copies.iter().zip(self.forces.as_chunks_mut::<4>().0) {
            let [a, b, c, d] = std::mem::take(forces);
            let by_axis = [[a[0], b[0], c[0], d[0]], [a[1], b[1], c[1], d[1]], [a[2], b[2], c[2], d[2]]];
            FixedPoint::add(fixed, &mut sums[copy.cluster as usize], by_axis);
        }
    }
}

/// Makes the inner lists from the outer ones.
pub(super) struct Prune<'a, R: Real> {
    pub kernel: &'a StarKernel<R>,
    pub stars: &'a mut Stars<R>,
    pub margin: f64,
}

impl<R: Real> Kernel for Prune<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let Stars { sites, batches, centres, outer, inner, .. } = self.stars;
        let (mut outer, mut inner) = (outer.vectors::<Wide<R, I>>(), inner.vectors_mut().as_chunks_mut::<1>().0);
        for (batch, &centres) in batches.iter_mut().zip(centres.vectors::<Wide<R, I>>()) {
            let reach = self.kernel.centres[batch.centre_type as usize].cutoff + self.margin;
            let (origin, mut packer, rows) = (Vector::look_up(sites, centres), Packer::new([centres]), inner);
            for &row in &outer[..batch.outer_rows as usize] {
                let near = offsets_from(origin, sites, row).0.norm_squared().less_than(Vector::new(reach * reach));
                let is_padding = Wide::<R, I>::bits_of(same_site(row, centres));
                packer.push(rows, [row], near & Wide::<R, I>::mask_from_bits(!is_padding));
            }
            batch.inner_rows = packer.rows as u32;
            (outer, inner) = (&outer[batch.outer_rows as usize..], &mut rows[packer.rows..]);
        }
    }
}

/// Compares indices by making them the last bits of numbers near one, since on their own they are subnormal.
#[inline(always)]
fn same_site<V: Vector>(a: V, b: V) -> V::Mask {
    let (one, difference) = (V::new(1.0), a.raw_sub(b));
    (one.raw_add(difference) - one).abs().less_than(V::new(1e-30))
}
