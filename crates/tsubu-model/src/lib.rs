//! What a simulation is made of, as plain data: readers produce it and the engine consumes it.
//!
//! Lengths are in nm, times in ps, masses in dalton, charges in e, energies in kJ/mol, temperatures in K, pressures in
//! bar and angles in radians, unless the [`Units`] are reduced.

pub mod bonded;
pub mod cell;
pub mod dual;
pub mod elements;
pub mod energy;
pub mod external;
pub mod frame;
pub mod geometry;
pub mod labels;
pub mod manybody;
pub mod pair;
pub mod recipe;
pub mod settings;
pub mod sites;
pub mod system;
pub mod table;
pub mod topology;
pub mod units;

pub use cell::Cell;
pub use dual::Dual;
pub use elements::Element;
pub use energy::{EnergyTerm, Rounding, Tally};
pub use geometry::{Bounds, Mat3, Vec3};
pub use settings::Settings;
pub use system::{Group, System};
pub use topology::{Atom, Molecule, Topology};
pub use units::Units;
