//! A pair form given by a closure.

use std::fmt;

use super::{PairForm, PairPotential};
use crate::Dual;

type Function = Box<dyn Fn(Dual) -> Dual + Send + Sync>;

pub struct Analytic {
    energy: Function,
    tail: Option<Function>,
    range: Option<f64>,
    joints: Vec<f64>,
}

impl Analytic {
    pub fn new(energy: impl Fn(Dual) -> Dual + Send + Sync + 'static) -> Self {
        Self { energy: Box::new(energy), tail: None, range: None, joints: Vec::new() }
    }

    /// The form that is zero from `range` on.
    pub fn up_to(self, range: f64) -> Self {
        Self { range: Some(range), ..self }
    }

    /// The form whose tail correction integrates only `tail`.
    pub fn with_tail(self, tail: impl Fn(Dual) -> Dual + Send + Sync + 'static) -> Self {
        Self { tail: Some(Box::new(tail)), ..self }
    }

    pub fn with_joint(mut self, joint: f64) -> Self {
        self.joints.push(joint);
        self
    }
}

impl PairForm for Analytic {
    fn energy(&self, r: Dual) -> Dual {
        if self.range.is_some_and(|range| r.value >= range) { Dual::ZERO } else { (self.energy)(r) }
    }

    fn range(&self) -> Option<f64> {
        self.range
    }

    fn tail(&self, r: Dual) -> Dual {
        self.tail.as_ref().map_or_else(|| self.energy(r), |tail| tail(r))
    }

    fn joints(&self) -> &[f64] {
        &self.joints
    }
}

impl fmt::Debug for Analytic {
    /// A closure cannot be shown, so a few of its values stand for it.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let samples = [0.1, 0.25, 0.5, 1.0].map(|r| (r, self.energy(Dual::constant(r)).value));
        f.debug_struct("Analytic").field("range", &self.range).field("samples", &samples).finish()
    }
}

impl From<Analytic> for PairPotential {
    fn from(form: Analytic) -> Self {
        Self::other(form)
    }
}
