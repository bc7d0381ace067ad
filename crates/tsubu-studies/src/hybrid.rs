//! Threads against ranks, after Maniopoulou, Bush and Todorov's report on DL_POLY_4 with OpenMP inside MPI.

use tsubu_engine::{Error, Phase};

use crate::measure::{Layout, cores};
use crate::report::{Table, row};
use crate::{Case, Report, Request, systems};

const ROUNDS: usize = 3;

pub fn study(request: &Request) -> Result<Report, Error> {
    let cases = request.cases_or(|| {
        Ok(vec![
            systems::argon("argon, 9 A", 0.9).replicated([40; 3]),
            systems::argon("argon, 15 A", 1.5).replicated([40; 3]),
            systems::salt().replicated([18, 20, 24]),
            systems::water(0.8)?.replicated([4; 3]),
            systems::chains().replicated([2, 10, 10]),
        ])
    })?;
    let (steps, cores) = (request.steps.unwrap_or(30), cores());
    let caption = format!(
        "The best of {ROUNDS} runs of {steps} steps: milliseconds for a step, for its pair forces and for its update with the \
         constraints, and the speed-up of each over one core"
    );
    let columns = "system atoms ranks threads step_ms pairs_ms update_ms step pairs update";
    let mut table = Table::new("speed_up", caption, columns);
    let one_core = Layout::one_core(request.simd);
    let all_cores = (1..=cores).filter(|&ranks| cores > 1 && cores.is_multiple_of(ranks));
    let all_cores = all_cores.map(|ranks| Layout { ranks, threads: cores / ranks, ..one_core });
    let layouts: Vec<Layout> = [one_core].into_iter().chain(all_cores).collect();
    for case in &cases {
        let best = best_milliseconds(case, &layouts, steps)?;
        for (layout, ms) in layouts.iter().zip(&best) {
            let [step, pairs, update] = [0, 1, 2].map(|k| best[0][k] / ms[k]);
            row!(
                table,
                case.name,
                case.atoms(),
                layout.ranks,
                layout.threads,
                ms[0],
                ms[1],
                ms[2],
                step,
                pairs,
                update
            );
        }
    }
    Ok(Report::of([table]))
}

/// Of the step, the pair forces and the update, by layout. The layouts take turns, so that noise meets them alike.
fn best_milliseconds(case: &Case, layouts: &[Layout], steps: u64) -> Result<Vec<[f64; 3]>, Error> {
    let mut best = vec![[f64::INFINITY; 3]; layouts.len()];
    for _ in 0..ROUNDS {
        for (layout, best) in layouts.iter().zip(&mut best) {
            let run = layout.run(case, steps)?;
            let seconds = [run.step_seconds(), run.phase_seconds(Phase::Pairs), run.phase_seconds(Phase::Update)];
            *best = [0, 1, 2].map(|k| best[k].min(1e3 * seconds[k]));
        }
    }
    Ok(best)
}
