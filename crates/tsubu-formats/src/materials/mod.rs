//! Force fields whose terms are named one by one, as in a FIELD file or a run file, and how they become a topology.

mod interactions;
mod molecule;

pub(crate) use interactions::{Band, FROZEN, Interactions, MOST_TERSOFF_TYPES, NamedPair};
pub(crate) use molecule::{MOST_RIGID_SITES, MoleculeDraft};
