//! Runs the engine on some ranks and threads, and keeps what each step cost.

use std::time::Instant;

use tsubu_engine::{Effort, Error, FrameContent, Machine, Margins, Phase, Simulation};
use tsubu_model::Vec3;
use tsubu_parallel::comm::run_in_process;
use tsubu_parallel::partition::Method;
use tsubu_simd::{Precision, Simd};

use crate::Case;

#[derive(Clone, Copy)]
pub struct Layout {
    pub ranks: usize,
    pub threads: usize,
    pub simd: Simd,
    pub precision: Precision,
    pub method: Method,
}

/// For each rank, its effort before the first step and after each.
pub struct Run {
    pub efforts: Vec<Vec<Effort>>,
    pub margins: Margins,
}

impl Layout {
    pub fn one_core(simd: Simd) -> Self {
        Self { ranks: 1, threads: 1, simd, precision: Precision::Mixed, method: Method::Auto }
    }

    /// Calls `work` on every rank.
    pub fn simulate<T: Send>(
        self,
        case: &Case,
        work: impl Fn(&mut Simulation) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let outcomes = run_in_process(self.ranks, |comm| {
            let mut machine = Machine::new(comm, self.threads);
            (machine.simd, machine.precision, machine.decomposition) = (self.simd, self.precision, self.method);
            work(&mut Simulation::new(case.system.clone(), case.settings.clone(), machine)?)
        });
        outcomes.into_iter().collect()
    }

    pub fn run(self, case: &Case, steps: u64) -> Result<Run, Error> {
        let ranks = self.simulate(case, |simulation| {
            simulation.begin()?;
            let mut efforts = vec![simulation.effort()];
            for _ in 0..steps {
                advance(simulation)?;
                efforts.push(simulation.effort());
            }
            Ok((efforts, simulation.list_margins()))
        })?;
        Ok(Run { margins: ranks[0].1, efforts: ranks.into_iter().map(|rank| rank.0).collect() })
    }
}

/// Takes a step, in the next stage if this one is done.
pub fn advance(simulation: &mut Simulation) -> Result<(), Error> {
    if simulation.stage_is_done() {
        simulation.next_stage()?;
    }
    simulation.step()
}

impl Run {
    /// For each rank, what each step added to a count.
    pub fn by_step(&self, count: impl Fn(&Effort) -> f64) -> Vec<Vec<f64>> {
        let steps = |efforts: &Vec<Effort>| efforts.windows(2).map(|pair| count(&pair[1]) - count(&pair[0])).collect();
        self.efforts.iter().map(steps).collect()
    }

    /// The mean over ranks and steps of what a step adds to a count.
    pub fn mean(&self, count: impl Fn(&Effort) -> f64) -> f64 {
        mean(self.by_step(count).concat())
    }

    pub fn step_seconds(&self) -> f64 {
        self.mean(|effort| effort.seconds.iter().sum())
    }

    /// The median step of the slowest rank, for a phase that costs the same in every step. Noise hardly moves it.
    pub fn phase_seconds(&self, phase: Phase) -> f64 {
        self.by_step(|effort| effort.seconds[phase as usize]).into_iter().map(median).fold(0.0, f64::max)
    }

    pub fn list_seconds(&self) -> f64 {
        self.mean(|effort| effort.seconds[Phase::Search as usize] + effort.seconds[Phase::Prune as usize])
    }
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

/// The seconds of the quickest of some tries, since noise only ever adds time.
pub fn quickest(tries: u64, mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..tries).map(once).fold(f64::INFINITY, f64::min)
}

/// All positions, on the first rank.
pub fn positions(simulation: &Simulation) -> Vec<Vec3> {
    let mut all = Vec::new();
    simulation.gather_frame(FrameContent::default(), |piece| all.extend(piece.positions));
    all
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
