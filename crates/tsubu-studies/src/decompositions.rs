//! Tables 1 and 2 of Nishimura, Nakamura, Ikeguchi and Shimizu, "Decomposition Methods for Parallel Molecular Dynamics
//! Simulation". The partitions are real, and the times of a step are predicted from their counts.

use tsubu_engine::{Error, Phase};
use tsubu_parallel::partition::{Method, PartScore, assign, check, score};

use crate::measure::{Layout, quickest};
use crate::report::{Table, row};
use crate::{HALO_ATOM_BYTES, Network, Report, Request, systems};

/// Seconds for a pair and for an atom on one core, and the network.
struct Costs {
    pair: f64,
    atom: f64,
    network: Network,
}

/// The largest halo of a part, and the most seconds that one computes and communicates.
struct Worst {
    halo: usize,
    compute: f64,
    network: f64,
}

impl Costs {
    fn worst(&self, method: Method, parts: &[PartScore]) -> Worst {
        let atoms: usize = parts.iter().map(|part| part.atoms).sum();
        let mut worst = Worst { halo: 0, compute: 0.0, network: 0.0 };
        for part in parts {
            // Messages go out and come back: in the rounds of expand and fold, or to each neighbour.
            let (halo, partners) = match method {
                Method::Atom => (atoms - part.atoms, (parts.len() as f64).log2()),
                _ => (part.halo, part.neighbours as f64),
            };
            worst.halo = worst.halo.max(halo);
            worst.compute = worst.compute.max(part.work * self.pair + part.atoms as f64 * self.atom);
            worst.network = worst.network.max(self.network.seconds(2.0 * partners, HALO_ATOM_BYTES * halo as f64));
        }
        worst
    }
}

pub fn study(request: &Request) -> Result<Report, Error> {
    let case = request.case_or(systems::droplet)?;
    let run = Layout::one_core(request.simd).run(&case, request.steps.unwrap_or(60))?;
    let (cell, positions, cutoff) = (case.system.whole_cell(), case.start_positions(), case.cutoff());
    let whole = score(&cell, &positions, cutoff, &vec![0; positions.len()], 1).parts[0];
    let on_pairs = run.list_seconds() + run.mean(|effort| effort.seconds[Phase::Pairs as usize]);
    let (pair, atom) = (on_pairs / whole.work.max(1.0), (run.step_seconds() - on_pairs) / whole.atoms as f64);
    let costs = Costs { pair, atom, network: request.network };

    let caption = format!(
        "{} atoms. Imbalance, halo, kilobytes a step and the time to partition are measured, for the worst part. The times \
         of a step are PREDICTED from {:.2} ns a pair and {:.0} ns an atom, measured on one core, and {}",
        whole.atoms,
        1e9 * pair,
        1e9 * atom,
        request.network
    );
    let columns = "parts method imbalance halo kilobytes partition_ms predicted_compute_us predicted_network_us \
                   predicted_step_us predicted_speed_up";
    let mut table = Table::new("decompositions", caption, columns);
    let others =
        Method::ALL.into_iter().filter(|&method| method != Method::Space && check(method, case.atoms()).is_ok());
    for parts in [4, 8, 16, 32, 64] {
        let mut by_space = None;
        for method in [Method::Space].into_iter().chain(others.clone()) {
            let mut owners = Vec::new();
            let partition_ms = 1e3 * quickest(1, || owners = assign(method, parts, &cell, &positions, cutoff));
            let score = score(&cell, &positions, cutoff, &owners, parts);
            let Worst { halo, compute, network } = costs.worst(method, &score.parts);
            let [compute, network, step] = [compute, network, compute + network].map(|seconds| 1e6 * seconds);
            let (kilobytes, speed_up) = (1e-3 * HALO_ATOM_BYTES * halo as f64, *by_space.get_or_insert(step) / step);
            let (name, imbalance) = (method.name(), score.work_imbalance);
            row!(table, parts, name, imbalance, halo, kilobytes, partition_ms, compute, network, step, speed_up);
        }
    }
    Ok(Report::of([table]))
}
