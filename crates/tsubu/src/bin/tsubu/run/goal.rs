//! Where a run ends.

use tsubu_engine::Moment;
use tsubu_model::Settings;

use crate::failure::Failure;

pub struct Goal {
    /// `--steps`.
    total: Option<u64>,
    /// The steps of each stage, as the inputs give them.
    stages: Vec<u64>,
}

impl Goal {
    /// Lengthens the last stage so that only the total, or a converged minimiser, ends it.
    pub fn new(settings: &mut Settings, total: Option<u64>) -> Self {
        let stages = settings.stages.iter().map(|stage| stage.dynamics.steps).collect();
        if let (Some(last), Some(total)) = (settings.stages.last_mut(), total) {
            last.dynamics.steps = last.dynamics.steps.max(total);
        }
        Self { total, stages }
    }

    /// The last step as seen from `moment`, if no minimiser converges early.
    pub fn last_step(&self, moment: Moment) -> u64 {
        let remaining = self.stages.iter().skip(moment.stage);
        self.total.unwrap_or_else(|| remaining.fold(moment.step - moment.step_in_stage, |a, &b| a.saturating_add(b)))
    }

    /// The steps that each stage will take, if no minimiser converges early.
    pub fn steps_by_stage(&self) -> Vec<u64> {
        let mut left = self.last_step(Moment::default());
        let take = |(stage, &own): (usize, &u64)| {
            let steps = if stage + 1 == self.stages.len() { left } else { own.min(left) };
            left -= steps;
            steps
        };
        self.stages.iter().enumerate().map(take).collect()
    }

    pub fn is_reached(&self, moment: Moment, stage_is_done: bool) -> bool {
        self.total.is_some_and(|total| moment.step >= total) || (stage_is_done && moment.stage + 1 == self.stages.len())
    }

    /// Refuses to resume beyond the end, which would have to throw results away.
    pub fn check_ahead_of(&self, moment: Moment) -> Result<(), Failure> {
        match (moment.step, self.last_step(moment)) {
            (step, last) if step > last => Err(Failure::input(format!(
                "the checkpoint is at step {step}, beyond the run's last step, {last}; --steps is the total, so give it \
                 at least {step}"
            ))),
            _ => Ok(()),
        }
    }
}
