//! Finds the atoms that terms name, on whichever rank and however far away they are.

use std::collections::HashMap;

use tsubu_model::Vec3;
use tsubu_parallel::{Route, Wanted};

use super::{Domain, home_of};
use crate::world::World;

/// Gives local indices to ids, and remembers those that have to be invited as guests.
pub(crate) struct Locator<'a> {
    ids: &'a [u64],
    guests: HashMap<u64, u32>,
}

impl<'a> Locator<'a> {
    pub fn new(domain: &'a Domain) -> Self {
        Self { ids: &domain.ids, guests: HashMap::new() }
    }

    /// The index of the atom `offset` ids from the owned atom `atom`.
    #[inline]
    pub fn partner(&mut self, atom: usize, offset: i32) -> u32 {
        let id = self.ids[atom].wrapping_add_signed(offset.into());
        Domain::index_of(self.ids, id, atom).map_or_else(|| self.guest(id), |index| index as u32)
    }

    fn guest(&mut self, id: u64) -> u32 {
        let next = (self.ids.len() + self.guests.len()) as u32;
        *self.guests.entry(id).or_insert(next)
    }

    /// Each guest's id and index.
    pub fn finish(self) -> Vec<(u64, u32)> {
        let mut guests: Vec<_> = self.guests.into_iter().collect();
        guests.sort_unstable();
        guests
    }
}

/// Marks a question to the directory, in place of an index.
const QUESTION: u64 = u64::MAX;

impl World {
    /// Sets up the route to the guests. Each id has a home rank, which is told who owns it and is asked by those who
    /// want it. Only atoms of molecules that are split among ranks need an entry, and those for which `is_named` holds.
    pub fn invite(&mut self, guests: &[(u64, u32)], is_named: impl Fn(u64) -> bool) {
        let (comm, domain) = (&self.machine.comm, &mut self.domain);
        let owned = domain.owned();
        domain.guests = Route::default();
        domain.positions.resize(owned + guests.len(), Vec3::ZERO);
        domain.forces.resize(owned + guests.len(), Vec3::ZERO);
        if !comm.any(!guests.is_empty()) {
            return;
        }

        let fragments = super::molecules::fragments(domain, &self.catalog, &self.system);
        let listed = fragments.flat_map(|fragment| fragment.atoms.map(move |atom| (atom, fragment.whole)));
        let entries = listed
            .filter(|&(atom, whole)| !whole || is_named(domain.ids[atom]))
            .map(|(atom, _)| [domain.ids[atom], atom as u64]);
        let letters = entries.chain(guests.iter().map(|&(id, _)| [id, QUESTION]));
        let arrived = comm.deliver_items(letters.map(|letter| (home_of(letter[0], comm), letter)));

        let all =
            || arrived.iter().flat_map(|(rank, letters)| letters.iter().map(move |&[id, index]| (*rank, id, index)));
        let directory: HashMap<_, _> =
            all().filter(|letter| letter.2 != QUESTION).map(|(rank, id, index)| (id, (rank, index))).collect();
        let answers = all().filter(|letter| letter.2 == QUESTION).map(|(asker, id, _)| {
            let (owner, index) = directory[&id];
            (asker, [id, owner as u64, index])
        });
        let wanted =
            comm.deliver_items(answers).into_iter().flat_map(|(_, answers)| answers).map(|[id, owner, index]| {
                let place = guests[guests.partition_point(|guest| guest.0 < id)].1 - owned as u32;
                Wanted { rank: owner as u32, index: index as u32, place }
            });
        domain.guests = Route::new(comm, wanted.collect());
    }
}
