//! RATTLE for rigid bodies, one body to a lane.
//!
//! The forces that keep a body rigid have no sum and no torque. So its centre goes where the free atoms' centre has gone,
//! and its orientation is the one that keeps Σ m a × b, for arms a in the reference and b in the new positions. This is the
//! symplectic scheme of McLachlan and Scovel, "Equivariant constrained symplectic integration". Newton's method finds the
//! orientation, as a product of quaternions.

use tsubu_model::Vec3;
use tsubu_simd::{Isa, Kernel, Simd, Triple, Vector};

use super::Goal;
use super::body::{Body, Turning};

const MOST_ITERATIONS: usize = 20;
/// A turn by less than this leaves an error of about its square.
const LAST_TURN: f64 = 1e-7;

/// Bodies of one shape.
pub struct Bodies<'a> {
    pub body: &'a Body,
    /// The atom at each site, body after body.
    pub atoms: &'a [u32],
    pub goal: Goal,
    pub reference: &'a [Vec3],
    /// Positions or velocities, as the goal says, and what is to be added to them first, if anything.
    pub values: &'a [Vec3],
    pub shifts: &'a [Vec3],
    /// Receives the correction for each of `atoms`.
    pub moves: &'a mut [Vec3],
}

impl Bodies<'_> {
    /// Fails with an atom of a body that turns too fast for the time step.
    pub fn solve(self, simd: Simd) -> Result<(), u32> {
        if self.body.turning != Turning::Fixed {
            return simd.run(self);
        }
        for (step, &atom) in self.moves.iter_mut().zip(self.atoms) {
            let target = if let Goal::Lengths { .. } = self.goal { self.reference[atom as usize] } else { Vec3::ZERO };
            *step = target - shifted(self.values, self.shifts, atom);
        }
        Ok(())
    }
}

#[inline(always)]
fn shifted(vectors: &[Vec3], shifts: &[Vec3], atom: u32) -> Vec3 {
    vectors[atom as usize] + shifts.get(atom as usize).copied().unwrap_or(Vec3::ZERO)
}

/// A vector for each site of the bodies in the lanes. The last body fills any lanes that are left.
#[derive(Clone, Copy)]
struct Field<'a> {
    vectors: &'a [Vec3],
    shifts: &'a [Vec3],
    atoms: &'a [u32],
    size: usize,
}

impl Field<'_> {
    #[inline(always)]
    fn at<V: Vector<Real = f64>>(self, site: usize) -> Triple<V> {
        let last = self.atoms.len() - self.size;
        Triple::gather(
            #[inline(always)]
            |lane| shifted(self.vectors, self.shifts, self.atoms[(lane * self.size).min(last) + site]).0,
        )
    }
}

impl Kernel for Bodies<'_> {
    type Output = Result<(), u32>;

    #[inline(always)]
    fn run<I: Isa>(self) -> Result<(), u32> {
        let Self { body, atoms, goal, reference, values, shifts, moves } = self;
        let (size, mut outcome) = (body.size(), Ok(()));
        for (atoms, moves) in atoms.chunks(size * I::F64::LANES).zip(moves.chunks_mut(size * I::F64::LANES)) {
            let before = Field { vectors: reference, shifts: &[], atoms, size };
            let failed = correct::<I::F64>(body, goal, before, Field { vectors: values, shifts, atoms, size }, moves);
            if failed != 0 {
                outcome = Err(atoms[failed.trailing_zeros() as usize * size]);
            }
        }
        outcome
    }
}

/// Returns a bit for each lane that did not converge. A lane's result depends on no other lane.
#[inline(always)]
fn correct<V: Vector<Real = f64>>(
    body: &Body,
    goal: Goal,
    before: Field<'_>,
    now: Field<'_>,
    moves: &mut [Vec3],
) -> u16 {
    let (first_before, first) = (before.at::<V>(0), now.at::<V>(0));
    let [mut sum_before, mut sum, mut momentum] = [Triple::<V>::zero(); 3];
    // Σ m a p for each component p of the sites' places, so that Σ m a × b is the sum of these crossed with the axes.
    let mut moments = [Triple::<V>::zero(); 3];
    for (index, site) in body.sites.iter().enumerate().skip(1) {
        let (weighted, arm) = ((before.at(index) - first_before) * V::new(site.mass), now.at(index) - first);
        (sum_before, sum) = (sum_before + weighted, arm.mul_add(V::new(site.mass), sum));
        momentum = momentum + weighted.cross(arm);
        for k in 0..3 {
            moments[k] = weighted.mul_add(V::new(site.place[k]), moments[k]);
        }
    }
    let centre = sum * V::new(body.inverse_mass);
    let momentum = momentum - sum_before.cross(centre);

    let positions = matches!(goal, Goal::Lengths { .. });
    let mut axes = if positions { frame(body, now, first) } else { frame(body, before, first_before) };
    let mut open = ((1u32 << V::LANES) - 1) as u16;
    for _ in 0..MOST_ITERATIONS {
        let reached = moments[0].cross(axes[0]) + moments[1].cross(axes[1]) + moments[2].cross(axes[2]);
        let turn = turn(body.turning, moments, axes, if positions { momentum - reached } else { momentum });
        if !positions {
            (axes, open) = ([turn.cross(axes[0]), turn.cross(axes[1]), turn.cross(axes[2])], 0);
            break;
        }
        // The rotation by the quaternion (1, half), once that is normalised.
        let half = turn * V::new(0.5).keep(V::mask_from_bits(open));
        let weight = V::new(2.0) / (V::new(1.0) + half.norm_squared());
        for axis in &mut axes {
            let across = half.cross(*axis);
            *axis = (across + half.cross(across)).mul_add(weight, *axis);
        }
        open &= !V::bits_of(turn.norm_squared().less_than(V::new(LAST_TURN * LAST_TURN)));
        if open == 0 {
            break;
        }
    }

    for (index, site) in body.sites.iter().enumerate() {
        let mut step = centre - (now.at(index) - first);
        for k in 0..3 {
            step = axes[k].mul_add(V::new(site.place[k]), step);
        }
        (step * V::new(f64::from(site.mass > 0.0))).scatter(
            #[inline(always)]
            |lane, step| {
                if let Some(target) = moves.get_mut(lane * body.size() + index) {
                    *target = Vec3(step);
                }
            },
        );
    }
    open
}

/// The body's axes as its markers show them. A linear body has only the first.
#[inline(always)]
fn frame<V: Vector<Real = f64>>(body: &Body, positions: Field<'_>, first: Triple<V>) -> [Triple<V>; 3] {
    let x = (positions.at(body.markers[0]) - first).unit();
    if body.turning == Turning::Linear {
        return [x, Triple::zero(), Triple::zero()];
    }
    let z = x.cross(positions.at(body.markers[1]) - first).unit();
    [x, z.cross(x), z]
}

/// The small turn θ for which Σ moment × (θ × axis) is `wanted`.
#[inline(always)]
fn turn<V: Vector>(turning: Turning, moments: [Triple<V>; 3], axes: [Triple<V>; 3], wanted: Triple<V>) -> Triple<V> {
    let (along, across) = (moments[0].dot(axes[0]), moments[1].dot(axes[1]) + moments[2].dot(axes[2]));
    match turning {
        Turning::Hinged | Turning::Fixed => axes[0] * (wanted.dot(axes[0]) / across),
        Turning::Linear => (wanted - moments[0] * (wanted.dot(moments[0]) / moments[0].norm_squared())) * along.recip(),
        Turning::Free => {
            let mut columns = [Triple::zero(); 3];
            for j in 0..3 {
                columns[j].0[j] = along + across;
                for k in 0..3 {
                    columns[j] = axes[k].mul_add(-moments[k].0[j], columns[j]);
                }
            }
            let [a, b, c] = columns;
            Triple([wanted.dot(b.cross(c)), wanted.dot(c.cross(a)), wanted.dot(a.cross(b))]) * a.dot(b.cross(c)).recip()
        }
    }
}
