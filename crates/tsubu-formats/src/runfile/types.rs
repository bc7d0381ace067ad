//! `[types.NAME]`: a topology of free atoms, for coordinates that come without one.

use std::collections::{HashMap, HashSet};

use tsubu_model::pair::{MixingRule, PairPotential, PairPotentials};
use tsubu_model::{Atom, Element, Molecule, Topology, Units};

use super::quantity::{CHARGE, ENERGY, LENGTH, MASS};
use super::section::Sign::{Any, NonNegative, Positive};
use super::section::{Choices, Section};
use crate::indices::{MOST_TYPES, check_type_count, push_molecule};
use crate::{Configuration, Problem};

/// The tables that can say how free atoms interact.
pub const TABLES: &[&str] = &["types", "pair", "metal", "tersoff", "three_body", "four_body", "molecule"];

const MIXING: Choices<MixingRule> =
    &[("lorentz-berthelot", MixingRule::LorentzBerthelot), ("geometric", MixingRule::Geometric)];

/// The element that a name such as `Cu`, `O2` or `Na+` stands for.
fn element(name: &str) -> Option<Element> {
    let symbol = name.split(|c: char| !c.is_ascii_alphabetic()).next()?;
    Element::from_symbol(symbol).or_else(|| Element::from_number(name.parse().ok()?))
}

fn usual_mass(name: &str, units: Units) -> Option<f64> {
    if units == Units::Reduced { Some(1.0) } else { element(name).map(|element| element.mass) }
}

pub(super) fn mass(top: Section, name: &str) -> Option<f64> {
    top.table("types").table(name).quantity("mass", MASS, Positive).or(usual_mass(name, top.units))
}

/// The types: the atoms' names, in the order in which they first occur.
pub fn names(top: Section, configuration: &Configuration) -> Option<Vec<String>> {
    let mut seen = HashSet::new();
    let names: Vec<String> = configuration.names.iter().filter(|&name| seen.insert(name)).cloned().collect();
    check_type_count(names.len(), MOST_TYPES)
        .map_err(|problem| top.report(problem.in_file(&configuration.path)))
        .ok()?;
    Some(names)
}

/// The topology, and its largest σ. `masses` and `lennard_jones` (ε and σ) hold where the run file gives none.
pub fn build(
    top: Section,
    configuration: &Configuration,
    type_names: Vec<String>,
    masses: &[Option<f64>],
    lennard_jones: Option<[f64; 2]>,
) -> Option<(Topology, f64)> {
    let table = top.table("types");
    let of_type = |((name, mass), number): ((&String, &Option<f64>), u32)| {
        let (own, usual) = (table.table(name), mass.or(usual_mass(name, top.units)));
        (name.clone(), (number, own.quantity("mass", MASS, NonNegative), usual, own.quantity("charge", CHARGE, Any)))
    };
    let types: HashMap<_, _> = type_names.iter().zip(masses).zip(0..).map(of_type).collect();
    let (mut topology, mut templates) = (Topology { type_names, ..Topology::default() }, HashMap::new());
    for (index, name) in configuration.names.iter().enumerate() {
        let (atom_type, mass, usual, charge) = types[name];
        let in_file = |column: &Option<Vec<f64>>| column.as_ref().map(|values| values[index]);
        let charge = charge.or(in_file(&configuration.charges)).unwrap_or(0.0);
        let Some(mass) = mass.or(in_file(&configuration.masses)).or(usual) else {
            let problem = Problem::error(format!("`{name}` is no element, so that its mass is unknown"));
            top.report(
                problem.in_file(&configuration.path).remedy(format!("set `mass` under `[types.{name}]` in a run file")),
            );
            return None;
        };
        let molecule = *templates.entry((atom_type, mass.to_bits(), charge.to_bits())).or_insert_with(|| {
            let atomic_number = element(name).map_or(0, |element| element.number);
            let (name, residue_name) = (name.clone(), name.clone());
            let atom =
                Atom { name: name.clone(), residue_name, atomic_number, atom_type, mass, charge, ..Atom::default() };
            topology.molecules.push(Molecule { name, atoms: vec![atom], ..Molecule::default() });
            topology.molecules.len() as u32 - 1
        });
        push_molecule(&mut topology.runs, molecule);
    }
    for item in table.all().filter(|item| !types.contains_key(&item.entry.key)) {
        let problem = item.entry.place().error(format!("no atom is called `{}`", item.entry.key));
        top.report(problem.suggest(&item.entry.key, &topology.type_names));
    }
    let sigma = mix_lennard_jones(top, &mut topology, lennard_jones);
    Some((topology, sigma))
}

/// Sets the potentials of all pairs of types, and returns the largest σ.
fn mix_lennard_jones(top: Section, topology: &mut Topology, default: Option<[f64; 2]>) -> f64 {
    let of_type = |name: &String| epsilon_and_sigma(top.table("types").table(name), default);
    let parameters: Vec<_> = topology.type_names.iter().map(of_type).collect();
    let rule = top.table("system").choice("mixing", MIXING).unwrap_or(MixingRule::LorentzBerthelot);
    topology.pair_potentials = PairPotentials::from_fn(parameters.len(), |a, b| {
        let Some((a, b)) = parameters[a].zip(parameters[b]) else { return PairPotential::NONE };
        let (epsilon, sigma) = rule.mix(a.into(), b.into());
        PairPotential::lennard_jones(epsilon, sigma)
    });
    parameters.iter().flatten().map(|&[_, sigma]| sigma).fold(0.0, f64::max)
}

fn epsilon_and_sigma(table: Section, default: Option<[f64; 2]>) -> Option<[f64; 2]> {
    if default.is_none() && (table.has("epsilon") || table.has("sigma")) {
        table.require("epsilon").and(table.require("sigma"));
    }
    let epsilon = table.quantity("epsilon", ENERGY, NonNegative).or(default.map(|[epsilon, _]| epsilon));
    Some([epsilon?, table.quantity("sigma", LENGTH, NonNegative).or(default.map(|[_, sigma]| sigma))?])
}
