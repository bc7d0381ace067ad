//! Some thousand atoms that stand for the system, and the file in which a run leaves them for its report.

mod choice;
mod drawing;

use std::fmt::Write;

pub use choice::AtomChoice;
use tsubu_model::Vec3;

use crate::csv;

/// About so many atoms are drawn as balls, and so many of a solvent as specks.
const BALLS: f64 = 4000.0;
const SPECKS: f64 = 1200.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Dot {
    /// Its element, where that is known.
    pub name: String,
    pub position: Vec3,
    pub is_solvent: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Picture {
    /// A corner of the cell and its three edges, or nothing with open boundaries.
    pub frame: Vec<Vec3>,
    pub dots: Vec<Dot>,
}

impl Picture {
    pub const FILE_NAME: &str = "picture.csv";

    pub fn to_csv(&self) -> String {
        let frame = self.frame.iter().zip(["corner", "edge", "edge", "edge"]).map(|(&at, what)| (what.into(), at));
        let what = |dot: &Dot| csv::heading(if dot.is_solvent { "solvent" } else { "atom" }, &dot.name);
        let rows = frame.chain(self.dots.iter().map(|dot| (what(dot), dot.position)));
        rows.fold("what,x,y,z\n".into(), |mut text, (what, Vec3([x, y, z]))| {
            _ = writeln!(text, "{what},{x:.3},{y:.3},{z:.3}");
            text
        })
    }

    pub fn from_csv(text: &str) -> Self {
        let mut picture = Self::default();
        for cells in text.lines().take(4 * BALLS as usize).map(csv::cells) {
            let [what, x, y, z] = &cells[..] else { continue };
            let position = Vec3([x, y, z].map(|cell| cell.parse().unwrap_or(f64::NAN)));
            match (csv::name_in(what, "atom"), csv::name_in(what, "solvent")) {
                _ if !position.norm().is_finite() => {}
                (Some(name), _) => picture.dots.push(Dot { name: name.into(), position, is_solvent: false }),
                (_, Some(name)) => picture.dots.push(Dot { name: name.into(), position, is_solvent: true }),
                _ => picture.frame.push(position),
            }
        }
        picture
    }
}
