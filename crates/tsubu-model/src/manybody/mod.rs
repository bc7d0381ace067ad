//! Potentials that depend on more than two atoms and are found by distance.

mod metal;
mod tersoff;

pub use metal::{AnalyticMetal, Embedding, METAL_FORMS, Metal, MetalFunction};
pub use tersoff::{Tersoff, TersoffElement, TersoffParameters};

use crate::bonded::{AngleForm, InversionForm};

/// Types are indices into [`crate::Topology::type_names`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ManyBody {
    /// Their energies add up. There is one for each band of density, so two in a two-band model and else one at most.
    pub metals: Vec<Metal>,
    pub tersoff: Option<Tersoff>,
    /// No two have the same centre and the same ends, in any order.
    pub three_body: Vec<ThreeBody>,
    /// No two have the same centre and the same ends, in any order.
    pub four_body: Vec<FourBody>,
}

impl ManyBody {
    /// The longest distance from an atom to one that enters its energy; zero if there is no term.
    pub fn cutoff(&self) -> f64 {
        self.metal_cutoff().max(self.star_cutoff())
    }

    pub fn metal_cutoff(&self) -> f64 {
        self.metals.iter().map(Metal::cutoff).fold(0.0, f64::max)
    }

    /// That of the terms which need all neighbours of a centre at once: all but the metals.
    pub fn star_cutoff(&self) -> f64 {
        let cutoffs = self.tersoff.iter().map(Tersoff::cutoff).chain(self.three_body.iter().map(|term| term.cutoff));
        cutoffs.chain(self.four_body.iter().map(|term| term.cutoff)).fold(0.0, f64::max)
    }
}

/// An angle term for each unordered pair of neighbours of a centre, whether or not they are excluded.
#[derive(Clone, Debug, PartialEq)]
pub struct ThreeBody {
    pub centre: u32,
    /// In the order of the form's legs.
    pub ends: [u32; 2],
    /// A sharp cutoff on both legs.
    pub cutoff: f64,
    pub form: AngleForm,
}

/// An inversion term for each unordered triple of neighbours of a centre, whether or not they are excluded.
#[derive(Clone, Debug, PartialEq)]
pub struct FourBody {
    pub centre: u32,
    pub ends: [u32; 3],
    /// A sharp cutoff on all three legs.
    pub cutoff: f64,
    pub form: InversionForm,
}
