//! The simulation cell and its periodic images.

use crate::{Bounds, Mat3, Vec3};

/// Whole numbers of the three cell vectors.
pub type Image = [i32; 3];

/// A cell of any shape and orientation, periodic along some of its vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    vectors: Mat3,
    inverse: Mat3,
    periodic: [bool; 3],
}

impl Cell {
    /// Open boundaries.
    pub const OPEN: Self = Self { vectors: Mat3::IDENTITY, inverse: Mat3::IDENTITY, periodic: [false; 3] };

    /// The cell whose edges are the rows of `vectors`, which must span a volume.
    pub fn new(vectors: Mat3, periodic: [bool; 3]) -> Self {
        Self { vectors, inverse: vectors.inverse(), periodic }
    }

    pub fn triclinic(vectors: Mat3) -> Self {
        Self::new(vectors, [true; 3])
    }

    pub fn rectangular(edges: Vec3) -> Self {
        Self::triclinic(Mat3::diagonal(edges))
    }

    /// The cell with a along x and b in the xy plane. The angles are α (between b and c), β and γ.
    pub fn from_lengths_and_angles(Vec3([a, b, c]): Vec3, angles: Vec3) -> Self {
        // A right angle's cosine comes out as 6e-17, which would make a rectangular cell look skewed.
        let Vec3([cos_alpha, cos_beta, cos_gamma]) =
            angles.map(f64::cos).map(|x| if x.abs() < 1e-12 { 0.0 } else { x });
        let sin_gamma = (1.0 - cos_gamma * cos_gamma).sqrt();
        let y = (cos_alpha - cos_beta * cos_gamma) / sin_gamma;
        let z = (1.0 - cos_beta * cos_beta - y * y).sqrt();
        Self::triclinic(Mat3([
            Vec3::new(a, 0.0, 0.0),
            Vec3::new(cos_gamma, sin_gamma, 0.0) * b,
            Vec3::new(cos_beta, y, z) * c,
        ]))
    }

    pub fn lengths_and_angles(&self) -> (Vec3, Vec3) {
        let edge = |k: usize| self.vectors[k % 3];
        (Vec3::from_fn(|k| edge(k).norm()), Vec3::from_fn(|k| edge(k + 1).unit().dot(edge(k + 2).unit()).acos()))
    }

    /// The edges, as rows: a position is its fractional coordinates times this.
    #[inline]
    pub fn vectors(&self) -> Mat3 {
        self.vectors
    }

    /// A position times this is its fractional coordinates; the columns are the reciprocal vectors.
    #[inline]
    pub fn inverse(&self) -> Mat3 {
        self.inverse
    }

    #[inline]
    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    pub fn is_open(&self) -> bool {
        self.periodic == [false; 3]
    }

    /// The volume, which open boundaries do not have.
    pub fn volume(&self) -> Option<f64> {
        (!self.is_open()).then(|| self.vectors.determinant().abs())
    }

    /// The distances between opposite faces.
    pub fn widths(&self) -> Vec3 {
        let reciprocal = self.inverse.transposed();
        Vec3::from_fn(|k| 1.0 / reciprocal[k].norm())
    }

    /// The cell after every position `r` has become `r * deformation`.
    pub fn deformed(&self, deformation: Mat3) -> Self {
        Self::new(self.vectors * deformation, self.periodic)
    }

    #[inline]
    pub fn translation(&self, image: Image) -> Vec3 {
        Vec3::from_fn(|k| f64::from(image[k])) * self.vectors
    }

    /// The image that holds `position`, such that subtracting its translation brings the position home.
    ///
    /// Home is a rectangular brick where the vectors form a lower triangle, and else the cell itself.
    #[inline]
    pub fn image_of(&self, mut position: Vec3) -> Image {
        let lower_triangle = self.vectors[0][1] == 0.0 && self.vectors[0][2] == 0.0 && self.vectors[1][2] == 0.0;
        let fractional = position * self.inverse;
        let mut image = [0; 3];
        for k in (0..3).rev().filter(|&k| self.periodic[k]) {
            image[k] = floor(if lower_triangle { position[k] * self.inverse[k][k] } else { fractional[k] });
            position -= self.vectors[k] * f64::from(image[k]);
        }
        image
    }

    #[inline]
    pub fn wrapped(&self, position: Vec3) -> Vec3 {
        position - self.translation(self.image_of(position))
    }

    /// The image of a separation that is nearest in fractional coordinates. It is the shortest one if that is shorter
    /// than half the smallest width.
    #[inline]
    pub fn near_image(&self, separation: Vec3) -> Vec3 {
        let fractional = separation * self.inverse;
        separation
            - Vec3::from_fn(|k| if self.periodic[k] { floor(fractional[k] + 0.5).into() } else { 0.0 }) * self.vectors
    }

    /// The shortest image of a separation, of any length.
    pub fn minimum_image(&self, separation: Vec3) -> Vec3 {
        let near = self.near_image(separation);
        let point = |position| Bounds { low: position, high: position };
        self.images_within(point(Vec3::ZERO), point(near), near.norm())
            .map(|image| near + self.translation(image))
            .fold(near, |best, other| if other.norm_squared() < best.norm_squared() { other } else { best })
    }

    /// The distance from an atom to the nearest image of itself: infinite with open boundaries.
    pub fn shortest_translation(&self) -> f64 {
        let origin = Bounds::around([Vec3::ZERO]);
        let Some(edge) = (0..3).filter(|&k| self.periodic[k]).map(|k| self.vectors[k].norm()).reduce(f64::min) else {
            return f64::INFINITY;
        };
        let others = self.images_within(origin, origin, edge).filter(|&image| image != [0; 3]);
        others.map(|image| self.translation(image).norm()).fold(edge, f64::min)
    }

    /// Every image in which `moved` comes within `reach` of `fixed`, in lexicographic order.
    pub fn images_within(&self, fixed: Bounds, moved: Bounds, reach: f64) -> impl Iterator<Item = Image> {
        let centre = (fixed.centre() - moved.centre()) * self.inverse;
        let half_size = (fixed.size() + moved.size()) * 0.5;
        let reciprocal = self.inverse.transposed();
        let range = |k: usize| {
            let spread = half_size.dot(reciprocal[k].map(f64::abs)) + reach * reciprocal[k].norm();
            if self.periodic[k] { -floor(spread - centre[k])..=floor(centre[k] + spread) } else { 0..=0 }
        };
        let (along_a, along_b, along_c) = (range(0), range(1), range(2));
        along_a
            .flat_map(move |a| along_b.clone().map(move |b| (a, b)))
            .flat_map(move |(a, b)| along_c.clone().map(move |c| [a, b, c]))
            .filter(move |&image| fixed.gap_squared(moved.shifted(self.translation(image))) <= reach * reach)
    }
}

/// `f64::floor` is a library call on baseline x86-64.
#[inline]
fn floor(x: f64) -> i32 {
    let truncated = x as i32;
    truncated.saturating_sub(i32::from(f64::from(truncated) > x))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dodecahedron() -> Cell {
        Cell::from_lengths_and_angles(Vec3::splat(3.0), Vec3::new(60.0, 60.0, 90.0).map(f64::to_radians))
    }

    #[test]
    fn a_rhombic_dodecahedron_has_its_textbook_volume_and_image_distance() {
        assert!((dodecahedron().volume().unwrap() - 27.0 / 2f64.sqrt()).abs() < 1e-12);
        assert!((dodecahedron().shortest_translation() - 3.0).abs() < 1e-12);
    }

    #[test]
    fn the_minimum_image_is_the_shortest_of_all() {
        let cell = dodecahedron();
        for n in 0..200 {
            let separation = Vec3::new(0.731, 1.377, 2.113).map(|step| (step * f64::from(n)) % 8.0 - 4.0);
            let images = (0..729).map(|k| cell.translation([k % 9 - 4, k / 9 % 9 - 4, k / 81 - 4]));
            let shortest = images.map(|shift| (separation + shift).norm()).fold(f64::INFINITY, f64::min);
            assert!((cell.minimum_image(separation).norm() - shortest).abs() < 1e-12);
            let home = cell.wrapped(separation);
            assert!((0..3).all(|k| (-1e-12..cell.vectors()[k][k] + 1e-12).contains(&home[k])));
        }
    }
}
