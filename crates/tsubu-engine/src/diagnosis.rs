//! Says why a run has broken down.

use crate::error::{Breakdown, Fault};
use crate::{Error, Simulation};

impl Simulation {
    /// An atom as its user knows it: number, name and residue.
    pub fn describe_atom(&self, id: u64) -> String {
        let kind = self.world.catalog.kind(self.world.catalog.kind_of(id));
        let molecule = &self.world.system.topology.molecules[kind.template as usize];
        let atom = &molecule.atoms[kind.index as usize];
        format!(
            "atom {} ({} in residue {} {} of {})",
            id + 1,
            atom.name,
            atom.residue_name,
            atom.residue + 1,
            molecule.name
        )
    }

    /// Fails if the run has broken down. The steps themselves find that out only every so often.
    pub fn check_health(&mut self) -> Result<(), Error> {
        let (positions, velocities) = (&self.world.domain.positions, &self.world.domain.velocities);
        let [largest] = self.world.max(|atom| [positions[atom].norm_squared() + velocities[atom].norm_squared()]);
        self.check(largest)
    }

    pub(crate) fn explain(&mut self, breakdown: Breakdown) -> Error {
        let domain = &self.world.domain;
        let lost =
            (0..domain.owned()).find(|&atom| !domain.forces[atom].is_finite() || !domain.positions[atom].is_finite());
        let own = match (breakdown, self.world.fault.get(), lost) {
            (Breakdown::Because(why), ..) => Err(why),
            (_, Some(Fault::Constraint(id)), _) => {
                Err(format!("the constraints of {} cannot be satisfied", self.describe_atom(id)))
            }
            (_, _, Some(atom)) => Err(format!("the force on {} is too large", self.describe_atom(domain.ids[atom]))),
            _ => Ok(()),
        };
        let why = self.comm().agree(own).err().unwrap_or_else(|| "atoms are moving impossibly fast".into());
        Error::Failed(format!(
            "the run broke down at step {}: {why}; minimise the energy first, or shorten the time step",
            self.moment.step
        ))
    }
}
