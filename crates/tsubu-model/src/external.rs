//! Fields and walls.

use crate::Vec3;

#[derive(Clone, Debug, PartialEq)]
pub enum External {
    /// ½ k (r − radius)² beyond `radius` from `centre`, on each atom or on each molecule's centre of mass.
    SphericalWall { centre: Vec3, radius: f64, k: f64, on_molecules: bool },
    /// The force q E, in kJ/mol/nm per e. It adds no energy.
    Electric { field: Vec3 },
}
