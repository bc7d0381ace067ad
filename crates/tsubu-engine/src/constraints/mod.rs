//! Constraints on one rank.
//!
//! Small groups and small rigid bodies never span ranks. The owned atoms are cut into *pieces* that none of them spans
//! either, so that a thread moves a piece's atoms and constrains them while they are in its cache. Networks come after.

mod bodies;
mod networks;
mod piece;
mod plan;

use std::ops::Range;

use bodies::Batch;
pub(crate) use bodies::carried_sites;
use networks::Networks;
use piece::Piece;
use plan::Plan;
use tsubu_forces::constraint::{Goal, SmallGroup};
use tsubu_model::{Mat3, Vec3};
use tsubu_parallel::{balanced_ends, split_at_ends};

use crate::domain::Locator;
use crate::error::Fault;
use crate::world::World;

const PIECE_ATOMS: usize = 1500;
const MOST_ITERATIONS: usize = 3000;
/// Positions that are far off are brought in by rounds, each along fresh directions: their iterations, and how many there
/// may be. Short rounds cannot stray where the old directions allow no solution; long ones finish stiff networks.
const ROUNDS: [(usize, usize); 3] = [(2, 100), (30, 100), (MOST_ITERATIONS, 1)];

/// A thread's part of an array, and the atom at which it starts.
type Part<'a> = (usize, &'a mut [Vec3]);

pub(crate) struct Constraints {
    plan: Plan,
    pieces: Vec<Piece>,
    /// Where each thread's pieces end.
    thread_ends: Vec<usize>,
    /// Each thread's room for the corrections of bodies.
    moves: Vec<Vec<Vec3>>,
    networks: Networks,
    most_iterations: usize,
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
        let (pieces, thread_ends, networks) = Default::default();
        let moves = vec![Vec::new(); world.machine.pool.threads()];
        Self { plan: Plan::new(world), pieces, thread_ends, moves, networks, most_iterations: MOST_ITERATIONS }
    }

    pub fn is_empty(&self) -> bool {
        self.plan.small.is_empty() && self.plan.edges.is_empty() && !self.has_bodies()
    }

    pub fn has_bodies(&self) -> bool {
        !self.plan.bodies.is_empty()
    }

    /// Why the system cannot be moved, if it cannot.
    pub fn refusal(&self) -> Option<&str> {
        self.plan.refusal.as_deref()
    }

    /// The degrees of freedom that each kind has lost.
    pub fn freedom_taken(&self) -> &[f64] {
        &self.plan.freedom_taken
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
            for &template in self.plan.lone_bodies.of(kind) {
                let (sites, index) = (self.plan.bodies[template].atoms.iter(), world.catalog.kind(kind).index);
                let atoms = sites.map(|&site| locator.partner(atom, (site - index) as i32));
                let atoms = atoms.inspect(|&atom| open_until = open_until.max(atom as usize + 1));
                Batch::add(&mut piece.bodies, template, atoms.map(|atom| atom - piece.atoms.start as u32));
            }
        }
        self.pieces.push(piece);
        let cost = |piece: &Piece| {
            let in_bodies: usize = piece.bodies.iter().map(|batch| batch.atoms.len()).sum();
            (piece.atoms.len() + 10 * piece.groups.iter().map(Vec::len).sum::<usize>() + 5 * in_bodies) as f64
        };
        self.thread_ends = balanced_ends(&self.pieces.iter().map(cost).collect::<Vec<_>>(), threads);
        if self.plan.has_networks() {
            self.networks.localise(&self.plan, world, locator);
        }
    }

    /// Brings positions onto the constraints from wherever they are. `spare` is room for positions.
    pub fn impose(&mut self, world: &mut World, tolerance: f64, spare: &mut Vec<Vec3>) {
        for most_iterations in ROUNDS.into_iter().flat_map(|(iterations, count)| std::iter::repeat_n(iterations, count))
        {
            world.fault.take();
            spare.clone_from(&world.domain.positions);
            self.most_iterations = most_iterations;
            self.correct_positions(world, spare, tolerance);
            if !world.machine.comm.any(world.fault.get().is_some()) {
                break;
            }
        }
        self.most_iterations = MOST_ITERATIONS;
    }

    /// Makes the positions satisfy the constraints, moving along the directions that these have in `reference`.
    pub fn correct_positions(&mut self, world: &mut World, reference: &[Vec3], tolerance: f64) {
        let (mut positions, goal) = (std::mem::take(&mut world.domain.positions), Goal::Lengths { tolerance });
        self.correct(
            world,
            Correction { goal, reference, values: &mut positions, followers: &mut [], rate: 0.0, virial_factor: None },
        );
        world.domain.positions = positions;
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
        let (plan, pieces, thread_ends) = (&self.plan, &self.pieces, &self.thread_ends);
        let (simd, rounding, follow) = (world.machine.simd, world.summation.total, !followers.is_empty());
        let atom_ends = thread_ends.iter().map(|&end| end.checked_sub(1).map_or(0, |last| pieces[last].atoms.end));
        let parts = split_at_ends(values, atom_ends.clone())
            .zip(split_at_ends(followers, atom_ends.map(|end| if follow { end } else { 0 })))
            .zip(&mut self.moves);
        let job =
            |thread: usize, (((start, values), (_, followers)), moves): ((Part<'_>, Part<'_>), &mut Vec<Vec3>)| {
                let (mut virial, mut failed) = (Mat3::ZERO, None);
                for piece in &pieces[thread.checked_sub(1).map_or(0, |before| thread_ends[before])..thread_ends[thread]]
                {
                    let within = piece.atoms.start - start..piece.atoms.end - start;
                    let (values, reference) = (&mut values[within.clone()], &reference[piece.atoms.clone()]);
                    let followers = &mut followers[if follow { within } else { 0..0 }];
                    first(piece.atoms.clone(), values, followers);
                    let correction = Correction { goal, reference, values, followers, rate, virial_factor };
                    failed = failed.or(piece.correct(plan, simd, correction, (&mut virial, rounding), moves));
                }
                (virial, failed)
            };
        let (mut virial, failed) =
            world.machine.pool.reduce(parts, job, |a, b| (a.0 + b.0, a.1.or(b.1))).unwrap_or_default();
        if let Some(atom) = failed {
            world.note(Fault::Constraint(world.domain.ids[atom]));
        }
        if self.plan.has_networks() {
            let correction = Correction { goal, reference, values, followers, rate, virial_factor };
            virial += self.networks.correct(&self.plan, world, correction, self.most_iterations);
        }
        virial
    }
}
