//! The pair terms of one tile after another.

use tsubu_model::{EnergyTerm, Rounding, Tally};
use tsubu_simd::{Isa, Kernel, Precision, Real, Vector, Wide, array_of};

use super::coulomb::{LoadedCoulomb, form as coulomb};
use super::distance::Distance;
use super::vdw::{LoadedVdw, MOST_TYPES, VdwKernel, form as vdw};
use super::{PairKernel, Sweep, Tables};
use crate::cluster::{ForceSum, TotalSum};
use crate::list::{Tile, TileWork, Tiles, Vdw, visit};
use crate::math::add_symmetric_virial;

/// Forces only.
pub(super) const FORCES: u8 = 0;
/// Forces only, in fixed point.
pub(super) const FIXED: u8 = 1;
/// Forces, energies and the virial.
pub(super) const ENERGIES: u8 = 2;
/// The same, in fixed point if the sweep asks for it.
pub(super) const EVERYTHING: u8 = 3;

pub(super) fn add_totals(tally: &mut Tally, [vdw, coulomb, virial @ ..]: [f64; 8]) {
    tally[EnergyTerm::Vdw] += vdw;
    tally[EnergyTerm::Coulomb] += coulomb;
    add_symmetric_virial(tally, virial);
}

pub(super) struct Loop<'a, R: Real, const COULOMB: u8, const VDW: u8, const MODE: u8> {
    pub kernel: &'a PairKernel<R>,
    pub sweep: Sweep<'a, R>,
}

impl<R: Real, const COULOMB: u8, const VDW: u8, const MODE: u8> Kernel for Loop<'_, R, COULOMB, VDW, MODE> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let Self { kernel, sweep } = self;
        let fixed = match MODE {
            FIXED => Some(sweep.fixed.expect("this loop is chosen for fixed point")),
            EVERYTHING => sweep.fixed,
            _ => None,
        };
        let rounding = if MODE == EVERYTHING {
            sweep.tally.as_ref().map_or(Rounding::NONE, |tally| tally.1)
        } else {
            Rounding::NONE
        };
        let first = kernel.vdw.parameters.first().copied().unwrap_or_default();
        let mut pairs = Pairs::<Wide<R, I>, COULOMB, VDW, MODE> {
            coulomb: kernel.coulomb.load(),
            vdw: kernel.vdw.load(),
            matrix: &kernel.vdw,
            tables: kernel.tables.as_ref(),
            tiles: sweep.tiles,
            types: &sweep.types[..sweep.tiles.clusters.len()],
            forces: ForceSum::new(sweep.forces, sweep.tiles.clusters.len(), fixed),
            totals: &mut TotalSum::new(rounding),
            recent: [Vector::zero(); 8],
            rounds: MODE == EVERYTHING && rounding.is_active(),
            largest: fixed.filter(|_| R::PRECISION == Precision::Mixed).map(|fixed| f64::from(i32::MAX) / fixed.scale),
            common: [Vector::splat(first[0]), Vector::splat(first[1])],
            charges: Vector::zero(),
            columns: &mut Columns([[[R::ZERO; 2]; 4]; MOST_TYPES]).0,
            column_types: None,
        };
        visit(&sweep.tiles, sweep.list, &mut pairs);
        if const { MODE >= ENERGIES }
            && let Some((tally, _)) = sweep.tally
        {
            pairs.totals.add(pairs.recent);
            add_totals(tally, pairs.totals.finish());
        }
    }
}

#[repr(align(64))]
struct Columns<R>([[[R; 2]; 4]; MOST_TYPES]);

struct Pairs<'a, V: Vector, const COULOMB: u8, const VDW: u8, const MODE: u8> {
    coulomb: LoadedCoulomb<'a, V, COULOMB>,
    vdw: LoadedVdw<'a, V, VDW>,
    matrix: &'a VdwKernel<V::Real>,
    tables: Option<&'a Tables<V::Real>>,
    tiles: Tiles<'a, V::Real>,
    types: &'a [[u8; 4]],
    forces: ForceSum<'a, V>,
    totals: &'a mut TotalSum<V, 8>,
    /// What the totals are still to get. Apart from them, it stays in registers.
    recent: [V; 8],
    /// Whether each pair's part is to be rounded, and so goes to the totals at once.
    rounds: bool,
    /// What fixed point can hold.
    largest: Option<f64>,
    /// In each quad, the parameters of that atom of the row with the four most common types.
    common: [V; 2],
    /// The row's charges.
    charges: V,
    /// For each type, its parameters with each atom of the row. Four loads then serve a tile, with no gather.
    columns: &'a mut [[[V::Real; 2]; 4]; MOST_TYPES],
    /// The types of the row that `columns` was made for.
    column_types: Option<[u8; 4]>,
}

impl<V: Vector, const COULOMB: u8, const VDW: u8, const MODE: u8> Pairs<'_, V, COULOMB, VDW, MODE> {
    /// Whether the loop needs no power of r but 1/r² and 1/r³.
    const NEEDS_NO_ROOT: bool =
        COULOMB == coulomb::COMPACT && MODE == FORCES && matches!(VDW, vdw::NONE | vdw::PLAIN | vdw::TAPERED);
    /// Whether each term is compared with its own cutoff.
    const TWO_CUTOFFS: bool = COULOMB == coulomb::ANY;

    #[inline(always)]
    fn vdw_parameters(&self, tile: &Tile<'_, V>) -> Option<[V; 2]> {
        let types = &self.types[tile.j];
        if const { VDW == vdw::NONE } || tile.vdw == Vdw::None {
            None
        } else if const { VDW == vdw::UNIFORM } {
            Some(self.common)
        } else if tile.vdw == Vdw::Common {
            Some([self.common[0].pick_in_quads(*types), self.common[1].pick_in_quads(*types)])
        } else {
            Some(V::unzip_columns(array_of(|j| &self.columns[usize::from(types[j])])))
        }
    }

    /// The force over r, the van der Waals energy and the Coulomb energy.
    #[inline(always)]
    fn by_formulas(&self, tile: &Tile<'_, V>, r: &Distance<V>, parameters: Option<[V; 2]>) -> [V; 3] {
        let [mut force, mut vdw_energy, mut coulomb_energy] = [V::zero(); 3];
        if let Some(parameters) = parameters {
            [force, vdw_energy] = self.vdw.evaluate(r, parameters, MODE >= ENERGIES);
            if const { Self::TWO_CUTOFFS } {
                let in_range = r.squared.less_than(self.vdw.cutoff_squared);
                (force, vdw_energy) = (force.keep(in_range), vdw_energy.keep(in_range));
            }
        }
        let cutoff_squared = if self.coulomb.acts { self.coulomb.cutoff_squared } else { self.vdw.cutoff_squared };
        let mut in_range = r.squared.less_than(cutoff_squared);
        if let Some([present, _]) = tile.masks {
            in_range = in_range & present;
        }
        if const { COULOMB != coulomb::NONE } && self.coulomb.acts {
            let charges = self.charges * V::repeat_quad(&tile.cluster[3]);
            let unit_force =
                if const { Self::NEEDS_NO_ROOT } { self.coulomb.two_thirds_of_force(r) } else { self.coulomb.force(r) };
            force = match parameters {
                _ if Self::TWO_CUTOFFS => force + (charges * unit_force).keep(in_range),
                Some(_) => charges.mul_add(unit_force, force),
                None => charges * unit_force,
            };
            if const { MODE >= ENERGIES } {
                coulomb_energy = (charges * self.coulomb.energy(r)).keep(in_range);
            }
        }
        if const { !Self::TWO_CUTOFFS } {
            (force, vdw_energy) = (force.keep(in_range), vdw_energy.keep(in_range));
        }
        [force, vdw_energy, coulomb_energy]
    }

    /// The same from tables. The formulas' results are kept only for excluded pairs, so plain tiles do not compute them.
    #[inline(always)]
    fn by_tables(&self, tile: &Tile<'_, V>, r: &Distance<V>, parameters: Option<[V; 2]>) -> [V; 3] {
        let tables = self.tables.expect("this loop is chosen for tables");
        let [force, _, coulomb_energy] = self.by_formulas(tile, r, parameters);
        let r_squared = r.or_if_excluded(r.squared, self.coulomb.cutoff_squared);
        let charges = self.charges * V::repeat_quad(&tile.cluster[3]);
        let found = tables.evaluate(r_squared, charges, parameters, MODE >= ENERGIES);
        [r.or_if_excluded(found[0], force), r.if_interacting(found[1]), r.or_if_excluded(found[2], coulomb_energy)]
    }

    #[inline(always)]
    fn add_to_totals(&mut self, tile: &Tile<'_, V>, [force, vdw_energy, coulomb_energy]: [V; 3]) {
        let ([x, y, z], [fx, fy, fz]) = (tile.separation.0, (tile.separation * force).0);
        let [vdw, coulomb, xx, yy, zz, xy, xz, yz] = self.recent;
        let (xx, yy, zz) = (x.mul_add(fx, xx), y.mul_add(fy, yy), z.mul_add(fz, zz));
        let (xy, xz, yz) = (x.mul_add(fy, xy), x.mul_add(fz, xz), y.mul_add(fz, yz));
        self.recent = [vdw + vdw_energy, coulomb + coulomb_energy, xx, yy, zz, xy, xz, yz];
        if const { MODE == EVERYTHING } && self.rounds {
            self.totals.add(std::mem::replace(&mut self.recent, [V::zero(); 8]));
        }
    }
}

impl<V: Vector, const COULOMB: u8, const VDW: u8, const MODE: u8> TileWork<V> for Pairs<'_, V, COULOMB, VDW, MODE> {
    const TELLS_TILES_APART: bool = VDW != vdw::UNIFORM && VDW != vdw::NONE;

    #[inline(always)]
    fn start_row(&mut self, slot: usize) {
        let place = slot % 4 / V::QUADS * V::QUADS;
        self.charges = V::spread(&self.tiles.clusters[slot / 4][3][place..]);
        if const { Self::NEEDS_NO_ROOT } {
            self.charges = self.charges * V::new(3.0 / 2.0);
        }
        if const { Self::TELLS_TILES_APART } {
            let types = &self.types[slot / 4];
            self.common = array_of(
                #[inline(always)]
                |part| {
                    V::from_quads(
                        #[inline(always)]
                        |k| self.matrix.with_common[usize::from(types[place + k])][part],
                    )
                },
            );
        }
    }

    #[inline(always)]
    fn expect_rare(&mut self, slot: usize) {
        let place = slot % 4 / V::QUADS * V::QUADS;
        let row_types: [u8; 4] = array_of(|k| self.types[slot / 4][place + k % V::QUADS]);
        if const { Self::TELLS_TILES_APART } && self.column_types.replace(row_types) != Some(row_types) {
            let count = self.matrix.types.min(MOST_TYPES);
            let rows: [&[[V::Real; 2]]; 4] =
                array_of(|k| &self.matrix.parameters[usize::from(row_types[k]) * count..][..count]);
            for other in 0..count {
                for k in 0..V::QUADS {
                    self.columns[other][k] = rows[k][other];
                }
            }
        }
    }

    #[inline(always)]
    fn tile(&mut self, tile: Tile<'_, V>) {
        let interacting = tile.masks.map(|[_, interacting]| interacting);
        let r = if const { COULOMB == coulomb::NONE && matches!(VDW, vdw::PLAIN | vdw::UNIFORM) } {
            Distance::without_root(tile.r_squared, interacting)
        } else if const { Self::NEEDS_NO_ROOT } {
            Distance::from_estimate(tile.r_squared, interacting)
        } else {
            Distance::new(tile.r_squared, interacting)
        };
        let parameters = self.vdw_parameters(&tile);
        let mut terms = if const { VDW == vdw::TABLES } {
            self.by_tables(&tile, &r, parameters)
        } else {
            self.by_formulas(&tile, &r, parameters)
        };
        if let (EVERYTHING, Some(largest)) = (MODE, self.largest) {
            // Overlapping atoms, as a minimiser meets them, are pushed apart as hard as the integers allow.
            terms[0] = terms[0].min(V::new(largest)).max(V::new(-largest));
        }
        self.forces.add(tile.j, tile.separation, terms[0]);
        if const { MODE >= ENERGIES } {
            self.add_to_totals(&tile, terms);
        }
    }

    #[inline(always)]
    fn end_row(&mut self, slot: usize) {
        self.forces.end_row(slot);
        // Single precision keeps enough digits over a few rows.
        if const { MODE >= ENERGIES } && (slot / 4).is_multiple_of(4) {
            self.totals.add(std::mem::replace(&mut self.recent, [V::zero(); 8]));
            self.totals.flush();
        }
    }
}
