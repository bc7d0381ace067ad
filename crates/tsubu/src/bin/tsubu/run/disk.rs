//! The room that a run's files will take.

use tsubu_formats::Loaded;
use tsubu_formats::trajectory::{self, Contents};

use super::observers::{energies, trajectories};

const BYTES_PER_ROW: f64 = 450.0;
const BYTES_PER_STATIS_RECORD: f64 = 700.0;
/// Of a checkpoint, without what Gear's integrator or L-BFGS carries.
const CHECKPOINT_BYTES_PER_ATOM: f64 = 136.0;
const FINAL_BYTES_PER_ATOM: f64 = 120.0;

/// The bytes of each file that grows with the system or the run, given each stage's steps.
pub fn estimate(Loaded { system, settings, coordinate_format, .. }: &Loaded, steps: &[u64]) -> Vec<(String, f64)> {
    let times = |steps: u64, every: u64| steps.checked_div(every).map_or(0.0, |times| times as f64 + 1.0);
    let rows: f64 = settings.stages.iter().zip(steps).map(|(stage, &n)| times(n, stage.output.energy_every)).sum();
    let mut sizes = vec![(energies::FILE_NAME.to_owned(), rows * BYTES_PER_ROW)];
    if settings.stages.iter().any(|stage| stage.output.statis_unit.is_some()) {
        sizes.push(("STATIS".into(), rows * BYTES_PER_STATIS_RECORD));
    }
    for file in trajectories::plan(system, settings) {
        let asked = &file.trajectory;
        let intervals = [asked.every, asked.velocities_every, asked.forces_every];
        // Where frames differ in what they hold, the kind that takes most room stands for all.
        let kinds = intervals.into_iter().filter_map(|every| Some((every, Contents::due(asked, every)?)));
        let of_kind = |(every, contents)| {
            let frames: f64 = file.stages.iter().map(|&stage| times(steps[stage], every)).sum();
            frames * trajectory::bytes_per_frame(asked.format, file.atoms, contents) as f64
        };
        sizes.push((file.name.clone(), kinds.map(of_kind).fold(0.0, f64::max)));
    }
    let atoms = system.atom_count();
    sizes.push((trajectory::final_name(*coordinate_format, atoms).into(), atoms as f64 * FINAL_BYTES_PER_ATOM));
    sizes.push(("two checkpoints, and a third being written".into(), 3.0 * atoms as f64 * CHECKPOINT_BYTES_PER_ATOM));
    sizes
}
