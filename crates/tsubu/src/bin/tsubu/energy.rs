//! `tsubu energy`.

use std::io::{self, Write};

use serde_json::{Map, Value, json};
use tsubu_engine::{FrameContent, Simulation};
use tsubu_formats::Purpose;
use tsubu_model::{EnergyTerm, Tally};
use tsubu_parallel::Comm;

use crate::console::{Console, counted, unit};
use crate::failure::{Failure, on_root};
use crate::root_writer::RootWriter;
use crate::run::describe;
use crate::{arguments, input, machine, memory};

pub fn run(arguments: &arguments::Energy, comm: Comm) -> Result<(), Failure> {
    let console = Console::new(comm.is_root(), arguments.common.json);
    let loaded = input::load(&arguments.common, Purpose::SinglePoint, &comm)?;
    memory::check(&comm, &loaded.system, &loaded.settings)?;
    let machine = machine::build(comm, &arguments.common, &arguments.division)?;
    let mut lines = input::notes_to_show(&loaded);
    let mut simulation = Simulation::new(loaded.system, loaded.settings, machine)?;
    let tally = simulation.single_point()?;

    if let Some(path) = &arguments.forces {
        let comm = simulation.comm();
        let file = on_root(comm, || input::create_result(path, &loaded.sources)).map_err(Failure::input)?;
        let written = write_forces(&simulation, file).map_err(|error| input::cannot_write(path, &error));
        comm.agree(written).map_err(Failure::run)?;
    }

    let (units, atoms) = (simulation.settings().units, simulation.system().atom_count());
    let pressure = simulation.cell().volume().map(|volume| tally.virial * (units.pressure() / volume));
    let mean_pressure = pressure.map(|tensor| tensor.trace() / 3.0);
    let line = |name: &str, value: f64, physical: &str| format!("{name:20}{value:20.6}{}", unit(units, physical));
    lines.push(format!("{}; {}", counted(atoms, "atom"), machine::describe(simulation.machine())));
    lines.push(format!("  {}\n", describe::interactions(simulation.system(), simulation.settings())));
    lines.extend(terms(&tally).map(|(name, energy)| line(name, energy, "kJ/mol")));
    lines.push(line("potential", tally.potential(), "kJ/mol"));
    lines.extend(mean_pressure.map(|pressure| line("virial pressure", pressure, "bar")));
    let answer = json!({
        "atoms": atoms,
        "potential": tally.potential(),
        "terms": terms_to_json(&tally),
        "virial_pressure": mean_pressure.unwrap_or(0.0),
        "virial_pressure_tensor": pressure.unwrap_or_default().0.map(|row| row.0),
        "simd": simulation.machine().simd.name(),
        "machine": machine::to_json(simulation.machine()),
        "warnings": input::summaries(&loaded.warnings),
        "notes": input::summaries(&loaded.notes),
        "choices": simulation.choices(),
    });
    console.answer(lines.join("\n"), &answer);
    Ok(())
}

/// The terms that are not zero.
fn terms(tally: &Tally) -> impl Iterator<Item = (&'static str, f64)> {
    EnergyTerm::ALL.iter().map(|&term| (term.name(), tally[term])).filter(|&(_, energy)| energy != 0.0)
}

pub fn terms_to_json(tally: &Tally) -> Map<String, Value> {
    terms(tally).map(|(name, energy)| (name.into(), energy.into())).collect()
}

/// Only the first rank has a file.
fn write_forces(simulation: &Simulation, file: Option<impl Write>) -> io::Result<()> {
    let mut file = RootWriter::new(file.map(Ok));
    simulation.gather_frame(FrameContent { forces: true, unwrapped: true, ..FrameContent::default() }, |piece| {
        file.write(|file| piece.forces.iter().try_for_each(|f| writeln!(file, "{:?} {:?} {:?}", f[0], f[1], f[2])));
    });
    file.finish(|mut file| file.flush())
}
