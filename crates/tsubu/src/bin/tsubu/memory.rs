//! The memory that a system needs, so that one too large is refused rather than killed.

use std::f64::consts::PI;
use std::path::Path;

use tsubu_model::settings::Coulomb;
use tsubu_model::{Bounds, Settings, System};
use tsubu_parallel::Comm;

use crate::console::bytes;
use crate::failure::Failure;
use crate::machine::{line_after, ranks_on_this_node};

const PROGRAM_BYTES: f64 = 20e6;
const BYTES_PER_ATOM: f64 = 350.0;
const BYTES_PER_ATOM_WITH_MESH: f64 = 700.0;
/// For the pair lists.
const BYTES_PER_NEIGHBOUR: f64 = 0.7;

/// The bytes that a simulation takes, over all ranks.
pub fn estimate(system: &System, settings: &Settings) -> f64 {
    let (atoms, nonbonded) = (system.atom_count() as f64, &settings.nonbonded);
    let cutoff = nonbonded.vdw_cutoff.max(nonbonded.coulomb_cutoff);
    let sphere = 4.0 / 3.0 * PI * cutoff.powi(3);
    let volume = system.whole_cell().volume().unwrap_or_else(|| {
        let Bounds { low, high } = Bounds::around(system.positions.iter().copied());
        (high - low).0.iter().map(|extent| extent.max(cutoff)).product::<f64>().max(sphere)
    });
    let has_mesh = matches!(nonbonded.coulomb, Coulomb::Ewald(_));
    let own = if has_mesh { BYTES_PER_ATOM_WITH_MESH } else { BYTES_PER_ATOM };
    PROGRAM_BYTES + atoms * (own + BYTES_PER_NEIGHBOUR * atoms * sphere / volume)
}

/// Refuses a simulation if any node lacks its ranks' share of the memory.
pub fn check(comm: &Comm, system: &System, settings: &Settings) -> Result<(), Failure> {
    let (total, neighbours) = (estimate(system, settings), ranks_on_this_node(comm) as f64);
    let verdict = fits(system.atom_count(), total * neighbours / comm.ranks() as f64, neighbours);
    comm.agree(verdict).map_err(Failure::input)
}

/// Whether so many processes on this node can have `needed` bytes between them.
pub fn fits(atoms: u64, needed: f64, processes: f64) -> Result<(), String> {
    let number = |path: &str, label: &str| line_after(path, label)?.split(' ').next()?.parse::<f64>().ok();
    let kibibytes = |label| number("/proc/meminfo", label).map(|count| 1024.0 * count);
    let free = kibibytes("MemAvailable:").map(|free| free + kibibytes("SwapFree:").unwrap_or(0.0));
    let address_space = number("/proc/self/limits", "Max address space").map(|limit| limit * processes);
    // A batch job's limit is that of its control group, or of one above it.
    let group = format!("/sys/fs/cgroup{}", line_after("/proc/self/cgroup", "0::").unwrap_or_default());
    let of_groups = Path::new(&group).ancestors().map(|group| number(&format!("{}/memory.max", group.display()), ""));
    let limits = [free, address_space, number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "")];
    let available = limits.into_iter().chain(of_groups).flatten().fold(f64::INFINITY, f64::min);
    if needed <= available {
        return Ok(());
    }
    Err(format!(
        "these {atoms} atoms need about {} of memory on this node, which has {} available; make the system or the \
         cutoff smaller, or run on more nodes",
        bytes(needed),
        bytes(available)
    ))
}
