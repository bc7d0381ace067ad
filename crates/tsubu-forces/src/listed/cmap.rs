//! Bicubic interpolation of a correction map, with slopes from periodic cubic splines through its grid.

use std::f64::consts::{PI, TAU};

use tsubu_model::bonded::CmapGrid;

pub(super) struct CmapSpline {
    size: usize,
    /// At each point: the energy and its derivative along ψ, then the derivatives of both along φ, per grid step.
    nodes: Vec<[[f64; 2]; 2]>,
}

impl CmapSpline {
    pub fn new(grid: &CmapGrid) -> Self {
        let size = grid.size;
        let along_psi = |values: &[f64]| values.chunks(size).flat_map(periodic_slopes).collect::<Vec<_>>();
        let transposed =
            |values: &[f64]| (0..size * size).map(|k| values[k % size * size + k / size]).collect::<Vec<_>>();
        let along_phi = |values: &[f64]| transposed(&along_psi(&transposed(values)));
        let (by_psi, by_phi) = (along_psi(&grid.energies), along_phi(&grid.energies));
        let by_both = along_phi(&by_psi);
        Self {
            size,
            nodes: (0..size * size).map(|k| [[grid.energies[k], by_psi[k]], [by_phi[k], by_both[k]]]).collect(),
        }
    }

    /// The energy, and its derivatives with respect to φ and ψ.
    pub fn at(&self, phi: f64, psi: f64) -> [f64; 3] {
        let steps = self.size as f64 / TAU;
        let locate = |angle: f64| {
            let x = (angle + PI) * steps;
            (x as usize, hermite(x - (x as usize) as f64))
        };
        let ((row, [phi_weights, phi_slopes]), (column, [psi_weights, psi_slopes])) = (locate(phi), locate(psi));
        let mut result = [0.0; 3];
        for (a, b) in (0..16).map(|k| (k / 4, k % 4)) {
            let node = self.nodes[(row + a / 2) % self.size * self.size + (column + b / 2) % self.size][a % 2][b % 2];
            result[0] += node * phi_weights[a] * psi_weights[b];
            result[1] += node * phi_slopes[a] * psi_weights[b] * steps;
            result[2] += node * phi_weights[a] * psi_slopes[b] * steps;
        }
        result
    }
}

/// The weights of the value and slope at 0 and of those at 1, and their derivatives.
fn hermite(t: f64) -> [[f64; 4]; 2] {
    let s = 1.0 - t;
    [
        [s * s * (1.0 + 2.0 * t), t * s * s, t * t * (1.0 + 2.0 * s), -t * t * s],
        [-6.0 * t * s, s * (1.0 - 3.0 * t), 6.0 * t * s, t * (1.0 - 3.0 * s)],
    ]
}

/// Solves s₋ + 4 s + s₊ = 3 (y₊ − y₋), whose inverse on an endless grid falls off as (√3 − 2)ⁿ.
fn periodic_slopes(values: &[f64]) -> Vec<f64> {
    let (n, decay) = (values.len(), 3f64.sqrt() - 2.0);
    let slope = |k: usize| {
        (1..32).map(|d| -3.0 * decay.powi(d as i32) * (values[(k + d) % n] - values[(k + 32 * n - d) % n])).sum()
    };
    (0..n).map(slope).collect()
}
