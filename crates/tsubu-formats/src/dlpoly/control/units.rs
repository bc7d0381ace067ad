//! Units in the new CONTROL grammar, such as `katm`, `ps^-1` and `e.V/ang`.

use tsubu_model::units::{ANGSTROM, AVOGADRO, BAR_PER_ENERGY_DENSITY, ELECTRONVOLT, KCAL};

use crate::Problem;
use crate::dlpoly::{INTERNAL_ENERGY, INTERNAL_FORCE};
use crate::notation::{ATMOSPHERE, BOHR};
use crate::text::Span;

/// The powers of energy, length, time and temperature.
pub(super) type Powers = [i32; 4];

pub(super) const LENGTH: Powers = [0, 1, 0, 0];
pub(super) const PER_LENGTH: Powers = [0, -1, 0, 0];
pub(super) const TIME: Powers = [0, 0, 1, 0];
pub(super) const RATE: Powers = [0, 0, -1, 0];
pub(super) const TEMPERATURE: Powers = [0, 0, 0, 1];
pub(super) const FORCE: Powers = [1, -1, 0, 0];
pub(super) const PRESSURE: Powers = [1, -3, 0, 0];
const ENERGY: Powers = [1, 0, 0, 0];

const JOULE: f64 = AVOGADRO / 1e3;
const HARTREE: f64 = 27.211_386_245_988 * ELECTRONVOLT;

/// Sizes in kJ/mol, nm, ps and K, except that pressures are turned into bar at the end.
const UNITS: &[(&str, f64, Powers)] = &[
    ("internal_l", ANGSTROM, LENGTH),
    ("ang", ANGSTROM, LENGTH),
    ("bohr", BOHR, LENGTH),
    ("m", 1e9, LENGTH),
    ("internal_t", 1.0, TIME),
    ("s", 1e12, TIME),
    ("min", 60e12, TIME),
    ("hr", 3600e12, TIME),
    ("aut", 2.418_884_326_585_7e-5, TIME),
    ("k", 1.0, TEMPERATURE),
    ("internal_e", INTERNAL_ENERGY, ENERGY),
    ("j", JOULE, ENERGY),
    ("cal", KCAL * JOULE, ENERGY),
    ("ha", HARTREE, ENERGY),
    ("e_h", HARTREE, ENERGY),
    ("ry", 13.605_693_122_994 * ELECTRONVOLT, ENERGY),
    // An electronvolt is written `e.V`.
    ("e", 1.0, [0; 4]),
    ("v", ELECTRONVOLT, ENERGY),
    ("ev", ELECTRONVOLT, ENERGY),
    ("mol", AVOGADRO, [0; 4]),
    ("internal_f", INTERNAL_FORCE, FORCE),
    ("n", JOULE / 1e9, FORCE),
    ("dyn", JOULE / 1e14, FORCE),
    ("internal_p", INTERNAL_ENERGY / (ANGSTROM * ANGSTROM * ANGSTROM), PRESSURE),
    ("pa", 1e-5 / BAR_PER_ENERGY_DENSITY, PRESSURE),
    ("bar", 1.0 / BAR_PER_ENERGY_DENSITY, PRESSURE),
    ("atm", ATMOSPHERE / BAR_PER_ENERGY_DENSITY, PRESSURE),
];

const PREFIXES: &[(char, i32)] = &[
    ('T', 12),
    ('G', 9),
    ('M', 6),
    ('k', 3),
    ('d', -1),
    ('c', -2),
    ('m', -3),
    ('u', -6),
    ('n', -9),
    ('p', -12),
    ('f', -15),
    ('a', -18),
];

/// Names ignore case, and prefixes do not.
fn simple(name: &str) -> Option<(f64, Powers)> {
    let find = |name: &str| UNITS.iter().find(|unit| unit.0.eq_ignore_ascii_case(name)).map(|unit| (unit.1, unit.2));
    find(name).or_else(|| {
        let &(_, exponent) = PREFIXES.iter().find(|&&(prefix, _)| name.starts_with(prefix))?;
        find(&name[1..]).map(|(size, powers)| (size * 10f64.powi(exponent), powers))
    })
}

fn compound(text: &str) -> Option<(f64, Powers)> {
    let (mut size, mut powers) = (1.0, [0i32; 4]);
    for (k, product) in text.split('/').enumerate() {
        for (place, factor) in product.split('.').enumerate().filter(|&(_, factor)| !["", "1"].contains(&factor)) {
            let (name, power) = factor.split_once('^').unwrap_or((factor, "1"));
            let power = i32::from(power.parse::<i8>().ok()?) * if k > 0 && place == 0 { -1 } else { 1 };
            let (unit_size, unit_powers) = simple(name)?;
            size *= unit_size.powi(power);
            powers = [0, 1, 2, 3].map(|n| powers[n].saturating_add(power * unit_powers[n]));
        }
    }
    Some((size, powers))
}

/// The size of `unit`, which must have the powers `wanted`.
pub(super) fn size(unit: Span, wanted: Powers) -> Result<f64, Problem> {
    let example = example(wanted);
    match compound(&unit) {
        Some((size, PRESSURE)) if wanted == PRESSURE => Ok(size * BAR_PER_ENERGY_DENSITY),
        Some((size, powers)) if powers == wanted => Ok(size),
        Some(_) => {
            Err(unit.error(format!("`{unit}` is a unit of something else")).remedy(format!("use one like `{example}`")))
        }
        None => Err(unit
            .error(format!("`{unit}` is not a unit"))
            .remedy(format!("use one like `{example}`; the case of a prefix matters"))),
    }
}

pub(super) fn example(powers: Powers) -> &'static str {
    match powers {
        LENGTH => "ang",
        PER_LENGTH => "ang^-1",
        TIME => "ps",
        RATE => "ps^-1",
        TEMPERATURE => "K",
        PRESSURE => "katm",
        _ => "internal_f",
    }
}
