//! The external field.

use tsubu_model::Vec3;
use tsubu_model::external::External;
use tsubu_model::units::{ANGSTROM, TESLA};

use super::{Reader, key_of};
use crate::Problem;
use crate::dlpoly::ELECTRONVOLT;
use crate::dlpoly::words::{padded, unsupported};

/// Each key with the number of its parameters.
const KEYS: [(&str, usize); 8] =
    [("elec", 3), ("osel", 4), ("magn", 3), ("grav", 3), ("oshr", 2), ("zbnd", 3), ("zrs+", 5), ("zrs-", 5)];

const UNSUPPORTED: [(&str, &str); 5] = [
    ("shrx", "continuous shear"),
    ("sphr", "the containing sphere, whose force in DL_POLY is not that of its energy"),
    ("xpis", "the piston"),
    ("zres", "a restraint on the height of a centre of mass"),
    ("ushr", "an umbrella between centres of mass"),
];

impl Reader<'_, '_> {
    pub(super) fn external(&mut self) -> Result<(), Problem> {
        let mut words = self.records.require("the field's key")?.words();
        let word = words.require("the field's key")?;
        // DL_POLY Classic has the parameters on the next line.
        let numbers_follow = self.records.peek().is_some_and(|next| !next.starts_with(char::is_alphabetic));
        if numbers_follow && words.clone().count() < 2 {
            words = self.records.require("the field's parameters")?.words();
        }
        let key = key_of(word);
        let Some(&(_, count)) = KEYS.iter().find(|(known, _)| *known == key) else {
            self.problems.push(match UNSUPPORTED.iter().find(|(known, _)| *known == key) {
                Some((_, what)) => unsupported(word, &format!("the field `{key}` ({what})"), "remove it"),
                None => word.error(format!("`{word}` is not the key of a field")).suggest(&key, KEYS.map(|key| key.0)),
            });
            return Ok(());
        };
        let p = padded(&mut words, count)?;
        let vector = |unit: f64| Vec3::new(p[0], p[1], p[2]) * unit;
        let force = self.field.unit.size() / ANGSTROM;
        let external = match key.as_str() {
            "elec" => External::Electric { field: vector(ELECTRONVOLT / ANGSTROM) },
            "osel" => External::OscillatingElectric { field: vector(ELECTRONVOLT / ANGSTROM), frequency: p[3] },
            "magn" => External::Magnetic { field: vector(TESLA) },
            "grav" => External::Gravity { acceleration: vector(force) },
            "oshr" => External::OscillatingShear { amplitude: p[0] * force, waves: p[1] },
            "zbnd" => External::FlatWall { k: p[0] * force / ANGSTROM, height: p[1] * ANGSTROM, above: p[2] >= 0.0 },
            _ if p[0] < 1.0 || p[1] < p[0] || p[1] > self.surroundings.atoms as f64 || p[4] < p[3] => {
                let problem = word.error("the atoms must be in CONFIG, and both ranges must rise");
                return Err(
                    problem.remedy("give the first and last atom, the constant, and the lower and upper height")
                );
            }
            _ => External::Slab {
                atoms: p[0] as usize - 1..p[1] as usize,
                k: p[2] * force / ANGSTROM,
                low: p[3] * ANGSTROM,
                high: p[4] * ANGSTROM,
                keeps_in: key == "zrs+",
            },
        };
        self.field.externals.push((word, external));
        Ok(())
    }
}
