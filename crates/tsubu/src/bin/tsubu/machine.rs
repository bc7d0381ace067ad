//! The threads, instruction set and precision that the command line asks for.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::{Value, json};
use tsubu_engine::Machine;
use tsubu_parallel::Comm;
use tsubu_simd::{Precision, Simd};

use crate::arguments::{Common, Division};
use crate::console::counted;
use crate::failure::Failure;

pub fn build(comm: Comm, common: &Common, division: &Division) -> Result<Machine, Failure> {
    let simd = simd(&comm, &common.simd)?;
    let threads = common.threads.map_or_else(|| share_of_cores(&comm), usize::from);
    let mut machine = Machine::new(comm, threads);
    machine.precision = if common.precision == "double" { Precision::Double } else { Precision::Mixed };
    (machine.simd, machine.decomposition, machine.reproducible) = (simd, division.decomposition, division.reproducible);
    Ok(machine)
}

/// The instruction set of this name. `auto` is the widest that all ranks have, since it enters their common choices.
pub fn simd(comm: &Comm, name: &str) -> Result<Simd, Failure> {
    let available = Simd::available();
    if name == "auto" {
        let shared = -comm.max_of(-(available.len() as f64)) as usize;
        return Ok(available[available.len() - shared]);
    }
    let found = available.iter().copied().find(|simd| simd.name() == name).ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|simd| simd.name()).collect();
        format!("this processor has no {name}; give --simd one of auto, {}", names.join(", "))
    });
    comm.agree(found).map_err(Failure::input)
}

/// Ranks that a launcher has bound to cores of their own use them all, and ranks that have the same cores share them.
fn share_of_cores(comm: &Comm) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let mask = line_after("/proc/self/status", "Cpus_allowed_list:");
    (allowed / ranks_with_same(comm, (host(), mask))).max(1)
}

pub fn ranks_on_this_node(comm: &Comm) -> usize {
    ranks_with_same(comm, host())
}

fn host() -> Option<String> {
    line_after("/proc/sys/kernel/hostname", "")
}

fn ranks_with_same(comm: &Comm, key: impl Hash) -> usize {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    let own = [hasher.finish()];
    comm.all_gather(&own).iter().filter(|&other| *other == own).count()
}

/// The rest of the first line of a file that starts with `label`.
pub fn line_after(path: &str, label: &str) -> Option<String> {
    std::fs::read_to_string(path).ok()?.lines().find_map(|line| Some(line.strip_prefix(label)?.trim().to_owned()))
}

fn precision_name(machine: &Machine) -> &'static str {
    if machine.precision == Precision::Double { "double" } else { "mixed" }
}

pub fn describe(machine: &Machine) -> String {
    let (ranks, threads) = (machine.comm.ranks(), counted(machine.pool.threads() as u64, "thread"));
    let workers = match ranks {
        1 => threads,
        _ => format!("{ranks} ranks of {threads}, decomposition `{}`", machine.decomposition),
    };
    let reproducible = if machine.reproducible { ", reproducible" } else { "" };
    format!("{workers}, {}, {} precision{reproducible}", machine.simd.name(), precision_name(machine))
}

/// All that the last bits of a result depend on.
pub fn to_json(machine: &Machine) -> Value {
    json!({
        "ranks": machine.comm.ranks(),
        "threads": machine.pool.threads(),
        "simd": machine.simd.name(),
        "precision": precision_name(machine),
        "decomposition": machine.decomposition.name(),
        "reproducible": machine.reproducible,
    })
}
