//! A `[ moleculetype ]` while its sections are read.

use std::collections::HashSet;

use tsubu_model::bonded::{BondForm, DihedralForm, ScaledPair, Term};
use tsubu_model::sites::{Constraint, CoreShell};
use tsubu_model::units::COULOMB;
use tsubu_model::{Atom, Element, EnergyTerm, Molecule};

use super::force_field::ForceField;
use super::functions::{self, Function, Interaction};
use super::row::Row;
use super::sites::{self, SiteRow};
use super::{Options, Section};
use crate::Problem;
use crate::indices::{neighbours, sorted};
use crate::prepare::constrain;
use crate::text::Span;

/// Far above what any force field asks for, and low enough to keep the exclusions of a chain linear in its length.
const MOST_EXCLUDED_BONDS: u32 = 100;

/// The type of an atom whose row was refused. Its terms lack parameters for that reason alone, and are passed over.
const UNREAD: u32 = u32::MAX;

/// An atom's `atom_type` counts in the force field until the types in use are known.
pub(super) struct Template<'a> {
    pub name: Span<'a>,
    pub molecule: Molecule,
    /// Each residue's number and insertion code.
    pub residues: Vec<Span<'a>>,
    excluded_bonds: u32,
    sites: Vec<SiteRow<'a>>,
    /// Each oxygen, and its distance to and between the two hydrogens after it.
    settles: Vec<(u32, [f64; 2])>,
    restraint_labels: HashSet<i64>,
    /// What will be wrong, or worth a warning, if the system turns out to hold this molecule.
    pub objections: Vec<Problem>,
}

/// The atoms that a section's numbers refer to: those of one molecule, or of the whole system.
pub(super) struct Scope<'s> {
    pub count: u64,
    pub atom: &'s dyn Fn(u32) -> &'s Atom,
}

impl Scope<'_> {
    fn has_unread(&self, atoms: &[u32]) -> bool {
        atoms.iter().any(|&atom| (self.atom)(atom).atom_type == UNREAD)
    }
}

impl<'a> Template<'a> {
    pub fn new(name: Span<'a>, excluded_bonds: u32) -> Self {
        Self {
            name,
            molecule: Molecule { name: name.to_string(), ..Molecule::default() },
            residues: Vec::new(),
            excluded_bonds: excluded_bonds.min(MOST_EXCLUDED_BONDS),
            sites: Vec::new(),
            settles: Vec::new(),
            restraint_labels: HashSet::new(),
            objections: Vec::new(),
        }
    }

    pub fn read_atom(&mut self, mut row: Row<'a, '_>, force_field: &ForceField) -> Result<(), Problem> {
        // The atom takes its place even if its line is wrong, so that the lines after it are still right.
        let atoms = &mut self.molecule.atoms;
        atoms.push(Atom { atom_type: UNREAD, ..Atom::default() });
        let number = row.word("the atom's number")?;
        if number.integer::<usize>("the atom's number")? != atoms.len() {
            let problem = number.error(format!("atom {number} should be atom {}", atoms.len()));
            return Err(problem.remedy("number a molecule's atoms from 1, without gaps"));
        }
        let atom_type = force_field.type_number(row.word("the atom's type")?)?;
        let of_type = &force_field.atom_types[atom_type as usize];
        let (residue, residue_name) = (row.word("the residue's number")?, row.word("the residue's name")?.to_string());
        let name = row.word("the atom's name")?.to_string();
        row.optional();
        let charge = row.real_or(of_type.charge, "the charge")?;
        let mass = row.optional().map_or(Ok(of_type.mass), |word| word.non_negative("the mass"))?;
        let same_name = atoms.iter().nth_back(1).is_some_and(|last| last.residue_name == residue_name);
        if !same_name || self.residues.last().is_none_or(|last| last.text() != residue.text()) {
            self.residues.push(residue);
        }
        let atomic_number = of_type.atomic_number.unwrap_or_else(|| guess_element(&name, mass));
        let (residue, last) = (self.residues.len() as u32 - 1, atoms.len() - 1);
        atoms[last] = Atom { name, residue_name, residue, atomic_number, atom_type, mass, charge, ..Atom::default() };
        Ok(())
    }

    /// A row of any section after `[ atoms ]`.
    pub fn read(&mut self, section: Section, row: Row<'a, '_>, context: &mut Context<'a, '_>) -> Result<(), Problem> {
        let count = self.molecule.atoms.len() as u64;
        match section {
            Section::Exclusions => self.read_exclusions(row, count),
            Section::Settles => self.read_settle(row, count),
            Section::Polarization => self.read_polarization(row, count),
            Section::Sites(parents) => SiteRow::read(row, parents, count).map(|site| self.sites.push(site)),
            Section::Centres => SiteRow::read_centre(row, &self.molecule).map(|site| self.sites.push(site)),
            _ => {
                let atoms = std::mem::take(&mut self.molecule.atoms);
                let outcome = self.read_term(section, row, &Scope { count, atom: &|n| &atoms[n as usize] }, context);
                self.molecule.atoms = atoms;
                outcome
            }
        }
    }

    /// A row of a section that may also stand under `[ intermolecular_interactions ]`.
    pub fn read_term(
        &mut self,
        section: Section,
        mut row: Row<'a, '_>,
        scope: &Scope,
        context: &mut Context<'a, '_>,
    ) -> Result<(), Problem> {
        let terms = &mut self.molecule.terms;
        match section {
            Section::Terms(Interaction::Angle) => self.read_typed::<3>(Interaction::Angle, row, scope, context)?,
            Section::Terms(Interaction::Dihedral) => {
                self.read_typed::<4>(Interaction::Dihedral, row, scope, context)?
            }
            Section::Terms(interaction) => self.read_typed::<2>(interaction, row, scope, context)?,
            Section::Pairs | Section::PlainPairs => {
                let atoms = row.atoms(scope.count)?;
                if !scope.has_unread(&atoms) {
                    let form =
                        read_pair(row, section == Section::PlainPairs, atoms.map(scope.atom), context.force_field)?;
                    terms.pairs.push(Term { atoms, form, counts_as: EnergyTerm::Vdw14 });
                }
            }
            Section::Cmap => {
                let atoms: [u32; 5] = row.atoms(scope.count)?;
                if scope.has_unread(&atoms) {
                    return Ok(());
                }
                let names = atoms.map(scope.atom).map(|atom| (context.bonded_type(atom), atom.residue_name.as_str()));
                let missing = || no_parameters(row.line, "cmap", &names.map(|(name, _)| name));
                let form = context.force_field.find_cmap(names).ok_or_else(missing)?;
                terms.cmaps.push(Term { atoms, form, counts_as: EnergyTerm::Cmap });
            }
            Section::PositionRestraints => {
                let atoms = row.atoms(scope.count)?;
                let form = functions::position_restraint(row.function()?, row.parameters(3)?).ok_or_else(|| {
                    row.line
                        .error("no such position restraint")
                        .remedy("use type 1, or type 2 with a shape from 1 to 8")
                })?;
                terms.anchors.push(Term { atoms, form, counts_as: EnergyTerm::PositionRestraint });
            }
            Section::DihedralRestraints => {
                let (atoms, _) = (row.atoms(scope.count)?, row.function()?);
                if row.words.len() == 5 {
                    let problem = row.line.error("this dihedral restraint is in the form of GROMACS 4.5");
                    return Err(problem.remedy("write the angle, the width and the force constant after the type"));
                }
                let [angle, width, k, ..] = row.parameters(3)?;
                let form = DihedralForm::FlatBottomed { k, angle: angle.to_radians(), width: width.to_radians() };
                terms.dihedrals.push(Term { atoms, form, counts_as: EnergyTerm::Restraint });
            }
            Section::DistanceRestraints => self.read_distance_restraint(row, scope, context.options)?,
            // They act only under the mdp's `orire`, which is refused there.
            Section::OrientationRestraints => {}
            Section::Unsupported(what) => self.refuse(row.line, what),
            _ => return Err(row.line.error("this section belongs in a `[ moleculetype ]`").remedy("move it there")),
        }
        Ok(())
    }

    fn object(&mut self, problem: impl FnOnce() -> Problem) {
        if self.objections.len() < 3 {
            self.objections.push(problem());
        }
    }

    fn refuse(&mut self, line: Span, what: &str) {
        self.object(|| line.error(format!("{what} are not supported")).remedy("remove them, or use another form"));
    }

    fn read_typed<const N: usize>(
        &mut self,
        interaction: Interaction,
        mut row: Row<'a, '_>,
        scope: &Scope,
        context: &mut Context<'a, '_>,
    ) -> Result<(), Problem> {
        let atoms: [u32; N] = row.atoms(scope.count)?;
        let function = Function::new(interaction, row.function()?, row.line)?;
        if scope.has_unread(&atoms) && row.words.is_empty() {
            return Ok(());
        }
        let names = atoms.map(|atom| context.bonded_type((scope.atom)(atom)));
        let mut all: [u32; 4] = std::array::from_fn(|n| atoms[n.min(N - 1)]);
        if context.orders_as_leap && function.is_improper() {
            context.force_field.order_as_leap(function, &names, &mut all);
        }
        let on_line;
        let parameters: &[_] = if row.words.is_empty() && function.parameter_count > 0 {
            let missing = || no_parameters(row.line, interaction.name(), &names);
            &context.force_field.find(function, &names).ok_or_else(missing)?.0.rows
        } else {
            on_line = [row.parameters(function.parameter_count)?];
            &on_line
        };
        let [i, j, k, _] = all;
        if function.connects() {
            self.molecule.connections.push(sorted([i, j]));
        }
        for &values in parameters {
            let Molecule { terms, constraints, .. } = &mut self.molecule;
            let outcome = match interaction {
                Interaction::Bond => functions::add_bond(terms, [i, j], function.number, values),
                Interaction::Angle => functions::add_angle(terms, [i, j, k], function.number, values),
                Interaction::Dihedral => functions::add_dihedral(terms, all, function, values),
                Interaction::Constraint if values[0] <= 0.0 => Err("constraints without a length above zero"),
                Interaction::Constraint => {
                    constraints.push(Constraint { atoms: [i, j], length: values[0] });
                    Ok(())
                }
            };
            outcome.unwrap_or_else(|what| self.refuse(row.line, what));
        }
        Ok(())
    }

    fn read_distance_restraint(&mut self, mut row: Row, scope: &Scope, options: &Options) -> Result<(), Problem> {
        let (atoms, _) = (row.atoms(scope.count)?, row.function()?);
        let [label, _, low, high, linear_from, weight] = row.parameters(6)?;
        let is_new = self.restraint_labels.insert(label as i64);
        match options.distance_restraint_constant {
            None if is_new && self.restraint_labels.len() == 1 => self.object(|| {
                let problem = row.line.warning("distance restraints are off, as they are by default in GROMACS");
                problem.remedy("set `disre = simple` in the mdp to apply them")
            }),
            None => {}
            Some(_) if !is_new => self.refuse(row.line, "distance restraints that average pairs with the same label"),
            Some(k) => {
                let form = BondForm::FlatBottomed { k: k * weight, low, high, linear_from };
                self.molecule.terms.bonds.push(Term { atoms, form, counts_as: EnergyTerm::Restraint });
            }
        }
        Ok(())
    }

    fn read_exclusions(&mut self, mut row: Row, count: u64) -> Result<(), Problem> {
        let first = row.atom(count)?;
        while !row.words.is_empty() {
            let other = row.atom(count)?;
            self.molecule.exclusions.extend((other != first).then(|| sorted([first, other])));
        }
        Ok(())
    }

    fn read_settle(&mut self, mut row: Row, count: u64) -> Result<(), Problem> {
        let (oxygen, _) = (row.atom(count.saturating_sub(2))?, row.function()?);
        let [bond, span, ..] = row.parameters(2)?;
        if span <= 0.0 || span >= 2.0 * bond {
            return Err(row
                .line
                .error("these lengths make no triangle")
                .remedy("give the O-H and then the H-H distance"));
        }
        self.settles.push((oxygen, [bond, span]));
        Ok(())
    }

    fn read_polarization(&mut self, mut row: Row, count: u64) -> Result<(), Problem> {
        let atoms @ [core, shell] = row.atoms(count)?;
        if row.function()? != 1 {
            self.refuse(row.line, "anharmonic polarisation springs");
            return Ok(());
        }
        let volume = row.word("the polarisability")?.positive("the polarisability")?;
        let stiffness = COULOMB * self.molecule.atoms[shell as usize].charge.powi(2) / volume;
        let form = BondForm::Harmonic { k: stiffness, length: 0.0 };
        self.molecule.terms.bonds.push(Term { atoms, form, counts_as: EnergyTerm::Shell });
        self.molecule.shells.push(CoreShell { core, shell, stiffness });
        self.molecule.connections.push(sorted(atoms));
        Ok(())
    }

    /// The molecule, after what grompp does once it is read, and in the same order.
    pub fn finish(&mut self, force_field: &ForceField, options: &Options) -> Result<Molecule, Problem> {
        let mut molecule = std::mem::take(&mut self.molecule);
        exclude_neighbours(&mut molecule, self.excluded_bonds);
        let is_dummy_mass = |atom: u32| {
            let name = force_field.type_name(molecule.atoms[atom as usize].atom_type).to_uppercase();
            name.starts_with("MNH") || name.starts_with("MCH3")
        };
        molecule.virtual_sites = sites::build(&self.sites, &molecule, is_dummy_mass)?;
        for &(oxygen, [bond, span]) in &self.settles {
            let sides = [([oxygen, oxygen + 1], bond), ([oxygen, oxygen + 2], bond), ([oxygen + 1, oxygen + 2], span)];
            molecule.constraints.extend(sides.map(|(atoms, length)| Constraint { atoms, length }));
            molecule.connections.extend([sides[0].0, sides[1].0]);
        }
        molecule.connections.sort_unstable();
        molecule.connections.dedup();
        constrain(&mut molecule, options.constraints, |atom| atom.name.starts_with(['H', 'h']));
        sites::remove_constant_terms(&self.sites, &mut molecule);
        self.check_masses(&molecule)?;
        Ok(molecule)
    }

    fn check_masses(&self, molecule: &Molecule) -> Result<(), Problem> {
        let fault = |atom: u32, fault: &str| {
            let name = &molecule.atoms[atom as usize].name;
            self.name.error(format!("atom {} ({name}) of `{}` {fault}", atom + 1, self.name))
        };
        let is_massless = |&atom: &u32| molecule.atoms[atom as usize].mass == 0.0;
        let sites = molecule.virtual_sites.iter().map(|site| site.site);
        let placed: HashSet<u32> = sites.chain(molecule.shells.iter().map(|pair| pair.shell)).collect();
        if let Some(atom) = (0..molecule.atoms.len() as u32).filter(is_massless).find(|atom| !placed.contains(atom)) {
            return Err(fault(atom, "has no mass").remedy("give it one, or build it as a virtual site"));
        }
        match molecule.constraints.iter().flat_map(|constraint| constraint.atoms).find(is_massless) {
            Some(atom) => {
                Err(fault(atom, "is constrained but has no mass").remedy("constrain the atoms it is built from"))
            }
            None => Ok(()),
        }
    }
}

/// What reading a term needs besides its atoms.
pub(super) struct Context<'a, 'c> {
    pub force_field: &'c mut ForceField<'a>,
    pub options: &'c Options<'a>,
    pub orders_as_leap: bool,
}

impl<'a> Context<'a, '_> {
    fn bonded_type(&self, atom: &Atom) -> &'a str {
        self.force_field.atom_type(atom.atom_type).map_or("", |atom_type| atom_type.bonded)
    }
}

fn no_parameters(line: Span, kind: &str, types: &[&str]) -> Problem {
    line.error(format!("the force field has no {kind} of this function type for the atom types {}", types.join(" ")))
        .remedy(format!("add a row to `[ {kind}types ]`, or check the atoms' types"))
}

fn read_pair(mut row: Row, plain: bool, [a, b]: [&Atom; 2], force_field: &ForceField) -> Result<ScaledPair, Problem> {
    let scaled_charges = force_field.coulomb_14_scale * a.charge * b.charge;
    let own = |charge_product, values| ScaledPair {
        charge_product,
        potential: force_field.potential(values),
        potential_scale: 1.0,
    };
    Ok(match (plain, row.function()?) {
        (false, 1) if row.words.is_empty() => {
            let (potential, potential_scale) =
                force_field.pair_potential(a.atom_type, b.atom_type).ok_or_else(|| {
                    let name = |atom: &Atom| force_field.type_name(atom.atom_type);
                    no_parameters(row.line, "pair", &[name(a), name(b)])
                })?;
            ScaledPair { charge_product: scaled_charges, potential, potential_scale }
        }
        (false, 1) => row.parameters(2).map(|[v, w, ..]| own(scaled_charges, [v, w]))?,
        (false, 2) => row.parameters(5).map(|[scale, qi, qj, v, w, _]| own(scale * qi * qj, [v, w]))?,
        (true, 1) => row.parameters(4).map(|[qi, qj, v, w, ..]| own(qi * qj, [v, w]))?,
        (_, other) => return Err(row.line.error(format!("a pair has no function type {other}")).remedy("use 1")),
    })
}

/// For a type without an atomic number: the element that both mass and name fit. Martini's small side-chain beads,
/// `SC1` of mass 45, are no scandium.
fn guess_element(name: &str, mass: f64) -> u8 {
    let fits = |element: &Element| name.to_uppercase().starts_with(&element.symbol.to_uppercase()) && mass != 45.0;
    Element::from_mass(mass).filter(fits).map_or(0, |element| element.number)
}

/// Excludes all pairs that at most `bonds` connections lie between.
fn exclude_neighbours(molecule: &mut Molecule, bonds: u32) {
    let neighbours = neighbours(molecule.atoms.len(), &molecule.connections);
    let (mut reached_from, mut reached) = (vec![u32::MAX; neighbours.len()], Vec::new());
    for atom in 0..neighbours.len() as u32 {
        reached.clear();
        reached.push(atom);
        reached_from[atom as usize] = atom;
        let mut shell = 0..1;
        for _ in 0..bonds {
            for n in shell.clone() {
                let onward = neighbours[reached[n] as usize].iter();
                reached
                    .extend(onward.filter(|&&next| std::mem::replace(&mut reached_from[next as usize], atom) != atom));
            }
            shell = shell.end..reached.len();
        }
        molecule.exclusions.extend(reached.iter().filter(|&&other| other > atom).map(|&other| [atom, other]));
    }
    molecule.exclusions.sort_unstable();
    molecule.exclusions.dedup();
}
