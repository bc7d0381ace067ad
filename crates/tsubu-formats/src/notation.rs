//! Ways of writing cells, tensors and units that several formats share.

use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Mat3, Vec3};

/// In bar.
pub const ATMOSPHERE: f64 = 1.013_25;
/// In nm.
pub const BOHR: f64 = 0.052_917_721_090_3;

/// The cell with the edges a, b and c in Å and the angles α, β and γ in degrees, or why there is none.
pub fn cell_from([a, b, c, alpha, beta, gamma]: [f64; 6]) -> Result<Cell, String> {
    let (lengths, angles) = (Vec3::new(a, b, c) * ANGSTROM, Vec3::new(alpha, beta, gamma));
    let cell = Cell::from_lengths_and_angles(lengths, angles.map(f64::to_radians));
    let in_range = lengths.0.iter().all(|&x| x > 0.0) && angles.0.iter().all(|&x| x > 0.0 && x < 180.0);
    if in_range && cell.vectors().determinant().is_finite() && cell.vectors()[2][2] > 1e-6 * lengths[2] {
        return Ok(cell);
    }
    Err(format!("no cell has the edges {a}, {b} and {c} Å and the angles {alpha}°, {beta}° and {gamma}°"))
}

/// From one value, from xy and z, from xx, yy and zz, or from those and xy, xz and yz.
pub fn symmetric_tensor(values: &[f64]) -> Option<Mat3> {
    Some(match *values {
        [all] => Mat3::diagonal(Vec3::splat(all)),
        [xy, z] => Mat3::diagonal(Vec3::new(xy, xy, z)),
        [x, y, z] => Mat3::diagonal(Vec3::new(x, y, z)),
        [xx, yy, zz, xy, xz, yz] => Mat3([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]].map(Vec3)),
        _ => return None,
    })
}
