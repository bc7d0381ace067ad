//! Coordinates in the Protein Data Bank's format. Atoms are known by their order, so serial numbers are never read.

use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Vec3};

use crate::text::{Span, TextFile};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

fn is_record(line: &str, name: &str) -> bool {
    line.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
}

fn is_atom(line: &str) -> bool {
    // A serial number of six digits or more runs into the name of the record.
    is_record(line, "HETATM") || (is_record(line, "ATOM") && !line[4..].starts_with(char::is_alphabetic))
}

pub fn is_pdb(file: &TextFile) -> bool {
    let has_place = |line: Span| [30, 38, 46].iter().all(|&at| line.columns(at..at + 8).real("").is_ok());
    file.lines().find(|line| is_atom(line)).is_some_and(has_place)
}

/// The first model, and the first of an atom's alternative locations.
pub fn read_pdb(file: &TextFile, problems: &mut Problems) -> Option<Configuration> {
    let errors = problems.error_count();
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Pdb);
    let (mut lines, mut located) = (file.lines(), (String::new(), String::new()));
    while let Some(line) = lines.next().filter(|_| !problems.is_full()) {
        if is_atom(&line) {
            let location = line.columns(16..17);
            if !location.is_empty() {
                let residue = line.columns(21..27);
                if located.0 != *residue {
                    located = (residue.to_string(), location.to_string());
                } else if located.1 != *location {
                    continue;
                }
            }
            configuration.positions.extend(problems.check(position(line)));
            configuration.names.push(line.columns(12..16).to_string());
        } else if is_record(&line, "CRYST1") {
            configuration.cell = problems.check(cell(line)).flatten();
        } else if is_record(&line, "TITLE") && configuration.title.is_empty() {
            configuration.title = line.columns(10..80).to_string();
        } else if is_record(&line, "END") && !configuration.names.is_empty() {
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

fn position(line: Span) -> Result<Vec3, Problem> {
    if line.len() < 54 {
        let remedy = "coordinates stand in columns 31 to 54; the file may have been cut short";
        return Err(line.error("this record is too short to hold three coordinates").remedy(remedy));
    }
    let [x, y, z] = [30, 38, 46].map(|at| line.columns(at..at + 8).real("a coordinate"));
    Ok(Vec3([x?, y?, z?]) * ANGSTROM)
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
    let cell = crate::amber::cell_from(std::array::from_fn(|k| numbers[k]));
    cell.map(Some).map_err(|why| line.error(why).remedy("correct the record"))
}
