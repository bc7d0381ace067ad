//! The pair kernel: one source, compiled into a loop for each common combination of forms and one for all the others.

use tsubu_model::{Rounding, Tally};
use tsubu_simd::{Real, Simd};

use super::Tables;
use super::cost::types_with_vdw;
use super::coulomb::{CoulombKernel, form as coulomb};
use super::law::PairLaw;
use super::tiles::{ENERGIES, EVERYTHING, FIXED, FORCES, Loop};
use super::vdw::{VdwKernel, form as vdw};
use crate::cluster::{FixedPoint, ForceBuffer};
use crate::list::{List, Tiles};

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
        let (coulomb, vdw) = (CoulombKernel::new(law, simd), VdwKernel::new(law, counts)?);
        let [vdw_cutoff, coulomb_cutoff] = [law.settings.vdw_cutoff, law.settings.coulomb_cutoff];
        // A fitted potential has its own comparison with each pair's range.
        let one_cutoff = !law.has_coulomb()
            || !law.has_vdw()
            || vdw_cutoff == coulomb_cutoff
            || (vdw.form == vdw::FITTED && vdw_cutoff < coulomb_cutoff);
        Ok(Self { simd, coulomb, vdw, tables: None, has_vdw: types_with_vdw(&law.potentials), one_cutoff })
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
        let vdw_form = if mode == FORCES && kernel.vdw.taper.is_some() { vdw::TAPERED } else { kernel.vdw.form };
        macro_rules! loops {
            ($($coulomb:ident $vdw:ident $mode:ident,)*) => {
                match (kernel.coulomb.form, vdw_form, mode) {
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
            NONE UNIFORM ENERGIES,
            NONE PLAIN FORCES,
            NONE PLAIN FIXED,
            NONE PLAIN ENERGIES,
            NONE FITTED FORCES,
            NONE ANY FORCES,
            REACTION_FIELD PLAIN FORCES,
            COMPACT NONE FORCES,
            COMPACT NONE FIXED,
            COMPACT NONE ENERGIES,
            COMPACT PLAIN FORCES,
            COMPACT TAPERED FORCES,
            COMPACT FITTED FORCES,
            COMPACT ANY FORCES,
            COMPACT ANY FIXED,
            COMPACT ANY ENERGIES,
            EWALD PLAIN FORCES,
            EWALD GROMACS_FORCE_SWITCH FORCES,
            EWALD ANY FORCES,
            EWALD ANY ENERGIES,
        }
    }
}
