//! The cheapest mesh with a compact cloud, whose radius and shape are free. All of its error is the mesh's.

use std::array::from_fn;

use super::accuracy::{Aliasing, Sensitivity, Spectrum, spectrum};
use super::problem::{COMPACT_STEP, Choice, Limit, Problem, bisect};
use crate::mesh::window::Window;
use crate::pair::cost::CoulombRange;
use crate::splitting::{Cloud, Splitting, TERMS};

/// The least radius, as a share of the cutoff.
const SMALLEST: f64 = 0.5;
/// The spacings that are tried, as shares of the cutoff.
const SPACINGS: [f64; 2] = [0.3, 0.07];
/// A finer mesh would see more of a cloud's waves than are sampled.
const MOST_POINTS_IN_RADIUS: f64 = 11.0;
const BENDS: [f64; 2] = [0.04, 0.08];

type Form = [[f64; TERMS]; TERMS];

impl Problem<'_> {
    pub fn cheapest_compact(&self, limits: &[Limit]) -> Option<Choice> {
        let pairs = self.pairs?;
        let terms: [Spectrum; TERMS] = from_fn(|term| spectrum(COMPACT_STEP, |x| Cloud::term_transforms(x)[term]));
        let windows =
            BENDS.map(|bend| Window { order: 4, bend: Some(bend) }).map(|window| (window, Aliasing::of(window)));
        // The shape and window that stay furthest within the limits, if any do.
        let most_accurate = |grid: [usize; 3], radius: f64| {
            let shaped = windows.iter().map(|(window, aliasing)| {
                let form = |limit: &Limit| {
                    let mesh = Sensitivity::new(limit.medium, self.cell, grid, aliasing, COMPACT_STEP / radius);
                    symmetric(|m, n| mesh.product(&terms[m], &terms[n]) / limit.error)
                };
                let (worst, shares) = least_worst(&limits.iter().map(form).collect::<Vec<_>>());
                (worst, Choice { splitting: Splitting::Compact(Cloud { radius, shares }), grid, window: *window })
            });
            shaped
                .filter(|(worst, _)| (0.0..=1.0).contains(worst))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|found| found.1)
        };

        let (cutoff, mut best) = (self.cutoff.max(pairs.other_cutoff), None);
        let pair_cycles = |radius| pairs.cycles(CoulombRange::Compact(radius));
        for grid in self.grids(SPACINGS[0] * cutoff, SPACINGS[1] * cutoff) {
            let spacing = (0..3).map(|axis| self.lengths()[axis] / grid[axis] as f64).fold(f64::INFINITY, f64::min);
            let [smallest, largest] = [SMALLEST * cutoff, cutoff.min(MOST_POINTS_IN_RADIUS * spacing)];
            // Only radii that would be cheaper than the best so far are worth shaping.
            let left = best.map_or(f64::INFINITY, |best| self.cycles(&best)) - self.weighted_mesh_cycles(grid, 4);
            let largest = bisect([smallest, largest], 12, |radius| pair_cycles(radius) > left);
            if largest <= smallest || pair_cycles(smallest) > left || most_accurate(grid, largest).is_none() {
                continue;
            }
            // A list that the other terms share costs the same up to their cutoff, and a wider cloud is more accurate.
            let least = bisect([smallest, largest], 7, |radius| most_accurate(grid, radius).is_some());
            for radius in [least.max(largest.min(pairs.other_cutoff)), least] {
                best = self.cheaper_of(best, most_accurate(grid, radius));
            }
        }
        best
    }
}

fn symmetric(entry: impl Fn(usize, usize) -> f64) -> Form {
    let lower: Form = from_fn(|m| from_fn(|n| if n <= m { entry(m, n) } else { 0.0 }));
    from_fn(|m| from_fn(|n| lower[m.max(n)][m.min(n)]))
}

/// The shares, adding up to one, for which the largest of some quadratic forms is least, and that largest value.
/// A weighted sum of the forms is minimised again and again, with more weight on those that came out large.
fn least_worst(forms: &[Form]) -> (f64, [f64; TERMS]) {
    let (mut weights, mut best) = (vec![1.0; forms.len()], (f64::INFINITY, [0.0; TERMS]));
    for _ in 0..12 {
        let sum = symmetric(|m, n| forms.iter().zip(&weights).map(|(form, weight)| weight * form[m][n]).sum());
        let unscaled = solve_for_ones(sum);
        let shares = unscaled.map(|share| share / unscaled.iter().sum::<f64>());
        let value =
            |form: &Form| (0..TERMS).map(|m| (0..TERMS).map(|n| shares[m] * form[m][n] * shares[n]).sum::<f64>()).sum();
        let worst = forms.iter().map(value).max_by(f64::total_cmp).unwrap_or(0.0);
        if (0.0..best.0).contains(&worst) {
            best = (worst, shares);
        }
        weights.iter_mut().zip(forms).for_each(|(weight, form)| *weight *= value(form) / worst);
    }
    best
}

/// Gauss and Jordan's elimination, which needs no pivots for a positive form.
fn solve_for_ones(mut form: Form) -> [f64; TERMS] {
    let mut sides = [1.0; TERMS];
    for pivot in 0..TERMS {
        for row in (0..TERMS).filter(|&row| row != pivot) {
            let factor = form[row][pivot] / form[pivot][pivot];
            form[row] = from_fn(|column| form[row][column] - factor * form[pivot][column]);
            sides[row] -= factor * sides[pivot];
        }
    }
    from_fn(|row| sides[row] / form[row][row])
}
