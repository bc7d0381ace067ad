//! Potentials between types of atom that are known by name.

use std::collections::{BTreeMap, HashMap};

use tsubu_model::Topology;
use tsubu_model::bonded::{AngleForm, InversionForm};
use tsubu_model::manybody::{
    AnalyticMetal, Embedding, FourBody, ManyBody, Metal, MetalFunction, Tersoff, TersoffElement, ThreeBody,
};
use tsubu_model::pair::{MixingRule, PairPotential, PairPotentials};
use tsubu_model::recipe::Recipe;
use tsubu_model::topology::MoleculeRun;

use super::MoleculeDraft;
use crate::Problem;
use crate::indices::{MOST_TYPES, check_type_count, sorted};

/// Tersoff's table is over triplets of types.
pub(crate) const MOST_TERSOFF_TYPES: usize = 64;

/// By the name of a centre and the sorted names of its ends.
type ByCentre<'a, const N: usize, T> = BTreeMap<(&'a str, [&'a str; N]), T>;

#[derive(Clone)]
pub(crate) struct NamedPair {
    pub potential: PairPotential,
    /// What it was made from, which mixing needs.
    pub origin: Option<(&'static Recipe<PairPotential>, Vec<f64>)>,
}

/// One band of density of a metal.
#[derive(Clone, Default)]
pub(crate) struct Band<'a> {
    pub pairs: BTreeMap<[&'a str; 2], MetalFunction>,
    /// By host and source.
    pub densities: BTreeMap<[&'a str; 2], MetalFunction>,
    pub embeddings: BTreeMap<&'a str, Embedding>,
}

/// The methods that add a potential return whether it was the first for its types.
#[derive(Clone, Default)]
pub(crate) struct Interactions<'a> {
    pub pairs: BTreeMap<[&'a str; 2], NamedPair>,
    pub bands: [Band<'a>; 2],
    pub tersoff: BTreeMap<&'a str, TersoffElement>,
    /// χ and ω.
    tersoff_cross: BTreeMap<[&'a str; 2], (f64, f64)>,
    /// The value has the ends as they were written.
    three_body: ByCentre<'a, 2, ([&'a str; 2], f64, AngleForm)>,
    four_body: ByCentre<'a, 3, (f64, InversionForm)>,
}

impl<'a> Interactions<'a> {
    pub fn add_pair(&mut self, names: [&'a str; 2], pair: NamedPair) -> bool {
        self.pairs.insert(sorted(names), pair).is_none()
    }

    pub fn add_metal(&mut self, [a, b]: [&'a str; 2], form: AnalyticMetal) -> bool {
        let band = &mut self.bands[0];
        let is_first = !band.densities.contains_key(&[a, b]);
        band.pairs.extend(form.pair.map(|pair| (sorted([a, b]), pair)));
        for [host, source] in [[a, b], [b, a]] {
            band.densities.insert([host, source], form.density.clone());
            band.embeddings.insert(host, Embedding::NegativeRoot);
        }
        is_first
    }

    pub fn add_tersoff_cross(&mut self, names: [&'a str; 2], chi: f64, omega: f64) -> bool {
        self.tersoff_cross.insert(sorted(names), (chi, omega)).is_none()
    }

    /// The centre is the second name.
    pub fn add_three_body(&mut self, [a, centre, b]: [&'a str; 3], cutoff: f64, form: AngleForm) -> bool {
        self.three_body.insert((centre, sorted([a, b])), ([a, b], cutoff, form)).is_none()
    }

    /// The centre is the first name.
    pub fn add_four_body(&mut self, [centre, a, b, c]: [&'a str; 4], cutoff: f64, form: InversionForm) -> bool {
        self.four_body.insert((centre, sorted([a, b, c])), (cutoff, form)).is_none()
    }

    /// Fills in the unlike pairs that are not listed, and returns those for which that was not possible.
    pub fn mix(&mut self, rule: MixingRule, cutoff: f64) -> Vec<[&'a str; 2]> {
        let like: Vec<_> = self.pairs.iter().filter(|([a, b], _)| a == b).map(|(k, v)| (k[0], v.clone())).collect();
        let mixed = |first: &NamedPair, second: &NamedPair| {
            let ((recipe, p), (other, q)) = (first.origin.as_ref()?, second.origin.as_ref()?);
            let values = (recipe.name == other.name).then(|| rule.mix_parameters(recipe.name, p, q))??;
            Some(NamedPair { potential: (recipe.make)(&values, cutoff).ok()?, origin: None })
        };
        let mut unmixed = Vec::new();
        for (k, (b, second)) in like.iter().enumerate().take(MOST_TYPES) {
            for (a, first) in &like[..k] {
                if !self.pairs.contains_key(&[*a, *b]) {
                    match mixed(first, second) {
                        Some(pair) => drop(self.add_pair([a, b], pair)),
                        None => unmixed.push([*a, *b]),
                    }
                }
            }
        }
        unmixed
    }

    pub fn drop_metal_tails(&mut self) {
        let Band { pairs, densities, .. } = &mut self.bands[0];
        pairs.values_mut().chain(densities.values_mut()).for_each(|function| function.tail = 0.0);
    }

    pub fn topology(&self, mut drafts: Vec<MoleculeDraft>) -> Result<Topology, Problem> {
        drafts.retain(|draft| draft.count > 0);
        let type_names = assign_types(&mut drafts);
        check_type_count(type_names.len(), MOST_TYPES)?;
        let pair_potentials = PairPotentials::from_fn(type_names.len(), |_, _| PairPotential::NONE);
        let runs = (0..).zip(&drafts).map(|(molecule, draft)| MoleculeRun { molecule, count: draft.count }).collect();
        let mut topology = Topology { type_names, pair_potentials, runs, ..Topology::default() };
        self.add_to(&mut topology)?;
        topology.molecules = drafts.into_iter().map(|draft| draft.finish(&topology.pair_potentials)).collect();
        Ok(topology)
    }

    /// Pair potentials replace those that the topology has. Other kinds must be new to it.
    pub fn add_to(&self, topology: &mut Topology) -> Result<(), Problem> {
        let types = Types::new(&topology.type_names);
        for (&[a, b], pair) in &self.pairs {
            for (a, [b]) in types.sets(a, [b]) {
                topology.pair_potentials.set(a as usize, b as usize, pair.potential.clone());
            }
        }
        let bands = self.bands.iter().filter(|band| !band.pairs.is_empty() || !band.densities.is_empty());
        if !self.tersoff.is_empty() {
            check_type_count(types.list.len(), MOST_TERSOFF_TYPES)?;
        }
        let ManyBody { metals, tersoff, three_body, four_body } = &mut topology.many_body;
        let mut tersoffs = Vec::from_iter(tersoff.take());
        fill(metals, bands.map(|band| band.metal(&types)).collect(), "metal")?;
        fill(&mut tersoffs, Vec::from_iter((!self.tersoff.is_empty()).then(|| self.tersoff(&types))), "Tersoff")?;
        *tersoff = tersoffs.pop();
        fill(three_body, self.three_body(&types), "three-body")?;
        fill(four_body, self.four_body(&types), "four-body")
    }

    fn tersoff(&self, types: &Types) -> Tersoff {
        let elements: Vec<_> = types.list.iter().map(|(name, _)| self.tersoff.get(name.as_str()).copied()).collect();
        let cross = |a, b| self.tersoff_cross.get(&sorted([types.name(a), types.name(b)])).copied();
        Tersoff::mixed(&elements, |a, b| cross(a, b).unwrap_or((1.0, 1.0)))
    }

    fn three_body(&self, types: &Types) -> Vec<ThreeBody> {
        let terms = self.three_body.iter().flat_map(|(&(centre, _), (ends, cutoff, form))| {
            let sets = types.sets(centre, *ends).into_iter();
            sets.map(|(centre, ends)| ThreeBody { centre, ends, cutoff: *cutoff, form: form.clone() })
        });
        terms.collect()
    }

    fn four_body(&self, types: &Types) -> Vec<FourBody> {
        let terms = self.four_body.iter().flat_map(|(&(centre, ends), (cutoff, form))| {
            let sets = types.sets(centre, ends).into_iter();
            sets.map(|(centre, ends)| FourBody { centre, ends, cutoff: *cutoff, form: form.clone() })
        });
        terms.collect()
    }
}

impl<'a> Band<'a> {
    pub fn add_pair(&mut self, names: [&'a str; 2], function: MetalFunction) -> bool {
        self.pairs.insert(sorted(names), function).is_none()
    }

    pub fn has_pair(&self, names: [&'a str; 2]) -> bool {
        self.pairs.contains_key(&sorted(names))
    }

    fn metal(&self, types: &Types) -> Metal {
        let mut metal = Metal::new(types.list.len());
        for host in 0..metal.types() {
            if let Some(embedding) = self.embeddings.get(types.name(host)) {
                metal.set_embedding(host, embedding.clone());
            }
            for source in 0..metal.types() {
                let Some(names) = types.interacting(host, source) else { continue };
                if let Some(pair) = self.pairs.get(&names) {
                    metal.set_pair(host, source, pair.clone());
                }
                if let Some(density) = self.densities.get(&names) {
                    metal.set_density(host, source, density.clone());
                }
            }
        }
        metal
    }
}

fn fill<T>(terms: &mut Vec<T>, more: Vec<T>, kind: &str) -> Result<(), Problem> {
    if !terms.is_empty() && !more.is_empty() {
        return Err(Problem::error(format!("two inputs give {kind} potentials")).remedy("give them all in one"));
    }
    terms.extend(more);
    Ok(())
}

/// Frozen atoms have types of their own, whose names end in this, so that pairs of them can be left out.
pub(crate) const FROZEN: &str = ":frozen";

/// Gives every atom its type, and returns the types' names.
fn assign_types(drafts: &mut [MoleculeDraft]) -> Vec<String> {
    let (mut names, mut indices) = (Vec::new(), HashMap::new());
    for atom in drafts.iter_mut().flat_map(|draft| &mut draft.molecule.atoms) {
        let name = atom.name.clone() + if atom.frozen == [true; 3] { FROZEN } else { "" };
        atom.atom_type = *indices.entry(name).or_insert_with_key(|name| {
            names.push(name.clone());
            names.len() as u32 - 1
        });
    }
    names
}

/// Each type's plain name, and whether it is frozen.
struct Types {
    list: Vec<(String, bool)>,
    indices: HashMap<(String, bool), u32>,
}

impl Types {
    fn new(names: &[String]) -> Self {
        let list: Vec<_> =
            names.iter().map(|name| (name.trim_end_matches(FROZEN).to_owned(), name.ends_with(FROZEN))).collect();
        Self { indices: list.iter().cloned().zip(0..).collect(), list }
    }

    fn name(&self, index: usize) -> &str {
        &self.list[index].0
    }

    /// The names of two types, unless both are frozen.
    fn interacting(&self, a: usize, b: usize) -> Option<[&str; 2]> {
        (!self.list[a].1 || !self.list[b].1).then(|| [self.name(a), self.name(b)])
    }

    /// The types that go by these names, once for each unordered set of ends, unless all are frozen.
    fn sets<const N: usize>(&self, centre: &str, ends: [&str; N]) -> Vec<(u32, [u32; N])> {
        let mut sets = BTreeMap::new();
        // Each bit says whether one of the atoms is frozen.
        for frozen in 0..(2u32 << N) - 1 {
            let find = |name: &str, bit: usize| self.indices.get(&(name.into(), frozen >> bit & 1 == 1)).copied();
            let found: Vec<u32> = ends.iter().enumerate().filter_map(|(bit, name)| find(name, bit)).collect();
            if let (Some(centre), Ok(ends)) = (find(centre, N), <[u32; N]>::try_from(found)) {
                let mut unordered = ends;
                unordered.sort_unstable();
                sets.entry((centre, unordered)).or_insert((centre, ends));
            }
        }
        sets.into_values().collect()
    }
}
