//! AMBER's topology, which holds its parameters too. Chamber writes CHARMM force fields in the same layout.

mod nonbonded;
mod sections;
mod terms;

use std::collections::HashMap;

use tsubu_model::bonded::{ScaledPair, Term};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::sites::Construction;
use tsubu_model::{Atom, Cell, EnergyTerm, Molecule};

use crate::flat::{self, Families, Flat, ResidueId};
use crate::indices::{MOST_TYPES, check_type_count, neighbours};
use crate::notation::cell_from;
use crate::text::TextFile;
use crate::{Family, Problem, Problems, Reading};
use nonbonded::Tables;
use sections::Sections;
use terms::OneFour;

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

    let one_four = |a: u32, b: u32| tables.one_four(types[a as usize].1, types[b as usize].1);
    add_pairs(&mut flat.whole, &is_site, exclusions?, one_fours?, one_four);
    let potentials = PairPotentials::from_fn(types.len(), |a, b| tables.ordinary(types[a].1, types[b].1));
    let topology = flat.into_topology(types.iter().map(|(name, _)| name.to_string()).collect(), potentials);
    let family = if prmtop.chamber { Family::Charmm } else { Family::Amber };
    Some(Reading { cell, ..Reading::new(family, file.path(), topology) })
}

/// Extra points take their exclusions and 1-4 pairs from their hosts, whatever the file lists for them.
fn add_pairs(
    whole: &mut Molecule,
    is_site: &[bool],
    exclusions: Vec<[u32; 2]>,
    one_fours: Vec<OneFour>,
    potential_of: impl Fn(u32, u32) -> PairPotential,
) {
    let families = Families::new(&whole.virtual_sites);
    let real = |pair: &[u32; 2]| pair.iter().all(|&atom| !is_site[atom as usize]);
    whole.exclusions.extend(exclusions.into_iter().filter(real).flat_map(|pair| families.between(pair)));
    whole.exclusions.extend(families.within());
    for (hosts, scee, scnb) in one_fours.into_iter().filter(|(pair, ..)| real(pair)) {
        for atoms in families.between(hosts) {
            let [a, b] = atoms.map(|atom| &whole.atoms[atom as usize]);
            let potential = potential_of(a.atom_type, b.atom_type);
            let form =
                ScaledPair { charge_product: a.charge * b.charge / scee, potential, potential_scale: 1.0 / scnb };
            whole.terms.pairs.push(Term { atoms, form, counts_as: EnergyTerm::Vdw14 });
            whole.exclusions.push(atoms);
        }
    }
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
        cell_from([numbers[1], numbers[2], numbers[3], others, beta, others])
            .map_err(|message| name.error(message).remedy("correct the box"))
    }
}
