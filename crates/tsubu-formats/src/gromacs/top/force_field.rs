//! The parameter tables of a topology: `[ defaults ]` and the sections whose names end in `types`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use tsubu_model::bonded::CmapGrid;
use tsubu_model::pair::PairPotential;

use super::functions::{Function, Interaction};
use super::row::{Parameters, Row};
use crate::text::Span;
use crate::{Problem, Problems};

/// Stands for any type in a dihedral, and fills up the keys of shorter terms.
const ANY: &str = "X";

pub(super) struct AtomType<'a> {
    pub name: &'a str,
    /// The name under which bonded parameters are looked up.
    pub bonded: &'a str,
    pub atomic_number: Option<u8>,
    pub mass: f64,
    pub charge: f64,
    /// C6 and C12, or σ and ε.
    lennard_jones: [f64; 2],
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mixing {
    /// Geometric, in C6 and C12.
    #[default]
    Coefficients,
    LorentzBerthelot,
    Geometric,
}

/// The rows of a table that share their types. Only dihedrals of type 9 have more than one.
pub(super) struct Entry {
    position: usize,
    pub rows: Vec<Parameters>,
}

type Key<'a> = (Function, [&'a str; 4]);

/// The entry for a term, and its types as they line up with the term's atoms.
pub(super) type Match<'a, 'f> = (&'f Entry, [&'a str; 4]);

struct CmapType<'a> {
    /// Each atom's type, and its residue if that matters.
    atoms: Vec<(&'a str, Option<&'a str>)>,
    grid: Arc<CmapGrid>,
}

#[derive(Default)]
pub(super) struct ForceField<'a> {
    has_defaults: bool,
    mixing: Mixing,
    generates_pairs: bool,
    lennard_jones_14_scale: f64,
    pub coulomb_14_scale: f64,
    pub atom_types: Vec<AtomType<'a>>,
    type_numbers: HashMap<&'a str, u32>,
    nonbonded: HashMap<[u32; 2], [f64; 2]>,
    pairs: HashMap<[u32; 2], [f64; 2]>,
    bonded: HashMap<Key<'a>, Entry>,
    last_key: Option<Key<'a>>,
    /// The entry that each dihedral met so far has matched, and whether it did so backwards.
    dihedral_matches: HashMap<Key<'a>, Option<(Key<'a>, bool)>>,
    cmaps: Vec<CmapType<'a>>,
    impropers_met: HashSet<Key<'a>>,
}

impl<'a> ForceField<'a> {
    pub fn read_defaults(&mut self, mut row: Row<'a, '_>) -> Result<(), Problem> {
        if std::mem::replace(&mut self.has_defaults, true) {
            return Err(row.line.error("a second `[ defaults ]`").remedy("include only one force field"));
        }
        let form = row.word("the non-bonded function type")?;
        if form.text() != "1" && !form.eq_ignore_ascii_case("LJ") {
            let problem = form.error(format!("non-bonded function type `{form}` is not supported"));
            return Err(problem.remedy("use 1, Lennard-Jones; Buckingham (2) no longer runs in GROMACS either"));
        }
        let rule = row.word("the combination rule")?;
        self.mixing = match rule.to_ascii_lowercase().as_str() {
            "1" | "geometric" => Mixing::Coefficients,
            "2" | "arithmetic" => Mixing::LorentzBerthelot,
            "3" | "geomsigeps" => Mixing::Geometric,
            _ => return Err(rule.error(format!("there is no combination rule `{rule}`")).remedy("use 1, 2 or 3")),
        };
        self.generates_pairs = row.optional().is_some_and(|word| word.starts_with(['y', 'Y']));
        self.lennard_jones_14_scale = row.real_or(1.0, "fudgeLJ")?;
        self.coulomb_14_scale = row.real_or(1.0, "fudgeQQ")?;
        if row.real_or(12.0, "the power of the repulsion")? != 12.0 {
            return Err(row
                .line
                .error("a repulsion other than 1/r¹² is not supported")
                .remedy("remove the last number"));
        }
        Ok(())
    }

    pub fn read_atom_type(&mut self, mut row: Row<'a, '_>, problems: &mut Problems) -> Result<(), Problem> {
        if !std::mem::replace(&mut self.has_defaults, true) {
            return Err(row
                .line
                .error("atom types come before any `[ defaults ]`")
                .remedy("include a force field first"));
        }
        // The bonded type and the atomic number are each optional; the one-letter particle type shows which are there.
        let is_particle = |word: &Span| word.len() == 1 && word.starts_with(|c: char| c.is_ascii_alphabetic());
        let particle = [5, 3, 4].into_iter().find(|&column| row.words.get(column).is_some_and(is_particle));
        let particle = particle.ok_or_else(|| {
            let remedy = "write: name, [bonded type], [atomic number], mass, charge, particle type, two parameters";
            row.line.error("the particle type (A, V, D or S) is missing").remedy(remedy)
        })?;
        let has_number = particle == 5 || (particle == 4 && row.words[1].parse::<i64>().is_ok());
        let name = row.word("the name")?.text();
        let bonded = if particle - usize::from(has_number) == 4 { row.word("the bonded type")?.text() } else { name };
        let number = if has_number { row.word("the atomic number")?.integer("the atomic number")? } else { -1_i64 };
        let (mass, charge) = (row.word("the mass")?.non_negative("the mass")?, row.real("the charge")?);
        row.optional();
        let lennard_jones = self.read_lennard_jones(&mut row)?;
        let new = AtomType { name, bonded, atomic_number: number.try_into().ok(), mass, charge, lennard_jones };
        match self.type_numbers.get(name) {
            Some(&number) => {
                let old = std::mem::replace(&mut self.atom_types[number as usize], new);
                if old.lennard_jones != lennard_jones {
                    problems.push(row.line.warning(format!("this replaces the earlier atom type `{name}`")));
                }
            }
            None => {
                self.type_numbers.insert(name, self.atom_types.len() as u32);
                self.atom_types.push(new);
            }
        }
        Ok(())
    }

    fn read_lennard_jones(&self, row: &mut Row<'a, '_>) -> Result<[f64; 2], Problem> {
        let [first, second] = if self.mixing == Mixing::Coefficients { ["C6", "C12"] } else { ["sigma", "epsilon"] };
        let (v, w) = (row.word(first)?, row.word(second)?.non_negative(second)?);
        Ok([if self.mixing == Mixing::Coefficients { v.non_negative(first)? } else { v.real(first)? }, w])
    }

    pub fn type_number(&self, name: Span) -> Result<u32, Problem> {
        self.type_numbers.get(name.text()).copied().ok_or_else(|| {
            let known = self.atom_types.iter().map(|atom_type| atom_type.name);
            let problem = name.error(format!("the atom type `{name}` is not defined")).suggest(&name, known);
            problem.remedy("include the file with its `[ atomtypes ]` before this line")
        })
    }

    /// Reading goes on after an atom's row is refused. That atom has no type.
    pub fn atom_type(&self, number: u32) -> Option<&AtomType<'a>> {
        self.atom_types.get(number as usize)
    }

    pub fn type_name(&self, number: u32) -> &'a str {
        self.atom_type(number).map_or("", |of| of.name)
    }

    /// A row of `[ pairtypes ]` if `is_14`, else of `[ nonbond_params ]`.
    pub fn read_type_pair(&mut self, mut row: Row<'a, '_>, is_14: bool) -> Result<(), Problem> {
        let mut types = [self.type_number(row.word("a type")?)?, self.type_number(row.word("the second type")?)?];
        types.sort_unstable();
        if row.function()? != 1 {
            return Err(row.line.error("only function type 1, Lennard-Jones, is supported here").remedy("correct it"));
        }
        let values = [row.real("the first parameter")?, row.real("the second parameter")?];
        if is_14 { &mut self.pairs } else { &mut self.nonbonded }.insert(types, values);
        Ok(())
    }

    /// The potential that two numbers stand for. A negative σ asks for repulsion alone.
    pub fn potential(&self, [v, w]: [f64; 2]) -> PairPotential {
        match self.mixing {
            Mixing::Coefficients => PairPotential::LennardJones { c6: v, c12: w },
            _ if v < 0.0 => PairPotential::LennardJones { c6: 0.0, c12: 4.0 * w * v.powi(12) },
            _ => PairPotential::lennard_jones(w, v),
        }
    }

    pub fn nonbonded_potential(&self, a: u32, b: u32) -> PairPotential {
        self.potential(self.nonbonded.get(&[a.min(b), a.max(b)]).copied().unwrap_or_else(|| {
            let [[v1, w1], [v2, w2]] =
                [a, b].map(|number| self.atom_type(number).map_or([0.0; 2], |of| of.lennard_jones));
            let size = match self.mixing {
                Mixing::LorentzBerthelot => 0.5 * (v1.abs() + v2.abs()),
                Mixing::Coefficients | Mixing::Geometric => (v1 * v2).abs().sqrt(),
            };
            [if v1 < 0.0 || v2 < 0.0 { -size } else { size }, (w1 * w2).sqrt()]
        }))
    }

    /// The potential of a 1-4 pair and its scale, which only generated pairs have.
    pub fn pair_potential(&self, a: u32, b: u32) -> Option<(PairPotential, f64)> {
        let listed = self.pairs.get(&[a.min(b), a.max(b)]).map(|&values| (self.potential(values), 1.0));
        listed.or_else(|| self.generates_pairs.then(|| (self.nonbonded_potential(a, b), self.lennard_jones_14_scale)))
    }

    pub fn read_bonded_type(
        &mut self,
        interaction: Interaction,
        mut row: Row<'a, '_>,
        problems: &mut Problems,
    ) -> Result<(), Problem> {
        let is_digit = |word: &Span| word.len() == 1 && word.starts_with(|c: char| c.is_ascii_digit());
        let two_names = interaction == Interaction::Dihedral && row.words.get(2).is_some_and(is_digit);
        let mut types = [ANY; 4];
        for name in &mut types[..if two_names { 2 } else { interaction.atoms() }] {
            *name = row.word("an atom type")?.text();
        }
        let number = row.function()?;
        if two_names {
            let [a, b, ..] = types;
            types = if number == 2 { [a, ANY, ANY, b] } else { [ANY, a, b, ANY] };
        }
        let function = Function::new(interaction, number, row.line)?;
        let values = row.parameters(function.parameter_count)?;
        let backwards = (function, reversed(types, interaction.atoms()));
        let key = if self.bonded.contains_key(&backwards) { backwards } else { (function, types) };
        let follows = self.last_key.replace(key) == Some(key);
        let position = self.bonded.len();
        let rows = &mut self.bonded.entry(key).or_insert(Entry { position, rows: Vec::new() }).rows;
        let adds_up = interaction == Interaction::Dihedral && number == 9;
        if rows.is_empty() || (adds_up && follows && !rows.contains(&values)) {
            rows.push(values);
        } else if adds_up && !rows.contains(&values) {
            let problem = row.line.error("these dihedral types already have other parameters, further up");
            return Err(problem.remedy("put all rows of type 9 for the same types next to each other"));
        } else if !rows.contains(&values) {
            problems.push(row.line.warning("this replaces earlier parameters for the same types"));
            *rows = vec![values];
        }
        if !self.dihedral_matches.is_empty() {
            self.dihedral_matches.clear();
        }
        Ok(())
    }

    /// The parameters for atoms of these bonded types, read in either direction.
    pub fn find(&mut self, function: Function, names: &[&'a str]) -> Option<Match<'a, '_>> {
        let types = std::array::from_fn(|n| names.get(n).copied().unwrap_or(ANY));
        if function.interaction != Interaction::Dihedral {
            let entry = |types| self.bonded.get(&(function, types));
            return Some((entry(types).or_else(|| entry(reversed(types, names.len())))?, types));
        }
        let bonded = &self.bonded;
        let (key, backwards) = (*self.dihedral_matches.entry((function, types)).or_insert_with(|| {
            // The first entry among those with the fewest wildcards.
            let masked = |mask: u8| std::array::from_fn(|n| if mask >> n & 1 == 1 { ANY } else { types[n] });
            let patterns = (0..16).flat_map(|mask| [(masked(mask), false), (reversed(masked(mask), 4), true)]);
            let found = patterns.filter_map(|(pattern, backwards)| {
                let wildcards = pattern.iter().filter(|&&name| name == ANY).count();
                Some((wildcards, bonded.get(&(function, pattern))?.position, backwards, pattern))
            });
            found.min().map(|(_, _, backwards, pattern)| ((function, pattern), backwards))
        }))?;
        Some((&bonded[&key], if backwards { reversed(key.1, 4) } else { key.1 }))
    }

    /// Puts an improper's atoms in the order that AMBER's LEaP gives them, which ff14SB and ff19SB ask for: the central
    /// atom third, and the others sorted by the types that they matched, except in the first improper of its kind.
    pub fn order_as_leap(&mut self, function: Function, names: &[&'a str], atoms: &mut [u32; 4]) {
        let Some((entry, pattern)) = self.find(function, names) else { return };
        let mut labelled: [_; 4] = std::array::from_fn(|n| (if pattern[n] == ANY { "" } else { pattern[n] }, atoms[n]));
        if entry.rows[0][1] != 0.0 && (labelled[0].0, labelled[1].0) > (labelled[3].0, labelled[2].0) {
            labelled.reverse();
        }
        if !self.impropers_met.insert((function, labelled.map(|(name, _)| name))) {
            labelled.swap(2, 3);
            labelled[..3].sort_unstable();
            labelled.swap(2, 3);
        }
        *atoms = labelled.map(|(_, atom)| atom);
    }

    pub fn read_cmap_type(&mut self, mut row: Row<'a, '_>) -> Result<(), Problem> {
        let mut atoms = Vec::new();
        for _ in 0..5 {
            let name = row.word("an atom type")?.text();
            atoms.push(match name.split_once('-').filter(|(_, residue)| !residue.is_empty()) {
                Some((name, residue)) => (name, Some(residue).filter(|&residue| residue != "*")),
                None => (name, None),
            });
        }
        row.function()?;
        let size: u16 = row.word("the grid size")?.integer("the grid size")?;
        let other: u16 = row.word("the second grid size")?.integer("the grid size")?;
        let size = usize::from(size);
        if size != usize::from(other) || size < 3 || row.words.len() != size * size {
            let problem = row.line.error(format!("a grid of {size} by {other} has {} values", row.words.len()));
            return Err(problem.remedy("the grid must be square and full, and each line but its last must end in `\\`"));
        }
        let energies = row.words.iter().map(|word| word.real("a grid value")).collect::<Result<_, _>>()?;
        self.cmaps.push(CmapType { atoms, grid: Arc::new(CmapGrid { size, energies }) });
        Ok(())
    }

    /// The first map for five atoms, each given by bonded type and residue.
    pub fn find_cmap(&self, atoms: [(&str, &str); 5]) -> Option<Arc<CmapGrid>> {
        let fits = |cmap: &&CmapType| {
            let mut pairs = cmap.atoms.iter().zip(atoms);
            pairs.all(|(wanted, (name, residue))| wanted.0 == name && wanted.1.is_none_or(|wanted| wanted == residue))
        };
        self.cmaps.iter().find(fits).map(|cmap| Arc::clone(&cmap.grid))
    }
}

fn reversed(mut types: [&str; 4], count: usize) -> [&str; 4] {
    types[..count].reverse();
    types
}
