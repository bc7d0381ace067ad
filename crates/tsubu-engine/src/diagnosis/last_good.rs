//! The last good frames of a run that has broken down: the positions at which the pair list was last built and pruned.

use std::mem::swap;

use tsubu_model::{Cell, Vec3};

use crate::Simulation;

pub(super) struct Frame {
    pub step: u64,
    pub cell: Cell,
    pub positions: Vec<Vec3>,
}

impl Simulation {
    /// One or two, oldest first, or none before there are lists.
    pub(super) fn good_frames(&self) -> Vec<Frame> {
        let (schedule, owned) = (&self.forces.schedule, self.world.domain.owned());
        let marks = [&schedule.built, &schedule.pruned].into_iter().filter(|mark| {
            !self.comm().any(mark.positions.len() != owned || mark.positions.iter().any(|place| !place.is_finite()))
        });
        let mut frames: Vec<_> =
            marks.map(|mark| Frame { step: mark.step, cell: mark.cell, positions: mark.positions.clone() }).collect();
        if frames.len() == 2 && frames[0].step == frames[1].step {
            frames.remove(0);
        }
        frames
    }

    /// Does `work` with the positions, the cell and the moment of a frame.
    pub(super) fn revisit<T>(&mut self, mut frame: Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        let (now, dynamics) = (self.moment, &self.stage().dynamics);
        let (back, timestep) = (now.step.saturating_sub(frame.step), dynamics.timestep);
        self.moment.time -= if dynamics.integrator.minimises() { 0.0 } else { back as f64 * timestep };
        self.moment.step = frame.step;
        frame.positions.resize(self.world.domain.positions.len(), Vec3::ZERO);
        swap(&mut self.world.domain.positions, &mut frame.positions);
        swap(&mut self.world.domain.cell, &mut frame.cell);
        let result = work(self);
        (self.world.domain.positions, self.world.domain.cell, self.moment) = (frame.positions, frame.cell, now);
        result
    }

    /// After a failure, shows `write` the simulation as it was at each of the last good frames. Only the positions go back.
    pub fn with_last_good_frames(&mut self, mut write: impl FnMut(&Self)) {
        self.good_frames().into_iter().for_each(|frame| self.revisit(frame, |then| write(then)));
    }
}
