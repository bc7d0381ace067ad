//! AMBER's topologies and coordinates.

mod netcdf;

mod prmtop;
mod restart;

#[cfg(test)]
mod tests;

pub use netcdf::read_netcdf_restart;
pub use prmtop::read_prmtop;
pub use restart::{is_restart, read_restart};

use crate::text::Span;

/// AMBER's unit of velocity, in Å/ps.
pub(crate) const VELOCITY_SCALE: f64 = 20.455;

/// The numbers of a line in columns of `width`, where they may touch, or between blanks if it has been edited.
fn numbers(line: Span<'_>, width: usize) -> impl Iterator<Item = Span<'_>> {
    let bytes = line.text().trim_ascii_end().as_bytes();
    let is_one_number = |field: &[u8]| !field.trim_ascii_start().iter().any(u8::is_ascii_whitespace);
    let in_columns = bytes.len().is_multiple_of(width) && bytes.chunks(width).all(is_one_number);
    let (fields, words) = (in_columns.then(|| line.fields(width)), (!in_columns).then(|| line.words()));
    fields.into_iter().flatten().chain(words.into_iter().flatten()).filter(|field| !field.is_empty())
}
