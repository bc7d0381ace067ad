//! The kinds of atom that a single word selects.

use tsubu_model::Atom;

use crate::prepare::is_hydrogen;

const AMINO_ACIDS: &str = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL \
    ASH GLH LYN CYX CYM HID HIE HIP HSD HSE HSP HYP AS4 GL4 LSN ASPP GLUP ARGN ASPH GLUH LYSH CYSH CYS1 CYS2 \
    HISA HISB HISD HISE HISH HIS1 ASN1 PGLU MSE SEC PYL ORN DAB AIB NLE SEP TPO PTR ALAD ACE NME NMA NHE NH2 NAC";
const WATERS: &str = "SOL WAT HOH H2O DOD OH2 TIP TIP2 TIP3 TIP4 TIP5 TP3 TP3M TP4 TP4E TP5 T3P T4P T4E T5P \
    SPC SPCE OPC OPC3 HO4 HO5 SWM4 W PW WF";
const BASES: &str = "ADE CYT GUA THY URA";
const PROTEIN_BACKBONE: &str = "N CA C O BB";
const NUCLEIC_BACKBONE: &str = "P O5' C5' C4' C3' O3' O5* C5* C4* C3* O3*";

pub(super) const NAMES: &str = "all protein backbone sidechain nucleic water ions hydrogen heavy";

pub(super) fn named(word: &str) -> Option<fn(&Atom) -> bool> {
    Some(match word {
        "all" | "system" => |_| true,
        "protein" => is_protein,
        "backbone" => is_backbone,
        "sidechain" => is_side_chain,
        "nucleic" => is_nucleic,
        "water" | "waters" => |atom| listed(WATERS, &atom.residue_name),
        "hydrogen" | "hydrogens" => is_hydrogen,
        "heavy" => |atom| atom.mass > 0.0 && !is_hydrogen(atom),
        _ => return None,
    })
}

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry.eq_ignore_ascii_case(name))
}

fn is_protein(atom: &Atom) -> bool {
    let name = atom.residue_name.as_str();
    // AMBER's force fields mark a terminal residue with an N or a C in front.
    let terminal = name.strip_prefix(['N', 'C']).filter(|rest| rest.len() == 3);
    listed(AMINO_ACIDS, name) || terminal.is_some_and(|rest| listed(AMINO_ACIDS, rest))
}

fn is_nucleic(atom: &Atom) -> bool {
    let name = atom.residue_name.as_str();
    let base = name.strip_prefix(['D', 'R']).unwrap_or(name);
    let base = base.strip_suffix(['5', '3', 'N']).unwrap_or(base);
    // A lone C or U may as well be carbon or uranium; a nucleotide's atoms are never named as their residue.
    listed(BASES, name) || (listed("A C G T U", base) && atom.name != name)
}

fn is_backbone(atom: &Atom) -> bool {
    (listed(PROTEIN_BACKBONE, &atom.name) && is_protein(atom))
        || (listed(NUCLEIC_BACKBONE, &atom.name) && is_nucleic(atom))
}

fn is_side_chain(atom: &Atom) -> bool {
    let on_backbone = "H HN H1 H2 H3 HT1 HT2 HT3 HA HA1 HA2 HA3 OXT OT1 OT2 OC1 OC2 O1 O2";
    is_protein(atom) && !listed(PROTEIN_BACKBONE, &atom.name) && !listed(on_backbone, &atom.name)
}

/// Whether atom `index` of a molecule is charged, and a residue by itself.
pub(super) fn is_ion(atoms: &[Atom], index: usize) -> bool {
    let atom = &atoms[index];
    let shares_residue = |other: usize| atoms.get(other).is_some_and(|other| other.residue == atom.residue);
    atom.charge.abs() >= 0.5
        && !shares_residue(index.wrapping_sub(1))
        && !shares_residue(index + 1)
        && !is_protein(atom)
}
