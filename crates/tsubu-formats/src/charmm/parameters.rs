//! The tables of a CHARMM force field, in its own units: kcal/mol, Å and degrees.

use std::collections::HashMap;
use std::sync::Arc;

use tsubu_model::Element;
use tsubu_model::bonded::CmapGrid;

use super::cards::{Cards, keyword};
use crate::text::Span;
use crate::{Problem, Problems, flat};

/// The number of a type's name.
pub(super) type Type = u32;
/// The wildcard `X`.
const ANY: Type = 0;

/// Parameters for tuples of types, which mean the same read backwards.
pub(super) struct Table<const N: usize, T>(HashMap<[Type; N], T>);

impl<const N: usize, T> Default for Table<N, T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<const N: usize, T> Table<N, T> {
    fn key(types: [Type; N]) -> [Type; N] {
        types.min(std::array::from_fn(|k| types[N - 1 - k]))
    }

    fn insert(&mut self, types: [Type; N], value: T) {
        self.0.insert(Self::key(types), value);
    }

    /// The first match among `patterns`, whose bits mark the places that hold a wildcard.
    pub fn find(&self, types: [Type; N], patterns: &[u8]) -> Option<&T> {
        let masked = |pattern: u8| std::array::from_fn(|k| if pattern >> k & 1 == 1 { ANY } else { types[k] });
        patterns.iter().find_map(|&pattern| self.0.get(&Self::key(masked(pattern))))
    }
}

pub(super) struct Mass {
    pub name: String,
    pub number: i64,
    /// Whether the number follows from the order of reading, as with `MASS -1`.
    pub automatic: bool,
    pub mass: f64,
    pub element: Option<u8>,
}

#[derive(Clone, Copy)]
pub(super) struct Cosine {
    pub k: f64,
    pub multiplicity: i32,
    pub phase: f64,
}

/// The rows for one kind of dihedral.
#[derive(Default)]
pub(super) struct Series {
    pub terms: Vec<Cosine>,
    block: usize,
    /// To be given if the series is used.
    pub warning: Option<Problem>,
}

#[derive(Clone, Copy)]
pub(super) struct Well {
    pub depth: f64,
    /// Where the minimum is: half of that distance for a type, and all of it for a pair.
    pub radius: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Atoms,
    Bonds,
    Angles,
    Dihedrals,
    Impropers,
    Cmap,
    Nonbonded,
    Nbfix,
    /// Hydrogen bonds are for analysis only, and Thole's screening concerns Drude particles.
    Unused,
}

#[derive(Default)]
pub(super) struct Parameters<'a> {
    types: HashMap<String, Type>,
    pub masses: Vec<Mass>,
    numbers: HashMap<String, i64>,
    highest_number: i64,
    pub bonds: Table<2, [f64; 2]>,
    /// The angle's constant and value, then those of the Urey-Bradley spring.
    pub angles: Table<3, [f64; 4]>,
    pub dihedrals: Table<4, Series>,
    pub impropers: Table<4, Series>,
    pub cmaps: HashMap<[Type; 8], Arc<CmapGrid>>,
    /// Each pattern of names with its ordinary and its 1-4 well.
    wells: Vec<(Span<'a>, [Well; 2])>,
    pub fixes: Table<2, [Well; 2]>,
    pub nbxmod: Option<i32>,
    pub e14fac: Option<f64>,
    pub geometric_radii: bool,
    blocks: usize,
    last_dihedral: [Type; 4],
}

fn heading(card: &[Span]) -> Option<Section> {
    let alone = card.len() == 1;
    Some(match keyword(&card[0]).as_str() {
        "ATOM" if alone => Section::Atoms,
        "BOND" if alone => Section::Bonds,
        "ANGL" | "THET" if alone => Section::Angles,
        "DIHE" | "PHI" if alone => Section::Dihedrals,
        "IMPR" | "IMPH" if alone => Section::Impropers,
        "CMAP" if alone => Section::Cmap,
        "NONB" | "NBON" => Section::Nonbonded,
        "NBFI" => Section::Nbfix,
        "HBON" | "THOL" | "NBTH" => Section::Unused,
        _ => return None,
    })
}

pub(super) fn is_heading(card: &[Span]) -> bool {
    heading(card).is_some()
}

/// The next card of a block of data. `END` closes one, and so does a command where the `END` was forgotten.
fn next_in_block<'a>(cards: &mut Cards<'a>) -> Option<Vec<Span<'a>>> {
    let before = cards.clone();
    let card = cards.next()?;
    match keyword(&card[0]).as_str() {
        "END" => None,
        "READ" | "RETU" => {
            *cards = before;
            None
        }
        _ => Some(card),
    }
}

/// The numbers after `skip` names, of which there must be one of the `allowed` counts.
fn numbers(card: &[Span], skip: usize, allowed: &[usize], layout: &str) -> Result<Vec<f64>, Problem> {
    let fields = card.get(skip..).unwrap_or(&[]);
    // Remarks often follow the numbers without a `!`.
    let count = fields.iter().take_while(|field| !field.starts_with(char::is_alphabetic)).count();
    let count = allowed
        .iter()
        .copied()
        .filter(|&n| n <= count)
        .max()
        .filter(|&n| n == count || n == allowed[allowed.len() - 1]);
    let Some(count) = count else {
        fields.iter().try_for_each(|field| field.real("a parameter").map(drop))?;
        return Err(card[0].error("this row has the wrong number of values").remedy(format!("write {layout}")));
    };
    fields[..count].iter().map(|field| field.real("a parameter")).collect()
}

/// Whether a name fits a pattern in which `*` is any text, `%` a character, `#` any digits and `+` a digit.
fn fits(pattern: &[u8], name: &[u8]) -> bool {
    let digit = name.first().is_some_and(u8::is_ascii_digit);
    match pattern.split_first() {
        None => name.is_empty(),
        Some((&many @ (b'*' | b'#'), rest)) => {
            fits(rest, name) || ((digit || (many == b'*' && !name.is_empty())) && fits(pattern, &name[1..]))
        }
        Some((&one, rest)) => name.split_first().is_some_and(|(first, others)| {
            (one == b'%' || (one == b'+' && digit) || one.eq_ignore_ascii_case(first)) && fits(rest, others)
        }),
    }
}

impl<'a> Parameters<'a> {
    /// A name that no row mentions gets a number that matches nothing but wildcards.
    pub fn type_of(&self, name: &str) -> Type {
        self.types.get(name).copied().unwrap_or(Type::MAX)
    }

    /// A type's ordinary and 1-4 well: from the last row that names it, or else from the last that it fits.
    pub fn wells(&self, name: &str) -> Option<[Well; 2]> {
        let mut rows = self.wells.iter().rev();
        let exact = rows.clone().find(|(pattern, _)| pattern.eq_ignore_ascii_case(name));
        let short = |text: &str| text.len() <= 8;
        let fitting =
            || rows.find(|(pattern, _)| short(pattern) && short(name) && fits(pattern.as_bytes(), name.as_bytes()));
        exact.or_else(fitting).map(|&(_, wells)| wells)
    }

    fn types<const N: usize>(&mut self, card: &[Span]) -> [Type; N] {
        std::array::from_fn(|k| match card[k].to_ascii_uppercase() {
            name if name == "X" => ANY,
            name => {
                let next = self.types.len() as Type + 1;
                *self.types.entry(name).or_insert(next)
            }
        })
    }

    /// Of a topology only the types matter, since the PSF has all the rest.
    pub fn read_topology(&mut self, cards: &mut Cards<'a>, problems: &mut Problems) {
        while let Some(card) = next_in_block(cards) {
            if keyword(&card[0]) == "MASS" {
                problems.check(self.mass(&card));
            }
        }
    }

    pub fn read_block(&mut self, cards: &mut Cards<'a>, problems: &mut Problems) {
        self.blocks += 1;
        let mut section = Section::Atoms;
        while let Some(card) = next_in_block(cards) {
            if cards.clone().next().is_none() {
                let warning = card[0].warning("the parameters stop here, without an END");
                problems.push(warning.remedy("check that the file was not cut short"));
            }
            let read = match heading(&card) {
                Some(next) => {
                    section = next;
                    if section == Section::Nonbonded { self.options(&card) } else { Ok(()) }
                }
                None => self.row(section, &card, cards),
            };
            problems.check(read);
        }
    }

    fn options(&mut self, card: &[Span]) -> Result<(), Problem> {
        for (k, word) in card.iter().enumerate() {
            let value = *card.get(k + 1).unwrap_or(word);
            match keyword(word).as_str() {
                "NBXM" => match value.integer("NBXMOD")? {
                    mode @ -5..=5 => self.nbxmod = Some(mode),
                    mode => {
                        return Err(value.error(format!("there is no NBXMOD {mode}")).remedy("use one from -5 to 5"));
                    }
                },
                "E14F" => self.e14fac = Some(value.non_negative("E14FAC")?),
                "GEOM" => self.geometric_radii = true,
                "ARIT" => self.geometric_radii = false,
                _ => {}
            }
        }
        Ok(())
    }

    fn mass(&mut self, card: &[Span]) -> Result<(), Problem> {
        let [_, number, name, mass, rest @ ..] = card else {
            return Err(card[0].error("this row is incomplete").remedy("write MASS, a number, a type and its mass"));
        };
        let (given, name) = (number.integer::<i32>("the type's number")?, name.to_ascii_uppercase());
        let automatic = given < 0;
        let known = self.numbers.get(&name).copied();
        let number = if automatic { known.unwrap_or(self.highest_number + 1) } else { given.into() };
        self.highest_number = self.highest_number.max(number);
        self.numbers.insert(name.clone(), number);
        let element = rest.first().and_then(|symbol| Element::from_symbol(symbol)).map(|element| element.number);
        self.masses.push(Mass { name, number, automatic, mass: mass.non_negative("the mass")?, element });
        Ok(())
    }

    fn row(&mut self, section: Section, card: &[Span<'a>], cards: &mut Cards<'a>) -> Result<(), Problem> {
        let well = |values: &[f64]| Well { depth: values[0].abs(), radius: values[1] };
        match section {
            _ if keyword(&card[0]) == "MASS" => self.mass(card)?,
            Section::Atoms => {
                let problem = card[0].error(format!("`{}` begins no section of a parameter file", card[0]));
                let known = ["ATOMS", "BONDS", "ANGLES", "DIHEDRALS", "IMPROPER", "CMAP", "NONBONDED", "NBFIX"];
                return Err(problem.suggest(&card[0], known));
            }
            Section::Bonds => {
                let (values, types) = (numbers(card, 2, &[2], "two types, Kb and b0")?, self.types(card));
                self.bonds.insert(types, [values[0], values[1]]);
            }
            Section::Angles => {
                let values = numbers(card, 3, &[2, 4], "three types, Ktheta and Theta0, and perhaps Kub and S0")?;
                if values[1] < 0.0 {
                    let problem = card[4].error("a negative angle asks for the cosine form, which is not supported");
                    return Err(problem.remedy("use a harmonic angle"));
                }
                let types = self.types(card);
                self.angles.insert(types, std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0)));
            }
            Section::Dihedrals | Section::Impropers => self.dihedral(section, card)?,
            Section::Cmap => self.cmap(card, cards)?,
            Section::Nonbonded => {
                let values =
                    numbers(card, 1, &[3, 6], "a type, 0, epsilon and Rmin/2, and perhaps three more for 1-4")?;
                if values[0] != 0.0 && values[1] > 0.0 {
                    let problem = card[2].error("Slater-Kirkwood parameters are not supported");
                    return Err(problem.remedy("give the depth of the well, as a negative number"));
                }
                self.wells.push((card[0], [well(&values[1..]), well(&values[values.len() - 2..])]));
            }
            Section::Nbfix => {
                let values = numbers(card, 2, &[2, 4], "two types, Emin and Rmin, and perhaps two more for 1-4")?;
                let types = self.types(card);
                self.fixes.insert(types, [well(&values), well(&values[values.len() - 2..])]);
            }
            Section::Unused => {}
        }
        Ok(())
    }

    fn dihedral(&mut self, section: Section, card: &[Span]) -> Result<(), Problem> {
        let values = numbers(card, 4, &[3], "four types, the constant, the multiplicity and the phase")?;
        if values[1].fract() != 0.0 || values[1].abs() >= 100.0 {
            return Err(card[5]
                .error(format!("`{}` is no multiplicity", card[5]))
                .remedy("use a whole number below 100"));
        }
        let term = Cosine { k: values[0], multiplicity: values[1].abs() as i32, phase: values[2] };
        let key = Table::<4, Series>::key(self.types(card));
        let adjacent = std::mem::replace(&mut self.last_dihedral, key) == key;
        let table = if section == Section::Dihedrals { &mut self.dihedrals } else { &mut self.impropers };
        let series = table.0.entry(key).or_default();
        if series.block != self.blocks {
            *series = Series { block: self.blocks, ..Series::default() };
        }
        if let Some(earlier) = series.terms.iter().position(|other| other.multiplicity == term.multiplicity) {
            let adds = adjacent && section == Section::Dihedrals;
            let effect = if adds { "is added to the row before, as in CHARMM" } else { "replaces the earlier row" };
            let same = series.terms[earlier].k == term.k && series.terms[earlier].phase == term.phase;
            if adds || !same {
                let warning = card[5].warning(format!("this row repeats a multiplicity, and {effect}"));
                series.warning = Some(warning.remedy("programs differ in this, so keep only one row"));
            }
            if !adds {
                series.terms.remove(earlier);
            }
        }
        series.terms.push(term);
        Ok(())
    }

    fn cmap(&mut self, card: &[Span], cards: &mut Cards) -> Result<(), Problem> {
        let mut fields = Vec::new();
        while let Some(row) = cards.clone().next().filter(|row| !row[0].starts_with(char::is_alphabetic)) {
            fields.extend(row);
            cards.next();
        }
        let [_, _, _, _, _, _, _, _, size] = card else {
            return Err(card[0]
                .error("this does not begin a map")
                .remedy("write eight types and the size of the grid"));
        };
        let points = usize::from(size.integer::<u16>("the size of the grid")?);
        if points == 0 || fields.len() != points * points {
            let message = format!("a map of {points} × {points} points is followed by {} values", fields.len());
            return Err(size.error(message).remedy("complete the map; the file may have been cut short"));
        }
        let energies = fields.iter().map(|field| field.real("an energy of the map")).collect::<Result<Vec<_>, _>>()?;
        let types = self.types(card);
        self.cmaps.insert(types, flat::cmap_grid(points, &energies));
        Ok(())
    }
}
