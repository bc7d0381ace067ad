//! `[nonbonded]`.

use std::mem::discriminant;

use tsubu_model::settings::{
    Coulomb, Ewald, EwaldAccuracy, EwaldKernel, EwaldParameters, Nonbonded, PairListKind, Tail, VdwCutoff,
};

use super::document::Value;
use super::quantity::{DRIFT, LENGTH, PER_LENGTH};
use super::section::Sign::{NonNegative, Positive};
use super::section::{Choices, Section, set};

/// A little better than the settings that GROMACS and AMBER are usually run with.
pub const PME: Ewald = Ewald { mesh: true, shifted: false, accuracy: EwaldAccuracy::Relative(3e-4) };
pub const REACTION_FIELD: Coulomb =
    Coulomb::ReactionField { dielectric: f64::INFINITY, damping: 0.0, excluded_pairs: true };

/// CHARMM's 10 of 12 Å.
const SWITCH_FRACTION: f64 = 10.0 / 12.0;

pub(super) const VDW: Choices<VdwCutoff> = &[
    ("truncate", VdwCutoff::Truncate),
    ("shift", VdwCutoff::Shift),
    ("shifted-force", VdwCutoff::ShiftedForce),
    ("switch", VdwCutoff::Switch { from: 0.0 }),
    ("force-switch", VdwCutoff::ForceSwitch { from: 0.0 }),
    ("gromacs-switch", VdwCutoff::GromacsSwitch { from: 0.0 }),
    ("gromacs-force-switch", VdwCutoff::GromacsForceSwitch { from: 0.0 }),
];

pub(super) const TAILS: Choices<Tail> = &[
    ("none", Tail::None),
    ("integral", Tail::Integral),
    ("gromacs", Tail::Gromacs { repulsion: false, pressure: true }),
    ("gromacs-energy", Tail::Gromacs { repulsion: false, pressure: false }),
    ("gromacs-all", Tail::Gromacs { repulsion: true, pressure: true }),
    ("gromacs-all-energy", Tail::Gromacs { repulsion: true, pressure: false }),
];

pub(super) const COULOMB: Choices<Coulomb> = &[
    ("pme", Coulomb::Ewald(PME)),
    ("ewald", Coulomb::Ewald(Ewald { mesh: false, ..PME })),
    ("reaction-field", REACTION_FIELD),
    ("cutoff", Coulomb::Truncated),
    ("shifted-force", Coulomb::ShiftedForce { damping: 0.0 }),
    ("distance-dependent", Coulomb::DistanceDependent { length: 0.1 }),
    ("none", Coulomb::None),
];

pub(super) const PAIR_LISTS: Choices<PairListKind> =
    &[("cluster", PairListKind::Cluster), ("layered", PairListKind::Layered)];
pub(super) const KERNELS: Choices<EwaldKernel> =
    &[("polynomial", EwaldKernel::Polynomial), ("table", EwaldKernel::Table)];

pub fn switch_start(vdw: &mut VdwCutoff) -> Option<&mut f64> {
    use VdwCutoff::{ForceSwitch, GromacsForceSwitch, GromacsSwitch, Switch};
    match vdw {
        Switch { from } | ForceSwitch { from } | GromacsSwitch { from } | GromacsForceSwitch { from } => Some(from),
        VdwCutoff::Truncate | VdwCutoff::Shift | VdwCutoff::ShiftedForce => None,
    }
}

/// The van der Waals and the Coulomb cutoff, where the table gives them.
pub fn cutoffs(table: Section) -> [Option<f64>; 2] {
    let both = table.quantity("cutoff", LENGTH, Positive);
    ["vdw_cutoff", "coulomb_cutoff"].map(|key| table.quantity(key, LENGTH, Positive).or(both))
}

pub fn apply(table: Section, nonbonded: &mut Nonbonded) {
    let (mut before, [vdw_cutoff, coulomb_cutoff]) = (nonbonded.clone(), cutoffs(table));
    set(&mut nonbonded.vdw_cutoff, vdw_cutoff);
    set(&mut nonbonded.coulomb_cutoff, coulomb_cutoff);
    set(&mut nonbonded.vdw, table.choice("vdw", VDW));
    if let Some(from) = switch_start(&mut nonbonded.vdw) {
        let fraction = switch_start(&mut before.vdw).map_or(SWITCH_FRACTION, |from| *from / before.vdw_cutoff);
        let earlier =
            switch_start(&mut before.vdw).map(|from| *from).filter(|_| before.vdw_cutoff == nonbonded.vdw_cutoff);
        *from =
            table.quantity("switch_from", LENGTH, NonNegative).or(earlier).unwrap_or(fraction * nonbonded.vdw_cutoff);
        if let Some(item) = table.get("switch_from").filter(|_| *from >= nonbonded.vdw_cutoff) {
            item.reject::<()>(&format!("inside the cutoff of {}", nonbonded.vdw_cutoff), "start the switch earlier");
        }
    }
    let tail = table.get("tail_correction").and_then(|item| match item.entry.value {
        Value::Flag(false) => Some(Tail::None),
        Value::Flag(true) => (before.tail == Tail::None).then_some(Tail::Integral),
        Value::Text(_) => item.choice(TAILS),
        _ => item.reject("true or false", "write it without quotes"),
    });
    set(&mut nonbonded.tail, tail);
    apply_coulomb(table, &mut nonbonded.coulomb, before.coulomb_cutoff / nonbonded.coulomb_cutoff);
    set(&mut nonbonded.dielectric, dielectric_constant(table, "dielectric"));
    set(&mut nonbonded.pair_list, table.choice("pair_list", PAIR_LISTS));
    set(&mut nonbonded.ewald_kernel, table.choice("ewald_kernel", KERNELS));
    set(&mut nonbonded.list_drift, table.quantity("list_drift", DRIFT, Positive));
    set(&mut nonbonded.list_margin, table.quantity("list_margin", LENGTH, NonNegative).map(Some));
}

/// It may be `inf`.
fn dielectric_constant(table: Section, key: &str) -> Option<f64> {
    let item = table.get(key)?;
    if let Value::Real(f64::INFINITY) = item.entry.value { Some(f64::INFINITY) } else { item.number(Positive) }
}

/// `shrinkage` is the earlier cutoff over the present one.
fn apply_coulomb(table: Section, coulomb: &mut Coulomb, shrinkage: f64) {
    match (table.choice("coulomb", COULOMB), &mut *coulomb) {
        // A mesh says nothing of a plain sum's wave numbers, nor they of a mesh.
        (Some(Coulomb::Ewald(chosen)), Coulomb::Ewald(ewald)) if chosen.mesh != ewald.mesh => {
            *ewald = Ewald { shifted: ewald.shifted, ..chosen };
        }
        (Some(chosen), earlier) if discriminant(&chosen) != discriminant(earlier) => *earlier = chosen,
        (Some(REACTION_FIELD), Coulomb::ReactionField { dielectric, .. }) if *dielectric == 1.0 => {
            *dielectric = f64::INFINITY
        }
        _ => {}
    }
    match coulomb {
        Coulomb::None | Coulomb::Truncated => {}
        Coulomb::DistanceDependent { length } => set(length, table.quantity("dielectric_length", LENGTH, Positive)),
        Coulomb::ShiftedForce { damping } => set(damping, table.quantity("damping", PER_LENGTH, NonNegative)),
        Coulomb::ReactionField { dielectric, damping, excluded_pairs } => {
            set(dielectric, dielectric_constant(table, "reaction_field_dielectric"));
            set(damping, table.quantity("damping", PER_LENGTH, NonNegative));
            set(excluded_pairs, table.flag("reaction_field_exclusions"));
        }
        Coulomb::Ewald(ewald) => {
            set(&mut ewald.shifted, table.flag("ewald_shift"));
            let accuracy = ewald_accuracy(table, *ewald, shrinkage);
            set(&mut ewald.accuracy, accuracy);
        }
    }
}

fn ewald_accuracy(table: Section, earlier: Ewald, shrinkage: f64) -> Option<EwaldAccuracy> {
    if let Some(item) = table.get("accuracy") {
        let error = item.number(Positive)?;
        let allowed = (1e-14..=0.1).contains(&error);
        return if allowed {
            Some(EwaldAccuracy::Relative(error))
        } else {
            item.reject("from 1e-14 to 0.1", "1e-4 is usual")
        };
    }
    let (mut parameters, exact) = match earlier.accuracy {
        EwaldAccuracy::AsGoodAs(parameters) => (parameters, false),
        EwaldAccuracy::Exactly(parameters) => (parameters, true),
        EwaldAccuracy::Relative(_)
            if ["ewald_splitting", "ewald_grid", "ewald_order"].iter().any(|key| table.has(key)) =>
        {
            table.require("ewald_splitting").and(table.require("ewald_grid"))?;
            (EwaldParameters { splitting: 0.0, grid: [0; 3], order: 4 }, true)
        }
        EwaldAccuracy::Relative(_) => return None,
    };
    // A foreign file states the size of the real-space term at the cutoff, which is kept when the cutoff changes.
    parameters.splitting =
        table.quantity("ewald_splitting", PER_LENGTH, Positive).unwrap_or(parameters.splitting * shrinkage);
    set(
        &mut parameters.grid,
        table.get("ewald_grid").and_then(|grid| grid.array(|size| Some(size.count(1, 1 << 20)? as usize))),
    );
    if earlier.mesh {
        set(&mut parameters.order, table.get("ewald_order").and_then(|order| Some(order.count(3, 20)? as usize)));
    }
    let exact = table.flag("ewald_exact").unwrap_or(exact);
    Some(if exact { EwaldAccuracy::Exactly(parameters) } else { EwaldAccuracy::AsGoodAs(parameters) })
}
