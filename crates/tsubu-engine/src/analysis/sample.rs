//! A few atoms that stand for the system in a picture.

use tsubu_model::frame::FramePiece;
use tsubu_model::{Atom, Vec3};

use crate::Simulation;

pub struct Sample {
    /// With molecules moved into the cell. Only the first rank has any.
    pub atoms: FramePiece,
    /// Where the cell starts.
    pub corner: Vec3,
}

impl Simulation {
    /// Takes each atom with the chance given for it and its template's number. The same atoms are taken every time.
    pub fn sample(&self, chance: impl Fn(usize, &Atom) -> f64) -> Sample {
        let (domain, molecules) = (&self.world.domain, &self.system().topology.molecules);
        let chances: Vec<f64> = (self.world.catalog.kinds.iter())
            .map(|kind| chance(kind.template as usize, &molecules[kind.template as usize].atoms[kind.index as usize]))
            .collect();
        let taken = (0..domain.owned()).filter(|&atom| lot(domain.ids[atom]) < chances[domain.kinds[atom] as usize]);
        let records = taken.map(|atom| (0, [Vec3::splat(domain.ids[atom] as f64), domain.positions[atom]]));
        let mut records: Vec<_> = self.comm().deliver_items(records).into_iter().flat_map(|(_, all)| all).collect();
        records.sort_by_key(|[id, _]| id[0] as u64);
        let (ids, positions) = records.into_iter().map(|[id, position]| (id[0] as u64, position)).unzip();
        let (mut atoms, corner) = (FramePiece { ids, positions, ..FramePiece::default() }, self.corner());
        self.wrap_molecules(&mut atoms, corner);
        Sample { atoms, corner }
    }
}

/// From 0 to 1, with no pattern that a lattice could bring out.
fn lot(id: u64) -> f64 {
    let stir = |bits: u64| (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (stir(stir(stir(id + 1))) >> 11) as f64 / (1u64 << 53) as f64
}
