//! TABBND, TABANG, TABDIH and TABINV: bonded terms.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use tsubu_model::table::Table;
use tsubu_model::units::ANGSTROM;

use super::{BondedTable, Loaded};
use crate::Problem;
use crate::text::{Span, TextFile};

/// One order for all the ways in which a term's atoms can be listed.
pub(super) fn canonical(kind: BondedTable, mut names: Vec<&str>) -> Vec<&str> {
    if kind == BondedTable::Inversion {
        names[1..].sort_unstable();
    } else if names.iter().rev().lt(names.iter()) {
        names.reverse();
    }
    names
}

/// Each function has a line of names, perhaps behind a `#`, and then rows of abscissa, energy and force.
pub(super) fn read_bonded(file: &TextFile, kind: BondedTable, energy: f64) -> Loaded<'_, Arc<Table>> {
    let mut lines = file.lines();
    lines.require("the title")?;
    // A table of bonds has its range before the number of points.
    let sizes = lines.require("the number of points")?.text().trim_start_matches([' ', '\t', '#']).split_whitespace();
    let points = sizes.take(if kind == BondedTable::Bond { 2 } else { 1 }).last().and_then(|word| word.parse().ok());
    let unit = if kind == BondedTable::Bond { ANGSTROM } else { 1f64.to_radians() };
    let atoms = [2, 3, 4, 4][kind as usize];
    let mut functions: Vec<(Span, Vec<[f64; 2]>)> = Vec::new();
    for line in
        lines.map(|line| line.part(line.text().trim_start_matches([' ', '\t', '#']))).filter(|line| !line.is_blank())
    {
        let mut words = line.words();
        match functions.last_mut() {
            Some((_, rows)) if line.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
                rows.push([words.real("the abscissa")? * unit, words.real("the energy")? * energy]);
            }
            _ => functions.push((line, Vec::new())),
        }
    }
    let mut tables = HashMap::new();
    for (header, rows) in functions.into_iter().filter(|(_, rows)| !rows.is_empty()) {
        let mut words = header.words();
        let names = (0..atoms).map(|_| Ok(words.require("an atom's name")?.text())).collect::<Result<_, Problem>>()?;
        if let Some(points) = points.filter(|&points: &usize| rows.len() < points) {
            let problem = header.error(format!("this table has {} rows, but line 2 counts {points}", rows.len()));
            return Err(problem.remedy("the file may have been cut short"));
        }
        let uneven =
            || header.error("this table's rows are too few or not evenly spaced").remedy("use an even, rising grid");
        let mut table = Table::through(&rows).ok_or_else(uneven)?;
        if kind == BondedTable::Dihedral {
            let (start, spacing) = (table.start(), table.spacing());
            let period = (TAU / spacing).round() as usize;
            if !(2..=rows.len()).contains(&period) {
                return Err(header
                    .error("this table does not cover a whole turn")
                    .remedy("give it from -180 to 180 degrees"));
            }
            let mut values: Vec<f64> = rows[..period].iter().map(|row| row[1]).collect();
            let late = ((start + PI) / spacing).round();
            values.rotate_right(late.rem_euclid(period as f64) as usize % period);
            table = Table::periodic(start - late * spacing, spacing, &values);
        }
        tables.insert(canonical(kind, names), Arc::new(table));
    }
    Ok(tables)
}
