//! What a study runs on.

use tsubu_engine::Error;
use tsubu_forces::mesh::{self, ChargeSummary, EwaldPlan};
use tsubu_forces::pair::PairLaw;
use tsubu_model::settings::{Coulomb, Nonbonded};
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
        let (nonbonded, cell) = (&self.settings.nonbonded, self.system.whole_cell());
        let Coulomb::Ewald(ewald) = nonbonded.coulomb else { return None };
        let acts = cell.periodic() == [true; 3] && self.system.topology.census().any(|(atom, _)| atom.charge != 0.0);
        acts.then(|| {
            mesh::plan(&ewald, nonbonded.coulomb_cutoff, &cell, &ChargeSummary::of(&self.system), Precision::Mixed)
        })
    }

    pub(crate) fn law(&self) -> Result<PairLaw, Error> {
        let (settings, splitting) = (&self.settings, self.ewald().map_or(0.0, |plan| plan.parameters.splitting));
        PairLaw::new(&settings.nonbonded, &self.system.topology.pair_potentials, settings.units, splitting)
            .map_err(Error::Input)
    }
}
