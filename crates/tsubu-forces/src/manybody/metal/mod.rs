//! Embedded atoms, in three passes: densities over pairs, embedding slopes over atoms, and forces over pairs.

mod crystal;
mod densities;
mod embedding;
mod forces;
mod functions;

use tsubu_model::manybody::Metal;
use tsubu_model::{Rounding, Tally};
use tsubu_simd::{Precision, Real, Simd};

pub use crystal::Crystal;
pub use densities::{Densities, DensityBuffer};
pub use embedding::Embed;
use embedding::Host;
use functions::Functions;

use crate::cluster::{FixedPoint, ForceBuffer};
use crate::list::{List, Tiles};

/// A [`Metal`] made ready for one instruction set and precision.
pub struct MetalKernel<R: Real> {
    simd: Simd,
    /// For each type of the topology. Types that act alike are merged.
    kernel_types: Vec<u8>,
    functions: Functions<R>,
    hosts: Vec<Host<R>>,
    /// The form of densities in a reproducible run.
    fixed: Option<FixedPoint>,
}

pub enum Pass<'a, R> {
    Densities(Densities<'a, R>),
    Embed(Embed<'a, R>),
    Forces(Forces<'a, R>),
}

pub struct Forces<'a, R> {
    pub tiles: Tiles<'a, R>,
    /// The kernel type in each slot.
    pub types: &'a [[u8; 4]],
    pub list: &'a List,
    /// F′(ρ) in each slot.
    pub slopes: &'a [[R; 4]],
    pub forces: &'a mut ForceBuffer<R>,
    pub fixed: Option<FixedPoint>,
    pub tally: Option<(&'a mut Tally, Rounding)>,
}

impl<R: Real> MetalKernel<R> {
    /// `counts` has the number of atoms of each type.
    pub fn new(metal: &Metal, counts: &[f64], simd: Simd, reproducible: bool) -> Result<Self, String> {
        /// How many neighbours' densities the integers hold.
        const HEADROOM: f64 = 512.0;
        let (kernel_types, examples) = merge_types(metal)?;
        let spacing = examples.iter().map(|&a| Crystal::of(metal, a).spacing).fold(f64::INFINITY, f64::min);
        let functions = Functions::new(metal, &examples, spacing, simd)?;
        Ok(Self {
            fixed: reproducible.then(|| FixedPoint::holding(HEADROOM * functions.typical_density, R::PRECISION)),
            hosts: examples.iter().map(|&a| Host::new(metal, a, counts)).collect(),
            simd,
            kernel_types,
            functions,
        })
    }

    pub fn kernel_type(&self, atom_type: u32) -> u8 {
        self.kernel_types[atom_type as usize]
    }

    /// What was fitted, and how well.
    pub fn describe(&self) -> String {
        self.functions.describe()
    }

    /// Adds densities in the form that this kernel keeps them in.
    #[inline]
    pub fn add_densities(&self, sum: &mut [R; 4], part: [R; 4]) {
        *sum = std::array::from_fn(|k| FixedPoint::sum(self.fixed.is_some(), sum[k], part[k]));
    }

    pub(super) fn run(&self, pass: Pass<'_, R>) {
        let in_registers = R::PRECISION == Precision::Mixed && self.functions.in_registers.is_some();
        match pass {
            Pass::Densities(pass) if in_registers => self.simd.run(densities::Loop::<R, true>(self, pass)),
            Pass::Densities(pass) => self.simd.run(densities::Loop::<R, false>(self, pass)),
            Pass::Embed(pass) => self.simd.run(embedding::Loop(self, pass)),
            Pass::Forces(pass) => {
                let plain = R::PRECISION == Precision::Mixed && pass.fixed.is_none() && pass.tally.is_none();
                match (in_registers, plain) {
                    (true, true) => self.simd.run(forces::Loop::<R, true, true>(self, pass)),
                    (true, false) => self.simd.run(forces::Loop::<R, true, false>(self, pass)),
                    (false, true) => self.simd.run(forces::Loop::<R, false, true>(self, pass)),
                    (false, false) => self.simd.run(forces::Loop::<R, false, false>(self, pass)),
                }
            }
        }
    }
}

/// The kernel type of each type, and one type for each kernel type.
fn merge_types(metal: &Metal) -> Result<(Vec<u8>, Vec<usize>), String> {
    let functions = |a, b| (metal.pair(a, b), metal.density(a, b), metal.density(b, a), metal.embedding(a));
    let alike = |a, b| (0..metal.types()).all(|other| functions(a, other) == functions(b, other));
    crate::math::merge_types(metal.types(), alike)
        .ok_or_else(|| "the system has more than 256 different metals, which is the limit".into())
}
