//! The `%FLAG` sections of a prmtop file, each cut into fields by its own Fortran format.

use crate::Problem;
use crate::amber::numbers;
use crate::text::{Lines, Span, TextFile};

pub(super) struct Sections<'a> {
    pub file: &'a TextFile,
    pub all: Vec<Section<'a>>,
}

pub(super) struct Section<'a> {
    pub name: Span<'a>,
    /// The lines after the flag.
    lines: Lines<'a>,
}

fn after<'a>(line: Span<'a>, directive: &str) -> Option<Span<'a>> {
    let (start, rest) = line.text().trim_ascii_start().split_at_checked(directive.len())?;
    start.eq_ignore_ascii_case(directive).then(|| line.part(rest).trimmed())
}

impl<'a> Sections<'a> {
    pub fn new(file: &'a TextFile) -> Result<Self, Problem> {
        let (mut lines, mut all) = (file.lines(), Vec::new());
        while let Some(line) = lines.next() {
            all.extend(after(line, "%FLAG").map(|name| Section { name, lines: lines.clone() }));
        }
        if all.is_empty() {
            let remedy = "if it is in the layout from before AMBER 7, convert it with ParmEd or cpptraj";
            return Err(file.error("this topology has no %FLAG sections").remedy(remedy));
        }
        Ok(Self { file, all })
    }

    pub fn find(&self, name: &str) -> Option<&Section<'a>> {
        self.all.iter().find(|section| section.name.eq_ignore_ascii_case(name))
    }

    pub fn get(&self, name: &str) -> Result<&Section<'a>, Problem> {
        let missing = || self.file.error(format!("the section {name} is missing"));
        self.find(name).ok_or_else(|| missing().remedy("the file may have been cut short; write it again"))
    }

    /// A section of no values need not be there.
    pub fn reals(&self, name: &str, count: usize) -> Result<Vec<f64>, Problem> {
        self.values(name, count, |field| field.real(name))
    }

    pub fn values<T>(
        &self,
        name: &str,
        count: usize,
        parse: impl FnMut(Span<'a>) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let section = self.get(name)?;
        let values = section.numbers()?.map(parse).collect::<Result<Vec<T>, _>>()?;
        section.expect(values, count)
    }

    /// Indices from 0, which the file gives as numbers from 1 to `most`.
    pub fn indices(&self, name: &str, count: usize, most: usize) -> Result<Vec<usize>, Problem> {
        self.values(name, count, |field| index(field, field.integer(name)?, most, name))
    }

    pub fn names(&self, name: &str, count: usize) -> Result<Vec<&'a str>, Problem> {
        let section = self.get(name)?;
        let (repeat, width) = section.format()?;
        // A name may be blank, and editors trim blanks from the ends of lines.
        let fields = |line: Span<'a>| -> Vec<&str> {
            match line.has_tabs() {
                true => line.words().flat_map(|word| word.fields(width)).map(Span::text).collect(),
                false => (0..repeat).map(|k| line.columns(k * width..(k + 1) * width).text()).collect(),
            }
        };
        let mut names: Vec<_> = section.data().filter(|line| !line.is_blank()).flat_map(fields).collect();
        while names.len() > count && names.last() == Some(&"") {
            names.pop();
        }
        section.expect(names, count)
    }
}

/// The index from 0 of entry `number` of `most`.
pub(super) fn index(field: Span, number: i64, most: usize, section: &str) -> Result<usize, Problem> {
    if (1..=most as i64).contains(&number) {
        return Ok(number as usize - 1);
    }
    let message = format!("`{field}` in {section} refers to entry {number} of {most}");
    Err(field.error(message).remedy("the file is damaged; write it again"))
}

impl<'a> Section<'a> {
    fn body(&self) -> impl Iterator<Item = Span<'a>> + use<'a> {
        self.lines.clone().take_while(|&line| after(line, "%FLAG").is_none())
    }

    pub fn data(&self) -> impl Iterator<Item = Span<'a>> + use<'a> {
        self.body().filter(|&line| after(line, "%FORMAT").or(after(line, "%COMMENT")).is_none())
    }

    /// The fields on a line and their width, from forms such as `(10I8)`, `(8(F9.5))` and `(1P5E16.8)`.
    fn format(&self) -> Result<(usize, usize), Problem> {
        let missing = || self.name.error(format!("{} has no %FORMAT line", self.name)).remedy("write the file again");
        let format = self.body().find_map(|line| after(line, "%FORMAT")).ok_or_else(missing)?;
        let parse = || {
            let (before, after) = format.split_once(|c: char| "AIEFGD".contains(c.to_ascii_uppercase()))?;
            let repeat = before.trim_end_matches(['(', ' ']).rsplit(|c: char| !c.is_ascii_digit()).next()?;
            let width: u8 = after.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
            (width > 0).then_some((repeat.parse::<u8>().unwrap_or(1).into(), width.into()))
        };
        parse().ok_or_else(|| format.error(format!("`{format}` is not a format")).remedy("write one such as (10I8)"))
    }

    pub fn numbers(&self) -> Result<impl Iterator<Item = Span<'a>> + use<'a>, Problem> {
        let (_, width) = self.format()?;
        Ok(self.data().flat_map(move |line| numbers(line, width)))
    }

    fn expect<T>(&self, values: Vec<T>, count: usize) -> Result<Vec<T>, Problem> {
        if values.len() == count {
            return Ok(values);
        }
        let message = format!("{} has {} values, but the file's counts call for {count}", self.name, values.len());
        Err(self.name.error(message).remedy("the file may have been cut short or edited; write it again"))
    }
}
