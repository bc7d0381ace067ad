//! Extended XYZ, as a trajectory and as final coordinates.

use std::io::{self, Write};

use tsubu_model::Mat3;
use tsubu_model::frame::FramePiece;
use tsubu_model::units::{ANGSTROM, ELECTRONVOLT};

use super::stream::{Frame, Layout};
use super::text::{Named, symbol, word};
use super::{Sink, Subject};

pub(super) struct Xyz {
    named: Named,
    units: [f64; 3],
    /// A restart names atoms as the input did, and keeps more digits.
    restart: bool,
}

impl Xyz {
    pub fn trajectory(subject: Subject) -> Self {
        let units = [ANGSTROM, ANGSTROM, ELECTRONVOLT / ANGSTROM].map(|unit| subject.unit(unit));
        Self { named: Named::new(subject), units, restart: false }
    }

    pub fn restart(subject: Subject) -> Self {
        Self { restart: true, ..Self::trajectory(subject) }
    }
}

impl Layout for Xyz {
    const UPRIGHT: bool = false;

    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let header = &frame.header;
        let mut text = format!("{}\n", header.atoms);
        if !header.cell.is_open() {
            let Mat3(rows) = header.cell.vectors() / self.named.angstrom;
            let numbers: Vec<_> = rows.iter().flat_map(|row| row.0).map(|x| format!("{x:.10}")).collect();
            text += &format!("Lattice=\"{}\" ", numbers.join(" "));
        }
        let velocities = if frame.contents.velocities { ":vel:R:3" } else { "" };
        let forces = if frame.contents.forces { ":forces:R:3" } else { "" };
        let pbc = header.cell.periodic().map(|periodic| if periodic { "T" } else { "F" }).join(" ");
        text += &format!("Properties=species:S:1:pos:R:3{velocities}{forces} pbc=\"{pbc}\" ");
        text += &format!("Time={:.6} Step={}\n", header.time, header.step);
        sink.append(text.as_bytes())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        let decimals = if self.restart { 12 } else { 6 };
        self.named.write(sink, piece, |text, k, label, _| {
            let element = symbol(&label).filter(|_| !self.restart);
            let species =
                [element.unwrap_or(""), &label.atom.name, label.type_name].into_iter().find(|s| !s.is_empty());
            write!(text, "{:2}", word(species.unwrap_or("X"), usize::MAX))?;
            for x in frame.arrays(piece).flat_map(|(quantity, array)| (array[k] / self.units[quantity]).0) {
                write!(text, " {x:0$.decimals$}", decimals + 5)?;
            }
            writeln!(text)
        })
    }
}
