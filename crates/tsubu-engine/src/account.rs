//! What a simulation tells its log: the choices that it has made, and where the time has gone.

use bytemuck::{Pod, Zeroable};
use tsubu_forces::mesh::EwaldPlan;
use tsubu_forces::splitting::Splitting;
use tsubu_model::Units;
use tsubu_parallel::comm::Traffic;

use crate::Simulation;
use crate::clock::{Phase, Seconds};

/// One rank's effort since it started.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Effort {
    /// Communication and waiting are part of the phase in which they happen.
    pub seconds: Seconds,
    pub traffic: Traffic,
    pub atoms: u64,
    pub halo_atoms: u64,
    /// The pairs that the kernel computes in a step, in range or not.
    pub lanes: u64,
    /// What the decomposition balances: the tiles of the outer list, and a little for each atom.
    pub work: f64,
    pub rebuilds: u64,
    pub prunings: u64,
}

fn describe_ewald(
    EwaldPlan { mesh, splitting, grid: [a, b, c], window, error, reason, .. }: &EwaldPlan,
    nm: &str,
) -> String {
    let sum = match mesh {
        true => format!("PME on {a} x {b} x {c} points of order {}", window.order),
        false => format!("Ewald sum up to the wave numbers {a}, {b} and {c}"),
    };
    let pairs = match splitting {
        Splitting::Gaussian(alpha) => format!("at splitting {alpha:.4}{}", nm.replace(' ', " /")),
        Splitting::Compact(cloud) => format!("and a pair term that ends at {:.4}{nm}", cloud.radius),
    };
    format!("{sum} {pairs}, with a force error of about {error:.1e}: {reason}")
}

impl Simulation {
    /// Every automatic choice in force, with its reason, a sentence each.
    pub fn choices(&self) -> Vec<String> {
        let (schedule, margins) = (&self.forces.schedule, self.forces.schedule.margins);
        let is_reduced = self.settings.units == Units::Reduced;
        let (nm, per_atom) = if is_reduced { ("", "per atom and unit of time") } else { (" nm", "kJ/mol/ps per atom") };
        let mut choices: Vec<String> = self.forces.ewald.iter().map(|plan| describe_ewald(plan, nm)).collect();
        choices.extend(self.forces.distant.describe());
        let aim = match schedule.exact {
            true => "that misses no pair".into(),
            false => format!("for a drift within {} {per_atom}", self.settings.nonbonded.list_drift),
        };
        choices.push(format!(
            "pair list with a margin of {:.3}{nm}, rebuilt about every {} steps and pruned to {:.3}{nm} about every {}: \
             the cheapest {aim}; both intervals follow the measured displacements",
            margins.outer, margins.outer_steps, margins.inner, margins.inner_steps
        ));
        if let Some(mover) = &self.mover {
            choices.push(format!("{} degrees of freedom", mover.freedom.total.round()));
            choices
                .extend(mover.scaler.iter().map(|scaler| format!("the thermostat acts every {} steps", scaler.every)));
            choices.extend(mover.piston.iter().map(|piston| format!("the barostat acts every {} steps", piston.every)));
        }
        choices
    }

    pub fn list_margins(&self) -> crate::Margins {
        self.forces.schedule.margins
    }

    /// This rank's effort.
    pub fn effort(&self) -> Effort {
        let (size, schedule) = (self.forces.distant.size(&self.world), &self.forces.schedule);
        self.world.clock.lap(Phase::Other);
        Effort {
            seconds: self.world.clock.seconds(),
            traffic: self.comm().traffic(),
            atoms: self.world.domain.owned() as u64,
            halo_atoms: size.halo_atoms,
            lanes: size.lanes,
            work: self.forces.distant.work().into_iter().map(f64::from).sum(),
            rebuilds: schedule.rebuilds,
            prunings: schedule.prunings,
        }
    }
}
