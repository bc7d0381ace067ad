//! GROMACS's uncompressed trajectory, in single precision.

use std::io;

use tsubu_model::frame::FramePiece;

use super::Sink;
use super::stream::{Frame, Layout, big_endian_singles};

#[derive(Default)]
pub(super) struct Trr {
    arrays_at: u64,
}

impl Layout for Trr {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let header = &frame.header;
        let [x, v, f] = frame.contents.flags().map(|held| if held { 12 * header.atoms as u32 } else { 0 });
        let mut bytes = [1993u32, 13, 12].map(u32::to_be_bytes).concat();
        bytes.extend(b"GMX_trn_file");
        // The sizes of ten blocks, of which only the cell and the last three are still in use.
        let sizes = [0, 0, 36, 0, 0, 0, 0, x, v, f];
        let counts = [header.atoms as u32, header.step as u32, 0];
        bytes.extend(sizes.into_iter().chain(counts).flat_map(u32::to_be_bytes));
        let lambda = 0.0;
        bytes.extend([header.time as f32, lambda].map(f32::to_be_bytes).concat());
        bytes.extend(big_endian_singles(&frame.cell_vectors().0, 1.0));
        sink.append(&bytes)?;
        self.arrays_at = sink.reserve(12 * header.atoms * frame.contents.vectors());
        Ok(())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        (0..).zip(frame.arrays(piece)).try_for_each(|(nth, (_, array))| {
            sink.write_at(
                self.arrays_at + 12 * (nth * frame.header.atoms + frame.done),
                &big_endian_singles(array, 1.0),
            )
        })
    }
}
