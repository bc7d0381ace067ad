//! What ties atoms together other than a potential: constraints, virtual sites and shells.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constraint {
    pub atoms: [u32; 2],
    pub length: f64,
}

/// A massless site whose position follows from other atoms.
#[derive(Clone, Debug, PartialEq)]
pub struct VirtualSite {
    pub site: u32,
    /// The atoms i, j, k, l of the construction.
    pub parents: Vec<u32>,
    pub construction: Construction,
}

/// In the formulas r_ij = r_j − r_i, and a hat marks a unit vector.
#[derive(Clone, Debug, PartialEq)]
pub enum Construction {
    /// Σ w r over any number of parents, with weights that sum to 1.
    Linear { weights: Vec<f64> },
    /// r_i + distance r̂_ij.
    AlongBond { distance: f64 },
    /// r_i + distance û, with u = r_ij + a r_jk.
    InPlaneAtDistance { a: f64, distance: f64 },
    /// At `distance` from i, in the plane and at `angle` from r_ij, on the side of the part of r_jk normal to r_ij.
    InPlaneAtAngle { angle: f64, distance: f64 },
    /// r_i + a r_ij + b r_ik + c r_ij × r_ik.
    OutOfPlane { a: f64, b: f64, c: f64 },
    /// r_i + distance n̂, with n = (a r_ik − r_ij) × (b r_il − r_ij).
    AlongNormal { a: f64, b: f64, distance: f64 },
    /// r_i + offset in the frame x̂, ẑ × x̂, ẑ, where x = Σ x_weights r, z = x × Σ y_weights r; each set sums to 0.
    LocalFrame { x_weights: Vec<f64>, y_weights: Vec<f64>, offset: [f64; 3] },
}

/// A polarisable atom. Its spring is among the molecule's bonds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CoreShell {
    pub core: u32,
    pub shell: u32,
    /// The spring's harmonic constant, which sets the step length when a massless shell is relaxed.
    pub stiffness: f64,
}
