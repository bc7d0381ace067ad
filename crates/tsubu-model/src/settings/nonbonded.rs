//! How interactions at a distance are cut off and summed.

#[derive(Clone, Debug, PartialEq)]
pub struct Nonbonded {
    pub coulomb_cutoff: f64,
    pub vdw_cutoff: f64,
    pub vdw: VdwCutoff,
    pub tail: Tail,
    pub coulomb: Coulomb,
    /// Divides every Coulomb term, 1-4 pairs included.
    pub dielectric: f64,
    pub pair_list: PairListKind,
    pub ewald_kernel: EwaldKernel,
    /// The energy drift, per atom and time, that pairs missing from the list may cause in mixed precision.
    pub list_drift: f64,
    /// The margin of the pair list, if it is not to be chosen from `list_drift`.
    pub list_margin: Option<f64>,
}

impl Nonbonded {
    /// A shifted van der Waals potential and no electrostatics.
    pub fn new(cutoff: f64) -> Self {
        Self {
            coulomb_cutoff: cutoff,
            vdw_cutoff: cutoff,
            vdw: VdwCutoff::Shift,
            tail: Tail::None,
            coulomb: Coulomb::None,
            dielectric: 1.0,
            pair_list: PairListKind::Cluster,
            ewald_kernel: EwaldKernel::Polynomial,
            list_drift: 0.005,
            list_margin: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VdwCutoff {
    Truncate,
    /// U(r) − U(rc).
    Shift,
    /// U(r) − U(rc) − (r − rc) U′(rc).
    ShiftedForce,
    /// CHARMM's switch on the potential, cubic in r².
    Switch {
        from: f64,
    },
    /// Steinbach and Brooks's switch on the force.
    ForceSwitch {
        from: f64,
    },
    /// GROMACS's switch on the potential, quintic in r.
    GromacsSwitch {
        from: f64,
    },
    /// GROMACS's switch on the force, which adds a cubic in r.
    GromacsForceSwitch {
        from: f64,
    },
}

/// The correction for van der Waals interactions beyond the cutoff.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tail {
    None,
    /// The whole potential, integrated over N_a N_b pairs of each two types.
    Integral,
    /// GROMACS's `DispCorr`: the mean over pairs that are not excluded, with what a shift or switch takes away.
    Gromacs {
        repulsion: bool,
        pressure: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coulomb {
    None,
    /// 1/r.
    Truncated,
    /// 1/r², for a dielectric that grows with distance; `length` is where it is 1.
    DistanceDependent {
        length: f64,
    },
    /// erfc(damping r)/r, shifted so that energy and force vanish at the cutoff.
    ShiftedForce {
        damping: f64,
    },
    /// erfc(damping r)/r + k r² − c, zero at the cutoff. `dielectric` is that of the continuum, and may be infinite.
    /// With damping, as in DL_POLY, the force of the first term is shifted to zero at the cutoff too.
    /// With `excluded_pairs`, as in GROMACS, k r² − c also acts on excluded pairs and on each charge itself.
    ReactionField {
        dielectric: f64,
        damping: f64,
        excluded_pairs: bool,
    },
    Ewald(Ewald),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ewald {
    /// Whether the reciprocal sum is done on a mesh.
    pub mesh: bool,
    /// Whether the real-space potential is shifted to zero at the cutoff.
    pub shifted: bool,
    pub accuracy: EwaldAccuracy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EwaldAccuracy {
    /// The rms force error over the rms force.
    Relative(f64),
    /// The error that these parameters have; cheaper ones may be used.
    AsGoodAs(EwaldParameters),
    Exactly(EwaldParameters),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EwaldParameters {
    /// α in erfc(α r)/r.
    pub splitting: f64,
    /// Mesh points along each vector of the whole cell; without a mesh, the largest wave number.
    pub grid: [usize; 3],
    /// Mesh points under a B-spline.
    pub order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PairListKind {
    Cluster,
    Layered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EwaldKernel {
    Polynomial,
    Table,
}
