//! The sections that list terms, in a molecule or between molecules.

use tsubu_model::bonded::{BondForm, DihedralForm, ScaledPair, Term};
use tsubu_model::sites::Constraint;
use tsubu_model::{Atom, EnergyTerm, Molecule};

use super::Options;
use super::force_field::ForceField;
use super::functions::{self, Function, Interaction};
use super::row::Row;
use super::section::Section;
use super::template::Template;
use crate::Problem;
use crate::indices::sorted;
use crate::text::Span;

/// The type of an atom whose row was refused. Its terms lack parameters for that reason alone, and are passed over.
pub(super) const UNREAD: u32 = u32::MAX;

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

impl<'a> Template<'a> {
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
