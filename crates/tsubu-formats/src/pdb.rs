//! Coordinates in the Protein Data Bank's format. Atoms are known by their order, so serial numbers are never read.

use std::ops::Range;

use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Vec3};

use crate::notation::cell_from;
use crate::text::{Span, TextFile, starts, vector};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

const LARGEST_RESIDUE: usize = 500;

fn is_atom(line: &str) -> bool {
    // A serial number of six digits or more runs into the name of the record.
    starts(line, "HETATM") || (starts(line, "ATOM") && !line[4..].starts_with(char::is_alphabetic))
}

pub fn is_pdb(file: &TextFile) -> bool {
    file.lines().find(|line| is_atom(line)).is_some_and(|line| position(line).is_ok())
}

/// The first model, and the first of an atom's alternative locations.
pub fn read_pdb(file: &TextFile, problems: &mut Problems) -> Option<Configuration> {
    let errors = problems.error_count();
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Pdb);
    let (mut lines, mut located) = (file.lines(), Vec::<Span>::new());
    while let Some(line) = lines.next().filter(|_| !problems.is_full()) {
        if is_atom(&line) {
            if !line.has_tabs() && !line.columns(16..17).is_empty() && is_another_location(line, &mut located) {
                continue;
            }
            configuration.positions.extend(problems.check(position(line)));
            let name = if line.has_tabs() { line.words().nth(2).unwrap_or(line.end()) } else { line.columns(12..16) };
            configuration.names.push(name.to_string());
        } else if starts(&line, "CRYST1") {
            configuration.cell = problems.check(cell(line)).flatten();
        } else if starts(&line, "TITLE") && configuration.title.is_empty() {
            configuration.title = line.columns(10..80).to_string();
        } else if starts(&line, "END") && !configuration.names.is_empty() {
            if let Some(next) = lines.find(|line| is_atom(line)) {
                problems
                    .push(next.warning("only the first model is read").remedy("to start from another, save it alone"));
            }
            break;
        }
    }
    if configuration.names.is_empty() {
        problems.push(file.error("there is no ATOM or HETATM record").remedy("check that it is the right file"));
    }
    (problems.error_count() == errors).then_some(configuration)
}

/// Whether a record repeats one of `located`, the latest atoms that have alternative locations, or else joins them.
fn is_another_location<'a>(line: Span<'a>, located: &mut Vec<Span<'a>>) -> bool {
    let same = |other: &Span, columns: Range<usize>| *other.columns(columns.clone()) == *line.columns(columns);
    if located.len() > LARGEST_RESIDUE || located.last().is_some_and(|last| !same(last, 21..27)) {
        located.clear();
    }
    let repeats = located.iter().any(|other| same(other, 12..16) && !same(other, 16..17));
    located.extend((!repeats).then_some(line));
    repeats
}

fn position(line: Span) -> Result<Vec3, Problem> {
    if line.has_tabs() {
        let (_, mut next) = line.labels_and_numbers();
        return Ok(vector([next(), next(), next()], "a coordinate")? * ANGSTROM);
    }
    if line.len() < 54 {
        let remedy = "coordinates stand in columns 31 to 54; the file may have been cut short";
        return Err(line.error("this record is too short to hold three coordinates").remedy(remedy));
    }
    Ok(vector([30, 38, 46].map(|at| line.columns(at..at + 8)), "a coordinate")? * ANGSTROM)
}

fn cell(line: Span) -> Result<Option<Cell>, Problem> {
    let six = |fields: Vec<Span>| -> Result<Vec<f64>, Problem> {
        fields.iter().map(|field| field.real("a length or angle of the cell")).collect()
    };
    // Blanks come first, because a line typed by hand may put digits on both sides of a column's edge.
    let by_blanks = six(line.words().skip(1).take(6).collect()).ok().filter(|numbers| numbers.len() == 6);
    let by_columns = || six([6, 15, 24, 33, 40, 47, 54].windows(2).map(|at| line.columns(at[0]..at[1])).collect());
    let numbers = by_blanks.map_or_else(by_columns, Ok)?;
    // Structures that are not from a crystal have a cube of 1 Å, or of none.
    if numbers[..3] == [1.0; 3] || numbers[..3] == [0.0; 3] {
        return Ok(None);
    }
    let cell = cell_from(std::array::from_fn(|k| numbers[k]));
    cell.map(Some).map_err(|why| line.error(why).remedy("correct the record"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    const ATOMS: &str = "\
CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1
ATOM  186a0  OH2 TIP3W271a    -100.000-200.000  30.000  1.00  0.00      SOLV
HETATMA0000 C210APOPC 9999A      1.000   2.000   3.000
HETATMA0001 C210BPOPC 9999A      9.000   9.000   9.000
ATOM  *****  H1  TIP3 ****       4.000   5.000   6.000
ATOM 100003  H2  TIP3    0       7.000   8.000  10.000
CONECT18700186a0
";

    fn read(text: &str) -> (Option<Configuration>, String) {
        outcome(|problems| read_pdb(&TextFile::new("a.pdb", text), problems))
    }

    #[test]
    fn atoms_are_known_by_their_order_whatever_their_numbers() {
        let (configuration, messages) = read(&format!("{ATOMS}ENDMDL\n{ATOMS}"));
        let Configuration { names, positions, cell, .. } = configuration.unwrap();
        assert_eq!(names, ["OH2", "C210", "H1", "H2"]);
        assert_eq!((positions[0], positions[3][2], cell), (Vec3::new(-10.0, -20.0, 3.0), 1.0, None));
        assert!(messages.contains("only the first model"));
    }

    #[test]
    fn the_numbers_of_a_cell_may_touch() {
        let text = ATOMS.replace("    1.000    1.000    1.000  90.00", "10000.00020000.000   10.000  30.00");
        close(read(&text).0.unwrap().cell.unwrap().volume().unwrap(), 1e6);
    }

    #[test]
    fn bad_records_are_refused() {
        refused(read(&ATOMS.replace("   5.000", "     nan")), "a.pdb:5: a coordinate must be a number");
        refused(read(&ATOMS.replace("  10.000", "  1")), "too short");
        refused(read("REMARK\n"), "no ATOM or HETATM");
        assert!(damaged(ATOMS).filter(|text| read(text).0.is_none()).count() > 50);
    }
}
