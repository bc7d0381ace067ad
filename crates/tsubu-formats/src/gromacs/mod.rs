//! GROMACS's topologies, coordinates, index files and run parameters.

pub mod g96;
pub mod gro;
pub mod mdp;
pub mod ndx;
pub mod top;
