//! DL_POLY's HISTORY and REVCON. Every record has 72 characters, since some readers seek by that.

use std::io;

use tsubu_model::frame::FramePiece;
use tsubu_model::labels::Labels;
use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Mat3, Vec3};

use super::stream::{Frame, Layout};
use super::text::{columns, word};
use super::{Contents, Sink, Subject};
use crate::dlpoly::INTERNAL_ENERGY;

const RECORD_BYTES: u64 = 73;

fn record(text: &str) -> String {
    format!("{text:72}\n")
}

fn vector_record(vector: Vec3) -> String {
    let number = |x: f64| if x.abs() < 1e7 { format!("{x:20.10}") } else { format!("{x:20.10E}") };
    record(&vector.0.map(number).concat())
}

/// DL_POLY's `imcon`.
fn boundary_key(cell: &Cell) -> u8 {
    let edges = Vec3::from_fn(|k| cell.vectors()[k][k]);
    match cell.periodic() {
        [false, false, false] => 0,
        [true, true, false] => 6,
        _ if cell.vectors() != Mat3::diagonal(edges) => 3,
        _ if edges != Vec3::splat(edges[0]) => 2,
        _ => 1,
    }
}

/// DL_POLY's `levcfg`. Forces can only follow velocities.
fn level(contents: Contents) -> usize {
    if contents.forces { 2 } else { usize::from(contents.velocities) }
}

pub(super) struct DlPoly {
    title: String,
    labels: Labels,
    timestep: f64,
    /// Of positions, velocities and forces.
    units: [f64; 3],
    /// Of the input's cell. A barostat may change a frame's, but a header must not depend on when it was last written.
    first_boundary: u8,
    /// The frames so far in a HISTORY file; a REVCON file has no count.
    frames: Option<u64>,
}

impl DlPoly {
    pub fn revcon(subject: Subject) -> Self {
        let units = [ANGSTROM, ANGSTROM, INTERNAL_ENERGY / ANGSTROM].map(|unit| subject.unit(unit));
        let labels = Labels::new(&subject.system.topology);
        let first_boundary = boundary_key(&subject.system.whole_cell());
        Self { title: subject.title(72), labels, timestep: subject.timestep, units, first_boundary, frames: None }
    }

    pub fn history(sink: &mut Sink, subject: Subject, atoms: u64, contents: Contents) -> io::Result<Self> {
        let mut history = Self::revcon(subject);
        let frame_bytes = RECORD_BYTES * (4 + atoms * (2 + level(contents) as u64));
        let header = history.history_header(atoms, contents, 2 * RECORD_BYTES);
        history.frames = Some(sink.start_or_count(header.as_bytes(), frame_bytes)?);
        sink.write_at(0, history.history_header(atoms, contents, sink.length()).as_bytes())?;
        Ok(history)
    }

    fn history_header(&self, atoms: u64, contents: Contents, bytes: u64) -> String {
        let (level, boundary, frames) = (level(contents), self.first_boundary, self.frames.unwrap_or(0));
        record(&self.title)
            + &record(&format!("{level:10}{boundary:10} {atoms:9}{frames:21}{:21}", bytes / RECORD_BYTES))
    }
}

impl Layout for DlPoly {
    const UPRIGHT: bool = false;

    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let (step, atoms, cell) = (frame.header.step, frame.header.atoms, &frame.header.cell);
        let (level, boundary) = (level(frame.contents), boundary_key(cell));
        let times = [self.timestep, frame.header.time];
        let mut text = match self.frames {
            Some(_) => {
                let counts = format!("timestep {step:9} {atoms:9}{level:2}{boundary:2}");
                record(&(columns(&times, (72 - counts.len().min(60)) / 2, 6).map(|times| counts + &times)?))
            }
            None => {
                let counts = format!("{level:10}{boundary:10} {atoms:9} {step:9}");
                record(&self.title) + &record(&(counts + &columns(&times, 14, 6)?))
            }
        };
        if self.frames.is_some() || boundary > 0 {
            let edges = if boundary > 0 { cell.vectors() / self.units[0] } else { Mat3::ZERO };
            text.extend(edges.0.map(vector_record));
        }
        sink.append(text.as_bytes())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        let mut text = String::new();
        for (k, &id) in piece.ids.iter().enumerate() {
            let atom = self.labels.get(id).atom;
            let name = if atom.name.is_empty() { "X".into() } else { word(&atom.name, 8) };
            let mut label = format!("{name:8} {:9}", id + 1);
            if self.frames.is_some() {
                label += &columns(&[atom.mass, atom.charge, 0.0], 12, 6)?;
            }
            text += &record(&label);
            let mut vectors = [Vec3::ZERO; 3];
            frame.arrays(piece).for_each(|(quantity, array)| vectors[quantity] = array[k]);
            // The origin is the centre of the cell.
            vectors[0] = frame.header.cell.near_image(vectors[0]);
            text.extend((0..=level(frame.contents)).map(|n| vector_record(vectors[n] / self.units[n])));
        }
        sink.append(text.as_bytes())
    }

    fn end(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let Some(frames) = &mut self.frames else { return Ok(()) };
        *frames += 1;
        let header = self.history_header(frame.header.atoms, frame.contents, sink.length());
        sink.write_at(0, header.as_bytes())
    }
}
