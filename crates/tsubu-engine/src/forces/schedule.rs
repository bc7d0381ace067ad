//! When the pair lists are rebuilt and pruned, and with what margins.
//!
//! Margins come from a cost model and the atoms' speeds. The lists' lives come from measured displacements, so they adapt
//! to a crystal, a hot spot or a run that starts from rest. In mixed precision a list may miss a few pairs, up to a
//! stated drift. An *exact* schedule misses none, at the price of a global maximum in every step.

use bytemuck::{Pod, Zeroable};
use tsubu_forces::pair::cost::ListShape;
use tsubu_model::{Cell, Mat3, Vec3};
use tsubu_parallel::share;

use super::misses::Misses;
use crate::Error;
use crate::error::Breakdown;
use crate::record::Record;
use crate::world::{World, larger};

/// The most steps between two looks at the displacements.
const LONGEST_INTERVAL: u64 = 25;

const INNER: usize = 0;
const OUTER: usize = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Margins {
    pub inner: f64,
    pub outer: f64,
    /// On several ranks, no atom moves further than this between two rebuilds.
    pub travel: f64,
    /// The steps that each list is expected to last.
    pub inner_steps: f64,
    pub outer_steps: f64,
    /// The displacement in one step that these were chosen for.
    pace: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Due {
    Nothing,
    Prune,
    Rebuild,
}

/// The configuration in which a list was made.
pub(crate) struct Mark {
    pub step: u64,
    pub cell: Cell,
    pub positions: Vec<Vec3>,
}

impl Mark {
    fn set(&mut self, world: &World, step: u64) {
        (self.step, self.cell) = (step, world.domain.cell);
        self.positions.resize(world.domain.owned(), Vec3::ZERO);
        let (pool, now) = (&world.machine.pool, &world.domain.positions);
        pool.each(pool.shares(&mut self.positions), |_, (start, part)| {
            part.copy_from_slice(&now[start..start + part.len()])
        });
    }
}

/// Displacements of all atoms, apart from the cell's deformation.
#[derive(Clone, Copy, Debug)]
struct Motion {
    largest: f64,
    /// The root mean square along one axis, weighted toward the atoms that move most.
    spread: f64,
}

impl Motion {
    /// From the largest square, the sum of squares and the sum of fourth powers. For a Gaussian, ⟨d⁴⟩ / ⟨d²⟩ = 5 σ².
    fn new(largest: f64, [squares, fourths]: [f64; 2]) -> Self {
        Self { largest: largest.sqrt(), spread: if squares > 0.0 { (fourths / (5.0 * squares)).sqrt() } else { 0.0 } }
    }
}

pub(crate) struct Schedule {
    pub exact: bool,
    pub timestep: f64,
    pub margins: Margins,
    pub built: Mark,
    pub pruned: Mark,
    pub rebuilds: u64,
    pub prunings: u64,
    next_look: u64,
    misses: Misses,
    /// The drift allowed to each of the two lists.
    drift: f64,
    fixed_margin: Option<f64>,
    lanes: usize,
    lists: Vec<ListShape>,
}

impl Schedule {
    pub fn new(misses: Misses, drift: f64, fixed_margin: Option<f64>, lanes: usize, lists: Vec<ListShape>) -> Self {
        let mark = || Mark { step: 0, cell: Cell::OPEN, positions: Vec::new() };
        let (exact, timestep, margins, rebuilds, prunings, next_look) = Default::default();
        let (built, pruned, drift) = (mark(), mark(), 0.5 * drift);
        Self {
            exact,
            timestep,
            margins,
            built,
            pruned,
            rebuilds,
            prunings,
            next_look,
            misses,
            drift,
            fixed_margin,
            lanes,
            lists,
        }
    }

    /// Says what the lists need before the forces of `step`.
    pub fn look(&mut self, world: &World, step: u64) -> Result<Due, Breakdown> {
        if !self.exact && step < self.next_look {
            return Ok(Due::Nothing);
        }
        let [since_build, since_prune] = self.measure(world)?;
        let strained =
            |margin: f64, mark: &Mark| margin - (self.misses.cutoff + margin) * strain(&mark.cell, &world.domain.cell);
        let (inner, outer) = (strained(self.margins.inner, &self.pruned), strained(self.margins.outer, &self.built));
        let carried_along = strain(&self.built.cell, &world.domain.cell) > 0.01;
        if self.exact {
            return Ok(match () {
                _ if 2.0 * since_build.largest > outer || carried_along => Due::Rebuild,
                _ if 2.0 * since_prune.largest > inner => Due::Prune,
                _ => Due::Nothing,
            });
        }

        // Displacements are taken to grow at least as the root of time, and at most in proportion to it.
        let (last, age) = ((step - self.pruned.step) as f64, (step - self.built.step) as f64);
        let spread_after = |steps: f64| since_prune.spread * (steps / last).max((steps / last).sqrt());
        let longest = LONGEST_INTERVAL.min(last as u64 * 3 / 2 + 1);
        let lasts = |&steps: &u64| self.holds(inner, spread_after(steps as f64 - 1.0), steps as f64, INNER);
        let interval = (2..=longest).rev().find(lasts).unwrap_or(1);
        self.next_look = step + interval;

        let growth = (age + interval as f64 - 1.0) / age;
        let outer_holds = self.holds(outer, since_build.spread * growth, age + interval as f64, OUTER);
        // A rank's part of the mesh has room for `travel`. Alone it has all, and this only guards against a single fast atom.
        let room = if world.machine.comm.ranks() > 1 { 0.7 } else { 1.4 } * self.margins.travel;
        let stays_near = since_build.largest * growth < room;
        Ok(if outer_holds && stays_near && !carried_along { Due::Prune } else { Due::Rebuild })
    }

    fn holds(&self, margin: f64, spread: f64, steps: f64, list: usize) -> bool {
        margin >= 0.0
            && self.misses.stars_hold(list, margin, spread)
            && self.misses.energy(margin, spread, [self.lanes, 16][list]) <= self.drift * steps * self.timestep
    }

    /// The motion since the last rebuild and since the last pruning. This is also where ranks hear of a breakdown.
    fn measure(&self, world: &World) -> Result<[Motion; 2], Breakdown> {
        let (pool, cell, positions) = (&world.machine.pool, world.domain.cell, &world.domain.positions);
        let marks = [&self.built, &self.pruned]
            .map(|mark| (&mark.positions[..], (mark.cell != cell).then(|| mark.cell.inverse() * cell.vectors())));
        let of_share = |_, atoms: std::ops::Range<usize>| {
            marks.map(|(then, deformation)| {
                let pairs = positions[atoms.clone()].iter().zip(&then[atoms.clone()]);
                match deformation {
                    None => moments(pairs.map(|(&now, &then)| now - then)),
                    Some(deformation) => moments(pairs.map(|(&now, &then)| now - then * deformation)),
                }
            })
        };
        let shares = (0..pool.threads()).map(|thread| share(world.domain.owned(), pool.threads(), thread));
        let both = pool.reduce(shares, of_share, |a, b| [0, 1].map(|k| join(a[k], b[k]))).unwrap_or_default();
        self.agree(world, both)
    }

    fn agree(&self, world: &World, [first, second]: [[f64; 3]; 2]) -> Result<[Motion; 2], Breakdown> {
        let comm = &world.machine.comm;
        let [one, other, faults] = comm.max_of([first[0], second[0], f64::from(world.fault.get().is_some())]);
        // Nothing physical crosses thousands of cutoffs between two looks.
        if faults > 0.0 || one.sqrt() > 1e4 * self.misses.cutoff {
            return Err(Breakdown::Unstable);
        }
        let sums = if self.exact { [[0.0; 2]; 2] } else { comm.sum_of([[first[1], first[2]], [second[1], second[2]]]) };
        Ok([Motion::new(one, sums[0]), Motion::new(other, sums[1])])
    }

    /// Chooses the margins for a list that is about to be built.
    pub fn plan(&mut self, world: &World) -> Result<(), Breakdown> {
        let mut in_a_step = moments(world.domain.velocities.iter().map(|&velocity| velocity * self.timestep));
        // The search keeps its bounding boxes in single precision.
        if !world.domain.positions[..world.domain.owned()].iter().all(|position| position.norm_squared() < 1e24) {
            in_a_step[0] = f64::INFINITY;
        }
        let [motion, _] = self.agree(world, [in_a_step; 2])?;
        let pace = if self.exact { motion.largest } else { motion.spread };
        if self.margins.travel == 0.0 || (pace - self.margins.pace).abs() > 0.1 * pace {
            self.margins = self.cheapest(pace);
        }
        Ok(())
    }

    /// Minimises the cycles per atom and step, with costs measured on a Zen 5 core.
    fn cheapest(&self, pace: f64) -> Margins {
        const PRUNE_SHARE: f64 = 0.5;
        const SEARCH_TILE: f64 = 22.0;
        const SEARCH_ATOM: f64 = 280.0;
        const LOOK_ATOM: f64 = 16.0;
        let cutoff = self.misses.cutoff;
        let margin_for = |steps: f64, list: usize, least: f64| {
            // Collisions turn atoms around, so over many steps they get less far than their speed suggests.
            let moved = pace * (steps - 1.0) / (1.0 + steps / 40.0).sqrt();
            let (mut low, mut high) = (least * cutoff, 0.5 * cutoff);
            for _ in 0..9 {
                let middle = 0.5 * (low + high);
                let holds =
                    if self.exact { middle >= 2.0 * moved } else { self.holds(middle, 1.05 * moved, steps, list) };
                (low, high) = if holds { (low, middle) } else { (middle, high) };
            }
            (self.fixed_margin.unwrap_or(high), steps, high < 0.5 * cutoff)
        };
        let floors = if self.exact { [0.02, 0.1] } else { [0.005, 0.04] };
        let options = |steps: &[f64], list, least| -> Vec<_> {
            steps
                .iter()
                .map(|&steps| margin_for(steps, list, least))
                .filter(|option| option.2 || option.1 == 1.0)
                .collect()
        };
        let inners = options(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 13.0, 16.0, 20.0, 25.0], INNER, floors[0]);
        let outers =
            options(&[1.0, 3.0, 6.0, 10.0, 15.0, 20.0, 30.0, 40.0, 60.0, 80.0, 120.0, 200.0], OUTER, floors[1]);
        let candidates = inners.iter().flat_map(|&(inner, inner_steps, _)| {
            outers.iter().map(move |&(outer, outer_steps, _)| {
                let outer = outer.max(inner);
                Margins { inner, outer, travel: (0.5 * cutoff).max(outer), inner_steps, outer_steps, pace }
            })
        });
        let cost = |m: &Margins| {
            let between_prunings = m.inner_steps.min(m.outer_steps);
            let of_list = |list: &ListShape| {
                list.cycles(m.inner)
                    + PRUNE_SHARE * list.tile_cycles.min(15.0) * list.tiles(m.outer) / between_prunings
                    + (SEARCH_TILE * list.tiles(m.outer) + SEARCH_ATOM * list.share) / m.outer_steps
            };
            self.lists.iter().map(of_list).sum::<f64>() + LOOK_ATOM / between_prunings
        };
        candidates.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }

    /// Forgets what has been learnt about the motion, before the first list of a stage.
    pub fn restart(&mut self, step: u64, timestep: f64, exact: bool) {
        (self.next_look, self.timestep, self.exact, self.margins) = (step + 1, timestep, exact, Margins::default());
    }

    pub fn mark_built(&mut self, world: &World, step: u64) {
        self.built.set(world, step);
        self.rebuilds += 1;
    }

    pub fn mark_pruned(&mut self, world: &World, step: u64) {
        self.pruned.set(world, step);
        self.prunings += 1;
    }

    /// The marks' positions are saved with the atoms.
    pub fn save(&self, record: &mut Record) {
        record.put("list.margins", self.margins);
        record.put("list.steps", [self.built.step, self.pruned.step, self.next_look].map(|step| step as f64));
        record.put("list.cells", [self.built.cell.vectors(), self.pruned.cell.vectors()]);
    }

    pub fn load(&mut self, record: &Record, periodic: [bool; 3]) -> Result<(), Error> {
        self.margins = record.get("list.margins")?;
        [self.built.step, self.pruned.step, self.next_look] =
            record.get::<[f64; 3]>("list.steps")?.map(|step| step as u64);
        [self.built.cell, self.pruned.cell] =
            record.get::<[Mat3; 2]>("list.cells")?.map(|vectors| Cell::new(vectors, periodic));
        Ok(())
    }
}

/// The largest square, the sum of squares and the sum of fourth powers.
#[inline]
fn moments(displacements: impl Iterator<Item = Vec3>) -> [f64; 3] {
    let [largest, squares, fourths] =
        displacements.map(Vec3::norm_squared).fold([0.0; 3], |[largest, squares, fourths], square| {
            [if square > largest { square } else { largest }, squares + square, fourths + square * square]
        });
    [if squares.is_nan() { f64::INFINITY } else { largest }, squares, fourths]
}

fn join(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [larger(a[0], b[0]), a[1] + b[1], a[2] + b[2]]
}

/// A bound on the relative change of any length between two cells.
fn strain(then: &Cell, now: &Cell) -> f64 {
    if then == now {
        return 0.0;
    }
    let change = then.inverse() * now.vectors() - Mat3::IDENTITY;
    let largest_row = |matrix: Mat3| matrix.0.iter().map(|row| row.0.iter().map(|x| x.abs()).sum()).fold(0.0, f64::max);
    largest_row(change).max(largest_row(change.transposed()))
}
