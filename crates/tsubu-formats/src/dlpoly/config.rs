//! CONFIG and REVCON files.

use tsubu_model::units::ANGSTROM;
use tsubu_model::{Bounds, Cell, Mat3, Vec3};

use super::words::count;
use crate::text::{Lines, Span, TextFile};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

/// Atoms are put in the order of their indices, unless they have none or those are to be ignored.
pub fn read_config(file: &TextFile, ignore_indices: bool, problems: &mut Problems) -> Option<Configuration> {
    let errors = problems.error_count();
    let result = read(file, ignore_indices, problems);
    problems.check(result).filter(|_| problems.error_count() == errors)
}

fn read(file: &TextFile, ignore_indices: bool, problems: &mut Problems) -> Result<Configuration, Problem> {
    let mut lines = file.lines();
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::DlPolyConfig);
    configuration.title = lines.require("the title")?.trim().into();
    let mut keys = filled(&mut lines, "the line with levcfg and imcon")?.words();
    let level_word = keys.require("levcfg")?;
    let level = count(level_word, "levcfg")?;
    if level > 2 {
        return Err(level_word.error(format!("levcfg is {level}")).remedy("use 0, 1 (velocities) or 2 (forces too)"));
    }
    let boundary_word = keys.require("imcon")?;
    let boundary = count(boundary_word, "imcon")?;
    // Some programs write a cell although there is none.
    let has_cell = boundary > 0 || lines.peek().is_some_and(|line| line.words().vector("a vector").is_ok());
    let mut vector = |what: &str| Ok(filled(&mut lines, what)?.words().vector(what)? * ANGSTROM);
    let vectors = if has_cell {
        [vector("cell vector a")?, vector("cell vector b")?, vector("cell vector c")?]
    } else {
        [Vec3::ZERO; 3]
    };

    let Atoms { labels, positions, velocities } = read_atoms(&mut lines, level, problems)?;
    if labels.is_empty() {
        return Err(file.error("the file holds no atoms").remedy("it may have been cut short"));
    }
    // DL_POLY Classic has a step number or an energy here, so FIELD has the last word on the count.
    if let Some(word) = keys.next().filter(|word| word.parse().is_ok_and(|n: usize| n > 0 && n != labels.len())) {
        problems.push(word.warning(format!("the header counts {word} atoms, but the file holds {}", labels.len())));
    }
    let order = if ignore_indices { None } else { order_by_index(&labels)? };
    let order = order.unwrap_or_else(|| (0..labels.len()).collect());
    configuration.names = order.iter().map(|&k| labels[k].words().next().map_or("", Span::text).into()).collect();
    configuration.positions = order.iter().map(|&k| positions[k]).collect();
    configuration.velocities = (level > 0).then(|| order.iter().map(|&k| velocities[k]).collect());
    configuration.cell = Some(cell(boundary_word, boundary, vectors, &configuration.positions)?);
    Ok(configuration)
}

/// In the order of the file.
struct Atoms<'a> {
    /// The line with each atom's name and index.
    labels: Vec<Span<'a>>,
    positions: Vec<Vec3>,
    velocities: Vec<Vec3>,
}

fn read_atoms<'a>(lines: &mut Lines<'a>, level: usize, problems: &mut Problems) -> Result<Atoms<'a>, Problem> {
    let (mut labels, mut positions, mut velocities) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(label) = lines.find(|line| !line.is_blank()) {
        if label.words().vector("a vector").is_ok() {
            let message = format!("expected an atom's name, since with levcfg {level} an atom has {} lines", level + 2);
            return Err(label.error(message).remedy("correct levcfg on line 2, or look for a missing line above"));
        }
        let mut vector = |what: &str| {
            let line = filled(lines, what)?;
            Ok(problems.check(line.words().vector(what)).unwrap_or(Vec3::ZERO) * ANGSTROM)
        };
        positions.push(vector("an atom's position")?);
        if level > 0 {
            velocities.push(vector("an atom's velocity")?);
        }
        if level > 1 {
            filled(lines, "an atom's force")?;
        }
        labels.push(label);
    }
    Ok(Atoms { labels, positions, velocities })
}

fn filled<'a>(lines: &mut Lines<'a>, what: &str) -> Result<Span<'a>, Problem> {
    lines.find(|line| !line.is_blank()).map_or_else(|| lines.require(what), Ok)
}

/// The place in the file of each atom, or `None` if they are in order or some atom has no index.
fn order_by_index(labels: &[Span]) -> Result<Option<Vec<usize>>, Problem> {
    let indices = labels.iter().map(|label| label.words().nth(1)?.parse::<usize>().ok());
    let Some(indices) = indices.collect::<Option<Vec<_>>>() else { return Ok(None) };
    // Atoms that were deleted leave gaps, but no doubt about the order.
    if indices.is_sorted_by(|a, b| a < b) {
        return Ok(None);
    }
    let mut order = vec![None; labels.len()];
    for (place, index) in indices.into_iter().enumerate() {
        let fault = match order.get_mut(index.wrapping_sub(1)).map(|slot| slot.replace(place)) {
            Some(None) => continue,
            Some(Some(other)) => format!("the atom index {index} is also on line {}", labels[other].line_number()),
            None => format!("the atom index {index} is not between 1 and {}", labels.len()),
        };
        let remedy = "to take the atoms in file order, put `no index` or `ignore_config_indices on` in CONTROL";
        return Err(labels[place].error(fault).remedy(remedy));
    }
    Ok(order.into_iter().collect())
}

fn cell(word: Span, boundary: usize, [a, b, c]: [Vec3; 3], positions: &[Vec3]) -> Result<Cell, Problem> {
    let (vectors, periodic) = match boundary {
        0 => return Ok(Cell::OPEN),
        1..=3 => ([a, b, c], [true; 3]),
        // The truncated octahedron and the rhombic dodecahedron are given by a box that holds two of them.
        4 | 5 => ([a, b, (a + b + c) * 0.5], [true; 3]),
        // A slab's third vector only sets the volume that pressures refer to.
        6 => {
            let thickness = Bounds::around(positions.iter().copied()).size()[2].max(ANGSTROM);
            ([a, b, if c[2] == 0.0 { Vec3::new(0.0, 0.0, thickness) } else { c }], [true, true, false])
        }
        // So is the hexagonal prism.
        7 => ([a, (a + b) * 0.5, c], [true; 3]),
        _ => return Err(word.error(format!("imcon is {boundary}")).remedy("use a key from 0 to 7")),
    };
    let volume = Mat3(vectors).determinant().abs();
    if !(volume.is_finite() && volume > 1e-9 * vectors.iter().map(|v| v.norm()).product::<f64>()) {
        return Err(word.error("the cell vectors below span no volume").remedy("correct them, or use imcon 0"));
    }
    Ok(Cell::new(Mat3(vectors), periodic))
}
