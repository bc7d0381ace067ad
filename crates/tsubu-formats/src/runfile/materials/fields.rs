//! `[[field]]`.

use tsubu_model::external::External;
use tsubu_model::units::TESLA;
use tsubu_model::{System, Vec3};

use super::only_keys;
use crate::runfile::quantity::{ACCELERATION, ELECTRIC_FIELD, FORCE, LENGTH, RATE, STIFFNESS};
use crate::runfile::section::Sign::{Any, NonNegative};
use crate::runfile::section::{Choices, Section};

/// Each kind's keys, and its reader.
type Kind = (&'static str, fn(Section, &System) -> Option<External>);

const KINDS: Choices<Kind> = &[
    ("electric", ("field frequency", electric)),
    ("magnetic", ("tesla", magnetic)),
    ("gravity", ("acceleration", gravity)),
    ("shear", ("amplitude waves", shear)),
    ("wall", ("k height above", wall)),
    ("slab", ("atoms k low high keeps_in", slab)),
];

pub(super) fn read(table: Section, system: &System) -> Option<External> {
    let (keys, read) = table.require("kind")?.choice(KINDS)?;
    only_keys(table, &keys.split(' ').chain(["kind"]).collect::<Vec<_>>());
    read(table, system)
}

fn electric(table: Section, _: &System) -> Option<External> {
    let field = table.require("field")?.vector(ELECTRIC_FIELD, Any)?;
    let frequency = table.quantity("frequency", RATE, NonNegative);
    Some(frequency.map_or(External::Electric { field }, |frequency| External::OscillatingElectric { field, frequency }))
}

fn magnetic(table: Section, _: &System) -> Option<External> {
    Some(External::Magnetic { field: Vec3(table.require("tesla")?.array(|item| item.number(Any))?) * TESLA })
}

fn gravity(table: Section, _: &System) -> Option<External> {
    Some(External::Gravity { acceleration: table.require("acceleration")?.vector(ACCELERATION, Any)? })
}

fn shear(table: Section, system: &System) -> Option<External> {
    if !system.cell.periodic()[2] {
        table.report(table.error("kind", "a shear needs a cell that is periodic along z").remedy("give it a box"));
    }
    let amplitude = table.require("amplitude")?.quantity(FORCE, Any)?;
    Some(External::OscillatingShear { amplitude, waves: table.require("waves")?.number(Any)? })
}

fn wall(table: Section, _: &System) -> Option<External> {
    let k = table.require("k")?.quantity(STIFFNESS, NonNegative)?;
    Some(External::FlatWall {
        k,
        height: table.require("height")?.quantity(LENGTH, Any)?,
        above: table.require("above")?.flag()?,
    })
}

fn slab(table: Section, system: &System) -> Option<External> {
    let [first, last] =
        table.require("atoms")?.array(|item| Some(item.count(1, system.positions.len() as u64)? as usize))?;
    let [low, high] = ["low", "high"].map(|key| table.require(key)?.quantity(LENGTH, Any));
    if first > last || low? > high? {
        table.report(
            table.error("atoms", "the atoms and the heights must both rise").remedy("give the lower one first"),
        );
    }
    let k = table.require("k")?.quantity(STIFFNESS, NonNegative)?;
    Some(External::Slab {
        atoms: first - 1..last,
        k,
        low: low?,
        high: high?,
        keeps_in: table.require("keeps_in")?.flag()?,
    })
}
