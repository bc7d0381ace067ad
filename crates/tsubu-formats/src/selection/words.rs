//! The words of a selection, and the values that they can stand for.

use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    /// A quoted word is never an operator, a keyword or a pattern.
    pub quoted: bool,
}

pub(super) fn split(text: &str) -> Result<Vec<Word<'_>>, String> {
    let is_gap = |c: char| c.is_whitespace() || c == ',';
    let mut words = Vec::new();
    let mut rest = text.trim_start_matches(is_gap);
    while let Some(first) = rest.chars().next() {
        // A prime inside a word, as in H5', is part of the name.
        let quoted = matches!(first, '"' | '\'');
        let length = match first {
            '(' | ')' => 1,
            _ if quoted => rest[1..].find(first).ok_or("a quotation mark is never closed")? + 2,
            _ => rest.find(|c| is_gap(c) || c == '(' || c == ')').unwrap_or(rest.len()),
        };
        let inner = if quoted { &rest[1..length - 1] } else { &rest[..length] };
        words.push(Word { text: inner, quoted });
        rest = rest[length..].trim_start_matches(is_gap);
    }
    Ok(words)
}

impl Word<'_> {
    pub fn is(&self, keyword: &str) -> bool {
        !self.quoted && self.text.eq_ignore_ascii_case(keyword)
    }

    pub fn is_operator(&self) -> bool {
        ["and", "or", "not", "(", ")"].iter().any(|operator| self.is(operator))
    }

    /// Whether `name` fits the word, in which `*` stands for any text and `?` for one character.
    pub fn matches(&self, name: &str) -> bool {
        if self.quoted {
            return self.text == name;
        }
        let (pattern, name) = (self.text.as_bytes(), name.as_bytes());
        // Only the last star ever needs to take more, which keeps the work below the product of the lengths.
        let (mut p, mut n, mut last_star) = (0, 0, None);
        while n < name.len() {
            match (pattern.get(p), last_star) {
                (Some(b'*'), _) => (p, last_star) = (p + 1, Some((p + 1, n))),
                (Some(&c), _) if c == b'?' || c == name[n] => (p, n) = (p + 1, n + 1),
                (_, Some((after, taken))) => (p, n, last_star) = (after, taken + 1, Some((after, taken + 1))),
                (_, None) => return false,
            }
        }
        pattern[p..].iter().all(|&c| c == b'*')
    }
}

/// Reads `5`, `5-9`, `5:9` and `5 to 9`, any number of them.
pub(super) fn ranges(words: &[Word]) -> Result<Vec<RangeInclusive<i64>>, String> {
    let mut ranges = Vec::new();
    let mut rest = words;
    while let [word, after @ ..] = rest {
        let mark = word.text.char_indices().skip(1).find(|&(_, c)| c == '-' || c == ':');
        let (low, high, left) = match (after, mark) {
            ([to, high, left @ ..], _) if to.is("to") || to.is("-") || to.is(":") => (word.text, high.text, left),
            (_, Some((at, _))) => (&word.text[..at], &word.text[at + 1..], after),
            (_, None) => (word.text, word.text, after),
        };
        let number = |text: &str| {
            text.parse::<i64>()
                .map_err(|_| format!("`{text}` is not a whole number; write a number or a range, such as 5 or 5-9"))
        };
        let (low, high) = (number(low)?, number(high)?);
        if low > high {
            return Err(format!("the range from {low} to {high} runs backwards; write {high}-{low}"));
        }
        ranges.push(low..=high);
        rest = left;
    }
    Ok(ranges)
}
