//! The one loop over an inner list, which every pair kernel runs in.

use tsubu_simd::{Triple, Vector};

use super::List;
use crate::cluster::Cluster;

/// The coordinates that a list refers to.
#[derive(Clone, Copy)]
pub struct Tiles<'a, R> {
    pub clusters: &'a [Cluster<R>],
    /// For each link, what takes coordinates of its first block into the frame of its second.
    pub offsets: &'a [[R; 3]],
}

pub struct Tile<'a, V: Vector> {
    pub j: usize,
    pub cluster: &'a Cluster<V::Real>,
    /// r_i − r_j.
    pub separation: Triple<V>,
    pub r_squared: V,
    /// The pairs that are present and those that interact, unless all do.
    pub masks: Option<[V::Mask; 2]>,
    /// Whether any pair may have a van der Waals term.
    pub vdw: bool,
}

/// What is done with tiles. The methods must be `#[inline(always)]`; then `masks` and `vdw` are known at compile time.
pub trait TileWork<V: Vector> {
    /// `slot` is that of the row's first atom.
    fn start_row(&mut self, slot: usize);
    fn tile(&mut self, tile: Tile<'_, V>);
    fn end_row(&mut self, slot: usize);
}

#[inline(always)]
pub fn visit<V: Vector>(tiles: &Tiles<'_, V::Real>, list: &List, work: &mut impl TileWork<V>) {
    let clusters = tiles.clusters;
    for entry in list.iter() {
        let row = row_positions::<V>(tiles, entry.slot, entry.link);
        work.start_row(entry.slot);
        for masked in entry.masked {
            let masks = [V::mask_from_bits(masked.present), V::mask_from_bits(masked.interacting)];
            work.tile(Tile { masks: Some(masks), ..tile(clusters, row, masked.j) });
        }
        for &j in entry.with_vdw {
            work.tile(tile(clusters, row, j));
        }
        for &j in entry.without_vdw {
            work.tile(Tile { vdw: false, ..tile(clusters, row, j) });
        }
        work.end_row(entry.slot);
    }
}

#[inline(always)]
fn tile<V: Vector>(clusters: &[Cluster<V::Real>], row: Triple<V>, j: u32) -> Tile<'_, V> {
    let cluster = &clusters[j as usize];
    let separation = separations(row, cluster);
    Tile { j: j as usize, cluster, separation, r_squared: separation.norm_squared(), masks: None, vdw: true }
}

/// The positions of the row that starts at `slot`, in the frame of the link's second block.
#[inline(always)]
pub(super) fn row_positions<V: Vector>(tiles: &Tiles<'_, V::Real>, slot: usize, link: usize) -> Triple<V> {
    let (cluster, offset) = (&tiles.clusters[slot / 4], &tiles.offsets[link]);
    let place = slot % 4 / V::QUADS * V::QUADS;
    Triple([
        V::spread(&cluster[0][place..]) + V::splat(offset[0]),
        V::spread(&cluster[1][place..]) + V::splat(offset[1]),
        V::spread(&cluster[2][place..]) + V::splat(offset[2]),
    ])
}

#[inline(always)]
pub(super) fn separations<V: Vector>(row: Triple<V>, cluster: &Cluster<V::Real>) -> Triple<V> {
    row - Triple([V::repeat_quad(&cluster[0]), V::repeat_quad(&cluster[1]), V::repeat_quad(&cluster[2])])
}
