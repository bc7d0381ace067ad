//! Holonomic constraints: fixed distances and rigid bodies.
//!
//! Every solver moves atoms along the constraints' directions in a *reference* configuration, as SHAKE and RATTLE
//! prescribe, which keeps the integrators symplectic. They differ only in how they find the multipliers.

mod body;
mod network;
mod rigid;
mod settle;
mod small;

pub use body::{Body, STRAIGHT, landmarks};
pub use network::{Edge, Network, Stage};
pub use rigid::Bodies;
pub use small::{Groups, Shape, SmallGroup, SmallKind, solve};

/// What is brought into line with the constraints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// Positions, to this relative error in each length.
    Lengths { tolerance: f64 },
    /// Velocities, which must not change any length faster than `tolerance` times itself.
    Rates { tolerance: f64 },
}
