//! A pair form given by a table.

use super::PairForm;
use crate::Dual;
use crate::table::Table;

/// Below the table's first point the force stays as it is there.
#[derive(Clone, Debug, PartialEq)]
pub struct Tabulated {
    pub table: Table,
    pub range: f64,
    /// See [`PairForm::stated_tail`].
    pub tail: [f64; 2],
}

impl PairForm for Tabulated {
    fn energy(&self, r: Dual) -> Dual {
        // A cutoff that is the range itself must still find the value that a shift takes away.
        if r.value <= self.range * (1.0 + 1e-12) { self.table.at(r) } else { Dual::ZERO }
    }

    fn range(&self) -> Option<f64> {
        Some(self.range)
    }

    fn tail(&self, _: Dual) -> Dual {
        Dual::ZERO
    }

    fn stated_tail(&self) -> Option<[f64; 2]> {
        Some(self.tail)
    }
}
