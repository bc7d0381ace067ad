//! Threads against ranks, after Maniopoulou, Bush and Todorov's report on DL_POLY_4 with OpenMP inside MPI.

use tsubu_engine::{Error, Phase};

use crate::measure::{Layout, cores};
use crate::report::{Table, row};
use crate::{Report, Request, systems};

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
    let (steps, cores) = (request.steps.unwrap_or(40), cores());
    let caption = format!(
        "Over {steps} steps: milliseconds a step, and the speed-up over one core of the whole step, of the pair forces, and of \
         the update with its constraints"
    );
    let mut table = Table::new("speed_up", caption, "system atoms ranks threads step_ms step pairs update");
    let all_cores =
        (1..=cores).filter(|&ranks| cores > 1 && cores.is_multiple_of(ranks)).map(|ranks| (ranks, cores / ranks));
    for case in &cases {
        let mut one_core = None;
        for (ranks, threads) in [(1, 1)].into_iter().chain(all_cores.clone()) {
            let run = Layout { ranks, threads, ..Layout::one_core(request.simd) }.run(case, steps)?;
            let seconds = [run.step_seconds(), run.phase_seconds(Phase::Pairs), run.phase_seconds(Phase::Update)];
            let one_core = *one_core.get_or_insert(seconds);
            let [step, pairs, update] = [0, 1, 2].map(|k| one_core[k] / seconds[k]);
            row!(table, case.name, case.atoms(), ranks, threads, 1e3 * seconds[0], step, pairs, update);
        }
    }
    Ok(Report::of([table]))
}
