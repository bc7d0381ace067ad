//! Embedded atoms: Σ V(r) over pairs plus Σ F(ρ) over atoms, where ρ is the sum of the neighbours' densities.

use std::sync::Arc;

use crate::Dual;
use crate::pair::{Analytic, PairForm};
use crate::recipe::{Dimension, ENERGY, LENGTH, NUMBER, PER_LENGTH, Recipe, energy_length, positive, recipe, require};
use crate::table::Table;

#[derive(Clone, Debug, PartialEq)]
pub struct Metal {
    pairs: Vec<Option<MetalFunction>>,
    densities: Vec<Option<MetalFunction>>,
    embeddings: Vec<Option<Embedding>>,
}

impl Metal {
    /// A metal of `types` types, none of which interacts yet.
    pub fn new(types: usize) -> Self {
        Self { pairs: vec![None; types * types], densities: vec![None; types * types], embeddings: vec![None; types] }
    }

    pub fn types(&self) -> usize {
        self.embeddings.len()
    }

    pub fn pair(&self, a: usize, b: usize) -> Option<&MetalFunction> {
        self.pairs[a * self.types() + b].as_ref()
    }

    /// The density that an atom of type `host` gets from one of type `source`.
    pub fn density(&self, host: usize, source: usize) -> Option<&MetalFunction> {
        self.densities[host * self.types() + source].as_ref()
    }

    pub fn embedding(&self, host: usize) -> Option<&Embedding> {
        self.embeddings[host].as_ref()
    }

    pub fn cutoff(&self) -> f64 {
        self.pairs.iter().chain(&self.densities).flatten().map(|function| function.cutoff).fold(0.0, f64::max)
    }

    pub fn set_pair(&mut self, a: usize, b: usize, function: MetalFunction) {
        let types = self.types();
        self.pairs[a * types + b] = Some(function.clone());
        self.pairs[b * types + a] = Some(function);
    }

    pub fn set_density(&mut self, host: usize, source: usize, function: MetalFunction) {
        let types = self.types();
        self.densities[host * types + source] = Some(function);
    }

    pub fn set_embedding(&mut self, host: usize, embedding: Embedding) {
        self.embeddings[host] = Some(embedding);
    }

    pub fn set_analytic(&mut self, a: usize, b: usize, form: &AnalyticMetal) {
        if let Some(pair) = &form.pair {
            self.set_pair(a, b, pair.clone());
        }
        for (host, source) in [(a, b), (b, a)] {
            self.set_density(host, source, form.density.clone());
            self.set_embedding(host, Embedding::NegativeRoot);
        }
    }
}

/// A pair energy or a density, cut sharply. Functions that compare equal can share one fit.
#[derive(Clone, Debug)]
pub struct MetalFunction {
    pub form: Arc<dyn PairForm>,
    pub cutoff: f64,
    /// ∫ f r² dr beyond the cutoff, or zero where there is no tail correction. For pair energies the correction is
    /// (2π/V) Σ N_a N_b tail; for densities (4π/V) Σ N_b tail is added to every host's ρ.
    pub tail: f64,
}

impl MetalFunction {
    /// A function with no tail correction.
    pub fn new(form: impl PairForm + 'static, cutoff: f64) -> Self {
        Self { form: Arc::new(form), cutoff, tail: 0.0 }
    }

    pub fn tabulated(table: Table, cutoff: f64) -> Self {
        Self::new(Analytic::new(move |r| table.at(r)), cutoff)
    }

    pub fn at(&self, r: Dual) -> Dual {
        if r.value < self.cutoff { self.form.energy(r) } else { Dual::ZERO }
    }

    /// ∫ r f′ r² dr beyond the cutoff, which is to the pressure what [`Self::tail`] is to the energy.
    pub fn virial_tail(&self) -> f64 {
        let at_cutoff = self.form.energy(Dual::constant(self.cutoff)).value;
        if self.tail == 0.0 { 0.0 } else { -self.cutoff.powi(3) * at_cutoff - 3.0 * self.tail }
    }

    /// height (length / r)^power.
    fn inverse_power(height: f64, length: f64, power: f64, cutoff: f64) -> Self {
        let tail = height * (length / cutoff).powf(power) * cutoff.powi(3) / (power - 3.0);
        Self { tail, ..Self::new(Analytic::new(move |r| height * (length / r).powf(power)), cutoff) }
    }

    /// height exp(−rate (r / length − 1)).
    fn exponential(height: f64, length: f64, rate: f64, cutoff: f64) -> Self {
        let (curve, decay) = (move |r: Dual| height * (rate * (1.0 - r / length)).exp(), length / rate);
        let tail = curve(Dual::constant(cutoff)).value * decay * ((cutoff + decay).powi(2) + decay * decay);
        Self { tail, ..Self::new(Analytic::new(curve), cutoff) }
    }

    /// (r − range)² shape(r), up to the range.
    fn finnis_sinclair(range: f64, shape: impl Fn(Dual) -> Dual + Send + Sync + 'static) -> Self {
        Self::new(Analytic::new(move |r| (r - range).powi(2) * shape(r)), range)
    }
}

impl PartialEq for MetalFunction {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.form, &other.form) && (self.cutoff, self.tail) == (other.cutoff, other.tail)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Embedding {
    /// −√ρ, for a density in the square of the unit of energy.
    NegativeRoot,
    /// Beyond the table's end the energy goes on straight, as in LAMMPS, or stays as it is, as in DL_POLY.
    Table { table: Arc<Table>, flat_beyond: bool },
    /// A table over √ρ, which stays as it is beyond its end.
    TableOverRoot(Arc<Table>),
}

impl Embedding {
    pub fn energy(&self, density: Dual) -> Dual {
        match self {
            Self::NegativeRoot if density.value > 0.0 => -density.sqrt(),
            Self::NegativeRoot => Dual::ZERO,
            Self::Table { table, flat_beyond: true } if density.value > table.end() => {
                table.at(Dual::constant(table.end()))
            }
            Self::Table { table, .. } => table.at(density),
            Self::TableOverRoot(table) => match density.value.max(0.0).sqrt() {
                root if root > 0.0 && root <= table.end() => table.at(density.sqrt()),
                root => table.at(Dual::constant(root.min(table.end()))),
            },
        }
    }
}

/// The functions between two types of a metal whose embedding is [`Embedding::NegativeRoot`].
#[derive(Clone, Debug)]
pub struct AnalyticMetal {
    pub pair: Option<MetalFunction>,
    pub density: MetalFunction,
}

const fn per(power: i32) -> Dimension {
    energy_length(-power)
}

pub const METAL_FORMS: &[Recipe<AnalyticMetal>] = &[
    recipe!("finnis-sinclair" ["fnsc"]
        (c0: per(2), c1: per(3), c2: per(4), c: LENGTH, a: per(1), d: LENGTH, beta: NUMBER) => AnalyticMetal {
        pair: Some(MetalFunction::finnis_sinclair(c, move |r| r.polynomial(&[c0, c1, c2]))),
        density: MetalFunction::finnis_sinclair(positive("d", d)?, move |r| a * a * (1.0 + beta * (r - d) / d)),
    }),
    recipe!("extended-finnis-sinclair" ["exfs"]
        (c0: per(2), c1: per(3), c2: per(4), c3: per(5), c4: per(6), c: LENGTH, a: per(1), d: LENGTH, b: PER_LENGTH)
        => AnalyticMetal {
        pair: Some(MetalFunction::finnis_sinclair(c, move |r| r.polynomial(&[c0, c1, c2, c3, c4]))),
        density: MetalFunction::finnis_sinclair(positive("d", d)?, move |r| a * a * (1.0 + (b * (r - d)).powi(2))),
    }),
    recipe!("sutton-chen" ["stch"] (epsilon: ENERGY, a: LENGTH, n: NUMBER, m: NUMBER, c: NUMBER) cutoff => {
        require(n > 3.0 && m > 3.0, "`n` and `m` must be above 3, or the sums do not converge")?;
        AnalyticMetal {
            pair: Some(MetalFunction::inverse_power(epsilon, positive("a", a)?, n, cutoff)),
            density: MetalFunction::inverse_power((epsilon * c).powi(2), a, m, cutoff),
        }
    }),
    recipe!("gupta" ["gupt"] (a: ENERGY, length: LENGTH, p: NUMBER, b: ENERGY, q: NUMBER) cutoff => AnalyticMetal {
        pair: Some(MetalFunction::exponential(2.0 * a, positive("length", length)?, positive("p", p)?, cutoff)),
        density: MetalFunction::exponential(b * b, length, 2.0 * positive("q", q)?, cutoff),
    }),
];
