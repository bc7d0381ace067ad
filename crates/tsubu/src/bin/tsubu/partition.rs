//! `tsubu partition`.

use std::io::Write;
use std::time::Instant;

use serde_json::json;
use tsubu_formats::{Loaded, Purpose};
use tsubu_parallel::Comm;
use tsubu_parallel::partition::{self, PartScore};

use crate::console::{Console, duration};
use crate::failure::{Failure, on_root};
use crate::{arguments, input, machine, memory};

/// For an atom's position, its item, its place in the search grid and its part.
const BYTES_PER_ATOM: f64 = 200.0;

pub fn run(arguments: &arguments::Partition, comm: &Comm) -> Result<(), Failure> {
    machine::simd(comm, &arguments.common.simd)?;
    let loaded = input::load(&arguments.common, Purpose::SinglePoint, comm)?;
    let atoms = loaded.system.atom_count();
    let prepared = on_root(comm, || {
        partition::check(arguments.method, atoms)?;
        memory::fits(atoms, BYTES_PER_ATOM * atoms as f64, 1.0)?;
        arguments.assignment.as_ref().map(|path| input::create_result(path, &loaded.sources)).transpose()
    });
    let file = prepared.map_err(Failure::input)?.flatten();
    let done = on_root(comm, || {
        let owners = divide_and_report(arguments, &loaded);
        let (Some(mut file), Some(path)) = (file, &arguments.assignment) else { return Ok(()) };
        let written = owners.iter().try_for_each(|owner| writeln!(file, "{owner}")).and_then(|()| file.flush());
        written.map_err(|error| input::cannot_write(path, &error))
    });
    done.map(|_| ()).map_err(Failure::run)
}

fn divide_and_report(arguments: &arguments::Partition, Loaded { system, settings, .. }: &Loaded) -> Vec<u32> {
    let (method, parts, cell) = (arguments.method, arguments.parts as usize, system.whole_cell());
    let cutoff = settings.nonbonded.vdw_cutoff.max(settings.nonbonded.coulomb_cutoff);
    let positions: Vec<_> = (0..system.atom_count()).map(|id| system.start_position(id)).collect();
    let clock = Instant::now();
    let owners = partition::assign(method, parts, &cell, &positions, cutoff);
    let seconds = clock.elapsed().as_secs_f64();
    let score = partition::score(&cell, &positions, cutoff, &owners, parts);

    let text = format!(
        "{} atoms in {parts} parts by `{method}`, in {}\n\
         work imbalance  {:.4} (largest over mean)\n\
         halo            {} atoms at most, {:.1} on average",
        positions.len(),
        duration(seconds),
        score.work_imbalance,
        score.halo_max,
        score.halo_mean,
    );
    let of_part = |&PartScore { atoms, work, halo, neighbours }: &PartScore| json!({ "atoms": atoms, "work": work, "halo": halo, "neighbours": neighbours });
    let answer = json!({
        "method": method.name(),
        "parts": parts,
        "atoms": positions.len(),
        "work_imbalance": score.work_imbalance,
        "halo_max": score.halo_max,
        "halo_mean": score.halo_mean,
        "seconds": seconds,
        "by_part": score.parts.iter().map(of_part).collect::<Vec<_>>(),
    });
    Console::new(true, arguments.common.json).answer(text, &answer);
    owners
}
