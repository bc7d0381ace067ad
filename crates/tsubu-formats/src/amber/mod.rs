//! AMBER's topologies and coordinates.

mod netcdf;
mod nonbonded;
mod prmtop;
mod restart;
mod sections;
#[cfg(test)]
mod tests;

pub use netcdf::read_netcdf_restart;
pub use prmtop::read_prmtop;
pub use restart::{is_restart, read_restart};

use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Vec3};

/// AMBER's unit of velocity, in Å/ps.
pub(crate) const VELOCITY_SCALE: f64 = 20.455;

/// The cell with the edges a, b and c in Å and the angles α, β and γ in degrees, or why there is none.
pub(crate) fn cell_from([a, b, c, alpha, beta, gamma]: [f64; 6]) -> Result<Cell, String> {
    let (lengths, angles) = (Vec3::new(a, b, c) * ANGSTROM, Vec3::new(alpha, beta, gamma));
    let cell = Cell::from_lengths_and_angles(lengths, angles.map(f64::to_radians));
    let in_range = lengths.0.iter().all(|&x| x > 0.0) && angles.0.iter().all(|&x| x > 0.0 && x < 180.0);
    if in_range && cell.vectors().determinant().is_finite() && cell.vectors()[2][2] > 1e-6 * lengths[2] {
        return Ok(cell);
    }
    Err(format!("no cell has the edges {a}, {b} and {c} Å and the angles {alpha}°, {beta}° and {gamma}°"))
}
