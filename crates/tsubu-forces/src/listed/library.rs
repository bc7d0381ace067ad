//! Turns the model's terms into classes that the kernel has a loop for, and shares their parameters.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use tsubu_model::bonded::{AnchorForm, AngleForm, BondForm, BondedTerms, CmapGrid, DihedralForm, InversionForm, Term};
use tsubu_model::pair::{PairForm, PairPotential};
use tsubu_model::{Dual, EnergyTerm};

use super::cmap::CmapSpline;

/// The highest multiplicity in a [`Class::DihedralSeries`].
pub(super) const HARMONICS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Anchor,
    HarmonicBond,
    AnyBond,
    /// Lennard-Jones and Coulomb. The second is reported as [`EnergyTerm::Coulomb14`].
    Pair,
    HarmonicAngle,
    CosineAngle,
    AnyAngle,
    /// All periodic terms on the same four atoms, as one Fourier series.
    DihedralSeries,
    HarmonicDihedral,
    AnyDihedral,
    Inversion,
    Cmap,
}

/// A term with the atom indices that it came with. Those that its class does not need repeat the first.
#[derive(Clone, Copy, Debug)]
pub struct Compiled {
    pub class: Class,
    pub counts_as: EnergyTerm,
    pub atoms: [u32; 5],
    /// An index into the library's numbers, or into its forms of this class.
    pub parameters: u32,
}

#[derive(Default)]
pub struct Library {
    pub(super) numbers: Vec<[f64; 4]>,
    known: HashMap<Vec<u64>, u32>,
    pub(super) anchors: Vec<AnchorForm>,
    pub(super) bonds: Vec<BondForm>,
    pub(super) angles: Vec<AngleForm>,
    pub(super) dihedrals: Vec<DihedralForm>,
    pub(super) inversions: Vec<InversionForm>,
    pub(super) cmaps: Vec<(Arc<CmapGrid>, CmapSpline)>,
}

impl Library {
    pub fn anchor(&self, parameters: u32) -> &AnchorForm {
        &self.anchors[parameters as usize]
    }

    pub fn compile(&mut self, terms: &BondedTerms, coulomb_constant: f64) -> Vec<Compiled> {
        let mut all = Vec::new();
        all.extend(
            terms.anchors.iter().map(|term| compiled(term, (Class::Anchor, keep(&mut self.anchors, &term.form)))),
        );
        all.extend(terms.bonds.iter().map(|term| compiled(term, self.bond(&term.form))));
        for term in &terms.pairs {
            let (scale, charges) = (term.form.potential_scale, coulomb_constant * term.form.charge_product);
            let [c6, c12] = match &term.form.potential {
                PairPotential::LennardJones { c6, c12 } => [scale * c6, scale * c12],
                PairPotential::Other(form) => {
                    let scaled = BondForm::Pair(PairPotential::Other(Arc::new(Scaled(Arc::clone(form), scale))));
                    all.push(compiled(term, self.bond(&scaled)));
                    [0.0; 2]
                }
            };
            all.push(compiled(term, (Class::Pair, self.share(&[c6, c12, charges]))));
        }
        all.extend(terms.angles.iter().map(|term| compiled(term, self.angle(&term.form))));
        self.add_dihedrals(&terms.dihedrals, &mut all);
        for term in &terms.inversions {
            all.push(compiled(term, (Class::Inversion, keep(&mut self.inversions, &term.form))));
        }
        all.extend(terms.cmaps.iter().map(|term| compiled(term, self.cmap(&term.form))));
        all
    }

    fn bond(&mut self, form: &BondForm) -> (Class, u32) {
        match *form {
            BondForm::Harmonic { k, length } => (Class::HarmonicBond, self.share(&[k, length])),
            _ => (Class::AnyBond, keep(&mut self.bonds, form)),
        }
    }

    fn angle(&mut self, form: &AngleForm) -> (Class, u32) {
        match *form {
            AngleForm::Harmonic { k, angle } => (Class::HarmonicAngle, self.share(&[k, angle])),
            AngleForm::HarmonicCosine { k, angle } => (Class::CosineAngle, self.share(&[k, angle.cos()])),
            _ => (Class::AnyAngle, keep(&mut self.angles, form)),
        }
    }

    fn add_dihedrals(&mut self, terms: &[Term<4, DihedralForm>], all: &mut Vec<Compiled>) {
        let (mut series, others): (Vec<_>, Vec<_>) = terms.iter().partition(|term| is_series(&term.form));
        series.sort_by_key(|term| (term.atoms, term.counts_as));
        let mut fourier = Fourier::new();
        for same in series.chunk_by(|a, b| (a.atoms, a.counts_as) == (b.atoms, b.counts_as)) {
            let coefficients = fourier.of(same.iter().map(|term| &term.form));
            if coefficients.iter().any(|&coefficient| coefficient != 0.0) {
                all.push(compiled(same[0], (Class::DihedralSeries, self.share(&coefficients))));
            }
        }
        all.extend(others.into_iter().map(|term| match term.form {
            DihedralForm::Harmonic { k, angle } => compiled(term, (Class::HarmonicDihedral, self.share(&[k, angle]))),
            _ => compiled(term, (Class::AnyDihedral, keep(&mut self.dihedrals, &term.form))),
        }));
    }

    fn cmap(&mut self, grid: &Arc<CmapGrid>) -> (Class, u32) {
        let index =
            self.cmaps.iter().position(|(known, _)| Arc::ptr_eq(known, grid) || known == grid).unwrap_or_else(|| {
                self.cmaps.push((Arc::clone(grid), CmapSpline::new(grid)));
                self.cmaps.len() - 1
            });
        (Class::Cmap, index as u32)
    }

    /// Where these numbers start, in records of four.
    fn share(&mut self, numbers: &[f64]) -> u32 {
        *self.known.entry(numbers.iter().map(|x| x.to_bits()).collect()).or_insert_with(|| {
            let start = self.numbers.len();
            self.numbers
                .extend(numbers.chunks(4).map(|part| [0, 1, 2, 3].map(|k| part.get(k).copied().unwrap_or(0.0))));
            start as u32
        })
    }
}

fn compiled<const N: usize, Form>(term: &Term<N, Form>, (class, parameters): (Class, u32)) -> Compiled {
    let atoms = std::array::from_fn(|k| term.atoms[if k < N { k } else { 0 }]);
    Compiled { class, counts_as: term.counts_as, atoms, parameters }
}

fn keep<Form: Clone + PartialEq>(forms: &mut Vec<Form>, form: &Form) -> u32 {
    if forms.last() != Some(form) {
        forms.push(form.clone());
    }
    forms.len() as u32 - 1
}

fn is_series(form: &DihedralForm) -> bool {
    match *form {
        DihedralForm::Periodic { multiplicity, .. } => multiplicity.unsigned_abs() as usize <= HARMONICS,
        DihedralForm::CosinePowers { .. } | DihedralForm::ShiftedCosinePowers { .. } => true,
        _ => false,
    }
}

/// Enough equally spaced angles to give a series' coefficients exactly.
const SAMPLES: usize = 2 * HARMONICS + 1;

struct Fourier<'a> {
    /// The series of the forms seen last, since a topology uses few.
    recent: Vec<(&'a DihedralForm, [f64; SAMPLES])>,
}

impl<'a> Fourier<'a> {
    fn new() -> Self {
        Self { recent: Vec::new() }
    }

    /// The factors of cos φ, sin φ, cos 2φ and so on in a sum of forms, and last the constant.
    fn of(&mut self, forms: impl Iterator<Item = &'a DihedralForm>) -> [f64; SAMPLES] {
        let mut sum = [0.0; SAMPLES];
        for form in forms {
            let known = self.recent.iter().rev().take(256).find(|(known, _)| *known == form).map(|&(_, series)| series);
            let series = known.unwrap_or_else(|| {
                self.recent.push((form, Self::transform(form)));
                self.recent[self.recent.len() - 1].1
            });
            sum.iter_mut().zip(series).for_each(|(sum, part)| *sum += part);
        }
        sum
    }

    fn transform(form: &DihedralForm) -> [f64; SAMPLES] {
        let mut series = [0.0; SAMPLES];
        for phi in (0..SAMPLES).map(|sample| TAU * sample as f64 / SAMPLES as f64) {
            let weight = form.energy(Dual::constant(phi)).value / SAMPLES as f64;
            series[2 * HARMONICS] += weight;
            for n in 1..=HARMONICS {
                let (sin, cos) = (n as f64 * phi).sin_cos();
                series[2 * n - 2] += 2.0 * weight * cos;
                series[2 * n - 1] += 2.0 * weight * sin;
            }
        }
        series
    }
}

#[derive(Debug)]
struct Scaled(Arc<dyn PairForm>, f64);

impl PairForm for Scaled {
    fn energy(&self, r: Dual) -> Dual {
        if self.0.range().is_some_and(|range| r.value >= range) { Dual::ZERO } else { self.0.energy(r) * self.1 }
    }
}
