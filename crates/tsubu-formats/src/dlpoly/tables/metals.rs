//! TABEAM: the pair, density and embedding functions of metals.

use std::collections::BTreeSet;
use std::sync::Arc;

use tsubu_model::manybody::{Embedding, MetalFunction};

use tsubu_model::table::Table;
use tsubu_model::units::ANGSTROM;

use super::{MetalTables, after_title, missing, points, scaled};
use crate::Problem;
use crate::dlpoly::words::{count, padded};
use crate::materials::{Band, Interactions};
use crate::text::{Records, Span, TextFile, starts};

const KEYS: [&str; 7] = ["pair", "dens", "dden", "embe", "demb", "sden", "semb"];

/// One function of the file.
struct Function<'a> {
    key: &'static str,
    /// The same name twice, if it has only one.
    names: [&'a str; 2],
    table: Table,
    /// The last abscissa.
    end: f64,
}

pub(super) fn read_metals<'a>(
    file: &'a TextFile,
    wanted: &MetalTables<'a>,
    into: &mut Interactions<'a>,
) -> Result<(), Problem> {
    let mut records = after_title(file)?;
    let declared = records.require("the number of functions")?.words().require("the number of functions")?;
    let metals: BTreeSet<&str> = wanted.pairs.iter().flatten().copied().collect();
    for _ in 0..count(declared, "the number of functions")? {
        let function = Function::read(&mut records, wanted)?;
        // The keys of the second band, the s band, start with its letter.
        let band = &mut into.bands[usize::from(function.key.starts_with('s'))];
        function.add_to(band, wanted, &metals);
    }
    let Some(extra) = records.next() else { return Ok(()) };
    let message = format!("there is more than the {declared} functions that line {} counts", declared.line_number());
    Err(extra.error(message).remedy("correct the count, or the last function's number of points"))
}

/// Refuses a band that lacks a function for a pair of FIELD.
pub(super) fn check_metals<'a>(wanted: &MetalTables<'a>, at: Span, band: &Band<'a>) -> Result<(), Problem> {
    let lacks = |what, names: &[&str]| Err(missing(at, "TABEAM", what, names));
    for &[a, b] in &wanted.pairs {
        if !band.has_pair([a, b]) {
            return lacks("pair function", &[a, b]);
        }
        for [host, source] in [[a, b], [b, a]] {
            if !band.densities.contains_key(&[host, source]) {
                return lacks("density", &[host, source][usize::from(!wanted.density_by_pair)..]);
            }
            if !band.embeddings.contains_key(host) {
                return lacks("embedding function", &[host]);
            }
        }
    }
    Ok(())
}

impl<'a> Function<'a> {
    fn read(records: &mut Records<'a>, wanted: &MetalTables) -> Result<Self, Problem> {
        let header = records.require("the last function")?;
        let mut words = header.words();
        let word = words.require("the kind of function")?;
        let known = &KEYS[..if wanted.two_bands { 7 } else { 5 }];
        let Some(&key) = known.iter().find(|key| starts(&word, key)) else {
            let problem = word.error(format!("expected one of {}, but found `{word}`", known.join(", ")));
            return Err(problem.remedy("check the number of points of the function above"));
        };
        let is_embedding = key.contains("emb");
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
        Ok(Self { key, names: [first, second], table, end: end * x_unit })
    }

    fn add_to(self, band: &mut Band<'a>, wanted: &MetalTables<'a>, metals: &BTreeSet<&'a str>) {
        let Self { key, names: [first, second], table, end } = self;
        if key.contains("emb") {
            let table = Arc::new(table);
            let embedding = match wanted.over_root {
                true => Embedding::TableOverRoot(table),
                false => Embedding::Table { table, flat_beyond: true },
            };
            band.embeddings.insert(first, embedding);
            return;
        }
        let function = MetalFunction::tabulated(table, wanted.cutoff.min(end));
        let is_listed = |&[a, b]: &[&str; 2]| wanted.pairs.contains(&[a, b]) || wanted.pairs.contains(&[b, a]);
        if key == "pair" {
            if is_listed(&[first, second]) {
                band.add_pair([first, second], function);
            }
            return;
        }
        let hosts_and_sources = match key {
            _ if wanted.density_by_pair => vec![[first, second]],
            "sden" => vec![[first, second], [second, first]],
            _ => metals.iter().map(|&host| [host, first]).collect(),
        };
        band.densities.extend(hosts_and_sources.into_iter().filter(is_listed).map(|pair| (pair, function.clone())));
    }
}
