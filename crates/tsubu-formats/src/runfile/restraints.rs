//! `[[restraint]]`.

use tsubu_model::bonded::{AnchorForm, BondForm, BondedTerms, DihedralForm, Term};
use tsubu_model::{EnergyTerm, Vec3};

use super::quantity::{ANGLE, ENERGY, LENGTH, STIFFNESS};
use super::section::Sign::{Any, NonNegative};
use super::section::{Choices, Item, Section};
use crate::groups::Groups;
use crate::indices::has_repeats;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Position,
    FlatBottomed,
    Distance,
    Dihedral,
}

const KINDS: Choices<Kind> = &[
    ("position", Kind::Position),
    ("flat-bottomed", Kind::FlatBottomed),
    ("distance", Kind::Distance),
    ("dihedral", Kind::Dihedral),
];

pub(super) fn add(table: Section, terms: &mut BondedTerms, groups: &Groups) -> Option<()> {
    let kind = table.get("kind").map_or(Some(Kind::Position), |kind| kind.choice(KINDS))?;
    let (atoms, k) = (table.require("atoms"), table.require("k"));
    let k = k?.quantity(if kind == Kind::Dihedral { ENERGY } else { STIFFNESS }, NonNegative)?;
    let counts_as = EnergyTerm::Restraint;
    match kind {
        Kind::Position | Kind::FlatBottomed => {
            let axes = table.axes("axes");
            let form = match kind {
                Kind::Position => AnchorForm::Harmonic { k: Vec3(axes.map(|held| if held { k } else { 0.0 })) },
                _ => AnchorForm::FlatBottomed { k, radius: table.require("radius")?.quantity(LENGTH, Any)?, axes },
            };
            let (group, counts_as) = (atoms?.group(groups)?, EnergyTerm::PositionRestraint);
            terms.anchors.extend(group.indices().map(|atom| Term {
                atoms: [atom as u32],
                form: form.clone(),
                counts_as,
            }));
        }
        Kind::Distance => {
            let high = table.require("high")?.quantity(LENGTH, NonNegative)?;
            let low = table.quantity("low", LENGTH, NonNegative).unwrap_or(0.0);
            let linear_from = table.quantity("linear_from", LENGTH, NonNegative).unwrap_or(f64::INFINITY);
            if low > high || high > linear_from {
                table.report(
                    table.error("high", "the distances are out of order").remedy("keep low ≤ high ≤ linear_from"),
                );
            }
            let form = BondForm::FlatBottomed { k, low, high, linear_from };
            terms.bonds.push(Term { atoms: single_atoms(atoms?, groups)?, form, counts_as });
        }
        Kind::Dihedral => {
            let angle = table.require("angle")?.quantity(ANGLE, Any)?;
            let form = DihedralForm::FlatBottomed {
                k,
                angle,
                width: table.quantity("width", ANGLE, NonNegative).unwrap_or(0.0),
            };
            terms.dihedrals.push(Term { atoms: single_atoms(atoms?, groups)?, form, counts_as });
        }
    }
    Some(())
}

/// Each is a number from 1, or a selection of one atom.
fn single_atoms<const N: usize>(list: Item, groups: &Groups) -> Option<[u32; N]> {
    (groups.atom_count() > 0).then_some(())?;
    let atoms: [u32; N] = list.array(|item| {
        if !matches!(item.entry.value, super::document::Value::Text(_)) {
            return Some(item.count(1, groups.atom_count() as u64)? as u32 - 1);
        }
        match item.group(groups)? {
            group if group.len() == 1 => group.indices().next().map(|index| index as u32),
            group => item.reject("one atom", &format!("narrow it down: it selects {}", group.len())),
        }
    })?;
    if has_repeats(&atoms) { list.reject("different atoms", "correct the list") } else { Some(atoms) }
}
