//! `[[pair]]`, `[[metal]]`, `[[tersoff]]`, `[[three_body]]` and `[[four_body]]`.

use tsubu_model::bonded::{ANGLE_FORMS, INVERSION_FORMS};
use tsubu_model::manybody::{METAL_FORMS, TersoffParameters};
use tsubu_model::pair::{Formula, PAIR_FORMS, PairForm, PairPotential, Tabulated};
use tsubu_model::recipe::{self, FileUnits, NUMBER};
use tsubu_model::table::Table;
use tsubu_model::{Dual, System, Units};

use super::{form, only_keys, parameters};
use crate::Problem;
use crate::materials::{FROZEN, Interactions, NamedPair};
use crate::runfile::quantity::{ENERGY, LENGTH};
use crate::runfile::section::Section;
use crate::runfile::section::Sign::{Any, NonNegative, Positive};
use crate::text::{Files, Records};

pub(super) fn apply(top: Section, files: &Files, system: &mut System, cutoff: Option<f64>) {
    let known: Vec<&str> = system.topology.type_names.iter().map(|name| name.trim_end_matches(FROZEN)).collect();
    let mut interactions = Interactions::default();
    let cutoff_for = |table: Section| {
        let problem =
            || table.error("types", "this potential needs a cutoff").remedy("set `cutoff` under `[nonbonded]`");
        cutoff.ok_or_else(|| table.report(problem())).ok()
    };
    let legs = |table: Section| table.require("cutoff")?.quantity(LENGTH, Positive);
    each(top, "pair", |table| {
        let (names, potential) = (names(table, &known), pair(table, files, cutoff_for(table)?));
        Some(interactions.add_pair(names?, NamedPair { potential: potential?, origin: None }))
    });
    each(top, "metal", |table| {
        Some(interactions.add_metal(names(table, &known)?, form(table, METAL_FORMS, &["types"], cutoff_for(table)?)?))
    });
    each(top, "tersoff", |table| tersoff(table, &known, &mut interactions));
    each(top, "three_body", |table| {
        let (names, cutoff) = (names(table, &known)?, legs(table)?);
        Some(interactions.add_three_body(names, cutoff, form(table, ANGLE_FORMS, &["types", "cutoff"], cutoff)?))
    });
    each(top, "four_body", |table| {
        let (names, cutoff) = (names(table, &known)?, legs(table)?);
        Some(interactions.add_four_body(names, cutoff, form(table, INVERSION_FORMS, &["types", "cutoff"], cutoff)?))
    });
    if system.cell.periodic() != [true; 3] {
        interactions.drop_metal_tails();
    }
    interactions.add_to(&mut system.topology).unwrap_or_else(|problem| top.report(problem));
}

/// `add` returns whether the potential was the first for its types.
fn each<'d, 'a>(top: Section<'d, 'a>, key: &str, mut add: impl FnMut(Section<'d, 'a>) -> Option<bool>) {
    for table in top.tables(key).filter(|&table| add(table) == Some(false)) {
        table.report(
            table.error("types", format!("these types already have a `[[{key}]]`")).remedy("remove one of the two"),
        );
    }
}

fn names<'d, const N: usize>(table: Section<'d, '_>, known: &[&str]) -> Option<[&'d str; N]> {
    table.require("types")?.array(|item| {
        let name = item.text()?;
        let unknown = || item.entry.place().error(format!("there is no type `{name}`")).suggest(name, known);
        known.contains(&name).then_some(name).ok_or_else(|| table.report(unknown())).ok()
    })
}

fn pair(table: Section, files: &Files, cutoff: f64) -> Option<PairPotential> {
    let unit = |key, dimension| match table.units {
        Units::Reduced => Some(1.0),
        Units::Physical => table.require(key)?.quantity(dimension, Positive),
    };
    let units = || {
        unit("energy_unit", ENERGY)
            .zip(unit("length_unit", LENGTH))
            .map(|(energy, length)| FileUnits { energy, length })
    };
    if let Some(item) = table.get("file") {
        only_keys(table, &["types", "file", "energy_unit", "length_unit"]);
        return tabulated(files, &item.path()?, units()?, cutoff).map_err(|problem| table.report(problem)).ok();
    }
    let Some(item) = table.get("formula") else { return form(table, PAIR_FORMS, &["types"], cutoff) };
    only_keys(table, &["types", "formula", "parameters", "energy_unit", "length_unit"]);
    let values = table.table("parameters").all().map(|item| Some((item.entry.key.as_str(), item.number(Any)?)));
    let fail = |message: String| table.report(table.error("formula", message).remedy("correct the formula"));
    let formula = Formula::new(item.text()?, &values.collect::<Option<Vec<_>>>()?, units()?);
    let formula =
        formula.map_err(|error| fail(format!("at character {}: {}", error.offset + 1, error.message))).ok()?;
    if !formula.energy(Dual::constant(cutoff)).value.is_finite() {
        fail("the formula has no finite value at the cutoff".into());
    }
    Some(PairPotential::other(formula))
}

fn tabulated(files: &Files, path: &std::path::Path, units: FileUnits, cutoff: f64) -> Result<PairPotential, Problem> {
    let file = files.open(path)?;
    let rows = Records(file.lines()).map(|record| {
        let mut words = record.words();
        Ok([words.real("the distance")? * units.length, words.real("the energy")? * units.energy])
    });
    let rows = rows.collect::<Result<Vec<_>, Problem>>()?;
    let uneven = || file.error("the distances are too few or not evenly spaced").remedy("use an even, rising grid");
    let table = Table::through(&rows).ok_or_else(uneven)?;
    if table.end() < cutoff * (1.0 - 1e-9) {
        return Err(file.error("the table ends short of the cutoff").remedy("extend it, or shorten the cutoff"));
    }
    Ok(PairPotential::other(Tabulated { range: table.end().max(cutoff), table, tail: [0.0; 2] }))
}

fn tersoff<'d>(table: Section<'d, '_>, known: &[&str], interactions: &mut Interactions<'d>) -> Option<bool> {
    use recipe::{ENERGY, LENGTH, PER_LENGTH};
    if table.require("types")?.items().len() == 2 {
        only_keys(table, &["types", "chi", "omega"]);
        let [chi, omega] = ["chi", "omega"].map(|key| table.number(key, NonNegative).unwrap_or(1.0));
        return Some(interactions.add_tersoff_cross(names(table, known)?, chi, omega));
    }
    let scaled = [
        ("a", ENERGY),
        ("lambda1", PER_LENGTH),
        ("b", ENERGY),
        ("lambda2", PER_LENGTH),
        ("taper_from", LENGTH),
        ("cutoff", LENGTH),
    ];
    let keys = [&scaled[..], &["beta", "n", "c", "d", "h"].map(|key| (key, NUMBER))].concat();
    let element = TersoffParameters::element(parameters(table, &keys, &["types"])?.try_into().ok()?);
    if let Some(fault) = element.fault(true) {
        table.report(table.error("types", fault).remedy("correct the parameters"));
    }
    let [name] = names(table, known)?;
    Some(interactions.tersoff.insert(name, element).is_none())
}
