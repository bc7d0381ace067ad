//! Numbers with units, such as `"12 A"` and `"10 kcal/mol/A^2"`.

use tsubu_model::units::{ANGSTROM, AVOGADRO, BOLTZMANN, ELECTRONVOLT, KCAL};

use crate::notation::{ATMOSPHERE, BOHR};
use crate::text::parse_real;

/// The powers of length, time, mass, energy, temperature, charge and pressure. An angle has none.
type Powers = [i32; 7];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dimension {
    pub name: &'static str,
    /// tsubu's own unit.
    pub unit: &'static str,
    powers: Powers,
}

impl Dimension {
    const fn new(name: &'static str, unit: &'static str, powers: Powers) -> Self {
        Self { name, unit, powers }
    }

    /// An energy times a power of length; `unit` is how tsubu's own is written.
    pub const fn energy_length(unit: &'static str, length: i32) -> Self {
        Self::new("a force constant", unit, [length, 0, 0, 1, 0, 0, 0])
    }
}

pub const LENGTH: Dimension = Dimension::new("a length", "nm", [1, 0, 0, 0, 0, 0, 0]);
pub const PER_LENGTH: Dimension = Dimension::new("an inverse length", "/nm", [-1, 0, 0, 0, 0, 0, 0]);
pub const TIME: Dimension = Dimension::new("a time", "ps", [0, 1, 0, 0, 0, 0, 0]);
pub const RATE: Dimension = Dimension::new("a rate", "/ps", [0, -1, 0, 0, 0, 0, 0]);
pub const MASS: Dimension = Dimension::new("a mass", "Da", [0, 0, 1, 0, 0, 0, 0]);
pub const ENERGY: Dimension = Dimension::new("an energy", "kJ/mol", [0, 0, 0, 1, 0, 0, 0]);
pub const FORCE: Dimension = Dimension::new("a force", "kJ/mol/nm", [-1, 0, 0, 1, 0, 0, 0]);
pub const STIFFNESS: Dimension = Dimension::energy_length("kJ/mol/nm^2", -2);
pub const DRIFT: Dimension = Dimension::new("an energy per time", "kJ/mol/ps", [0, -1, 0, 1, 0, 0, 0]);
pub const TEMPERATURE: Dimension = Dimension::new("a temperature", "K", [0, 0, 0, 0, 1, 0, 0]);
pub const CHARGE: Dimension = Dimension::new("a charge", "e", [0, 0, 0, 0, 0, 1, 0]);
pub const PRESSURE: Dimension = Dimension::new("a pressure", "bar", [0, 0, 0, 0, 0, 0, 1]);
pub const PER_PRESSURE: Dimension = Dimension::new("an inverse pressure", "/bar", [0, 0, 0, 0, 0, 0, -1]);
pub const NUMBER_DENSITY: Dimension = Dimension::new("a density", "/nm^3", [-3, 0, 0, 0, 0, 0, 0]);
pub const MASS_DENSITY: Dimension = Dimension::new("a density", "Da/nm^3", [-3, 0, 1, 0, 0, 0, 0]);
pub const ACCELERATION: Dimension = Dimension::new("an acceleration", "nm/ps^2", [1, -2, 0, 0, 0, 0, 0]);
pub const ELECTRIC_FIELD: Dimension = Dimension::new("an electric field", "V/nm", [-1, 0, 0, 1, 0, -1, 0]);
pub const ANGLE: Dimension = Dimension::new("an angle", "deg", [0; 7]);

/// Each unit's spellings, its size in tsubu's units, and its dimension. A mole is a plain number.
const UNITS: &[(&str, f64, Powers)] = &[
    ("nm", 1.0, LENGTH.powers),
    ("A \u{c5} \u{212b} Ang angstrom Angstrom", ANGSTROM, LENGTH.powers),
    ("pm", 1e-3, LENGTH.powers),
    ("bohr", BOHR, LENGTH.powers),
    ("um \u{b5}m \u{3bc}m", 1e3, LENGTH.powers),
    ("cm", 1e7, LENGTH.powers),
    ("m", 1e9, LENGTH.powers),
    ("fs", 1e-3, TIME.powers),
    ("ps", 1.0, TIME.powers),
    ("ns", 1e3, TIME.powers),
    ("us \u{b5}s \u{3bc}s", 1e6, TIME.powers),
    ("s", 1e12, TIME.powers),
    ("Da u amu", 1.0, MASS.powers),
    ("g", AVOGADRO, MASS.powers),
    ("kg", 1e3 * AVOGADRO, MASS.powers),
    ("J", 1e-3 * AVOGADRO, ENERGY.powers),
    ("kJ", AVOGADRO, ENERGY.powers),
    ("kcal", KCAL * AVOGADRO, ENERGY.powers),
    ("eV", ELECTRONVOLT, ENERGY.powers),
    ("meV", 1e-3 * ELECTRONVOLT, ENERGY.powers),
    ("V", ELECTRONVOLT, [0, 0, 0, 1, 0, -1, 0]),
    ("K", 1.0, TEMPERATURE.powers),
    ("e", 1.0, CHARGE.powers),
    ("bar", 1.0, PRESSURE.powers),
    ("kbar", 1e3, PRESSURE.powers),
    ("atm", ATMOSPHERE, PRESSURE.powers),
    ("katm", 1_013.25, PRESSURE.powers),
    ("Pa", 1e-5, PRESSURE.powers),
    ("kPa", 1e-2, PRESSURE.powers),
    ("MPa", 10.0, PRESSURE.powers),
    ("GPa", 1e4, PRESSURE.powers),
    ("rad", 1.0, [0; 7]),
    ("deg degrees \u{b0}", std::f64::consts::PI / 180.0, [0; 7]),
    ("mol", AVOGADRO, [0; 7]),
    ("1", 1.0, [0; 7]),
];

/// The value of `text` in tsubu's units, or what to do about it. An energy may be given as a temperature.
pub fn parse(text: &str, dimension: Dimension) -> Result<f64, String> {
    let text = text.trim();
    let numeric = text.find(|c: char| !c.is_ascii_digit() && !"+-.eEdD".contains(c)).unwrap_or(text.len()).min(64);
    let number = (1..=numeric).rev().find_map(|end| Some((parse_real(&text[..end])?, text[end..].trim())));
    let (number, unit) =
        number.ok_or_else(|| format!("start it with a finite number, as in \"1.5 {}\"", dimension.unit))?;
    if unit.starts_with(',') {
        return Err(format!("if that is a decimal comma, write \"{}\"", text.replacen(',', ".", 1)));
    }
    let expected = || format!("give it a unit like {}, as in \"{number} {0}\"", dimension.unit);
    let value = match parse_unit(unit)? {
        _ if unit.is_empty() => return Err(expected()),
        (size, powers) if powers == dimension.powers => number * size,
        (size, powers) if powers == TEMPERATURE.powers && dimension == ENERGY => number * size * BOLTZMANN,
        _ => return Err(expected()),
    };
    if value.is_finite() { Ok(value) } else { Err("the number is too large".into()) }
}

/// A `/` inverts the next factor, or all of those in the brackets after it.
fn parse_unit(text: &str) -> Result<(f64, Powers), String> {
    let spaced = text.replace('²', "^2").replace('³', "^3").replace("**", "^").replace(['*', '·'], " ");
    let spaced = spaced.replace('/', " / ").replace('(', " ( ").replace(')', " ) ");
    let (mut size, mut powers, mut sign, mut in_brackets) = (1.0, [0; 7], 1, false);
    for factor in spaced.split_whitespace().take(32) {
        match factor {
            "/" => sign = -1,
            "(" => in_brackets = true,
            ")" => (sign, in_brackets) = (1, false),
            _ => {
                let (name, power) = factor.split_at(factor.find(|c: char| "^-23".contains(c)).unwrap_or(factor.len()));
                let power = if power.is_empty() { Some(1) } else { power.trim_start_matches('^').parse::<i8>().ok() };
                let unit = UNITS.iter().find(|(spellings, ..)| spellings.split(' ').any(|spelling| spelling == name));
                let (&(_, unit, dimension), power) = unit.zip(power).ok_or_else(|| unknown_unit(factor))?;
                let power = sign * i32::from(power);
                size = if power < 0 { size / unit.powi(-power) } else { size * unit.powi(power) };
                powers = std::array::from_fn(|n| powers[n] + power * dimension[n]);
                sign = if in_brackets { sign } else { 1 };
            }
        }
    }
    Ok((size, powers))
}

fn unknown_unit(name: &str) -> String {
    let known = UNITS.iter().filter_map(|(spellings, ..)| spellings.split(' ').next()).filter(|&name| name != "1");
    format!("`{name}` is none of the units {}", known.collect::<Vec<_>>().join(", "))
}
