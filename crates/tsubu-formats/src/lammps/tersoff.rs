//! Tersoff files: three elements and fourteen numbers to an entry, over any number of lines.

use std::collections::{BTreeMap, BTreeSet};

use tsubu_model::manybody::{Tersoff, TersoffParameters};
use tsubu_model::units::ANGSTROM;

use super::{Potentials, energy_unit};
use crate::indices::check_type_count;
use crate::materials::MOST_TERSOFF_TYPES;
use crate::text::{Span, TextFile};
use crate::{Problem, Problems};

const NAMES: [&str; 14] =
    ["m", "gamma", "lambda3", "c", "d", "costheta0", "n", "beta", "lambda2", "B", "R", "D", "lambda1", "A"];

type Entries<'a> = BTreeMap<[&'a str; 3], TersoffParameters>;

pub(super) fn read(files: &[&TextFile], types: &[String], into: &mut Potentials, problems: &mut Problems) {
    let (mut entries, errors) = (Entries::new(), problems.error_count());
    for file in files {
        problems.check(read_entries(file, &mut entries));
    }
    problems
        .check(check_type_count(types.len(), MOST_TERSOFF_TYPES).map_err(|problem| problem.in_file(files[0].path())));
    if problems.error_count() > errors {
        return;
    }
    let elements = Vec::from_iter(entries.keys().flatten().copied().collect::<BTreeSet<_>>());
    let places = into.cover(types, &elements);
    let tersoff = Tersoff::from_fn(types.len(), |i, j, k| {
        let names = [places[i]?, places[j]?, places[k]?].map(|place| elements[place]);
        let missing = || files[0].error(format!("there is no entry for `{}`", names.join(" "))).remedy("add it");
        problems.check(entries.get(&names).copied().ok_or_else(missing))
    });
    into.many_body.tersoff = places.iter().any(Option::is_some).then_some(tersoff);
}

fn read_entries<'a>(file: &'a TextFile, entries: &mut Entries<'a>) -> Result<(), Problem> {
    let energy = energy_unit(file)?;
    let words: Vec<Span> = file.lines().flat_map(|line| line.before(&['#']).words()).collect();
    if words.is_empty() {
        return Err(file.error("the file has no entries").remedy("copy it again"));
    }
    for entry in words.chunks(3 + NAMES.len()) {
        let layout = || format!("an entry is three elements and then {}", NAMES.join(" "));
        if entry.len() < 3 + NAMES.len() || !entry[0].starts_with(char::is_alphabetic) {
            return Err(entry[0].error("this is not the start of a whole entry").remedy(layout()));
        }
        let mut numbers = [0.0; NAMES.len()];
        for (k, name) in NAMES.iter().enumerate() {
            numbers[k] = entry[3 + k].real(name)?;
        }
        let [m, gamma, lambda3, c, d, h, n, beta, lambda2, b, middle, half_width, lambda1, a] = numbers;
        let [lambda1, lambda2, lambda3] = [lambda1, lambda2, lambda3].map(|rate| rate / ANGSTROM);
        let [taper_from, cutoff] = [middle - half_width, middle + half_width].map(|length| length * ANGSTROM);
        let (a, b, m) = (a * energy, b * energy, if m.fract() == 0.0 { m as i32 } else { 0 });
        let parameters =
            TersoffParameters { a, lambda1, b, lambda2, beta, n, taper_from, cutoff, gamma, c, d, h, lambda3, m };
        let names = [0, 1, 2].map(|k| entry[k].text());
        if let Some(fault) = parameters.fault(names[1] == names[2]) {
            return Err(entry[0].error(fault).remedy(layout()));
        }
        if entries.insert(names, parameters).is_some() {
            return Err(entry[0]
                .error(format!("`{}` has a second entry here", names.join(" ")))
                .remedy("remove one of the two"));
        }
    }
    Ok(())
}
