//! Deals the many-body kernels out to the threads, and carries what they need between ranks.

mod metals;
mod stars;

use tsubu_forces::cluster::FixedPoint;
use tsubu_forces::manybody::ManyBodyLoops;
use tsubu_model::Tally;
use tsubu_model::manybody::ManyBody;
use tsubu_simd::Real;

use metals::Metals;
use stars::StarLists;
pub(crate) use stars::slack;

use super::neighbours::{Clusters, Halo, Lists, Slots};
use crate::Error;
use crate::clock::Phase;
use crate::world::World;

/// A rank's atoms, with the pair lists and each thread's forces.
pub(crate) struct Scene<'a, R> {
    pub world: &'a World,
    pub clusters: &'a Clusters<R>,
    pub halo: &'a Halo,
    pub lists: &'a mut Lists<R>,
}

impl<'a, R: Real> Scene<'a, R> {
    pub fn slots(&self) -> Slots<'a> {
        Slots::new(&self.world.domain, self.clusters, self.halo)
    }

    /// The type in each slot of each cluster, owned or not.
    fn types(&self) -> impl Iterator<Item = [u32; 4]> {
        self.slots().kinds().map(|kinds| kinds.map(|kind| self.world.catalog.kind(kind).atom_type))
    }
}

pub(crate) struct ManyBodyForces<R: Real> {
    metals: Option<Metals<R>>,
    stars: Option<StarLists<R>>,
}

impl<R: ManyBodyLoops> ManyBodyForces<R> {
    /// `cutoff` is that of the pair lists.
    pub fn new(world: &World, cutoff: f64) -> Result<Self, Error> {
        let terms: &ManyBody = &world.system.topology.many_body;
        Ok(Self {
            metals: (terms.metal_cutoff() > 0.0).then(|| Metals::new(world)).transpose().map_err(Error::Input)?,
            stars: (terms.star_cutoff() > 0.0)
                .then(|| StarLists::new(world, cutoff))
                .transpose()
                .map_err(Error::Input)?,
        })
    }

    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.metals.iter().flat_map(Metals::describe)
    }

    /// Whether any term runs over the pair lists.
    pub fn uses_tiles(&self) -> bool {
        self.metals.is_some()
    }

    /// How far the halo must reach, beyond the outer margin.
    pub fn reach(&self) -> f64 {
        self.stars.as_ref().map_or(0.0, StarLists::reach)
    }

    /// Follows the search for pairs, and marks the clusters of the halo that it uses too.
    pub fn rebuild(&mut self, mut scene: Scene<'_, R>, margin: f64, used: &mut [bool]) {
        self.metals.iter_mut().for_each(|metals| metals.rebuild(&scene));
        self.stars.iter_mut().for_each(|stars| stars.rebuild(&mut scene, margin, used));
    }

    pub fn prune(&mut self, scene: Scene<'_, R>, margin: f64) {
        self.stars.iter_mut().for_each(|stars| stars.prune(&scene, margin));
    }

    /// Adds to the threads' forces, and this rank's share to the tally. All coordinates must be up to date.
    pub fn add_forces(&mut self, mut scene: Scene<'_, R>, fixed: Option<FixedPoint>, mut tally: Option<&mut Tally>) {
        self.metals.iter_mut().for_each(|metals| metals.add_forces(&mut scene, fixed, tally.as_deref_mut()));
        self.stars.iter_mut().for_each(|stars| stars.add_forces(&mut scene, fixed, tally.as_deref_mut()));
        if self.metals.is_some() || self.stars.is_some() {
            scene.world.clock.lap(Phase::ManyBody);
        }
    }
}
