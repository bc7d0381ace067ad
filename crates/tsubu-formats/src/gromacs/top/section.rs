//! The sections of a topology, and their names.

use super::functions::Interaction;
use crate::Problem;
use crate::text::Span;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    /// Also the text before the first section.
    Ignored,
    Defaults,
    AtomTypes,
    PairTypes,
    NonbondParams,
    Types(Interaction),
    CmapTypes,
    MoleculeType,
    Atoms,
    Terms(Interaction),
    Pairs,
    PlainPairs,
    Cmap,
    Exclusions,
    Settles,
    Polarization,
    /// With so many parents.
    Sites(usize),
    Centres,
    PositionRestraints,
    DistanceRestraints,
    DihedralRestraints,
    OrientationRestraints,
    Unsupported(&'static str),
    System,
    Molecules,
    Intermolecular,
}

const SECTIONS: &[(&str, Section)] = &[
    ("defaults", Section::Defaults),
    ("atomtypes", Section::AtomTypes),
    ("pairtypes", Section::PairTypes),
    ("nonbond_params", Section::NonbondParams),
    ("bondtypes", Section::Types(Interaction::Bond)),
    ("constrainttypes", Section::Types(Interaction::Constraint)),
    ("angletypes", Section::Types(Interaction::Angle)),
    ("dihedraltypes", Section::Types(Interaction::Dihedral)),
    ("cmaptypes", Section::CmapTypes),
    ("implicit_genborn_params", Section::Ignored),
    ("implicit_surface_params", Section::Ignored),
    ("moleculetype", Section::MoleculeType),
    ("atoms", Section::Atoms),
    ("bonds", Section::Terms(Interaction::Bond)),
    ("constraints", Section::Terms(Interaction::Constraint)),
    ("angles", Section::Terms(Interaction::Angle)),
    ("dihedrals", Section::Terms(Interaction::Dihedral)),
    ("pairs", Section::Pairs),
    ("pairs_nb", Section::PlainPairs),
    ("cmap", Section::Cmap),
    ("exclusions", Section::Exclusions),
    ("settles", Section::Settles),
    ("polarization", Section::Polarization),
    ("virtual_sites1", Section::Sites(1)),
    ("virtual_sites2", Section::Sites(2)),
    ("virtual_sites3", Section::Sites(3)),
    ("virtual_sites4", Section::Sites(4)),
    ("virtual_sitesn", Section::Centres),
    ("position_restraints", Section::PositionRestraints),
    ("distance_restraints", Section::DistanceRestraints),
    ("dihedral_restraints", Section::DihedralRestraints),
    ("orientation_restraints", Section::OrientationRestraints),
    ("angle_restraints", Section::Unsupported("angle restraints")),
    ("angle_restraints_z", Section::Unsupported("angle restraints")),
    ("water_polarization", Section::Unsupported("anisotropic shells (`[ water_polarization ]`)")),
    ("thole_polarization", Section::Unsupported("Thole-screened dipoles (`[ thole_polarization ]`)")),
    ("system", Section::System),
    ("molecules", Section::Molecules),
    ("intermolecular_interactions", Section::Intermolecular),
];

impl Section {
    pub fn from_header(line: Span) -> Result<Self, Problem> {
        let unclosed = || line.error("this section's name has no `]`").remedy("add it");
        let (name, _) = line[1..].split_once(']').ok_or_else(unclosed)?;
        let plain = |name: &str| name.trim().to_lowercase().replace(['-', '_'], "").replace("dummies", "virtualsites");
        let wanted = plain(name);
        SECTIONS.iter().find(|(known, _)| plain(known) == wanted).map(|&(_, section)| section).ok_or_else(|| {
            let problem = line.error(format!("there is no section `{}`", name.trim()));
            problem.suggest(name.trim(), SECTIONS.iter().map(|(known, _)| known)).remedy("remove it")
        })
    }
}
