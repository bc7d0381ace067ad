//! The error and the cost of a choice of parameters.

use std::f64::consts::TAU;

use tsubu_model::Cell;
use tsubu_model::settings::EwaldParameters;
use tsubu_simd::fft::radices;

use super::accuracy::{Aliasing, Medium, Sensitivity, Spectrum, spectrum};
use crate::mesh::ROW_MULTIPLE;
use crate::mesh::window::{MAX_ORDER, Window};
use crate::pair::cost::{Census, CoulombRange};
use crate::splitting::Splitting;

/// The steps between the wave numbers at which clouds are sampled: over α, and times the radius.
pub const GAUSSIAN_STEP: f64 = 0.05;
pub const COMPACT_STEP: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub splitting: Splitting,
    pub grid: [usize; 3],
    pub window: Window,
}

impl Choice {
    pub fn standard(EwaldParameters { splitting, grid, order }: EwaldParameters) -> Self {
        let window = Window { order: order.clamp(3, MAX_ORDER), bend: None };
        Self { splitting: Splitting::Gaussian(splitting), grid: grid.map(|points| points.max(1)), window }
    }
}

/// A mean square error that must not be passed in a medium.
#[derive(Clone, Copy)]
pub struct Limit {
    pub medium: Medium,
    pub error: f64,
}

pub struct Problem<'a> {
    pub cell: &'a Cell,
    pub cutoff: f64,
    pub charges: f64,
    pub mesh: bool,
    pub pairs: Option<&'a Census>,
}

impl Problem<'_> {
    pub fn lengths(&self) -> [f64; 3] {
        self.cell.vectors().0.map(|edge| edge.norm())
    }

    pub fn error(&self, medium: Medium, &Choice { splitting, grid, window }: &Choice) -> f64 {
        let on_mesh = |step: f64, cloud: Spectrum| {
            Sensitivity::new(medium, self.cell, grid, &Aliasing::of(window), step).product(&cloud, &cloud)
        };
        match splitting {
            Splitting::Compact(cloud) => {
                on_mesh(COMPACT_STEP / cloud.radius, spectrum(COMPACT_STEP, |x| cloud.transform(x)[0]))
            }
            Splitting::Gaussian(alpha) if self.mesh => {
                let step = GAUSSIAN_STEP * alpha;
                medium.real_space_error(alpha, self.cutoff) + on_mesh(step, gaussian_spectrum(step, alpha))
            }
            Splitting::Gaussian(alpha) => {
                let reach = |axis: usize| TAU * (grid[axis] as f64 + 0.5) / self.lengths()[axis];
                let lost = medium.lost_waves_error(alpha, reach(0).min(reach(1)).min(reach(2)));
                medium.real_space_error(alpha, self.cutoff) + lost
            }
        }
    }

    /// Roughly the cycles of a step on a core with sixteen lanes.
    pub fn mesh_cycles(&self, [x, y, z]: [usize; 3], order: usize) -> f64 {
        let sheets = order.div_ceil(4) as f64;
        let per_atom = if order == 4 { 36.0 } else { 45.0 + 24.0 * sheets.powi(3) };
        let stages = |len| radices(len).iter().map(|&radix| (radix as f64 / 8.0).max(1.0)).sum::<f64>();
        let padded = |len: usize| len.next_multiple_of(ROW_MULTIPLE) as f64;
        let real_stages = if y % 2 == 0 { stages(y / 2) } else { 2.0 * stages(y) };
        let by_rows = x as f64 * padded(z) * (1.2 + 0.9 * sheets + 0.3 * (stages(x) + real_stages));
        let turned = padded(x) * z as f64 * (0.6 + 0.3 * stages(z));
        self.charges * per_atom + y as f64 * (by_rows + turned)
    }

    /// The cycles of the mesh and the pairs together.
    pub fn cycles(&self, choice: &Choice) -> f64 {
        let range = match choice.splitting {
            Splitting::Gaussian(_) => CoulombRange::Cutoff(self.cutoff),
            Splitting::Compact(cloud) => CoulombRange::Compact(cloud.radius),
        };
        self.weighted_mesh_cycles(choice.grid, choice.window.order)
            + self.pairs.map_or(0.0, |pairs| pairs.cycles(range))
    }

    /// A mesh divides worse among threads and ranks than pairs do, and the optimum is flat. On DHFR this weight costs one
    /// core 2%, and more than halves the mesh.
    pub fn weighted_mesh_cycles(&self, grid: [usize; 3], order: usize) -> f64 {
        2.3 * self.mesh_cycles(grid, order)
    }

    /// The first, if they cost the same.
    pub fn cheaper_of(&self, first: Option<Choice>, second: Option<Choice>) -> Option<Choice> {
        first.into_iter().chain(second).min_by(|a, b| self.cycles(a).total_cmp(&self.cycles(b)))
    }

    /// The real transform, along y, is twice as fast for an even length.
    pub fn grid(&self, spacing: f64) -> [usize; 3] {
        let [x, y, z] = self.lengths().map(|length| length / spacing);
        [fast_length(x), 2 * fast_length(y / 2.0), fast_length(z)]
    }

    /// Ever finer grids, between two spacings.
    pub fn grids(&self, coarsest: f64, finest: f64) -> Vec<[usize; 3]> {
        let spacings = std::iter::successors(Some(coarsest), |spacing| Some(spacing / 1.015));
        let mut grids: Vec<_> = spacings.take_while(|&spacing| spacing >= finest).map(|h| self.grid(h)).collect();
        grids.dedup();
        grids
    }
}

pub fn gaussian_spectrum(step: f64, alpha: f64) -> Spectrum {
    spectrum(step, |k| (-(0.5 * k / alpha).powi(2)).exp())
}

/// The least x between `low` and `high` that is enough, to so many halvings; `high` if none is.
pub fn bisect([low, high]: [f64; 2], halvings: usize, is_enough: impl Fn(f64) -> bool) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if is_enough(middle) { (low, middle) } else { (middle, high) }
    };
    (0..halvings).fold((low, high), halve).1
}

/// The next length with no prime factor above 7.
fn fast_length(least: f64) -> usize {
    let is_fast = |&len: &usize| radices(len).iter().all(|&radix| radix <= 8);
    (least.ceil().clamp(2.0, 1e7) as usize..).find(is_fast).expect("powers of two never end")
}
