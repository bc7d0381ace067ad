//! Lines and numbers as DL_POLY reads them.

use crate::Problem;
use crate::text::{Lines, Span, Words, parse_real};

/// The lines that are neither blank nor comments, without their trailing comments.
#[derive(Clone)]
pub(crate) struct Records<'a>(pub Lines<'a>);

/// A comment starts with a word, since names may hold either mark.
fn without_comment(line: Span) -> Span {
    let starts_word = |at: usize| at == 0 || line.as_bytes()[at - 1].is_ascii_whitespace();
    let comment = line.match_indices(['#', '!']).map(|(at, _)| at).find(|&at| starts_word(at));
    line.part(&line.text()[..comment.unwrap_or(line.len())]).trimmed()
}

impl<'a> Records<'a> {
    pub fn require(&mut self, what: &str) -> Result<Span<'a>, Problem> {
        self.next().map_or_else(|| self.0.require(what), Ok)
    }

    pub fn peek(&self) -> Option<Span<'a>> {
        self.clone().next()
    }

    /// `count` numbers over as many records as they take.
    pub fn reals(&mut self, count: usize, what: &str) -> Result<Vec<f64>, Problem> {
        let mut values = Vec::new();
        while values.len() < count {
            let record = self.require(&format!("all {count} values of {what}"))?;
            for word in record.words().take(count - values.len()) {
                if word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err() {
                    let message = format!("{what} should have {count} values, but `{word}` follows {}", values.len());
                    return Err(word.error(message).remedy("correct the number of points, or complete the table"));
                }
                values.push(word.real("a table's value")?);
            }
        }
        Ok(values)
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Span<'a>;

    fn next(&mut self) -> Option<Span<'a>> {
        self.0.by_ref().map(without_comment).find(|record| !record.is_empty())
    }
}

pub(crate) fn starts(word: &str, prefix: &str) -> bool {
    word.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

/// A number, or a fraction such as `1/3`.
pub(super) fn real(word: Span, what: &str) -> Result<f64, Problem> {
    let fraction = word.split_once('/').and_then(|(above, below)| Some(parse_real(above)? / parse_real(below)?));
    fraction.filter(|value| value.is_finite()).map_or_else(|| word.real(what), Ok)
}

/// A count, which may be written as a real number.
pub(super) fn count(word: Span, what: &str) -> Result<usize, Problem> {
    match parse_real(&word) {
        Some(value) if value.fract() == 0.0 && (0.0..1e15).contains(&value) => Ok(value as usize),
        _ => word.integer(what),
    }
}

/// The next `wanted` numbers. Those that the record leaves out are zero.
pub(super) fn padded(words: &mut Words, wanted: usize) -> Result<Vec<f64>, Problem> {
    (0..wanted).map(|_| words.next().map_or(Ok(0.0), |word| real(word, "a parameter"))).collect()
}

pub(super) fn unsupported(at: Span, what: &str, remedy: &str) -> Problem {
    at.error(format!("tsubu does not support {what}")).remedy(remedy)
}
