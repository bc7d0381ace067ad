//! Gives each term of a structure its parameters, and derives exclusions and 1-4 pairs from the bonds.

use std::collections::{HashMap, HashSet};

use tsubu_model::bonded::{BondedTerms, DihedralForm, ScaledPair, Term};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::units::{ANGSTROM, KCAL};
use tsubu_model::{EnergyTerm, Molecule, Topology};

use super::parameters::{Cosine, Mass, Parameters, Type, Well};
use super::psf::Psf;
use crate::flat::{self, Families};
use crate::indices::{MOST_TYPES, check_type_count, neighbours, visit_pairs_within};
use crate::text::Span;
use crate::{Problem, Problems};

// Where wildcards may stand, in order of precedence.
const BOND_PATTERNS: &[u8] = &[0, 0b01, 0b10, 0b11];
const ANGLE_PATTERNS: &[u8] = &[0, 0b001, 0b100, 0b010, 0b101, 0b011, 0b110, 0b111];
const DIHEDRAL_PATTERNS: &[u8] = &[0, 1, 8, 2, 4, 0b1001, 0b0110, 3, 12, 5, 10, 7, 14, 11, 13, 15];
/// CHARMM tries A-B-C-D, A-X-X-D, X-B-C-D, X-B-C-X and X-X-C-D.
const IMPROPER_PATTERNS: &[u8] = &[0, 0b0110, 0b0001, 0b1000, 0b1001, 0b0011, 0b1100, 2, 4, 5, 10, 7, 14, 11, 13, 15];

/// No atom has more bonds than this, and the walk over the bond graph relies on it to be quick.
const MOST_BONDS: usize = 64;

// The places of a type's two wells.
const ORDINARY: usize = 0;
const ONE_FOUR: usize = 1;

struct AtomType {
    name: String,
    id: Type,
    wells: [Well; 2],
}

pub(super) fn topology(mut psf: Psf, parameters: &Parameters, problems: &mut Problems) -> Option<Topology> {
    let errors = problems.error_count();
    if psf.lacks_cross_terms() && !parameters.cmaps.is_empty() {
        let warning = psf.file.warning("the header says CMAP, but there is no section of cross-terms");
        problems.push(warning.remedy("if this is a protein, check that the file was not cut short"));
    }
    let types = atom_types(&mut psf, parameters, problems).filter(|_| problems.error_count() == errors)?;
    problems.check(check_type_count(types.len(), MOST_TYPES))?;
    let mut is_site: Vec<bool> = psf.flat.whole.atoms.iter().map(|atom| atom.mass == 0.0).collect();
    let is_placed = problems.check(lone_pairs(&mut psf))?;
    is_site.iter_mut().zip(&is_placed).for_each(|(is_site, placed)| *is_site |= placed);

    let mut lookup = Lookup { psf: &psf, types: &types, is_placed: &is_placed, missing: HashSet::new(), problems };
    psf.flat.whole.terms = lookup.terms(parameters);
    if problems.error_count() > errors {
        return None;
    }
    // NAMD's four-site water has no section of lone pairs.
    let points: Vec<u32> = (0..is_site.len()).filter(|&k| is_site[k] && !is_placed[k]).map(|k| k as u32).collect();
    if let Err(point) = psf.flat.place_extra_points(&points, &is_site) {
        let problem = psf.types[point as usize].error(format!("atom {} has no mass, but is no lone pair", point + 1));
        problems.push(problem.remedy("write the PSF with its NUMLP section, as CHARMM and psfgen 2 do"));
        return None;
    }
    add_pairs(&mut psf, &types, &is_site, parameters);
    let potentials =
        PairPotentials::from_fn(types.len(), |a, b| potential([&types[a], &types[b]], ORDINARY, parameters));
    Some(psf.flat.into_topology(types.into_iter().map(|kind| kind.name).collect(), potentials))
}

/// From NBFIX, or else mixed. `which` is the well to take.
fn potential([a, b]: [&AtomType; 2], which: usize, parameters: &Parameters) -> PairPotential {
    let (p, q) = (a.wells[which], b.wells[which]);
    let radius =
        if parameters.geometric_radii { 2.0 * (p.radius * q.radius).abs().sqrt() } else { p.radius + q.radius };
    let mixed = Well { depth: (p.depth * q.depth).sqrt(), radius };
    let Well { depth, radius } = parameters.fixes.find([a.id, b.id], &[0]).map_or(mixed, |fix| fix[which]);
    let (depth, sixth_power) = (depth * KCAL, (radius * ANGSTROM).powi(6));
    PairPotential::LennardJones { c6: 2.0 * depth * sixth_power, c12: depth * sixth_power * sixth_power }
}

/// Adds the exclusions and the 1-4 pairs.
fn add_pairs(psf: &mut Psf, types: &[AtomType], is_site: &[bool], parameters: &Parameters) {
    let whole = &mut psf.flat.whole;
    let mode = parameters.nbxmod.unwrap_or(5);
    for atoms in exclude(whole, is_site, mode.unsigned_abs()) {
        let [a, b] = atoms.map(|atom| &whole.atoms[atom as usize]);
        let form = ScaledPair {
            charge_product: a.charge * b.charge * parameters.e14fac.unwrap_or(1.0),
            potential: potential([a, b].map(|atom| &types[atom.atom_type as usize]), ONE_FOUR, parameters),
            potential_scale: 1.0,
        };
        whole.terms.pairs.push(Term { atoms, form, counts_as: EnergyTerm::Vdw14 });
    }
    // An explicit exclusion removes a 1-4 pair too.
    if mode >= 0 && !psf.exclusions.is_empty() {
        let explicit: HashSet<[u32; 2]> = psf.exclusions.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).collect();
        whole.terms.pairs.retain(|pair| !explicit.contains(&pair.atoms));
        whole.exclusions.append(&mut psf.exclusions);
    }
}

/// Gives each atom its type and element, and returns the types in use.
fn atom_types(psf: &mut Psf, parameters: &Parameters, problems: &mut Problems) -> Option<Vec<AtomType>> {
    let atoms = &mut psf.flat.whole.atoms;
    let neighbours = neighbours(atoms.len(), &psf.flat.whole.connections);
    if let Some(k) = neighbours.iter().position(|bonded| bonded.len() > MOST_BONDS) {
        let problem = psf.types[k].error(format!("atom {} has more than {MOST_BONDS} bonds", k + 1));
        problems.push(problem.remedy("check the section of bonds"));
    }
    let masses = flat::natural_masses(atoms, &neighbours);
    let (mut types, mut seen, mut any_automatic) = (Vec::new(), HashMap::new(), false);
    for (k, &word) in psf.types.iter().enumerate() {
        let (index, element) = *seen.entry(word.text()).or_insert_with(|| {
            let mut name = word.to_ascii_uppercase();
            if let Some(number) = word.parse().ok().filter(|_| parameters.masses.iter().all(|mass| mass.name != name)) {
                let Some(entry) = problems.check(numbered(word, number, [atoms[k].mass, masses[k]], parameters)) else {
                    return (0, None);
                };
                any_automatic |= entry.automatic;
                name.clone_from(&entry.name);
            }
            let element = parameters.masses.iter().rev().filter(|mass| mass.name == name).find_map(|mass| mass.element);
            let unknown = || word.error(format!("the type {name} has no NONBONDED parameters")).remedy(ADD_THE_FILE);
            let wells = problems.check(parameters.wells(&name).ok_or_else(unknown));
            types.extend(wells.map(|wells| AtomType { id: parameters.type_of(&name), name, wells }));
            (types.len().saturating_sub(1) as u32, element)
        });
        if problems.is_full() {
            return None;
        }
        let element = element.unwrap_or_else(|| flat::element(&atoms[k], masses[k], !neighbours[k].is_empty()));
        (atoms[k].atom_type, atoms[k].atomic_number) = (index, if atoms[k].mass > 0.0 { element } else { 0 });
    }
    if any_automatic && !problems.has_errors() {
        let warning =
            psf.file.warning("the types are numbers, which `MASS -1` ties to the order of the topology files");
        problems
            .push(warning.remedy("the masses agree, but a PSF with names (`write psf card xplor`) leaves no doubt"));
    }
    Some(types)
}

const ADD_THE_FILE: &str = "add the parameter or stream file that has them";

/// The type that a number stands for. Files that were not made to go together reuse numbers, so the mass must agree.
fn numbered<'p>(word: Span, number: i64, masses: [f64; 2], parameters: &'p Parameters) -> Result<&'p Mass, Problem> {
    let remedy = "give the topology files that the PSF was built with, in that order, or write it with `xplor` names";
    let all: Vec<&Mass> = parameters.masses.iter().filter(|entry| entry.number == number).collect();
    let mut agreeing = all.iter().filter(|entry| masses.iter().any(|mass| (mass - entry.mass).abs() < 0.2));
    let message = match (all.first(), agreeing.next()) {
        (None, _) => format!("no MASS row gives the type number {number}"),
        (Some(Mass { name, mass, .. }), None) => {
            format!("type number {number} is {name} with the mass {mass}, but this atom's is {}", masses[0])
        }
        (_, Some(entry)) => match agreeing.find(|other| other.name != entry.name) {
            Some(other) => format!("type number {number} may be {} or {}", entry.name, other.name),
            None => return Ok(entry),
        },
    };
    Err(word.error(message).remedy(remedy))
}

/// Makes the listed lone pairs massless, and returns whether each atom is one.
fn lone_pairs(psf: &mut Psf) -> Result<Vec<bool>, Problem> {
    let Molecule { atoms, virtual_sites, connections, .. } = &mut psf.flat.whole;
    let mut is_placed = vec![false; atoms.len()];
    for site in virtual_sites.iter().rev() {
        let number = site.site as usize;
        // Going backwards, a lone pair that is met as a host has been listed too late.
        if std::mem::replace(&mut is_placed[number], true) || site.parents.iter().any(|&p| is_placed[p as usize]) {
            let message = format!("the lone pair {} is listed twice, or before one that it is built from", number + 1);
            return Err(psf.types[number].error(message).remedy("correct the NUMLP section"));
        }
        (atoms[number].mass, atoms[number].atomic_number, atoms[number].frozen) = (0.0, 0, [false; 3]);
    }
    connections.retain(|pair| pair.iter().all(|&atom| !is_placed[atom as usize]));
    connections.extend(virtual_sites.iter().map(|site| [site.parents[0], site.site]));
    Ok(is_placed)
}

/// Excludes neighbours as far along the bonds as NBXMOD says, and returns the 1-4 pairs that have their own parameters.
fn exclude(whole: &mut Molecule, is_site: &[bool], mode: u32) -> Vec<[u32; 2]> {
    let real: Vec<_> =
        whole.connections.iter().copied().filter(|pair| pair.iter().all(|&k| !is_site[k as usize])).collect();
    let (families, mut one_fours) = (Families::new(&whole.virtual_sites), Vec::new());
    whole.exclusions.extend(families.within());
    visit_pairs_within(whole.atoms.len(), &real, mode.clamp(1, 4) - 1, |hosts, bonds| {
        for pair in families.between(hosts) {
            whole.exclusions.push(pair);
            one_fours.extend((bonds == 3 && mode == 5).then_some(pair));
        }
    });
    one_fours
}

struct Lookup<'a> {
    psf: &'a Psf<'a>,
    types: &'a [AtomType],
    is_placed: &'a [bool],
    missing: HashSet<(&'static str, Vec<u32>)>,
    problems: &'a mut Problems,
}

impl Lookup<'_> {
    /// A term's parameters. Their lack is reported once for each tuple of types.
    fn get<const N: usize, T>(
        &mut self,
        what: &'static str,
        atoms: [u32; N],
        find: impl FnOnce([Type; N]) -> Option<T>,
    ) -> Option<T> {
        let kinds = atoms.map(|atom| self.psf.flat.whole.atoms[atom as usize].atom_type);
        let found = find(kinds.map(|kind| self.types[kind as usize].id));
        let needed = || atoms.iter().all(|&atom| !self.is_placed[atom as usize]);
        let mut backwards = kinds;
        backwards.reverse();
        if found.is_none() && needed() && self.missing.insert((what, kinds.min(backwards).to_vec())) {
            let names = kinds.map(|kind| self.types[kind as usize].name.as_str()).join(" ");
            let numbers = atoms.map(|atom| (atom + 1).to_string()).join(", ");
            let message = format!("there are no parameters for the {what} {names}, as between atoms {numbers}");
            self.problems.push(self.psf.types[atoms[0] as usize].error(message).remedy(ADD_THE_FILE));
        }
        found
    }

    fn terms(&mut self, parameters: &Parameters) -> BondedTerms {
        let (psf, mut terms) = (self.psf, BondedTerms::default());
        for &atoms in &psf.flat.whole.connections {
            let holds_lone_pair = atoms.iter().any(|&atom| self.is_placed[atom as usize]);
            let found = self.get("bond", atoms, |types| parameters.bonds.find(types, BOND_PATTERNS));
            if let Some(&[k, length]) = found.filter(|_| !holds_lone_pair) {
                terms.bonds.push(flat::spring(atoms, k, length, EnergyTerm::Bond));
            }
        }
        for &atoms in &psf.angles {
            let found = self.get("angle", atoms, |types| parameters.angles.find(types, ANGLE_PATTERNS));
            let Some(&[k, angle, spring, length]) = found else { continue };
            if k != 0.0 || atoms.iter().all(|&atom| !self.is_placed[atom as usize]) {
                terms.angles.push(flat::bend(atoms, k, angle.to_radians()));
            }
            if spring != 0.0 {
                terms.bonds.push(flat::spring([atoms[0], atoms[2]], spring, length, EnergyTerm::UreyBradley));
            }
        }
        let mut warned = HashSet::new();
        for (what, list, table, patterns, counts_as) in [
            ("dihedral", &psf.dihedrals, &parameters.dihedrals, DIHEDRAL_PATTERNS, EnergyTerm::Dihedral),
            ("improper", &psf.impropers, &parameters.impropers, IMPROPER_PATTERNS, EnergyTerm::Improper),
        ] {
            for &atoms in list {
                let Some(series) = self.get(what, atoms, |types| table.find(types, patterns)) else { continue };
                if let Some(warning) = series.warning.as_ref().filter(|_| warned.insert(std::ptr::from_ref(series))) {
                    self.problems.push(warning.clone());
                }
                for &Cosine { k, multiplicity, phase } in series.terms.iter().filter(|term| term.k != 0.0) {
                    let form = match multiplicity {
                        0 => flat::harmonic_dihedral(k, phase.to_radians()),
                        _ => DihedralForm::Periodic { k: k * KCAL, multiplicity, phase: phase.to_radians() },
                    };
                    terms.dihedrals.push(Term { atoms, form, counts_as });
                }
            }
        }
        for &atoms in &psf.cross_terms {
            let grid = self.get("CMAP", atoms, |[a, b, c, d, e]| parameters.cmaps.get(&[a, b, c, d, b, c, d, e]));
            terms.cmaps.extend(grid.map(|grid| Term { atoms, form: grid.clone(), counts_as: EnergyTerm::Cmap }));
        }
        terms
    }
}
