//! A prmtop's tables of van der Waals coefficients.

use std::sync::Arc;

use tsubu_model::Dual;
use tsubu_model::pair::{PairForm, PairPotential};
use tsubu_model::units::{ANGSTROM, KCAL};

use super::sections::{Sections, index};
use crate::Problem;

/// c12/r¹² − c10/r¹⁰ − c6/r⁶ − c4/r⁴: Li and Merz's 12-6-4 ions, and the hydrogen bonds of old force fields.
#[derive(Debug, Default)]
struct InversePowers {
    c12: f64,
    c10: f64,
    c6: f64,
    c4: f64,
}

impl PairForm for InversePowers {
    fn energy(&self, r: Dual) -> Dual {
        self.tail(r) - self.c4 * r.powi(-4)
    }

    /// The r⁻⁴ terms were fitted with a plain cutoff.
    fn tail(&self, r: Dual) -> Dual {
        self.c12 * r.powi(-12) - self.c10 * r.powi(-10) - self.c6 * r.powi(-6)
    }
}

impl From<InversePowers> for PairPotential {
    fn from(form: InversePowers) -> Self {
        match form {
            InversePowers { c12, c6, c10: 0.0, c4: 0.0 } => Self::LennardJones { c6, c12 },
            _ => Self::Other(Arc::new(form)),
        }
    }
}

pub(super) struct Tables {
    types: usize,
    /// For each ordered pair of types, its entry in the lists below.
    entries: Vec<usize>,
    ordinary: Vec<PairPotential>,
    one_four: Vec<PairPotential>,
}

impl Tables {
    pub fn read(sections: &Sections, types: usize, hydrogen_bonds: usize) -> Result<Self, Problem> {
        let pairs = types * (types + 1) / 2;
        let name = "NONBONDED_PARM_INDEX";
        let entries = sections.values(name, types * types, |field| match field.integer::<i32>(name)?.into() {
            negative @ ..0 => Ok(pairs + index(field, -negative, hydrogen_bonds, name)?),
            positive => index(field, positive, pairs, name),
        })?;
        let column = |name: &str, count, power| -> Result<Vec<f64>, Problem> {
            Ok(sections.reals(name, count)?.into_iter().map(|value| value * KCAL * ANGSTROM.powi(power)).collect())
        };
        let optional = |name, power| sections.find(name).map(|_| column(name, pairs, power)).transpose();
        let (a, b) = (column("LENNARD_JONES_ACOEF", pairs, 12)?, column("LENNARD_JONES_BCOEF", pairs, 6)?);
        let c = optional("LENNARD_JONES_CCOEF", 4)?;
        let (a14, b14) = match optional("LENNARD_JONES_14_ACOEF", 12)? {
            Some(a14) => (a14, column("LENNARD_JONES_14_BCOEF", pairs, 6)?),
            None => (a.clone(), b.clone()),
        };
        let form = |k: usize| InversePowers { c12: a[k], c10: 0.0, c6: b[k], c4: c.as_ref().map_or(0.0, |c| c[k]) };
        let mut ordinary: Vec<PairPotential> = (0..pairs).map(|k| form(k).into()).collect();
        let mut one_four: Vec<_> =
            (0..pairs).map(|k| PairPotential::LennardJones { c6: b14[k], c12: a14[k] }).collect();
        let repulsions = column("HBOND_ACOEF", hydrogen_bonds, 12)?;
        for (c12, c10) in repulsions.into_iter().zip(column("HBOND_BCOEF", hydrogen_bonds, 10)?) {
            let potential = PairPotential::from(InversePowers { c12, c10, ..InversePowers::default() });
            ordinary.push(potential.clone());
            one_four.push(potential);
        }
        Ok(Self { types, entries, ordinary, one_four })
    }

    pub fn ordinary(&self, a: usize, b: usize) -> PairPotential {
        self.ordinary[self.entries[a * self.types + b]].clone()
    }

    pub fn one_four(&self, a: usize, b: usize) -> PairPotential {
        self.one_four[self.entries[a * self.types + b]].clone()
    }
}
