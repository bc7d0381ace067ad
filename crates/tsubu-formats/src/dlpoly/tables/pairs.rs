//! TABLE: pair potentials.

use std::collections::HashMap;

use tsubu_model::Dual;
use tsubu_model::pair::{PairForm, PairPotential, Tabulated};
use tsubu_model::table::Table;
use tsubu_model::units::ANGSTROM;

use super::{Loaded, after_title, points, scaled};
use crate::dlpoly::words::padded;
use crate::text::TextFile;

/// A potential of TABLE. Its force is read from its own column, because published tables have small steps in the energy
/// where two formulas meet, and the slope of a spline would make spikes of them.
#[derive(Debug)]
struct PairTable {
    energies: Tabulated,
    slopes: Table,
}

impl PairForm for PairTable {
    fn energy(&self, r: Dual) -> Dual {
        let slope = self.slopes.at(Dual::constant(r.value.max(self.slopes.start()))).value;
        r.chain(self.energies.energy(r).value, if r.value <= self.energies.range * (1.0 + 1e-12) { slope } else { 0.0 })
    }

    fn range(&self) -> Option<f64> {
        self.energies.range()
    }

    fn tail(&self, r: Dual) -> Dual {
        self.energies.tail(r)
    }

    fn stated_tail(&self) -> Option<[f64; 2]> {
        self.energies.stated_tail()
    }
}

pub(super) fn read_pairs(file: &TextFile, energy: f64, cutoff: f64) -> Loaded<'_, PairPotential> {
    let mut records = after_title(file)?;
    let header = records.require("the spacing, range and number of points")?;
    let mut words = header.words();
    let spacing = words.require("the spacing")?.positive("the spacing")? * ANGSTROM;
    let range = words.require("the range")?.positive("the range")? * ANGSTROM;
    let points = points(&mut words, Table::FEWEST_POINTS)?;
    // The spacing is printed with few digits, and the table is made to end four points beyond its range.
    let implied = range / (points as f64 - 4.0);
    let spacing = if (implied - spacing).abs() < 1e-8 * ANGSTROM { implied } else { spacing };
    let reach = range.min(spacing * (points + 1) as f64);
    if reach < cutoff * (1.0 - 1e-9) {
        let message =
            format!("the tables end at {:.4} A, short of the cutoff of {:.4} A", reach / ANGSTROM, cutoff / ANGSTROM);
        return Err(header
            .error(message)
            .remedy("extend the tables, or shorten the cutoff and any longer range of a form in FIELD"));
    }
    let mut pairs = HashMap::new();
    while let Some(record) = records.next() {
        let mut words = record.words();
        let names = vec![words.require("an atom's name")?.text(), words.require("the second atom's name")?.text()];
        // Some files have a word such as `tab` after the names.
        let tail = padded(&mut words, 2).unwrap_or_else(|_| vec![0.0; 2]);
        let what = format!("the table for `{}`", names.join(" "));
        let energies = scaled(records.reals(points, &what)?, energy);
        let virials = scaled(records.reals(points, &what)?, energy);
        let slopes = (1..).zip(virials).map(|(point, virial)| -virial / (f64::from(point) * spacing)).collect();
        let tail = [0, 1].map(|k| tail[k] * energy * ANGSTROM.powi(3));
        let energies = Tabulated { table: Table::spline(spacing, spacing, energies), range: reach, tail };
        pairs.insert(
            names,
            PairPotential::other(PairTable { energies, slopes: Table::spline(spacing, spacing, slopes) }),
        );
    }
    Ok(pairs)
}
