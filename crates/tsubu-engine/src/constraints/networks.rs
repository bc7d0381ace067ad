//! What may span ranks: networks of constraints, the rigid bodies that they join, and large bodies.
//!
//! Networks are shared out by atom, and iterated with one exchange of the guests in each round. Bodies answer the
//! constraints' pull in every round. Each rank that owns part of a body solves all of it, and keeps its own part.

use std::collections::HashSet;

use tsubu_forces::constraint::{Network, Stage};
use tsubu_model::{Mat3, Vec3};
use tsubu_parallel::{share, split_at_ends};

use super::bodies::Batch;
use super::plan::Plan;
use super::{Correction, Part};
use crate::domain::Locator;
use crate::error::Fault;
use crate::world::World;

/// Ranks compare their errors only every so many iterations.
const CHECK_EVERY: usize = 2;

/// A thread's bodies, and the last corrections of each batch.
#[derive(Default)]
struct Bodies {
    batches: Vec<Batch>,
    moves: Vec<Vec<Vec3>>,
}

#[derive(Default)]
pub(super) struct Networks {
    /// Each thread's part, and the atom at which the next part starts.
    parts: Vec<Network>,
    ends: Vec<usize>,
    bodies: Vec<Bodies>,
    /// The last displacements and the next.
    displacements: [Vec<Vec3>; 2],
    /// Copies of the reference and of the values, with guests.
    scratch: [Vec<Vec3>; 2],
}

impl Networks {
    pub fn localise(&mut self, plan: &Plan, world: &World, locator: &mut Locator<'_>) {
        let (ids, kinds, threads) = (&world.domain.ids, &world.domain.kinds, world.machine.pool.threads());
        let is_member = |kind| !plan.edges.of(kind).is_empty() || !plan.shared_bodies.of(kind).is_empty();
        let members: Vec<usize> = (0..kinds.len()).filter(|&atom| is_member(kinds[atom])).collect();
        let mut seen = HashSet::new();
        (self.parts, self.ends, self.bodies) = Default::default();
        for part in (0..threads).map(|thread| share(members.len(), threads, thread)) {
            let (mut network, mut batches) = (Network::default(), Vec::new());
            for &atom in &members[part.clone()] {
                let (kind, edges) = (world.catalog.kind(kinds[atom]), plan.edges.of(kinds[atom]).iter());
                let edges = edges.map(|&(offset, edge)| edge.to(locator.partner(atom, offset)));
                network.push(atom as u32, kind.mobility, edges);
                for &template in plan.shared_bodies.of(kinds[atom]) {
                    if seen.insert((ids[atom] - u64::from(kind.index), template)) {
                        let offsets = plan.bodies[template].atoms.iter().map(|&site| site as i32 - kind.index as i32);
                        Batch::add(&mut batches, template, offsets.map(|offset| locator.partner(atom, offset)));
                    }
                }
            }
            self.parts.push(network);
            self.ends.push(members.get(part.end).copied().unwrap_or(kinds.len()));
            self.bodies.push(Bodies { moves: vec![Vec::new(); batches.len()], batches });
        }
    }

    /// Returns this rank's share of the virial.
    pub fn correct(&mut self, plan: &Plan, world: &World, correction: Correction<'_>, most_iterations: usize) -> Mat3 {
        let Correction { goal, reference, values, followers, rate, virial_factor } = correction;
        let (pool, comm, domain) = (&world.machine.pool, &world.machine.comm, &world.domain);
        let with_guests = domain.positions.len().max(reference.len()).max(values.len());
        let stage = if comm.ranks() == 1 {
            Stage { goal, cell: &domain.cell, reference, values }
        } else {
            for (copy, original) in self.scratch.iter_mut().zip([reference, values]) {
                copy.resize(with_guests, Vec3::ZERO);
                copy[..domain.owned()].copy_from_slice(&original[..domain.owned()]);
                domain.update_guests(comm, copy);
            }
            Stage { goal, cell: &domain.cell, reference: &self.scratch[0], values: &self.scratch[1] }
        };
        let (ends, [last, next]) = (|| self.ends.iter().copied(), &mut self.displacements);
        [&mut *last, &mut *next].into_iter().for_each(|displacements| displacements.resize(with_guests, Vec3::ZERO));
        last[domain.owned()..].fill(Vec3::ZERO);
        pool.each(self.parts.iter_mut().zip(split_at_ends(last, ends())), |_, (network, (start, last))| {
            network.start(stage);
            network.atoms().for_each(|atom| last[atom - start] = Vec3::ZERO);
        });

        let mut failed = hold_bodies(&mut self.bodies, plan, world, stage, last);
        for iteration in (1..=most_iterations).take_while(|_| !plan.edges.is_empty()) {
            let parts = self.parts.iter_mut().zip(split_at_ends(next, ends()));
            let job =
                |_, (network, next): (&mut Network, Part<'_>)| network.iterate(goal, iteration, last.as_slice(), next);
            let (error, atom) = pool.reduce(parts, job, |a, b| if b.0 > a.0 { b } else { a }).unwrap_or_default();
            std::mem::swap(last, next);
            domain.update_guests(comm, last);
            failed = hold_bodies(&mut self.bodies, plan, world, stage, last);
            if iteration % CHECK_EVERY == 0 {
                let largest = comm.max_of(error);
                let hopeless = iteration + CHECK_EVERY > most_iterations || largest == f64::INFINITY;
                failed = failed.or((hopeless && largest > 1.0 && error == largest).then_some(atom));
                if hopeless || largest <= 1.0 {
                    break;
                }
            }
        }
        if let Some(atom) = failed {
            world.note(Fault::Constraint(domain.ids[atom]));
        }

        let (follow, rounding, last) = (!followers.is_empty(), world.summation.total, &*last);
        let mut virial = Mat3::ZERO;
        if let Some(factor) = virial_factor {
            for (batch, moves) in self.bodies.iter().flat_map(|bodies| bodies.batches.iter().zip(&bodies.moves)) {
                let body = &plan.bodies[batch.template].body;
                virial += body.virial((&batch.atoms, moves), stage.reference, domain.owned(), (factor, rounding));
            }
        }
        let followers = split_at_ends(followers, ends().map(|end| if follow { end } else { 0 }));
        let parts = self.parts.iter().zip(split_at_ends(values, ends())).zip(followers);
        let finish = |_, ((network, (start, values)), (_, followers)): ((&Network, Part<'_>), Part<'_>)| {
            for atom in network.atoms() {
                values[atom - start] += last[atom];
                if follow {
                    followers[atom - start] += last[atom] * rate;
                }
            }
            virial_factor.map_or(Mat3::ZERO, |factor| network.virial(factor, rounding))
        };
        virial + pool.reduce(parts, finish, |a, b| a + b).unwrap_or_default()
    }
}

/// Adds to the displacements what makes the bodies rigid again. Returns an owned atom of a body for which nothing does.
fn hold_bodies(
    threads: &mut [Bodies],
    plan: &Plan,
    world: &World,
    stage: Stage<'_>,
    displacements: &mut [Vec3],
) -> Option<usize> {
    if plan.shared_bodies.is_empty() {
        return None;
    }
    let (simd, templates, owned) = (world.machine.simd, &plan.bodies, world.domain.owned());
    let (goal, vectors) = (stage.goal, [stage.reference, stage.values, &*displacements]);
    let job = |_, bodies: &mut Bodies| {
        let solve = |(batch, moves): (&Batch, &mut Vec<Vec3>)| {
            batch.solve(simd, &templates[batch.template].body, goal, vectors, moves).err()
        };
        bodies.batches.iter().zip(&mut bodies.moves).filter_map(solve).min()
    };
    let failed = world.machine.pool.reduce(&mut *threads, job, |a, b| a.into_iter().chain(b).min()).flatten();
    for (batch, moves) in threads.iter().flat_map(|bodies| bodies.batches.iter().zip(&bodies.moves)) {
        batch.atoms.iter().zip(moves).for_each(|(&atom, &step)| displacements[atom as usize] += step);
    }
    if !plan.edges.is_empty() {
        world.domain.update_guests(&world.machine.comm, displacements);
    }
    failed.map(|atom| atom as usize).filter(|&atom| atom < owned)
}
