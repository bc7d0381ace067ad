//! The atoms that a rank owns, in ascending order of id, and the *guests*: copies of other ranks' atoms that its bonded
//! terms, sites and constraints name.

mod guests;
mod migration;
mod molecules;

pub(crate) use guests::Locator;
pub(crate) use migration::redistribute;
pub(crate) use molecules::molecule_sums;
use tsubu_model::{Cell, System, Vec3};
use tsubu_parallel::{Comm, Route};

use crate::catalog::Catalog;

/// What an analysis may remember of each atom. The numbers are part of the checkpoint format.
#[derive(Clone, Copy)]
pub(crate) enum Memory {
    /// The fractional coordinates that its displacement is measured from.
    Origin = 0,
    /// Where it was when its cell was last looked up.
    LastSeen = 1,
}

/// The rank that answers for an id, whoever owns it. Neighbouring ids share one, which keeps the number of messages down.
fn home_of(id: u64, comm: &Comm) -> usize {
    (id / 1024 % comm.ranks() as u64) as usize
}

pub(crate) struct Domain {
    pub cell: Cell,
    pub ids: Vec<u64>,
    pub kinds: Vec<u32>,
    /// Never wrapped into the cell. Guests follow the owned atoms here and in `forces`.
    pub positions: Vec<Vec3>,
    pub forces: Vec<Vec3>,
    pub velocities: Vec<Vec3>,
    /// More vectors for each atom, which the integrator keeps and which migrate with it.
    pub carried: Vec<Vec<Vec3>>,
    /// By [`Memory`], where one is kept. They migrate too.
    pub memories: [Option<Vec<Vec3>>; 2],
    /// Counts the changes of ownership, so that what is kept by local index can tell when it is out of date.
    pub generation: u64,
    guests: Route,
}

impl Domain {
    pub fn empty(cell: Cell) -> Self {
        let (ids, kinds, positions, forces, velocities, carried, guests) = Default::default();
        Self { cell, ids, kinds, positions, forces, velocities, carried, memories: [None, None], generation: 0, guests }
    }

    /// A rank's share of the starting configuration, before any decomposition.
    pub fn deal(rank_of_ranks: [usize; 2], system: &System, catalog: &Catalog) -> Self {
        let share = Self::first_share(rank_of_ranks, system);
        let reach = catalog.kinds.iter().map(|kind| u64::from(kind.after_leader)).max().unwrap_or(0);
        let candidates = share.start..(share.end + reach).min(system.atom_count());
        let mut ids = Vec::with_capacity((candidates.end - candidates.start) as usize);
        ids.extend(candidates.filter(|&id| share.contains(&catalog.leader_of(id))));
        Self::with_atoms(ids, system, catalog)
    }

    /// The ids of the group leaders that a rank starts with.
    fn first_share([rank, ranks]: [usize; 2], system: &System) -> std::ops::Range<u64> {
        let boundary = |rank: usize| (u128::from(system.atom_count()) * rank as u128 / ranks as u128) as u64;
        boundary(rank)..boundary(rank + 1)
    }

    /// The rank whose first share holds a group's leader.
    pub fn first_owner(leader: u64, ranks: usize, system: &System) -> usize {
        ((u128::from(leader + 1) * ranks as u128 - 1) / u128::from(system.atom_count())) as usize
    }

    /// The given atoms, as the input has them.
    pub fn with_atoms(ids: Vec<u64>, system: &System, catalog: &Catalog) -> Self {
        let velocity = |id| system.velocities.as_ref().map_or(Vec3::ZERO, |all| all[system.input_index(id)]);
        Self {
            kinds: ids.iter().map(|&id| catalog.kind_of(id)).collect(),
            positions: ids.iter().map(|&id| system.start_position(id)).collect(),
            velocities: ids.iter().map(|&id| velocity(id)).collect(),
            forces: vec![Vec3::ZERO; ids.len()],
            ids,
            ..Self::empty(system.whole_cell())
        }
    }

    pub fn owned(&self) -> usize {
        self.ids.len()
    }

    /// The index of an owned atom. It is found at once if all ids between it and the atom `near` are owned too.
    #[inline]
    pub fn index_of(ids: &[u64], id: u64, near: usize) -> Option<usize> {
        let guess = near.wrapping_add(id.wrapping_sub(ids[near]) as usize);
        if ids.get(guess) == Some(&id) {
            return Some(guess);
        }
        // Ids ascend by at least one, so it cannot lie beyond the guess.
        let distance = id.abs_diff(ids[near]) as usize;
        let window = if id > ids[near] {
            near..near.saturating_add(distance).min(ids.len())
        } else {
            near.saturating_sub(distance)..near
        };
        ids[window.clone()].binary_search(&id).ok().map(|found| window.start + found)
    }

    /// Brings the guests' part of an array like `positions` up to date.
    pub fn update_guests(&self, comm: &Comm, vectors: &mut [Vec3]) {
        let (owned, guests) = vectors.split_at_mut(self.owned());
        self.guests.forward(comm, owned, guests, || {});
    }

    pub fn update_guest_positions(&mut self, comm: &Comm) {
        let (owned, guests) = self.positions.split_at_mut(self.ids.len());
        self.guests.forward(comm, owned, guests, || {});
    }

    /// Moves the forces on guests to their owners.
    pub fn return_guest_forces(&mut self, comm: &Comm) {
        let (owned, guests) = self.forces.split_at_mut(self.ids.len());
        self.guests.backward(comm, owned, guests, |sum, part| *sum += part);
        guests.fill(Vec3::ZERO);
    }
}
