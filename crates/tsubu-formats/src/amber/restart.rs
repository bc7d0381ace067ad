//! AMBER's coordinates as text, known as inpcrd, rst7 and restrt.

use tsubu_model::Vec3;
use tsubu_model::units::ANGSTROM;

use super::{VELOCITY_SCALE, numbers};
use crate::notation::cell_from;
use crate::text::{Span, TextFile, parse_real};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

const WIDTH: usize = 12;

/// Whether a title is followed by a count, and that by a line of three or six decimal numbers.
pub fn is_restart(file: &TextFile) -> bool {
    let mut lines = file.lines().skip(1);
    // A time has a decimal point. A second whole number makes the line that of DL_POLY's CONFIG.
    let whole_numbers = |line: Span| line.words().take_while(|word| word.parse::<u64>().is_ok()).count();
    let counted = lines.next().map(whole_numbers) == Some(1);
    let decimal = |field: Span| field.contains('.') && parse_real(&field).is_some();
    let is_row = |line| matches!(numbers(line, WIDTH).count(), 3 | 6) && numbers(line, WIDTH).all(decimal);
    counted && lines.next().is_some_and(is_row)
}

/// `periodic` says whether the topology has a box. It settles what the last line is for one or two atoms.
pub fn read_restart(file: &TextFile, periodic: bool, problems: &mut Problems) -> Option<Configuration> {
    problems.check(read(file, periodic))
}

fn read(file: &TextFile, periodic: bool) -> Result<Configuration, Problem> {
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::AmberRestart);
    let mut lines = file.lines();
    configuration.title = lines.require("the title")?.trimmed().to_string();
    let count_line = lines.require("the number of atoms")?;
    let atoms = count_line.words().integer::<u32>("the number of atoms")? as usize;

    let rows: Vec<Span> = lines.filter(|line| !line.is_blank()).collect();
    check_last_line(file, &rows)?;
    let block = atoms.div_ceil(2);
    let (has_velocities, has_box) = match rows.len().checked_sub(block).filter(|_| atoms > 0) {
        Some(0) => (false, false),
        Some(1) if block > 1 || periodic => (false, true),
        Some(extra) if extra == block || extra == block + 1 => (true, extra > block),
        _ => {
            let message = format!(
                "{atoms} atoms take {block} lines, or {} with velocities, and one more with a box, but {} follow",
                2 * block,
                rows.len()
            );
            return Err(count_line.error(message).remedy("the file may have been cut short; write it again"));
        }
    };
    configuration.positions = vectors(&rows[..block], atoms, "a coordinate", ANGSTROM)?;
    if has_velocities {
        configuration.velocities =
            Some(vectors(&rows[block..2 * block], atoms, "a velocity", ANGSTROM * VELOCITY_SCALE)?);
    }
    if let Some(&line) = rows.last().filter(|_| has_box) {
        let mut cell = [90.0; 6];
        let given = row(line, if numbers(line, WIDTH).count() == 3 { 3 } else { 6 }, "a length or angle of the box")?;
        cell[..given.len()].copy_from_slice(&given);
        if cell[..3] != [0.0; 3] {
            configuration.cell = Some(cell_from(cell).map_err(|why| line.error(why).remedy("correct the box"))?);
        }
    }
    Ok(configuration)
}

/// A file cut inside its last number would otherwise be read with that number shortened.
fn check_last_line(file: &TextFile, rows: &[Span]) -> Result<(), Problem> {
    let is_aligned = |line: &Span| line.trim_ascii_end().len().is_multiple_of(WIDTH);
    if let Some((last, others)) = rows.split_last().filter(|_| !file.text().ends_with('\n'))
        && others.first().is_some_and(is_aligned)
        && !is_aligned(last)
    {
        return Err(last.error("the file ends in the middle of a number").remedy("copy or write it again"));
    }
    Ok(())
}

fn row(line: Span, count: usize, what: &str) -> Result<Vec<f64>, Problem> {
    let values = numbers(line, WIDTH).map(|field| field.real(what)).collect::<Result<Vec<_>, _>>()?;
    if values.len() == count {
        return Ok(values);
    }
    let message = format!("this line should hold {count} numbers, not {}", values.len());
    Err(line.error(message).remedy("check the number of atoms; the file may have been cut short"))
}

fn vectors(lines: &[Span], atoms: usize, what: &str, unit: f64) -> Result<Vec<Vec3>, Problem> {
    let mut vectors = Vec::new();
    for &line in lines {
        let values = row(line, 3 * (atoms - vectors.len()).min(2), what)?;
        vectors.extend(values.as_chunks().0.iter().map(|&vector| Vec3(vector) * unit));
    }
    Ok(vectors)
}
