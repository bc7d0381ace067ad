//! A model of the step on more ranks than there are, with its counts of messages and bytes checked against real runs.

mod counts;

pub use counts::{Counts, Sent};
use tsubu_engine::{Effort, Error, Phase};

use crate::measure::{Layout, Run, mean, median};
use crate::report::{Table, row};
use crate::{Case, HALO_ATOM_BYTES, Network, Report, Request, systems};

const ATOMS: f64 = 1e7;
/// The size of the runs that give costs and check counts.
const SAMPLE_ATOMS: f64 = 5e4;
/// What a rebuild sends for a halo atom: its share of an offer of a cluster, and of the answer.
const OFFER_BYTES: f64 = 55.0;

/// What a step takes, measured on a small system and scaled to the large one.
struct Costs {
    /// Seconds on one core, and how many of them go to the mesh.
    work: f64,
    mesh_work: f64,
    rebuilds: f64,
    global_operations: f64,
}

pub fn study(request: &Request) -> Result<Report, Error> {
    let cases = request.cases_or(|| Ok(vec![systems::argon("argon", 0.9), systems::water(0.9)?]))?;
    if cases.iter().any(|case| case.system.cell.periodic() != [true; 3]) {
        let why =
            "the study `scaling` replicates the system, so give it a cell that is periodic in all three directions";
        return Err(Error::Input(why.into()));
    }
    let caption = "What the mean rank sends in a step without a rebuild: by the model, and in a real run";
    let columns = "system atoms ranks model_messages real_messages model_kilobytes real_kilobytes";
    let mut checks = Table::new("check", caption, columns);
    let caption = format!("A step PREDICTED from the cost of an atom on one core, and {}", request.network);
    let columns = "system atoms ranks fft_ranks messages kilobytes predicted_compute_ms predicted_halo_ms \
                   predicted_mesh_ms predicted_upkeep_ms predicted_step_ms predicted_efficiency";
    let mut predictions = Table::new("prediction", caption, columns);
    for case in cases {
        let (sample, large, layout) = (grown(&case, SAMPLE_ATOMS), grown(&case, ATOMS), Layout::one_core(request.simd));
        let alone = layout.run(&sample, request.steps.unwrap_or(100))?;
        let mut global_operations = 0.0;
        for ranks in [2, 4, 8, 12, 16] {
            let run = Layout { ranks, ..layout }.run(&sample, 12)?;
            let (model, real) = (Counts::new(&sample, ranks, run.margins).sent(), usually_sent(&run));
            let kilobytes = [model, real].map(|sent| 1e-3 * sent.bytes);
            row!(checks, case.name, sample.atoms(), ranks, model.messages, real.messages, kilobytes[0], kilobytes[1]);
            global_operations = run.mean(|effort| effort.traffic.collectives as f64);
        }

        let growth = large.atoms() as f64 / sample.atoms() as f64;
        let (work, mesh_work) = (growth * alone.step_seconds(), growth * alone.phase_seconds(Phase::Mesh));
        let costs = Costs { work, mesh_work, rebuilds: 1.0 / alone.margins.outer_steps, global_operations };
        for ranks in [64, 256, 1024, 4096] {
            let counts = Counts::new(&large, ranks, alone.margins);
            let ms = costs.predict(&counts, ranks as f64, request.network).map(|seconds| 1e3 * seconds);
            let (step, Sent { messages, bytes }) = (ms.iter().sum::<f64>(), counts.sent());
            let (name, atoms, fft, kb) = (case.name, large.atoms(), counts.fft_ranks, 1e-3 * bytes);
            let efficiency = 1e3 * work / ranks as f64 / step;
            row!(predictions, name, atoms, ranks, fft, messages, kb, ms[0], ms[1], ms[2], ms[3], step, efficiency);
        }
    }
    Ok(Report::of([checks, predictions]))
}

impl Costs {
    /// The seconds of computing, of the halo's messages, of the mesh's, and of upkeep, for a rank in the transform.
    fn predict(&self, &Counts { halo, mesh, fft_ranks }: &Counts, ranks: f64, network: Network) -> [f64; 4] {
        let crowding = fft_ranks.map_or(1.0, |fft_ranks| ranks / fft_ranks as f64);
        // Neighbours are found in three messages for each doubling of the ranks. Offers, answers and migrants go to each.
        let rebuild =
            network.seconds(3.0 * ranks.log2() + 1.5 * halo.messages, halo.bytes * OFFER_BYTES / HALO_ATOM_BYTES);
        // A global sum goes up a tree and down again.
        let sums = network.seconds(self.global_operations * 2.0 * ranks.log2(), 0.0);
        [
            (self.work + self.mesh_work * (crowding - 1.0)) / ranks,
            network.seconds(halo.messages, halo.bytes),
            network.seconds(mesh.messages, mesh.bytes) * crowding,
            self.rebuilds * rebuild + sums,
        ]
    }
}

/// The mean over the ranks of their median step, which is one without a rebuild.
pub fn usually_sent(run: &Run) -> Sent {
    let usual = |count: fn(&Effort) -> u64| mean(run.by_step(|effort| count(effort) as f64).into_iter().map(median));
    Sent { messages: usual(|effort| effort.traffic.messages_sent), bytes: usual(|effort| effort.traffic.bytes_sent) }
}

/// Enough copies for so many atoms, in a cell as nearly cubic as may be.
fn grown(case: &Case, atoms: f64) -> Case {
    let (mut case, widths) = (case.clone().replicated([1; 3]), case.system.cell.widths());
    while (case.atoms() as f64) < atoms {
        let width = |axis: &usize| widths[*axis] * f64::from(case.system.copies[*axis]);
        let thinnest = (0..3).min_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
        case.system.copies[thinnest] += 1;
    }
    case
}
