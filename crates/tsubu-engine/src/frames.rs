//! Brings the atoms to the first rank in order of id, a piece at a time, so that no rank holds them all.

use tsubu_model::frame::{FrameHeader, FramePiece};
use tsubu_model::{Bounds, Group, Vec3};

use crate::Simulation;

/// The ids in one piece, but for the rest of the molecule at its end.
const PIECE: u64 = 1 << 13;

/// What a frame holds besides positions.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameContent<'a> {
    /// All atoms if there is none.
    pub group: Option<&'a Group>,
    pub velocities: bool,
    /// Zero along frozen axes.
    pub forces: bool,
    /// Whether molecules stay where they have diffused to, rather than being moved into the cell, each as a whole.
    pub unwrapped: bool,
}

impl FrameContent<'_> {
    /// The words of an atom's record: its id, and the bits of its vectors.
    fn width(self) -> usize {
        4 + 3 * usize::from(self.velocities) + 3 * usize::from(self.forces)
    }

    /// Merges the ranks' records.
    fn piece<'a>(self, messages: impl Iterator<Item = &'a [u64]>) -> FramePiece {
        let mut records: Vec<&[u64]> = messages.flat_map(|words| words.chunks(self.width())).collect();
        records.sort_by_key(|record| record[0]);
        let column = |start: usize| {
            records.iter().map(|record| Vec3::from_fn(|axis| f64::from_bits(record[start + axis]))).collect()
        };
        FramePiece {
            ids: records.iter().map(|record| record[0]).collect(),
            positions: column(1),
            velocities: if self.velocities { column(4) } else { Vec::new() },
            forces: if self.forces { column(self.width() - 3) } else { Vec::new() },
        }
    }
}

impl Simulation {
    pub fn frame_header(&self, group: Option<&Group>) -> FrameHeader {
        let system = self.system();
        let atoms = group.map_or(system.atom_count(), |group| group.len() as u64 * system.copy_count());
        FrameHeader { step: self.moment.step, time: self.moment.time, cell: self.cell(), atoms }
    }

    /// Calls `sink` on the first rank with each piece.
    pub fn gather_frame(&self, content: FrameContent<'_>, mut sink: impl FnMut(FramePiece)) {
        let (system, ids) = (self.system(), &self.world.domain.ids);
        let is_wanted = |&atom: &usize| content.group.is_none_or(|group| group.contains(system.input_index(ids[atom])));
        let (mut next_id, mut next_atom, corner) = (0, 0, self.corner());
        while next_id < system.atom_count() {
            next_id = self.world.catalog.end_of_molecule((next_id + PIECE).min(system.atom_count()) - 1);
            let atoms = next_atom..ids.partition_point(|&id| id < next_id);
            next_atom = atoms.end;

            let mut words = Vec::with_capacity(atoms.len() * content.width());
            atoms.filter(is_wanted).for_each(|atom| self.push_record(atom, content, &mut words));
            let arrived = self.comm().deliver([(0, words)]);
            if !arrived.is_empty() {
                let mut piece = content.piece(arrived.iter().map(|(_, words)| &words[..]));
                if !content.unwrapped {
                    self.wrap_molecules(&mut piece, corner);
                }
                sink(piece);
            }
        }
    }

    fn push_record(&self, atom: usize, content: FrameContent<'_>, words: &mut Vec<u64>) {
        let domain = &self.world.domain;
        let kind = self.world.catalog.kind(domain.kinds[atom]);
        let free = |axis: usize| f64::from(kind.mobility[axis] > 0.0 || kind.mass == 0.0);
        // Adding zero turns −0 into 0.
        let force = content.forces.then(|| Vec3::from_fn(|axis| domain.forces[atom][axis] * free(axis) + 0.0));
        let vectors = [Some(domain.positions[atom]), content.velocities.then(|| domain.velocities[atom]), force];
        words.push(domain.ids[atom]);
        vectors.into_iter().flatten().for_each(|vector| words.extend(vector.0.map(f64::to_bits)));
    }

    /// Where the cell starts: at the origin, unless the input has its centre there.
    pub(crate) fn corner(&self) -> Vec3 {
        let system = self.system();
        let middle = Bounds::around(system.positions.iter().copied()).centre() * system.cell.inverse();
        let centred = Vec3::from_fn(|k| if middle[k].abs() < 0.25 { -0.5 / f64::from(system.copies[k]) } else { 0.0 });
        centred * self.cell().vectors()
    }

    pub(crate) fn wrap_molecules(&self, piece: &mut FramePiece, corner: Vec3) {
        let (cell, catalog, mut start) = (self.cell(), &self.world.catalog, 0);
        while let Some(&id) = piece.ids.get(start).filter(|_| !cell.is_open()) {
            let end = catalog.end_of_molecule(id);
            let positions =
                &mut piece.positions[start..][..piece.ids[start..].iter().take_while(|&&id| id < end).count()];
            let centre = positions.iter().copied().sum::<Vec3>() / positions.len() as f64;
            let shift = cell.translation(cell.image_of(centre - corner));
            positions.iter_mut().for_each(|position| *position -= shift);
            start += positions.len();
        }
    }
}
