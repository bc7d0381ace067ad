//! What the formats that hold frames as text share.

use std::io;

use tsubu_model::frame::FramePiece;
use tsubu_model::labels::{Label, Labels};
use tsubu_model::units::ANGSTROM;
use tsubu_model::{Element, Vec3};

use super::{Sink, Subject};

/// Numbers in columns of exactly `width`. A large one gives up decimals rather than move its neighbours.
pub(super) fn columns(values: &[f64], width: usize, decimals: usize) -> io::Result<String> {
    let column = |value: &f64| {
        let mut attempts = (0..=decimals).rev().map(|decimals| format!("{value:width$.decimals$}"));
        // Without a point, Fortran would read the last digits as decimals.
        let fitting = attempts.find(|text| text.len() == width && text.contains('.'));
        fitting.ok_or_else(|| io::Error::other(format!("{value} does not fit the {width} columns of the format")))
    };
    values.iter().map(column).collect()
}

/// A name as one word of at most `width` characters.
pub(super) fn word(name: &str, width: usize) -> String {
    name.chars().take(width).map(|c| if c.is_ascii_graphic() { c } else { '_' }).collect()
}

pub(super) fn symbol(label: &Label) -> Option<&'static str> {
    Element::from_number(label.atom.atomic_number).map(|element| element.symbol)
}

/// What the formats that name their atoms share.
pub(super) struct Named {
    pub title: String,
    labels: Labels,
    pub angstrom: f64,
}

impl Named {
    pub fn new(subject: Subject) -> Self {
        let labels = Labels::new(&subject.system.topology);
        Self { title: subject.title(70), labels, angstrom: subject.unit(ANGSTROM) }
    }

    /// Appends the line that `line` writes for each atom, given its place in the piece, its label and its position.
    pub fn write(
        &self,
        sink: &mut Sink,
        piece: &FramePiece,
        mut line: impl FnMut(&mut Vec<u8>, usize, Label, Vec3) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut text = Vec::new();
        for (k, (&id, &position)) in piece.ids.iter().zip(&piece.positions).enumerate() {
            let written = line(&mut text, k, self.labels.get(id), position / self.angstrom);
            written.map_err(|error| sink.error(format!("atom {}: {error}", id + 1)))?;
        }
        sink.append(&text)
    }
}
