//! Which atom is in each slot, on this rank or in its halo.

use tsubu_forces::cluster::Source;

use super::{Clusters, Halo};
use crate::domain::Domain;

/// An empty slot repeats the first of its cluster.
#[derive(Clone, Copy)]
pub(crate) struct Slots<'a> {
    sources: &'a [Source],
    owned: (&'a [u64], &'a [u32]),
    halo: (&'a [[u64; 4]], &'a [[u32; 4]]),
}

impl<'a> Slots<'a> {
    pub fn new<R>(domain: &'a Domain, clusters: &'a Clusters<R>, halo: &'a Halo) -> Self {
        Self { sources: &clusters.sources, owned: (&domain.ids, &domain.kinds), halo: (&halo.ids, &halo.kinds) }
    }

    #[inline]
    pub fn id_and_kind(self, slot: usize) -> (u64, u32) {
        let (cluster, place) = (slot / 4, slot % 4);
        match self.sources.get(cluster).map(|source| source.atoms[place] as usize) {
            Some(atom) => (self.owned.0[atom], self.owned.1[atom]),
            None => {
                (self.halo.0[cluster - self.sources.len()][place], self.halo.1[cluster - self.sources.len()][place])
            }
        }
    }

    /// The kinds in each cluster.
    pub fn kinds(self) -> impl Iterator<Item = [u32; 4]> {
        let owned = self.sources.iter().map(move |source| source.atoms.map(|atom| self.owned.1[atom as usize]));
        owned.chain(self.halo.1.iter().copied())
    }
}
