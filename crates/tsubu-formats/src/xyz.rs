//! Plain and extended XYZ.

use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Element, Mat3, Units, Vec3};

use crate::text::{Span, TextFile};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

/// ASE's unit of time, Å √(Da/eV), in ps. Only ASE writes momenta.
const ASE_TIME: f64 = 0.010_180_505_710_759_414;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Species,
    AtomicNumber,
    Position,
    Velocity,
    Momentum,
    Mass,
    Charge,
    /// Of so many words.
    Other(usize),
}

/// The first frame of the file: in Å and Å/ps, unless the units are reduced.
pub fn read(file: &TextFile, units: Units, problems: &mut Problems) -> Option<Configuration> {
    let (mut lines, errors) = (file.lines(), problems.error_count());
    let first = problems.check(lines.require("the number of atoms"))?;
    let count: usize = problems.check(first.words().integer("the number of atoms"))?;
    let comment = problems.check(lines.require("the comment line"))?;
    let length = if units == Units::Reduced { 1.0 } else { ANGSTROM };
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Xyz);
    let entries = entries(comment);
    let entry = |key| entries.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|&(_, value)| value);
    configuration.cell = problems.check(read_cell(entry("Lattice"), entry("pbc"), length)).flatten();

    if entries.is_empty() {
        configuration.title = comment.trim().to_owned();
    }
    let columns =
        problems.check(entry("Properties").map_or(Ok(vec![Column::Species, Column::Position]), read_columns))?;
    let mut lines = lines.filter(|line| !line.is_blank());
    let mut found = 0;
    for line in lines.by_ref().take(count) {
        problems.check(read_atom(line, &columns, length, &mut configuration));
        found += 1;
        if problems.is_full() {
            return None;
        }
    }
    // What follows must be another frame, which starts with a count.
    found += lines.take_while(|line| line.words().nth(3).is_some()).count();
    if found != count {
        let problem = first.trimmed().error(format!("the file announces {count} atoms, but holds {found}"));
        problems.push(problem.remedy("correct the count; the file may have been cut short"));
    }
    (problems.error_count() == errors).then_some(configuration)
}

/// The `key=value` and `key="several words"` of the comment line.
fn entries(line: Span<'_>) -> Vec<(&str, Span<'_>)> {
    let (mut rest, mut entries) = (line.text(), Vec::new());
    while let Some((before, after)) = rest.split_once('=') {
        let after = after.trim_start();
        let (value, after) = match after.chars().next() {
            Some(quote @ ('"' | '\'')) => after[1..].split_once(quote),
            Some('{') => after[1..].split_once('}'),
            Some('[') => after.split_once(if after.starts_with("[[") { "]]" } else { "]" }),
            _ => after.split_once(char::is_whitespace),
        }
        .unwrap_or((after, ""));
        entries.push((before.split_whitespace().last().unwrap_or(""), line.part(value)));
        rest = after;
    }
    entries
}

/// The items of a list, with or without brackets and commas.
fn items(list: Span<'_>) -> impl Iterator<Item = Span<'_>> {
    let commas = list.starts_with('[');
    let items = list.text().split(move |c: char| c.is_whitespace() || c == '[' || c == ']' || (commas && c == ','));
    items.filter(|item| !item.is_empty()).map(move |item| list.part(item))
}

fn read_cell(lattice: Option<Span>, pbc: Option<Span>, length: f64) -> Result<Option<Cell>, Problem> {
    let flag = |item: Span| match item.to_lowercase().as_str() {
        "t" | "true" | "1" => Some(true),
        "f" | "false" | "0" => Some(false),
        _ => None,
    };
    let flags = |pbc: Span| {
        let flags = items(pbc).map(flag).collect::<Option<Vec<bool>>>().and_then(|flags| flags.try_into().ok());
        flags.ok_or_else(|| pbc.error("`pbc` needs three of T and F").remedy("write it as pbc=\"T T T\""))
    };
    let periodic: Option<[bool; 3]> = pbc.map(flags).transpose()?;
    if periodic == Some([false; 3]) {
        return Ok(Some(Cell::OPEN));
    }
    let Some(lattice) = lattice else { return Ok(None) };
    let numbers = items(lattice).map(|item| item.real("an element of the lattice")).collect::<Result<Vec<f64>, _>>()?;
    let (&[a, b, c], []) = numbers.as_chunks() else {
        let problem = lattice.error(format!("the lattice has {} numbers, not 9", numbers.len()));
        return Err(problem.remedy("give its three vectors one after another, in quotes"));
    };
    let (mut vectors, periodic) = ([a, b, c].map(|vector| Vec3(vector) * length), periodic.unwrap_or([true; 3]));
    if !periodic[2] && vectors[2] == Vec3::ZERO {
        vectors[2] = vectors[0].cross(vectors[1]).unit();
    }
    if !Mat3(vectors).determinant().is_normal() {
        return Err(lattice.error("this lattice has no volume").remedy("give three independent vectors"));
    }
    Ok(Some(Cell::new(Mat3(vectors), periodic)))
}

fn read_columns(properties: Span) -> Result<Vec<Column>, Problem> {
    let malformed = || {
        let remedy = "give name:type:width for each column, species and positions among them: species:S:1:pos:R:3";
        properties.error("these properties cannot be read").remedy(remedy)
    };
    let parts: Vec<&str> = properties.split(':').collect();
    let (triples, []) = parts.as_chunks() else { return Err(malformed()) };
    let mut columns = Vec::new();
    for [name, _, width] in triples {
        let width = width.parse().map_err(|_| malformed())?;
        let column = match (name.to_lowercase().as_str(), width) {
            ("species" | "element", 1) => Column::Species,
            ("z" | "numbers", 1) => Column::AtomicNumber,
            ("pos" | "positions", 3) => Column::Position,
            ("vel" | "velo" | "velocity" | "velocities", 3) => Column::Velocity,
            ("momenta", 3) => Column::Momentum,
            ("mass" | "masses", 1) => Column::Mass,
            ("charge" | "charges" | "initial_charges", 1) => Column::Charge,
            _ => Column::Other(width),
        };
        columns.push(if columns.contains(&column) { Column::Other(width) } else { column });
    }
    let has = |column| columns.contains(&column);
    let complete = has(Column::Position) && (has(Column::Species) || has(Column::AtomicNumber));
    if complete { Ok(columns) } else { Err(malformed()) }
}

fn read_atom(line: Span, columns: &[Column], length: f64, into: &mut Configuration) -> Result<(), Problem> {
    let mut words = line.words();
    let (mut name, mut velocity, mut momentum, mut mass) = (None, None, None, None);
    for &column in columns {
        match column {
            Column::Species => name = Some(words.require("the species")?.text()),
            Column::AtomicNumber => {
                let element = Element::from_number(words.integer("the atomic number")?);
                name = name.or(element.map(|element| element.symbol));
            }
            Column::Position => into.positions.push(words.vector("a coordinate")? * length),
            Column::Velocity => velocity = Some(words.vector("a velocity")? * length),
            Column::Momentum => momentum = Some(words.vector("a momentum")?),
            Column::Mass => mass = Some(words.require("the mass")?.positive("the mass")?),
            Column::Charge => into.charges.get_or_insert_default().push(words.real("the charge")?),
            Column::Other(width) => (0..width).try_for_each(|_| words.require("a column").map(drop))?,
        }
    }
    let name = name.unwrap_or("X");
    if let (None, Some(momentum)) = (velocity, momentum) {
        let unknown = || line.error(format!("the momentum of `{name}` needs its mass")).remedy("add a column `masses`");
        let mass = mass.or(Element::from_symbol(name).map(|element| element.mass)).ok_or_else(unknown)?;
        velocity = Some(momentum / mass * if length == 1.0 { 1.0 } else { length / ASE_TIME });
    }
    into.names.push(name.to_owned());
    if let Some(velocity) = velocity {
        into.velocities.get_or_insert_default().push(velocity);
    }
    if let Some(mass) = mass {
        into.masses.get_or_insert_default().push(mass);
    }
    Ok(())
}
