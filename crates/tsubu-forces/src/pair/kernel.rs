//! The pair kernel: one source, compiled into a loop for each common combination of forms and one for all the others.

use tsubu_model::pair::PairPotential;
use tsubu_model::{EnergyTerm, Mat3, Rounding, Tally, Vec3};
use tsubu_simd::{Isa, Kernel, Precision, Real, Simd, Vector, Wide, array_of};

use super::Tables;
use super::coulomb::{CoulombKernel, LoadedCoulomb, form as coulomb};
use super::law::PairLaw;
use super::vdw::{LoadedVdw, MOST_TYPES, VdwKernel, form as vdw};
use crate::cluster::{FixedPoint, ForceBuffer, ForceSum, TotalSum};
use crate::list::{List, Tile, TileWork, Tiles, Vdw, visit};

/// A [`PairLaw`] made ready for one instruction set and precision.
pub struct PairKernel<R: Real> {
    pub(super) simd: Simd,
    pub(super) coulomb: CoulombKernel<R>,
    pub(super) vdw: VdwKernel<R>,
    /// If set, they take the place of both terms' formulas.
    pub tables: Option<Tables<R>>,
    /// Whether each type of the topology has any van der Waals term.
    has_vdw: Vec<bool>,
    /// Whether one comparison with the cutoff serves both terms.
    one_cutoff: bool,
}

/// One call of the kernel.
pub struct Sweep<'a, R> {
    pub tiles: Tiles<'a, R>,
    /// The kernel type in each slot.
    pub types: &'a [[u8; 4]],
    pub list: &'a List,
    pub forces: &'a mut ForceBuffer<R>,
    /// Set in a reproducible run.
    pub fixed: Option<FixedPoint>,
    /// Where energies and the virial go, if they are wanted.
    pub tally: Option<(&'a mut Tally, Rounding)>,
}

impl<R: Real> PairKernel<R> {
    /// `counts` are the atoms of each type.
    pub fn new(law: &PairLaw, simd: Simd, counts: &[f64]) -> Result<Self, String> {
        let types = 0..law.potentials.types();
        let has_vdw = types.clone().map(|a| types.clone().any(|b| *law.potentials.get(a, b) != PairPotential::NONE));
        let (coulomb, vdw) = (CoulombKernel::new(law, simd), VdwKernel::new(law, counts)?);
        let [vdw_cutoff, coulomb_cutoff] = [law.settings.vdw_cutoff, law.settings.coulomb_cutoff];
        // A fitted potential has its own comparison with each pair's range.
        let one_cutoff = !law.has_coulomb()
            || vdw_cutoff == coulomb_cutoff
            || (vdw.form == vdw::FITTED && vdw_cutoff < coulomb_cutoff);
        Ok(Self { simd, coulomb, vdw, tables: None, has_vdw: has_vdw.collect(), one_cutoff })
    }

    /// The more common a type, the lower its number.
    pub fn kernel_type(&self, atom_type: u32) -> u8 {
        self.vdw.kernel_types[atom_type as usize]
    }

    pub fn has_vdw(&self, atom_type: u32) -> bool {
        self.has_vdw[atom_type as usize]
    }

    /// What was fitted, and how well.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        let coulomb = self.tables.as_ref().map(Tables::describe).or_else(|| self.coulomb.describe());
        coulomb.into_iter().chain(self.vdw.describe())
    }

    #[inline(always)]
    fn enter<const COULOMB: u8, const VDW: u8, const MODE: u8>(&self, sweep: Sweep<'_, R>) {
        self.simd.run(Loop::<R, COULOMB, VDW, MODE> { kernel: self, sweep });
    }

    fn general(&self, sweep: Sweep<'_, R>) {
        match (&sweep.tally, sweep.fixed) {
            (None, None) if const { R::MANTISSA < 32 } && self.tables.is_some() => {
                self.enter::<{ coulomb::ANY }, { vdw::TABLES }, FORCES>(sweep);
            }
            _ if self.tables.is_some() => self.enter::<{ coulomb::ANY }, { vdw::TABLES }, EVERYTHING>(sweep),
            (None, None) => self.enter::<{ coulomb::ANY }, { vdw::ANY }, FORCES>(sweep),
            (None, Some(_)) => self.enter::<{ coulomb::ANY }, { vdw::ANY }, FIXED>(sweep),
            (Some(_), _) => self.enter::<{ coulomb::ANY }, { vdw::ANY }, EVERYTHING>(sweep),
        }
    }
}

/// A precision that the loops are compiled for, once and in this crate.
pub trait Sweeps: crate::manybody::ManyBodyLoops + super::layered::LayeredLoops {
    fn sweep(kernel: &PairKernel<Self>, sweep: Sweep<'_, Self>);
}

impl Sweeps for f64 {
    fn sweep(kernel: &PairKernel<f64>, sweep: Sweep<'_, f64>) {
        kernel.general(sweep);
    }
}

impl Sweeps for f32 {
    fn sweep(kernel: &PairKernel<f32>, sweep: Sweep<'_, f32>) {
        let mode = match (&sweep.tally, sweep.fixed) {
            (None, None) => FORCES,
            (None, Some(_)) => FIXED,
            (Some(_), None) => ENERGIES,
            (Some(_), Some(_)) => EVERYTHING,
        };
        macro_rules! loops {
            ($($coulomb:ident $vdw:ident $mode:ident,)*) => {
                match (kernel.coulomb.form, kernel.vdw.form, mode) {
                    _ if !kernel.one_cutoff || kernel.tables.is_some() => kernel.general(sweep),
                    $((coulomb::$coulomb, form, $mode) if vdw::$vdw == vdw::ANY || form == vdw::$vdw => {
                        kernel.enter::<{ coulomb::$coulomb }, { vdw::$vdw }, $mode>(sweep);
                    })*
                    _ => kernel.general(sweep),
                }
            };
        }
        loops! {
            NONE UNIFORM FORCES,
            NONE PLAIN FORCES,
            NONE FITTED FORCES,
            REACTION_FIELD PLAIN FORCES,
            EWALD PLAIN FORCES,
            EWALD SWITCH FORCES,
            EWALD FORCE_SWITCH FORCES,
            EWALD GROMACS_FORCE_SWITCH FORCES,
            EWALD FITTED FORCES,
            EWALD PLAIN FIXED,
            EWALD PLAIN ENERGIES,
            EWALD ANY ENERGIES,
            NONE UNIFORM ENERGIES,
        }
    }
}

/// Forces only.
const FORCES: u8 = 0;
/// Forces only, in fixed point.
const FIXED: u8 = 1;
/// Forces, energies and the virial.
const ENERGIES: u8 = 2;
/// The same, in fixed point if the sweep asks for it.
const EVERYTHING: u8 = 3;

/// The distances of a tile's pairs.
pub(super) struct Distance<V: Vector> {
    pub squared: V,
    /// These two are zero for excluded pairs.
    pub inverse: V,
    pub inverse_squared: V,
    interacting: Option<V::Mask>,
}

impl<V: Vector> Distance<V> {
    #[inline(always)]
    pub fn new(squared: V, interacting: V::Mask) -> Self {
        let inverse = squared.rsqrt().keep(interacting);
        Self { squared, inverse, inverse_squared: inverse * inverse, interacting: Some(interacting) }
    }

    #[inline(always)]
    pub fn if_interacting(&self, value: V) -> V {
        match self.interacting {
            Some(mask) => value.keep(mask),
            None => value,
        }
    }
}

#[inline(always)]
fn or_excluded<V: Vector>(interacting: Option<V::Mask>, value: V, if_excluded: V) -> V {
    match interacting {
        Some(mask) => V::select(mask, value, if_excluded),
        None => value,
    }
}

pub(super) fn add_totals(tally: &mut Tally, [vdw, coulomb, xx, yy, zz, xy, xz, yz]: [f64; 8]) {
    tally[EnergyTerm::Vdw] += vdw;
    tally[EnergyTerm::Coulomb] += coulomb;
    tally.virial += Mat3([Vec3::new(xx, xy, xz), Vec3::new(xy, yy, yz), Vec3::new(xz, yz, zz)]);
}

struct Loop<'a, R: Real, const COULOMB: u8, const VDW: u8, const MODE: u8> {
    kernel: &'a PairKernel<R>,
    sweep: Sweep<'a, R>,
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

impl<V: Vector, const COULOMB: u8, const VDW: u8, const MODE: u8> TileWork<V> for Pairs<'_, V, COULOMB, VDW, MODE> {
    const TELLS_TILES_APART: bool = VDW != vdw::UNIFORM;

    #[inline(always)]
    fn start_row(&mut self, slot: usize) {
        let place = slot % 4 / V::QUADS * V::QUADS;
        self.charges = V::spread(&self.tiles.clusters[slot / 4][3][place..]);
        if const { VDW != vdw::UNIFORM } {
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
        if const { VDW != vdw::UNIFORM } && self.column_types.replace(row_types) != Some(row_types) {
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
        let two_cutoffs = COULOMB == coulomb::ANY;
        let interacting = tile.masks.map(|[_, interacting]| interacting);
        let mut r = Distance { squared: tile.r_squared, inverse: V::zero(), inverse_squared: V::zero(), interacting };
        if COULOMB == coulomb::NONE && matches!(VDW, vdw::PLAIN | vdw::UNIFORM) {
            r.inverse_squared = r.if_interacting(r.squared.recip());
        } else {
            r.inverse = r.if_interacting(r.squared.rsqrt());
            r.inverse_squared = r.inverse * r.inverse;
        }

        let mut vdw_parameters = None;
        let [mut force, mut vdw_energy, mut coulomb_energy] = [V::zero(); 3];
        if tile.vdw != Vdw::None {
            let parameters = if const { VDW == vdw::UNIFORM } {
                self.common
            } else if tile.vdw == Vdw::Common {
                [self.common[0].pick_in_quads(self.types[tile.j]), self.common[1].pick_in_quads(self.types[tile.j])]
            } else {
                let types = &self.types[tile.j];
                V::unzip_columns(array_of(|j| &self.columns[usize::from(types[j])]))
            };
            [force, vdw_energy] = self.vdw.evaluate(&r, parameters, MODE >= ENERGIES);
            vdw_parameters = Some(parameters);
            if two_cutoffs {
                let in_range = r.squared.less_than(self.vdw.cutoff_squared);
                (force, vdw_energy) = (force.keep(in_range), vdw_energy.keep(in_range));
            }
        }
        let mut in_range =
            r.squared.less_than(if self.coulomb.acts { self.coulomb.cutoff_squared } else { self.vdw.cutoff_squared });
        if let Some([present, _]) = tile.masks {
            in_range = in_range & present;
        }
        if const { COULOMB != coulomb::NONE } && self.coulomb.acts {
            let charges = self.charges * V::repeat_quad(&tile.cluster[3]);
            let unit_force = self.coulomb.force(&r);
            force = match (two_cutoffs, tile.vdw != Vdw::None) {
                (true, _) => force + (charges * unit_force).keep(in_range),
                (false, true) => charges.mul_add(unit_force, force),
                (false, false) => charges * unit_force,
            };
            if const { MODE >= ENERGIES } {
                coulomb_energy = (charges * self.coulomb.energy(&r)).keep(in_range);
            }
        }
        if !two_cutoffs {
            (force, vdw_energy) = (force.keep(in_range), vdw_energy.keep(in_range));
        }
        if const { VDW == vdw::TABLES } {
            // What was computed above is kept only for excluded pairs, so the compiler drops it from plain tiles.
            let (tables, charges) =
                (self.tables.expect("this loop is chosen for tables"), V::repeat_quad(&tile.cluster[3]));
            let r_squared = or_excluded(interacting, r.squared, self.coulomb.cutoff_squared);
            let found = tables.evaluate(r_squared, self.charges * charges, vdw_parameters, MODE >= ENERGIES);
            force = or_excluded(interacting, found[0], force);
            vdw_energy = r.if_interacting(found[1]);
            coulomb_energy = or_excluded(interacting, found[2], coulomb_energy);
        }
        if let (EVERYTHING, Some(largest)) = (MODE, self.largest) {
            // Overlapping atoms, as a minimiser meets them, are pushed apart as hard as the integers allow.
            force = force.min(V::new(largest)).max(V::new(-largest));
        }

        self.forces.add(tile.j, tile.separation, force);
        if const { MODE >= ENERGIES } {
            let ([x, y, z], [fx, fy, fz]) = (tile.separation.0, (tile.separation * force).0);
            let [vdw, coulomb, xx, yy, zz, xy, xz, yz] = self.recent;
            let (xx, yy, zz) = (x.mul_add(fx, xx), y.mul_add(fy, yy), z.mul_add(fz, zz));
            self.recent = [
                vdw + vdw_energy,
                coulomb + coulomb_energy,
                xx,
                yy,
                zz,
                x.mul_add(fy, xy),
                x.mul_add(fz, xz),
                y.mul_add(fz, yz),
            ];
            if const { MODE == EVERYTHING } && self.rounds {
                self.totals.add(std::mem::replace(&mut self.recent, [V::zero(); 8]));
            }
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
