//! Index files, and the groups that GROMACS knows without one.

use tsubu_model::{Group, Topology};

use crate::Problems;
use crate::selection::select;
use crate::text::TextFile;

/// The groups of an index file, for a system of so many atoms.
pub fn read(file: &TextFile, atoms: usize, problems: &mut Problems) -> Vec<Group> {
    let mut groups: Vec<(&str, Vec<usize>)> = Vec::new();
    for line in file.lines().map(|line| line.before(&[';']).trimmed()).filter(|line| !line.is_empty()) {
        if let Some(name) = line.text().strip_prefix('[') {
            groups.push((name.trim_end_matches(']').trim(), Vec::new()));
        } else if let Some((_, members)) = groups.last_mut() {
            let index = |word: crate::text::Span| match word.integer("an atom's number")? {
                number if (1..=atoms).contains(&number) => Ok(number - 1),
                number => Err(word
                    .error(format!("there is no atom {number}: the system has {atoms}"))
                    .remedy("make the index file again for this system")),
            };
            members
                .extend(problems.check(line.words().map(index).collect::<Result<Vec<usize>, _>>()).unwrap_or_default());
        } else {
            problems.push(line.error("these atoms are in no group").remedy("put a line `[ name ]` before them"));
        }
        if problems.is_full() {
            break;
        }
    }
    groups.into_iter().map(|(name, members)| Group::new(name, members)).collect()
}

/// Each is a selection, in which `MAIN` and `MAIN_H` stand for the main chain's heavy atoms and hydrogens.
const DEFAULT_GROUPS: &[(&str, &str)] = &[
    ("System", "all"),
    ("Protein", "protein"),
    ("Protein-H", "protein and not hydrogen"),
    ("C-alpha", "protein and name CA"),
    ("Backbone", "protein and name N CA C"),
    ("MainChain", "protein and name MAIN"),
    ("MainChain+Cb", "protein and name MAIN CB"),
    ("MainChain+H", "protein and name MAIN MAIN_H"),
    ("SideChain", "protein and not name MAIN MAIN_H"),
    ("SideChain-H", "protein and not hydrogen and not name MAIN"),
    ("Prot-Masses", "protein and not name MN1 MN2 MCB1 MCB2 MCG1 MCG2 MCD1 MCD2 MCE1 MCE2 MNZ1 MNZ2"),
    ("non-Protein", "not protein"),
    ("DNA", "nucleic and resname D*"),
    ("RNA", "nucleic and not resname D*"),
    ("Water", "water"),
    ("non-Water", "not water"),
    ("Ion", "ions"),
    ("Water_and_ions", "water or ions"),
    ("Other", "not (protein or nucleic or water or ions)"),
];

pub fn default_group_names() -> impl Iterator<Item = &'static str> {
    DEFAULT_GROUPS.iter().map(|&(name, _)| name)
}

/// One of GROMACS's default groups, or all residues of one name, in any letter case.
pub fn default_group(name: &str, topology: &Topology) -> Option<Group> {
    let group = match DEFAULT_GROUPS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some((_, selection)) => {
            let selection =
                selection.replace("MAIN_H", "H1 H2 H3 H HN").replace("MAIN", "N CA C O O1 O2 OC1 OC2 OT OXT");
            Group::new(name, select(&selection, topology, &[]).ok()?.indices())
        }
        None => {
            let in_residues =
                topology.atoms().enumerate().filter(|(_, atom)| atom.residue_name.eq_ignore_ascii_case(name));
            Group::new(name, in_residues.map(|(index, _)| index))
        }
    };
    (!group.is_empty()).then_some(group)
}
