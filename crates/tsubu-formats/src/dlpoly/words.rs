//! Numbers as DL_POLY reads them, and the refusal of a directive.

use crate::Problem;
use crate::text::{Span, Words, parse_real};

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
