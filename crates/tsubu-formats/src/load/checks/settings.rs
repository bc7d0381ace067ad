//! What the engine takes for granted of the settings, and those that are each right but do not go together.

use std::ops::RangeInclusive;

use tsubu_model::settings::{
    BarostatMethod, Coulomb, Dynamics, EwaldAccuracy, Nonbonded, Output, Stage, Tail, TrajectoryFormat,
};
use tsubu_model::{Group, System};

use super::{Judge, LONGEST, SHORTEST};
use crate::runfile::nonbonded::switch_start;

const TIMES: RangeInclusive<f64> = 1e-12..=1e12;
const TEMPERATURES: RangeInclusive<f64> = 0.0..=1e12;
/// Steps are still counted exactly in a time, and the sum over all stages cannot overflow.
const MOST_STEPS: f64 = 1e15;

impl Judge<'_> {
    pub(super) fn nonbonded(&mut self, system: &System, nonbonded: &Nonbonded) {
        let &Nonbonded { vdw_cutoff, coulomb_cutoff, mut vdw, coulomb, .. } = nonbonded;
        self.within(format_args!("the van der Waals cutoff"), vdw_cutoff, SHORTEST..=LONGEST);
        self.within(format_args!("the Coulomb cutoff"), coulomb_cutoff, SHORTEST..=LONGEST);
        self.within(format_args!("the many-body cutoff"), system.topology.many_body.cutoff(), 0.0..=LONGEST);
        self.within(format_args!("the pair list's margin"), nonbonded.list_margin.unwrap_or(0.0), 0.0..=LONGEST);
        self.within(format_args!("the dielectric constant"), nonbonded.dielectric, 1e-6..=f64::INFINITY);
        if switch_start(&mut vdw).is_some_and(|from| !(0.0..vdw_cutoff).contains(from)) {
            self.refuse("the switch does not start inside the cutoff", "set `nonbonded.switch_from`");
        }
        if system.cell.is_open() && nonbonded.tail != Tail::None {
            let remedy = "set `nonbonded.tail_correction = false`, or give the system a box";
            self.refuse("a tail correction needs a volume, but the boundaries are open", remedy);
        }
        match coulomb {
            Coulomb::Ewald(_) if system.cell.periodic() != [true; 3] => self.refuse(
                "an Ewald sum needs a cell that is periodic in three directions",
                "use `nonbonded.coulomb = \"reaction-field\"`, or give the system a box",
            ),
            Coulomb::Ewald(ewald) => {
                if let EwaldAccuracy::AsGoodAs(given) | EwaldAccuracy::Exactly(given) = ewald.accuracy {
                    let reach = given.splitting * coulomb_cutoff;
                    self.within(format_args!("the Ewald splitting times the cutoff"), reach, 1e-3..=30.0);
                    for points in given.grid {
                        self.within(format_args!("the Ewald mesh's size"), points as f64, 1.0..=1e6);
                    }
                }
            }
            Coulomb::ShiftedForce { damping } | Coulomb::ReactionField { damping, .. } => {
                self.within(format_args!("the damping times the cutoff"), damping * coulomb_cutoff, 0.0..=30.0);
            }
            Coulomb::None | Coulomb::Truncated | Coulomb::DistanceDependent { .. } => {}
        }
    }

    pub(super) fn stage(&mut self, system: &System, Stage { name, dynamics, restraints, output }: &Stage) {
        self.context = format!("in `{name}`, ");
        self.terms(name, restraints, system.positions.len());
        self.within(format_args!("the time step"), dynamics.timestep, TIMES);
        self.within(format_args!("the number of steps"), dynamics.steps as f64, 0.0..=MOST_STEPS);
        self.within(format_args!("the start time"), dynamics.start_time.unwrap_or(0.0), -1e18..=1e18);
        self.within(format_args!("the temperature"), dynamics.initial_temperature.unwrap_or(0.0), TEMPERATURES);
        self.within(format_args!("the constraints' tolerance"), dynamics.constraint_tolerance, 1e-15..=1.0);
        self.baths(system, dynamics);
        self.barostat(system, dynamics);
        self.output(output);
    }

    fn baths(&mut self, system: &System, dynamics: &Dynamics) {
        let overlap = |groups: Vec<Option<&Group>>| {
            let sizes: usize = groups.iter().map(|group| group.map_or(system.positions.len(), Group::len)).sum();
            let covered = || Group::new("", groups.iter().flatten().flat_map(|group| group.indices())).len();
            groups.len() > 1 && sizes > covered()
        };
        let baths = || dynamics.thermostat.iter().flat_map(|thermostat| &thermostat.baths);
        for bath in baths() {
            self.within(format_args!("the thermostat's time constant"), bath.time_constant, TIMES);
            for &(_, temperature) in &bath.temperature.points {
                self.within(format_args!("the thermostat's temperature"), temperature, TEMPERATURES);
            }
        }
        if overlap(baths().map(|bath| bath.group.as_ref()).collect()) {
            self.refuse("some atoms are in two of the thermostat's groups", "use groups that share no atom");
        }
        if overlap(dynamics.motion_removal.iter().flat_map(|removal| &removal.groups).map(Some).collect()) {
            self.refuse("some atoms are in two of the groups whose motion is removed", "use groups that share no atom");
        }
    }

    fn barostat(&mut self, system: &System, dynamics: &Dynamics) {
        let Some(barostat) = &dynamics.barostat else { return };
        self.within(format_args!("the barostat's time constant"), barostat.time_constant, TIMES);
        for (row, column) in (0..9).map(|k| (k / 3, k % 3)) {
            self.within(format_args!("the pressure"), barostat.pressure[row][column], -1e15..=1e15);
            self.within(format_args!("the compressibility"), barostat.compressibility[row][column], 0.0..=1e6);
        }
        if system.cell.is_open() {
            self.refuse("a barostat is asked for, but the boundaries are open", "remove it, or give the system a box");
        }
        if barostat.method == BarostatMethod::CellRescaling && dynamics.thermostat.is_none() {
            let remedy = "add one, or set `barostat.method = \"none\"`";
            self.refuse("stochastic cell rescaling has no thermostat to take its temperature from", remedy);
        }
    }

    fn output(&mut self, output: &Output) {
        let intervals = [Some(output.energy_every), output.checkpoint_every].into_iter().flatten();
        let frames = output.trajectories.iter().flat_map(|own| [own.every, own.velocities_every, own.forces_every]);
        let samples = output.radial_distribution.iter().map(|rdf| rdf.every);
        for every in intervals.chain(frames.filter(|&every| every > 0)).chain(samples) {
            self.within(format_args!("an interval of output"), every as f64, 1.0..=MOST_STEPS);
        }
        for trajectory in &output.trajectories {
            if let TrajectoryFormat::Xtc { precision } = trajectory.format {
                self.within(format_args!("XTC's rounding"), f64::from(precision).recip(), 1e-9..=1e3);
            }
            if trajectory.group.as_ref().is_some_and(Group::is_empty) {
                self.refuse("a trajectory's group has no atoms", "name another group");
            }
        }
    }
}
