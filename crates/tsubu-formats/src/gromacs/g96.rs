//! Coordinates in GROMOS-96's blocks, which GROMACS writes where a `.gro` file has too few decimals.

use tsubu_model::{Cell, Vec3};

use super::gro::{box_vectors, cell_of};
use crate::text::{Span, TextFile, vector};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

/// They tell where a number ends that touches the next.
const DECIMALS: usize = 9;

/// Whether a line opens a block of positions.
pub fn opens_positions(line: &str) -> bool {
    ["POSITION", "POSITIONRED"].iter().any(|name| line.eq_ignore_ascii_case(name))
}

/// The first frame of the file. A run from it ends in a `.gro` file.
pub fn read(file: &TextFile, problems: &mut Problems) -> Option<Configuration> {
    let errors = problems.error_count();
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Gro);
    let mut lines = file.lines().filter(|line| !line.is_blank() && !line.starts_with('#'));
    while let Some(header) = lines.next().map(Span::trimmed) {
        let name = header.to_ascii_uppercase();
        if opens_positions(&name) && !configuration.positions.is_empty() {
            break;
        }
        let rows = problems.check(block(header, &mut lines))?;
        let mut vectors = |what| -> Vec<Vec3> {
            rows.iter().map(|&row| problems.check(last_vector(row, what)).unwrap_or_default()).collect()
        };
        match name.as_str() {
            "TITLE" if configuration.title.is_empty() => configuration.title.extend(rows.first().map(|row| row.trim())),
            "POSITION" => {
                configuration.positions = vectors("a coordinate");
                configuration.names = rows.iter().map(|row| row.words().nth(2).map_or("", Span::text).into()).collect();
            }
            "POSITIONRED" => configuration.positions = vectors("a coordinate"),
            "VELOCITY" | "VELOCITYRED" => configuration.velocities = Some(vectors("a velocity")),
            "BOX" => configuration.cell = problems.check(read_box(header, &rows)).flatten(),
            _ => {}
        }
    }
    let atoms = configuration.positions.len();
    if let Some(velocities) = configuration.velocities.as_ref().filter(|velocities| velocities.len() != atoms) {
        let problem = file.error(format!("there are {} velocities for {atoms} atoms", velocities.len()));
        problems.push(problem.remedy("give each atom one, or remove the block"));
    }
    (problems.error_count() == errors).then_some(configuration)
}

/// The rows up to the next `END`.
fn block<'a>(header: Span, lines: &mut impl Iterator<Item = Span<'a>>) -> Result<Vec<Span<'a>>, Problem> {
    let mut rows = Vec::new();
    for line in lines {
        if line.trim().eq_ignore_ascii_case("END") {
            return Ok(rows);
        }
        rows.push(line);
    }
    Err(header.error("this block has no `END`").remedy("the file may have been cut short"))
}

/// The three numbers that end a row.
fn last_vector(row: Span, what: &str) -> Result<Vec3, Problem> {
    let ((_, mut next_word), mut touching) = (row.labels_and_numbers(), None);
    let mut next = || {
        let word: Span = touching.take().unwrap_or_else(&mut next_word);
        let end = word.find('.').filter(|_| word.matches('.').count() > 1).map(|point| point + 1 + DECIMALS);
        let Some((number, rest)) = end.and_then(|end| word.text().split_at_checked(end)) else { return word };
        touching = Some(word.part(rest));
        word.part(number)
    };
    vector([next(), next(), next()], what)
}

fn read_box(header: Span, rows: &[Span]) -> Result<Option<Cell>, Problem> {
    let numbers = rows.iter().flat_map(|row| row.words()).map(|word| word.real("an element of the box"));
    let vectors = box_vectors(&numbers.collect::<Result<Vec<_>, _>>()?);
    cell_of(header, vectors.ok_or_else(|| header.error("a box has 3 or 9 numbers").remedy("correct the block"))?)
}
