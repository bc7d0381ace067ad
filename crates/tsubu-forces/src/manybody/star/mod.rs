//! Terms of a *star*: a centre with the *legs* to all its neighbours. Each lane of a vector has a centre of its own.
//!
//! The centres of a vector share a type, and so do the legs of a row. So every parameter is the same in all lanes.
//! Exclusions do not apply to these terms.

mod four_body;
mod legs;
mod stars;
mod tersoff;
mod three_body;

use tsubu_model::manybody::{FourBody, ManyBody};
use tsubu_model::{EnergyTerm, Rounding, Tally};
use tsubu_simd::{Isa, Kernel, Real, Simd, Vector, Wide};

use legs::Star;
pub use stars::{Stars, Surroundings};
use tersoff::Bonds;
use three_body::Bend;

use crate::cluster::{FixedPoint, ForceBuffer, TotalSum};
use crate::list::Tiles;
use crate::math::{add_symmetric_virial, outer_product};

/// The terms of a [`ManyBody`] that are not metals, made ready for one instruction set and precision.
pub struct StarKernel<R: Real> {
    simd: Simd,
    /// For each type.
    centres: Vec<Centre<R>>,
    /// Whether a centre's neighbours must be in order of their ids.
    ordered: bool,
}

struct Centre<R: Real> {
    terms: Vec<Term<R>>,
    /// For each type of neighbour: the longest cutoff of a term that it enters, or zero.
    cutoffs: Vec<f64>,
    cutoff: f64,
}

enum Term<R: Real> {
    Tersoff(Bonds<R>),
    ThreeBody(Box<Bend<R>>),
    FourBody(FourBody),
}

pub enum Pass<'a, R> {
    /// Keeps the neighbours within the cutoff and a margin for the next steps.
    Prune {
        tiles: Tiles<'a, R>,
        margin: f64,
    },
    Forces(Forces<'a, R>),
}

pub struct Forces<'a, R> {
    pub tiles: Tiles<'a, R>,
    pub forces: &'a mut ForceBuffer<R>,
    pub fixed: Option<FixedPoint>,
    pub tally: Option<(&'a mut Tally, Rounding)>,
}

impl<R: Real> StarKernel<R> {
    pub fn new(many_body: &ManyBody, types: usize, simd: Simd, reproducible: bool) -> Result<Self, String> {
        let mut centres: Vec<_> =
            (0..types).map(|_| Centre { terms: Vec::new(), cutoffs: vec![0.0; types], cutoff: 0.0 }).collect();
        for (centre, atom_type) in centres.iter_mut().zip(0..) {
            if let Some(bonds) = many_body.tersoff.as_ref().and_then(|tersoff| Bonds::new(tersoff, atom_type)) {
                centre.add(bonds.partners.clone(), Term::Tersoff(bonds));
            }
        }
        for term in &many_body.three_body {
            let bend = Term::ThreeBody(Box::new(Bend::new(term)?));
            centres[term.centre as usize].add(term.ends.map(|end| (end, term.cutoff)), bend);
        }
        for term in &many_body.four_body {
            let mut term = term.clone();
            term.ends.sort_unstable();
            centres[term.centre as usize].add(term.ends.map(|end| (end, term.cutoff)), Term::FourBody(term));
        }
        let ordered = reproducible || many_body.three_body.iter().any(three_body::depends_on_order);
        Ok(Self { simd, centres, ordered })
    }

    pub fn is_centre(&self, atom_type: u32) -> bool {
        !self.centres[atom_type as usize].terms.is_empty()
    }

    pub(super) fn run(&self, stars: &mut Stars<R>, pass: Pass<'_, R>) {
        match pass {
            Pass::Prune { tiles, margin } => {
                stars.place(&tiles);
                self.simd.run(stars::Prune { kernel: self, stars, margin });
            }
            Pass::Forces(Forces { tiles, forces, fixed, tally }) => {
                stars.place(&tiles);
                self.simd.run(Loop { kernel: self, stars, fixed, tally });
                stars.hand_over(forces, fixed.is_some());
            }
        }
    }
}

impl<R: Real> Centre<R> {
    fn add(&mut self, neighbours: impl IntoIterator<Item = (u32, f64)>, term: Term<R>) {
        for (neighbour, cutoff) in neighbours {
            self.cutoffs[neighbour as usize] = cutoff.max(self.cutoffs[neighbour as usize]);
            self.cutoff = cutoff.max(self.cutoff);
        }
        self.terms.push(term);
    }
}

struct Loop<'a, R: Real> {
    kernel: &'a StarKernel<R>,
    stars: &'a mut Stars<R>,
    fixed: Option<FixedPoint>,
    tally: Option<(&'a mut Tally, Rounding)>,
}

impl<R: Real> Kernel for Loop<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.forces::<Wide<R, I>>();
    }
}

impl<R: Real> Loop<'_, R> {
    #[inline(always)]
    fn forces<V: Vector<Real = R>>(self) {
        const TERMS: [EnergyTerm; 3] = [EnergyTerm::Tersoff, EnergyTerm::ThreeBody, EnergyTerm::FourBody];
        let Self { kernel, stars, fixed, tally } = self;
        let rounding = tally.as_ref().map_or(Rounding::NONE, |tally| tally.1);
        let (mut energies, mut virial) = (TotalSum::<V, 3>::new(rounding), TotalSum::<V, 6>::new(rounding));
        let (mut star, mut rows) = (Star::<V>::new(), stars.inner.vectors::<V>());
        for (batch, &centres) in stars.batches.iter().zip(stars.centres.vectors::<V>()) {
            let neighbours;
            (neighbours, rows) = rows.split_at(batch.inner_rows as usize);
            star.gather(&stars.sites, centres, neighbours);
            for term in &kernel.centres[batch.centre_type as usize].terms {
                star.legs.clear();
                let energy = match term {
                    Term::Tersoff(bonds) => [bonds.evaluate(&mut star), V::zero(), V::zero()],
                    Term::ThreeBody(bend) => [V::zero(), bend.evaluate(&mut star), V::zero()],
                    Term::FourBody(term) => [V::zero(), V::zero(), four_body::evaluate(term, &mut star)],
                };
                star.scatter(&mut stars.forces, fixed);
                if tally.is_some() {
                    energies.add(energy);
                    energies.flush();
                    for leg in &star.legs {
                        virial.add(outer_product(leg.unit * leg.length, leg.force));
                    }
                    virial.flush();
                }
            }
        }
        if let Some((tally, _)) = tally {
            TERMS.into_iter().zip(energies.finish()).for_each(|(term, energy)| tally[term] += energy);
            add_symmetric_virial(tally, virial.finish());
        }
    }
}
