//! The lists of bonded terms and of exclusions.

use std::f64::consts::TAU;

use tsubu_model::EnergyTerm;
use tsubu_model::bonded::{DihedralForm, Term};
use tsubu_model::units::KCAL;

use super::sections::index;
use super::{Count, Prmtop};
use crate::flat::{self, Flat};
use crate::indices::has_repeats;
use crate::{Problem, Problems};

/// A row of a list of terms.
struct Entry<const N: usize> {
    atoms: [u32; N],
    negative: [bool; N],
    kind: usize,
}

/// A 1-4 pair, and the divisors of its Coulomb and van der Waals energies.
pub(super) type OneFour = ([u32; 2], f64, f64);

impl Prmtop<'_> {
    /// Rows of N atoms and one of `kinds` sets of parameters. AMBER's own lists give an atom as three times its index.
    fn entries<const N: usize>(&self, name: &str, rows: usize, kinds: usize) -> Result<Vec<Entry<N>>, Problem> {
        let tripled = name.ends_with("_HYDROGEN");
        let mut row = [0; N];
        let mut column = (0..=N).cycle();
        let values = self.sections.values(name, rows * (N + 1), |field| {
            let value = i64::from(field.integer::<i32>(name)?);
            let Some(column) = column.next().filter(|&column| column < N) else {
                return Ok((index(field, value, kinds, name)? as u32, false));
            };
            let number = if tripled { value.abs() / 3 + 1 } else { value };
            row[column] = index(field, number, self.count(Count::Atoms), name)? as u32;
            if (tripled && value % 3 != 0) || has_repeats(&row[..=column]) {
                let message = format!("`{field}` in {name} is not another atom of this term");
                return Err(field.error(message).remedy("the file is damaged; write it again"));
            }
            Ok((row[column], value < 0))
        })?;
        let entry = |row: &[(u32, bool)]| Entry {
            atoms: std::array::from_fn(|k| row[k].0),
            negative: std::array::from_fn(|k| row[k].1),
            kind: row[N].0 as usize,
        };
        Ok(values.chunks(N + 1).map(entry).collect())
    }

    fn both_lists<const N: usize>(&self, stem: &str, counts: [Count; 3]) -> Result<Vec<Entry<N>>, Problem> {
        let [with, without, kinds] = counts.map(|count| self.count(count));
        let mut entries = self.entries(&format!("{stem}_INC_HYDROGEN"), with, kinds)?;
        entries.extend(self.entries(&format!("{stem}_WITHOUT_HYDROGEN"), without, kinds)?);
        Ok(entries)
    }

    /// The force constants and rest values of `count` kinds of spring.
    fn springs(&self, stem: &str, rest: &str, count: usize) -> Result<Vec<(f64, f64)>, Problem> {
        let constants = self.sections.reals(&format!("{stem}_FORCE_CONSTANT"), count)?;
        Ok(constants.into_iter().zip(self.sections.reals(&format!("{stem}_{rest}"), count)?).collect())
    }

    pub(super) fn bonds_and_angles(&self, Flat { whole, .. }: &mut Flat) -> Result<(), Problem> {
        use Count::*;
        let springs = self.springs("BOND", "EQUIL_VALUE", self.count(BondTypes))?;
        for Entry { atoms, kind, .. } in self.both_lists("BONDS", [BondsWithHydrogen, OtherBonds, BondTypes])? {
            whole.terms.bonds.push(flat::spring(atoms, springs[kind].0, springs[kind].1, EnergyTerm::Bond));
            whole.connections.push(atoms);
        }
        let springs = self.springs("ANGLE", "EQUIL_VALUE", self.count(AngleTypes))?;
        for Entry { atoms, kind, .. } in self.both_lists("ANGLES", [AnglesWithHydrogen, OtherAngles, AngleTypes])? {
            whole.terms.angles.push(flat::bend(atoms, springs[kind].0, springs[kind].1));
        }
        Ok(())
    }

    pub(super) fn dihedrals(
        &self,
        Flat { whole, .. }: &mut Flat,
        problems: &mut Problems,
    ) -> Result<Vec<OneFour>, Problem> {
        use Count::*;
        let kinds = self.count(DihedralTypes);
        let barriers = self.springs("DIHEDRAL", "PHASE", kinds)?;
        let periodicities = self.sections.values("DIHEDRAL_PERIODICITY", kinds, |field| {
            let periodicity = field.real("a periodicity")?.abs();
            if (periodicity - periodicity.round()).abs() < 1e-4 && periodicity < 100.0 {
                return Ok(periodicity.round() as i32);
            }
            Err(field.error(format!("the periodicity {field} is not supported")).remedy("use a whole number below 100"))
        })?;
        let divisors = |name, usual| match self.sections.find(name) {
            Some(_) => self.sections.values(name, kinds, |field| field.non_negative(name)),
            None => Ok(vec![if self.chamber { 1.0 } else { usual }; kinds]),
        };
        let (scee, scnb) = (divisors("SCEE_SCALE_FACTOR", 1.2)?, divisors("SCNB_SCALE_FACTOR", 2.0)?);
        let (mut one_fours, mut any_constant) = (Vec::new(), false);
        let entries = self.both_lists::<4>("DIHEDRALS", [DihedralsWithHydrogen, OtherDihedrals, DihedralTypes])?;
        for Entry { atoms, negative: [_, _, no_pair, improper], kind } in entries {
            let ((k, phase), multiplicity) = (barriers[kind], periodicities[kind]);
            if k != 0.0 {
                let form = DihedralForm::Periodic { k: k * KCAL, multiplicity, phase };
                let counts_as = if improper { EnergyTerm::Improper } else { EnergyTerm::Dihedral };
                whole.terms.dihedrals.push(Term { atoms, form, counts_as });
            }
            if !no_pair && !improper {
                // As in sander, a divisor of zero switches its part off.
                let [scee, scnb] = [scee[kind], scnb[kind]].map(|x| if x == 0.0 { f64::INFINITY } else { x });
                one_fours.push(([atoms[0], atoms[3]], scee, scnb));
                any_constant |= multiplicity == 0;
            }
        }
        if any_constant {
            let warning = self.sections.file.warning("dihedrals of periodicity 0 keep their 1-4 pairs");
            problems.push(warning.remedy("pmemd drops those pairs, so its energies may differ"));
        }
        Ok(one_fours)
    }

    pub(super) fn charmm_terms(&self, Flat { whole, .. }: &mut Flat) -> Result<(), Problem> {
        if self.sections.find("CHARMM_UREY_BRADLEY_COUNT").or(self.sections.find("CHARMM_UREY_BRADLEY")).is_some() {
            let counts = self.counts("CHARMM_UREY_BRADLEY_COUNT", 2)?;
            let springs = self.springs("CHARMM_UREY_BRADLEY", "EQUIL_VALUE", counts[1])?;
            for Entry { atoms, kind, .. } in self.entries("CHARMM_UREY_BRADLEY", counts[0], counts[1])? {
                whole.terms.bonds.push(flat::spring(atoms, springs[kind].0, springs[kind].1, EnergyTerm::UreyBradley));
            }
        }
        if self.sections.find("CHARMM_NUM_IMPROPERS").or(self.sections.find("CHARMM_IMPROPERS")).is_some() {
            let (rows, kinds) =
                (self.counts("CHARMM_NUM_IMPROPERS", 1)?[0], self.counts("CHARMM_NUM_IMPR_TYPES", 1)?[0]);
            let springs = self.springs("CHARMM_IMPROPER", "PHASE", kinds)?;
            // Old versions of ParmEd wrote degrees, and no comment in the file can be trusted to say so.
            let in_degrees = springs.iter().any(|(_, phase)| phase.abs() > TAU + 1e-3);
            for Entry { atoms, kind, .. } in self.entries("CHARMM_IMPROPERS", rows, kinds)? {
                let (k, phase) = springs[kind];
                let form = flat::harmonic_dihedral(k, if in_degrees { phase.to_radians() } else { phase });
                whole.terms.dihedrals.push(Term { atoms, form, counts_as: EnergyTerm::Improper });
            }
        }
        Ok(())
    }

    pub(super) fn cmaps(&self, Flat { whole, .. }: &mut Flat) -> Result<(), Problem> {
        for stem in ["CMAP", "CHARMM_CMAP"] {
            let [count, resolution, list] = ["COUNT", "RESOLUTION", "INDEX"].map(|part| format!("{stem}_{part}"));
            if self.sections.find(&count).or(self.sections.find(&list)).is_none() {
                continue;
            }
            let counts = self.counts(&count, 2)?;
            let mut grids = Vec::new();
            for (number, below) in (1..).zip(self.sections.indices(&resolution, counts[1], 3600)?) {
                let size = below + 1;
                let energies = self.sections.reals(&format!("{stem}_PARAMETER_{number:02}"), size * size)?;
                grids.push(flat::cmap_grid(size, &energies));
            }
            for Entry { atoms, kind, .. } in self.entries(&list, counts[0], counts[1])? {
                whole.terms.cmaps.push(Term { atoms, form: grids[kind].clone(), counts_as: EnergyTerm::Cmap });
            }
        }
        Ok(())
    }

    pub(super) fn exclusions(&self) -> Result<Vec<[u32; 2]>, Problem> {
        let (atoms, name) = (self.count(Count::Atoms), "EXCLUDED_ATOMS_LIST");
        let counts = self.counts("NUMBER_EXCLUDED_ATOMS", atoms)?;
        // An atom that excludes no other has a single 0.
        let partners =
            self.sections.values(name, self.count(Count::Exclusions), |field| match field.integer(name)? {
                0 => Ok(None),
                number => index(field, number, atoms, name).map(Some),
            })?;
        let total: usize = counts.iter().sum();
        if total != partners.len() {
            let message = format!("NUMBER_EXCLUDED_ATOMS adds up to {total}, but {name} has {}", partners.len());
            return Err(self.sections.file.error(message).remedy("the file is damaged; write it again"));
        }
        let owners = (0..).zip(counts).flat_map(|(atom, count)| std::iter::repeat_n(atom, count));
        Ok(owners.zip(partners).filter_map(|(atom, partner)| Some([atom, partner? as u32])).collect())
    }
}
