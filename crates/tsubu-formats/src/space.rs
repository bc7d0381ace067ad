//! `space.in`: a box divided into cells, a cutoff, a number of steps, and atoms in lines like a PDB file's.

use tsubu_model::external::External;
use tsubu_model::settings::{CellGrid, Dynamics, Integrator, Nonbonded, VdwCutoff};
use tsubu_model::units::{ANGSTROM, KCAL};
use tsubu_model::{Bounds, Cell, Settings, Vec3};

use crate::text::{Lines, Span, TextFile};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

/// Argon's ε and σ, which every atom has.
pub const LENNARD_JONES: [f64; 2] = [0.238 * KCAL, 3.405 * ANGSTROM];
const WALL_RADIUS: f64 = 45.0 * ANGSTROM;
const WALL_STIFFNESS: f64 = 150.0 * KCAL / (ANGSTROM * ANGSTROM);
const TIMESTEP: f64 = 0.002;

pub struct Space {
    pub configuration: Configuration,
    pub settings: Settings,
    pub wall: External,
}

pub fn read(file: &TextFile, problems: &mut Problems) -> Option<Space> {
    let (mut lines, errors) = (file.lines(), problems.error_count());
    let (grid, mut settings) = problems.check(read_header(&mut lines))?;
    let count_line = problems.check(next_line(&mut lines, "the number of atoms"))?;
    let count: usize = problems.check(count_line.words().integer("the number of atoms"))?;
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::Xyz);
    configuration.cell = Some(Cell::OPEN);
    let mut found = 0;
    for line in lines.map(|line| line.before(&[';']).trimmed()) {
        if !line.is_empty() && !line.eq_ignore_ascii_case("END") && !line.starts_with("TER") {
            problems.check(read_atom(line, &mut configuration));
            found += 1;
        }
        if problems.is_full() {
            return None;
        }
    }
    if found != count {
        let problem = count_line.error(format!("the file announces {count} atoms, but holds {found}"));
        problems.push(problem.remedy("correct the count; the file may have been cut short"));
    }
    settings.cell_grid = Some(grid);
    let centre = grid.bounds.centre();
    let wall = External::SphericalWall { centre, radius: WALL_RADIUS, k: WALL_STIFFNESS, on_molecules: false };
    (problems.error_count() == errors).then_some(Space { configuration, settings, wall })
}

fn next_line<'a>(lines: &mut Lines<'a>, what: &str) -> Result<Span<'a>, Problem> {
    loop {
        let line = lines.require(what)?.before(&[';']).trimmed();
        if !line.is_empty() {
            return Ok(line);
        }
    }
}

fn read_header(lines: &mut Lines) -> Result<(CellGrid, Settings), Problem> {
    let low = next_line(lines, "the lower corner")?.words().vector("the lower corner")? * ANGSTROM;
    let line = next_line(lines, "the upper corner")?;
    let high = line.words().vector("the upper corner")? * ANGSTROM;
    if (0..3).any(|axis| high[axis] <= low[axis]) {
        return Err(line.error("the space has no volume").remedy("put the upper corner above the lower one"));
    }
    let line = next_line(lines, "the divisions")?;
    let mut words = line.words();
    let divisions: [u32; 3] =
        [words.integer("a division")?, words.integer("a division")?, words.integer("a division")?];
    if !(1.0..=1e8).contains(&divisions.iter().map(|&n| f64::from(n)).product::<f64>()) {
        return Err(line.error("there must be from 1 to 100 million cells").remedy("correct the divisions"));
    }
    let cutoff = next_line(lines, "the cutoff")?.words().require("the cutoff")?.positive("the cutoff")? * ANGSTROM;
    let steps = next_line(lines, "the number of steps")?.words().integer("the number of steps")?;
    let nonbonded = Nonbonded { vdw: VdwCutoff::Truncate, ..Nonbonded::new(cutoff) };
    let settings = Settings::new(nonbonded, Dynamics::new(Integrator::Leapfrog, TIMESTEP, steps));
    Ok((CellGrid { bounds: Bounds { low, high }, divisions }, settings))
}

/// The columns vary between files, so the name is taken from the front and the numbers from the end.
fn read_atom(line: Span, into: &mut Configuration) -> Result<(), Problem> {
    let after_record = line.text().trim_start_matches(char::is_alphabetic);
    let words: Vec<Span> = line.part(after_record).words().collect();
    let [_, name, _, .., x, y, z, mass, charge] = words[..] else {
        let remedy = "write ATOM, number, name, residue, its number, x, y, z, mass and charge, with blanks between";
        return Err(line.error("this atom's line is incomplete").remedy(remedy));
    };
    if words.len() < 9 && !words[2].ends_with(|c: char| c.is_ascii_digit()) {
        return Err(line.error("this atom's line lacks a number").remedy("end it with x, y, z, mass and charge"));
    }
    into.positions.push(Vec3([x.real("x")?, y.real("y")?, z.real("z")?]) * ANGSTROM);
    into.names.push(name.to_string());
    into.masses.get_or_insert_default().push(mass.positive("the mass")?);
    into.charges.get_or_insert_default().push(charge.real("the charge")?);
    Ok(())
}
