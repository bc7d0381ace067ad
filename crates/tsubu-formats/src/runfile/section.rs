//! Takes typed and checked values from a table of the run file.
//!
//! A method returns `None` both for a key that is absent and for one that is wrong, whose problem it records.

use std::cell::RefCell;
use std::path::PathBuf;

use tsubu_model::{Group, Units, Vec3};

use super::document::{Entry, Value};
use super::quantity::{self, ANGLE, CHARGE, Dimension};
use crate::groups::Groups;
use crate::text::is_usable;
use crate::{Problem, Problems};

#[derive(Clone, Copy, PartialEq)]
pub enum Sign {
    Any,
    NonNegative,
    Positive,
}

/// The names that a key's value may have, and what each stands for.
pub type Choices<T> = &'static [(&'static str, T)];

/// A table, which need not be in the file.
#[derive(Clone, Copy)]
pub struct Section<'d, 'a> {
    pub(super) entries: &'d [Entry<'a>],
    pub(super) header: Option<&'d Entry<'a>>,
    pub units: Units,
    pub(super) problems: &'d RefCell<Problems>,
}

/// A value that is in the file.
#[derive(Clone, Copy)]
pub struct Item<'d, 'a> {
    pub entry: &'d Entry<'a>,
    section: Section<'d, 'a>,
}

impl<'d, 'a> Section<'d, 'a> {
    pub fn exists(self) -> bool {
        self.header.is_some()
    }

    pub fn has(self, key: &str) -> bool {
        self.entries.iter().any(|entry| entry.key == key)
    }

    pub fn get(self, key: &str) -> Option<Item<'d, 'a>> {
        let entry = self.entries.iter().find(|entry| entry.key == key)?;
        entry.used.set(true);
        Some(Item { entry, section: self })
    }

    /// Every value, by its key.
    pub fn all(self) -> impl Iterator<Item = Item<'d, 'a>> {
        self.entries.iter().inspect(|entry| entry.used.set(true)).map(move |entry| Item { entry, section: self })
    }

    pub fn require(self, key: &str) -> Option<Item<'d, 'a>> {
        let item = self.get(key);
        if item.is_none() {
            let table = self.header.map_or("", |header| &header.key);
            self.report(self.error(key, format!("`{table}` needs the key `{key}`")).remedy("add it"));
        }
        item
    }

    pub fn table(self, key: &str) -> Self {
        self.get(key).map_or(Self { entries: &[], header: None, ..self }, Item::table)
    }

    /// The tables `[[key]]`.
    pub fn tables(self, key: &str) -> impl Iterator<Item = Self> {
        self.get(key).into_iter().flat_map(Item::items).map(Item::table)
    }

    pub fn report(self, problem: Problem) {
        self.problems.borrow_mut().push(problem);
    }

    /// An error at `key` if it is there, and else at the table.
    pub fn error(self, key: &str, message: impl Into<String>) -> Problem {
        match self.entries.iter().find(|entry| entry.key == key).or(self.header) {
            Some(entry) => entry.place().error(message),
            None => Problem::error(message),
        }
    }

    pub fn quantity(self, key: &str, dimension: Dimension, sign: Sign) -> Option<f64> {
        self.get(key)?.quantity(dimension, sign)
    }

    pub fn number(self, key: &str, sign: Sign) -> Option<f64> {
        self.get(key)?.number(sign)
    }

    pub fn count(self, key: &str, least: u64) -> Option<u64> {
        self.get(key)?.count(least, i64::MAX as u64)
    }

    pub fn flag(self, key: &str) -> Option<bool> {
        self.get(key)?.flag()
    }

    pub fn choice<T: Copy>(self, key: &str, choices: Choices<T>) -> Option<T> {
        self.get(key)?.choice(choices)
    }

    /// Some of x, y and z in one word; all three by default.
    pub fn axes(self, key: &str) -> [bool; 3] {
        let Some((item, text)) = self.get(key).and_then(|item| Some((item, item.text()?))) else { return [true; 3] };
        if text.is_empty() || !text.chars().all(|c| "xyz".contains(c)) {
            item.reject::<()>("some of x, y and z", "write it as \"xy\", for example");
        }
        ['x', 'y', 'z'].map(|axis| text.contains(axis))
    }
}

impl<'d, 'a> Item<'d, 'a> {
    pub fn table(self) -> Section<'d, 'a> {
        Section { entries: self.entry.entries(), header: Some(self.entry), ..self.section }
    }

    pub fn is_list(self) -> bool {
        matches!(self.entry.value, Value::List(_))
    }

    /// The items of a list; any other value is a list of one.
    pub fn items(self) -> impl ExactSizeIterator<Item = Self> {
        self.entry.items().iter().map(move |entry| Self { entry, ..self })
    }

    /// What `read` makes of every item, with the problems of all of them recorded.
    pub fn list<T>(self, read: impl FnMut(Self) -> Option<T>) -> Option<Vec<T>> {
        self.items().map(read).collect::<Vec<_>>().into_iter().collect()
    }

    pub fn array<T, const N: usize>(self, read: impl FnMut(Self) -> Option<T>) -> Option<[T; N]> {
        self.list(read)?
            .try_into()
            .ok()
            .or_else(|| self.reject(&format!("a list of {N}"), "put them in [ ], with commas"))
    }

    /// Records that the value is not what was `expected`.
    pub fn reject<T>(self, expected: &str, remedy: &str) -> Option<T> {
        let place = self.entry.place();
        let message = format!("`{}` must be {expected}, but is {place}", self.entry.key);
        self.section.report(place.error(message).remedy(remedy));
        None
    }

    pub fn text(self) -> Option<&'d str> {
        if let Value::Text(text) = &self.entry.value { Some(text) } else { self.reject("text", "put it in quotes") }
    }

    pub fn path(self) -> Option<PathBuf> {
        Some(self.entry.file().folder().join(self.text()?))
    }

    pub fn flag(self) -> Option<bool> {
        let Value::Flag(flag) = self.entry.value else {
            return self.reject("true or false", "write it without quotes");
        };
        Some(flag)
    }

    fn signed(self, value: f64, sign: Sign) -> Option<f64> {
        match sign {
            _ if !is_usable(value) => self.reject("a finite number below 1e100", "correct it"),
            Sign::NonNegative if value < 0.0 => self.reject("zero or more", "correct it"),
            Sign::Positive if value <= 0.0 => self.reject("above zero", "correct it"),
            _ => Some(value),
        }
    }

    pub fn number(self, sign: Sign) -> Option<f64> {
        match self.entry.value {
            Value::Integer(number) => self.signed(number as f64, sign),
            Value::Real(number) => self.signed(number, sign),
            _ => self.reject("a number", "write it with a decimal point, and without quotes or a unit"),
        }
    }

    pub fn count(self, least: u64, most: u64) -> Option<u64> {
        let number = match self.entry.value {
            Value::Integer(number) => u64::try_from(number).ok(),
            Value::Real(number) if number >= 0.0 && number.fract() == 0.0 => Some(number as u64),
            _ => None,
        };
        let range = if most < i64::MAX as u64 { format!("from {least} to {most}") } else { format!("from {least} up") };
        number
            .filter(|number| (least..=most).contains(number))
            .or_else(|| self.reject(&format!("a whole number {range}"), "correct it"))
    }

    /// In reduced units a bare number. Otherwise only zero and a charge can do without their unit.
    pub fn quantity(self, dimension: Dimension, sign: Sign) -> Option<f64> {
        let reduced = self.section.units == Units::Reduced && dimension != ANGLE;
        match &self.entry.value {
            Value::Text(_) if reduced => {
                self.reject("a bare number under `units = \"lj\"`", "leave out the unit and quotes")
            }
            Value::Text(text) => match quantity::parse(text, dimension) {
                Ok(value) => self.signed(value, sign),
                Err(remedy) => self.reject(dimension.name, &remedy),
            },
            Value::Integer(_) | Value::Real(_) => match self.number(sign)? {
                number if reduced || number == 0.0 || dimension == CHARGE => Some(number),
                number => self.reject(
                    &format!("{} with its unit", dimension.name),
                    &format!("write \"{number} {}\"", dimension.unit),
                ),
            },
            _ => self.reject(dimension.name, &format!("write it as \"1.5 {}\"", dimension.unit)),
        }
    }

    pub fn vector(self, dimension: Dimension, sign: Sign) -> Option<Vec3> {
        self.array(|item| item.quantity(dimension, sign)).map(Vec3)
    }

    pub fn choice<T: Copy>(self, choices: Choices<T>) -> Option<T> {
        let text = self.text()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text.replace('_', "-")));
        if found.is_none() {
            let problem = self.entry.place().error(format!("`{}` cannot be `{text}`", self.entry.key));
            self.section.report(problem.suggest(text, choices.iter().map(|(name, _)| name)));
        }
        found.map(|&(_, value)| value)
    }

    /// The atoms that a selection or a group's name stands for.
    pub fn group(self, groups: &Groups) -> Option<Group> {
        let report = |message| {
            let remedy = "correct the selection, or add the index file (.ndx) that defines the group";
            self.section.report(self.entry.place().error(message).remedy(remedy));
        };
        groups.selected(self.text()?).map_err(report).ok()
    }
}

/// Changes a setting if the run file gives a value for it.
pub fn set<T>(setting: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *setting = value;
    }
}
