//! The keys that shape the system: its cell, its wall, its masses and its frozen atoms.

use tsubu_model::external::External;
use tsubu_model::{Cell, Group, Mat3, System, Topology, Vec3};

use super::document::Value;
use super::quantity::{ANGLE, LENGTH, MASS, STIFFNESS};
use super::section::Sign::{Any, NonNegative, Positive};
use super::section::{Section, set};
use crate::groups::Groups;
use crate::prepare::{is_moving_hydrogen, repartition_mass};

/// `system.box`: `"none"`, three edges, three edges and three angles, or three vectors.
pub fn cell(table: Section) -> Option<Cell> {
    let item = table.get("box")?;
    let items: Vec<_> = item.items().collect();
    let three = |from: usize, dimension| {
        let values: Vec<_> = items[from..from + 3].iter().map(|item| item.quantity(dimension, Positive)).collect();
        Some(Vec3([values[0]?, values[1]?, values[2]?]))
    };
    let cell = match (&item.entry.value, items.len()) {
        (Value::Text(text), _) if text.eq_ignore_ascii_case("none") => return Some(Cell::OPEN),
        (_, 3) if items[0].is_list() => Cell::triclinic(Mat3(item.array(|row| row.vector(LENGTH, Any))?)),
        (_, 3) => Cell::rectangular(three(0, LENGTH)?),
        (_, 6) => Cell::from_lengths_and_angles(three(0, LENGTH)?, three(3, ANGLE)?),
        _ => return item.reject("three edges, or \"none\"", "write it as [\"40 A\", \"40 A\", \"40 A\"]"),
    };
    if cell.volume().is_some_and(f64::is_normal) {
        Some(cell)
    } else {
        item.reject("a cell with a volume", "correct it")
    }
}

pub fn copies(table: Section) -> Option<[u32; 3]> {
    table.get("replicate")?.array(|item| Some(item.count(1, 1_000_000)? as u32))
}

/// Changes the spherical wall, or adds one around the middle of the cell or of the atoms. A wall with k = 0 is none.
pub fn apply_wall(table: Section, system: &mut System) -> Option<()> {
    let is_wall = |external: &External| matches!(external, External::SphericalWall { .. });
    table.exists().then_some(())?;
    if !system.externals.iter().any(is_wall) {
        let (cell, positions) = (system.whole_cell(), &system.positions);
        let mean = positions.iter().fold(Vec3::ZERO, |sum, &position| sum + position) / positions.len() as f64;
        let centre = if cell.is_open() { mean } else { Vec3::splat(0.5) * cell.vectors() };
        table.require("radius").and(table.require("k"))?;
        system.externals.push(External::SphericalWall { centre, radius: 0.0, k: 0.0, on_molecules: false });
    }
    for external in &mut system.externals {
        if let External::SphericalWall { centre, radius, k, on_molecules } = external {
            set(centre, table.get("centre").and_then(|item| item.vector(LENGTH, Any)));
            set(radius, table.quantity("radius", LENGTH, Positive));
            set(k, table.quantity("k", STIFFNESS, NonNegative));
            set(on_molecules, table.flag("on_molecules"));
        }
    }
    system.externals.retain(|external| !matches!(external, External::SphericalWall { k: 0.0, .. }));
    Some(())
}

/// Water keeps its masses, which a rigid molecule has no need to change.
pub fn apply_hydrogen_mass(table: Section, topology: &mut Topology) {
    let Some(mass) = table.quantity("hydrogen_mass", MASS, Positive) else { return };
    if let Err(message) = repartition_mass(topology, mass, false, is_moving_hydrogen) {
        table.report(table.error("hydrogen_mass", message).remedy("use a lower mass; 3.024 Da is usual"));
    }
}

/// The atoms and axes of each `[[frozen]]`.
pub fn frozen(top: Section, groups: &Groups) -> Vec<(Group, [bool; 3])> {
    top.tables("frozen")
        .filter_map(|table| Some((table.require("atoms")?.group(groups)?, table.axes("axes"))))
        .collect()
}
