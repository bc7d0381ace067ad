//! AMBER's topology, which holds its parameters too. Chamber writes CHARMM force fields in the same layout.

use std::collections::HashMap;
use std::f64::consts::TAU;

use tsubu_model::bonded::{DihedralForm, ScaledPair, Term};
use tsubu_model::pair::PairPotentials;
use tsubu_model::sites::Construction;
use tsubu_model::units::KCAL;
use tsubu_model::{Atom, Cell, EnergyTerm};

use super::nonbonded::Tables;
use super::sections::{Sections, index};
use crate::flat::{self, Families, Flat, ResidueId};
use crate::indices::{MOST_TYPES, check_type_count, has_repeats, neighbours};
use crate::text::TextFile;
use crate::{Family, Problem, Problems, Reading};

/// The starts of the names of sections that hold physics that tsubu lacks.
const REFUSED: [(&str, &str); 6] = [
    ("AMOEBA_", "the AMOEBA force field"),
    ("LES_", "locally enhanced sampling"),
    ("PERT_", "a perturbation"),
    ("POL_GAUSS", "the polarisable Gaussian multipole model"),
    ("VIRTUAL_SITE_FRAME", "an extra point in a frame of its own"),
    ("LENNARD_JONES_D", "an r⁻⁴ term between single atoms"),
];
/// The starts of the names of sections that are read, or do not bear on the energy in explicit solvent.
const KNOWN: &str = "TITLE CTITLE POINTERS ATOM CHARGE MASS NUMBER_EXCLUDED NONBONDED RESIDUE BOND ANGLE DIHEDRAL \
    SCEE SCNB SOLTY LENNARD_JONES EXCLUDED HBOND HBCUT AMBER_ATOM_TYPE TREE_CHAIN JOIN_ARRAY IROTAT SOLVENT_POINTERS \
    BOX_DIMENSIONS RADI SCREEN IPOL POLARIZABILITY DIPOLE_DAMP CMAP CHARMM FORCE_FIELD_TYPE CAP_INFO";

/// Places in the POINTERS section.
#[derive(Clone, Copy)]
enum Count {
    Atoms = 0,
    Types = 1,
    BondsWithHydrogen = 2,
    AnglesWithHydrogen = 4,
    DihedralsWithHydrogen = 6,
    Exclusions = 10,
    Residues = 11,
    OtherBonds = 12,
    OtherAngles = 13,
    OtherDihedrals = 14,
    BondTypes = 15,
    AngleTypes = 16,
    DihedralTypes = 17,
    HydrogenBondTypes = 19,
    Perturbed = 20,
    BoxKind = 27,
    Cap = 29,
}

/// A row of a list of terms.
struct Entry<const N: usize> {
    atoms: [u32; N],
    negative: [bool; N],
    kind: usize,
}

/// A 1-4 pair, and the divisors of its Coulomb and van der Waals energies.
type OneFour = ([u32; 2], f64, f64);

struct Prmtop<'a> {
    sections: Sections<'a>,
    pointers: Vec<u32>,
    chamber: bool,
}

pub fn read_prmtop(file: &TextFile, problems: &mut Problems) -> Option<Reading> {
    let errors = problems.error_count();
    let prmtop = problems.check(Prmtop::new(file))?;
    prmtop.refuse_unsupported(problems);
    if problems.error_count() > errors {
        return None;
    }
    // The parts are independent, so each gets to report its own first fault.
    let mut flat = Flat::default();
    let types = problems.check(prmtop.atoms(&mut flat));
    let hydrogen_bonds = prmtop.count(Count::HydrogenBondTypes);
    let tables = problems.check(Tables::read(&prmtop.sections, prmtop.count(Count::Types), hydrogen_bonds));
    problems.check(prmtop.bonds_and_angles(&mut flat));
    let one_fours = prmtop.dihedrals(&mut flat, problems);
    let one_fours = problems.check(one_fours);
    problems.check(prmtop.charmm_terms(&mut flat));
    problems.check(prmtop.cmaps(&mut flat));
    let exclusions = problems.check(prmtop.exclusions());
    let cell = problems.check(prmtop.cell());
    if problems.error_count() > errors {
        return None;
    }
    let (types, tables) = (types?, tables?);
    problems.check(check_type_count(types.len(), MOST_TYPES))?;
    prmtop.fill_in_elements(&mut flat, problems);
    let is_site = prmtop.extra_points(&mut flat, &types, problems)?;

    // Extra points take their exclusions and 1-4 pairs from their hosts, whatever the file lists for them.
    let whole = &mut flat.whole;
    let families = Families::new(&whole.virtual_sites);
    let real = |pair: &[u32; 2]| pair.iter().all(|&atom| !is_site[atom as usize]);
    whole.exclusions.extend(exclusions?.into_iter().filter(real).flat_map(|pair| families.between(pair)));
    whole.exclusions.extend(families.within());
    for (hosts, scee, scnb) in one_fours?.into_iter().filter(|(pair, ..)| real(pair)) {
        for atoms in families.between(hosts) {
            let [a, b] = atoms.map(|atom| &whole.atoms[atom as usize]);
            let potential = tables.one_four(types[a.atom_type as usize].1, types[b.atom_type as usize].1);
            let form =
                ScaledPair { charge_product: a.charge * b.charge / scee, potential, potential_scale: 1.0 / scnb };
            whole.terms.pairs.push(Term { atoms, form, counts_as: EnergyTerm::Vdw14 });
            whole.exclusions.push(atoms);
        }
    }
    let potentials = PairPotentials::from_fn(types.len(), |a, b| tables.ordinary(types[a].1, types[b].1));
    let topology = flat.into_topology(types.iter().map(|(name, _)| name.to_string()).collect(), potentials);
    let family = if prmtop.chamber { Family::Charmm } else { Family::Amber };
    Some(Reading { cell, ..Reading::new(family, file.path(), topology) })
}

impl<'a> Prmtop<'a> {
    fn new(file: &'a TextFile) -> Result<Self, Problem> {
        let sections = Sections::new(file)?;
        let section = sections.get("POINTERS")?;
        let count = |field: crate::text::Span| field.integer::<u32>("a count in POINTERS");
        let pointers = section.numbers()?.map(count).collect::<Result<Vec<_>, _>>()?;
        if pointers.len() < 30 || pointers[Count::Atoms as usize] == 0 {
            let message = "POINTERS must hold at least 30 counts, the first being that of one or more atoms";
            return Err(section.name.error(message).remedy("the file may have been cut short; write it again"));
        }
        let chamber = sections.find("CTITLE").or(sections.find("CHARMM_UREY_BRADLEY_COUNT")).is_some();
        Ok(Self { sections, pointers, chamber })
    }

    fn count(&self, count: Count) -> usize {
        self.pointers[count as usize] as usize
    }

    fn counts(&self, name: &str, count: usize) -> Result<Vec<usize>, Problem> {
        self.sections.values(name, count, |field| field.integer::<u32>(name).map(|count| count as usize))
    }

    fn refuse_unsupported(&self, problems: &mut Problems) {
        let refuse = |problem: Problem| problem.remedy("build the system without it");
        let mut refused = Vec::new();
        for name in self.sections.all.iter().map(|section| section.name) {
            let upper = name.to_ascii_uppercase();
            if let Some((_, what)) = REFUSED.iter().find(|(start, _)| upper.starts_with(start)) {
                if !refused.contains(what) {
                    problems.push(refuse(name.error(format!("{what} ({name}) is not supported"))));
                    refused.push(what);
                }
            } else if !KNOWN.split(' ').any(|start| upper.starts_with(start)) {
                let warning = name.warning(format!("the section {name} is unknown, and is left out"));
                problems.push(warning.remedy("check that it holds no term of the energy"));
            }
        }
        let ipol = self.sections.find("IPOL").and_then(|_| problems.check(self.counts("IPOL", 1)));
        let switches = [
            (ipol.map_or(0, |ipol| ipol[0]), "a polarisable force field (IPOL)"),
            (self.count(Count::Perturbed), "a perturbed topology (IFPERT)"),
            (self.count(Count::Cap), "a restrained cap of solvent (IFCAP)"),
        ];
        for (_, what) in switches.iter().filter(|(switch, _)| *switch > 0) {
            problems.push(refuse(self.sections.file.error(format!("{what} is not supported"))));
        }
    }

    /// Returns the types in use, each as its name and its row in the van der Waals tables.
    fn atoms(&self, flat: &mut Flat) -> Result<Vec<(&'a str, usize)>, Problem> {
        let (sections, count, residues) = (&self.sections, self.count(Count::Atoms), self.count(Count::Residues));
        let (names, type_names) = (sections.names("ATOM_NAME", count)?, sections.names("AMBER_ATOM_TYPE", count)?);
        let charges = sections.reals("CHARGE", count)?;
        let masses = sections.values("MASS", count, |field| field.non_negative("a mass"))?;
        let rows = sections.indices("ATOM_TYPE_INDEX", count, self.count(Count::Types))?;
        let labels = sections.names("RESIDUE_LABEL", residues)?;
        let starts = sections.indices("RESIDUE_POINTER", residues, count)?;
        if starts.first() != Some(&0) || !starts.is_sorted_by(|a, b| a < b) {
            let problem = sections.get("RESIDUE_POINTER")?.name.error("residues must start at atom 1, and ascend");
            return Err(problem.remedy("the file is damaged; write it again"));
        }
        // Charges are stored times the root of the Coulomb constant of the program that wrote them.
        let charge_unit = if self.chamber { 332.0716f64.sqrt() } else { 18.2223 };
        let (mut types, mut numbers) = (Vec::new(), HashMap::new());
        for k in 0..count {
            let residue = starts.partition_point(|&start| start <= k) - 1;
            let atom_type = *numbers.entry((type_names[k], rows[k])).or_insert_with_key(|&key| {
                types.push(key);
                types.len() as u32 - 1
            });
            flat.whole.atoms.push(Atom {
                name: names[k].into(),
                residue_name: labels[residue].into(),
                residue: residue as u32,
                atom_type,
                mass: masses[k],
                charge: charges[k] / charge_unit,
                ..Atom::default()
            });
        }
        let id = |number| ResidueId { segment: "", number, insertion_code: None };
        flat.residues = (1..=residues as i64).map(id).collect();
        Ok(types)
    }

    fn fill_in_elements(&self, flat: &mut Flat, problems: &mut Problems) {
        let (atoms, name) = (&mut flat.whole.atoms, "ATOMIC_NUMBER");
        let read = |_| problems.check(self.sections.values(name, atoms.len(), |field| field.integer::<i32>(name)));
        let given = self.sections.find(name).and_then(read);
        let neighbours = neighbours(atoms.len(), &flat.whole.connections);
        for (k, mass) in flat::natural_masses(atoms, &neighbours).into_iter().enumerate() {
            // LEaP writes −1 for a type that it has no element for.
            let given = given.as_ref().map(|given| given[k]).filter(|number| (1..=118).contains(number));
            let guess = || flat::element(&atoms[k], mass, !neighbours[k].is_empty());
            atoms[k].atomic_number = given.map_or_else(guess, |number| number as u8);
        }
    }

    /// Returns whether each atom is an extra point.
    fn extra_points(&self, flat: &mut Flat, types: &[(&str, usize)], problems: &mut Problems) -> Option<Vec<bool>> {
        let is_site = |atom: &Atom| atom.mass == 0.0 || types[atom.atom_type as usize].0.starts_with("EP");
        let is_site: Vec<bool> = flat.whole.atoms.iter().map(is_site).collect();
        let points: Vec<u32> = (0..is_site.len() as u32).filter(|&atom| is_site[atom as usize]).collect();
        for &point in &points {
            let atom = &mut flat.whole.atoms[point as usize];
            (atom.mass, atom.atomic_number) = (0.0, 0);
        }
        let file = self.sections.file;
        if let Err(point) = flat.place_extra_points(&points, &is_site) {
            let Atom { name, residue_name, .. } = &flat.whole.atoms[point as usize];
            let message = format!("the extra point {} ({name} of {residue_name}) cannot be placed", point + 1);
            let remedy = "a massless atom needs one bond, to a host with one or two other neighbours";
            problems.push(file.error(message).remedy(remedy));
            return None;
        }
        let in_water =
            |construction: &_| matches!(construction, Construction::Linear { .. } | Construction::OutOfPlane { .. });
        if flat.whole.virtual_sites.iter().any(|site| !in_water(&site.construction)) {
            let warning = file.warning("extra points outside water are placed from the bonds of their hosts");
            problems.push(warning.remedy("in a strained geometry they may lie a little off sander's"));
        }
        Some(is_site)
    }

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

    fn bonds_and_angles(&self, Flat { whole, .. }: &mut Flat) -> Result<(), Problem> {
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

    fn dihedrals(&self, Flat { whole, .. }: &mut Flat, problems: &mut Problems) -> Result<Vec<OneFour>, Problem> {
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

    fn charmm_terms(&self, Flat { whole, .. }: &mut Flat) -> Result<(), Problem> {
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

    fn cmaps(&self, Flat { whole, .. }: &mut Flat) -> Result<(), Problem> {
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

    fn exclusions(&self) -> Result<Vec<[u32; 2]>, Problem> {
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

    /// The cell at the time of building, which only serves if the coordinates have none.
    fn cell(&self) -> Result<Cell, Problem> {
        if self.count(Count::BoxKind) == 0 {
            return Ok(Cell::OPEN);
        }
        let numbers = self.sections.reals("BOX_DIMENSIONS", 4)?;
        let beta = numbers[0];
        // One angle is stored, and it stands for all three in a truncated octahedron.
        let others = if (beta - 109.471).abs() < 0.01 { beta } else { 90.0 };
        let name = self.sections.get("BOX_DIMENSIONS")?.name;
        super::cell_from([numbers[1], numbers[2], numbers[3], others, beta, others])
            .map_err(|message| name.error(message).remedy("correct the box"))
    }
}
