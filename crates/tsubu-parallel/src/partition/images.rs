//! Nearest images at any distance, many times quicker than [`Cell::minimum_image`].

use tsubu_model::{Cell, Vec3};

#[derive(Clone)]
pub struct Images {
    /// With the open edges normal to the periodic ones, so that a far-flung atom's nearest image is in a nearby cell.
    cell: Cell,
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
        self.cell.near_image(vector)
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
