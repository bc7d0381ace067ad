//! Chooses the splitting, the grid and the window together, for the least cost at a given error.

use std::f64::consts::TAU;

use tsubu_model::Cell;
use tsubu_model::settings::{Ewald, EwaldAccuracy, EwaldParameters};
use tsubu_simd::Precision;
use tsubu_simd::fft::radices;

use super::accuracy::{Aliasing, Medium, Sampled, Spectrum};
use super::window::{MAX_ORDER, Window};
use super::{ChargeSummary, ROW_MULTIPLE};

/// The largest erfc(α rc) that is chosen freely: the force's step at the cutoff makes the energy drift.
const LARGEST_STEP: f64 = 1.5e-4;
/// The share of another mesh's estimated error that is allowed, since the estimates are not exact.
const SAFETY: f64 = 0.88;
/// κ rc of the most strongly screened medium that is allowed for.
const SCREENING: f64 = 60.0;
/// The shares of the mean square error that are tried for the real-space sum.
const REAL_SHARES: [f64; 7] = [0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6];
const BENDS: [f64; 14] = [0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.21, 0.27, 0.35, 0.45, 0.6];

#[derive(Clone, Debug, PartialEq)]
pub struct EwaldPlan {
    pub mesh: bool,
    pub parameters: EwaldParameters,
    /// The estimated rms force error over the rms force.
    pub error: f64,
    /// Why these parameters, for the log.
    pub reason: String,
    /// How the window departs from a B-spline. None for standard smooth PME.
    pub bend: Option<f64>,
    /// Roughly the time of a step on a mesh, on one core with sixteen lanes.
    pub nanoseconds: f64,
    /// How many atoms are charged.
    pub(super) charges: f64,
    /// Times Σ q², this undoes what a changed splitting adds to the energy through the shift of the pair potential.
    pub(super) shift_correction: f64,
}

impl EwaldPlan {
    pub(super) fn window(&self) -> Window {
        Window { order: self.parameters.order, bend: self.bend }
    }
}

/// `cell` holds all copies of the system. The plan depends on nothing of the machine or the run.
pub fn plan(ewald: &Ewald, cutoff: f64, cell: &Cell, charges: &ChargeSummary, precision: Precision) -> EwaldPlan {
    let (random, expected) = (Medium::random(cell, charges), Medium::expected(cell, charges));
    let problem = Problem { cell, cutoff, charges: charges.count, mesh: ewald.mesh };
    // Rounding errors are about this large.
    let finest: f64 = if precision == Precision::Mixed { 5e-7 } else { 1e-12 };
    let mut shift_correction = 0.0;
    let (choice, reason) = match ewald.accuracy {
        EwaldAccuracy::Exactly(given) => (Choice::standard(given), "as given".into()),
        EwaldAccuracy::AsGoodAs(given) if !ewald.mesh => (Choice::standard(given), "as given".into()),
        EwaldAccuracy::AsGoodAs(given) => {
            let standard = Choice::standard(given);
            let limits = [random, random.screened(SCREENING / cutoff)]
                .map(|medium| Limit { medium, error: SAFETY * SAFETY * problem.error(medium, &standard) });
            let least_splitting = splitting_for_step(cutoff).min(given.splitting);
            let cheaper = problem.cheapest_mesh(&limits, least_splitting);
            match cheaper.filter(|choice| problem.cost(&choice.parameters) < problem.cost(&standard.parameters)) {
                Some(choice) => {
                    if ewald.shifted && charges.squares > 0.0 {
                        // The charges within the cutoff cancel an atom's own and those that it excludes.
                        let shift = |splitting: f64| libm::erfc(splitting * cutoff) / cutoff;
                        let change = shift(choice.parameters.splitting) - shift(given.splitting);
                        shift_correction = -change * (0.5 + charges.excluded / charges.squares);
                    }
                    let EwaldParameters { splitting, grid: [a, b, c], order } = given;
                    (
                        choice,
                        format!(
                            "as accurate as {a} x {b} x {c} points of order {order} at splitting {splitting:.4}, and cheaper"
                        ),
                    )
                }
                None => (standard, "as given, since nothing cheaper is as accurate".into()),
            }
        }
        EwaldAccuracy::Relative(error) => {
            let error = error.max(finest);
            let limit = Limit { medium: expected, error: error * error };
            let choice = if ewald.mesh {
                problem
                    .cheapest_mesh(&[limit], splitting_for_step(cutoff))
                    .unwrap_or_else(|| problem.finest_mesh(limit))
            } else {
                problem.fewest_waves(limit)
            };
            (choice, format!("the cheapest for a relative force error of {error:.1e}"))
        }
    };
    let (Choice { parameters, bend }, error) = (choice, problem.error(expected, &choice).sqrt());
    let nanoseconds = if ewald.mesh { problem.cost(&parameters) } else { f64::INFINITY };
    EwaldPlan {
        mesh: ewald.mesh,
        nanoseconds,
        parameters,
        error,
        reason,
        bend,
        charges: charges.count,
        shift_correction,
    }
}

#[derive(Clone, Copy)]
struct Choice {
    parameters: EwaldParameters,
    bend: Option<f64>,
}

impl Choice {
    fn standard(EwaldParameters { splitting, grid, order }: EwaldParameters) -> Self {
        let (grid, order) = (grid.map(|points| points.max(1)), order.clamp(3, MAX_ORDER));
        Self { parameters: EwaldParameters { splitting, grid, order }, bend: None }
    }
}

/// A mean square error that must not be passed in a medium.
#[derive(Clone, Copy)]
struct Limit {
    medium: Medium,
    error: f64,
}

/// The least x up to `high` at which a falling function is at most `target`.
fn solve(high: f64, target: f64, function: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if function(middle) > target { (middle, high) } else { (low, middle) }
    };
    (0..30).fold((0.0, high), halve).1
}

fn splitting_for_step(cutoff: f64) -> f64 {
    solve(8.0, LARGEST_STEP, libm::erfc) / cutoff
}

/// The next length with no prime factor above 7.
fn fast_length(least: f64) -> usize {
    let is_fast = |&len: &usize| radices(len).iter().all(|&radix| radix <= 8);
    (least.ceil().clamp(2.0, 1e7) as usize..).find(is_fast).expect("powers of two never end")
}

struct Problem<'a> {
    cell: &'a Cell,
    cutoff: f64,
    charges: f64,
    mesh: bool,
}

impl Problem<'_> {
    fn lengths(&self) -> [f64; 3] {
        self.cell.vectors().0.map(|edge| edge.norm())
    }

    fn error(&self, medium: Medium, choice: &Choice) -> f64 {
        let EwaldParameters { splitting, grid, order } = choice.parameters;
        let reciprocal = if self.mesh {
            let aliasing = Aliasing::of(Window { order, bend: choice.bend });
            Spectrum::new(medium, splitting).on_grid(self.cell, grid).mesh_error(&aliasing)
        } else {
            let reach = |axis: usize| TAU * (grid[axis] as f64 + 0.5) / self.lengths()[axis];
            medium.lost_waves_error(splitting, reach(0).min(reach(1)).min(reach(2)))
        };
        medium.real_space_error(splitting, self.cutoff) + reciprocal
    }

    /// Roughly the nanoseconds of a step on one core with sixteen lanes.
    fn cost(&self, &EwaldParameters { grid: [x, y, z], order, .. }: &EwaldParameters) -> f64 {
        let sheets = order.div_ceil(4) as f64;
        let per_atom = if order == 4 { 12.0 } else { 15.0 + 8.0 * sheets.powi(3) };
        let stages = |len| radices(len).iter().map(|&radix| (radix as f64 / 8.0).max(1.0)).sum::<f64>();
        let padded = |len: usize| len.next_multiple_of(ROW_MULTIPLE) as f64;
        let real_stages = if y % 2 == 0 { stages(y / 2) } else { 2.0 * stages(y) };
        let by_rows = x as f64 * padded(z) * (0.4 + 0.3 * sheets + 0.1 * (stages(x) + real_stages));
        let turned = padded(x) * z as f64 * (0.2 + 0.1 * stages(z));
        self.charges * per_atom + y as f64 * (by_rows + turned)
    }

    fn splitting_for(&self, limit: Limit, share: f64) -> f64 {
        solve(8.0 / self.cutoff, share * limit.error, |splitting| limit.medium.real_space_error(splitting, self.cutoff))
    }

    fn fewest_waves(&self, limit: Limit) -> Choice {
        let splitting = self.splitting_for(limit, 0.5).max(splitting_for_step(self.cutoff));
        let reach = solve(20.0 * splitting, 0.5 * limit.error, |reach| limit.medium.lost_waves_error(splitting, reach));
        let grid = self.lengths().map(|length| (reach * length / TAU).ceil() as usize);
        Choice::standard(EwaldParameters { splitting, grid, order: 4 })
    }

    /// The real transform, along y, is twice as fast for an even length.
    fn grid(&self, per_length: f64) -> [usize; 3] {
        let [x, y, z] = self.lengths().map(|length| length * per_length);
        [fast_length(x), 2 * fast_length(y / 2.0), fast_length(z)]
    }

    /// Ever finer grids, with spacings from 0.8/α to 0.05/α.
    fn grids(&self, splitting: f64) -> Vec<[usize; 3]> {
        let per_length = (0..190).map(|step| splitting / 0.8 * 1.015f64.powi(step));
        let mut grids: Vec<_> = per_length.map(|density| self.grid(density)).collect();
        grids.dedup();
        grids
    }

    /// For a limit that no mesh meets.
    fn finest_mesh(&self, limit: Limit) -> Choice {
        let splitting = self.splitting_for(limit, 0.5);
        let grid = self.grid(splitting / 0.1);
        Choice { parameters: EwaldParameters { splitting, grid, order: MAX_ORDER }, bend: Some(0.0) }
    }

    fn cheapest_mesh(&self, limits: &[Limit], least_splitting: f64) -> Option<Choice> {
        let splitting =
            |share| limits.iter().map(|&limit| self.splitting_for(limit, share)).fold(least_splitting, f64::max);
        let mut splittings = REAL_SHARES.map(splitting).to_vec();
        splittings.dedup();
        let spectra = |&splitting: &f64| limits.iter().map(|limit| Spectrum::new(limit.medium, splitting)).collect();
        let spectra: Vec<Vec<_>> = splittings.iter().map(spectra).collect();
        let grids = self.grids(splittings[splittings.len() - 1]);

        let mut best: Option<(f64, Choice)> = None;
        for order in [4, 8, 12] {
            let cost = |grid| self.cost(&EwaldParameters { splitting: 0.0, grid, order });
            let to_beat = best.map_or(f64::INFINITY, |(cost, _)| cost);
            let grids: Vec<_> = grids.iter().copied().filter(|&grid| cost(grid) < to_beat).collect();
            if grids.is_empty() {
                break;
            }
            let windows = BENDS.map(|bend| Aliasing::of(Window { order, bend: Some(bend) }));
            // The splitting and window that stay furthest within the limits, if any do.
            let most_accurate = |grid| {
                let mut found = (1.0, None);
                for (&splitting, spectra) in splittings.iter().zip(&spectra) {
                    let sampled: Vec<_> = spectra.iter().map(|spectrum| spectrum.on_grid(self.cell, grid)).collect();
                    for (bend, window) in BENDS.into_iter().zip(&windows) {
                        let share = |(limit, sampled): (&Limit, &Sampled)| {
                            (limit.medium.real_space_error(splitting, self.cutoff) + sampled.mesh_error(window))
                                / limit.error
                        };
                        let worst = limits.iter().zip(&sampled).map(share).max_by(f64::total_cmp).unwrap_or(0.0);
                        if (0.0..=found.0).contains(&worst) {
                            found = (
                                worst,
                                Some(Choice {
                                    parameters: EwaldParameters { splitting, grid, order },
                                    bend: Some(bend),
                                }),
                            );
                        }
                    }
                }
                found.1
            };
            let fine_enough = &grids[grids.partition_point(|&grid| most_accurate(grid).is_none())..];
            let cheapest = fine_enough.iter().min_by(|&&a, &&b| cost(a).total_cmp(&cost(b)));
            best = cheapest.and_then(|&grid| Some((cost(grid), most_accurate(grid)?))).or(best);
        }
        best.map(|(_, choice)| choice)
    }
}
