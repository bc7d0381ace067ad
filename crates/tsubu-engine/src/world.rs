//! What every part of a step works on, and what it works with.

use std::cell::Cell;

use tsubu_model::energy::Summation;
use tsubu_model::{Rounding, System, Units};
use tsubu_parallel::partition::Method;
use tsubu_parallel::{Comm, Pool, share};
use tsubu_simd::{Precision, Simd};

use crate::catalog::Catalog;
use crate::clock::Clock;
use crate::diagnosis::Vigil;
use crate::domain::Domain;
use crate::error::Fault;

/// The means of a simulation. None of them changes what is simulated.
pub struct Machine {
    pub comm: Comm,
    pub pool: Pool,
    pub simd: Simd,
    pub precision: Precision,
    pub decomposition: Method,
    /// Whether results are to be the same bits on any number of threads and ranks.
    pub reproducible: bool,
}

impl Machine {
    /// The widest vectors, in mixed precision.
    pub fn new(comm: Comm, threads: usize) -> Self {
        let (pool, simd) = (Pool::new(threads), Simd::widest());
        Self { comm, pool, simd, precision: Precision::Mixed, decomposition: Method::Auto, reproducible: false }
    }
}

pub(crate) struct World {
    pub machine: Machine,
    pub system: System,
    pub units: Units,
    pub catalog: Catalog,
    pub summation: Summation,
    pub domain: Domain,
    pub clock: Clock,
    pub vigil: Vigil,
    /// The first fault on this rank.
    pub fault: Cell<Option<Fault>>,
}

impl World {
    pub fn note(&self, fault: Fault) {
        self.fault.set(self.fault.get().or(Some(fault)));
    }

    /// ½ m v², as a function of an owned atom's index that threads can share.
    pub fn kinetic_energies(&self) -> impl Fn(usize) -> f64 + Sync {
        let (catalog, kinds, velocities) = (&self.catalog, &self.domain.kinds, &self.domain.velocities);
        move |atom| 0.5 * catalog.kind(kinds[atom]).mass * velocities[atom].norm_squared()
    }

    /// Sums over the atoms of all ranks; `term` takes the index of an owned atom.
    pub fn sum<const N: usize>(&self, term: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
        let mut sums = if self.summation.is_reproducible() {
            let atoms = self.system.atom_count() as f64;
            let rounding = self
                .max(|atom| term(atom).map(f64::abs))
                .map(|largest| Rounding::for_sums_up_to((largest * atoms).max(1e-200)));
            let rounded = |atom| {
                let terms = term(atom);
                std::array::from_fn(|k| rounding[k].apply(terms[k]))
            };
            self.fold(rounded, |a, b| a + b)
        } else {
            self.fold(term, |a, b| a + b)
        };
        self.machine.comm.sum(&mut sums);
        sums
    }

    /// The largest values on all ranks, or zero. A NaN counts as infinite.
    pub fn max<const N: usize>(&self, term: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
        let mut largest = self.fold(term, larger);
        self.machine.comm.max(&mut largest);
        largest
    }

    /// Joins the terms of this rank's atoms.
    pub fn fold<const N: usize>(
        &self,
        term: impl Fn(usize) -> [f64; N] + Sync,
        join: impl Fn(f64, f64) -> f64 + Sync,
    ) -> [f64; N] {
        let (pool, owned) = (&self.machine.pool, self.domain.owned());
        let combine = |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| join(a[k], b[k]));
        let shares = (0..pool.threads()).map(|thread| share(owned, pool.threads(), thread));
        pool.reduce(shares, |_, atoms| atoms.map(&term).fold([0.0; N], combine), combine).unwrap_or([0.0; N])
    }
}

/// The larger number, or infinity if the second is NaN.
#[inline]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if b <= a { a } else { b.min(f64::INFINITY) }
}
