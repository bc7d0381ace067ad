//! How good a decomposition is: the balance of its work and the size of its halos.

use std::collections::BTreeSet;

use tsubu_model::{Cell, Vec3};

use super::neighbours::Rows;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PartScore {
    pub atoms: usize,
    /// A pair within the cutoff is half a unit for each of its two owners.
    pub work: f64,
    /// The atoms of other parts within the cutoff of this part's.
    pub halo: usize,
    /// The parts that own those.
    pub neighbours: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Score {
    /// The largest work over the mean; one if there are no pairs.
    pub work_imbalance: f64,
    pub halo_max: usize,
    pub halo_mean: f64,
    pub parts: Vec<PartScore>,
}

/// Scores the `owners` of the atoms at `positions`, which are all below `parts`.
pub fn score(cell: &Cell, positions: &[Vec3], cutoff: f64, owners: &[u32], parts: usize) -> Score {
    let mut scores = vec![PartScore::default(); parts];
    let mut neighbours = vec![BTreeSet::new(); parts];
    let mut last_met_by = vec![usize::MAX; parts];
    Rows::new(cell, positions.iter().copied(), cutoff).for_each(|atom, near| {
        let own = owners[atom] as usize;
        scores[own].atoms += 1;
        scores[own].work += 0.5 * near.len() as f64;
        last_met_by[own] = atom;
        for other in near.iter().map(|&other| owners[other as usize] as usize) {
            if last_met_by[other] != atom {
                last_met_by[other] = atom;
                scores[other].halo += 1;
                neighbours[other].insert(own as u32);
            }
        }
    });
    for (score, neighbours) in scores.iter_mut().zip(neighbours) {
        score.neighbours = neighbours.len();
    }
    let works = scores.iter().map(|part| part.work);
    let (total, largest) = (works.clone().sum::<f64>(), works.fold(0.0, f64::max));
    let halos = scores.iter().map(|part| part.halo);
    Score {
        work_imbalance: if total > 0.0 { largest * parts as f64 / total } else { 1.0 },
        halo_max: halos.clone().max().unwrap_or(0),
        halo_mean: halos.sum::<usize>() as f64 / parts.max(1) as f64,
        parts: scores,
    }
}
