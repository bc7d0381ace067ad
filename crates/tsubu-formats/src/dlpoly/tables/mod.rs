//! TABLE, TABEAM, TABBND, TABANG, TABDIH and TABINV, each read when FIELD first asks for it.

mod bonded;
mod metals;
mod pairs;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use tsubu_model::pair::PairPotential;
use tsubu_model::table::Table;

use super::words::count;
use crate::Problem;
use crate::materials::Interactions;
use crate::text::{Files, Records, Span, TextFile, Words};
use bonded::{canonical, read_bonded};
use metals::{check_metals, read_metals};
use pairs::read_pairs;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum BondedTable {
    Bond,
    Angle,
    Dihedral,
    Inversion,
}

/// What FIELD and CONTROL say of TABEAM.
pub(super) struct MetalTables<'a> {
    pub pairs: Vec<[&'a str; 2]>,
    pub density_by_pair: bool,
    pub two_bands: bool,
    pub over_root: bool,
    pub energy: f64,
    pub cutoff: f64,
}

/// A file's functions, by the names of their atoms.
type Loaded<'a, T> = Result<HashMap<Vec<&'a str>, T>, Problem>;

pub(super) struct Tables<'a> {
    files: &'a Files,
    /// Where the file of each usual name is.
    locate: &'a dyn Fn(&str) -> PathBuf,
    pairs: Option<Loaded<'a, PairPotential>>,
    bonded: HashMap<BondedTable, Loaded<'a, Arc<Table>>>,
}

fn points(words: &mut Words, least: usize) -> Result<usize, Problem> {
    let word = words.require("the number of points")?;
    let too_few = || word.error(format!("a table needs at least {least} points")).remedy("correct the number");
    Some(count(word, "the number of points")?).filter(|&points| points >= least).ok_or_else(too_few)
}

fn after_title(file: &TextFile) -> Result<Records<'_>, Problem> {
    let mut lines = file.lines();
    lines.require("the title")?;
    Ok(Records(lines))
}

fn scaled(values: Vec<f64>, unit: f64) -> Vec<f64> {
    values.into_iter().map(|value| value * unit).collect()
}

fn missing(at: Span, file: &str, what: &str, names: &[&str]) -> Problem {
    at.error(format!("{file} has no {what} for `{}`", names.join(" ")))
        .remedy(format!("add it to {file}; names must match in case too"))
}

impl<'a> Tables<'a> {
    pub fn new(files: &'a Files, locate: &'a dyn Fn(&str) -> PathBuf) -> Self {
        Self { files, locate, pairs: None, bonded: HashMap::new() }
    }

    pub fn pair(&mut self, [a, b]: [&'a str; 2], energy: f64, cutoff: f64, at: Span) -> Result<PairPotential, Problem> {
        let load = || read_pairs(self.files.open(&(self.locate)("TABLE"))?, energy, cutoff);
        let pairs = self.pairs.get_or_insert_with(load).as_ref().map_err(Problem::clone)?;
        let found = pairs.get([a, b].as_slice()).or_else(|| pairs.get([b, a].as_slice()));
        found.cloned().ok_or_else(|| missing(at, "TABLE", "potential", &[a, b]))
    }

    pub fn bonded(&mut self, kind: BondedTable, names: &[&str], energy: f64, at: Span) -> Result<Arc<Table>, Problem> {
        let file = ["TABBND", "TABANG", "TABDIH", "TABINV"][kind as usize];
        let load = || read_bonded(self.files.open(&(self.locate)(file))?, kind, energy);
        let tables = self.bonded.entry(kind).or_insert_with(load).as_ref().map_err(Problem::clone)?;
        let wanted = canonical(kind, names.to_vec());
        let found = tables.iter().find(|(names, _)| **names == wanted);
        found.map(|(_, table)| table.clone()).ok_or_else(|| missing(at, file, "potential", names))
    }

    pub fn metals(&self, wanted: &MetalTables<'a>, at: Span, into: &mut Interactions<'a>) -> Result<(), Problem> {
        read_metals(self.files.open(&(self.locate)("TABEAM"))?, wanted, into)?;
        check_metals(wanted, at, &into.bands[0])
    }
}
