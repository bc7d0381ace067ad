//! Tables 1 and 2 of Nishimura, Nakamura, Ikeguchi and Shimizu, "Decomposition Methods for Parallel Molecular Dynamics
//! Simulation". The partitions are real, and the times of a step are predicted from their counts.

use tsubu_engine::{Error, Phase};
use tsubu_parallel::partition::{Method, PartScore, assign, check, score};

use crate::measure::{Layout, quickest};
use crate::network::HALO_ATOM_BYTES;
use crate::report::{Table, row};
use crate::{Report, Request, systems};

pub fn study(request: &Request) -> Result<Report, Error> {
    let case = request.case_or(systems::droplet)?;
    let run = Layout::one_core(request.simd).run(&case, request.steps.unwrap_or(60))?;
    let (cell, positions, cutoff) = (case.system.whole_cell(), case.start_positions(), case.cutoff());
    let (atoms, pairs) =
        (positions.len() as f64, score(&cell, &positions, cutoff, &vec![0; positions.len()], 1).parts[0].work);
    let on_pairs = run.list_seconds() + run.mean(|effort| effort.seconds[Phase::Pairs as usize]);
    let (per_pair, per_atom) = (on_pairs / pairs.max(1.0), (run.step_seconds() - on_pairs) / atoms);

    let caption = format!(
        "{atoms} atoms. Imbalance, halo, kilobytes a step and the time to partition are measured, for the worst part. The times \
         of a step are PREDICTED from {:.2} ns a pair and {:.0} ns an atom, measured on one core, and {}",
        1e9 * per_pair,
        1e9 * per_atom,
        request.network
    );
    let columns = "parts method imbalance halo kilobytes partition_ms predicted_compute_us predicted_network_us predicted_step_us \
                   predicted_speed_up";
    let mut table = Table::new("decompositions", caption, columns);
    let others =
        Method::ALL.into_iter().filter(|&method| method != Method::Space && check(method, case.atoms()).is_ok());
    for parts in [4, 8, 16, 32, 64] {
        let mut by_space = None;
        for method in [Method::Space].into_iter().chain(others.clone()) {
            let mut owners = Vec::new();
            let partitioning = quickest(1, || owners = assign(method, parts, &cell, &positions, cutoff));
            let score = score(&cell, &positions, cutoff, &owners, parts);
            let halo = |part: &PartScore| if method == Method::Atom { positions.len() - part.atoms } else { part.halo };
            // One round out and one back: to each neighbour, or in the steps of expand and fold.
            let messages = |part: &PartScore| {
                2.0 * if method == Method::Atom { (parts as f64).log2() } else { part.neighbours as f64 }
            };
            let worst = |cost: &dyn Fn(&PartScore) -> f64| score.parts.iter().map(cost).fold(0.0, f64::max);
            let compute = worst(&|part| part.work * per_pair + part.atoms as f64 * per_atom);
            let network = worst(&|part| request.network.seconds(messages(part), HALO_ATOM_BYTES * halo(part) as f64));
            let (halo, step) = (worst(&|part| halo(part) as f64), compute + network);
            let (kilobytes, speed_up) = (1e-3 * HALO_ATOM_BYTES * halo, *by_space.get_or_insert(step) / step);
            let [compute, network, step] = [compute, network, step].map(|seconds| 1e6 * seconds);
            row!(
                table,
                parts,
                method.name(),
                score.work_imbalance,
                halo as u64,
                kilobytes,
                1e3 * partitioning,
                compute,
                network,
                step,
                speed_up
            );
        }
    }
    Ok(Report::of([table]))
}
