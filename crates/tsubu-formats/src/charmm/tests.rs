use std::fs;

use tsubu_model::bonded::{BondForm, DihedralForm};
use tsubu_model::sites::Construction;
use tsubu_model::{EnergyTerm, Topology, Vec3};

use super::*;
use crate::testing::*;

/// A chain of five atoms, the last a chlorine with a lone pair, and two ions.
const PSF: &str = "PSF CMAP

       1 !NTITLE
* a title ! with a mark

       8 !NATOM
       1 LIG  185A MOL  C1   CA     0.500000       12.0110           0
       2 LIG  185A MOL  C2   CB     0.000000       12.0110           0
       3 LIG  185A MOL  C3   CB    -0.250000       12.0110           0
       4 LIG  185A MOL  C4   CA    -0.200000       12.0110           0
       5 LIG  185A MOL  CL   CLG   -0.100000       35.4500           0
       6 LIG  185A MOL  LP   LPH    0.050000        0.0000          -1
       7 ION  1    SOD  SOD  SOD    1.000000       22.9898           0
       8 ION  2    SOD  SOD  SOD    1.000000       22.9898           0

       4 !NBOND: bonds
       1       2       2       3       3       4       4       5

       1 !NTHETA: angles
       1       2       3

       2 !NPHI: dihedrals
       1       2       3       4       2       3       4       5

       2 !NIMPHI: impropers
       5       3       2       1       2       1       4       3

       0 !NNB

       1       3 !NUMLP NUMLPH
       2       1   F   1.64000       0.00000       0.00000
       6       5       4

       1 !NCRTERM: cross-terms
       1       2       3       4       2       3       4       5
";

const PARAMETERS: &str = "* made up
*
ATOMS
MASS 1 CA 12.011
MASS 2 CB 12.011
MASS 3 CLG 35.45
MASS 4 LPH 0.0
MASS 5 SOD 22.9898
bonds
CA CB 300.0 1.5
cb cb 200.0 1.4 ! a comment that ends in -
CLG CA 1.0D2 1.8
THETAS
CB CB CA 50.0 120.0 -
  30.0 2.4
DIHEDRALS
CA CB CB CA 1.0 1 0.0
CA CB CB CA 2.0 3 0.0
X  CB CB X  9.0 2 0.0
X  CA CB X  3.0 2 0.0
IMPROPER
X   X  CB CA  7.0 0 0.0
CA  X  X  CLG 4.0 0 0.0
CB  CA CA CB  5.0 2 0.0
CMAP
CA CB CB CA CB CB CA CLG 2
1.0 2.0
! the second row
3.0 4.0
NONBONDED nbxmod 5 atom cdiel -
 e14fac 0.5
CA  0.0 -0.04 2.0 0.0 -0.01 1.5
C%  0.0 -0.09 1.0
CLG 0.0 -0.16 2.0
LPH 0.0 0.0 0.0
SOD 0.0 -0.25 1.0
NBFIX
SOD CLG -0.5 3.5
CLG CB -0.3 3.0 -0.7 2.5
SOD ABSENT -0.5 3.5
END
";

fn read(psf: &str, parameters: &[&str]) -> (Option<Topology>, String) {
    let files = Files::new();
    let parameters: Vec<_> = parameters.iter().map(|text| files.keep(TextFile::new("a.prm", *text))).collect();
    let psf = files.keep(TextFile::new("a.psf", psf));
    outcome(|problems| Some(read_psf(psf, &parameters, &files, problems)?.topology))
}

#[track_caller]
fn topology(psf: &str, parameters: &[&str]) -> Topology {
    let (topology, messages) = read(psf, parameters);
    topology.expect(&messages)
}

fn periodic(k: f64, multiplicity: i32) -> DihedralForm {
    DihedralForm::Periodic { k: k * 4.184, multiplicity, phase: 0.0 }
}

fn propers(topology: &Topology) -> Vec<DihedralForm> {
    forms(&topology.molecules[0].terms.dihedrals, EnergyTerm::Dihedral)
}

fn numbered() -> String {
    let types =
        [(" CA  ", "  1  "), (" CB  ", "  2  "), (" CLG ", "  3  "), (" LPH ", "  4  "), ("SOD    1.", "  5    1.")];
    types.iter().fold(PSF.into(), |text, (name, number)| text.replace(name, number))
}

#[test]
fn terms_get_the_most_specific_parameters() {
    let topology = topology(PSF, &[PARAMETERS]);
    assert_eq!(topology.molecule_counts(), [1, 2]);
    assert_eq!(Vec::from_iter(topology.atoms().map(|atom| atom.atomic_number)), [6, 6, 6, 6, 17, 0, 11, 11]);
    assert_eq!((topology.numbering[0].first, topology.numbering[0].insertion_code), (185, Some('A')));
    let terms = &topology.molecules[0].terms;
    let BondForm::Harmonic { k, length } = forms(&terms.bonds, EnergyTerm::UreyBradley)[0] else { panic!() };
    close(k, 25_104.0);
    close(length, 0.24);
    assert_eq!(propers(&topology), [periodic(1.0, 1), periodic(2.0, 3), periodic(3.0, 2)]);
    let harmonic = DihedralForm::Harmonic { k: 8.0 * 4.184, angle: 0.0 };
    assert_eq!(forms(&terms.dihedrals, EnergyTerm::Improper), [harmonic, periodic(5.0, 2)]);
    assert_eq!((terms.cmaps[0].atoms, terms.cmaps[0].form.energies[1]), ([0, 1, 2, 3, 4], 2.0 * 4.184));
}

#[test]
fn wells_are_mixed_unless_fixed_and_lone_pairs_follow_their_hosts() {
    let topology = topology(PSF, &[PARAMETERS]);
    close(energy(topology.pair_potentials.get(0, 1), 3.0), -0.06);
    close(energy(topology.pair_potentials.get(2, 4), 3.5), -0.5);
    let molecule = &topology.molecules[0];
    let pairs = &molecule.terms.pairs;
    assert_eq!(Vec::from_iter(pairs.iter().map(|pair| pair.atoms)), [[0, 3], [1, 4], [1, 5]]);
    close(pairs[0].form.charge_product, -0.05);
    close(energy(&pairs[0].form.potential, 3.0), -0.01);
    close(energy(&pairs[1].form.potential, 2.5), -0.7);
    assert!(
        molecule.exclusions.len() == 13 && molecule.exclusions.iter().all(|&pair| pair != [0, 4] && pair != [0, 5])
    );
    let site = &molecule.virtual_sites[0];
    assert_eq!((&site.parents[..], &site.construction), (&[4, 3][..], &Construction::AlongBond { distance: -0.164 }));
}

#[test]
fn nbxmod_and_explicit_exclusions_are_honoured() {
    let explicit = PSF.replace("0 !NNB\n", "2 !NNB\n 5 4\n 2 2 2 2 2 2 2 2\n");
    for (psf, mode, expected) in [
        (PSF, 1, (1, 0)),
        (PSF, 2, (6, 0)),
        (PSF, 3, (10, 0)),
        (PSF, 4, (13, 0)),
        (&explicit, 5, (14, 2)),
        (&explicit, -5, (13, 3)),
    ] {
        let molecule = &topology(psf, &[&PARAMETERS.replace("nbxmod 5", &format!("NBXM {mode}"))]).molecules[0];
        assert_eq!((molecule.exclusions.len(), molecule.terms.pairs.len()), expected, "{mode}");
    }
}

#[test]
fn every_flavour_of_psf_gives_the_same_system() {
    let expected = topology(PSF, &[PARAMETERS]);
    for psf in [
        numbered(),
        PSF.replace("PSF CMAP", "PSF EXT XPLOR CHEQ NAMD"),
        PSF.replace("   0\n", "   0   0.00000     -0.301140E-02\n"),
        PSF.replace("CB    -0.25", "CB-0.25").replace("* a title", " REMARKS"),
        PSF.replace("       1       3 !NUMLP", "       1 !MOLNT\n 1 1 1 1 1 1 2 3\n\n 1 3 !NUMLP"),
        PSF.replace("  ", "\t").replace('\n', "\r\n"),
    ] {
        assert_eq!(topology(&psf, &[PARAMETERS]), expected, "{psf}");
    }
    let blank = topology(&PSF.replace(" LIG ", "     "), &[PARAMETERS]);
    assert_eq!((&blank.molecules, blank.numbering[0].segment.as_str()), (&expected.molecules, ""));
    let touching = topology(&PSF.replace("ION  2    SOD", "ION  10000SOD"), &[PARAMETERS]);
    assert_eq!((&touching.molecules, touching.numbering[2].first), (&expected.molecules, 10_000));
}

#[test]
fn molecules_that_interleave_share_a_template() {
    let psf = PSF.replace("4 !NBOND: bonds\n", "5 !NBOND: bonds\n 1 8");
    let topology = topology(&psf, &[PARAMETERS, "BONDS\nCA SOD 1.0 2.0"]);
    assert_eq!(topology.molecule_counts(), [1]);
    assert_eq!(Vec::from_iter(topology.atoms().map(|atom| atom.residue)), [0, 0, 0, 0, 0, 0, 1, 2]);
}

#[test]
fn numbered_types_must_agree_with_their_masses() {
    let automatic = (1..=5).fold(PARAMETERS.to_owned(), |text, n| text.replace(&format!("MASS {n}"), "MASS -1"));
    let (topology, messages) = read(&numbered(), &[&automatic]);
    assert!(topology.is_some() && messages.contains("MASS -1"));
    refused(read(&numbered(), &["MASS -1 H 1.008 H", &automatic]), "type number 1 is H with the mass 1.008");
    refused(read(&numbered(), &["MASS 1 CX 12.011 C", PARAMETERS]), "may be CX or CA");
}

#[test]
fn a_later_block_replaces_a_series_and_a_repeated_row_is_reported() {
    let stream = "* two blocks\nset new = 1\nif @?old eq 1 then\nread para card\nBONDS\nbroken\nEND\nelse\n\
        read rtf card\n36 1\nRESI A 0\nBOND A B\nEND\nendif\nif new eq 1 goto here\nreturn\nlabel here\n\
        read param card flex append\n* title\n*\nDIHE\nCA CB CB CA 6.0 2 0.0\nCA CB CB CA 7.0 2 0.0\nEND\nreturn\nnonsense";
    let (topology, messages) = read(PSF, &[stream, PARAMETERS]);
    assert_eq!(propers(&topology.unwrap()), [periodic(6.0, 2), periodic(7.0, 2), periodic(3.0, 2)]);
    assert!(messages.contains("repeats a multiplicity") && messages.lines().count() == 1, "{messages}");
}

#[test]
fn streams_read_other_files_but_not_themselves() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("toppar")).unwrap();
    fs::write(folder.path().join("toppar/a b.prm"), PARAMETERS).unwrap();
    fs::write(folder.path().join("toppar/all.prm"), PARAMETERS).unwrap();
    fs::write(folder.path().join("toppar/inner.str"), "read para card name toppar/all.prm").unwrap();
    let read = |script: &str| {
        let (files, path) = (Files::new(), folder.path().join("toppar.str"));
        fs::write(&path, script).unwrap();
        let (psf, script) = (files.keep(TextFile::new("a.psf", PSF)), files.open(&path).unwrap());
        outcome(|problems| Some(read_psf(psf, &[script], &files, problems)?.topology))
    };
    for script in [
        "open read card unit 20 name \"toppar/a b.prm\"\nread para card unit 20 flex",
        "set dir toppar\nstream @{dir}/INNER.STR",
        "toppar/all.prm",
    ] {
        assert_eq!(read(script), (Some(topology(PSF, &[PARAMETERS])), String::new()));
    }
    refused(read("stream toppar.str"), "streams itself");
    refused(read("\nstream lost.str"), "toppar.str:2: there is no file `lost.str`");
}

#[test]
fn bad_structures_and_parameters_are_refused_by_name() {
    for (from, to, message) in [
        ("PSF CMAP", "PSF EXT DRUDE", "Drude force field"),
        ("8 !NATOM", "4000000000 !NATOM", "should hold 4000000000 atoms, but has 8"),
        ("       4       5\n\n       1 !NTH", "       4       9\n\n       1 !NTH", "a.psf:17: there is no atom 9"),
        ("0.500000", "0,500000", "a.psf:7"),
        ("CLG CA 1.0D2 1.8", "", "no parameters for the bond CA CLG, as between atoms 4, 5"),
        ("SOD 0.0 -0.25 1.0", "", "type SOD has no NONBONDED"),
        ("300.0 1.5", "300.0 1,5", "decimal comma"),
        ("  30.0 2.4", "  30.0", "wrong number of values"),
        ("3.0 4.0", "3.0", "followed by 3 values"),
    ] {
        refused(read(&PSF.replace(from, to), &[&PARAMETERS.replace(from, to)]), message);
    }
    assert!(read(PSF, &[PARAMETERS.split("NBFIX").next().unwrap()]).1.contains("without an END"));
    refused(read(PSF, &[]), "holds no parameters");
    assert!(damaged(PSF).filter(|psf| read(psf, &[PARAMETERS]).0.is_none()).count() > 500);
    assert!(damaged(PARAMETERS).filter(|parameters| read(PSF, &[parameters]).0.is_none()).count() > 500);
}

#[test]
fn coordinates_are_read_by_column_in_both_layouts() {
    let standard = "* title\n*\n    1\n    1    1 TIP3 HT12-100.00000-200.00000  30.00000 SOLV 185A   0.00000\n";
    let extended =
        format!("*\n 1  EXT\n{:10}{0:10}  TIP3      HT12    {:20.15}{:20.15}{:20.10}\n", 1, -100.0, -200.0, 30.0);
    let read = |text: &str| outcome(|problems| read_crd(&TextFile::new("a.crd", text), problems));
    for text in [standard, &extended] {
        let configuration = read(text).0.unwrap();
        assert!(is_crd(&TextFile::new("a.crd", text)));
        assert_eq!(
            (configuration.positions[0], configuration.names[0].as_str()),
            (Vec3::new(-10.0, -20.0, 3.0), "HT12")
        );
    }
    refused(read(&standard.replace("    1\n", "    2\n")), "should hold 2 atoms, but has 1");
    refused(read(&standard.replace("-100.00000-200.00000  30.00000", &"9999.00000".repeat(3))), "undefined");
    assert!(damaged(standard).filter(|text| read(text).0.is_none()).count() > 20);
}

#[test]
fn water_becomes_a_rigid_triangle_with_or_without_a_bond_between_its_hydrogens() {
    let folder = tempfile::tempdir().unwrap();
    let parameters = "* water\n*\nBONDS\nOT HT 450.0 1.0\nHT HT 0.0 1.0\nANGLES\nHT OT HT 55.0 60.0\n\
        NONBONDED\nOT 0.0 -0.15 1.7\nHT 0.0 -0.04 0.2\nEND\n";
    let pdb = "CRYST1   30.000   30.000   30.000  90.00  90.00  90.00
ATOM      1  OH2 TIP3    1       0.000   0.000   0.000
ATOM      2  H1  TIP3    1       0.866   0.500   0.000
ATOM      3  H2  TIP3    1       0.866  -0.500   0.000
";
    for bonds in ["2 !NBOND\n1 2 1 3", "3 !NBOND\n1 2 1 3 2 3"] {
        let psf = format!(
            "PSF\n3 !NATOM\n1 W 1 TIP3 OH2 OT -0.8 15.999 0\n2 W 1 TIP3 H1 HT 0.4 1.008 0\n\
            3 W 1 TIP3 H2 HT 0.4 1.008 0\n{bonds}\n1 !NTHETA\n2 1 3\n0 !NPHI\n0 !NIMPHI\n"
        );
        let inputs = [("a.prm", parameters), ("a.pdb", pdb), ("a.psf", &psf)].map(|(name, text)| {
            fs::write(folder.path().join(name), text).unwrap();
            folder.path().join(name)
        });
        let water = &crate::load(&inputs, &[], crate::Purpose::Run).unwrap().system.topology.molecules[0];
        assert_eq!((water.constraints.len(), water.terms.bonds.len(), water.terms.angles.len()), (3, 0, 0));
        water.constraints.iter().for_each(|constraint| close(constraint.length, 0.1));
    }
}
