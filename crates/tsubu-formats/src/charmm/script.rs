//! As much of CHARMM's command language as stream files use to read topologies and parameters.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use tsubu_model::Cell;

use super::cards::{Card, Cards, keyword};
use super::parameters::{self, Parameters};
use crate::notation::cell_from;
use crate::text::{Files, Span, TextFile, existing, parse_real};
use crate::{Problem, Problems};

const DEEPEST_STREAM: usize = 20;
/// Streams that each read the next several times could otherwise take forever.
const MOST_FILES: usize = 2000;
const LONGEST_VALUE: usize = 4096;
const HARMLESS: [&str; 11] = ["BOML", "WRNL", "PRNL", "CLOS", "REWI", "IOFO", "LABE", "ENDI", "PRIN", "ECHO", "DIME"];

fn starts_topology(card: &[Span]) -> bool {
    let is_version = card.len() <= 2 && card.iter().all(|word| word.parse::<u8>().is_ok());
    is_version || matches!(keyword(&card[0]).as_str(), "MASS" | "RESI" | "PRES" | "DECL" | "DEFA" | "AUTO")
}

/// CHARMM-GUI's `toppar.str` for OpenMM is a bare list of files.
fn is_file_name(card: &[Span]) -> bool {
    let name = card[0].to_ascii_lowercase();
    card.len() == 1 && [".rtf", ".prm", ".str", ".par", ".inp", ".top"].iter().any(|end| name.ends_with(end))
}

/// Whether this is a topology, parameter or stream file, going by its first cards.
pub fn is_parameter_file(file: &TextFile) -> bool {
    let telling = |card: Card| match keyword(&card[0]).as_str() {
        "READ" => card.get(1).is_some_and(|what| matches!(keyword(what).as_str(), "RTF" | "PARA")),
        "MASS" => card.len() >= 4 && card[1].parse::<i32>().is_ok(),
        "RESI" | "PRES" if card[0].len() == 4 => card.len() == 3 && card[2].real("").is_ok(),
        "NONB" => card.len() == 1 || card.iter().any(|word| keyword(word) == "NBXM"),
        _ => false,
    };
    let titled = file.text().trim_ascii_start().starts_with(['*', '!']);
    let opens = |card: Card| parameters::is_heading(&card) || keyword(&card[0]) == "STRE";
    let mut cards = Cards(file.lines());
    cards.clone().take(30).any(telling) || (titled && cards.next().is_some_and(opens))
}

/// The parameters, and the cell if a stream sets one.
pub(super) fn read<'a>(
    inputs: &[&'a TextFile],
    files: &'a Files,
    problems: &mut Problems,
) -> (Parameters<'a>, Option<Cell>) {
    let mut script = Script {
        files,
        problems,
        parameters: Parameters::default(),
        variables: HashMap::new(),
        units: HashMap::new(),
        streams: Vec::new(),
        files_read: 0,
    };
    // Streams amend the main files, in whatever order they were named.
    let is_stream = |file: &TextFile| {
        Cards(file.lines()).next().is_some_and(|card| !starts_topology(&card) && !parameters::is_heading(&card))
    };
    let mut inputs = inputs.to_vec();
    inputs.sort_by_cached_key(|file| is_stream(file));
    inputs.into_iter().for_each(|file| script.run(file));
    let cell = script.cell();
    (script.parameters, cell)
}

struct Script<'a, 'p> {
    files: &'a Files,
    problems: &'p mut Problems,
    parameters: Parameters<'a>,
    variables: HashMap<String, String>,
    /// The files that `open` has given a unit number.
    units: HashMap<String, Span<'a>>,
    streams: Vec<&'a TextFile>,
    files_read: usize,
}

impl<'a> Script<'a, '_> {
    /// CHARMM-GUI keeps the cell in variables. CHARMM turns a skewed one in its own way, so that only a box is taken.
    fn cell(&self) -> Option<Cell> {
        let value = |name: &str| parse_real(self.variables.get(name)?);
        let is_box = ["ALPHA", "BETA", "GAMMA"].iter().all(|angle| value(angle) == Some(90.0));
        cell_from([value("A")?, value("B")?, value("C")?, 90.0, 90.0, 90.0]).ok().filter(|_| is_box)
    }

    fn run(&mut self, file: &'a TextFile) {
        self.streams.push(file);
        let mut cards = Cards(file.lines());
        while let Some(card) = cards.clone().next().filter(|_| !self.problems.is_full()) {
            if starts_topology(&card) {
                self.parameters.read_topology(&mut cards, self.problems);
            } else if parameters::is_heading(&card) {
                self.parameters.read_block(&mut cards, self.problems);
            } else {
                cards.next();
                let done = self.command(&card, &mut cards);
                self.problems.check(done);
            }
        }
        self.streams.pop();
    }

    /// The command that a card comes to once its conditions are taken off, if they hold.
    fn after_conditions<'c>(
        &self,
        mut card: &'c [Span<'a>],
        cards: &mut Cards<'a>,
    ) -> Result<Option<&'c [Span<'a>]>, Problem> {
        while keyword(&card[0]) == "IF" {
            let [_, left, operator, right, rest @ ..] = card else {
                return Err(card[0].error("this condition is incomplete").remedy("write `if A eq B`"));
            };
            let holds = self.holds(*left, *operator, *right)?;
            let (then, command) = rest.split_at(usize::from(rest.first().is_some_and(|word| keyword(word) == "THEN")));
            if !holds && !then.is_empty() && command.is_empty() {
                skip_branch(cards, true);
            }
            if !holds || command.is_empty() {
                return Ok(None);
            }
            card = command;
        }
        Ok(Some(card))
    }

    fn command(&mut self, card: &[Span<'a>], cards: &mut Cards<'a>) -> Result<(), Problem> {
        let Some(card) = self.after_conditions(card, cards)? else { return Ok(()) };
        let after = |key: &str| card.iter().skip_while(|word| keyword(word) != key).nth(1).copied();
        let unit = after("UNIT").map(|unit| self.expand(&unit));
        let named = after("NAME").or_else(|| self.units.get(unit.as_ref()?).copied());
        match keyword(&card[0]).as_str() {
            _ if is_file_name(card) => self.stream(card[0])?,
            "SET" if card.len() > 1 => {
                let text = card[1..].iter().map(|word| word.text()).collect::<Vec<_>>().join(" ");
                let (name, value) = text.split_once([' ', '=']).unwrap_or((&text, ""));
                let value = self.expand(value.trim_start_matches([' ', '=']));
                self.variables.insert(name.to_ascii_uppercase(), value);
            }
            "OPEN" => self.units.extend(unit.zip(after("NAME"))),
            "READ" if card.get(1).is_some_and(|what| matches!(keyword(what).as_str(), "RTF" | "PARA")) => match named {
                Some(name) => self.stream(name)?,
                None if keyword(&card[1]) == "RTF" => self.parameters.read_topology(cards, self.problems),
                None => self.parameters.read_block(cards, self.problems),
            },
            "STRE" if card.len() > 1 => self.stream(named.unwrap_or(card[1]))?,
            "ELSE" => skip_branch(cards, false),
            "GOTO" if card.len() > 1 => {
                let label = self.expand(&card[1]);
                let is_target = |c: Card| c.len() > 1 && keyword(&c[0]) == "LABE" && c[1].eq_ignore_ascii_case(&label);
                if !cards.any(is_target) {
                    let remedy = "loops are not supported; name the files that this one reads directly";
                    return Err(card[1].error(format!("no label `{label}` follows")).remedy(remedy));
                }
            }
            "RETU" | "STOP" => cards.for_each(drop),
            word if word == "END" || HARMLESS.contains(&word) => {}
            "BOND" | "ANGL" | "DIHE" | "IMPR" => {
                cards.for_each(drop);
                let problem = card[0].error("parameters in X-PLOR's syntax are not supported");
                return Err(problem.remedy("use the force field's files for CHARMM"));
            }
            _ => {
                let warning = card[0].warning(format!("the command `{}` is not carried out", card[0]));
                self.problems.push(warning.remedy("only topologies and parameters are read from a stream"));
            }
        }
        Ok(())
    }

    /// A word without its quotes, and with `@name`, `@{name}` and `@?name` replaced.
    fn expand(&self, word: &str) -> String {
        let mut parts = word.trim_matches('"').split('@');
        let mut text = parts.next().unwrap_or("").to_owned();
        for part in parts {
            let (asks, part) = part.strip_prefix('?').map_or((false, part), |rest| (true, rest));
            let braced = part.strip_prefix('{').and_then(|rest| rest.split_once('}'));
            let end = part.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(part.len());
            let (name, rest) = braced.unwrap_or(part.split_at(end));
            match self.variables.get(&name.to_ascii_uppercase()) {
                value if asks => text.push(if value.is_some() { '1' } else { '0' }),
                Some(value) if text.len() < LONGEST_VALUE => text += value,
                _ => text += &format!("@{name}"),
            }
            text += rest;
        }
        text
    }

    fn holds(&self, left: Span, operator: Span, right: Span) -> Result<bool, Problem> {
        let [left, right] = [left, right].map(|word| self.expand(&word).to_ascii_uppercase());
        // In the older syntax, the left side names a variable without its `@`.
        let left = self.variables.get(&left).map_or(left, |value| value.to_ascii_uppercase());
        let order = parse_real(&left).zip(parse_real(&right)).and_then(|(a, b)| a.partial_cmp(&b));
        let equal = order.map_or(left == right, |order| order.is_eq());
        Ok(match operator.trim_matches('.').to_ascii_uppercase().as_str() {
            "EQ" | "AE" | "=" | "==" => equal,
            "NE" => !equal,
            "GT" | ">" => order.is_some_and(|order| order.is_gt()),
            "GE" | ">=" => order.is_some_and(|order| order.is_ge()),
            "LT" | "<" => order.is_some_and(|order| order.is_lt()),
            "LE" | "<=" => order.is_some_and(|order| order.is_le()),
            _ => {
                return Err(operator
                    .error(format!("`{operator}` is no comparison"))
                    .remedy("use eq, ne, gt, ge, lt or le"));
            }
        })
    }

    fn stream(&mut self, word: Span<'a>) -> Result<(), Problem> {
        // A quoted name may hold blanks, and so reach beyond its first word.
        let text = word.file().text();
        let quoted = text[word.as_ptr().addr() - text.as_ptr().addr()..].strip_prefix('"');
        let name = self.expand(quoted.and_then(|rest| rest.split(['"', '\n']).next()).unwrap_or(word.text()));
        // CHARMM looks in the folder that it runs in, most likely the first stream's, and in lower case.
        let folders = self.streams.iter().flat_map(|file| [file.folder().to_owned(), file.folder().join("..")]);
        let mut folders: Vec<PathBuf> = folders.collect();
        folders.sort_by_key(|folder| folder.ends_with(".."));
        let mut paths = folders.iter().flat_map(|folder| [folder.join(&name), folder.join(name.to_lowercase())]);
        let Some(path) = paths.find_map(|path| existing(&path)) else {
            let remedy = format!("put it where `{}` leads", word.file().folder().join(&name).display());
            return Err(word.error(format!("there is no file `{name}`")).remedy(remedy));
        };
        self.files_read += 1;
        let same = |other: &Path| other.canonicalize().ok() == path.canonicalize().ok();
        if self.streams.iter().any(|file| same(file.path())) {
            return Err(word.error(format!("`{name}` streams itself")).remedy("remove this line"));
        } else if self.streams.len() > DEEPEST_STREAM || self.files_read > MOST_FILES {
            let message = format!("streams may nest {DEEPEST_STREAM} deep and read {MOST_FILES} files at most");
            return Err(word.error(message).remedy("name the files directly"));
        }
        self.run(self.files.open(&path)?);
        Ok(())
    }
}

/// Skips past the `endif` of the present block, or past its `else` if that is to be taken.
fn skip_branch(cards: &mut Cards, to_else: bool) {
    let mut depth = 0usize;
    for card in cards {
        match keyword(&card[0]).as_str() {
            "IF" if keyword(&card[card.len() - 1]) == "THEN" => depth += 1,
            "ELSE" if depth == 0 && to_else => return,
            "ENDI" if depth == 0 => return,
            "ENDI" => depth -= 1,
            _ => {}
        }
    }
}
