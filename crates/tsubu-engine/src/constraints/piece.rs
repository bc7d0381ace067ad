//! Consecutive atoms, with the small groups and rigid bodies that lie wholly among them.

use std::ops::Range;

use tsubu_forces::constraint::{Groups, Shape, SmallGroup, solve};
use tsubu_model::{Mat3, Rounding, Vec3};
use tsubu_simd::Simd;

use super::Correction;
use super::bodies::Batch;
use super::plan::Plan;

#[derive(Default)]
pub(super) struct Piece {
    pub atoms: Range<usize>,
    /// By shape, with indices that count from the piece's first atom.
    pub groups: [Vec<SmallGroup>; Shape::ALL.len()],
    pub bodies: Vec<Batch>,
}

impl Piece {
    /// The correction's slices are the piece's, and `moves` is room to work in. Returns an atom that has no solution.
    pub fn correct(
        &self,
        plan: &Plan,
        simd: Simd,
        Correction { goal, reference, values, followers, rate, virial_factor }: Correction<'_>,
        (virial, rounding): (&mut Mat3, Rounding),
        moves: &mut Vec<Vec3>,
    ) -> Option<usize> {
        let (kinds, mut outcome) = (&plan.kinds[..], Ok(()));
        for (shape, groups) in Shape::ALL.into_iter().zip(&self.groups).filter(|(_, groups)| !groups.is_empty()) {
            let followers = (!followers.is_empty()).then_some((&mut *followers, rate));
            let virial = virial_factor.map(|factor| (&mut *virial, factor, rounding));
            outcome =
                outcome.and(solve(simd, Groups { shape, groups, kinds, goal, reference, values, followers, virial }));
        }
        for batch in &self.bodies {
            let body = &plan.bodies[batch.template].body;
            outcome = outcome.and(batch.solve(simd, body, goal, [reference, values, &[]], moves));
            for (&atom, &step) in batch.atoms.iter().zip(&*moves) {
                values[atom as usize] += step;
                followers.get_mut(atom as usize).into_iter().for_each(|follower| *follower += step * rate);
            }
            if let Some(factor) = virial_factor {
                *virial += body.virial((&batch.atoms, moves), reference, usize::MAX, (factor, rounding));
            }
        }
        outcome.err().map(|atom| self.atoms.start + atom as usize)
    }
}
