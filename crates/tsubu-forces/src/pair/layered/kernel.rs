//! The force loop over sublists: gather both atoms, compute, and gather, add and scatter their forces.

use tsubu_model::Rounding;
use tsubu_simd::{Isa, Kernel, Real, Triple, Vector, Wide};

use super::LayeredSweep;
use crate::cluster::TotalSum;
use crate::math::outer_product;
use crate::pair::PairKernel;
use crate::pair::coulomb::form as coulomb;
use crate::pair::distance::Distance;
use crate::pair::tiles::add_totals;
use crate::pair::vdw::form as vdw;

pub(super) struct Loop<'a, R: Real> {
    pub kernel: &'a PairKernel<R>,
    pub sweep: LayeredSweep<'a, R>,
}

impl<R: Real> Kernel for Loop<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.sweep::<Wide<R, I>>();
    }
}

impl<R: Real> Loop<'_, R> {
    #[inline(always)]
    fn sweep<V: Vector<Real = R>>(self) {
        let Self { kernel, sweep: LayeredSweep { cells, list, forces, tally } } = self;
        let (vdw, coulomb) = (kernel.vdw.load::<V, { vdw::ANY }>(), kernel.coulomb.load::<V, { coulomb::ANY }>());
        let (records, matrix, types) = (&cells.records[..], &kernel.vdw.parameters, kernel.vdw.types);
        forces.clear();
        forces.resize(records.len(), [R::ZERO; 4]);
        let (forces, mut totals) = (&mut forces[..records.len()], TotalSum::<V, 8>::new(Rounding::NONE));

        for sublist in &list.sublists {
            let offset = Triple::splat(cells.offsets[sublist.direction].0);
            let interacting = V::mask_from_bits(if sublist.excluded { 0 } else { u16::MAX });
            let (all_i, all_j) = (&list.atoms[0][sublist.pairs.clone()], &list.atoms[1][sublist.pairs.clone()]);
            for (i, j) in all_i.chunks_exact(V::LANES).zip(all_j.chunks_exact(V::LANES)) {
                let ([xi, yi, zi, qi], [xj, yj, zj, qj]) = (gather::<V>(records, i), gather::<V>(records, j));
                let separation = Triple([xi - xj, yi - yj, zi - zj]) - offset;
                let r = Distance::new(separation.norm_squared(), Some(interacting));
                let mut parameters = [V::splat(matrix[0][0]), V::splat(matrix[0][1])];
                if types > 1 {
                    [parameters[0], parameters[1], _, _] = V::gather(
                        #[inline(always)]
                        |lane| {
                            let (a, b) = (cells.types[i[lane] as usize], cells.types[j[lane] as usize]);
                            let [first, second] = matrix[usize::from(a) * types + usize::from(b)];
                            [first, second, R::ZERO, R::ZERO]
                        },
                    );
                }
                let [force, vdw_energy] = vdw.evaluate(&r, parameters, tally.is_some());
                let in_range = r.squared.less_than(vdw.cutoff_squared);
                let (mut force, mut coulomb_energy) = (force.keep(in_range), V::zero());
                if coulomb.acts {
                    let in_range = r.squared.less_than(coulomb.cutoff_squared);
                    force = force + (qi * qj * coulomb.force(&r)).keep(in_range);
                    if tally.is_some() {
                        coulomb_energy = (qi * qj * coulomb.energy(&r)).keep(in_range);
                    }
                }

                let [fx, fy, fz] = (separation * force).0;
                let rows = V::transpose_quads([fx, fy, fz, fz]);
                scatter_add(forces, i, rows);
                scatter_add(forces, j, [-rows[0], -rows[1], -rows[2], -rows[3]]);
                if tally.is_some() {
                    let [xx, yy, zz, xy, xz, yz] = outer_product(separation, separation * force);
                    totals.add([vdw_energy.keep(in_range), coulomb_energy, xx, yy, zz, xy, xz, yz]);
                    totals.flush();
                }
            }
        }
        if let Some(tally) = tally {
            add_totals(tally, totals.finish());
        }
    }
}

#[inline(always)]
fn gather<V: Vector>(records: &[[V::Real; 4]], atoms: &[u32]) -> [V; 4] {
    V::gather(
        #[inline(always)]
        |lane| records[atoms[lane] as usize],
    )
}

/// Quad k of row n belongs to lane 4 k + n. A row is read whole before it is written, so its atoms must all differ.
#[inline(always)]
fn scatter_add<V: Vector>(forces: &mut [[V::Real; 4]], atoms: &[u32], rows: [V; 4]) {
    for row in 0..4 {
        let before = V::from_quads(
            #[inline(always)]
            |k| forces[atoms[4 * k + row] as usize],
        );
        let after = before + rows[row];
        for k in 0..V::QUADS {
            forces[atoms[4 * k + row] as usize] = after.quad(k);
        }
    }
}
