//! The description of one molecule.

use std::sync::Arc;

use tsubu_model::bonded::{
    ANCHOR_FORMS, ANGLE_FORMS, AngleForm, BOND_FORMS, BondForm, DIHEDRAL_FORMS, DihedralForm, INVERSION_FORMS,
    InversionForm,
};
use tsubu_model::recipe::{STIFFNESS, energy_length};
use tsubu_model::table::Table;
use tsubu_model::units::ANGSTROM;

use super::{Reader, count_on, find, key_of, unknown_directive};
use crate::Problem;
use crate::dlpoly::tables::BondedTable;
use crate::dlpoly::words::{count, padded, real, unsupported};
use crate::materials::{MOST_RIGID_SITES, MoleculeDraft};
use crate::text::{Span, Words, starts};

pub(super) const SECTIONS: [&str; 11] = [
    "nummols",
    "atoms",
    "shell",
    "constraints",
    "rigid",
    "tethers",
    "bonds",
    "angles",
    "dihedrals",
    "inversions",
    "finish",
];

fn index(word: Span, draft: &MoleculeDraft) -> Result<u32, Problem> {
    let (index, atoms) = (count(word, "an atom's number")?, draft.molecule.atoms.len());
    if !(1..=atoms).contains(&index) {
        let problem = word.error(format!("there is no atom {index} in `{}`", draft.molecule.name));
        return Err(problem.remedy(format!("its atoms are numbered from 1 to {atoms}")));
    }
    Ok(index as u32 - 1)
}

fn indices<const N: usize>(words: &mut Words, draft: &MoleculeDraft) -> Result<[u32; N], Problem> {
    let mut atoms = [0; N];
    for k in 0..N {
        let word = words.require("an atom's number")?;
        atoms[k] = index(word, draft)?;
        if atoms[..k].contains(&atoms[k]) {
            return Err(word.error(format!("atom {word} is in this term twice")).remedy("correct the numbers"));
        }
    }
    Ok(atoms)
}

fn is_table(key: Span) -> bool {
    key_of(key).trim_start_matches('-') == "tab"
}

impl<'a> Reader<'a, '_> {
    pub(super) fn molecule(&mut self) -> Result<(), Problem> {
        let unnamed = self.records.peek().is_some_and(|record| starts(&record, "nummol"));
        let name = if unnamed { "molecule" } else { self.records.require("a molecule's name")?.text() };
        let draft = &mut MoleculeDraft::new(name);
        let finish = loop {
            let record = self.records.require("the directive `finish`")?;
            let word = record.words().require("a directive")?;
            let is = |prefix| starts(&word, prefix);
            match () {
                () if is("nummol") => draft.count = count_on(record)? as u64,
                () if is("atoms") => self.atoms(record, draft)?,
                () if is("shell") => self.each(record, |reader, words| reader.shell(words, draft))?,
                () if is("constr") => self.each(record, |_, mut words| {
                    let atoms = indices(&mut words, draft)?;
                    draft.add_constraint(atoms, words.require("the length")?.positive("the length")? * ANGSTROM);
                    Ok(())
                })?,
                () if is("rigid") => self.each(record, |reader, words| reader.rigid_body(words, draft))?,
                () if is("teth") => self.each(record, |reader, words| reader.tether(words, draft))?,
                () if is("bonds") => self.each(record, |reader, words| reader.bond(words, draft))?,
                () if is("angles") => self.each(record, |reader, words| reader.angle(words, draft))?,
                () if is("dihedr") => self.each(record, |reader, words| reader.dihedral(words, draft))?,
                () if is("invers") => self.each(record, |reader, words| reader.inversion(words, draft))?,
                () if is("pmf") => {
                    return Err(unsupported(record, "PMF constraints (`pmf`)", "use a restraint instead"));
                }
                () if is("finish") => break record,
                () => return Err(unknown_directive(word, &SECTIONS)),
            }
        };
        let empty = draft.molecule.atoms.is_empty().then(|| "there are no atoms".into());
        if let Some(fault) = empty.or_else(|| draft.fault()) {
            self.problems.push(finish.error(format!("in `{name}`, {fault}")).remedy("correct the molecule above"));
        }
        self.field.molecules.push(std::mem::take(draft));
        Ok(())
    }

    fn atoms(&mut self, directive: Span, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let (wanted, available) = (count_on(directive)?, self.surroundings.atoms);
        let earlier: usize = self.field.molecules.iter().map(|draft| draft.molecule.atoms.len()).sum();
        // The slack is for molecules of which there are none.
        if earlier.saturating_add(wanted) > available + 100_000 {
            let message = format!("FIELD describes more atoms than the {available} in CONFIG");
            return Err(directive.error(message).remedy("check that the two files belong together"));
        }
        while draft.molecule.atoms.len() < wanted {
            let record = self.records.require("the last atom")?;
            let found = draft.molecule.atoms.len();
            let mut words = record.words();
            let name = words.require("the atom's name")?;
            if self.is_directive(record) && record.words().count() < 3 {
                let message = format!("this counts {wanted} atoms, but the records below give {found}");
                return Err(directive.error(message).remedy("correct the count or the repeat numbers"));
            }
            let mass = words.require("the mass").and_then(|word| word.non_negative("the mass"));
            let charge = words.next().map_or(Ok(0.0), |word| real(word, "the charge"));
            let (mass, charge) = (self.problems.check(mass).unwrap_or(1.0), self.problems.check(charge).unwrap_or(0.0));
            let mut optional = |what| words.next().map_or(Ok(0), |word| count(word, what));
            let (repeat, frozen) = (optional("the repeat count")?.max(1), optional("the frozen flag")? > 0);
            if repeat > wanted - found {
                let message = format!(
                    "this makes {} atoms, but line {} counts {wanted}",
                    found + repeat,
                    directive.line_number()
                );
                return Err(record.error(message).remedy("correct the count or the repeat numbers"));
            }
            self.names.insert(name.text());
            draft.add_atoms(&name, mass, charge, frozen, repeat);
        }
        Ok(())
    }

    fn shell(&mut self, mut words: Words, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let atoms = indices(&mut words, draft)?;
        let k = words.require("the spring constant")?.positive("the spring constant")? * self.units().of(STIFFNESS);
        draft.add_shell(atoms, k, padded(&mut words, 1)?[0] * self.units().of(energy_length(-4)));
        Ok(())
    }

    fn rigid_body(&mut self, mut words: Words<'a>, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let first = words.require("the number of sites")?;
        let (sites, most) = (count(first, "the number of sites")?, draft.molecule.atoms.len().min(MOST_RIGID_SITES));
        if !(2..=most).contains(&sites) {
            return Err(first
                .error(format!("a rigid body here can have from 2 to {most} sites"))
                .remedy("correct the count"));
        }
        let mut atoms = Vec::new();
        while atoms.len() < sites {
            match words.next() {
                Some(word) => atoms.push(index(word, draft)?),
                None => words = self.records.require("the rigid body's last site")?.words(),
            }
        }
        draft.add_rigid_body(atoms);
        Ok(())
    }

    fn tether(&mut self, mut words: Words, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let key = words.require("the key")?;
        let (recipe, [atom]) = (find(ANCHOR_FORMS, key, "a tether")?, indices(&mut words, draft)?);
        draft.add_tether(atom, self.form(recipe, key, &mut words, f64::INFINITY)?);
        Ok(())
    }

    fn table(
        &mut self,
        kind: BondedTable,
        key: Span,
        atoms: &[u32],
        draft: &MoleculeDraft,
    ) -> Result<Arc<Table>, Problem> {
        let names: Vec<&str> = atoms.iter().map(|&atom| draft.molecule.atoms[atom as usize].name.as_str()).collect();
        self.tables.bonded(kind, &names, self.field.unit.size(), key)
    }

    fn bond(&mut self, mut words: Words, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let key = words.require("the key")?;
        let (atoms, excludes) = (indices(&mut words, draft)?, !key.starts_with('-'));
        if matches!(key_of(key).as_str(), "coul" | "-cul") {
            draft.add_coulomb_bond(atoms, padded(&mut words, 1)?[0], excludes);
            return Ok(());
        }
        let form = match is_table(key) {
            true => BondForm::Table(self.table(BondedTable::Bond, key, &atoms, draft)?),
            false => self.form(find(BOND_FORMS, key, "a bond")?, key, &mut words, f64::INFINITY)?,
        };
        draft.add_bond(atoms, form, excludes);
        Ok(())
    }

    fn angle(&mut self, mut words: Words, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let key = words.require("the key")?;
        let atoms = indices(&mut words, draft)?;
        let form = match is_table(key) {
            true => AngleForm::Table(self.table(BondedTable::Angle, key, &atoms, draft)?),
            false => self.form(find(ANGLE_FORMS, key, "an angle")?, key, &mut words, f64::INFINITY)?,
        };
        draft.add_angle(atoms, form, !key.starts_with('-'));
        Ok(())
    }

    /// The fourth and fifth numbers scale the 1-4 pair, whatever the form.
    fn dihedral(&mut self, mut words: Words, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let key = words.require("the key")?;
        let atoms = indices(&mut words, draft)?;
        let mut numbers = padded(&mut words, 5)?;
        let scales = [numbers.remove(3), numbers.remove(3)];
        let form = if is_table(key) {
            DihedralForm::Table(self.table(BondedTable::Dihedral, key, &atoms, draft)?)
        } else {
            let recipe = find(DIHEDRAL_FORMS, key, "a dihedral")?;
            numbers.extend(padded(&mut words, recipe.parameters.len().saturating_sub(3))?);
            self.make(recipe, key, &numbers, f64::INFINITY)?
        };
        draft.add_dihedral(atoms, form, scales, !key.starts_with('-'));
        Ok(())
    }

    fn inversion(&mut self, mut words: Words, draft: &mut MoleculeDraft) -> Result<(), Problem> {
        let key = words.require("the key")?;
        let atoms = indices(&mut words, draft)?;
        let form = match is_table(key) {
            true => InversionForm::Table(self.table(BondedTable::Inversion, key, &atoms, draft)?),
            false => self.form(find(INVERSION_FORMS, key, "an inversion")?, key, &mut words, f64::INFINITY)?,
        };
        draft.add_inversion(atoms, form, !key.starts_with('-'));
        Ok(())
    }
}
