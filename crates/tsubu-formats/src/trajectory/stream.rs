//! What all writers share: counting atoms, and turning a cell into the orientation that formats assume.

use std::io;

use tsubu_model::frame::{FrameHeader, FramePiece};
use tsubu_model::{Cell, Mat3, Vec3};

use super::{Contents, FrameWriter, Sink};

/// The frame that is being written.
pub(super) struct Frame {
    pub header: FrameHeader,
    pub contents: Contents,
    /// The atoms in the pieces before the present one.
    pub done: u64,
}

impl Frame {
    /// The cell's vectors, or zeros for open boundaries.
    pub fn cell_vectors(&self) -> Mat3 {
        if self.header.cell.is_open() { Mat3::ZERO } else { self.header.cell.vectors() }
    }

    /// a, b and c in `unit`, then α, β and γ in degrees.
    pub fn cell_parameters(&self, unit: f64) -> Option<[f64; 6]> {
        let (lengths, angles) = self.header.cell.lengths_and_angles();
        let parameter = |k: usize| if k < 3 { lengths[k] / unit } else { angles[k - 3].to_degrees() };
        (!self.header.cell.is_open()).then(|| std::array::from_fn(parameter))
    }

    /// Those of a piece's positions (0), velocities (1) and forces (2) that the frame holds.
    pub fn arrays<'a>(&self, piece: &'a FramePiece) -> impl Iterator<Item = (usize, &'a [Vec3])> + use<'a> {
        let held = self.contents.flags();
        [&piece.positions[..], &piece.velocities, &piece.forces].into_iter().enumerate().filter(move |&(k, _)| held[k])
    }
}

/// Where a format puts the parts of a frame.
pub(super) trait Layout: Send + 'static {
    /// Whether readers take a to lie along x, and b in the xy plane.
    const UPRIGHT: bool = true;

    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()>;

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()>;

    fn end(&mut self, _: &mut Sink, _: &Frame) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct Stream<L> {
    layout: L,
    sink: Sink,
    atoms: u64,
    frame: Option<Frame>,
    rotation: Option<Mat3>,
}

impl<L: Layout> Stream<L> {
    pub fn boxed(layout: L, sink: Sink, atoms: u64) -> Box<dyn FrameWriter> {
        Box::new(Self { layout, sink, atoms, frame: None, rotation: None })
    }
}

impl<L: Layout> FrameWriter for Stream<L> {
    fn begin(&mut self, header: &FrameHeader, contents: Contents) -> io::Result<()> {
        if self.frame.is_some() || header.atoms != self.atoms {
            return Err(self.sink.error(format!("a frame of {} atoms cannot begin here", header.atoms)));
        }
        let turned = upright(&header.cell).filter(|_| L::UPRIGHT);
        self.rotation = turned.map(|(_, rotation)| rotation);
        let header = FrameHeader { cell: turned.map_or(header.cell, |(cell, _)| cell), ..*header };
        self.layout.begin(&mut self.sink, self.frame.insert(Frame { header, contents, done: 0 }))
    }

    fn piece(&mut self, piece: &FramePiece) -> io::Result<()> {
        let count = piece.ids.len();
        let fits = |frame: &&mut Frame| {
            frame.done + count as u64 <= self.atoms && frame.arrays(piece).all(|(_, array)| array.len() == count)
        };
        let frame =
            self.frame.as_mut().filter(fits).ok_or_else(|| self.sink.error("a piece does not fit its frame"))?;
        let turned = self.rotation.map(|rotation| {
            let turn = |array: &[Vec3]| array.iter().map(|&vector| vector * rotation).collect();
            let (positions, velocities, forces) =
                (turn(&piece.positions), turn(&piece.velocities), turn(&piece.forces));
            FramePiece { ids: piece.ids.clone(), positions, velocities, forces }
        });
        self.layout.piece(&mut self.sink, frame, turned.as_ref().unwrap_or(piece))?;
        frame.done += count as u64;
        Ok(())
    }

    fn end(&mut self) -> io::Result<()> {
        let frame = self.frame.take().filter(|frame| frame.done == self.atoms);
        let frame = frame.ok_or_else(|| self.sink.error("a frame ends before all its atoms were given"))?;
        self.layout.end(&mut self.sink, &frame)
    }

    fn sync(&mut self) -> io::Result<u64> {
        if self.frame.is_some() { Err(self.sink.error("its last frame is not complete")) } else { self.sink.sync() }
    }
}

/// The same lattice with a along x and b in the xy plane, and the rotation that takes it there, if it needs one.
fn upright(cell: &Cell) -> Option<(Cell, Mat3)> {
    let Mat3([a, b, c]) = cell.vectors();
    if cell.is_open() || ([a[1], a[2], b[2]] == [0.0; 3] && a[0] > 0.0 && b[1] > 0.0 && c[2] > 0.0) {
        return None;
    }
    let (x, z) = (a.unit(), a.cross(b).unit());
    let rotation = Mat3([x, z.cross(x), z]).transposed();
    // A reflection would invert every chiral centre, so a left-handed cell has its c reversed instead.
    let mut vectors = Mat3([a, b, c * c.dot(z).signum()]) * rotation;
    (vectors[0][1], vectors[0][2], vectors[1][2]) = (0.0, 0.0, 0.0);
    Some((Cell::new(vectors, cell.periodic()), rotation))
}

/// The components of vectors, in `unit`, as big-endian numbers of single precision.
pub(super) fn big_endian_singles(vectors: &[Vec3], unit: f64) -> Vec<u8> {
    vectors.iter().flat_map(|vector| vector.0).flat_map(|x| ((x / unit) as f32).to_be_bytes()).collect()
}
