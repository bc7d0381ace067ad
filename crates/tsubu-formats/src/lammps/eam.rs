//! The DYNAMO formats for embedded atoms.

use std::sync::Arc;

use tsubu_model::manybody::{Embedding, Metal, MetalFunction};
use tsubu_model::pair::Analytic;
use tsubu_model::table::Table;
use tsubu_model::units::{ANGSTROM, ELECTRONVOLT};
use tsubu_model::{Dual, Element};

use super::{Potentials, Style, energy_unit};
use crate::Problem;
use crate::text::{Records, Span, TextFile};

/// A hartree times a bohr, as DYNAMO and LAMMPS round them.
const CHARGE_SQUARED: f64 = 27.2 * 0.529 * ELECTRONVOLT * ANGSTROM;

#[derive(Clone, Copy)]
struct Grid {
    densities: usize,
    density_step: f64,
    distances: usize,
    distance_step: f64,
    cutoff: f64,
}

impl Grid {
    fn read(line: Span) -> Result<Self, Problem> {
        let mut words = line.words();
        let mut axis = |count: &str, step: &str| {
            let word = words.require(count)?;
            let points = word.integer(count)?;
            if points < Table::FEWEST_POINTS {
                return Err(word.error(format!("{count} must be at least 2")).remedy("correct the number"));
            }
            Ok((points, words.require(step)?.positive(step)?))
        };
        let ((densities, density_step), (distances, step)) = (axis("Nrho", "drho")?, axis("Nr", "dr")?);
        let cutoff = words.require("the cutoff")?.positive("the cutoff")? * ANGSTROM;
        Ok(Self { densities, density_step, distances, distance_step: step * ANGSTROM, cutoff })
    }

    fn embedding(&self, records: &mut Records, energy: f64) -> Result<Embedding, Problem> {
        let values = records.reals(self.densities, "an embedding function")?.into_iter().map(|value| value * energy);
        Ok(Embedding::Table {
            table: Arc::new(Table::five_point(0.0, self.density_step, values.collect())),
            flat_beyond: false,
        })
    }

    fn radial(&self, records: &mut Records, unit: f64, what: &str) -> Result<Table, Problem> {
        let values = records.reals(self.distances, what)?.into_iter().map(|value| value * unit);
        Ok(Table::five_point(0.0, self.distance_step, values.collect()))
    }
}

struct Species<'a> {
    name: &'a str,
    mass: f64,
    embedding: Embedding,
    /// What it gives to every host, or to each element in turn.
    densities: Vec<Table>,
}

struct Alloy<'a> {
    elements: Vec<Species<'a>>,
    /// r V(r), for each element with itself and those before it.
    pairs: Vec<Vec<Table>>,
    cutoff: f64,
}

pub(super) fn read(files: &[(&TextFile, Style)], types: &[String], into: &mut Potentials) -> Result<(), Problem> {
    // Alloys are often published under a plain `.eam`; their fourth line has the elements' names.
    let has_names = |file: &TextFile| {
        file.lines()
            .nth(3)
            .and_then(|line| line.words().nth(1))
            .is_some_and(|word| word.starts_with(char::is_alphabetic))
    };
    let alloy = match *files {
        _ if files.iter().all(|&(file, style)| style == Style::Funcfl && !has_names(file)) => single_elements(files)?,
        [(file, style)] => setfl(file, style == Style::FinnisSinclair)?,
        _ => {
            let problem =
                files[files.len() - 1].0.error("a file for an alloy cannot be combined with another EAM file");
            return Err(problem.remedy("use one file that has all the elements"));
        }
    };
    let places = into.cover(types, &alloy.elements.iter().map(|element| element.name).collect::<Vec<_>>());
    let present = || places.iter().enumerate().filter_map(|(kind, place)| Some((kind, (*place)?)));
    let mut metal = Metal::new(types.len());
    for (source, a) in present() {
        let element = &alloy.elements[a];
        into.masses[source] = Some(element.mass).filter(|&mass| mass > 0.0);
        metal.set_embedding(source, element.embedding.clone());
        let densities = element.densities.iter().map(|table| MetalFunction::tabulated(table.clone(), alloy.cutoff));
        let densities: Vec<_> = densities.collect();
        for (host, b) in present() {
            metal.set_density(host, source, densities[b % densities.len()].clone());
            let product = alloy.pairs[a.max(b)][a.min(b)].clone();
            metal.set_pair(host, source, MetalFunction::new(Analytic::new(move |r| product.at(r) / r), alloy.cutoff));
        }
    }
    into.many_body.metals.extend(present().next().map(|_| metal));
    Ok(())
}

fn mass_on(line: Span) -> Result<f64, Problem> {
    let mut words = line.words();
    words.require("the atomic number")?;
    words.require("the mass")?.non_negative("the mass")
}

fn setfl(file: &TextFile, density_by_pair: bool) -> Result<Alloy<'_>, Problem> {
    let (energy, mut records) = (energy_unit(file)?, Records(file.lines()));
    (0..3).try_for_each(|_| records.0.require("the three lines of comment").map(drop))?;
    let line = records.require("the list of elements")?;
    let count: usize = line.words().integer("the number of elements")?;
    let names: Vec<&str> = line.words().skip(1).map(Span::text).collect();
    if names.len() != count || count == 0 {
        return Err(line
            .error(format!("this counts {count} elements, but names {}", names.len()))
            .remedy("correct the line"));
    }
    let grid = Grid::read(records.require("the sizes of the tables")?)?;
    let mut elements = Vec::new();
    for name in names {
        let mass = mass_on(records.require(&format!("the element `{name}`"))?)?;
        let embedding = grid.embedding(&mut records, energy)?;
        let densities =
            (0..if density_by_pair { count } else { 1 }).map(|_| grid.radial(&mut records, 1.0, "a density"));
        elements.push(Species { name, mass, embedding, densities: densities.collect::<Result<_, _>>()? });
    }
    let mut row = |a: usize| (0..=a).map(|_| grid.radial(&mut records, energy * ANGSTROM, "a pair function")).collect();
    let pairs = (0..count).map(&mut row).collect::<Result<_, _>>()?;
    let is_number = |record: &Span| record.words().real("a value").is_ok();
    match records.filter(is_number).nth(grid.distances / 10 + 1) {
        Some(extra) => Err(extra
            .error("the file holds more tables than its format has")
            .remedy("if it has a density for each pair of elements, its name must end in `.eam.fs`")),
        None => Ok(Alloy { elements, pairs, cutoff: grid.cutoff }),
    }
}

/// Files of one element each. The pair function of two is the product of their effective charges over r.
fn single_elements<'a>(files: &[(&'a TextFile, Style)]) -> Result<Alloy<'a>, Problem> {
    let (mut elements, mut charges) = (Vec::<Species>::new(), Vec::new());
    let (mut cutoff, mut step, mut reach) = (0f64, 0f64, 0f64);
    for &(file, _) in files {
        let (energy, mut records) = (energy_unit(file)?, Records(file.lines()));
        records.0.require("the comment")?;
        let line = records.require("the atomic number and mass")?;
        let name = Element::from_number(line.words().integer("the atomic number")?).map(|element| element.symbol);
        let Some(name) = name.filter(|&name| elements.iter().all(|element| element.name != name)) else {
            let problem = line.error("this atomic number is that of no element, or of one that another file has");
            return Err(problem.remedy("correct it: it says which atoms the file is for"));
        };
        let grid = Grid::read(records.require("the sizes of the tables")?)?;
        let embedding = grid.embedding(&mut records, energy)?;
        charges.push(grid.radial(&mut records, (energy / ELECTRONVOLT).sqrt(), "the effective charge")?);
        let densities = vec![grid.radial(&mut records, 1.0, "the density")?];
        (cutoff, step, reach) = (cutoff.max(grid.cutoff), step.max(grid.distance_step), reach.max(densities[0].end()));
        elements.push(Species { name, mass: mass_on(line)?, embedding, densities });
    }
    // All tables go onto the coarsest grid, and keep their last value beyond their end.
    let resampled = |table: &Table| -> Vec<f64> {
        let points = 0..=((reach / step).round() as usize).max(1);
        points.map(|k| table.at(Dual::constant((k as f64 * step).min(table.end()))).value).collect()
    };
    for element in &mut elements {
        element.densities[0] = Table::five_point(0.0, step, resampled(&element.densities[0]));
    }
    let charges: Vec<_> = charges.iter().map(resampled).collect();
    let product = |a: &[f64], b: &[f64]| {
        Table::five_point(0.0, step, a.iter().zip(b).map(|(a, b)| CHARGE_SQUARED * a * b).collect())
    };
    let pairs =
        charges.iter().enumerate().map(|(k, a)| charges[..=k].iter().map(|b| product(a, b)).collect()).collect();
    Ok(Alloy { elements, pairs, cutoff })
}
