//! The one loop over an inner list, which every pair kernel runs in.

use tsubu_simd::{Triple, Vector};

use super::{List, Vdw};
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
    pub vdw: Vdw,
}

/// What is done with tiles. The methods must be `#[inline(always)]`; then each loop knows at compile time whether its tiles have
/// masks, and what the `vdw` of a plain one is.
pub trait TileWork<V: Vector> {
    /// Whether it looks at a tile's `vdw`. If not, all plain tiles share a loop.
    const TELLS_TILES_APART: bool = false;

    /// `slot` is that of the row's first atom.
    fn start_row(&mut self, slot: usize);
    /// Follows `start_row` if the row has a [`Vdw::Rare`] tile.
    #[inline(always)]
    fn expect_rare(&mut self, _slot: usize) {}
    fn tile(&mut self, tile: Tile<'_, V>);
    fn end_row(&mut self, slot: usize);
}

#[inline(always)]
pub fn visit<V: Vector, W: TileWork<V>>(tiles: &Tiles<'_, V::Real>, list: &List, work: &mut W) {
    let clusters = tiles.clusters;
    for entry in list.iter() {
        let row = row_positions::<V>(tiles, entry.slot, entry.link);
        work.start_row(entry.slot);
        let (with_vdw, none) = entry.plain.split_at(entry.splits[1]);
        let (rare, common) = with_vdw.split_at(entry.splits[0]);
        if entry.masked_are_rare || !rare.is_empty() {
            work.expect_rare(entry.slot);
        }
        for masked in entry.masked {
            let masks = Some([V::mask_from_bits(masked.present), V::mask_from_bits(masked.interacting)]);
            let vdw = if entry.masked_are_rare { Vdw::Rare } else { Vdw::Common };
            work.tile(Tile { masks, ..tile(clusters, row, masked.j, vdw) });
        }
        if const { W::TELLS_TILES_APART } {
            for &j in rare {
                work.tile(tile(clusters, row, j, Vdw::Rare));
            }
            for &j in none {
                work.tile(tile(clusters, row, j, Vdw::None));
            }
        }
        for &j in if W::TELLS_TILES_APART { common } else { entry.plain } {
            work.tile(tile(clusters, row, j, Vdw::Common));
        }
        work.end_row(entry.slot);
    }
}

#[inline(always)]
fn tile<V: Vector>(clusters: &[Cluster<V::Real>], row: Triple<V>, j: u32, vdw: Vdw) -> Tile<'_, V> {
    let cluster = &clusters[j as usize];
    let separation = separations(row, cluster);
    Tile { j: j as usize, cluster, separation, r_squared: separation.norm_squared(), masks: None, vdw }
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
