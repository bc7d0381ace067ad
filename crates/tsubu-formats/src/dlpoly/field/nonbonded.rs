//! Potentials between types of atom.

use tsubu_model::bonded::{ANGLE_FORMS, INVERSION_FORMS};
use tsubu_model::manybody::{METAL_FORMS, TersoffParameters};
use tsubu_model::pair::PAIR_FORMS;
use tsubu_model::units::ANGSTROM;

use super::{Reader, count_on, find, key_of};
use crate::Problem;
use crate::dlpoly::tables::MetalTables;
use crate::dlpoly::words::{padded, real, unsupported};
use crate::materials::NamedPair;
use crate::text::{Span, Words};

fn only_once(is_first: bool, at: Span) -> Result<(), Problem> {
    let again =
        || at.error("these atoms already have a potential of this kind").remedy("remove one of the two records");
    if is_first { Ok(()) } else { Err(again()) }
}

impl<'a> Reader<'a, '_> {
    pub(super) fn names<const N: usize>(&self, words: &mut Words<'a>) -> Result<[&'a str; N], Problem> {
        let mut names = [""; N];
        for name in &mut names {
            let word = words.require("an atom's name")?;
            if !self.names.contains(word.text()) {
                let problem = word.error(format!("no molecule has an atom named `{word}`")).suggest(&word, &self.names);
                return Err(problem.remedy("names must match in case too"));
            }
            *name = word.text();
        }
        Ok(names)
    }

    pub(super) fn pair(&mut self, mut words: Words<'a>) -> Result<(), Problem> {
        if !self.surroundings.reads_vdw {
            return Ok(());
        }
        let (record, cutoff) = (words.rest(), self.surroundings.vdw_cutoff);
        let (names, key) = (self.names(&mut words)?, words.require("the key")?);
        let pair = if key_of(key) == "tab" {
            NamedPair { potential: self.tables.pair(names, self.field.unit.size(), cutoff, key)?, origin: None }
        } else {
            let recipe = find(PAIR_FORMS, key, "a pair potential")?;
            let numbers = padded(&mut words, recipe.parameters.len())?;
            let origin = Some((recipe, recipe.convert(&numbers, self.units())));
            NamedPair { potential: self.make(recipe, key, &numbers, cutoff)?, origin }
        };
        only_once(self.field.interactions.add_pair(names, pair), record)
    }

    pub(super) fn metals(&mut self, directive: Span<'a>) -> Result<(), Problem> {
        let (mut pairs, mut first_key) = (Vec::new(), None);
        let table_kind = |key: Span| ["eam", "eeam", "2bea", "2bee"].iter().position(|&known| known == key_of(key));
        self.each(directive, |reader, mut words| {
            let record = words.rest();
            let (names, key) = (reader.names(&mut words)?, words.require("the key")?);
            let first = *first_key.get_or_insert(key);
            if table_kind(key) != table_kind(first) {
                let problem = key.error(format!("`{key}` cannot be mixed with `{first}`"));
                return Err(problem.remedy("give all metals in one form"));
            }
            if table_kind(key).is_some() {
                pairs.push(names);
                return Ok(());
            }
            if key_of(key) == "mbpc" {
                return Err(unsupported(key, "the metal form `mbpc`", "tabulate it in TABEAM as `eeam`"));
            }
            let form = reader.form(find(METAL_FORMS, key, "a metal")?, key, &mut words, reader.surroundings.cutoff)?;
            only_once(reader.field.interactions.add_metal(names, form), record)
        })?;
        if let Some((key, kind)) = first_key.and_then(|key| Some((key, table_kind(key)?))) {
            let wanted = MetalTables {
                pairs,
                density_by_pair: kind % 2 == 1,
                two_bands: kind >= 2,
                over_root: self.surroundings.embeds_over_root,
                energy: self.field.unit.size(),
                cutoff: self.surroundings.cutoff,
            };
            let result = self.tables.metals(&wanted, key, &mut self.field.interactions);
            self.problems.check(result);
        }
        Ok(())
    }

    pub(super) fn tersoff(&mut self, directive: Span<'a>) -> Result<(), Problem> {
        let (elements, energy) = (count_on(directive)?, self.field.unit.size());
        for _ in 0..elements {
            let record = self.records.require("the last Tersoff element")?;
            let mut words = record.words();
            let ([name], key) = (self.names(&mut words)?, words.require("the key")?);
            match key_of(key).as_str() {
                "ters" => {}
                "kihs" => return Err(unsupported(key, "the Tersoff form `kihs`", "use `ters`")),
                _ => {
                    return Err(key
                        .error(format!("`{key}` is not the key of a Tersoff potential"))
                        .remedy("use `ters`"));
                }
            }
            let mut numbers = padded(&mut words, 5)?;
            numbers.extend(padded(&mut self.records.require("the element's second record")?.words(), 6)?);
            let units = [energy, 1.0 / ANGSTROM, energy, 1.0 / ANGSTROM, ANGSTROM, ANGSTROM];
            let element =
                TersoffParameters::element(std::array::from_fn(|k| numbers[k] * units.get(k).unwrap_or(&1.0)));
            if let Some(fault) = element.fault(true) {
                self.problems
                    .push(record.error(fault).remedy("the order is A a B b R, and on the next line S beta eta c d h"));
            }
            only_once(self.field.interactions.tersoff.insert(name, element).is_none(), record)?;
        }
        for _ in 0..elements * (elements + 1) / 2 {
            let record = self.records.require("the last Tersoff cross term")?;
            let mut words = record.words();
            let names = self.names(&mut words)?;
            let mut factor = |what| words.next().map_or(Ok(1.0), |word| real(word, what));
            only_once(self.field.interactions.add_tersoff_cross(names, factor("chi")?, factor("omega")?), record)?;
        }
        Ok(())
    }

    /// `slots` parameters, of which the form may use fewer, and then the cutoff.
    fn parameters_and_cutoff(words: &mut Words, slots: usize) -> Result<(Vec<f64>, f64), Problem> {
        let (numbers, what) = (padded(words, slots)?, format!("the cutoff (number {} of the record)", slots + 1));
        Ok((numbers, words.require(&what)?.positive(&what)? * ANGSTROM))
    }

    pub(super) fn three_body(&mut self, mut words: Words<'a>) -> Result<(), Problem> {
        let record = words.rest();
        let (names, key) = (self.names(&mut words)?, words.require("the key")?);
        let (numbers, cutoff) = Self::parameters_and_cutoff(&mut words, 4)?;
        let form = self.make(find(ANGLE_FORMS, key, "a three-body potential")?, key, &numbers, cutoff)?;
        only_once(self.field.interactions.add_three_body(names, cutoff, form), record)
    }

    pub(super) fn four_body(&mut self, mut words: Words<'a>) -> Result<(), Problem> {
        let record = words.rest();
        let (names, key) = (self.names(&mut words)?, words.require("the key")?);
        let (numbers, cutoff) = Self::parameters_and_cutoff(&mut words, 2)?;
        let form = self.make(find(INVERSION_FORMS, key, "a four-body potential")?, key, &numbers, cutoff)?;
        only_once(self.field.interactions.add_four_body(names, cutoff, form), record)
    }
}
