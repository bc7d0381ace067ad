//! CHARMM's coordinate cards.

use std::io::{self, Write};

use tsubu_model::frame::FramePiece;

use super::stream::{Frame, Layout};
use super::text::{Named, columns, word};
use super::{Sink, Subject};

/// Always in the extended layout.
pub(super) struct Crd(Named);

impl Crd {
    pub fn new(subject: Subject) -> Self {
        Self(Named::new(subject))
    }
}

impl Layout for Crd {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let mut text = format!("* {}\n", self.0.title);
        // The format has no place for a cell, which a run at constant pressure would lose.
        if let Some(cell) = frame.cell_parameters(self.0.angstrom) {
            text += &format!("* CRYST1 {}\n", cell.map(|x| format!("{x:.7}")).join(" "));
        }
        sink.append(format!("{text}*\n{:10}  EXT\n", frame.header.atoms).as_bytes())
    }

    fn piece(&mut self, sink: &mut Sink, _: &Frame, piece: &FramePiece) -> io::Result<()> {
        self.0.write(sink, piece, |text, k, label, position| {
            let [serial, residue] = [piece.ids[k], label.residue].map(|index| (index + 1) % 10_000_000_000);
            let id = format!("{}{}", label.residue_number, String::from_iter(label.insertion_code));
            let segment = if label.segment.is_empty() { "SYS" } else { label.segment };
            let [residue_name, name, segment, id] =
                [&label.atom.residue_name, &label.atom.name, segment, &id].map(|name| word(name, 8));
            let place = columns(&position.0, 20, 10)?;
            writeln!(
                text,
                "{serial:10}{residue:10}  {residue_name:8}  {name:8}{place}  {segment:8}  {id:8}{:20.10}",
                0.0
            )
        })
    }
}
