//! Groups of up to three coupled constraints, one group to a lane.
//!
//! Their multipliers come from Newton's method on the whole group, as in Kräutler, van Gunsteren and Hünenberger, "A fast
//! SHAKE algorithm to solve distance constraint equations for small molecules in molecular dynamics simulations".

use tsubu_model::{Mat3, Rounding, Vec3};
use tsubu_simd::{Isa, Kernel, Simd, Triple, Vector, array_of};

use super::Goal;
use super::settle::{canonical_triangle, settle};
use crate::math::{TallyLanes, first_lanes};

const MOST_ITERATIONS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// A centre, which is the first atom, with one, two or three others.
    Pair,
    Fork,
    Tripod,
    /// Constraints from the first atom to the other two, and between those.
    Triangle,
    /// A triangle that is symmetric in lengths and masses.
    Water,
}

impl Shape {
    pub const ALL: [Self; 5] = [Self::Pair, Self::Fork, Self::Tripod, Self::Triangle, Self::Water];
}

/// The numbers of all groups that are alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SmallKind {
    pub shape: Shape,
    inverse_masses: [f64; 4],
    masses: [f64; 4],
    squared_lengths: [f64; 4],
    triangle: [f64; 4],
}

impl SmallKind {
    /// The atoms all have a mass, and there is a length for each of the shape's constraints.
    pub fn new(mut shape: Shape, masses: &[f64], lengths: &[f64]) -> Self {
        let padded = |values: &[f64]| array_of(|k| values.get(k).copied().unwrap_or(1.0));
        let mut triangle = [0.0; 4];
        if shape == Shape::Triangle && masses[1] == masses[2] && lengths[0] == lengths[1] {
            (shape, triangle) = (Shape::Water, canonical_triangle([masses[0], masses[1]], lengths[0], lengths[2]));
        }
        let (masses, lengths): ([f64; 4], [f64; 4]) = (padded(masses), padded(lengths));
        Self {
            shape,
            inverse_masses: masses.map(f64::recip),
            masses,
            squared_lengths: lengths.map(|x| x * x),
            triangle,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct SmallGroup {
    pub atoms: [u32; 4],
    pub kind: u32,
}

/// Groups of one shape, whose atom indices count from the start of the slices.
pub struct Groups<'a> {
    pub shape: Shape,
    pub groups: &'a [SmallGroup],
    pub kinds: &'a [SmallKind],
    pub goal: Goal,
    pub reference: &'a [Vec3],
    /// Positions or velocities, as the goal says.
    pub values: &'a mut [Vec3],
    /// Velocities that are to take up each displacement times a rate.
    pub followers: Option<(&'a mut [Vec3], f64)>,
    /// Gains Σ r ⊗ m δ times a factor, rounded.
    pub virial: Option<(&'a mut Mat3, f64, Rounding)>,
}

/// Fails with an atom of a group that has no solution; the other groups are solved all the same.
pub fn solve(simd: Simd, groups: Groups<'_>) -> Result<(), u32> {
    match (groups.shape, groups.goal) {
        (Shape::Pair, _) => simd.run(Loop::<2, 1, false>(groups)),
        (Shape::Fork, _) => simd.run(Loop::<3, 2, false>(groups)),
        (Shape::Tripod, _) => simd.run(Loop::<4, 3, false>(groups)),
        (Shape::Water, Goal::Lengths { .. }) => simd.run(Loop::<3, 3, true>(groups)),
        (Shape::Triangle | Shape::Water, _) => simd.run(Loop::<3, 3, false>(groups)),
    }
}

struct Loop<'a, const ATOMS: usize, const BONDS: usize, const SETTLE: bool>(Groups<'a>);

impl<const ATOMS: usize, const BONDS: usize, const SETTLE: bool> Kernel for Loop<'_, ATOMS, BONDS, SETTLE> {
    type Output = Result<(), u32>;

    #[inline(always)]
    fn run<I: Isa>(self) -> Result<(), u32> {
        self.solve::<I::F64>()
    }
}

impl<const ATOMS: usize, const BONDS: usize, const SETTLE: bool> Loop<'_, ATOMS, BONDS, SETTLE> {
    #[inline(always)]
    fn solve<V: Vector<Real = f64>>(self) -> Result<(), u32> {
        let Groups { groups, kinds, goal, reference, values, mut followers, virial, .. } = self.0;
        let mut totals = TallyLanes::<V, 0>::new(virial.as_ref().map_or(Rounding::NONE, |virial| virial.2));
        let (mut outcome, mut padded) = (Ok(()), [SmallGroup::default(); 8]);
        for chunk in groups.chunks(V::LANES) {
            if chunk.len() < V::LANES {
                padded = array_of(|lane| chunk[lane.min(chunk.len() - 1)]);
            }
            let groups = if chunk.len() < V::LANES { &padded[..V::LANES] } else { &chunk[..V::LANES] };
            let (before, now) = (Self::arms::<V>(reference, groups), Self::arms::<V>(values, groups));

            let (moves, failed) = if SETTLE {
                let [a, b, c] =
                    settle([before[1], before[2]], [now[1], now[2]], numbers(kinds, groups, |kind| kind.triangle));
                ([a, b, c, c], !V::bits_of(b.norm_squared().less_than(V::new(f64::INFINITY))))
            } else {
                let inverse_masses = numbers(kinds, groups, |kind| kind.inverse_masses);
                Self::newton(goal, before, now, inverse_masses, numbers(kinds, groups, |kind| kind.squared_lengths))
            };
            if let Some(group) = chunk.get(failed.trailing_zeros() as usize) {
                outcome = Err(group.atoms[0]);
            }

            for k in 0..ATOMS {
                moves[k].scatter(
                    #[inline(always)]
                    |lane, displacement| {
                        if lane < chunk.len() {
                            let atom = groups[lane].atoms[k] as usize;
                            values[atom] += Vec3(displacement);
                            if let Some((velocities, rate)) = &mut followers {
                                velocities[atom] += Vec3(displacement) * *rate;
                            }
                        }
                    },
                );
            }
            if let Some((_, factor, _)) = virial {
                let masses: [V; 4] = numbers(kinds, groups, |kind| kind.masses);
                let forces: [_; 4] = array_of(
                    #[inline(always)]
                    |k| moves[k] * (masses[k] * V::new(factor)),
                );
                totals.add(first_lanes::<V>(chunk.len()), [], &before[1..ATOMS], &forces[1..]);
            }
        }
        if let Some((virial, ..)) = virial {
            *virial += totals.finish().1;
        }
        outcome
    }

    /// Each atom's vector, less that of the first.
    #[inline(always)]
    fn arms<V: Vector<Real = f64>>(vectors: &[Vec3], groups: &[SmallGroup]) -> [Triple<V>; 4] {
        let mut arms = [Triple::zero(); 4];
        for k in 1..ATOMS {
            arms[k] = Triple::gather(
                #[inline(always)]
                |lane| (vectors[groups[lane].atoms[k] as usize] - vectors[groups[lane].atoms[0] as usize]).0,
            );
        }
        arms
    }

    /// The atoms of a constraint: spokes from the first atom, and then a triangle's base.
    #[inline(always)]
    const fn ends(bond: usize) -> [usize; 2] {
        if bond + 1 < ATOMS { [0, bond + 1] } else { [1, 2] }
    }

    /// How a constraint's force acts on an atom: along it, against it, or not at all.
    #[inline(always)]
    fn signed<V: Vector>(bond: usize, atom: usize, value: V) -> Option<V> {
        let [from, to] = Self::ends(bond);
        if atom == to { Some(value) } else { (atom == from).then_some(-value) }
    }

    /// The displacements, and a bit for each lane that did not converge. A lane's result depends on no other lane.
    #[inline(always)]
    fn newton<V: Vector<Real = f64>>(
        goal: Goal,
        before: [Triple<V>; 4],
        now: [Triple<V>; 4],
        inverse_masses: [V; 4],
        squared_lengths: [V; 4],
    ) -> ([Triple<V>; 4], u16) {
        let (mut directions, mut coupling) = ([Triple::zero(); BONDS], [[V::zero(); BONDS]; BONDS]);
        for bond in 0..BONDS {
            let [from, to] = Self::ends(bond);
            directions[bond] = before[to] - before[from];
            for other in 0..BONDS {
                let [on_to, on_from] =
                    [Self::signed(other, to, inverse_masses[to]), Self::signed(other, from, inverse_masses[from])];
                coupling[bond][other] = on_to.unwrap_or(V::zero()) - on_from.unwrap_or(V::zero());
            }
        }

        let mut moves = [Triple::zero(); 4];
        for iteration in 0.. {
            let (mut matrix, mut residuals) = (coupling, [V::zero(); BONDS]);
            let mut converged = V::mask_from_bits(u16::MAX);
            for bond in 0..BONDS {
                let [from, to] = Self::ends(bond);
                let current = (now[to] + moves[to]) - (now[from] + moves[from]);
                let (gradient, residual, tolerance) = match goal {
                    Goal::Lengths { tolerance } => {
                        (current, (squared_lengths[bond] - current.norm_squared()) * V::new(0.5), tolerance)
                    }
                    Goal::Rates { .. } => (directions[bond], -current.dot(directions[bond]), 0.0),
                };
                converged = converged & residual.abs().less_than(squared_lengths[bond] * V::new(tolerance));
                residuals[bond] = residual;
                for other in 0..BONDS {
                    matrix[bond][other] = matrix[bond][other] * gradient.dot(directions[other]);
                }
            }
            let open = V::bits_of(V::mask_from_bits(!V::bits_of(converged)));
            if open == 0 || iteration == MOST_ITERATIONS {
                return (moves, open);
            }

            let multipliers = eliminate(matrix, residuals);
            for atom in 0..ATOMS {
                for bond in 0..BONDS {
                    let weight = V::select(converged, V::zero(), multipliers[bond] * inverse_masses[atom]);
                    if let Some(weight) = Self::signed(bond, atom, weight) {
                        moves[atom] = directions[bond].mul_add(weight, moves[atom]);
                    }
                }
            }
            // The equations for rates are linear, so one step solves them.
            if matches!(goal, Goal::Rates { .. }) {
                break;
            }
        }
        (moves, 0)
    }
}

#[inline(always)]
fn numbers<V: Vector<Real = f64>>(
    kinds: &[SmallKind],
    groups: &[SmallGroup],
    field: impl Fn(&SmallKind) -> [f64; 4],
) -> [V; 4] {
    V::gather(
        #[inline(always)]
        |lane| field(&kinds[groups[lane].kind as usize]),
    )
}

/// Gaussian elimination. The matrices are nearly symmetric and positive, and need no pivoting.
#[inline(always)]
fn eliminate<V: Vector, const N: usize>(mut matrix: [[V; N]; N], mut right: [V; N]) -> [V; N] {
    for pivot in 0..N {
        let inverse = matrix[pivot][pivot].recip();
        right[pivot] = right[pivot] * inverse;
        for column in pivot + 1..N {
            matrix[pivot][column] = matrix[pivot][column] * inverse;
        }
        for row in 0..N {
            if row != pivot {
                right[row] = matrix[row][pivot].neg_mul_add(right[pivot], right[row]);
                for column in pivot + 1..N {
                    matrix[row][column] = matrix[row][pivot].neg_mul_add(matrix[pivot][column], matrix[row][column]);
                }
            }
        }
    }
    right
}
