//! The cheapest sum with Ewald's own splitting, which reaches any accuracy.

use std::f64::consts::TAU;

use tsubu_model::settings::EwaldParameters;

use super::accuracy::{Aliasing, Sensitivity};
use super::problem::{Choice, GAUSSIAN_STEP, Limit, Problem, bisect, gaussian_spectrum};
use crate::mesh::window::{MAX_ORDER, Window};
use crate::splitting::Splitting;

/// The largest erfc(α rc) that is chosen freely: the force's step at the cutoff makes the energy drift.
const LARGEST_STEP: f64 = 1.5e-4;
/// The shares of the mean square error that are tried for the real-space sum.
const REAL_SHARES: [f64; 7] = [0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6];
const BENDS: [f64; 14] = [0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.21, 0.27, 0.35, 0.45, 0.6];

impl Problem<'_> {
    pub fn least_splitting(&self) -> f64 {
        bisect([0.0, 8.0], 30, |x| libm::erfc(x) <= LARGEST_STEP) / self.cutoff
    }

    /// The least α at which the real-space sum takes no more than a share of the error.
    fn splitting_for(&self, Limit { medium, error }: Limit, share: f64) -> f64 {
        bisect([0.0, 8.0 / self.cutoff], 30, |alpha| medium.real_space_error(alpha, self.cutoff) <= share * error)
    }

    pub fn fewest_waves(&self, limit: Limit) -> Choice {
        let splitting = self.splitting_for(limit, 0.5).max(self.least_splitting());
        let is_enough = |reach| limit.medium.lost_waves_error(splitting, reach) <= 0.5 * limit.error;
        let reach = bisect([0.0, 20.0 * splitting], 30, is_enough);
        let grid = self.lengths().map(|length| (reach * length / TAU).ceil() as usize);
        Choice::standard(EwaldParameters { splitting, grid, order: 4 })
    }

    /// For a limit that no mesh meets.
    pub fn finest_mesh(&self, limit: Limit) -> Choice {
        let (alpha, window) = (self.splitting_for(limit, 0.5), Window { order: MAX_ORDER, bend: Some(0.0) });
        Choice { splitting: Splitting::Gaussian(alpha), grid: self.grid(0.1 / alpha), window }
    }

    pub fn cheapest_gaussian(&self, limits: &[Limit], least_splitting: f64) -> Option<Choice> {
        let alpha_for =
            |share| limits.iter().map(|&limit| self.splitting_for(limit, share)).fold(least_splitting, f64::max);
        let mut alphas = REAL_SHARES.map(alpha_for).to_vec();
        alphas.dedup();
        let (step, least) = (GAUSSIAN_STEP * alphas[0], alphas[alphas.len() - 1]);
        let spectra: Vec<_> = alphas.iter().map(|&alpha| gaussian_spectrum(step, alpha)).collect();
        let grids = self.grids(0.8 / least, 0.048 / least);

        let mut best: Option<(f64, Choice)> = None;
        for order in [4, 8, 12] {
            let (cost, to_beat) = (|grid| self.mesh_cycles(grid, order), best.map_or(f64::INFINITY, |(cost, _)| cost));
            let grids: Vec<_> = grids.iter().copied().filter(|&grid| cost(grid) < to_beat).collect();
            if grids.is_empty() {
                break;
            }
            let windows =
                BENDS.map(|bend| Window { order, bend: Some(bend) }).map(|window| (window, Aliasing::of(window)));
            // The splitting and window that stay furthest within the limits, if any do.
            let most_accurate = |grid| {
                let mut found = (1.0, None);
                for (window, aliasing) in &windows {
                    let in_medium = |limit: &Limit| Sensitivity::new(limit.medium, self.cell, grid, aliasing, step);
                    let meshes: Vec<_> = limits.iter().map(in_medium).collect();
                    for (&alpha, cloud) in alphas.iter().zip(&spectra) {
                        let share = |(limit, mesh): (&Limit, &Sensitivity)| {
                            (limit.medium.real_space_error(alpha, self.cutoff) + mesh.product(cloud, cloud))
                                / limit.error
                        };
                        let worst = limits.iter().zip(&meshes).map(share).max_by(f64::total_cmp).unwrap_or(0.0);
                        if (0.0..=found.0).contains(&worst) {
                            found =
                                (worst, Some(Choice { splitting: Splitting::Gaussian(alpha), grid, window: *window }));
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
