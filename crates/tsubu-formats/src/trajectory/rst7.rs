//! AMBER's restart as text.

use std::io;

use tsubu_model::frame::FramePiece;
use tsubu_model::units::ANGSTROM;

use super::stream::{Frame, Layout};
use super::text::columns;
use super::{Sink, Subject};
use crate::amber::VELOCITY_SCALE;

pub(super) struct Rst7 {
    title: String,
    units: [f64; 2],
    arrays_at: [u64; 2],
}

impl Rst7 {
    pub fn new(subject: Subject) -> Self {
        let units = [ANGSTROM, ANGSTROM * VELOCITY_SCALE].map(|unit| subject.unit(unit));
        Self { title: subject.title(80), units, arrays_at: [0; 2] }
    }
}

impl Layout for Rst7 {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let atoms = frame.header.atoms;
        sink.append(format!("{:80}\n{atoms:5} {:14.7E}\n", self.title, frame.header.time).as_bytes())?;
        for at in &mut self.arrays_at[..1 + usize::from(frame.contents.velocities)] {
            *at = sink.reserve(36 * atoms + atoms.div_ceil(2));
        }
        let Some(cell) = frame.cell_parameters(self.units[0]) else { return Ok(()) };
        sink.append((columns(&cell, 12, 7)? + "\n").as_bytes())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        for (quantity, array) in frame.arrays(piece).filter(|&(quantity, _)| quantity < 2) {
            let mut text = String::new();
            for (serial, &vector) in (frame.done + 1..).zip(array) {
                let numbers = columns(&(vector / self.units[quantity]).0, 12, 7);
                text += &numbers.map_err(|error| sink.error(format!("atom {serial}: {error}")))?;
                if serial % 2 == 0 || serial == frame.header.atoms {
                    text.push('\n');
                }
            }
            sink.write_at(self.arrays_at[quantity] + 36 * frame.done + frame.done / 2, text.as_bytes())?;
        }
        Ok(())
    }
}
