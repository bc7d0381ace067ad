//! `[thermostat]`, `[barostat]` and `[motion_removal]`.

use std::mem::discriminant;

use tsubu_model::settings::{
    Barostat, BarostatMethod, Bath, Coupling, MotionRemoval, Schedule, Thermostat, ThermostatMethod,
};
use tsubu_model::{Mat3, Units, Vec3};

use super::quantity::{Dimension, PER_PRESSURE, PRESSURE, RATE, TEMPERATURE, TIME};
use super::section::Sign::{self, Any, NonNegative, Positive};
use super::section::{Choices, Item, Section, set};
use crate::groups::Groups;
use crate::notation::symmetric_tensor;

pub(super) const THERMOSTATS: Choices<Option<ThermostatMethod>> = &[
    ("none", None),
    ("stochastic-rescaling", Some(ThermostatMethod::StochasticRescaling)),
    ("v-rescale", Some(ThermostatMethod::StochasticRescaling)),
    ("nose-hoover", Some(ThermostatMethod::NoseHoover { chain: 3 })),
    ("langevin", Some(ThermostatMethod::Langevin)),
    ("berendsen", Some(ThermostatMethod::Berendsen)),
    ("evans", Some(ThermostatMethod::Evans)),
    ("scaling", Some(ThermostatMethod::Scaling)),
];

pub(super) const BAROSTATS: Choices<Option<BarostatMethod>> = &[
    ("none", None),
    ("cell-rescaling", Some(BarostatMethod::CellRescaling)),
    ("c-rescale", Some(BarostatMethod::CellRescaling)),
    ("berendsen", Some(BarostatMethod::Berendsen)),
    ("parrinello-rahman", Some(BarostatMethod::ParrinelloRahman)),
    ("mtk", Some(BarostatMethod::Mtk)),
];

pub(super) const COUPLINGS: Choices<Coupling> = &[
    ("isotropic", Coupling::Isotropic),
    ("semi-isotropic", Coupling::SemiIsotropic),
    ("anisotropic", Coupling::Anisotropic),
];

/// Whether anything is removed, and whether rotation is too.
pub(super) const REMOVALS: Choices<Option<bool>> =
    &[("none", None), ("translation", Some(false)), ("rotation", Some(true))];

/// Water's, per bar.
const COMPRESSIBILITY: f64 = 4.5e-5;

/// Roughly that of the Lennard-Jones liquid.
const REDUCED_COMPRESSIBILITY: f64 = 0.1;

pub(super) fn thermostat(
    stage: Section,
    earlier: Option<Thermostat>,
    langevin: bool,
    fallback: Option<f64>,
    groups: &Groups,
) -> Option<Thermostat> {
    let (table, dynamics) = (stage.table("thermostat"), stage.table("dynamics"));
    let chosen = if langevin { Some(Some(ThermostatMethod::Langevin)) } else { table.choice("method", THERMOSTATS) };
    let unset =
        Schedule { points: fallback.map(|temperature| (0.0, temperature)).into_iter().collect(), repeats: false };
    let mut thermostat = earlier.or_else(|| {
        let baths = vec![Bath { group: None, per_molecule: false, temperature: unset, time_constant: 1.0 }];
        (table.exists() || langevin).then_some(Thermostat {
            method: ThermostatMethod::StochasticRescaling,
            baths,
            every: None,
        })
    })?;
    if let Some(method) = chosen {
        thermostat.method = Some(thermostat.method)
            .filter(|old| method.is_some_and(|new| discriminant(old) == discriminant(&new)))
            .or(method)?;
    }
    if let ThermostatMethod::NoseHoover { chain } = &mut thermostat.method {
        set(chain, table.get("chain").and_then(|item| Some(item.count(1, 255)? as usize)));
    }
    set(&mut thermostat.every, table.count("every", 1).map(Some));
    let is_langevin = thermostat.method == ThermostatMethod::Langevin;
    let friction = is_langevin.then(|| dynamics.quantity("friction", RATE, Positive)).flatten();
    for bath in &mut thermostat.baths {
        set(&mut bath.temperature, dynamics.quantity("temperature", TEMPERATURE, NonNegative).map(Schedule::constant));
        set(&mut bath.time_constant, friction.map(f64::recip));
        apply_bath(table, bath);
    }
    let baths = listed_baths(table, thermostat.baths.first(), groups);
    set(&mut thermostat.baths, baths);
    if thermostat.baths.iter().any(|bath| bath.temperature.points.is_empty()) {
        let problem =
            if table.exists() { table } else { dynamics }.error("integrator", "the thermostat has no temperature");
        table.report(problem.remedy("set `dynamics.temperature` or `thermostat.temperature`"));
        return None;
    }
    (!thermostat.baths.is_empty()).then_some(thermostat)
}

/// Those of `groups` or `[[thermostat.bath]]`, which are like `model` in all that they do not name.
fn listed_baths(table: Section, model: Option<&Bath>, groups: &Groups) -> Option<Vec<Bath>> {
    let like_model = |atoms: Item| Some(Bath { group: groups.unless_all(atoms.group(groups)?), ..model?.clone() });
    let with_own_keys = |item: Item| {
        let mut bath = like_model(item.table().require("atoms")?)?;
        apply_bath(item.table(), &mut bath);
        Some(bath)
    };
    table.get("bath").map_or_else(|| table.get("groups")?.list(like_model), |baths| baths.list(with_own_keys))
}

fn apply_bath(table: Section, bath: &mut Bath) {
    set(&mut bath.temperature, table.get("temperature").and_then(schedule));
    set(&mut bath.temperature.repeats, table.flag("repeat"));
    set(&mut bath.time_constant, table.quantity("time_constant", TIME, Positive));
    set(&mut bath.per_molecule, table.flag("per_molecule"));
}

/// One temperature, or a list of `[time, temperature]`.
fn schedule(item: Item) -> Option<Schedule> {
    if !item.is_list() {
        return item.quantity(TEMPERATURE, NonNegative).map(Schedule::constant);
    }
    let points = item.list(|point| {
        let [time, temperature] = point.array(Some)?;
        Some((time.quantity(TIME, Any)?, temperature.quantity(TEMPERATURE, NonNegative)?))
    })?;
    if points.is_empty() || !points.is_sorted_by_key(|&(time, _)| time) {
        return item.reject("a list of [time, temperature] in order of time", "sort it");
    }
    Some(Schedule { points, repeats: false })
}

pub(super) fn barostat(table: Section, earlier: Option<Barostat>) -> Option<Barostat> {
    let compressibility = if table.units == Units::Reduced { REDUCED_COMPRESSIBILITY } else { COMPRESSIBILITY };
    let mut barostat = earlier.or(table.exists().then_some(Barostat {
        method: BarostatMethod::CellRescaling,
        coupling: Coupling::Isotropic,
        pressure: Mat3::IDENTITY,
        compressibility: Mat3::diagonal(Vec3::splat(compressibility)),
        time_constant: 2.0,
        every: None,
        scales_anchors: true,
    }))?;
    barostat.method = table.choice("method", BAROSTATS).unwrap_or(Some(barostat.method))?;
    let tensor = |key, dimension: Dimension, sign: Sign| {
        let item = table.get(key)?;
        let values = item.list(|item| item.quantity(dimension, sign))?;
        symmetric_tensor(&values).or_else(|| {
            item.reject("1, 2, 3 or 6 values", "give all; xy and z; x, y and z; or those and xy, xz and yz")
        })
    };
    set(&mut barostat.coupling, table.choice("coupling", COUPLINGS));
    set(&mut barostat.pressure, tensor("pressure", PRESSURE, Any));
    set(&mut barostat.compressibility, tensor("compressibility", PER_PRESSURE, NonNegative));
    set(&mut barostat.time_constant, table.quantity("time_constant", TIME, Positive));
    set(&mut barostat.every, table.count("every", 1).map(Some));
    set(&mut barostat.scales_anchors, table.flag("scale_restraints"));
    Some(barostat)
}

pub(super) fn motion_removal(table: Section, earlier: Option<MotionRemoval>, groups: &Groups) -> Option<MotionRemoval> {
    let mut removal =
        earlier.or(table.exists().then_some(MotionRemoval { rotation: false, every: 100, groups: Vec::new() }))?;
    removal.rotation = table.choice("remove", REMOVALS).unwrap_or(Some(removal.rotation))?;
    set(&mut removal.every, table.count("every", 1));
    set(&mut removal.groups, table.get("groups").and_then(|list| list.list(|item| item.group(groups))));
    Some(removal)
}
