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
            let (bond, half_base) = (length(host, a)?, length(a, b)? / 2.0);
            let height =
                Some((bond * bond - half_base * half_base).sqrt()).filter(|height| height * half_base > 0.0)?;
            let weight = distance / (2.0 * height);
            let construction = if count == 1 {
                Construction::Linear { weights: vec![1.0 - 2.0 * weight, weight, weight] }
            } else {
                let (sin, cos) = HALF_TETRAHEDRAL.sin_cos();
                Construction::OutOfPlane { a: -weight * cos, b: -weight * cos, c: side * weight * sin / half_base }
            };
            (vec![host, a, b], construction)
        }
        (&[a, b], count @ 1..=2) => {
            // Weighted by the inverse lengths, the two bonds add up to their bisector.
            let (wa, wb) = (1.0 / length(host, a)?, 1.0 / length(host, b)?);
            let tilt = match (count, element(host)) {
                (1, _) => 0.0,
                (_, 16) => FRAC_PI_2,
                _ => HALF_TETRAHEDRAL,
            };
            let offset = [distance * tilt.cos(), 0.0, side * distance * tilt.sin()];
            let (x_weights, y_weights) = (vec![wa + wb, -wa, -wb], vec![0.0, 1.0, -1.0]);
            (
                vec![host, a, b],
                Some(Construction::LocalFrame { x_weights, y_weights, offset }).filter(|_| (wa + wb).is_finite())?,
            )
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
