//! The measurements of Tanaka, Kaburaki and Yokokawa, JAERI-Data/Code 96-011. Numbers of equations and tables are theirs.

use tsubu_engine::Error;
use tsubu_forces::pair::PairKernel;
use tsubu_forces::pair::layered::{LayeredLoops, LayeredSweep, LinkCells, Member, Sublists};
use tsubu_model::settings::PairListKind;
use tsubu_model::{Cell, Vec3};
use tsubu_parallel::partition::Method;
use tsubu_simd::Simd;

use crate::fit::least_squares;
use crate::measure::{Layout, advance, cores, positions, quickest};
use crate::report::{Table, row};
use crate::{Case, Report, Request, systems};

/// Table 4.4: atoms, and seconds on one processor of a VPP500.
const VPP500: [[f64; 2]; 6] =
    [[864.0, 24.799], [2048.0, 26.334], [4000.0, 46.061], [8788.0, 91.425], [16384.0, 161.368], [32000.0, 322.850]];
const DENSITY: f64 = 0.7;
/// The cutoff and the list's margin.
const REACH: f64 = 2.8;
/// That margin, in cutoffs.
const MARGIN: f64 = 0.12;
const RANKS: [usize; 5] = [1, 2, 4, 8, 16];
/// The configurations in which the load balance is timed.
const SNAPSHOTS: u64 = 4;

pub fn study(request: &Request) -> Result<Report, Error> {
    let production = request.steps.unwrap_or(60);
    let cases =
        request.cases_or(|| Ok([6, 8, 10, 13, 16, 20].map(|cells| systems::jaeri(cells, production)).to_vec()))?;
    let (steps, layout) = (production + if request.case.is_none() { 140 } else { 0 }, Layout::one_core(request.simd));
    let (speeds, timings) = speeds(&cases, layout, steps)?;
    let largest = with_list(&cases[cases.len() - 1], PairListKind::Layered);
    let (scaling, balance) = (speed_up(&largest, layout, steps)?, load_balance(&largest, request.simd, steps)?);
    Ok(Report::of([speeds, cost_models(&timings), scaling, balance]))
}

fn with_list(case: &Case, kind: PairListKind) -> Case {
    case.with(|nonbonded| nonbonded.pair_list = kind)
}

/// Also gives each case's atoms, and the seconds of its run with layered lists and vectors.
fn speeds(cases: &[Case], layout: Layout, steps: u64) -> Result<(Table, Vec<[f64; 2]>), Error> {
    let caption = format!(
        "Milliseconds a step on one core, over {steps} steps: layered lists without and with vectors, and the cluster list"
    );
    let columns = "atoms scalar vector vector_over_scalar list_share cluster cluster_over_layered";
    let (mut table, mut timings) = (Table::new("speed", caption, columns), Vec::new());
    for case in cases {
        let layered = with_list(case, PairListKind::Layered);
        let run = layout.run(&layered, steps)?;
        let (vector, lists) = (run.step_seconds(), run.list_seconds() / run.step_seconds());
        let scalar = Layout::one_core(Simd::SCALAR).run(&layered, steps)?.step_seconds();
        let cluster = layout.run(&with_list(case, PairListKind::Cluster), steps)?.step_seconds();
        row!(table, case.atoms(), 1e3 * scalar, 1e3 * vector, scalar / vector, lists, 1e3 * cluster, vector / cluster);
        timings.push([case.atoms() as f64, vector * steps as f64]);
    }
    Ok((table, timings))
}

fn cost_models(here: &[[f64; 2]]) -> Table {
    let caption = "Equation 4-5, seconds = c N^alpha (1.4164 L - 2.8)^beta";
    let mut table = Table::new("cost_model", caption, "timings c alpha beta largest_error");
    for (name, timings) in [("table 4.4", &VPP500[..]), ("here", here)] {
        // Three constants fit any three timings.
        if timings.len() > 3 {
            let ([c, alpha, beta], error) = fit_cost_model(timings);
            row!(table, name, c, alpha, beta, error);
        }
    }
    table
}

fn speed_up(case: &Case, layout: Layout, steps: u64) -> Result<Table, Error> {
    let caption =
        format!("{} atoms under the decomposition `atom`, on as many ranks as there are cores for", case.atoms());
    let (mut table, mut alone) = (Table::new("speed_up", caption, "ranks step_ms speed_up efficiency"), None);
    for ranks in RANKS.into_iter().filter(|&ranks| ranks <= cores()) {
        let seconds = Layout { ranks, method: Method::Atom, ..layout }.run(case, steps)?.step_seconds();
        let alone = *alone.get_or_insert(seconds);
        row!(table, ranks, 1e3 * seconds, alone / seconds, efficiency(alone, ranks, seconds));
    }
    Ok(table)
}

/// The constants of equation 4-5 from atoms and seconds, by least squares on logarithms, and the largest relative error.
fn fit_cost_model(timings: &[[f64; 2]]) -> ([f64; 3], f64) {
    let mean_neighbour = (3.0 + 6.0 * 2f64.sqrt() + 4.0 * 3f64.sqrt()) / 13.0;
    let logarithms = |&[atoms, _]: &[f64; 2]| {
        let edge = (atoms / DENSITY).cbrt();
        vec![1.0, atoms.ln(), (mean_neighbour * edge / (edge / REACH).floor() - REACH).ln()]
    };
    let (rows, targets): (Vec<_>, Vec<_>) = timings.iter().map(|timing| (logarithms(timing), timing[1].ln())).unzip();
    let fit = least_squares(&rows, &targets);
    let error = |(row, target): (&Vec<f64>, &f64)| (fit[0] + fit[1] * row[1] + fit[2] * row[2] - target).exp_m1().abs();
    ([fit[0].exp(), fit[1], fit[2]], rows.iter().zip(&targets).map(error).fold(0.0, f64::max))
}

/// Equations 6-2 and 6-6.
fn efficiency(alone: f64, ranks: usize, seconds: f64) -> f64 {
    alone / (ranks as f64 * seconds)
}

/// Equations 6-3 and 6-4, from each rank's time in each step: the sum of the steps' maxima, and the largest rank's sum.
fn slowest(seconds: &[Vec<f64>]) -> [f64; 2] {
    let in_step = |step: usize| seconds.iter().map(|rank| rank[step]).fold(0.0, f64::max);
    [(0..seconds[0].len()).map(in_step).sum(), seconds.iter().map(|rank| rank.iter().sum()).fold(0.0, f64::max)]
}

/// The link cells at some moments of a run.
fn sorted_snapshots(
    case: &Case,
    kernel: &PairKernel<f32>,
    simd: Simd,
    steps: u64,
) -> Result<Vec<LinkCells<f32>>, Error> {
    let snapshots = Layout::one_core(simd).simulate(&with_list(case, PairListKind::Cluster), |simulation| {
        simulation.begin()?;
        let snapshot = |_| {
            (0..steps.div_ceil(SNAPSHOTS)).try_for_each(|_| advance(simulation))?;
            Ok((simulation.cell(), positions(simulation)))
        };
        (0..SNAPSHOTS).map(snapshot).collect::<Result<Vec<_>, Error>>()
    })?;
    let reach = case.cutoff() + case.settings.nonbonded.list_margin.unwrap_or(MARGIN * case.cutoff());
    let atoms: Vec<_> = case.system.topology.atoms().collect();
    let member = |(slot, &position): (u32, &Vec3)| {
        let atom = atoms[slot as usize % atoms.len()];
        Member { id: slot.into(), slot, position, charge: atom.charge, kernel_type: kernel.kernel_type(atom.atom_type) }
    };
    let sort = |(cell, positions): &(Cell, Vec<Vec3>)| {
        LinkCells::new(cell, reach, &(0..).zip(positions).map(member).collect::<Vec<_>>())
    };
    Ok(snapshots[0].iter().map(sort).collect())
}

/// Section 6.2.1. The ranks' shares are timed one after another, so sixteen of them need only one core.
fn load_balance(case: &Case, simd: Simd, steps: u64) -> Result<Table, Error> {
    let kernel = PairKernel::<f32>::new(&case.law()?, simd, &case.system.type_counts()).map_err(Error::Input)?;
    let sorted = sorted_snapshots(case, &kernel, simd, steps)?;
    let caption = format!(
        "Load balance of the sublists, each rank's share timed alone in {SNAPSHOTS} configurations: milliseconds by equations \
         6-3 and 6-4, and efficiency by 6-6"
    );
    let mut table = Table::new(
        "load_balance",
        caption,
        "ranks list_6_3 list_6_4 list_efficiency forces_6_3 forces_6_4 forces_efficiency",
    );
    let (mut list, mut forces, mut alone) = (Sublists::default(), Vec::new(), None);
    for ranks in RANKS {
        let [mut listing, mut computing] = [(); 2].map(|()| vec![Vec::new(); ranks]);
        for (cells, rank) in sorted.iter().flat_map(|cells| (0..ranks).map(move |rank| (cells, rank))) {
            let pairings = cells.pairings(rank, ranks);
            listing[rank].push(quickest(3, || f32::list_layers(simd, cells, &pairings, None, &mut list)));
            let sweep =
                || f32::sweep_layers(&kernel, LayeredSweep { cells, list: &list, forces: &mut forces, tally: None });
            computing[rank].push(quickest(3, sweep));
        }
        let [listing, computing] = [listing, computing].map(|seconds| slowest(&seconds).map(|sum| 1e3 * sum));
        let alone = *alone.get_or_insert([listing[0], computing[0]]);
        let balance = [efficiency(alone[0], ranks, listing[0]), efficiency(alone[1], ranks, computing[0])];
        row!(table, ranks, listing[0], listing[1], balance[0], computing[0], computing[1], balance[1]);
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_finds_the_reports_constants_in_its_timings() {
        let (fit, _) = fit_cost_model(&VPP500);
        for (found, published) in fit.into_iter().zip([0.0244, 0.8727, 1.2217]) {
            // The report gives its first constant to three digits.
            assert!((found / published - 1.0).abs() < 0.5 / 244.0, "{fit:?}");
        }
    }

    #[test]
    fn the_formulas_give_the_reports_efficiencies() {
        // 32,000 atoms on 16 processors: the whole run in table 6.4, and list building in table 6.2.
        assert!((efficiency(322.850, 16, 32.129) - 0.628).abs() < 5e-4);
        assert!((efficiency(100.366, 16, 7.095) - 0.884).abs() < 5e-4);
        assert_eq!(slowest(&[vec![1.0, 4.0], vec![3.0, 1.0]]), [7.0, 5.0]);
    }
}
