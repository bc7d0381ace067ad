//! Shells without a mass, which sit wherever the force on them vanishes.
//!
//! A shell's spring dominates its curvature, so each moves by its force over its stiffness, times the factor of Barzilai and
//! Borwein, "Two-point step size gradient methods".

use tsubu_model::{Tally, Vec3};

use crate::domain::Domain;
use crate::error::Breakdown;
use crate::forces::ForceField;
use crate::world::World;

const MOST_ITERATIONS: usize = 500;
/// The furthest that a shell moves at once, in cutoffs.
const LONGEST_MOVE: f64 = 0.02;
/// Rounding, and the jump of a force at the cutoff, can leave a force that no position removes. It is let be once so many
/// iterations have brought no gain, if it would move its shell by less than so many cutoffs.
const PATIENCE: usize = 5;
const NEGLIGIBLE_MOVE: f64 = 1e-4;
/// During dynamics the last carried columns hold the shells' displacements from their cores, oldest first. With these
/// weights they give the next point on their parabola.
const PREDICTOR: [f64; 3] = [1.0, -3.0, 3.0];

#[derive(Clone, Copy)]
struct Spring {
    /// The id offset from the shell to its core, which has the same owner.
    to_core: i32,
    /// The inverse stiffness along each axis; zero where the shell is frozen.
    compliance: Vec3,
}

impl Spring {
    fn stretch(self, force: Vec3) -> Vec3 {
        Vec3::from_fn(|axis| force[axis] * self.compliance[axis])
    }
}

pub(crate) struct Relaxation {
    /// By the kind of the shell. Empty if there are none.
    springs: Vec<Option<Spring>>,
    tolerance: f64,
}

impl Relaxation {
    pub fn new(world: &World, tolerance: f64) -> Result<Self, String> {
        let mut springs = Vec::new();
        for (molecule, first, _) in world.catalog.templates(&world.system) {
            for pair in &molecule.shells {
                let shell = &molecule.atoms[pair.shell as usize];
                if shell.mass > 0.0 || shell.frozen == [true; 3] {
                    continue;
                }
                if pair.stiffness <= 0.0 {
                    let (atom, name) = (pair.shell + 1, &molecule.name);
                    return Err(format!("the shell {atom} of `{name}` has neither mass nor stiffness; give it either"));
                }
                let compliance = Vec3::from_fn(|axis| f64::from(!shell.frozen[axis]) / pair.stiffness);
                springs.resize(world.catalog.kinds.len(), None);
                springs[(first + pair.shell) as usize] =
                    Some(Spring { to_core: pair.core as i32 - pair.shell as i32, compliance });
            }
        }
        Ok(Self { springs, tolerance })
    }

    pub fn is_empty(&self) -> bool {
        self.springs.is_empty()
    }

    /// Each owned shell, its core and their spring.
    fn all(&self, ids: &[u64], kinds: &[u32]) -> impl Iterator<Item = (usize, usize, Spring)> {
        (0..if self.is_empty() { 0 } else { ids.len() }).filter_map(|shell| {
            let spring = self.springs[kinds[shell] as usize]?;
            Some((shell, Domain::index_of(ids, ids[shell].wrapping_add_signed(spring.to_core.into()), shell)?, spring))
        })
    }

    /// Puts each shell at the given displacement from its core, along the axes on which it is free.
    fn place(&self, ids: &[u64], kinds: &[u32], positions: &mut [Vec3], displacement: impl Fn(usize, usize) -> Vec3) {
        for (shell, core, spring) in self.all(ids, kinds) {
            let target = positions[core] + displacement(shell, core);
            (0..3).filter(|&axis| spring.compliance[axis] > 0.0).for_each(|axis| positions[shell][axis] = target[axis]);
        }
    }

    /// Moves the shells as far as their cores have moved since `before`.
    pub fn follow_cores(&self, domain: &mut Domain, before: &[Vec3]) {
        self.place(&domain.ids, &domain.kinds, &mut domain.positions, |shell, core| before[shell] - before[core]);
    }

    /// Starts the history that predictions are made from.
    pub fn start(&self, domain: &mut Domain) {
        for _ in PREDICTOR.iter().filter(|_| !self.is_empty()) {
            domain.carried.push(vec![Vec3::ZERO; domain.owned()]);
        }
        PREDICTOR.iter().for_each(|_| self.remember(domain));
    }

    pub fn predict(&self, domain: &mut Domain) {
        let history = &domain.carried[domain.carried.len().saturating_sub(PREDICTOR.len())..];
        self.place(&domain.ids, &domain.kinds, &mut domain.positions, |shell, _| {
            history.iter().zip(PREDICTOR).map(|(column, weight)| column[shell] * weight).sum()
        });
    }

    /// Adds the present displacements to the history, improved by the forces that are left.
    pub fn remember(&self, domain: &mut Domain) {
        let oldest = domain.carried.len().saturating_sub(PREDICTOR.len());
        for (shell, core, spring) in self.all(&domain.ids, &domain.kinds) {
            let mut newer = domain.positions[shell] - domain.positions[core] + spring.stretch(domain.forces[shell]);
            domain.carried[oldest..].iter_mut().rev().for_each(|column| std::mem::swap(&mut column[shell], &mut newer));
        }
    }

    /// The forces at new positions, and a tally if one is wanted, with the shells relaxed. Atoms may change owners.
    pub fn evaluate(
        &self,
        world: &mut World,
        forces: &mut ForceField,
        (step, time): (u64, f64),
        with_tally: bool,
    ) -> Result<Option<Tally>, Breakdown> {
        let cutoff = forces.law.cutoff();
        let mut evaluate = |world: &mut World| {
            forces.follow(world, step)?;
            Ok(forces.compute(world, time, with_tally))
        };
        if self.is_empty() {
            return evaluate(world);
        }
        world.domain.carried.push(vec![Vec3::ZERO; world.domain.owned()]);
        let outcome = self.descend(world, cutoff, evaluate);
        world.domain.carried.pop();
        // What is left acts on the cores, so that momentum is conserved.
        let domain = &mut world.domain;
        for (shell, core, spring) in self.all(&domain.ids, &domain.kinds) {
            let left = Vec3::from_fn(|axis| domain.forces[shell][axis] * f64::from(spring.compliance[axis] > 0.0));
            domain.forces[core] += left;
        }
        outcome
    }

    /// The last carried column holds the forces before the last move.
    fn descend(
        &self,
        world: &mut World,
        cutoff: f64,
        mut evaluate: impl FnMut(&mut World) -> Result<Option<Tally>, Breakdown>,
    ) -> Result<Option<Tally>, Breakdown> {
        let (column, mut factor, mut best, mut idle) = (world.domain.carried.len() - 1, 1.0, f64::INFINITY, 0);
        for _ in 0..MOST_ITERATIONS {
            let tally = evaluate(world)?;
            let (kinds, now, before) = (&world.domain.kinds, &world.domain.forces, &world.domain.carried[column]);
            let spring = |atom: usize| self.springs[kinds[atom] as usize];
            let [force, distance] = world.max(|atom| {
                spring(atom).map_or([0.0; 2], |spring| {
                    let free = Vec3::from_fn(|axis| now[atom][axis] * f64::from(spring.compliance[axis] > 0.0));
                    [free.norm(), spring.stretch(free).norm()]
                })
            });
            (best, idle) = if force < 0.9 * best { (force, 0) } else { (best, idle + 1) };
            if force <= self.tolerance || (idle >= PATIENCE && distance < NEGLIGIBLE_MOVE * cutoff) {
                return Ok(tally);
            }
            if !force.is_finite() {
                return Err(Breakdown::Unstable);
            }

            let [slope_before, slope] = world.sum(|atom| {
                let direction = spring(atom).map_or(Vec3::ZERO, |spring| spring.stretch(before[atom]));
                [direction.dot(before[atom]), direction.dot(now[atom])]
            });
            factor = if slope_before > slope { (factor * slope_before / (slope_before - slope)).min(4.0) } else { 1.0 };
            factor = factor.min(LONGEST_MOVE * cutoff / distance);
            let domain = &mut world.domain;
            for (shell, _, spring) in self.all(&domain.ids, &domain.kinds) {
                domain.positions[shell] += spring.stretch(domain.forces[shell]) * factor;
                domain.carried[column][shell] = domain.forces[shell];
            }
        }
        Err(Breakdown::Because(format!(
            "a force of {best:.3e} is left on a shell after {MOST_ITERATIONS} iterations, above dynamics.shell_tolerance"
        )))
    }
}
