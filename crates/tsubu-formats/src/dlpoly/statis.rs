//! STATIS, in the layout of DL_POLY 5.

use tsubu_model::EnergyTerm::{self, *};
use tsubu_model::units::{ANGSTROM, BAR_PER_ENERGY_DENSITY, BOLTZMANN, KCAL};
use tsubu_model::{Cell, Mat3, Tally};

use super::ELECTRONVOLT;
use crate::notation::ATMOSPHERE;

/// What a step contributes, in tsubu's units.
#[derive(Clone, Copy, Debug)]
pub struct StatisRow<'a> {
    pub step: u64,
    pub time: f64,
    pub tally: &'a Tally,
    pub kinetic: f64,
    /// What the thermostat and barostat add to the conserved energy.
    pub bath_energy: f64,
    pub temperature: f64,
    pub pressure: Mat3,
    pub cell: &'a Cell,
}

/// Makes the text of a STATIS file: [`Self::header`] once, and then a record for each row of energies.
#[derive(Clone, Copy, Debug)]
pub struct Statis {
    /// In kJ/mol: [`tsubu_model::settings::Output::statis_unit`].
    pub energy_unit: f64,
    /// The number of types of atom, each of which has a column.
    pub types: usize,
    /// The barostat's pressure, if there is one. Records then end with the cell.
    pub target_pressure: Option<f64>,
}

/// Fortran's `1p,e14.6`.
fn scientific(value: f64) -> String {
    let text = format!("{:.6E}", if value.abs() < 1e-99 { 0.0 } else { value });
    let Some((mantissa, exponent)) = text.split_once('E') else { return format!("{text:>14}") };
    format!("{mantissa:>10}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

impl Statis {
    pub const FILE_NAME: &str = "STATIS";

    pub fn header(&self, title: &str) -> String {
        let names = [
            (ELECTRONVOLT, "electron Volts"),
            (KCAL, "kcal/mol"),
            (1.0, "kjoule/mol"),
            (BOLTZMANN, "Kelvin/Boltzmann"),
        ];
        let name = names.iter().find(|&&(size, _)| size == self.energy_unit).map(|&(_, name)| name);
        let title: String = title.chars().take(72).map(|c| if c.is_ascii_graphic() { c } else { ' ' }).collect();
        format!("{title:72}\nENERGY UNITS = {}\n", name.unwrap_or("DL_POLY Internal UNITS (10 J/mol)"))
    }

    /// Columns that tsubu does not compute are zero: the virials by term, the rotational and core-shell temperatures,
    /// and each type's mean square displacement.
    pub fn record(&self, row: &StatisRow) -> String {
        let energy = |value: f64| value / self.energy_unit;
        let sum = |terms: &[EnergyTerm]| energy(terms.iter().map(|&term| row.tally[term]).sum());
        let katm = |bar: f64| bar / (1e3 * ATMOSPHERE);
        let (volume, pressure) = (row.cell.volume().unwrap_or(0.0), row.pressure.trace() / 3.0);
        let work = |pressure: f64| if volume > 0.0 { pressure * volume / BAR_PER_ENERGY_DENSITY } else { 0.0 };
        let total = row.kinetic + row.tally.potential();
        let angles = row.cell.lengths_and_angles().1.map(f64::to_degrees);

        let mut columns = vec![0.0; 28];
        let numbered = [
            (1, energy(total + row.bath_energy)),
            (2, row.temperature),
            (3, energy(row.tally.potential())),
            (4, sum(&[Vdw, Vdw14, VdwTail, Metal, Tersoff])),
            (5, sum(&[Coulomb, Coulomb14, CoulombReciprocal])),
            (6, sum(&[Bond, UreyBradley])),
            (7, sum(&[Angle, ThreeBody])),
            (8, sum(&[Dihedral, Improper, Inversion, FourBody])),
            (9, sum(&[PositionRestraint])),
            (10, energy(total + work(self.target_pressure.unwrap_or(pressure)))),
            // DL_POLY's virial is −Σ r · f.
            (
                12,
                energy(if volume > 0.0 { 2.0 * row.kinetic - 3.0 * work(pressure) } else { -row.tally.virial.trace() }),
            ),
            (19, volume / ANGSTROM.powi(3)),
            (21, sum(&[Shell])),
            (23, angles[0]),
            (24, angles[1]),
            (25, angles[2]),
            (27, katm(pressure)),
            (28, energy(row.bath_energy)),
        ];
        numbered.into_iter().for_each(|(number, value)| columns[number - 1] = value);
        columns.extend(row.pressure.0.iter().flat_map(|row| row.0).map(katm));
        columns.extend(std::iter::repeat_n(0.0, self.types));
        if self.target_pressure.is_some() {
            columns.extend(row.cell.vectors().0.iter().flat_map(|edge| edge.0).map(|x| x / ANGSTROM));
            columns.push(energy(work(pressure)));
        }
        let lines = columns.chunks(5).map(|line| line.iter().copied().map(scientific).collect::<String>() + "\n");
        format!("{:10}{}{:10}\n", row.step, scientific(row.time), columns.len()) + &lines.collect::<String>()
    }
}
