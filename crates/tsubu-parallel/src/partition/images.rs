//! Nearest images at any distance, many times quicker than [`Cell::minimum_image`].

use tsubu_model::{Cell, Mat3, Vec3};

#[derive(Clone)]
pub struct Images {
    /// With the open edges normal to the periodic ones, so that a far-flung atom's nearest image is in a nearby cell.
    cell: Cell,
    /// Gives the fractional coordinates along periodic edges, and zero along open ones.
    to_periods: Mat3,
    /// The translations to the cells nearby.
    translations: Vec<Vec3>,
    /// One of each two opposite translations that can shorten a [`Self::centred`] separation.
    shortcuts: Vec<Vec3>,
}

impl Images {
    pub fn new(cell: &Cell) -> Self {
        let (mut edges, periodic) = (cell.vectors(), cell.periodic());
        for k in (0..3).filter(|&k| !periodic[k]) {
            edges[k] = cell.inverse().transposed()[k].unit();
        }
        let images = (0..125).map(|n| [n / 25 - 2, n / 5 % 5 - 2, n % 5 - 2]);
        let images = images.filter(|&image| image > [0; 3] && (0..3).all(|k| periodic[k] || image[k] == 0));
        let forwards = images.map(|image| cell.translation(image));
        let shortens = |shift: &Vec3| {
            let overlap = (0..3).map(|k| edges[k].dot(*shift).abs()).sum::<f64>();
            overlap > shift.norm_squared() * (1.0 + 1e-12)
        };
        Self {
            cell: Cell::new(edges, periodic),
            to_periods: edges.inverse() * Mat3::diagonal(Vec3(periodic.map(f64::from))),
            translations: forwards.clone().flat_map(|shift| [shift, -shift]).collect(),
            shortcuts: forwards.filter(shortens).collect(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.cell.is_open()
    }

    pub fn translations(&self) -> &[Vec3] {
        &self.translations
    }

    /// The image in the cell around the origin.
    #[inline]
    pub fn centred(&self, vector: Vec3) -> Vec3 {
        // Adding this and taking it away rounds to a whole number, without a branch or a library call.
        const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
        vector - (vector * self.to_periods).map(|periods| (periods + ROUNDER) - ROUNDER) * self.cell.vectors()
    }

    #[inline]
    pub fn distance(&self, separation: Vec3) -> f64 {
        if self.is_open() {
            return separation.norm();
        }
        let near = self.centred(separation);
        let gain = |shift: &Vec3| 2.0 * near.dot(*shift).abs() - shift.norm_squared();
        (near.norm_squared() - self.shortcuts.iter().map(gain).fold(0.0, f64::max)).max(0.0).sqrt()
    }
}
