//! GROMACS's function types, and the terms that their parameters stand for.

use tsubu_model::bonded::{AnchorForm, AngleForm, BondForm, BondedTerms, DihedralForm, Term};
use tsubu_model::{EnergyTerm, Vec3};

use super::row::Parameters;
use crate::Problem;
use crate::text::Span;

/// What a section lists, for those sections whose parameters can come from a table of types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Interaction {
    Bond,
    Constraint,
    Angle,
    Dihedral,
}

impl Interaction {
    pub fn atoms(self) -> usize {
        match self {
            Self::Bond | Self::Constraint => 2,
            Self::Angle => 3,
            Self::Dihedral => 4,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bond => "bond",
            Self::Constraint => "constraint",
            Self::Angle => "angle",
            Self::Dihedral => "dihedral",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Function {
    pub interaction: Interaction,
    pub number: i32,
    pub parameter_count: usize,
}

impl Function {
    pub fn new(interaction: Interaction, number: i32, line: Span) -> Result<Self, Problem> {
        use Interaction::{Angle, Bond, Constraint, Dihedral};
        // Dihedrals of types 1 and 9 share their table.
        let number = if (interaction, number) == (Dihedral, 9) { 1 } else { number };
        let parameter_count = match (interaction, number) {
            (Bond, 5) => 0,
            (Constraint, 1 | 2) => 1,
            (Bond, 1 | 2 | 6..=9) | (Angle, 1 | 2 | 8..=10) | (Dihedral, 2 | 8 | 10) => 2,
            (Bond, 3 | 4) | (Angle, 3) | (Dihedral, 1 | 4) => 3,
            (Bond, 10) | (Angle, 4 | 5) | (Dihedral, 5) => 4,
            (Angle, 6) | (Dihedral, 3 | 11) => 6,
            _ => {
                let message = format!("GROMACS has no {} of function type {number}", interaction.name());
                return Err(line.error(message).remedy("check the number of atoms before it"));
            }
        };
        Ok(Self { interaction, number, parameter_count })
    }

    /// Whether the two atoms count as bonded when exclusions are made.
    pub fn connects(self) -> bool {
        matches!((self.interaction, self.number), (Interaction::Bond, 1..=5 | 7 | 8) | (Interaction::Constraint, 1))
    }

    pub fn is_improper(self) -> bool {
        self.interaction == Interaction::Dihedral && matches!(self.number, 2 | 4)
    }
}

/// The name of a form that tsubu does not have.
type Unsupported = &'static str;

pub(super) fn add_bond(
    terms: &mut BondedTerms,
    atoms: [u32; 2],
    number: i32,
    p: Parameters,
) -> Result<(), Unsupported> {
    let length = p[0];
    let form = match number {
        1 | 6 => BondForm::Harmonic { k: p[1], length },
        2 => BondForm::Gromos { k: p[1], length },
        3 => BondForm::Morse { depth: p[1], steepness: p[2], length },
        4 => BondForm::cubic(length, p[1], p[2]),
        5 => return Ok(()),
        7 => BondForm::Fene { k: p[1], reach: p[0], shift: 0.0 },
        10 => BondForm::FlatBottomed { k: p[3], low: p[0], high: p[1], linear_from: p[2] },
        _ => return Err("tabulated bonds"),
    };
    // Types 6 and 10 are no chemical bonds, and never become constraints.
    let counts_as = if matches!(number, 6 | 10) { EnergyTerm::Restraint } else { EnergyTerm::Bond };
    terms.bonds.push(Term { atoms, form, counts_as });
    Ok(())
}

pub(super) fn add_angle(
    terms: &mut BondedTerms,
    atoms: [u32; 3],
    number: i32,
    p: Parameters,
) -> Result<(), Unsupported> {
    let (angle, k) = (p[0].to_radians(), p[1]);
    let form = match number {
        1 | 5 => AngleForm::Harmonic { k, angle },
        2 => AngleForm::HarmonicCosine { k, angle },
        3 => AngleForm::cross_bond_bond(p[2], [p[0], p[1]]),
        4 => AngleForm::CrossBondAngle { k: p[3], lengths: [p[0], p[1]], span: p[2] },
        6 => AngleForm::quartic(angle, [p[1], p[2], p[3], p[4], p[5]]),
        9 => AngleForm::Linear { k, weight: p[0] },
        10 => AngleForm::Restricted { k, angle },
        _ => return Err("tabulated angles"),
    };
    terms.angles.push(Term { atoms, form, counts_as: EnergyTerm::Angle });
    if number == 5 && p[3] != 0.0 {
        let form = BondForm::Harmonic { k: p[3], length: p[2] };
        terms.bonds.push(Term { atoms: [atoms[0], atoms[2]], form, counts_as: EnergyTerm::UreyBradley });
    }
    Ok(())
}

pub(super) fn add_dihedral(
    terms: &mut BondedTerms,
    atoms: [u32; 4],
    function: Function,
    p: Parameters,
) -> Result<(), Unsupported> {
    let (angle, k) = (p[0].to_radians(), p[1]);
    let form = match function.number {
        1 | 2 | 4 if k == 0.0 => return Ok(()),
        3 | 5 if p == [0.0; 6] => return Ok(()),
        1 | 4 if p[2].fract() != 0.0 => return Err("dihedrals whose multiplicity is no whole number"),
        1 | 4 => DihedralForm::Periodic { k, multiplicity: p[2] as i32, phase: angle },
        2 => DihedralForm::Harmonic { k, angle },
        3 => DihedralForm::CosinePowers { coefficients: [p[0], -p[1], p[2], -p[3], p[4], -p[5]] },
        // ½ (f1 (1 + cos φ) + f2 (1 − cos 2φ) + f3 (1 + cos 3φ) + f4 (1 − cos 4φ)), multiplied out.
        5 => {
            let [f1, f2, f3, f4, ..] = p;
            let coefficients = [0.5 * (f1 + f3) + f2, 0.5 * f1 - 1.5 * f3, 4.0 * f4 - f2, 2.0 * f3, -4.0 * f4, 0.0];
            DihedralForm::CosinePowers { coefficients }
        }
        10 => DihedralForm::Restricted { k, angle },
        11 => return Err("combined bending-torsion potentials"),
        _ => return Err("tabulated dihedrals"),
    };
    let counts_as = if function.is_improper() { EnergyTerm::Improper } else { EnergyTerm::Dihedral };
    terms.dihedrals.push(Term { atoms, form, counts_as });
    Ok(())
}

/// A position restraint of type 1 or 2. The first parameter of type 2 is its shape.
pub(super) fn position_restraint(number: i32, [a, b, c, ..]: Parameters) -> Option<AnchorForm> {
    let axes = match (number, a as i32) {
        (1, _) => return Some(AnchorForm::Harmonic { k: Vec3::new(a, b, c) }),
        (2, 1) => [true; 3],
        (2, 2) => [true, true, false],
        (2, layer @ 3..=5) => [3, 4, 5].map(|axis| axis == layer),
        (2, cylinder @ 6..=8) => [6, 7, 8].map(|axis| axis != cylinder),
        _ => return None,
    };
    Some(AnchorForm::FlatBottomed { k: c, radius: b, axes })
}
