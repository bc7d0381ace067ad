//! TABLE, TABEAM, TABBND, TABANG, TABDIH and TABINV, each read when FIELD first asks for it.

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::{PI, TAU};
use std::path::PathBuf;
use std::sync::Arc;

use tsubu_model::Dual;
use tsubu_model::manybody::{Embedding, MetalFunction};
use tsubu_model::pair::{PairForm, PairPotential, Tabulated};
use tsubu_model::table::Table;
use tsubu_model::units::ANGSTROM;

use super::records::{Records, count, padded, starts};
use crate::Problem;
use crate::materials::Interactions;
use crate::text::{Files, Span, TextFile, Words};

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
        let mut records = after_title(self.files.open(&(self.locate)("TABEAM"))?)?;
        let declared = records.require("the number of functions")?.words().require("the number of functions")?;
        let metals: BTreeSet<&str> = wanted.pairs.iter().flatten().copied().collect();
        for _ in 0..count(declared, "the number of functions")? {
            read_metal_function(&mut records, wanted, &metals, into)?;
        }
        if let Some(extra) = records.next() {
            let message =
                format!("there is more than the {declared} functions that line {} counts", declared.line_number());
            return Err(extra.error(message).remedy("correct the count, or the last function's number of points"));
        }
        let band = &into.bands[0];
        for &[a, b] in &wanted.pairs {
            if !band.has_pair([a, b]) {
                return Err(missing(at, "TABEAM", "pair function", &[a, b]));
            }
            for [host, source] in [[a, b], [b, a]] {
                if !band.densities.contains_key(&[host, source]) {
                    return Err(missing(
                        at,
                        "TABEAM",
                        "density",
                        &[host, source][usize::from(!wanted.density_by_pair)..],
                    ));
                }
                if !band.embeddings.contains_key(host) {
                    return Err(missing(at, "TABEAM", "embedding function", &[host]));
                }
            }
        }
        Ok(())
    }
}

/// A potential of TABLE. Its force is read from its own column, because published tables have small steps in the energy
/// where two formulas meet, and the slope of a spline would make spikes of them.
#[derive(Debug)]
struct PairTable {
    energies: Tabulated,
    slopes: Table,
}

impl PairForm for PairTable {
    fn energy(&self, r: Dual) -> Dual {
        let slope = self.slopes.at(Dual::constant(r.value.max(self.slopes.start()))).value;
        r.chain(self.energies.energy(r).value, if r.value <= self.energies.range * (1.0 + 1e-12) { slope } else { 0.0 })
    }

    fn range(&self) -> Option<f64> {
        self.energies.range()
    }

    fn tail(&self, r: Dual) -> Dual {
        self.energies.tail(r)
    }

    fn stated_tail(&self) -> Option<[f64; 2]> {
        self.energies.stated_tail()
    }
}

fn read_pairs(file: &TextFile, energy: f64, cutoff: f64) -> Loaded<'_, PairPotential> {
    let mut records = after_title(file)?;
    let header = records.require("the spacing, range and number of points")?;
    let mut words = header.words();
    let spacing = words.require("the spacing")?.positive("the spacing")? * ANGSTROM;
    let range = words.require("the range")?.positive("the range")? * ANGSTROM;
    let points = points(&mut words, Table::FEWEST_POINTS)?;
    // The spacing is printed with few digits, and the table is made to end four points beyond its range.
    let implied = range / (points as f64 - 4.0);
    let spacing = if (implied - spacing).abs() < 1e-8 * ANGSTROM { implied } else { spacing };
    let reach = range.min(spacing * (points + 1) as f64);
    if reach < cutoff * (1.0 - 1e-9) {
        let message =
            format!("the tables end at {:.4} A, short of the cutoff of {:.4} A", reach / ANGSTROM, cutoff / ANGSTROM);
        return Err(header.error(message).remedy("shorten the van der Waals cutoff in CONTROL, or extend the tables"));
    }
    let mut pairs = HashMap::new();
    while let Some(record) = records.next() {
        let mut words = record.words();
        let names = vec![words.require("an atom's name")?.text(), words.require("the second atom's name")?.text()];
        // Some files have a word such as `tab` after the names.
        let tail = padded(&mut words, 2).unwrap_or_else(|_| vec![0.0; 2]);
        let what = format!("the table for `{}`", names.join(" "));
        let energies = scaled(records.reals(points, &what)?, energy);
        let virials = scaled(records.reals(points, &what)?, energy);
        let slopes = (1..).zip(virials).map(|(point, virial)| -virial / (f64::from(point) * spacing)).collect();
        let tail = [0, 1].map(|k| tail[k] * energy * ANGSTROM.powi(3));
        let energies = Tabulated { table: Table::spline(spacing, spacing, energies), range: reach, tail };
        pairs.insert(
            names,
            PairPotential::other(PairTable { energies, slopes: Table::spline(spacing, spacing, slopes) }),
        );
    }
    Ok(pairs)
}

fn read_metal_function<'a>(
    records: &mut Records<'a>,
    wanted: &MetalTables<'a>,
    metals: &BTreeSet<&'a str>,
    into: &mut Interactions<'a>,
) -> Result<(), Problem> {
    const KEYS: [&str; 7] = ["pair", "dens", "dden", "embe", "demb", "sden", "semb"];
    let header = records.require("the last function")?;
    let mut words = header.words();
    let word = words.require("the kind of function")?;
    let known = &KEYS[..if wanted.two_bands { 7 } else { 5 }];
    let Some(&key) = known.iter().find(|key| starts(&word, key)) else {
        let problem = word.error(format!("expected one of {}, but found `{word}`", known.join(", ")));
        return Err(problem.remedy("check the number of points of the function above"));
    };
    let (is_embedding, band) = (key.contains("emb"), &mut into.bands[usize::from(key.starts_with('s'))]);
    let has_two_names = key == "pair" || key == "sden" || !is_embedding && wanted.density_by_pair;
    let first = words.require("an atom's name")?.text();
    let second = if has_two_names { words.require("the second atom's name")?.text() } else { first };
    let points = points(&mut words, 1)?;
    let (start, end) = (words.real("the first abscissa")?, words.real("the last abscissa")?);
    if end <= start {
        return Err(header.error("the last abscissa must be above the first").remedy("correct the limits"));
    }
    // A function that is zero may be given as one point, on the header's line or the next.
    let is_inline = points == 1 && records.peek().is_none_or(|next| next.starts_with(char::is_alphabetic));
    let mut values = if is_inline { padded(&mut words, 1)? } else { records.reals(points, "this function")? };
    values.resize(points.max(2), values[0]);
    let x_unit = if is_embedding { 1.0 } else { ANGSTROM };
    let y_unit = if is_embedding || key == "pair" { wanted.energy } else { 1.0 };
    let spacing = (end - start) / (values.len() - 1) as f64;
    let table = Table::five_point(start * x_unit, spacing * x_unit, scaled(values, y_unit));
    if is_embedding {
        let table = Arc::new(table);
        let embedding = if wanted.over_root {
            Embedding::TableOverRoot(table)
        } else {
            Embedding::Table { table, flat_beyond: true }
        };
        band.embeddings.insert(first, embedding);
        return Ok(());
    }
    let function = MetalFunction::tabulated(table, wanted.cutoff.min(end * ANGSTROM));
    let is_listed = |[a, b]: [&str; 2]| wanted.pairs.contains(&[a, b]) || wanted.pairs.contains(&[b, a]);
    let hosts_and_sources = match key {
        "pair" => {
            if is_listed([first, second]) {
                band.add_pair([first, second], function.clone());
            }
            Vec::new()
        }
        _ if wanted.density_by_pair => vec![[first, second]],
        "sden" => vec![[first, second], [second, first]],
        _ => metals.iter().map(|&host| [host, first]).collect(),
    };
    band.densities
        .extend(hosts_and_sources.into_iter().filter(|&pair| is_listed(pair)).map(|pair| (pair, function.clone())));
    Ok(())
}

/// One order for all the ways in which a term's atoms can be listed.
fn canonical(kind: BondedTable, mut names: Vec<&str>) -> Vec<&str> {
    if kind == BondedTable::Inversion {
        names[1..].sort_unstable();
    } else if names.iter().rev().lt(names.iter()) {
        names.reverse();
    }
    names
}

/// Each function has a line of names, perhaps behind a `#`, and then rows of abscissa, energy and force.
fn read_bonded(file: &TextFile, kind: BondedTable, energy: f64) -> Loaded<'_, Arc<Table>> {
    let mut lines = file.lines();
    lines.require("the title")?;
    // A table of bonds has its range before the number of points.
    let sizes = lines.require("the number of points")?.text().trim_start_matches([' ', '\t', '#']).split_whitespace();
    let points = sizes.take(if kind == BondedTable::Bond { 2 } else { 1 }).last().and_then(|word| word.parse().ok());
    let unit = if kind == BondedTable::Bond { ANGSTROM } else { 1f64.to_radians() };
    let atoms = [2, 3, 4, 4][kind as usize];
    let mut functions: Vec<(Span, Vec<[f64; 2]>)> = Vec::new();
    for line in
        lines.map(|line| line.part(line.text().trim_start_matches([' ', '\t', '#']))).filter(|line| !line.is_blank())
    {
        let mut words = line.words();
        match functions.last_mut() {
            Some((_, rows)) if line.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
                rows.push([words.real("the abscissa")? * unit, words.real("the energy")? * energy]);
            }
            _ => functions.push((line, Vec::new())),
        }
    }
    let mut tables = HashMap::new();
    for (header, rows) in functions.into_iter().filter(|(_, rows)| !rows.is_empty()) {
        let mut words = header.words();
        let names = (0..atoms).map(|_| Ok(words.require("an atom's name")?.text())).collect::<Result<_, Problem>>()?;
        if let Some(points) = points.filter(|&points: &usize| rows.len() < points) {
            let problem = header.error(format!("this table has {} rows, but line 2 counts {points}", rows.len()));
            return Err(problem.remedy("the file may have been cut short"));
        }
        let uneven =
            || header.error("this table's rows are too few or not evenly spaced").remedy("use an even, rising grid");
        let mut table = Table::through(&rows).ok_or_else(uneven)?;
        if kind == BondedTable::Dihedral {
            let (start, spacing) = (table.start(), table.spacing());
            let period = (TAU / spacing).round() as usize;
            if !(2..=rows.len()).contains(&period) {
                return Err(header
                    .error("this table does not cover a whole turn")
                    .remedy("give it from -180 to 180 degrees"));
            }
            let mut values: Vec<f64> = rows[..period].iter().map(|row| row[1]).collect();
            let late = ((start + PI) / spacing).round();
            values.rotate_right(late.rem_euclid(period as f64) as usize % period);
            table = Table::periodic(start - late * spacing, spacing, &values);
        }
        tables.insert(canonical(kind, names), Arc::new(table));
    }
    Ok(tables)
}
