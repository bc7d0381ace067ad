//! A few atoms that stand for the system in a picture.

use tsubu_model::frame::FramePiece;
use tsubu_model::{Atom, Mat3, Vec3};

use crate::Simulation;

pub struct Sample {
    /// With molecules moved into the cell. Only the first rank has any.
    pub atoms: FramePiece,
    /// A corner and the three edges of the room that the molecules have been moved into.
    pub corner: Vec3,
    pub edges: Mat3,
}

impl Simulation {
    /// Takes each atom with the chance given for it and its template's number. The same atoms are taken every time.
    /// The room is put around the atoms of the template `in_the_middle`, or else where the cell is.
    pub fn sample(&self, chance: impl Fn(usize, &Atom) -> f64, in_the_middle: Option<usize>) -> Sample {
        let (domain, molecules) = (&self.world.domain, &self.system().topology.molecules);
        let chances: Vec<f64> = (self.world.catalog.kinds.iter())
            .map(|kind| chance(kind.template as usize, &molecules[kind.template as usize].atoms[kind.index as usize]))
            .collect();
        let taken = (0..domain.owned()).filter(|&atom| lot(domain.ids[atom]) < chances[domain.kinds[atom] as usize]);
        let records = taken.map(|atom| (0, [Vec3::splat(domain.ids[atom] as f64), domain.positions[atom]]));
        let mut records: Vec<_> = self.comm().deliver_items(records).into_iter().flat_map(|(_, all)| all).collect();
        records.sort_by_key(|[id, _]| id[0] as u64);
        let (ids, positions) = records.into_iter().map(|[id, position]| (id[0] as u64, position)).unzip();
        let (mut atoms, edges) = (FramePiece { ids, positions, ..FramePiece::default() }, room(self.cell().vectors()));
        let middle = in_the_middle.and_then(|template| self.centre_of(&atoms, template));
        let corner = middle.map_or_else(|| self.corner(), |middle| middle - Vec3::splat(0.5) * edges);
        self.wrap_molecules(&mut atoms, corner);
        Sample { atoms, corner, edges }
    }

    fn centre_of(&self, atoms: &FramePiece, template: usize) -> Option<Vec3> {
        let catalog = &self.world.catalog;
        let belongs = |&(&id, _): &(&u64, &Vec3)| catalog.kind(catalog.kind_of(id)).template as usize == template;
        let own: Vec<Vec3> = atoms.ids.iter().zip(&atoms.positions).filter(belongs).map(|(_, &at)| at).collect();
        (!own.is_empty()).then(|| own.iter().copied().sum::<Vec3>() / own.len() as f64)
    }
}

/// What a cell wraps positions into: a brick where its vectors form a lower triangle.
fn room(vectors: Mat3) -> Mat3 {
    let is_triangle = [vectors[0][1], vectors[0][2], vectors[1][2]] == [0.0; 3];
    if is_triangle { Mat3::diagonal(Vec3::from_fn(|k| vectors[k][k])) } else { vectors }
}

/// From 0 to 1, with no pattern that a lattice could bring out.
fn lot(id: u64) -> f64 {
    let stir = |bits: u64| (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (stir(stir(stir(id + 1))) >> 11) as f64 / (1u64 << 53) as f64
}
