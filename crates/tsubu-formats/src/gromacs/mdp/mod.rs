//! Run parameters: an `.mdp` file, with GROMACS's defaults for what it leaves out.

mod keys;
mod nonbonded;
mod stage;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use tsubu_model::external::External;
use tsubu_model::units::ELECTRONVOLT;
use tsubu_model::{Group, Vec3};

use super::top::Options;
use crate::groups::Groups;
use crate::prepare::{Constrained, Constraints};
use crate::text::{Span, TextFile, parse_real};
use crate::{Problem, Problems, Purpose};
use keys::plain;

pub struct Mdp<'a> {
    pub file: &'a TextFile,
    /// By the plain form of their keys. An empty value stands for the default, and is not here.
    values: HashMap<String, Span<'a>>,
}

impl<'a> Mdp<'a> {
    pub fn parse(file: &'a TextFile, problems: &mut Problems) -> Self {
        let mut values = HashMap::new();
        let mut lines =
            file.lines().map(|line| line.before(&[';']).trimmed()).filter(|line| !line.is_empty()).peekable();
        if lines.peek().is_none() {
            problems.push(file.error("the file holds no settings").remedy("copy it again, or leave it out"));
        }
        for line in lines {
            if problems.is_full() {
                break;
            }
            let Some((key, value)) = line.split_at_mark('=') else {
                problems
                    .push(line.error("this line has no `=`").remedy("write `key = value`; comments start with `;`"));
                continue;
            };
            let Some(name) = keys::identify(&key) else {
                let problem = key.error(format!("`{key}` is no mdp key")).suggest(&key, keys::all());
                problems.push(problem.remedy("remove it"));
                continue;
            };
            if let Some(first) = (!value.is_empty()).then(|| values.insert(name, value)).flatten() {
                let message = format!("`{key}` is already set on line {}", first.line_number());
                problems.push(key.error(message).remedy("remove one of the two"));
            }
        }
        Self { file, values }
    }

    pub fn values<'r>(&'r self, purpose: Purpose, problems: &'r mut Problems) -> Values<'a, 'r> {
        Values { mdp: self, purpose, problems }
    }

    /// Whether a line of some file sets a key that only an mdp has.
    pub fn recognises(line: &str) -> bool {
        let key = line.split_once('=').map(|(key, _)| plain(key.trim()));
        key.is_some_and(|key| ["nsteps", "dt", "coulombtype", "rvdw", "rcoulomb", "emtol"].contains(&key.as_str()))
    }
}

/// Takes values from an mdp. After a wrong one it records the problem and goes on with the default.
pub struct Values<'a, 'r> {
    mdp: &'r Mdp<'a>,
    purpose: Purpose,
    problems: &'r mut Problems,
}

/// What an mdp says of the system rather than of the run.
#[derive(Clone, Debug, PartialEq)]
pub struct SystemOptions {
    pub periodic: [bool; 3],
    pub mass_factor: f64,
    pub fields: Vec<External>,
}

type Parse<'a> = fn(Span<'a>, &str) -> Result<f64, Problem>;

impl<'a> Values<'a, '_> {
    fn get(&self, key: &str) -> Option<Span<'a>> {
        debug_assert!(keys::identify(key).is_some(), "{key}");
        self.mdp.values.get(&plain(key)).copied()
    }

    fn words(&self, key: &str) -> Vec<Span<'a>> {
        self.get(key).into_iter().flat_map(Span::words).collect()
    }

    fn error(&self, key: &str, message: String) -> Problem {
        self.get(key).map_or_else(|| self.mdp.file.error(&message), |value| value.error(&message))
    }

    fn note(&mut self, message: &str) {
        self.problems.push(Problem::note(message).in_file(self.mdp.file.path()));
    }

    /// Records a problem that only stands in the way of dynamics.
    fn refuse_motion(&mut self, problem: Problem) {
        if self.purpose == Purpose::Run {
            self.problems.push(problem);
        }
    }

    fn number(&mut self, key: &str, default: f64, parse: Parse<'a>) -> f64 {
        self.get(key).and_then(|value| self.problems.check(parse(value, &format!("`{key}`")))).unwrap_or(default)
    }

    fn numbers(&mut self, key: &str, parse: Parse<'a>) -> Vec<f64> {
        let words = self.words(key).into_iter();
        words.map(|word| self.problems.check(parse(word, &format!("`{key}`"))).unwrap_or(1.0)).collect()
    }

    fn integer<T: TryFrom<i64>>(&mut self, key: &str, default: T) -> T {
        self.get(key).and_then(|value| self.problems.check(value.integer(&format!("`{key}`")))).unwrap_or(default)
    }

    /// One of the words in `names`, the first of which is the default.
    fn choice(&mut self, key: &str, names: &'static str) -> &'static str {
        self.one_of(key, self.get(key).and_then(|value| value.words().next()), names)
    }

    fn one_of(&mut self, key: &str, word: Option<Span>, names: &'static str) -> &'static str {
        let default = names.split(' ').next().unwrap_or(names);
        let Some(word) = word else { return default };
        names.split(' ').find(|name| plain(name) == plain(&word)).unwrap_or_else(|| {
            self.problems.push(word.error(format!("`{key}` cannot be `{word}`")).suggest(&word, names.split(' ')));
            default
        })
    }

    fn flag(&mut self, key: &str) -> bool {
        matches!(self.choice(key, "no yes false true"), "yes" | "true")
    }

    fn unsupported(&self, key: &str, remedy: &str) -> Problem {
        let value = self.get(key).map_or("", Span::text);
        self.error(key, format!("`{key} = {value}` is not supported")).remedy(remedy)
    }

    fn groups(&mut self, key: &str, groups: &Groups) -> Vec<Group> {
        let names = self.words(key).into_iter();
        let find = |name: Span| {
            groups.named(name).unwrap_or_else(|problem| {
                self.refuse_motion(problem);
                Group::new(name.text(), [])
            })
        };
        names.map(find).collect()
    }

    /// Stops at every feature that is turned on and that tsubu does not have.
    pub fn refuse_unsupported(&mut self) {
        for switch in keys::UNSUPPORTED {
            let is_off = |word: &Span| ["no", "false"].contains(&plain(word).as_str()) || parse_real(word) == Some(0.0);
            if !self.words(switch.key).iter().all(is_off) && (switch.changes_energy || self.purpose == Purpose::Run) {
                let problem = self.error(switch.key, format!("{} (`{}`) is not supported", switch.feature, switch.key));
                self.problems.push(problem.remedy("remove the line to run without it"));
            }
        }
    }

    pub fn topology_options(&mut self) -> Options<'a> {
        let folder = self.mdp.file.folder();
        let in_either_folder = |path: Span| [folder.join(path.text()), PathBuf::from(path.text())];
        let bonds = match self.choice("constraints", "none h-bonds all-bonds h-angles all-angles") {
            "h-bonds" => Constrained::HydrogenBonds,
            "all-bonds" => Constrained::AllBonds,
            "h-angles" => Constrained::HydrogenAngles,
            "all-angles" => Constrained::AllAngles,
            _ => Constrained::None,
        };
        let restrains = self.choice("disre", "no simple ensemble");
        if restrains == "ensemble" {
            self.problems.push(self.unsupported("disre", "use `simple`"));
        }
        if restrains != "no" && self.number("disre-tau", 0.0, Span::real) != 0.0 {
            self.problems.push(self.unsupported("disre-tau", "remove it, to restrain without averaging over time"));
        }
        Options {
            defines: self.flagged("define", "-D"),
            include_folders: self.flagged("include", "-I").into_iter().flat_map(in_either_folder).collect(),
            constraints: Constraints { bonds, rigid_water: false },
            distance_restraint_constant: (restrains != "no")
                .then(|| self.number("disre-fc", 1000.0, Span::non_negative)),
        }
    }

    /// What follows `flag` in each word, or in the next word if it stands alone.
    fn flagged(&mut self, key: &str, flag: &str) -> Vec<Span<'a>> {
        let (mut words, mut found) = (self.words(key).into_iter(), Vec::new());
        while let Some(word) = words.next() {
            match word.text().strip_prefix(flag) {
                Some("") => found.extend(words.next()),
                Some(rest) => found.push(word.part(rest)),
                None => self.problems.push(
                    word.error(format!("`{word}` in `{key}` does not start with `{flag}`"))
                        .remedy(format!("write `{flag}{word}`")),
                ),
            }
        }
        found
    }

    pub fn system_options(&mut self) -> SystemOptions {
        let periodic = match self.choice("pbc", "xyz no xy screw") {
            "no" => [false; 3],
            "xy" => [true, true, false],
            "screw" => {
                self.problems.push(self.unsupported("pbc", "use `xyz`, `xy` or `no`"));
                [true; 3]
            }
            _ => [true; 3],
        };
        let mass_factor = self.number("mass-repartition-factor", 1.0, Span::positive);
        let field = Vec3(["x", "y", "z"].map(|axis| self.electric_field(axis) * ELECTRONVOLT));
        let fields = (field != Vec3::ZERO).then_some(External::Electric { field }).into_iter().collect();
        SystemOptions { periodic, mass_factor, fields }
    }

    /// In V/nm. The older key gives the number of terms first.
    fn electric_field(&mut self, axis: &str) -> f64 {
        let (key, older) = (format!("electric-field-{axis}"), self.numbers(&format!("E-{axis}"), Span::real));
        match self.numbers(&key, Span::real)[..] {
            [] => older.get(1).copied().unwrap_or(0.0),
            [strength] | [strength, 0.0, _, 0.0] | [strength @ 0.0, _, _, _] => strength,
            _ => {
                self.problems.push(self.unsupported(&key, "only a constant field is: write `E0 0 0 0`"));
                0.0
            }
        }
    }

    /// Each frozen group, with the axes along which it does not move.
    pub fn frozen(&mut self, groups: &Groups) -> Vec<(Group, [bool; 3])> {
        let (frozen, words) = (self.groups("freezegrps", groups), self.words("freezedim"));
        let axes: Vec<bool> = words
            .into_iter()
            .map(|word| self.one_of("freezedim", Some(word), "N Y no yes"))
            .map(|word| word.starts_with(['Y', 'y']))
            .collect();
        self.expect_count("freezedim", axes.len(), 3 * frozen.len(), "three for each of `freezegrps`");
        let applies = self.purpose == Purpose::Run;
        frozen.into_iter().zip(axes.as_chunks().0.iter().copied()).filter(|_| applies).collect()
    }

    fn expect_count(&mut self, key: &str, found: usize, expected: usize, rule: &str) -> bool {
        if found != expected {
            let problem = self.error(key, format!("`{key}` has {found} values where {expected} are needed"));
            self.refuse_motion(problem.remedy(format!("give {rule}")));
        }
        found == expected
    }

    fn path(&self) -> &Path {
        self.mdp.file.path()
    }
}
