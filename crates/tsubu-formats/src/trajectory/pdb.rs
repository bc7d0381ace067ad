//! The Protein Data Bank's format.

use std::io::{self, Write};

use tsubu_model::frame::FramePiece;

use super::stream::{Frame, Layout};
use super::text::{Named, columns, symbol, word};
use super::{Sink, Subject};

pub(super) struct Pdb(Named);

impl Pdb {
    pub fn new(subject: Subject) -> Self {
        Self(Named::new(subject))
    }
}

impl Layout for Pdb {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let mut text = format!("TITLE     {}\n", self.0.title);
        if let Some(cell) = frame.cell_parameters(self.0.angstrom) {
            text += &format!("CRYST1{}{} P 1           1\n", columns(&cell[..3], 9, 3)?, columns(&cell[3..], 7, 2)?);
        }
        sink.append(text.as_bytes())
    }

    fn piece(&mut self, sink: &mut Sink, _: &Frame, piece: &FramePiece) -> io::Result<()> {
        self.0.write(sink, piece, |text, k, label, position| {
            // Numbers that wrap around are what most programs can read.
            let (serial, residue) = ((piece.ids[k] + 1) % 100_000, label.residue_number.max(-999) % 10_000);
            let element = symbol(&label).unwrap_or("").to_ascii_uppercase();
            let [name, residue_name, segment] =
                [&label.atom.name, &label.atom.residue_name, label.segment].map(|name| word(name, 4));
            // The symbol of the element ends in column 14.
            let name = if name.len() < 4 && element.len() < 2 { format!(" {name}") } else { name };
            let code = label.insertion_code.filter(char::is_ascii_graphic).unwrap_or(' ');
            let (residue_name, place) = (format!("{residue_name:>3}"), columns(&position.0, 8, 3)?);
            write!(text, "ATOM  {serial:5} {name:4} {residue_name:4} {residue:4}{code}   {place}")?;
            writeln!(text, "  1.00  0.00      {segment:4}{element:>2}")
        })
    }

    fn end(&mut self, sink: &mut Sink, _: &Frame) -> io::Result<()> {
        sink.append(b"END\n")
    }
}
