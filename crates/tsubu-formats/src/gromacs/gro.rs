//! Coordinates in the `.gro` format.

use tsubu_model::{Cell, Mat3, Vec3};

use crate::text::{Span, TextFile, parse_real};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

/// The residue's number and name and the atom's name and number come first, in five columns each.
const FIRST_COORDINATE: usize = 20;

/// The first frame of the file.
pub fn read(file: &TextFile, problems: &mut Problems) -> Option<Configuration> {
    let (mut lines, errors) = (file.lines(), problems.error_count());
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Gro);
    let title = problems.check(lines.require("the title"))?;
    configuration.title = title.trim().to_owned();
    configuration.time = title.split_once("t=").and_then(|(_, time)| parse_real(time.split_whitespace().next()?));
    let count = lines.require("the number of atoms").and_then(|line| line.words().integer("the number of atoms"));
    let count: usize = problems.check(count)?;
    let left = lines.clone().filter(|line| !line.is_blank()).take(count.saturating_add(1)).count();
    if left <= count {
        let message = format!("the file announces {count} atoms and a box, but only {left} lines follow");
        let place = file.lines().nth(1)?.trimmed();
        problems.push(place.error(message).remedy("correct the count; the file may have been cut short"));
        return None;
    }
    let mut lines = lines.filter(|line| !line.is_blank()).peekable();
    let first = *lines.peek()?;
    let width = if count == 0 { 8 } else { problems.check(field_width(first))? };
    let field = |line, n: usize| Span::columns(line, FIRST_COORDINATE + n * width..FIRST_COORDINATE + (n + 1) * width);
    let vector = |line, from: usize, what| {
        let component = |n| field(line, from + n).real(what);
        Ok(Vec3([component(0)?, component(1)?, component(2)?]))
    };
    let (mut velocities, mut any_velocity) = (Vec::new(), false);
    for line in lines.by_ref().take(count) {
        configuration.names.push(line.columns(10..15).to_string());
        configuration.positions.extend(problems.check(vector(line, 0, "a coordinate")));
        // Solvent added to a system in motion has none.
        let moves = !field(line, 3).is_empty();
        velocities.extend(if moves { problems.check(vector(line, 3, "a velocity")) } else { Some(Vec3::ZERO) });
        any_velocity |= moves;
        if problems.is_full() {
            return None;
        }
    }
    configuration.velocities = any_velocity.then_some(velocities);
    configuration.cell = problems.check(read_box(lines.next()?, count))?;
    (problems.error_count() == errors).then_some(configuration)
}

/// The distance between the decimal points of the first atom's coordinates.
fn field_width(line: Span) -> Result<usize, Problem> {
    let points = line.chars().enumerate().skip(FIRST_COORDINATE).filter(|&(_, c)| c == '.' || c == ',');
    match points.map(|(column, _)| column).take(3).collect::<Vec<_>>()[..] {
        [x, y, z] if y - x == z - y && x < FIRST_COORDINATE + y - x => Ok(y - x),
        _ if line.columns(FIRST_COORDINATE..usize::MAX).to_lowercase().contains("nan") => Ok(8),
        _ => Err(line.error("the first atom's coordinates are not in three columns of equal width").remedy(
            "a .gro file has fixed columns, without tabs: four of 5 characters, then x, y and z with decimal points",
        )),
    }
}

/// A box of zeros is none.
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
    let vectors =
        match numbers.map_err(|problem| if line.contains(char::is_alphabetic) { not_a_box() } else { problem })?[..] {
            [x, y, z] => Mat3::diagonal(Vec3::new(x, y, z)),
            [ax, by, cz, ay, az, bx, bz, cx, cy] => Mat3([[ax, ay, az], [bx, by, bz], [cx, cy, cz]].map(Vec3)),
            _ => return Err(not_a_box()),
        };
    if vectors == Mat3::ZERO {
        return Ok(None);
    }
    if !(0..3).all(|k| vectors[k][k] > 0.0) || !vectors.determinant().is_normal() {
        return Err(line.error("this box has no volume").remedy("its first three numbers must be above zero"));
    }
    Ok(Some(Cell::triclinic(vectors)))
}
