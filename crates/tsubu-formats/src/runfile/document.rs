//! Run files and `--set` options as one tree of values that know where they were written.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::{self, Shape};
use crate::problem::closest;
use crate::text::{Files, Span, TextFile};
use crate::{Problem, Problems};

/// What messages call the file that an override stands in.
const OVERRIDE: &str = "--set";

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Text(String),
    Integer(i64),
    Real(f64),
    Flag(bool),
    List(Vec<Entry<'a>>),
    Table(Vec<Entry<'a>>),
}

#[derive(Clone, Debug)]
pub struct Entry<'a> {
    /// The items of a list have the list's key.
    pub key: String,
    file: &'a TextFile,
    bytes: Range<usize>,
    pub value: Value<'a>,
    /// Whether anything has asked for it, in any of its copies.
    pub(super) used: Rc<Cell<bool>>,
}

impl<'a> Entry<'a> {
    pub fn place(&self) -> Span<'a> {
        Span::at(self.file, self.bytes.clone())
    }

    pub fn file(&self) -> &'a TextFile {
        self.file
    }

    /// Whether it comes from `--set`.
    pub(super) fn is_override(&self) -> bool {
        self.file.path().as_os_str() == OVERRIDE
    }

    /// The entries of a table.
    pub fn entries(&self) -> &[Self] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    /// The items of a list; any other value is a list of one.
    pub fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    fn new(key: &str, file: &'a TextFile, bytes: Range<usize>, value: Value<'a>) -> Self {
        Self { key: key.to_owned(), file, bytes, value, used: Rc::default() }
    }

    /// `offset` is where the text that was parsed starts in the file.
    fn from_toml(key: &str, value: &Spanned<DeValue>, file: &'a TextFile, offset: usize) -> Self {
        let bytes = value.span().start + offset..value.span().end + offset;
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| Value::Real(number.as_str().parse().unwrap_or(f64::NAN)), Value::Integer),
            DeValue::Float(number) => Value::Real(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| Self::from_toml(key, item, file, offset)).collect())
            }
            DeValue::Table(table) => Value::Table(from_table(table, file, offset)),
        };
        Self::new(key, file, bytes, value)
    }
}

fn from_table<'a>(table: &DeTable, file: &'a TextFile, offset: usize) -> Vec<Entry<'a>> {
    table.iter().map(|(key, value)| Entry::from_toml(key.get_ref(), value, file, offset)).collect()
}

fn is_off(entry: &Entry) -> bool {
    entry.key == "method" && matches!(&entry.value, Value::Text(text) if text.eq_ignore_ascii_case("none"))
}

/// Tables are merged key by key; any other value, a list of tables too, replaces the earlier one.
pub(super) fn merge<'a>(into: &mut Vec<Entry<'a>>, later: &[Entry<'a>]) {
    for (_, others) in keys::SUPERSEDED.iter().filter(|(key, _)| later.iter().any(|entry| entry.key == *key)) {
        into.retain(|entry| !others.split(' ').any(|other| other == entry.key));
    }
    for entry in later {
        // To name a coupling that was switched off is to switch it on.
        if ["thermostat", "barostat"].contains(&entry.key.as_str()) && !entry.is_override() {
            into.retain(|earlier| earlier.key != entry.key || !earlier.entries().iter().any(is_off));
        }
        match (into.iter_mut().find(|earlier| earlier.key == entry.key), &entry.value) {
            (Some(Entry { value: Value::Table(earlier), .. }), Value::Table(entries)) => merge(earlier, entries),
            (Some(earlier), _) => *earlier = entry.clone(),
            (None, _) => into.push(entry.clone()),
        }
    }
}

#[derive(Debug, Default)]
pub struct Document<'a> {
    pub(super) top: Vec<Entry<'a>>,
    /// Whether there is a run file, rather than only `--set` options.
    pub has_file: bool,
}

impl<'a> Document<'a> {
    /// Whether some line of a file opens one of a run file's tables.
    pub fn recognises(line: &str) -> bool {
        ["[nonbonded]", "[dynamics]", "[lattice]", "[[stage]]"].contains(&line) || line.starts_with("files = [")
    }

    /// Returns whether the file is TOML.
    pub fn add_file(&mut self, file: &'a TextFile, problems: &mut Problems) -> bool {
        self.has_file = true;
        let (table, errors) = DeTable::parse_recoverable(file.text());
        let mut last_line = 0;
        for error in errors.iter().take(100) {
            let place = Span::at(file, error.span().unwrap_or(0..0));
            if std::mem::replace(&mut last_line, place.line_number()) != place.line_number() {
                let remedy = "write `key = value`, with text and quantities in quotes (\"1.2 nm\") and decimal points, not commas";
                problems.push(place.error(format!("this is not TOML: {}", error.message())).remedy(remedy));
            }
        }
        if errors.is_empty() {
            if table.get_ref().is_empty() {
                problems.push(file.error("the run file holds no settings").remedy("copy it again, or leave it out"));
            }
            let mut entries = from_table(table.get_ref(), file, 0);
            check_keys(&mut entries, "", problems);
            merge(&mut self.top, &entries);
        }
        errors.is_empty()
    }

    /// `TABLE.KEY=VALUE`, where the value is TOML or else a string. It holds in every stage.
    pub fn add_override(&mut self, files: &'a Files, setting: &str, problems: &mut Problems) {
        let file = files.keep(TextFile::new(OVERRIDE, setting));
        let whole = 0..file.text().len();
        let Some((path, text)) = file.text().split_once('=') else {
            let problem = Span::at(file, whole).error("this setting has no `=`");
            return problems.push(problem.remedy("write it as in `--set dynamics.steps=1000`"));
        };
        let (offset, text) = (whole.end - text.trim_start().len(), text.trim());
        let mut names = path.rsplit('.').map(|name| name.trim().trim_matches('"'));
        let key = names.next().unwrap_or("");
        let value = DeValue::parse(text).map(|value| Entry::from_toml(key, &value, file, offset));
        let value = value.unwrap_or_else(|_| Entry::new(key, file, offset..whole.end, Value::Text(text.into())));
        let wrap = |inner, name| vec![Entry::new(name, file, 0..path.len(), Value::Table(inner))];
        let mut entries = names.take(8).fold(vec![value], wrap);
        check_keys(&mut entries, "", problems);
        merge(&mut self.top, &entries);
        entries.retain(|entry| keys::STAGED.contains(&entry.key.as_str()));
        for stages in self.top.iter_mut().filter(|entry| entry.key == "stage") {
            for stage in if let Value::List(stages) = &mut stages.value { &mut stages[..] } else { &mut [] } {
                if let Value::Table(stage) = &mut stage.value {
                    merge(stage, &entries);
                }
            }
        }
    }

    /// Warns of each key that nothing has asked for, given the other settings.
    pub fn report_unused(&self, problems: &mut Problems) {
        fn visit(entry: &Entry, problems: &mut Problems) {
            let tables = entry.items().iter().filter(|item| matches!(item.value, Value::Table(_)));
            if !entry.used.get() {
                let problem = entry.place().warning(format!("`{}` has no effect with the other settings", entry.key));
                problems.push(problem.remedy("remove it, or choose the method that it belongs to"));
            } else {
                tables.flat_map(Entry::entries).for_each(|inner| visit(inner, problems));
            }
        }
        self.top.iter().for_each(|entry| visit(entry, problems));
    }
}

/// Reports and removes unknown keys, and gives each table its shape.
fn check_keys(entries: &mut Vec<Entry>, path: &str, problems: &mut Problems) {
    let known = keys::find(path).map_or("", |table| table.keys);
    entries.retain_mut(|entry| {
        let inner = keys::join(path, &entry.key);
        let Some(table) = keys::find(&inner).filter(|_| !entry.key.is_empty()) else {
            let is_known = known.split(' ').any(|key| key == entry.key || key == "*");
            if !is_known && !problems.is_full() {
                problems.push(unknown_key(entry, path));
            }
            return is_known;
        };
        if table.shape == Shape::Many && matches!(entry.value, Value::Table(_)) {
            entry.value = Value::List(vec![entry.clone()]);
        }
        let tables = match (table.shape, &mut entry.value) {
            (Shape::Many, Value::List(tables)) | (Shape::Named, Value::Table(tables)) => &mut tables[..],
            _ => std::slice::from_mut(entry),
        };
        tables.iter_mut().all(|item| {
            if let Value::Table(entries) = &mut item.value {
                check_keys(entries, &inner, problems);
                return true;
            }
            let header = match table.shape {
                Shape::One => format!("[{inner}]"),
                Shape::Many => format!("[[{inner}]]"),
                Shape::Named => format!("[{inner}.NAME]"),
            };
            let remedy = format!("write `{header}` with its keys below: {}", table.keys.replace(' ', ", "));
            problems.push(item.place().error(format!("`{inner}` must be a table")).remedy(remedy));
            false
        })
    });
}

fn unknown_key(entry: &Entry, path: &str) -> Problem {
    let problem = entry.place().error(format!("there is no key `{}`", keys::join(path, &entry.key)));
    let (path, all): (_, Vec<String>) = (path.strip_prefix("stage.").unwrap_or(path), keys::all().collect());
    let split = |key: &'_ str| key.rsplit_once('.').map_or(0, |(table, _)| table.len() + 1);
    let in_table = |key: &&String| key[..split(key)].trim_end_matches('.') == path;
    let mut siblings: Vec<&str> = all.iter().filter(in_table).map(|key| &key[split(key)..]).collect();
    if path == "stage" {
        siblings.extend(keys::STAGED);
    }
    let elsewhere = all.iter().find(|key| key.contains('.') && key[split(key)..] == entry.key);
    match closest(&entry.key, siblings.iter().copied()).or(elsewhere.map(String::as_str)) {
        Some(meant) => problem.remedy(format!("did you mean `{meant}`?")),
        None => problem.remedy(format!("the keys here are: {}", siblings.join(", "))),
    }
}
