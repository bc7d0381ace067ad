//! The terms of the potential energy, and how contributions to them are summed.

use std::ops::{Add, AddAssign, Index, IndexMut};

use bytemuck::{Pod, Zeroable};

use crate::{Mat3, Vec3};

macro_rules! energy_terms {
    ($($term:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum EnergyTerm {
            $($term,)*
        }

        impl EnergyTerm {
            pub const ALL: &[Self] = &[$(Self::$term,)*];

            /// The term's key in JSON and its column in CSV.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$term => $name,)*
                }
            }
        }
    };
}

energy_terms! {
    Bond "bond",
    Angle "angle",
    UreyBradley "urey_bradley",
    Dihedral "dihedral",
    Improper "improper",
    Inversion "inversion",
    Cmap "cmap",
    Vdw14 "vdw_14",
    Coulomb14 "coulomb_14",
    Vdw "vdw",
    VdwTail "vdw_tail",
    Coulomb "coulomb",
    CoulombReciprocal "coulomb_reciprocal",
    Metal "metal",
    Tersoff "tersoff",
    ThreeBody "three_body",
    FourBody "four_body",
    Shell "shell",
    PositionRestraint "position_restraint",
    Restraint "restraint",
    Wall "wall",
    Field "field",
}

/// Energies by term and the virial, of a whole system or of some of its interactions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Tally {
    energies: [f64; EnergyTerm::ALL.len()],
    /// Σ r ⊗ f, so that the pressure tensor is (Σ m v ⊗ v + virial) / V.
    pub virial: Mat3,
}

impl Tally {
    pub fn potential(&self) -> f64 {
        self.energies.iter().sum()
    }
}

impl Index<EnergyTerm> for Tally {
    type Output = f64;
    fn index(&self, term: EnergyTerm) -> &f64 {
        &self.energies[term as usize]
    }
}

impl IndexMut<EnergyTerm> for Tally {
    fn index_mut(&mut self, term: EnergyTerm) -> &mut f64 {
        &mut self.energies[term as usize]
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        for (sum, part) in self.energies.iter_mut().zip(other.energies) {
            *sum += part;
        }
        self.virial += other.virial;
    }
}

impl Add for Tally {
    type Output = Self;
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

/// Rounds contributions to multiples of one power of two. Sums of such numbers are exact, and so the same in any order,
/// as long as they stay below the bound that the rounding was made for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rounding {
    offset: f64,
}

impl Rounding {
    /// Leaves every number as it is.
    pub const NONE: Self = Self { offset: 0.0 };

    /// The finest rounding under which sums of magnitude up to `bound` are exact.
    pub fn for_sums_up_to(bound: f64) -> Self {
        Self { offset: 3.0 * bound.log2().ceil().exp2() }
    }

    #[inline]
    pub fn is_active(self) -> bool {
        self.offset != 0.0
    }

    /// The number that [`Self::apply`] adds and takes away again, for vector code to do the same.
    #[inline]
    pub fn offset(self) -> f64 {
        self.offset
    }

    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        (x + self.offset) - self.offset
    }

    #[inline]
    pub fn vector(self, v: Vec3) -> Vec3 {
        v.map(|x| self.apply(x))
    }

    #[inline]
    pub fn matrix(self, m: Mat3) -> Mat3 {
        Mat3::from_fn(|row| self.vector(m[row]))
    }
}

/// How a run rounds what it sums. Both are [`Rounding::NONE`] unless the run is to be reproducible.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Summation {
    /// For contributions to one atom's force or displacement.
    pub per_atom: Rounding,
    /// For contributions to sums over the system: energies, virials, momenta.
    pub total: Rounding,
}

impl Summation {
    pub fn reproducible(atoms: u64) -> Self {
        Self { per_atom: Rounding::for_sums_up_to(1e7), total: Rounding::for_sums_up_to(1e4 * (atoms as f64 + 100.0)) }
    }

    pub fn is_reproducible(self) -> bool {
        self.total.is_active()
    }
}
