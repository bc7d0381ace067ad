//! What the tests of several readers share.

use tsubu_model::pair::PairPotential;
use tsubu_model::{Dual, EnergyTerm, bonded::Term};

use crate::{Problems, Severity};

#[track_caller]
pub fn close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-7 * expected.abs().max(1e-3), "{found} is not {expected}");
}

/// In kcal/mol, at a distance in Å.
pub fn energy(potential: &PairPotential, r: f64) -> f64 {
    potential.energy(Dual::variable(r / 10.0)).value / 4.184
}

pub fn forms<const N: usize, Form: Clone>(terms: &[Term<N, Form>], kind: EnergyTerm) -> Vec<Form> {
    terms.iter().filter(|term| term.counts_as == kind).map(|term| term.form.clone()).collect()
}

/// What a reader returns, with its errors and warnings as text. It must return nothing just when it finds an error.
pub fn outcome<T>(read: impl FnOnce(&mut Problems) -> Option<T>) -> (Option<T>, String) {
    let mut problems = Problems::new();
    let value = read(&mut problems);
    assert_eq!(value.is_none(), problems.has_errors(), "{problems}");
    let all = problems.of(Severity::Error).chain(problems.of(Severity::Warning));
    (value, all.map(|problem| problem.summary() + "\n").collect())
}

#[track_caller]
pub fn refused<T>((value, messages): (Option<T>, String), expected: &str) {
    assert!(value.is_none() && messages.contains(expected), "`{expected}` is not in: {messages}");
}

/// The text cut short at many places, and with each of its words replaced by one that is likely to do harm.
pub fn damaged(text: &str) -> impl Iterator<Item = String> {
    let harmful = ["0", "-1", "4000000000", "nan", "", "é", "-", "99", "1", "2"];
    let replaced = text.split_ascii_whitespace().flat_map(move |word| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        harmful.map(|other| format!("{}{other:>1$}{2}", &text[..start], word.len(), &text[start + word.len()..]))
    });
    (0..text.len()).step_by(7).map(|end| text[..end].to_owned()).chain(replaced)
}
