//! The DCD trajectory of CHARMM and NAMD: little-endian Fortran records, one for each axis of a frame.

use std::io;

use tsubu_model::frame::FramePiece;
use tsubu_model::units::ANGSTROM;

use super::stream::{Frame, Layout};
use super::{Sink, Subject};

/// CHARMM's unit of time, in ps.
const AKMA_TIME: f64 = 0.048_888_21;
const FRAME_COUNT_AT: u64 = 8;
const FIRST_STEP_AT: u64 = 12;
const STEP_COUNT_AT: u64 = 20;

pub(super) struct Dcd {
    angstrom: f64,
    every: u64,
    frames: u64,
    has_cell: bool,
    /// Where the numbers of each axis start in the present frame.
    axes_at: [u64; 3],
}

fn record(body: &[u8]) -> Vec<u8> {
    let marker = (body.len() as u32).to_le_bytes();
    [&marker, body, &marker].concat()
}

fn count(value: u64) -> [u8; 4] {
    i32::try_from(value).unwrap_or(i32::MAX).to_le_bytes()
}

impl Dcd {
    pub fn new(sink: &mut Sink, subject: Subject, atoms: u64, every: u64) -> io::Result<Self> {
        let has_cell = !subject.system.cell.is_open();
        let mut control = [[0; 4]; 20];
        control[2] = count(every);
        control[9] = ((subject.timestep / subject.unit(AKMA_TIME)) as f32).to_le_bytes();
        control[10] = count(has_cell.into());
        // The version of CHARMM whose files NAMD imitates.
        control[19] = count(24);
        let title = format!("{:80}", format!("* {}", subject.title(78)));
        let header = [
            record(&[b"CORD", control.as_flattened()].concat()),
            record(&[&count(1), title.as_bytes()].concat()),
            record(&count(atoms)),
        ];
        let frames = sink.start_or_count(&header.concat(), 56 * u64::from(has_cell) + 3 * (4 * atoms + 8))?;
        let dcd = Self { angstrom: subject.unit(ANGSTROM), every, frames, has_cell, axes_at: [0; 3] };
        dcd.write_counts(sink).map(|()| dcd)
    }

    fn write_counts(&self, sink: &mut Sink) -> io::Result<()> {
        sink.write_at(FRAME_COUNT_AT, &count(self.frames))?;
        sink.write_at(STEP_COUNT_AT, &count(self.frames.saturating_mul(self.every)))
    }
}

impl Layout for Dcd {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        if self.frames == 0 {
            sink.write_at(FIRST_STEP_AT, &count(frame.header.step))?;
        }
        if self.has_cell {
            let [a, b, c, alpha, beta, gamma] = frame.cell_parameters(self.angstrom).unwrap_or_default();
            // Written as a sine, the cosine of a right angle is exactly zero.
            let cosine = |degrees: f64| (90.0 - degrees).to_radians().sin();
            sink.append(&record(
                &[a, cosine(gamma), b, cosine(beta), cosine(alpha), c].map(f64::to_le_bytes).concat(),
            ))?;
        }
        for at in &mut self.axes_at {
            sink.append(&count(4 * frame.header.atoms))?;
            *at = sink.reserve(4 * frame.header.atoms);
            sink.append(&count(4 * frame.header.atoms))?;
        }
        Ok(())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        (0..3).try_for_each(|axis| {
            let bytes = piece.positions.iter().flat_map(|r| ((r[axis] / self.angstrom) as f32).to_le_bytes());
            sink.write_at(self.axes_at[axis] + 4 * frame.done, &bytes.collect::<Vec<_>>())
        })
    }

    fn end(&mut self, sink: &mut Sink, _: &Frame) -> io::Result<()> {
        self.frames += 1;
        self.write_counts(sink)
    }
}
