//! The shape of a rigid body, and the ways in which it can move.

use tsubu_model::{Mat3, Rounding, Vec3};

/// Sites that are nearer to a line than this share of the body's length are on it.
pub const STRAIGHT: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turning {
    Free,
    /// About the two axes across a line of sites.
    Linear,
    /// About a line of frozen sites.
    Hinged,
    Fixed,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    /// In the body's frame, from its centre of mass or else from the site that pins it.
    pub place: Vec3,
    /// Zero if it is frozen.
    pub mass: f64,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub(super) sites: Vec<Site>,
    pub(super) turning: Turning,
    /// Seen from the first site, one of these lies along the frame's x and the other in its xy plane.
    pub(super) markers: [usize; 2],
    /// Zero if the body is pinned.
    pub(super) inverse_mass: f64,
}

/// The point that is furthest from the first, the one that is furthest from the line through those two, and whether all
/// are on that line.
pub fn landmarks(points: &[Vec3]) -> ([usize; 2], bool) {
    let far = furthest(points, Vec3::norm);
    let (off, straight) = off_line(points, points[far] - points[0]);
    ([far, off], straight)
}

fn furthest(points: &[Vec3], distance: impl Fn(Vec3) -> f64) -> usize {
    let of = |k: usize| distance(points[k] - points[0]);
    (0..points.len()).max_by(|&a, &b| of(a).total_cmp(&of(b))).unwrap_or(0)
}

fn off_line(points: &[Vec3], line: Vec3) -> (usize, bool) {
    let off = furthest(points, |arm| arm.cross(line).norm());
    (off, (points[off] - points[0]).cross(line).norm() <= STRAIGHT * line.norm_squared())
}

impl Body {
    /// The frozen sites come first, with a mass of zero; all others have a mass. They must not all be at one point.
    pub fn new(positions: &[Vec3], masses: &[f64]) -> Self {
        let frozen = &positions[..masses.iter().take_while(|&&mass| mass == 0.0).count()];
        let (mut markers, straight) = landmarks(positions);
        let mut turning = if straight { Turning::Linear } else { Turning::Free };
        if frozen.iter().any(|&site| site != frozen[0]) {
            let ([far, _], is_hinge) = landmarks(frozen);
            let (off, all_on_hinge) = off_line(positions, frozen[far] - frozen[0]);
            (markers, turning) = ([far, off], if is_hinge && !all_on_hinge { Turning::Hinged } else { Turning::Fixed });
        }

        let [along, beside] = markers.map(|marker| positions[marker] - positions[0]);
        let (x, flat) = (along.unit(), matches!(turning, Turning::Linear | Turning::Fixed));
        let z = if flat { Vec3::ZERO } else { x.cross(beside).unit() };
        let into_frame = Mat3([x, z.cross(x), z]).transposed();
        let inverse_mass = if frozen.is_empty() { masses.iter().sum::<f64>().recip() } else { 0.0 };
        let arms = || positions.iter().map(|&position| position - positions[0]).zip(masses);
        let centre = arms().map(|(arm, &mass)| arm * mass).sum::<Vec3>() * inverse_mass;
        let sites = arms().map(|(arm, &mass)| Site { place: (arm - centre) * into_frame, mass }).collect();
        Self { sites, turning, markers, inverse_mass }
    }

    pub fn size(&self) -> usize {
        self.sites.len()
    }

    pub fn degrees_of_freedom(&self) -> f64 {
        let rotations = match self.turning {
            Turning::Free => 3.0,
            Turning::Linear => 2.0,
            Turning::Hinged => 1.0,
            Turning::Fixed => 0.0,
        };
        rotations + if self.inverse_mass > 0.0 { 3.0 } else { 0.0 }
    }

    /// For each site, the most that it can accelerate under a unit force on it.
    pub fn inverse_masses(&self) -> impl Iterator<Item = f64> {
        let moments: Mat3 = self.sites.iter().map(|site| site.place.outer(site.place) * site.mass).sum();
        let inertia = Mat3::IDENTITY * moments.trace() - moments;
        let inverse_inertia = match self.turning {
            Turning::Free => inertia.inverse(),
            Turning::Linear => Mat3::IDENTITY / moments.trace(),
            Turning::Hinged => Mat3::diagonal(Vec3::new(inertia[0][0].recip(), 0.0, 0.0)),
            Turning::Fixed => Mat3::ZERO,
        };
        self.sites.iter().map(move |site| {
            let lever = Mat3::from_fn(|axis| site.place.cross(Mat3::IDENTITY[axis]));
            // A force along the arm turns nothing, so this has only two eigenvalues.
            let response = lever * inverse_inertia * lever.transposed();
            let mean = 0.5 * response.trace();
            self.inverse_mass + mean + (0.5 * (response * response).trace() - mean * mean).max(0.0).sqrt()
        })
    }

    /// Σ r ⊗ m δ times a factor, over those atoms of some bodies that are below `owned`.
    pub fn virial(
        &self,
        (atoms, moves): (&[u32], &[Vec3]),
        reference: &[Vec3],
        owned: usize,
        (factor, rounding): (f64, Rounding),
    ) -> Mat3 {
        let mut virial = Mat3::ZERO;
        // A fixed body follows the cell as frozen atoms do, so nothing in it resists a strain.
        let bodies = atoms.chunks(self.size()).zip(moves.chunks(self.size()));
        for (atoms, moves) in bodies.filter(|_| self.turning != Turning::Fixed) {
            for site in (1..atoms.len()).filter(|&site| (atoms[site] as usize) < owned) {
                let arm = reference[atoms[site] as usize] - reference[atoms[0] as usize];
                virial += rounding.matrix(arm.outer(moves[site] * (self.sites[site].mass * factor)));
            }
        }
        virial
    }
}
