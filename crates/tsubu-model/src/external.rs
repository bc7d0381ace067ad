//! Fields and walls.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::bonded::spring;
use crate::{Cell, Dual, EnergyTerm, Vec3};

/// Fields that only drive add force but no energy. Where a field depends on the height z in a periodic cell, that is
/// taken in the image around the origin, from −L/2 to L/2.
#[derive(Clone, Debug, PartialEq)]
pub enum External {
    /// ½ k (r − radius)² beyond `radius` from `centre`, on each atom or on each molecule's centre of mass.
    SphericalWall { centre: Vec3, radius: f64, k: f64, on_molecules: bool },
    /// The force q E, in kJ/mol/nm per e. It adds no energy.
    Electric { field: Vec3 },
    /// The force q E sin(2π frequency t).
    OscillatingElectric { field: Vec3, frequency: f64 },
    /// The force q v × B, with B in dalton/ps per e.
    Magnetic { field: Vec3 },
    /// The force m g.
    Gravity { acceleration: Vec3 },
    /// The force amplitude cos(2π waves z / L) along x.
    OscillatingShear { amplitude: f64, waves: f64 },
    /// ½ k (z − height)² above the height, or else below it.
    FlatWall { k: f64, height: f64, above: bool },
    /// ½ k d² on the `atoms` of the input that are on the wrong side, where d is the distance to the nearer face of the
    /// slab from `low` to `high` in z.
    Slab { atoms: Range<usize>, k: f64, low: f64, high: f64, keeps_in: bool },
}

/// What a field needs to know of an atom.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probe {
    /// Its index in the input.
    pub index: usize,
    pub position: Vec3,
    /// Only a magnetic field reads it.
    pub velocity: Vec3,
    pub mass: f64,
    pub charge: f64,
}

impl External {
    pub fn counts_as(&self) -> EnergyTerm {
        match self {
            Self::SphericalWall { .. } | Self::FlatWall { .. } | Self::Slab { .. } => EnergyTerm::Wall,
            _ => EnergyTerm::Field,
        }
    }

    /// `cell` is the whole cell, and the position may be in any image. A wall `on_molecules` takes a centre of mass.
    pub fn energy_and_force(&self, atom: &Probe, cell: &Cell, time: f64) -> (f64, Vec3) {
        let z = || cell.near_image(atom.position)[2];
        let wall = |k: f64, depth: f64, normal: Vec3| {
            let energy = spring(k, Dual::variable(depth));
            (energy.value, normal * -energy.slope)
        };
        let (up, nothing) = (Vec3::new(0.0, 0.0, 1.0), (0.0, Vec3::ZERO));
        match *self {
            Self::SphericalWall { centre, radius, k, .. } => match cell.near_image(atom.position - centre) {
                offset if offset.norm() > radius => wall(k, offset.norm() - radius, offset.unit()),
                _ => nothing,
            },
            Self::Electric { field } => (0.0, field * atom.charge),
            Self::OscillatingElectric { field, frequency } => {
                (0.0, field * (atom.charge * (TAU * frequency * time).sin()))
            }
            Self::Magnetic { field } => (0.0, atom.velocity.cross(field) * atom.charge),
            Self::Gravity { acceleration } => (0.0, acceleration * atom.mass),
            Self::OscillatingShear { amplitude, waves } => {
                (0.0, Vec3::new(amplitude * (TAU * waves * z() / cell.vectors()[2][2]).cos(), 0.0, 0.0))
            }
            Self::FlatWall { k, height, above } if (z() > height) == above => wall(k, z() - height, up),
            Self::Slab { ref atoms, k, low, high, keeps_in }
                if atoms.contains(&atom.index) && (low..high).contains(&z()) != keeps_in =>
            {
                wall(k, z() - if z() < 0.5 * (low + high) { low } else { high }, up)
            }
            Self::FlatWall { .. } | Self::Slab { .. } => nothing,
        }
    }
}
