//! Van der Waals potentials between types of atom.

mod analytic;
mod forms;
mod formula;
mod mixing;
mod tabulated;

pub use analytic::Analytic;
pub use forms::PAIR_FORMS;
pub use formula::{Formula, FormulaError};
pub use mixing::MixingRule;
pub use tabulated::Tabulated;

use std::fmt::Debug;
use std::sync::Arc;

use crate::Dual;

/// Any function of distance that can serve as a pair potential.
pub trait PairForm: Debug + Send + Sync {
    fn energy(&self, r: Dual) -> Dual;

    /// The distance from which the form is zero, if it brings one.
    fn range(&self) -> Option<f64> {
        None
    }

    /// The part of the energy that the tail correction integrates.
    fn tail(&self, r: Dual) -> Dual {
        self.energy(r)
    }

    /// ∫ U r² dr and ∫ r U′ r² dr beyond the cutoff, if the form states them instead of having a [`Self::tail`].
    fn stated_tail(&self) -> Option<[f64; 2]> {
        None
    }

    /// Distances inside the range at which one formula gives way to another, so that a fit may break there.
    fn joints(&self) -> &[f64] {
        &[]
    }
}

#[derive(Clone, Debug)]
pub enum PairPotential {
    /// c12 / r¹² − c6 / r⁶.
    LennardJones {
        c6: f64,
        c12: f64,
    },
    Other(Arc<dyn PairForm>),
}

impl PairPotential {
    pub const NONE: Self = Self::LennardJones { c6: 0.0, c12: 0.0 };

    pub fn lennard_jones(epsilon: f64, sigma: f64) -> Self {
        Self::LennardJones { c6: 4.0 * epsilon * sigma.powi(6), c12: 4.0 * epsilon * sigma.powi(12) }
    }

    pub fn other(form: impl PairForm + 'static) -> Self {
        Self::Other(Arc::new(form))
    }

    /// See [`PairForm::range`].
    pub fn range(&self) -> Option<f64> {
        if let Self::Other(form) = self { form.range() } else { None }
    }

    /// The energy without any cutoff treatment.
    pub fn energy(&self, r: Dual) -> Dual {
        match self {
            Self::LennardJones { c6, c12 } => *c12 * r.powi(-12) - *c6 * r.powi(-6),
            Self::Other(form) => form.energy(r),
        }
    }
}

impl PartialEq for PairPotential {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::LennardJones { c6, c12 }, Self::LennardJones { c6: d6, c12: d12 }) => (c6, c12) == (d6, d12),
            (Self::Other(a), Self::Other(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

/// The symmetric matrix of potentials over atom types. Readers apply the mixing rules.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PairPotentials {
    types: usize,
    entries: Vec<PairPotential>,
}

impl PairPotentials {
    /// `potential` is asked once for each pair, the lower type first.
    pub fn from_fn(types: usize, mut potential: impl FnMut(usize, usize) -> PairPotential) -> Self {
        let mut matrix = Self { types, entries: vec![PairPotential::NONE; types * types] };
        for a in 0..types {
            for b in a..types {
                matrix.set(a, b, potential(a, b));
            }
        }
        matrix
    }

    pub fn types(&self) -> usize {
        self.types
    }

    pub fn get(&self, a: usize, b: usize) -> &PairPotential {
        &self.entries[a * self.types + b]
    }

    pub fn set(&mut self, a: usize, b: usize, potential: PairPotential) {
        self.entries[a * self.types + b] = potential.clone();
        self.entries[b * self.types + a] = potential;
    }

    pub fn iter(&self) -> impl Iterator<Item = &PairPotential> {
        self.entries.iter()
    }
}
