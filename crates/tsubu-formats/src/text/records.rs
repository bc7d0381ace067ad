//! Files of records and tables, with comments after `#` or `!`.

use super::{Lines, Span};
use crate::Problem;

/// The lines that are neither blank nor comments, without their trailing comments.
#[derive(Clone)]
pub struct Records<'a>(pub Lines<'a>);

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
