//! What a run writes.

use crate::Group;

#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    /// Steps between rows of energies. The first and last step always have one.
    pub energy_every: u64,
    /// Steps between checkpoints, if they are not written by the clock.
    pub checkpoint_every: Option<u64>,
    /// The unit of energy of a STATIS file, in kJ/mol, if one is to be written beside the rows of energies.
    pub statis_unit: Option<f64>,
    pub trajectories: Vec<Trajectory>,
    pub radial_distribution: Option<RadialDistribution>,
    pub mean_square_displacement: Option<MeanSquareDisplacement>,
}

impl Default for Output {
    fn default() -> Self {
        Self {
            energy_every: 100,
            checkpoint_every: None,
            statis_unit: None,
            trajectories: Vec::new(),
            radial_distribution: None,
            mean_square_displacement: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    pub format: TrajectoryFormat,
    /// Steps between frames with positions, velocities and forces; 0 for never.
    pub every: u64,
    pub velocities_every: u64,
    pub forces_every: u64,
    /// All atoms if there is none.
    pub group: Option<Group>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TrajectoryFormat {
    /// Positions are rounded to 1/`precision` nm.
    Xtc {
        precision: f32,
    },
    Trr,
    Dcd,
    NetCdf,
    Xyz,
    History,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RadialDistribution {
    pub every: u64,
    pub bins: usize,
    /// Pairs of groups; all atoms against all if there are none.
    pub between: Vec<[Group; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeanSquareDisplacement {
    pub every: u64,
    /// All atoms if there are none.
    pub groups: Vec<Group>,
}
