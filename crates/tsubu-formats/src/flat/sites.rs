//! Massless sites that belong to one host atom: AMBER's extra points and CHARMM's lone pairs.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_3};

use tsubu_model::Atom;
use tsubu_model::sites::{Construction, VirtualSite};

/// Half the tetrahedral angle.
const HALF_TETRAHEDRAL: f64 = 0.955_316_618_124_509;

/// The sites of each host, which stand in the bond graph where the host does.
pub(crate) struct Families(BTreeMap<u32, Vec<u32>>);

impl Families {
    /// A site's host is its first parent.
    pub fn new(sites: &[VirtualSite]) -> Self {
        let mut families = BTreeMap::<_, Vec<_>>::new();
        sites.iter().for_each(|site| families.entry(site.parents[0]).or_default().push(site.site));
        Self(families)
    }

    fn members(&self, host: u32) -> impl Iterator<Item = u32> {
        std::iter::once(host).chain(self.0.get(&host).into_iter().flatten().copied())
    }

    /// A pair of atoms, and the pairs that their sites inherit from it.
    pub fn between(&self, [a, b]: [u32; 2]) -> impl Iterator<Item = [u32; 2]> {
        self.members(a).flat_map(move |a| self.members(b).map(move |b| [a, b]))
    }

    /// The pairs inside each family.
    pub fn within(&self) -> impl Iterator<Item = [u32; 2]> {
        self.0.keys().flat_map(|&host| self.between([host, host])).filter(|[a, b]| a < b)
    }
}

/// Builds a site that a file gives only as a massless atom with a bond, from the bonds around its host.
///
/// `length` gives the distance at rest between two atoms that share a bond or an angle.
pub(crate) fn place_extra_point(
    site: u32,
    atoms: &[Atom],
    neighbours: &[Vec<u32>],
    is_site: &[bool],
    length: impl Fn(u32, u32) -> Option<f64>,
) -> Option<VirtualSite> {
    let split = |atom: u32| -> (Vec<u32>, Vec<u32>) {
        neighbours[atom as usize].iter().partition(|&&other| is_site[other as usize])
    };
    let [host] = split(site).1[..] else { return None };
    let ((siblings, bonded), distance) = (split(host), length(host, site)?);
    let side = if siblings.iter().all(|&other| site <= other) { 1.0 } else { -1.0 };
    let element = |atom: u32| atoms[atom as usize].atomic_number;
    let (parents, construction) = match (&bonded[..], siblings.len()) {
        (&[a, b], count @ 1..=2) if [host, a, b].map(element) == [8, 1, 1] => {
            (vec![host, a, b], in_water(count, distance, side, length(host, a)?, length(a, b)?)?)
        }
        (&[a, b], count @ 1..=2) => {
            let legs = [length(host, a)?, length(host, b)?];
            (vec![host, a, b], on_bisector(count, element(host), distance, side, legs)?)
        }
        (&[a], 1) => (vec![host, a], Construction::AlongBond { distance: -distance }),
        (&[carbon], 2) => {
            let others: Vec<_> = split(carbon).1.into_iter().filter(|&other| other != host).collect();
            let [a, b] = others[..] else { return None };
            let offset = [distance * FRAC_PI_3.cos(), side * distance * FRAC_PI_3.sin(), 0.0];
            let (x_weights, y_weights) = (vec![1.0, -1.0, 0.0, 0.0], vec![0.0, 0.0, 1.0, -1.0]);
            (vec![host, carbon, a, b], Construction::LocalFrame { x_weights, y_weights, offset })
        }
        _ => return None,
    };
    Some(VirtualSite { site, parents, construction })
}

/// One point towards the hydrogens, or one of two tetrahedral ones, on the `side` of the plane that its sign gives.
fn in_water(points: usize, distance: f64, side: f64, bond: f64, between_hydrogens: f64) -> Option<Construction> {
    let half_base = between_hydrogens / 2.0;
    let height = Some((bond * bond - half_base * half_base).sqrt()).filter(|height| height * half_base > 0.0)?;
    let weight = distance / (2.0 * height);
    if points == 1 {
        return Some(Construction::Linear { weights: vec![1.0 - 2.0 * weight, weight, weight] });
    }
    let (sin, cos) = HALF_TETRAHEDRAL.sin_cos();
    Some(Construction::OutOfPlane { a: -weight * cos, b: -weight * cos, c: side * weight * sin / half_base })
}

/// Away from a host's two bonds: in their plane if the point is alone, and else tilted out of it.
fn on_bisector(points: usize, element: u8, distance: f64, side: f64, bonds: [f64; 2]) -> Option<Construction> {
    const SULPHUR: u8 = 16;
    // Weighted by the inverse lengths, the two bonds add up to their bisector.
    let [wa, wb] = bonds.map(f64::recip);
    let tilt = match (points, element) {
        (1, _) => 0.0,
        (_, SULPHUR) => FRAC_PI_2,
        _ => HALF_TETRAHEDRAL,
    };
    let offset = [distance * tilt.cos(), 0.0, side * distance * tilt.sin()];
    let (x_weights, y_weights) = (vec![wa + wb, -wa, -wb], vec![0.0, 1.0, -1.0]);
    (wa + wb).is_finite().then_some(Construction::LocalFrame { x_weights, y_weights, offset })
}

#[cfg(test)]
mod tests {
    use tsubu_model::Vec3;

    use super::*;
    use crate::indices::neighbours;
    use crate::testing::close;

    /// The two points, 0.07 nm from atom 0, of a group of three or four atoms.
    fn points(elements: &[u8], positions: &[Vec3], bonds: &[[u32; 2]]) -> [Vec3; 2] {
        let count = elements.len() as u32;
        let atoms: Vec<_> = elements.iter().map(|&atomic_number| Atom { atomic_number, ..Atom::default() }).collect();
        let neighbours = neighbours(elements.len() + 2, &[bonds, &[[0, count], [0, count + 1]]].concat());
        let is_site: Vec<_> = (0..count + 2).map(|atom| atom >= count).collect();
        let length =
            |a: u32, b: u32| Some(positions.get(b as usize).map_or(0.07, |&r| (r - positions[a as usize]).norm()));
        [count, count + 1].map(|site| {
            let site = place_extra_point(site, &atoms, &neighbours, &is_site, length).unwrap();
            let r: Vec<_> = site.parents.iter().map(|&parent| positions[parent as usize]).collect();
            let sum = |weights: &[f64]| r.iter().zip(weights).map(|(&r, &weight)| r * weight).sum::<Vec3>();
            match site.construction {
                Construction::OutOfPlane { a, b, c } => r[1] * a + r[2] * b + r[1].cross(r[2]) * c,
                Construction::LocalFrame { x_weights, y_weights, offset } => {
                    let (x, z) = (sum(&x_weights).unit(), sum(&x_weights).cross(sum(&y_weights)).unit());
                    x * offset[0] + z.cross(x) * offset[1] + z * offset[2]
                }
                other => panic!("{other:?}"),
            }
        })
    }

    #[test]
    fn two_points_lie_where_lone_pairs_do() {
        let bent = |second| [Vec3::ZERO, Vec3::new(-0.06, 0.08, 0.0), Vec3::new(-0.06, -0.08, 0.0) * second];
        let carbonyl = [Vec3::ZERO, Vec3::new(-0.12, 0.0, 0.0), Vec3::new(-0.2, 0.1, 0.0), Vec3::new(-0.2, -0.1, 0.0)];
        let tetrahedral = Vec3::new(1.0, 0.0, 2f64.sqrt()).unit();
        for ([a, b], direction) in [
            (points(&[8, 1, 1], &bent(1.0), &[[0, 1], [0, 2]]), tetrahedral),
            (points(&[8, 6, 1], &bent(0.7), &[[0, 1], [0, 2]]), tetrahedral),
            (points(&[16, 6, 6], &bent(1.0), &[[0, 1], [0, 2]]), Vec3::new(0.0, 0.0, 1.0)),
            (points(&[8, 6, 6, 7], &carbonyl, &[[0, 1], [1, 2], [1, 3]]), Vec3::new(1.0, 3f64.sqrt(), 0.0).unit()),
        ] {
            close(((a + b) / 2.0 - Vec3::new(0.07 * direction[0], 0.0, 0.0)).norm(), 0.0);
            close((((a - b) / 2.0).map(f64::abs) - Vec3::new(0.0, direction[1], direction[2]) * 0.07).norm(), 0.0);
        }
    }
}
