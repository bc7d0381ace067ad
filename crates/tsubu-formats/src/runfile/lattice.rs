//! `[lattice]`: one rectangular unit cell of a crystal, which `system.replicate` repeats.

use tsubu_model::{Cell, Units, Vec3};

use super::document::Value;
use super::quantity::{self, LENGTH, MASS_DENSITY, NUMBER_DENSITY};
use super::section::Sign::Positive;
use super::section::{Choices, Section};
use super::types;
use crate::{Configuration, CoordinateFormat};

/// Sites in fractional coordinates, repeated at each of some offsets: one sublattice after another.
#[derive(Clone, Copy)]
struct Structure {
    sites: &'static [[f64; 3]],
    offsets: &'static [[f64; 3]],
    hexagonal: bool,
}

const ORIGIN: [f64; 3] = [0.0; 3];
const FACES: &[[f64; 3]] = &[ORIGIN, [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];

const fn cubic(sites: &'static [[f64; 3]], offsets: &'static [[f64; 3]]) -> Structure {
    Structure { sites, offsets, hexagonal: false }
}

const STRUCTURES: Choices<Structure> = &[
    ("sc", cubic(&[ORIGIN], &[ORIGIN])),
    ("bcc", cubic(&[ORIGIN], &[ORIGIN, [0.5; 3]])),
    ("fcc", cubic(FACES, &[ORIGIN])),
    ("diamond", cubic(FACES, &[ORIGIN, [0.25; 3]])),
    ("rocksalt", cubic(FACES, &[ORIGIN, [0.5, 0.0, 0.0]])),
    (
        "hcp",
        Structure { sites: &[ORIGIN, [0.5, 0.5, 0.0]], offsets: &[ORIGIN, [0.0, 1.0 / 3.0, 0.5]], hexagonal: true },
    ),
];

pub fn build(top: Section) -> Option<Configuration> {
    let table = top.table("lattice");
    let kind = table.require("kind")?;
    let structure = kind.choice(STRUCTURES)?;
    let fractions =
        structure.offsets.iter().flat_map(|&offset| structure.sites.iter().map(move |&site| Vec3(site) + Vec3(offset)));
    let fractions: Vec<Vec3> = fractions.map(|fraction| fraction.map(f64::fract)).collect();
    let mut configuration = Configuration::new(kind.entry.file().path(), CoordinateFormat::Xyz);
    configuration.names = names(table, fractions.len())?;
    let shape = match structure.hexagonal {
        true => Vec3::new(1.0, 3_f64.sqrt(), table.number("c_over_a", Positive).unwrap_or((8.0_f64 / 3.0).sqrt())),
        false => Vec3::splat(1.0),
    };
    let constant = match (table.get("constant"), table.get("density")) {
        (Some(constant), None) => constant.quantity(LENGTH, Positive)?,
        (None, Some(density)) => {
            let volume = if matches!(&density.entry.value, Value::Text(text) if quantity::parse(text, NUMBER_DENSITY).is_err())
            {
                let mass: Option<f64> = configuration.names.iter().map(|name| types::mass(top, name)).sum();
                mass.or_else(|| {
                    density.reject("a number density, since the masses are unknown", "set them in [types]")
                })? / density.quantity(MASS_DENSITY, Positive)?
            } else {
                fractions.len() as f64 / density.quantity(NUMBER_DENSITY, Positive)?
            };
            (volume / (shape[1] * shape[2])).cbrt()
        }
        _ => {
            table.report(
                table.error("density", "a lattice needs either `density` or `constant`").remedy("give one of them"),
            );
            return None;
        }
    };
    let cell = Cell::rectangular(shape * constant);
    configuration.positions = fractions.into_iter().map(|fraction| fraction * cell.vectors()).collect();
    configuration.cell = Some(cell);
    Some(configuration)
}

/// The species share the sites equally and in order, so that two make CsCl of bcc and zinc blende of diamond.
fn names(table: Section, sites: usize) -> Option<Vec<String>> {
    if table.units == Units::Reduced && !table.has("species") {
        return Some(vec!["LJ".into(); sites]);
    }
    let item = table.require("species")?;
    let species = item.list(|name| name.text())?;
    if species.is_empty() || !sites.is_multiple_of(species.len()) {
        return item
            .reject(&format!("names that share the {sites} sites equally"), "give one name, or one for each site");
    }
    Some((0..sites).map(|site| species[site * species.len() / sites].to_owned()).collect())
}
