//! Core-shell units whose shells have a mass. Their vibration is meant to stay cold, so that the shells follow the cores
//! adiabatically: temperature and thermostats see only each unit's centre of mass.

use tsubu_model::Vec3;

use crate::domain::Domain;
use crate::world::World;

#[derive(Clone, Copy)]
struct Unit {
    /// The id offset from the shell to its core, which has the same owner.
    to_core: i32,
    /// Along each axis, the part of a change in the relative velocity that falls to the shell.
    share: Vec3,
    mass: f64,
}

pub(crate) struct AdiabaticShells {
    /// By the kind of the shell. Empty if there are none.
    units: Vec<Option<Unit>>,
}

impl AdiabaticShells {
    pub fn new(world: &World) -> Self {
        let (catalog, mut units) = (&world.catalog, Vec::new());
        for (molecule, first, _) in catalog.templates(&world.system) {
            for pair in &molecule.shells {
                let [core, shell] = [pair.core, pair.shell].map(|atom| catalog.kind(first + atom));
                let core_has_inertia = core.mass > 0.0 || molecule.atoms[pair.core as usize].frozen == [true; 3];
                if core_has_inertia && shell.mobility.0.iter().all(|&m| m > 0.0) {
                    let share = core.mobility.map(|mobility| 1.0 / (1.0 + mobility * shell.mass));
                    let to_core = pair.core as i32 - pair.shell as i32;
                    units.resize(catalog.kinds.len(), None);
                    units[(first + pair.shell) as usize] = Some(Unit { to_core, share, mass: shell.mass });
                }
            }
        }
        Self { units }
    }

    pub fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    /// The id offset to the core, if this is a kind of shell.
    pub fn to_core(&self, kind: u32) -> Option<i32> {
        self.units.get(kind as usize)?.map(|unit| unit.to_core)
    }

    fn unit(&self, ids: &[u64], kinds: &[u32], shell: usize) -> Option<(usize, Unit)> {
        let unit = (*self.units.get(kinds[shell] as usize)?)?;
        Some((Domain::index_of(ids, ids[shell].wrapping_add_signed(unit.to_core.into()), shell)?, unit))
    }

    /// Each owned shell, its core and their unit.
    fn all(&self, domain: &Domain) -> impl Iterator<Item = (usize, usize, Unit)> {
        let atoms = 0..if self.is_empty() { 0 } else { domain.owned() };
        atoms.filter_map(|shell| self.unit(&domain.ids, &domain.kinds, shell).map(|(core, unit)| (shell, core, unit)))
    }

    /// The kinetic energy of all vibrations, given each atom's velocity.
    pub fn kinetic_energy(&self, world: &World, velocity: impl Fn(usize) -> Vec3 + Sync) -> f64 {
        let (ids, kinds) = (&world.domain.ids, &world.domain.kinds);
        let of = |shell: usize| {
            self.unit(ids, kinds, shell).map_or(0.0, |(core, unit)| {
                0.5 * unit.mass * (velocity(shell) - velocity(core)).map(|x| x * x).dot(unit.share)
            })
        };
        if self.is_empty() { 0.0 } else { world.sum(|atom| [of(atom)])[0] }
    }

    /// Gives the units in `velocities` the vibrations that they have in `source`, or none, and keeps their momenta.
    pub fn set_vibrations(&self, domain: &Domain, velocities: &mut [Vec3], source: Option<&[Vec3]>) {
        for (shell, core, unit) in self.all(domain) {
            let wanted = source.map_or(Vec3::ZERO, |source| source[shell] - source[core]);
            let change = wanted - (velocities[shell] - velocities[core]);
            let of_shell = Vec3::from_fn(|axis| change[axis] * unit.share[axis]);
            velocities[shell] += of_shell;
            velocities[core] += of_shell - change;
        }
    }

    pub fn still(&self, world: &mut World) {
        self.set_own_vibrations(world, None);
    }

    fn set_own_vibrations(&self, world: &mut World, source: Option<&[Vec3]>) {
        let mut velocities = std::mem::take(&mut world.domain.velocities);
        self.set_vibrations(&world.domain, &mut velocities, source);
        world.domain.velocities = velocities;
    }

    /// Does `work` on the units' centres alone. `spare` is room for velocities.
    pub fn hidden_from<T>(&self, world: &mut World, spare: &mut Vec<Vec3>, work: impl FnOnce(&mut World) -> T) -> T {
        if self.is_empty() {
            return work(world);
        }
        spare.clone_from(&world.domain.velocities);
        self.still(world);
        let result = work(world);
        self.set_own_vibrations(world, Some(spare));
        result
    }

    /// Gives each shell its core's velocity.
    pub fn follow_cores(&self, world: &mut World) {
        let mut velocities = std::mem::take(&mut world.domain.velocities);
        self.all(&world.domain).for_each(|(shell, core, _)| velocities[shell] = velocities[core]);
        world.domain.velocities = velocities;
    }
}
