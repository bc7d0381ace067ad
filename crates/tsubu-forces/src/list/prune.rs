//! Makes the inner list from the outer one.

use tsubu_simd::{Isa, Kernel, Real, Simd, Vector, Wide};

use super::visit::{Tiles, row_positions, separations};
use super::{List, MaskedTile, by_rows};

pub struct Prune<'a, R> {
    pub tiles: Tiles<'a, R>,
    pub reach: f64,
    /// If tiles without a van der Waals pair are worth setting apart: the reach of such pairs, which is no longer, and for
    /// each cluster the pairs in which it has such an atom as j.
    pub vdw: Option<(f64, &'a [u16])>,
}

/// Adds the tiles of `outer` that are within reach to `inner`.
pub fn prune<R: Real>(simd: Simd, prune: &Prune<'_, R>, outer: &List, inner: &mut List) {
    simd.run(Lists { prune, outer, inner });
}

struct Lists<'a, R> {
    prune: &'a Prune<'a, R>,
    outer: &'a List,
    inner: &'a mut List,
}

impl<R: Real> Kernel for Lists<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.prune::<Wide<R, I>>();
    }
}

impl<R: Real> Lists<'_, R> {
    #[inline(always)]
    fn prune<V: Vector<Real = R>>(self) {
        let Self { prune, outer, inner } = self;
        let (clusters, reach_squared) = (prune.tiles.clusters, V::new(prune.reach * prune.reach));
        for entry in outer.iter() {
            for place in (0..4).step_by(V::QUADS) {
                let row = row_positions::<V>(&prune.tiles, entry.slot + place, entry.link);
                for &MaskedTile { j, present, interacting } in entry.masked {
                    let near = separations(row, &clusters[j as usize]).norm_squared().less_than(reach_squared);
                    let (present, interacting) = (present >> (4 * place), interacting >> (4 * place));
                    if V::bits_of(near) & present != 0 {
                        inner.masked.push(MaskedTile { j, present, interacting });
                    }
                }

                // Every partner is written, and a count moves on only for those kept: there is no branch to mispredict.
                let (all, (rare, common)) = (entry.plain.len(), entry.plain.split_at(entry.splits[0]));
                let room = inner.room(2 * all);
                let (mut kept, mut apart, mut kept_rare) = (0, all, 0);
                for partners in [rare, common] {
                    kept_rare = kept;
                    let Some((vdw_reach, has_vdw)) = prune.vdw else {
                        for &j in partners {
                            let r_squared = separations(row, &clusters[j as usize]).norm_squared();
                            room[kept] = j;
                            kept += usize::from(V::bits_of(r_squared.less_than(reach_squared)) != 0);
                        }
                        continue;
                    };
                    let (has_vdw, vdw_reach_squared) = (&has_vdw[..clusters.len()], V::new(vdw_reach * vdw_reach));
                    let row_has_vdw = V::mask_from_bits(by_rows(has_vdw[entry.slot / 4]) >> (4 * place));
                    for &j in partners {
                        let r_squared = separations(row, &clusters[j as usize]).norm_squared();
                        let near = V::bits_of(r_squared.less_than(reach_squared)) != 0;
                        let vdw =
                            V::bits_of(r_squared.less_than(vdw_reach_squared) & row_has_vdw) & has_vdw[j as usize] != 0;
                        (room[kept], room[apart]) = (j, j);
                        kept += usize::from(vdw);
                        apart += usize::from(near) - usize::from(vdw);
                    }
                }
                if apart > all {
                    room.copy_within(all..apart, kept);
                }
                inner.close_entry(
                    entry.slot + place,
                    entry.link,
                    [kept_rare, kept - kept_rare, apart - all],
                    entry.masked_are_rare,
                );
            }
        }
    }
}
