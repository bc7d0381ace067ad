//! Visits every pair of atoms within some distance, for analysis and diagnosis.
//!
//! The lists are made for the occasion, in double precision and with no margin. So no pair is missed, those without a force
//! are found too, and the lists of the run are not touched.

use tsubu_forces::cluster::Cluster;

use super::{Clusters, Halo, Lists, Slots};
use crate::world::World;

/// Folds each pair within `reach` into a result for each thread; in the whole system a pair is met once, be it excluded or
/// not. `visit` gets what `label` makes of the two atoms' ids and kinds, and the square of their distance, which is the same
/// bits on any ranks.
pub(crate) fn survey<Label: Copy + Sync, Sum: Send>(
    world: &World,
    (reach, cutoff): (f64, f64),
    label: impl Fn(u64, u32) -> Label,
    start: impl Fn() -> Sum + Sync,
    visit: impl Fn(&mut Sum, [Label; 2], f64) + Sync,
) -> Vec<Sum> {
    // Blocks are sized for a cutoff, and short ones would make needlessly many.
    let (mut clusters, mut lists) = (Clusters::<f64>::new(4.0 * cutoff, true), Lists::default());
    clusters.arrange(world, None, |_| 0.0);
    let halo = Halo::gather(world, &mut clusters, reach);
    lists.search(world, (&clusters, &halo, &vec![false; clusters.all().len()]), reach, true);

    let slots = Slots::new(&world.domain, &clusters, &halo);
    let atoms = (0..4 * clusters.all().len()).map(|slot| slots.id_and_kind(slot));
    let labels: Vec<Label> = atoms.map(|(id, kind)| label(id, kind)).collect();

    let (pool, all, filled) = (&world.machine.pool, clusters.all(), &clusters.filled);
    let mut sums: Vec<Sum> = (0..pool.threads()).map(|_| start()).collect();
    pool.each(&mut sums, |thread, sum| {
        for (i, link, partners) in lists.outer(thread).flat_map(|list| list.partners()) {
            let (offset, is_home) = (lists.offsets[link], lists.links[link].image == [0; 3]);
            for j in partners {
                for a in 0..filled[i].count_ones() as usize {
                    let squares = squared_distances([0, 1, 2].map(|axis| all[i][axis][a] + offset[axis]), &all[j]);
                    for b in if i == j && is_home { a + 1 } else { 0 }..filled[j].count_ones() as usize {
                        if squares[b] < reach * reach {
                            visit(sum, [labels[4 * i + a], labels[4 * j + b]], squares[b]);
                        }
                    }
                }
            }
        }
    });
    sums
}

#[inline(always)]
fn squared_distances([x, y, z]: [f64; 3], to: &Cluster<f64>) -> [f64; 4] {
    let square = |b: usize| (x - to[0][b]).powi(2) + (y - to[1][b]).powi(2) + (z - to[2][b]).powi(2);
    [square(0), square(1), square(2), square(3)]
}
