//! A rank's atoms in clusters, the halo of other ranks' clusters around them, and the pair lists between them.

mod clusters;
mod halo;
mod lists;
mod slots;
mod survey;

pub(crate) use clusters::Clusters;
pub(crate) use halo::Halo;
pub(crate) use lists::{HALO, INTERIOR, Lists, Worker, links, offsets};
pub(crate) use slots::Slots;
pub(crate) use survey::survey;
