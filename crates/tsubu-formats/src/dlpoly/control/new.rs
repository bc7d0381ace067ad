//! The grammar of DL_POLY 4.11 and later: a key, a value and a unit.

use super::units::{self, FORCE, LENGTH, PER_LENGTH, PRESSURE, Powers, RATE, TEMPERATURE, TIME};
use super::{Control, Value};
use crate::dlpoly::words::{real, unsupported};
use crate::text::{Records, Span, TextFile};
use crate::{Problem, Problems};

#[derive(Clone, Copy)]
enum Kind {
    Flag,
    Choice(&'static [&'static str]),
    FileName,
    /// How many numbers there are.
    Plain(usize),
    Quantity(usize, Powers),
    /// A time, or a number of steps.
    Duration,
    /// Only whether the first number is zero matters.
    Present,
}

use Kind::*;

const KEYS: &[(&str, Kind)] = &[
    ("coul_damping", Quantity(1, PER_LENGTH)),
    ("coul_dielectric_constant", Plain(1)),
    ("coul_extended_exclusion", Flag),
    ("coul_method", Choice(&["off", "spme", "ewald", "dddp", "pairwise", "force_shifted", "reaction_field"])),
    ("coul_precision", Plain(1)),
    ("cutoff", Quantity(1, LENGTH)),
    ("data_dump_frequency", Duration),
    ("ensemble", Choice(&["nve", "pmf", "nvt", "npt", "nst"])),
    ("ensemble_barostat_coupling", Duration),
    ("ensemble_barostat_friction", Quantity(1, RATE)),
    (
        "ensemble_method",
        Choice(&[
            "evans",
            "langevin",
            "andersen",
            "berendsen",
            "hoover",
            "nose",
            "nose-hoover",
            "gentle",
            "gst",
            "ttm",
            "dpd",
            "mtk",
        ]),
    ),
    ("ensemble_semi_isotropic", Choice(&["off", "area", "surface", "tension", "ortho", "orthorhombic"])),
    ("ensemble_semi_orthorhombic", Flag),
    ("ensemble_tension", Present),
    ("ensemble_thermostat_coupling", Duration),
    ("ensemble_thermostat_friction", Quantity(1, RATE)),
    ("equilibration_force_cap", Present),
    ("fixed_com", Flag),
    ("ignore_config_indices", Flag),
    ("io_file_config", FileName),
    ("io_file_field", FileName),
    ("io_file_tabang", FileName),
    ("io_file_tabbnd", FileName),
    ("io_file_tabdih", FileName),
    ("io_file_tabeam", FileName),
    ("io_file_tabinv", FileName),
    ("io_file_tabvdw", FileName),
    ("metal_sqrtrho", Flag),
    ("minimisation_criterion", Choice(&["off", "force", "energy", "distance"])),
    ("minimisation_frequency", Duration),
    ("minimisation_tolerance", Present),
    ("nfold", Plain(3)),
    ("pressure_hydrostatic", Quantity(1, PRESSURE)),
    ("pressure_perpendicular", Quantity(3, PRESSURE)),
    ("pressure_tensor", Quantity(6, PRESSURE)),
    ("random_seed", Plain(1)),
    ("rdf_binsize", Quantity(1, LENGTH)),
    ("rdf_calculate", Flag),
    ("rdf_frequency", Duration),
    ("record_equilibration", Flag),
    ("regauss_frequency", Duration),
    ("rescale_frequency", Duration),
    ("reset_temperature_interval", Duration),
    ("restart", Choice(&["clean", "continue", "rescale", "noscale"])),
    ("rlx_tol", Quantity(1, FORCE)),
    ("shake_tolerance", Quantity(1, LENGTH)),
    ("spme_alpha", Quantity(1, PER_LENGTH)),
    ("spme_kvec", Plain(3)),
    ("spme_kvec_spacing", Quantity(1, PER_LENGTH)),
    ("spme_nsplines", Plain(1)),
    ("spme_precision", Plain(1)),
    ("stats_frequency", Duration),
    ("temperature", Quantity(1, TEMPERATURE)),
    ("time_equilibration", Duration),
    ("time_run", Duration),
    ("timestep", Quantity(1, TIME)),
    ("traj_calculate", Flag),
    ("traj_interval", Duration),
    ("traj_key", Choice(&["pos", "pos-vel", "pos-vel-force", "compressed"])),
    ("traj_start", Duration),
    ("vdw_cutoff", Quantity(1, LENGTH)),
    ("vdw_force_shift", Flag),
    ("vdw_method", Choice(&["tabulated", "direct", "off", "spme", "ewald"])),
    (
        "vdw_mix_method",
        Choice(&[
            "off",
            "lorentz-berthelot",
            "fender-halsey",
            "hogervorst",
            "halgren",
            "waldman-hagler",
            "tang-tonnies",
            "tang-toennies",
            "functional",
        ]),
    ),
];

/// Keys that switch on something which tsubu lacks, the values that leave it off, what it is, and whether it changes
/// the energy rather than only the motion.
const SWITCHES: &[(&str, &[&str], &str, bool)] = &[
    ("simulation_method", &["md"], "methods other than plain molecular dynamics", true),
    ("evb_num_ff", &["1"], "the empirical valence bond method", true),
    ("dftb", &["off"], "DFTB+ forces", true),
    ("plumed", &["off"], "PLUMED", true),
    ("polarisation_model", &["default"], "CHARMM's Thole-screened polarisation", true),
    ("timestep_variable", &["off"], "a variable time step", false),
    ("pseudo_thermostat_method", &["off"], "a thermostat in the cell's walls", false),
    ("impact_part_index", &["0"], "impacts", false),
    ("ttm_calculate", &["off"], "the two-temperature model", false),
    ("replay", &["off"], "replaying a HISTORY file", false),
];

/// Keys with no bearing on the physics, or none unless a switch above is on.
const IGNORED: &str = "title density_variance subcell_threshold subcelling_threshold_density time_job time_close \
    stack_size print_frequency print_level print_topology_info print_probability_distribution \
    currents_calculate heat_flux write_per_particle output_energy padding metal_direct strict_checks unsafe_comms \
    shake_max_iter quaternion_max_iter quaternion_tol rlx_cgm_step initial_minimum_separation rdf_print \
    rdf_error_analysis rdf_error_analysis_blocks minimisation_step_length polarisation_thole dftb_test \
    ensemble_dpd_order ensemble_dpd_drag ensemble_thermostat_softness replay_calculate_forces finish";
const IGNORED_FAMILIES: &str = "io_ analyse_ msd_ correlation_ defects_ displacements_ coord_ adf_ zden_ vaf_ timer_ \
    timestep_variable_ pseudo_thermostat_ impact_ ttm_ plumed_";

/// Whether a line's first word shows that the file is in this grammar.
pub(super) fn is_only_new(word: &str) -> bool {
    word.contains('_') && KEYS.iter().any(|(key, _)| key.eq_ignore_ascii_case(word))
}

pub(super) fn read<'a>(file: &'a TextFile, control: &mut Control<'a>, problems: &mut Problems) {
    let mut records = Records(file.lines());
    while let Some(record) = records.next() {
        let mut words: Vec<Span> = Vec::new();
        let mut line = Some(record);
        while let Some(part) = line {
            let pieces = part.text().split(|c: char| c.is_ascii_whitespace() || "[]&".contains(c));
            words.extend(pieces.filter(|piece| !piece.is_empty()).map(|piece| part.part(piece)));
            line = part.ends_with('&').then(|| records.next()).flatten();
        }
        if let Some((&key, values)) = words.split_first() {
            problems.check(directive(record, key, values, control));
        }
    }
}

fn directive<'a>(record: Span<'a>, word: Span<'a>, values: &[Span], control: &mut Control<'a>) -> Result<(), Problem> {
    // Versions before 5.1 say `ewald_` for `spme_`.
    let name = word.to_ascii_lowercase().replace("ewald_", "spme_");
    if let Some(&(key, kind)) = KEYS.iter().find(|(key, _)| *key == name) {
        if let Some(earlier) = control.place(key) {
            let message = format!("`{key}` is also given on line {}", earlier.line_number());
            return Err(word.error(message).remedy("remove one of the two"));
        }
        control.set(key, record, value(record, key, kind, values)?);
    } else if let Some(&(_, off, what, changes_energy)) = SWITCHES.iter().find(|switch| switch.0 == name) {
        if !values.first().is_some_and(|value| off.iter().any(|off| value.eq_ignore_ascii_case(off))) {
            let problem = unsupported(record, &format!("{what} (`{word}`)"), "remove the directive");
            if changes_energy {
                return Err(problem);
            }
            control.refused_in_a_run.push(problem);
        }
    } else if IGNORED.split(' ').any(|key| key == name) || IGNORED_FAMILIES.split(' ').any(|key| name.starts_with(key))
    {
        control.ignored.extend((name != "title").then_some(word.text()));
    } else {
        let known = KEYS.iter().map(|key| key.0).chain(SWITCHES.iter().map(|key| key.0)).chain(IGNORED.split(' '));
        let problem = word.error(format!("`{word}` is not a CONTROL key")).suggest(&name, known);
        return Err(problem.remedy("a file with keys of the new grammar cannot have directives of the old one"));
    }
    Ok(())
}

fn value(record: Span, key: &str, kind: Kind, values: &[Span]) -> Result<Value, Problem> {
    let what = format!("`{key}`");
    let &first = values.first().ok_or_else(|| record.error(format!("{what} has no value")).remedy("give one"))?;
    let choice = |known: &[&str]| {
        let word = first.to_ascii_lowercase();
        let wrong = || first.error(format!("{what} cannot be `{first}`")).suggest(&word, known);
        if known.contains(&word.as_str()) { Ok(word.clone()) } else { Err(wrong()) }
    };
    let numbers = |count: usize, size: f64| {
        if values.len() < count {
            return Err(record.error(format!("{what} takes {count} numbers")).remedy("complete the line"));
        }
        let numbers = values[..count].iter().map(|&word| Ok(real(word, &what)? * size));
        numbers.collect::<Result<_, _>>().map(Value::Numbers)
    };
    let quantity = |count: usize, powers: Powers| match values.get(count) {
        Some(&unit) => numbers(count, units::size(unit, powers)?),
        // The manual writes these two without a unit.
        None if key == "rlx_tol" || key == "rdf_binsize" => numbers(count, 0.1),
        None => numbers(count, 1.0).and_then(|_| {
            Err(record
                .error(format!("{what} has no unit"))
                .remedy(format!("add one, such as `{}`", units::example(powers))))
        }),
    };
    match kind {
        Flag => Ok(Value::Flag(["on", "y", "yes"].contains(&choice(&["on", "off", "y", "n", "yes", "no"])?.as_str()))),
        Choice(known) => choice(known).map(Value::Word),
        FileName => Ok(Value::Word(first.to_string())),
        Plain(count) => numbers(count, 1.0),
        Present => match values.get(1).map(|&unit| units::size(unit, FORCE)) {
            Some(Ok(size)) => numbers(1, size),
            _ => numbers(1, 1.0),
        },
        Quantity(count, powers) => quantity(count, powers),
        Duration if values.get(1).is_some_and(|unit| unit.eq_ignore_ascii_case("steps")) => {
            Ok(Value::Steps(real(first, &what)?))
        }
        Duration => quantity(1, TIME),
    }
}
