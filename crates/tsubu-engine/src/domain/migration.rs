//! Hands atoms to their new owners, however many cells they have crossed.

use tsubu_model::Vec3;
use tsubu_parallel::partition::{Item, Partitioner};

use super::Domain;
use crate::world::World;

/// Asks the partitioner for owners, given each atom's counted work if there is any, and moves the atoms.
pub(crate) fn redistribute(world: &mut World, partitioner: &mut Partitioner, work: &[f32]) {
    let (domain, catalog) = (&world.domain, &world.catalog);
    let (mut items, mut item_of) = (Vec::<Item>::new(), Vec::with_capacity(domain.owned()));
    for (atom, (&id, &kind)) in domain.ids.iter().zip(&domain.kinds).enumerate() {
        let item = match catalog.kind(kind).after_leader {
            0 => {
                items.push(Item { id, position: domain.cell.wrapped(domain.positions[atom]), atoms: 0.0, work: 0.0 });
                items.len() as u32 - 1
            }
            after => {
                item_of[Domain::index_of(&domain.ids, id - u64::from(after), atom).expect("a group has one owner")]
            }
        };
        item_of.push(item);
        items[item as usize].atoms += 1.0;
        items[item as usize].work += work.get(atom).map_or(0.0, |&work| work.into());
    }
    if let Some(owners) = partitioner.owners(&world.machine.comm, &domain.cell, &items) {
        drop(items);
        item_of.iter_mut().for_each(|item| *item = owners[*item as usize]);
        migrate(world, &item_of);
    }
}

/// Moves each atom to the given rank, with its position, its velocity and what it carries. Forces are left undefined.
fn migrate(world: &mut World, owners: &[u32]) {
    let (comm, domain) = (&world.machine.comm, &mut world.domain);
    let stays = |atom: usize| owners[atom] as usize == comm.rank();
    let mut columns: Vec<&mut Vec<Vec3>> =
        [&mut domain.positions, &mut domain.velocities].into_iter().chain(&mut domain.carried).collect();
    columns.extend(domain.memories.iter_mut().flatten());

    let words = |atom: usize| {
        let vectors = columns.iter().flat_map(move |column| column[atom].0.map(f64::to_bits));
        [domain.ids[atom]].into_iter().chain(vectors)
    };
    let leaving = (0..owners.len()).filter(|&atom| !stays(atom));
    let arrived = comm.deliver_records(leaving.map(|atom| (owners[atom] as usize, words(atom))));
    let mut newcomers: Vec<&[u64]> =
        arrived.iter().flat_map(|(_, words)| words.chunks(1 + 3 * columns.len())).collect();
    newcomers.sort_unstable_by_key(|words| words[0]);

    // Where each newcomer goes among those that stay.
    let mut staying = (0..owners.len()).filter(|&atom| stays(atom)).peekable();
    let mut place = 0;
    let places: Vec<usize> = (newcomers.iter())
        .map(|words| {
            place += std::iter::from_fn(|| staying.next_if(|&atom| domain.ids[atom] < words[0])).count();
            place
        })
        .collect();
    for (k, column) in columns.iter_mut().enumerate() {
        merge(column, stays, owners.len(), &places, |new| {
            Vec3::from_fn(|axis| f64::from_bits(newcomers[new][1 + 3 * k + axis]))
        });
    }
    merge(&mut domain.ids, stays, owners.len(), &places, |new| newcomers[new][0]);
    merge(&mut domain.kinds, stays, owners.len(), &places, |new| world.catalog.kind_of(newcomers[new][0]));
    domain.forces.resize(domain.ids.len(), Vec3::ZERO);
    domain.generation += 1;
}

/// Keeps those of the first `owned` elements that stay, and inserts the newcomers, in place.
fn merge<T: Copy + Default>(
    column: &mut Vec<T>,
    stays: impl Fn(usize) -> bool,
    owned: usize,
    places: &[usize],
    newcomer: impl Fn(usize) -> T,
) {
    let mut end = 0;
    for atom in 0..owned {
        column[end] = column[atom];
        end += usize::from(stays(atom));
    }
    column.truncate(end);
    column.reserve_exact(places.len());
    column.resize(end + places.len(), T::default());
    for (new, &place) in places.iter().enumerate().rev() {
        column.copy_within(place..end, place + new + 1);
        column[place + new] = newcomer(new);
        end = place;
    }
}
