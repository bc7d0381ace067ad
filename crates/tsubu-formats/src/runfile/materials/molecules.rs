//! `[[molecule]]`: joins free atoms into molecules, wherever their names come in the right order.

use std::collections::HashMap;

use tsubu_model::bonded::{ANCHOR_FORMS, ANGLE_FORMS, BOND_FORMS, DIHEDRAL_FORMS, INVERSION_FORMS};
use tsubu_model::recipe::Recipe;
use tsubu_model::{Atom, Topology};

use super::{energy_length, form};
use crate::indices::{has_repeats, push_molecule};
use crate::materials::{MOST_RIGID_SITES, MoleculeDraft};
use crate::runfile::Value;
use crate::runfile::quantity::{LENGTH, STIFFNESS};
use crate::runfile::section::Sign::{Any, Positive};
use crate::runfile::section::{Item, Section};

pub(super) fn apply(top: Section, topology: &mut Topology) {
    if !top.has("molecule") && topology.census().all(|(atom, _)| atom.mass > 0.0) {
        return;
    }
    let patterns = top.tables("molecule").filter_map(|table| Some((table, table.require("atoms")?.list(Item::text)?)));
    let mut patterns: Vec<_> = patterns.collect();
    patterns.sort_by_key(|(_, names)| std::cmp::Reverse(names.len()));
    let atoms: Vec<&Atom> = topology.atoms().collect();
    let (mut molecules, mut runs, mut templates) = (Vec::new(), Vec::new(), HashMap::new());
    let (mut rest, mut is_used) = (&atoms[..], vec![false; patterns.len()]);
    while !rest.is_empty() {
        let fits = |names: &[&str]| !names.is_empty() && rest.iter().take(names.len()).map(|atom| &atom.name).eq(names);
        let found = patterns.iter().position(|(_, names)| fits(names));
        let members;
        (members, rest) = rest.split_at(found.map_or(1, |k| patterns[k].1.len()));
        // An xyz file may give each atom its own mass and charge.
        let key: Vec<_> =
            members.iter().map(|atom| (atom.atom_type, atom.mass.to_bits(), atom.charge.to_bits())).collect();
        let molecule = *templates.entry(key).or_insert_with(|| {
            found.into_iter().for_each(|k| is_used[k] = true);
            molecules.push(draft(top, found.map(|k| patterns[k].0), members).finish(&topology.pair_potentials));
            molecules.len() as u32 - 1
        });
        push_molecule(&mut runs, molecule);
    }
    for ((table, _), _) in patterns.iter().zip(is_used).filter(|&(_, is_used)| !is_used) {
        let problem = table.error("atoms", "the coordinates have no atoms of these names in a row");
        table.report(problem.remedy("list each molecule's atoms together, in this order"));
    }
    (topology.molecules, topology.runs) = (molecules, runs);
}

/// The molecule of `table`, or else one free atom.
fn draft(top: Section, table: Option<Section>, members: &[&Atom]) -> MoleculeDraft {
    let name = table.and_then(|table| table.get("name")?.text()).unwrap_or(&members[0].name);
    let mut draft = MoleculeDraft::new(name);
    draft.molecule.atoms = members.iter().map(|&atom| Atom { residue_name: name.into(), ..atom.clone() }).collect();
    if let Some(table) = table {
        add_terms(table, &mut draft);
    }
    if let Some(fault) = draft.fault() {
        top.report(
            table
                .unwrap_or(top)
                .error("atoms", format!("in `{name}`, {fault}"))
                .remedy("correct the molecule or the mass"),
        );
    }
    draft
}

/// One list of atoms or a list of them, counted from 0.
fn lists(item: Item, atoms: usize) -> Option<Vec<Vec<u32>>> {
    let one = |list: Item| list.list(|item| Some(item.count(1, atoms as u64)? as u32 - 1));
    if item.items().any(Item::is_list) { item.list(one) } else { Some(vec![one(item)?]) }
}

/// What `read` makes of each table `key`, for each set of atoms that the table lists.
fn terms<const N: usize, T: Clone>(
    molecule: Section,
    key: &str,
    read: impl Fn(Section) -> Option<T>,
) -> Vec<([u32; N], T)> {
    let size = molecule.get("atoms").map_or(0, |atoms| atoms.items().len());
    let of_table = |table: Section| {
        let (term, item) = (read(table)?, table.require("atoms")?);
        let sets = lists(item, size)?.into_iter().map(|list| {
            let set = <[u32; N]>::try_from(list).ok().filter(|set| !has_repeats(set));
            set.or_else(|| item.reject(&format!("lists of {N} different atoms"), "correct it"))
                .map(|set| (set, term.clone()))
        });
        sets.collect::<Option<Vec<_>>>()
    };
    molecule.tables(key).filter_map(of_table).flatten().collect()
}

fn excluding<Form>(table: Section, recipes: &[Recipe<Form>]) -> Option<(Form, bool)> {
    Some((form(table, recipes, &["atoms", "excludes"], f64::INFINITY)?, table.flag("excludes").unwrap_or(true)))
}

fn add_terms(molecule: Section, draft: &mut MoleculeDraft) {
    for (atoms, (form, excludes)) in terms(molecule, "bond", |table| excluding(table, BOND_FORMS)) {
        draft.add_bond(atoms, form, excludes);
    }
    for (atoms, (form, excludes)) in terms(molecule, "angle", |table| excluding(table, ANGLE_FORMS)) {
        draft.add_angle(atoms, form, excludes);
    }
    let dihedral = |table: Section| {
        let scales = ["coulomb_14", "vdw_14"].map(|key| table.number(key, Any).unwrap_or(0.0));
        Some((form(table, DIHEDRAL_FORMS, &["atoms", "coulomb_14", "vdw_14"], f64::INFINITY)?, scales))
    };
    for (atoms, (form, scales)) in terms(molecule, "dihedral", dihedral) {
        draft.add_dihedral(atoms, form, scales, true);
    }
    for (atoms, form) in terms(molecule, "inversion", |table| form(table, INVERSION_FORMS, &["atoms"], f64::INFINITY)) {
        draft.add_inversion(atoms, form, true);
    }
    for ([atom], form) in terms(molecule, "tether", |table| form(table, ANCHOR_FORMS, &["atoms"], f64::INFINITY)) {
        draft.add_tether(atom, form);
    }
    for (atoms, length) in terms(molecule, "constraint", |table| table.require("length")?.quantity(LENGTH, Positive)) {
        draft.add_constraint(atoms, length);
    }
    let spring = |table: Section| {
        Some((table.require("k")?.quantity(STIFFNESS, Positive)?, table.quantity("k4", energy_length(-4), Any)))
    };
    for (atoms, (k, k4)) in terms(molecule, "shell", spring) {
        draft.add_shell(atoms, k, k4.unwrap_or(0.0));
    }
    let (size, Some(item)) = (draft.molecule.atoms.len(), molecule.get("rigid")) else { return };
    let bodies = match item.entry.value {
        Value::Flag(whole) => Vec::from_iter(whole.then(|| (0..size as u32).collect())),
        _ => lists(item, size).unwrap_or_default(),
    };
    for body in bodies {
        if (2..=MOST_RIGID_SITES).contains(&body.len()) {
            draft.add_rigid_body(body);
        } else {
            item.reject::<()>(&format!("bodies of 2 to {MOST_RIGID_SITES} atoms"), "correct it");
        }
    }
}
