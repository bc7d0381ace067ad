//! The formats that hold frames as text: extended XYZ, AMBER's rst7, CHARMM's crd and PDB.

use std::io::{self, Write};

use tsubu_model::frame::FramePiece;
use tsubu_model::units::{ANGSTROM, ELECTRONVOLT};
use tsubu_model::{Mat3, Vec3};

use super::stream::{Frame, Layout};
use super::{Sink, Subject};
use crate::amber::VELOCITY_SCALE;
use crate::labels::{Label, Labels};
use tsubu_model::elements::Element;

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

fn symbol(label: &Label) -> Option<&'static str> {
    Element::from_number(label.atom.atomic_number).map(|element| element.symbol)
}

/// What the formats that name their atoms share.
struct Named {
    title: String,
    labels: Labels,
    angstrom: f64,
}

impl Named {
    fn new(subject: Subject) -> Self {
        let labels = Labels::new(&subject.system.topology);
        Self { title: subject.title(70), labels, angstrom: subject.unit(ANGSTROM) }
    }

    /// Appends the line that `line` writes for each atom, given its place in the piece, its label and its position.
    fn write(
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
