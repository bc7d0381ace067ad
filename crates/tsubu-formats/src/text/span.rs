//! Lines, words and fixed columns, each of which can say where it is.

use std::fmt;
use std::ops::{Deref, Range};

use tsubu_model::Vec3;

use super::{TextFile, number};
use crate::problem::{Excerpt, Problem, Severity};

/// How many bytes an excerpt shows on either side of the fault.
const CONTEXT: usize = 100;

/// A line of a file, or a part of one. It dereferences to its text.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    file: &'a TextFile,
    line: usize,
    text: &'a str,
}

impl<'a> Span<'a> {
    /// The bytes `range` of a file, cut at the first line end. It takes time in proportion to the offset.
    pub fn at(file: &'a TextFile, range: Range<usize>) -> Self {
        let [start, end] = [range.start, range.end.max(range.start)].map(|at| file.text.floor_char_boundary(at));
        let line = 1 + file.text[..start].bytes().filter(|&byte| byte == b'\n').count();
        Self { file, line, text: &file.text[start..end] }.before(&['\n'])
    }

    pub fn text(self) -> &'a str {
        self.text
    }

    pub fn file(self) -> &'a TextFile {
        self.file
    }

    /// Counted from 1.
    pub fn line_number(self) -> usize {
        self.line
    }

    /// The span of `part`, which must be a slice of this span's text.
    pub fn part(self, part: &'a str) -> Self {
        Self { text: part, ..self }
    }

    /// The empty span after its last character, which stands for what is missing there.
    pub fn end(self) -> Self {
        self.part(&self.text[self.text.len()..])
    }

    pub fn trimmed(self) -> Self {
        self.part(self.text.trim_ascii())
    }

    pub fn is_blank(self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }

    /// Whether tabs have taken the place of blanks, so that fixed columns no longer hold.
    pub fn has_tabs(self) -> bool {
        self.text.trim_ascii_end().contains('\t')
    }

    /// The words before the first that has a decimal mark, and the rest: an atom's labels and numbers, without columns.
    pub fn labels_and_numbers(self) -> (Vec<Self>, impl FnMut() -> Self) {
        let labels: Vec<Self> = self.words().take_while(|word| !word.contains(['.', ','])).collect();
        let mut numbers = self.words().skip(labels.len());
        (labels, move || numbers.next().unwrap_or(self.end()))
    }

    /// What comes before the first of `marks`: a line without its comment.
    pub fn before(self, marks: &[char]) -> Self {
        self.part(&self.text[..self.text.find(marks).unwrap_or(self.text.len())])
    }

    /// What comes before and after the first `mark`, both trimmed.
    pub fn split_at_mark(self, mark: char) -> Option<(Self, Self)> {
        self.text.split_once(mark).map(|(left, right)| (self.part(left).trimmed(), self.part(right).trimmed()))
    }

    /// The characters in `columns`, counted from 0, trimmed. What lies beyond the end of a short line is empty.
    pub fn columns(self, columns: Range<usize>) -> Self {
        let offset = |column: usize| {
            let column = column.min(self.text.len());
            if self.text.as_bytes()[..column].is_ascii() {
                return column;
            }
            self.text.char_indices().nth(column).map_or(self.text.len(), |(offset, _)| offset)
        };
        self.part(&self.text[offset(columns.start)..offset(columns.end.max(columns.start))]).trimmed()
    }

    /// Consecutive fields of `width` characters, trimmed, up to the last that is not blank.
    pub fn fields(self, width: usize) -> impl Iterator<Item = Self> {
        let mut rest = self.text.trim_ascii_end();
        std::iter::from_fn(move || {
            let (field, after) = rest.split_at(rest.ceil_char_boundary(width.max(1)));
            rest = after;
            (!field.is_empty()).then(|| self.part(field).trimmed())
        })
    }

    /// The parts between blanks and tabs.
    pub fn words(self) -> Words<'a> {
        Words { rest: self }
    }

    /// A finite number; `what` names it in the message, as in "the mass".
    pub fn real(self, what: &str) -> Result<f64, Problem> {
        number::parse_real(self.text.trim_ascii()).ok_or_else(|| self.not_a("a number", what))
    }

    pub fn positive(self, what: &str) -> Result<f64, Problem> {
        Some(self.real(what)?).filter(|&value| value > 0.0).ok_or_else(|| self.not_a("a number above zero", what))
    }

    pub fn non_negative(self, what: &str) -> Result<f64, Problem> {
        Some(self.real(what)?).filter(|&value| value >= 0.0).ok_or_else(|| self.not_a("zero or more", what))
    }

    /// A whole number that fits `T`.
    pub fn integer<T: TryFrom<i64>>(self, what: &str) -> Result<T, Problem> {
        let value: i64 = self.text.trim_ascii().parse().map_err(|_| self.not_a("a whole number", what))?;
        T::try_from(value).map_err(|_| {
            self.error(format!("`{value}` is too {} for {what}", if value < 0 { "small" } else { "large" }))
                .remedy("correct the number")
        })
    }

    fn not_a(self, kind: &str, what: &str) -> Problem {
        let text = self.text.trim_ascii();
        if text.is_empty() {
            return self.missing(what);
        }
        let shown = &text[..text.floor_char_boundary(60)];
        self.error(format!("{what} must be {kind}, but is `{shown}`"))
            .remedy(number::diagnose(text).unwrap_or_else(|| "correct the value".into()))
    }

    fn missing(self, what: &str) -> Problem {
        self.error(format!("{what} is missing")).remedy("complete the line; the file may have been cut short")
    }

    pub fn error(self, message: impl Into<String>) -> Problem {
        self.problem(Severity::Error, message)
    }

    pub fn warning(self, message: impl Into<String>) -> Problem {
        self.problem(Severity::Warning, message)
    }

    pub fn problem(self, severity: Severity, message: impl Into<String>) -> Problem {
        let whole = self.file.text();
        let start = whole.floor_char_boundary(self.text.as_ptr().addr().saturating_sub(whole.as_ptr().addr()));
        let end = whole.floor_char_boundary(start + self.text.len().min(CONTEXT));
        let before = whole[whole.floor_char_boundary(start.saturating_sub(CONTEXT))..start].rsplit('\n').next();
        let after = whole[end..whole.floor_char_boundary(end + CONTEXT)].split('\n').next();
        let (before, fault, after) = (before.unwrap_or(""), &whole[start..end], after.unwrap_or(""));
        let indent = before.chars().count();
        let marked = indent..indent + fault.chars().count();
        let excerpt = Excerpt { line: self.line, text: format!("{before}{fault}{after}"), marked };
        Problem::new(severity, message).in_file(self.file.path()).with_excerpt(excerpt)
    }
}

/// Three fields as numbers; `what` names one in the message.
pub fn vector([x, y, z]: [Span; 3], what: &str) -> Result<Vec3, Problem> {
    Ok(Vec3([x.real(what)?, y.real(what)?, z.real(what)?]))
}

impl Deref for Span<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        self.text
    }
}

impl fmt::Display for Span<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

impl fmt::Debug for Span<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {:?}", self.file.path().display(), self.line, self.text)
    }
}

/// The lines of a file, without their ends.
#[derive(Clone, Debug)]
pub struct Lines<'a> {
    last: Span<'a>,
    rest: &'a str,
}

impl<'a> Lines<'a> {
    pub(super) fn new(file: &'a TextFile) -> Self {
        Self { last: Span { file, line: 0, text: &file.text[..0] }, rest: &file.text }
    }

    /// The next line, which must be there; `what` names it in the message.
    pub fn require(&mut self, what: &str) -> Result<Span<'a>, Problem> {
        self.next().ok_or_else(|| match self.last.line {
            0 => self.last.file.error("the file is empty").remedy("copy or write it again"),
            _ => self.last.error(format!("the file ends before {what}")).remedy("it may have been cut short"),
        })
    }

    pub fn peek(&self) -> Option<Span<'a>> {
        self.clone().next()
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Span<'a>;

    fn next(&mut self) -> Option<Span<'a>> {
        if self.rest.is_empty() {
            return None;
        }
        let (text, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        (self.last, self.rest) = (Span { line: self.last.line + 1, text, ..self.last }, rest);
        Some(self.last)
    }
}

/// The words of a span. Each method takes the next one, and `what` names it if it is missing or wrong.
#[derive(Clone, Debug)]
pub struct Words<'a> {
    rest: Span<'a>,
}

impl<'a> Words<'a> {
    pub fn require(&mut self, what: &str) -> Result<Span<'a>, Problem> {
        self.next().ok_or_else(|| self.rest.missing(what))
    }

    pub fn real(&mut self, what: &str) -> Result<f64, Problem> {
        self.require(what)?.real(what)
    }

    pub fn integer<T: TryFrom<i64>>(&mut self, what: &str) -> Result<T, Problem> {
        self.require(what)?.integer(what)
    }

    pub fn vector(&mut self, what: &str) -> Result<Vec3, Problem> {
        Ok(Vec3([self.real(what)?, self.real(what)?, self.real(what)?]))
    }

    /// All that has not been taken, trimmed.
    pub fn rest(&self) -> Span<'a> {
        self.rest.trimmed()
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = Span<'a>;

    fn next(&mut self) -> Option<Span<'a>> {
        let text = self.rest.text.trim_ascii_start();
        let (word, rest) =
            text.split_at(text.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(text.len()));
        self.rest.text = rest;
        (!word.is_empty()).then(|| self.rest.part(word))
    }
}
