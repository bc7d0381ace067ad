//! GROMACS's `.gro`.

use std::io::{self, Write};

use tsubu_model::frame::FramePiece;
use tsubu_model::labels::Labels;

use super::stream::{Frame, Layout};
use super::text::{columns, word};
use super::{Sink, Subject};

/// Numbers of atoms and residues start over from here.
const WRAP: i64 = 100_000;
/// The customary three would put a bond out by a hundredth of its length, which a run that goes on from the file would
/// turn into heat. GROMACS reads any number.
const DECIMALS: usize = 7;

pub(super) struct Gro {
    title: String,
    labels: Labels,
}

impl Gro {
    pub fn new(subject: Subject) -> Self {
        Self { title: subject.title(70), labels: Labels::new(&subject.system.topology) }
    }
}

impl Layout for Gro {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let (header, title) = (&frame.header, self.title.split(" t=").next().unwrap_or(""));
        sink.append(format!("{title} t= {:.5} step= {}\n{:5}\n", header.time, header.step, header.atoms).as_bytes())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        let mut text = Vec::new();
        for (k, &id) in piece.ids.iter().enumerate() {
            let label = self.labels.get(id);
            let [residue, name] = [&label.atom.residue_name, &label.atom.name].map(|name| word(name, 5));
            let number = if label.residue_number < -9999 { 0 } else { label.residue_number % WRAP };
            write!(text, "{number:5}{residue:<5}{name:>5}{:5}", (id + 1) % WRAP as u64)?;
            for (quantity, array) in frame.arrays(piece).filter(|&(quantity, _)| quantity < 2) {
                let numbers = columns(&array[k].0, DECIMALS + 5, DECIMALS + quantity);
                text.extend(numbers.map_err(|error| sink.error(format!("atom {}: {error}", id + 1)))?.bytes());
            }
            text.push(b'\n');
        }
        sink.append(&text)
    }

    fn end(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let cell = frame.cell_vectors();
        let all = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)].map(|(row, k)| cell[row][k]);
        let numbers = &all[..if all[3..] == [0.0; 6] { 3 } else { 9 }];
        sink.append((numbers.iter().map(|x| format!(" {x:11.DECIMALS$}")).collect::<String>() + "\n").as_bytes())
    }
}
