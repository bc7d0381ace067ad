//! Coordinates in the `.gro` format.

use tsubu_model::{Cell, Mat3, Vec3};

use crate::text::{Span, TextFile, vector};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

/// The residue's number and name and the atom's name and number come first, in five columns each.
const FIRST_COORDINATE: usize = 20;
const USUAL_WIDTH: usize = 8;

/// The first frame of the file.
pub fn read(file: &TextFile, problems: &mut Problems) -> Option<Configuration> {
    let (mut lines, errors) = (file.lines(), problems.error_count());
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Gro);
    let title = problems.check(lines.require("the title"))?;
    configuration.title = title.trim().to_owned();

    let count = lines.require("the number of atoms").and_then(|line| line.words().integer("the number of atoms"));
    let count: usize = problems.check(count)?;
    let left = lines.clone().filter(|line| !line.is_blank()).take(count.saturating_add(1)).count();
    if left <= count {
        let message = format!("the file announces {count} atoms and a box, but only {left} lines follow");
        let place = file.lines().nth(1)?.trimmed();
        problems.push(place.error(message).remedy("correct the count; the file may have been cut short"));
        return None;
    }
    let mut lines = lines.filter(|line| !line.is_blank());
    let first_in_columns = lines.clone().take(count).find(|line| !line.has_tabs());
    let width = problems.check(first_in_columns.map_or(Ok(USUAL_WIDTH), field_width))?;
    let (mut velocities, mut any_velocity) = (Vec::new(), false);
    for line in lines.by_ref().take(count) {
        let (name, [x, y, z, vx, vy, vz]) = atom_fields(line, width);
        configuration.names.push(name.to_owned());
        configuration.positions.extend(problems.check(vector([x, y, z], "a coordinate")));
        // Solvent added to a system in motion has none.
        let moves = !vx.is_empty();
        velocities.extend(if moves { problems.check(vector([vx, vy, vz], "a velocity")) } else { Some(Vec3::ZERO) });
        any_velocity |= moves;
        if problems.is_full() {
            return None;
        }
    }
    configuration.velocities = any_velocity.then_some(velocities);
    configuration.cell = problems.check(read_box(lines.next()?, count))?;
    (problems.error_count() == errors).then_some(configuration)
}

/// An atom's name, and the fields of its position and velocity. Those that the line lacks are empty.
fn atom_fields(line: Span<'_>, width: usize) -> (&str, [Span<'_>; 6]) {
    if !line.has_tabs() {
        let field = |n: usize| line.columns(FIRST_COORDINATE + n * width..FIRST_COORDINATE + (n + 1) * width);
        return (line.columns(10..15).text(), std::array::from_fn(field));
    }
    // Only a name that stands apart from the residue's name and the atom's number can be told.
    let (labels, mut next) = line.labels_and_numbers();
    let name = if let [_, name, _] = labels[..] { name.text() } else { "" };
    (name, std::array::from_fn(|_| next()))
}

/// The distance between the decimal points of the first atom's coordinates.
fn field_width(line: Span) -> Result<usize, Problem> {
    let points = line.chars().enumerate().skip(FIRST_COORDINATE).filter(|&(_, c)| c == '.' || c == ',');
    match points.map(|(column, _)| column).take(3).collect::<Vec<_>>()[..] {
        [x, y, z] if y - x == z - y && x < FIRST_COORDINATE + y - x => Ok(y - x),
        _ if line.columns(FIRST_COORDINATE..usize::MAX).to_lowercase().contains("nan") => Ok(USUAL_WIDTH),
        _ => Err(line
            .error("the first atom's coordinates are not in three columns of equal width")
            .remedy("a .gro file has fixed columns: four of 5 characters, then x, y and z with decimal points")),
    }
}

fn read_box(line: Span, count: usize) -> Result<Option<Cell>, Problem> {
    let numbers = |fields: &mut dyn Iterator<Item = Span>| -> Result<Vec<f64>, Problem> {
        fields.take(10).map(|field| field.real("an element of the box")).collect()
    };
    // From 1000 nm on, the numbers touch.
    let numbers = numbers(&mut line.words()).or_else(|problem| numbers(&mut line.fields(10)).map_err(|_| problem));
    let not_a_box = || {
        line.error(format!("a box of 3 or 9 numbers should follow the {count} atoms"))
            .remedy("correct the number of atoms on line 2, or the box")
    };
    let numbers = numbers.map_err(|problem| if line.contains(char::is_alphabetic) { not_a_box() } else { problem })?;
    cell_of(line, box_vectors(&numbers).ok_or_else(not_a_box)?)
}

/// From three edges, or from nine elements in GROMACS's order.
pub(super) fn box_vectors(numbers: &[f64]) -> Option<Mat3> {
    match *numbers {
        [x, y, z] => Some(Mat3::diagonal(Vec3::new(x, y, z))),
        [ax, by, cz, ay, az, bx, bz, cx, cy] => Some(Mat3([[ax, ay, az], [bx, by, bz], [cx, cy, cz]].map(Vec3))),
        _ => None,
    }
}

/// A box of zeros is none.
pub(super) fn cell_of(line: Span, vectors: Mat3) -> Result<Option<Cell>, Problem> {
    if vectors == Mat3::ZERO {
        return Ok(None);
    }
    if !(0..3).all(|k| vectors[k][k] > 0.0) || !vectors.determinant().is_normal() {
        return Err(line.error("this box has no volume").remedy("its first three numbers must be above zero"));
    }
    Ok(Some(Cell::triclinic(vectors)))
}
