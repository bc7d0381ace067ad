//! The tables that name a force field term by term. docs/materials.md describes them.

mod fields;
mod molecules;
mod potentials;
#[cfg(test)]
mod tests;

use tsubu_model::System;
use tsubu_model::recipe::{self, Recipe};

use super::quantity::{ANGLE, Dimension, ENERGY, LENGTH, PER_LENGTH};
use super::section::Section;
use super::section::Sign::Any;
use crate::Family;
use crate::text::Files;

/// Changes the system as the tables say. `cutoff` is the one in force unless the run file gives another.
pub fn apply(top: Section, files: &Files, system: &mut System, family: Family, cutoff: Option<f64>) {
    let [vdw_cutoff, _] = super::nonbonded::cutoffs(top.table("nonbonded"));
    potentials::apply(top, files, system, vdw_cutoff.or(cutoff));
    if family == Family::Atomic {
        molecules::apply(top, &mut system.topology);
    } else if top.has("molecule") {
        top.report(top.error("molecule", "the inputs have a topology of their own").remedy("describe molecules there"));
    }
    let fields: Vec<_> = top.tables("field").filter_map(|table| fields::read(table, system)).collect();
    system.externals.extend(fields);
}

/// An energy times a power of length.
fn energy_length(power: i32) -> Dimension {
    macro_rules! unit {
        ($($power:literal)*) => {
            match power {
                $($power => concat!("kJ/mol nm^", $power),)*
                _ => "kJ/mol times a power of nm",
            }
        };
    }
    if power == 0 { ENERGY } else { Dimension::energy_length(unit!(-6 -5 -4 -3 -2 -1 6 8 10 12), power) }
}

fn parameter(table: Section, name: &str, dimension: recipe::Dimension) -> Option<f64> {
    let item = table.require(name)?;
    match dimension {
        recipe::NUMBER => item.number(Any),
        recipe::ANGLE => item.quantity(ANGLE, Any),
        recipe::LENGTH => item.quantity(LENGTH, Any),
        recipe::PER_LENGTH => item.quantity(PER_LENGTH, Any),
        recipe::Dimension::Powers { length, .. } => item.quantity(energy_length(length), Any),
    }
}

/// The values of `parameters`, after checking that the table has no keys but those and the `others`.
fn parameters(table: Section, parameters: &[(&str, recipe::Dimension)], others: &[&str]) -> Option<Vec<f64>> {
    only_keys(table, &parameters.iter().map(|&(name, _)| name).chain(others.iter().copied()).collect::<Vec<_>>());
    let values: Vec<_> = parameters.iter().map(|&(name, dimension)| parameter(table, name, dimension)).collect();
    values.into_iter().collect()
}

fn only_keys(table: Section, known: &[&str]) {
    for key in table.all().map(|item| &item.entry.key).filter(|key| !known.contains(&key.as_str())) {
        table.report(table.error(key, format!("there is no key `{key}` here")).suggest(key, known));
    }
}

/// The form that the table names, which may have the keys `others` besides its parameters.
fn form<Form>(table: Section, recipes: &[Recipe<Form>], others: &[&str], cutoff: f64) -> Option<Form> {
    let name = table.require("form")?.text()?;
    let Some(recipe) = Recipe::find(recipes, &name.to_ascii_lowercase().replace('_', "-")) else {
        let problem = table.error("form", format!("there is no form `{name}` here"));
        table.report(problem.suggest(name, recipes.iter().map(|recipe| recipe.name)).remedy("see docs/materials.md"));
        return None;
    };
    let values = parameters(table, recipe.parameters, &[others, &["form"]].concat())?;
    (recipe.make)(&values, cutoff).map_err(|fault| table.report(table.error("form", fault).remedy("correct it"))).ok()
}
