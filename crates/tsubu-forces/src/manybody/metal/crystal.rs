//! The scales of a metal, taken from the face-centred cubic crystal that it would form.
//!
//! The pair energy and the density have no scale of their own, because any multiple of one can be moved into the other.

use tsubu_model::Dual;
use tsubu_model::manybody::{Metal, MetalFunction};

/// The atoms at √1, √2, ... times the spacing.
const SHELLS: [f64; 8] = [12.0, 6.0, 24.0, 12.0, 24.0, 8.0, 48.0, 6.0];

#[derive(Clone, Copy, Debug)]
pub struct Crystal {
    /// The distance between nearest neighbours, to 1%.
    pub spacing: f64,
    pub embedding_slope: f64,
    energy: f64,
}

impl Crystal {
    /// The deepest minimum of the energy. A type that does not bind gets half the cutoff.
    pub fn of(metal: &Metal, atom_type: usize) -> Self {
        let at = |spacing: f64| {
            let sum = |function: Option<&MetalFunction>| -> f64 {
                let value = |r: f64| function.map_or(0.0, |function| function.at(Dual::constant(r)).value);
                (1..).zip(SHELLS).map(|(shell, atoms)| atoms * value(spacing * f64::from(shell).sqrt())).sum()
            };
            let density = Dual::variable(sum(metal.density(atom_type, atom_type)));
            let embedded = metal.embedding(atom_type).map_or(Dual::ZERO, |embedding| embedding.energy(density));
            let energy = embedded.value + 0.5 * sum(metal.pair(atom_type, atom_type));
            Self { spacing, embedding_slope: embedded.slope, energy }
        };
        let scan: Vec<Self> = (0..200).map(|step| at(metal.cutoff() * 0.99f64.powi(step))).collect();
        let minima = scan.windows(3).filter(|three| three[1].energy < three[0].energy.min(three[2].energy));
        let deepest = minima.map(|three| three[1]).min_by(|a, b| a.energy.total_cmp(&b.energy));
        deepest.unwrap_or_else(|| at(0.5 * metal.cutoff()))
    }
}
