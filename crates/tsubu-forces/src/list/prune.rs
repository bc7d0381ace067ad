//! Makes the inner list from the outer one.

use tsubu_simd::{Isa, Kernel, Real, Simd, Vector, Wide};

use super::visit::{Tiles, row_positions, separations};
use super::{List, MaskedTile};

pub struct Prune<'a, R> {
    pub tiles: Tiles<'a, R>,
    pub reach: f64,
    /// If tiles without a van der Waals pair are worth setting apart: the reach of such pairs, and for each cluster a bit
    /// for each atom that has any.
    pub vdw: Option<(f64, &'a [u8])>,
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

                // Every partner is written, and the count moves on only for those kept: there is no branch to mispredict.
                let all = entry.with_vdw.len();
                let room = inner.room(2 * all);
                let (kept, apart) = room.split_at_mut(all);
                let (mut with_vdw, mut without_vdw) = (0, 0);
                if let Some((vdw_reach, has_vdw)) = prune.vdw {
                    let has_vdw = &has_vdw[..clusters.len()];
                    let row_has_vdw =
                        V::spread(&[0, 1, 2, 3].map(|k| R::new(f64::from(has_vdw[entry.slot / 4] >> (place + k) & 1))));
                    let vdw_reach_squared = row_has_vdw * V::new(vdw_reach * vdw_reach);
                    for &j in entry.with_vdw {
                        let r_squared = separations(row, &clusters[j as usize]).norm_squared();
                        let near = V::bits_of(r_squared.less_than(reach_squared)) != 0;
                        let vdw = V::bits_of(r_squared.less_than(vdw_reach_squared))
                            & (u16::from(has_vdw[j as usize]) * 0x1111)
                            != 0;
                        (kept[with_vdw], apart[without_vdw]) = (j, j);
                        with_vdw += usize::from(vdw);
                        without_vdw += usize::from(near & !vdw);
                    }
                    room.copy_within(all..all + without_vdw, with_vdw);
                } else {
                    for &j in entry.with_vdw {
                        let near = separations(row, &clusters[j as usize]).norm_squared().less_than(reach_squared);
                        kept[with_vdw] = j;
                        with_vdw += usize::from(V::bits_of(near) != 0);
                    }
                }
                inner.close_entry(entry.slot + place, entry.link, with_vdw, without_vdw);
            }
        }
    }
}
