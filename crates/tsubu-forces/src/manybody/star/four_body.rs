//! An inversion term for each three of a centre's legs.

use tsubu_model::manybody::FourBody;
use tsubu_simd::Vector;

use super::legs::Star;
use crate::listed::shapes::inversion;

/// Sets the legs' forces, and returns each centre's energy. The term's ends must be sorted.
#[inline(always)]
pub(super) fn evaluate<V: Vector>(term: &FourBody, star: &mut Star<V>) -> V {
    let mut ranges = [0..0, 0..0, 0..0];
    for k in 0..3 {
        let repeats = k > 0 && term.ends[k] == term.ends[k - 1];
        ranges[k] = if repeats { ranges[k - 1].clone() } else { star.add_legs(term.ends[k], term.cutoff, k) };
    }
    let ([firsts, seconds, thirds], legs, mut sum) = (ranges, &mut star.legs[..], V::zero());
    for a in firsts {
        for b in seconds.start.max(a + 1)..seconds.end {
            for c in thirds.start.max(b + 1)..thirds.end {
                let present = legs[a].present & legs[b].present & legs[c].present;
                if V::bits_of(present) == 0 {
                    continue;
                }
                let bonds =
                    [legs[a].unit * legs[a].length, legs[b].unit * legs[b].length, legs[c].unit * legs[c].length];
                let (energy, forces) = inversion(bonds, &|_| &term.form);
                sum = sum + energy.keep(present);
                for (leg, force) in [a, b, c].into_iter().zip(forces) {
                    for axis in 0..3 {
                        legs[leg].force.0[axis] = legs[leg].force.0[axis] + force.0[axis].keep(present);
                    }
                }
            }
        }
    }
    sum
}
