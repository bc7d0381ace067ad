//! What a study runs on.

use tsubu_engine::Error;
use tsubu_forces::mesh::EwaldPlan;
use tsubu_forces::pair::PairLaw;
use tsubu_forces::pair::cost::{Census, CoulombRange, ListShape};
use tsubu_model::settings::{Coulomb, EwaldAccuracy, EwaldKernel, Nonbonded};
use tsubu_model::{Settings, System, Vec3};
use tsubu_simd::Precision;

/// A system with its settings.
#[derive(Clone)]
pub struct Case {
    pub name: &'static str,
    pub system: System,
    pub settings: Settings,
}

impl Case {
    pub(crate) fn with(&self, change: impl FnOnce(&mut Nonbonded)) -> Self {
        let mut case = self.clone();
        change(&mut case.settings.nonbonded);
        case
    }

    pub(crate) fn replicated(mut self, copies: [u32; 3]) -> Self {
        self.system.copies = copies;
        self
    }

    pub(crate) fn atoms(&self) -> u64 {
        self.system.atom_count()
    }

    pub(crate) fn start_positions(&self) -> Vec<Vec3> {
        (0..self.atoms()).map(|id| self.system.start_position(id)).collect()
    }

    pub(crate) fn cutoff(&self) -> f64 {
        self.settings.nonbonded.vdw_cutoff.max(self.settings.nonbonded.coulomb_cutoff)
    }

    /// The Ewald sum that the engine chooses in mixed precision, if there is one.
    pub(crate) fn ewald(&self) -> Option<EwaldPlan> {
        EwaldPlan::of(&self.system, &self.settings.nonbonded, Precision::Mixed)
    }

    /// With erfc as the pair term up to the whole cutoff, as the reports have it, and the mesh that goes with that.
    pub(crate) fn with_gaussian_clouds(&self) -> Self {
        let plan = self.with(|nonbonded| nonbonded.ewald_kernel = EwaldKernel::Table).ewald();
        let parameters = plan.and_then(|plan| plan.gaussian());
        self.with(|nonbonded| {
            if let (Coulomb::Ewald(ewald), Some(parameters)) = (&mut nonbonded.coulomb, parameters) {
                ewald.accuracy = EwaldAccuracy::Exactly(parameters);
            }
        })
    }

    /// The lists of tiles that the engine keeps in mixed precision.
    pub(crate) fn lists(&self) -> Vec<ListShape> {
        let nonbonded = &self.settings.nonbonded;
        let coulomb = self.law().map_or(CoulombRange::Cutoff(nonbonded.coulomb_cutoff), |law| law.coulomb_range());
        Census::of(&self.system, nonbonded).lists(coulomb)
    }

    pub(crate) fn law(&self) -> Result<PairLaw, Error> {
        let (settings, splitting) = (&self.settings, self.ewald().map(|plan| plan.splitting));
        PairLaw::new(&settings.nonbonded, &self.system.topology.pair_potentials, settings.units, splitting)
            .map_err(Error::Input)
    }
}
