//! Constraints on one rank.
//!
//! Small groups never span ranks. The owned atoms are cut into *pieces* that no small group spans either, so that a thread
//! moves a piece's atoms and constrains them while they are in its cache. Networks are shared out by atom, and iterated
//! with one exchange of the guests in each round.

mod plan;

use std::ops::Range;

use plan::{Plan, inverse_mass};
use tsubu_forces::constraint::{Goal, Groups, Network, Shape, SmallGroup, Stage, solve};
use tsubu_model::{Mat3, Vec3};
use tsubu_parallel::{balanced_ends, share, split_at_ends};

use crate::domain::Locator;
use crate::error::Fault;
use crate::world::World;

const PIECE_ATOMS: usize = 1500;
const MOST_ITERATIONS: usize = 3000;
/// Ranks compare their errors only every so many iterations.
const CHECK_EVERY: usize = 3;

/// A thread's part of an array, and the atom at which it starts.
type Part<'a> = (usize, &'a mut [Vec3]);

#[derive(Default)]
struct Piece {
    atoms: Range<usize>,
    /// By shape, with indices that count from the piece's first atom.
    groups: [Vec<SmallGroup>; Shape::ALL.len()],
}

pub(crate) struct Constraints {
    plan: Plan,
    pieces: Vec<Piece>,
    /// Where each thread's pieces end.
    thread_ends: Vec<usize>,
    /// Each thread's part of the networks, and the atom at which the next part starts.
    networks: Vec<(Network, usize)>,
    /// For the networks: the last displacements and the next.
    displacements: [Vec<Vec3>; 2],
    /// Copies of the reference and of the values, with guests.
    scratch: [Vec<Vec3>; 2],
}

/// One application of the constraints.
pub(crate) struct Correction<'a> {
    pub goal: Goal,
    /// The positions that give the directions.
    pub reference: &'a [Vec3],
    /// The positions or velocities to be corrected.
    pub values: &'a mut [Vec3],
    /// Velocities, which take up each displacement times `rate`. They may be none if the rate is zero.
    pub followers: &'a mut [Vec3],
    pub rate: f64,
    /// What turns Σ r ⊗ m δ into the virial, if that is wanted.
    pub virial_factor: Option<f64>,
}

impl Constraints {
    pub fn new(world: &World) -> Self {
        let (pieces, thread_ends, networks, displacements, scratch) = Default::default();
        Self { plan: Plan::new(world), pieces, thread_ends, networks, displacements, scratch }
    }

    pub fn is_empty(&self) -> bool {
        self.plan.small.is_empty() && self.plan.edges.is_empty()
    }

    /// The degrees of freedom that the constraints take from each kind: half of each constraint from each of its atoms,
    /// or all of it if the other cannot move.
    pub fn freedom_taken(&self, world: &World) -> Vec<f64> {
        let mut taken = vec![0.0; world.catalog.kinds.len()];
        for (molecule, first, _) in world.catalog.templates(&world.system) {
            let weights: Vec<f64> =
                (first..).take(molecule.atoms.len()).map(|kind| inverse_mass(&world.catalog, kind)).collect();
            for constraint in plan::coupled_groups(molecule, &weights).into_iter().flatten() {
                let movers = constraint.atoms.into_iter().filter(|&atom| weights[atom as usize] > 0.0);
                movers.clone().for_each(|atom| taken[(first + atom) as usize] += 1.0 / movers.clone().count() as f64);
            }
        }
        taken
    }

    pub fn localise(&mut self, world: &World, locator: &mut Locator<'_>) {
        let (kinds, threads) = (&world.domain.kinds, world.machine.pool.threads());
        let size = PIECE_ATOMS.min(kinds.len() / (4 * threads) + 1);
        let (mut piece, mut open_until) = (Piece::default(), 0);
        self.pieces.clear();
        for (atom, &kind) in kinds.iter().enumerate() {
            if atom >= open_until && atom - piece.atoms.start >= size {
                self.pieces.push(std::mem::replace(&mut piece, Piece { atoms: atom..atom, ..Piece::default() }));
            }
            piece.atoms.end = atom + 1;
            for entry in self.plan.small.of(kind) {
                let atoms = entry.offsets.map(|offset| locator.partner(atom, offset));
                open_until = atoms.iter().fold(open_until, |end, &atom| end.max(atom as usize + 1));
                let group = SmallGroup { atoms: atoms.map(|atom| atom - piece.atoms.start as u32), kind: entry.kind };
                piece.groups[self.plan.kinds[entry.kind as usize].shape as usize].push(group);
            }
        }
        self.pieces.push(piece);
        let cost = |piece: &Piece| (piece.atoms.len() + 10 * piece.groups.iter().map(Vec::len).sum::<usize>()) as f64;
        self.thread_ends = balanced_ends(&self.pieces.iter().map(cost).collect::<Vec<_>>(), threads);

        let members: Vec<usize> =
            (0..kinds.len()).filter(|&atom| !self.plan.edges.of(kinds[atom]).is_empty()).collect();
        self.networks.clear();
        for part in (0..threads).map(|thread| share(members.len(), threads, thread)) {
            let mut network = Network::default();
            for &atom in &members[part.clone()] {
                let edges = self
                    .plan
                    .edges
                    .of(kinds[atom])
                    .iter()
                    .map(|&(offset, edge)| edge.to(locator.partner(atom, offset)));
                network.push(atom as u32, inverse_mass(&world.catalog, kinds[atom]), edges);
            }
            self.networks.push((network, members.get(part.end).copied().unwrap_or(kinds.len())));
        }
    }

    /// Applies the constraints, and returns this rank's share of their virial.
    pub fn correct(&mut self, world: &World, correction: Correction<'_>) -> Mat3 {
        self.move_and_correct(world, correction, |_, _, _| {})
    }

    /// The same, after `first` has set the values and followers of each piece, given the piece's atoms.
    pub fn move_and_correct(
        &mut self,
        world: &World,
        correction: Correction<'_>,
        first: impl Fn(Range<usize>, &mut [Vec3], &mut [Vec3]) + Sync,
    ) -> Mat3 {
        let Correction { goal, reference, values, followers, rate, virial_factor } = correction;
        let (simd, rounding, pieces, kinds) =
            (world.machine.simd, world.summation.total, &self.pieces, &self.plan.kinds[..]);
        let atom_ends = self.thread_ends.iter().map(|&end| end.checked_sub(1).map_or(0, |last| pieces[last].atoms.end));
        let follow = !followers.is_empty();
        let parts = split_at_ends(values, atom_ends.clone())
            .zip(split_at_ends(followers, atom_ends.map(|end| if follow { end } else { 0 })));
        let thread_ends = &self.thread_ends;
        let job = |thread: usize, ((start, values), (_, followers)): (Part<'_>, Part<'_>)| {
            let (mut virial, mut failed) = (Mat3::ZERO, None);
            for piece in &pieces[thread.checked_sub(1).map_or(0, |before| thread_ends[before])..thread_ends[thread]] {
                let within = piece.atoms.start - start..piece.atoms.end - start;
                let (values, followers) =
                    (&mut values[within.clone()], &mut followers[if follow { within } else { 0..0 }]);
                first(piece.atoms.clone(), values, followers);
                for (shape, groups) in
                    Shape::ALL.into_iter().zip(&piece.groups).filter(|(_, groups)| !groups.is_empty())
                {
                    let (reference, followers) =
                        (&reference[piece.atoms.clone()], follow.then_some((&mut *followers, rate)));
                    let virial = virial_factor.map(|factor| (&mut virial, factor, rounding));
                    let outcome =
                        solve(simd, Groups { shape, groups, kinds, goal, reference, values, followers, virial });
                    failed = failed.or(outcome.err().map(|atom| piece.atoms.start + atom as usize));
                }
            }
            (virial, failed)
        };
        let (mut virial, failed) =
            world.machine.pool.reduce(parts, job, |a, b| (a.0 + b.0, a.1.or(b.1))).unwrap_or_default();
        if let Some(atom) = failed {
            world.note(Fault::Constraint(world.domain.ids[atom]));
        }
        if !self.plan.edges.is_empty() {
            virial +=
                self.correct_networks(world, Correction { goal, reference, values, followers, rate, virial_factor });
        }
        virial
    }

    fn correct_networks(&mut self, world: &World, correction: Correction<'_>) -> Mat3 {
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
        let ends: Vec<usize> = self.networks.iter().map(|&(_, end)| end).collect();
        let [last, next] = &mut self.displacements;
        [&mut *last, &mut *next].into_iter().for_each(|displacements| displacements.resize(with_guests, Vec3::ZERO));
        last[domain.owned()..].fill(Vec3::ZERO);
        pool.each(
            self.networks.iter_mut().zip(split_at_ends(last, ends.iter().copied())),
            |_, ((network, _), (start, last))| {
                network.start(stage);
                network.atoms().for_each(|atom| last[atom - start] = Vec3::ZERO);
            },
        );

        for iteration in 1.. {
            let parts = self.networks.iter_mut().zip(split_at_ends(next, ends.iter().copied()));
            let job =
                |_, ((network, _), (start, next)): (&mut (Network, usize), _)| network.iterate(goal, last, next, start);
            let (error, atom) = pool.reduce(parts, job, |a, b| if b.0 > a.0 { b } else { a }).unwrap_or_default();
            std::mem::swap(last, next);
            if iteration % CHECK_EVERY == 0 {
                let largest = comm.max_of(error);
                let hopeless = iteration >= MOST_ITERATIONS || largest == f64::INFINITY;
                if hopeless && error == largest {
                    world.note(Fault::Constraint(domain.ids[atom]));
                }
                if hopeless || largest <= 1.0 {
                    break;
                }
            }
            domain.update_guests(comm, last);
        }

        let (follow, rounding, last) = (!followers.is_empty(), world.summation.total, &*last);
        let followers = split_at_ends(followers, ends.iter().map(|&end| if follow { end } else { 0 }));
        let parts = self.networks.iter().zip(split_at_ends(values, ends.iter().copied())).zip(followers);
        let finish =
            |_, (((network, _), (start, values)), (_, followers)): ((&(Network, usize), Part<'_>), Part<'_>)| {
                for atom in network.atoms() {
                    values[atom - start] += last[atom];
                    if follow {
                        followers[atom - start] += last[atom] * rate;
                    }
                }
                virial_factor.map_or(Mat3::ZERO, |factor| network.virial(factor, rounding))
            };
        pool.reduce(parts, finish, |a, b| a + b).unwrap_or_default()
    }
}
