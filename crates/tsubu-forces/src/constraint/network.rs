//! Constraints that are coupled without bound, such as all bonds of a protein.
//!
//! SHAKE corrects one constraint after another, which threads and ranks cannot share. Here all are corrected at once from
//! the last iterate (Jacobi's method, with momentum). Each atom keeps its own copy of its constraints, and both copies go
//! through the same arithmetic. So an atom is written by its owner alone, and the result does not depend on who that is.

use tsubu_model::{Cell, Mat3, Rounding, Vec3};

use super::Goal;

/// The share of its last change that a multiplier repeats. It starts at what suits a protein's bonds. A network that needs
/// more iterations is worse conditioned, and the best share for that tends to one.
fn momentum(iteration: usize) -> f64 {
    (iteration as f64 / (iteration as f64 + 50.0)).max(0.2)
}

/// A constraint as one of its atoms sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    other: u32,
    squared_length: f64,
    /// The reduced mass over the squared length, damped.
    gain: f64,
    /// From the other atom to this one: in the reference, and in the values before any correction.
    direction: Vec3,
    start: Vec3,
    multiplier: f64,
    change: f64,
}

impl Edge {
    /// `coupling` is the sum of the magnitudes of the constraint's couplings to its neighbours, relative to that with
    /// itself. By Gershgorin's theorem, damping by it keeps the iteration stable in rings and triangles too.
    pub fn new(length: f64, inverse_masses: [f64; 2], coupling: f64) -> Self {
        let damping = (2.1 / (1.0 + coupling)).min(1.1);
        let gain = damping / ((inverse_masses[0] + inverse_masses[1]) * length * length);
        Self { squared_length: length * length, gain, ..Self::default() }
    }

    /// This constraint, to the atom with the given index.
    pub fn to(self, other: u32) -> Self {
        Self { other, ..self }
    }
}

/// What an iteration starts from.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub goal: Goal,
    pub cell: &'a Cell,
    pub reference: &'a [Vec3],
    pub values: &'a [Vec3],
}

/// The constraints of some atoms.
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// Each atom's index, inverse mass along each axis, and number of edges.
    atoms: Vec<(u32, Vec3, u32)>,
    edges: Vec<Edge>,
}

impl Network {
    pub fn push(&mut self, atom: u32, mobility: Vec3, edges: impl Iterator<Item = Edge>) {
        let before = self.edges.len();
        self.edges.extend(edges);
        self.atoms.push((atom, mobility, (self.edges.len() - before) as u32));
    }

    pub fn atoms(&self) -> impl Iterator<Item = usize> {
        self.atoms.iter().map(|&(atom, ..)| atom as usize)
    }

    fn for_each_atom(&mut self, mut work: impl FnMut(usize, Vec3, &mut [Edge])) {
        let mut rest = &mut self.edges[..];
        for &(atom, mobility, count) in &self.atoms {
            let edges;
            (edges, rest) = rest.split_at_mut(count as usize);
            work(atom as usize, mobility, edges);
        }
    }

    pub fn start(&mut self, stage: Stage<'_>) {
        self.for_each_atom(|atom, _, edges| {
            for edge in edges {
                let apart = stage.reference[atom] - stage.reference[edge.other as usize];
                edge.direction = stage.cell.near_image(apart);
                edge.start = stage.values[atom] - stage.values[edge.other as usize];
                if let Goal::Lengths { .. } = stage.goal {
                    edge.start += edge.direction - apart;
                }
                // The gain expects a direction as long as the constraint, which a poor start may not give.
                let squared = edge.direction.norm_squared();
                if (squared - edge.squared_length).abs() > 0.05 * edge.squared_length {
                    edge.direction *= (edge.squared_length / squared).sqrt();
                }
                (edge.multiplier, edge.change) = (0.0, 0.0);
            }
        });
    }

    /// One iteration from the displacements `last` to `next`, which starts at atom `first`. Returns the largest error
    /// that `last` left, over the tolerance, with an atom that has it.
    pub fn iterate(
        &mut self,
        goal: Goal,
        iteration: usize,
        last: &[Vec3],
        (first, next): (usize, &mut [Vec3]),
    ) -> (f64, usize) {
        let (mut worst, momentum) = ((0.0, 0), momentum(iteration));
        self.for_each_atom(|atom, mobility, edges| {
            let mut impulse = Vec3::ZERO;
            for edge in edges {
                let current = edge.start + (last[atom] - last[edge.other as usize]);
                let (residual, tolerance) = match goal {
                    Goal::Lengths { tolerance } => (0.5 * (edge.squared_length - current.norm_squared()), tolerance),
                    Goal::Rates { tolerance } => (-current.dot(edge.direction), tolerance),
                };
                if residual.is_nan() || residual.abs() > worst.0 * tolerance * edge.squared_length {
                    worst = ((residual.abs() / (tolerance * edge.squared_length)).min(f64::INFINITY), atom);
                }
                // A bond far too long would overshoot, since its square grows faster than the gain assumes.
                let residual =
                    if let Goal::Lengths { .. } = goal { residual.max(-0.25 * edge.squared_length) } else { residual };
                edge.change = edge.gain * residual + momentum * edge.change;
                edge.multiplier += edge.change;
                impulse += edge.direction * edge.multiplier;
            }
            next[atom - first] = Vec3::from_fn(|axis| impulse[axis] * mobility[axis]);
        });
        worst
    }

    /// Σ r ⊗ m δ times a factor, of which each copy of a constraint gives half.
    pub fn virial(&self, factor: f64, rounding: Rounding) -> Mat3 {
        self.edges
            .iter()
            .map(|edge| rounding.matrix(edge.direction.outer(edge.direction) * (0.5 * factor * edge.multiplier)))
            .sum()
    }
}
