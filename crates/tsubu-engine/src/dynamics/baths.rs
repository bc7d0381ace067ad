//! Which atoms are coupled to which heat bath, and how warm each is now.

use tsubu_model::settings::Bath;

use super::freedom::Freedom;
use super::shells::AdiabaticShells;
use crate::world::World;

pub(crate) struct ActiveBath {
    /// k T.
    pub thermal_energy: f64,
    pub time_constant: f64,
    pub freedom: f64,
    pub per_molecule: bool,
}

pub(crate) struct Baths {
    pub all: Vec<ActiveBath>,
    /// For each owned atom, unless one bath holds all.
    members: Option<Vec<u16>>,
    generation: Option<u64>,
}

impl Baths {
    pub fn new(world: &World, settings: &[Bath], freedom: &Freedom) -> Self {
        let active = |bath: &Bath| ActiveBath {
            thermal_energy: world.units.boltzmann() * bath.temperature.at(0.0),
            time_constant: bath.time_constant,
            freedom: freedom.of(world, bath.group.as_ref()),
            per_molecule: bath.per_molecule,
        };
        let members = (!matches!(settings, [Bath { group: None, .. }])).then(Vec::new);
        Self { all: settings.iter().map(active).collect(), members, generation: None }
    }

    /// Follows the temperatures' schedules and the atoms' migration. `time` counts from the stage's start.
    pub fn update(&mut self, world: &World, settings: &[Bath], shells: &AdiabaticShells, time: f64) {
        for (active, bath) in self.all.iter_mut().zip(settings) {
            active.thermal_energy = world.units.boltzmann() * bath.temperature.at(time);
        }
        if let Some(members) = &mut self.members
            && self.generation.replace(world.domain.generation) != Some(world.domain.generation)
        {
            let bath_of =
                |index| settings.iter().position(|bath| bath.group.as_ref().is_none_or(|group| group.contains(index)));
            members.clear();
            // A shell is in its core's bath.
            let atoms = world.domain.ids.iter().zip(&world.domain.kinds);
            let ids = atoms.map(|(&id, &kind)| id.wrapping_add_signed(shells.to_core(kind).unwrap_or(0).into()));
            members.extend(ids.map(|id| bath_of(world.system.input_index(id)).map_or(u16::MAX, |bath| bath as u16)));
        }
    }

    #[inline]
    pub fn of(&self, atom: usize) -> Option<usize> {
        self.members.as_ref().map_or(Some(0), |members| (members[atom] != u16::MAX).then_some(members[atom].into()))
    }

    /// The mean k T over the coupled degrees of freedom.
    pub fn thermal_energy(&self) -> f64 {
        let weighted: f64 = self.all.iter().map(|bath| bath.freedom * bath.thermal_energy).sum();
        weighted / self.all.iter().map(|bath| bath.freedom).sum::<f64>().max(1.0)
    }
}
