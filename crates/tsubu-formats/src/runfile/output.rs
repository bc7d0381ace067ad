//! `[output]` and the tables inside it.

use tsubu_model::settings::{MeanSquareDisplacement, Output, RadialDistribution, Trajectory, TrajectoryFormat};

use super::quantity::LENGTH;
use super::section::Sign::Positive;
use super::section::{Choices, Section, set};
use crate::groups::Groups;

pub(super) const FORMATS: Choices<TrajectoryFormat> = &[
    ("xtc", TrajectoryFormat::Xtc { precision: 1000.0 }),
    ("trr", TrajectoryFormat::Trr),
    ("dcd", TrajectoryFormat::Dcd),
    ("netcdf", TrajectoryFormat::NetCdf),
    ("xyz", TrajectoryFormat::Xyz),
    ("history", TrajectoryFormat::History),
];

pub(super) fn apply(table: Section, output: &mut Output, groups: &Groups) {
    set(&mut output.energy_every, table.count("energy_every", 1));
    set(&mut output.checkpoint_every, table.count("checkpoint_every", 1).map(Some));
    let trajectories = table.get("trajectory").and_then(|list| list.list(|item| trajectory(item.table(), groups)));
    set(&mut output.trajectories, trajectories);
    let (rdf, msd) = (table.table("rdf"), table.table("msd"));
    if rdf.exists() {
        let new = RadialDistribution { every: 100, bins: 200, between: Vec::new() };
        let settings = output.radial_distribution.get_or_insert(new);
        set(&mut settings.every, rdf.count("every", 0));
        set(&mut settings.bins, rdf.get("bins").and_then(|bins| Some(bins.count(1, 1_000_000)? as usize)));
        let between = rdf.get("between").and_then(|pairs| pairs.list(|pair| pair.array(|item| item.group(groups))));
        set(&mut settings.between, between);
        output.radial_distribution.take_if(|settings| settings.every == 0);
    }
    if msd.exists() {
        let settings =
            output.mean_square_displacement.get_or_insert(MeanSquareDisplacement { every: 100, groups: Vec::new() });
        set(&mut settings.every, msd.count("every", 0));
        set(&mut settings.groups, msd.get("groups").and_then(|list| list.list(|item| item.group(groups))));
        output.mean_square_displacement.take_if(|settings| settings.every == 0);
    }
}

fn trajectory(table: Section, groups: &Groups) -> Option<Trajectory> {
    let mut format = table.choice("format", FORMATS).unwrap_or(FORMATS[0].1);
    if let TrajectoryFormat::Xtc { precision } = &mut format {
        set(precision, table.quantity("precision", LENGTH, Positive).map(|step| step.recip() as f32));
    }
    let only_positions = matches!(format, TrajectoryFormat::Xtc { .. } | TrajectoryFormat::Dcd);
    let [velocities_every, forces_every] = ["velocities_every", "forces_every"].map(|key| {
        let every = table.count(key, 0).unwrap_or(0);
        if every > 0 && only_positions {
            table.report(table.error(key, "XTC and DCD files hold only positions").remedy("use `format = \"trr\"`"));
        }
        every
    });
    let group = table.get("atoms").and_then(|atoms| groups.unless_all(atoms.group(groups)?));
    Some(Trajectory { format, every: table.count("every", 0).unwrap_or(1000), velocities_every, forces_every, group })
}
