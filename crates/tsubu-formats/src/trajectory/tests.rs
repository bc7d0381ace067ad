use std::fs;

use tsubu_model::topology::MoleculeRun;
use tsubu_model::{Atom, Cell, Mat3, Molecule, Topology, Vec3};

use super::*;

const XTC: TrajectoryFormat = TrajectoryFormat::Xtc { precision: 1000.0 };
const FORMATS: [TrajectoryFormat; 5] =
    [XTC, TrajectoryFormat::Trr, TrajectoryFormat::Dcd, TrajectoryFormat::NetCdf, TrajectoryFormat::Xyz];

/// Numbers from −1 to 1, the same for the same seed.
fn noise(seed: u64) -> impl FnMut() -> Vec3 {
    let mut state = seed;
    move || {
        Vec3::from_fn(|_| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 11) as f64 / (1u64 << 52) as f64 - 1.0
        })
    }
}

/// Chains of `size` atoms, in a skewed cell of any orientation and handedness, or in none.
fn system(seed: u64, size: usize, count: u64, extent: f64) -> System {
    let atom = |k| Atom { name: format!("C{k}"), residue_name: "POPC".into(), atomic_number: 6, ..Atom::default() };
    let molecules = vec![Molecule { atoms: (0..size).map(atom).collect(), ..Molecule::default() }];
    let topology = Topology { molecules, runs: vec![MoleculeRun { molecule: 0, count }], ..Topology::default() };
    let mut random = noise(seed);
    let handedness = Mat3::diagonal(Vec3::new(3.0, 3.0, if seed.is_multiple_of(2) { 3.0 } else { -3.0 }));
    let cell = Cell::triclinic((handedness + Mat3::from_fn(|_| random())) * extent);
    let mut position = Vec3::ZERO;
    let walk = |k: usize| {
        position = if k.is_multiple_of(size) { random() * extent } else { position + random() * 0.1 };
        position
    };
    let positions: Vec<_> = (0..size * count as usize).map(walk).collect();
    let velocities = Some(positions.iter().map(|_| random()).collect());
    System { velocities, ..System::new(topology, if seed % 5 == 4 { Cell::OPEN } else { cell }, positions) }
}

fn subject(system: &System) -> Subject<'_> {
    Subject { system, units: Units::Physical, timestep: 0.002 }
}

fn trajectory(format: TrajectoryFormat) -> Trajectory {
    Trajectory { format, every: 10, velocities_every: 10, forces_every: 10, group: None }
}

fn write(writer: &mut dyn FrameWriter, system: &System, step: u64, contents: Contents, piece_size: usize) {
    let header = FrameHeader { step, time: 0.002 * step as f64, cell: system.cell, atoms: system.atom_count() };
    writer.begin(&header, contents).unwrap();
    for ids in Vec::from_iter(0..header.atoms).chunks(piece_size) {
        let part = |all: &[Vec3]| ids.iter().map(|&id| all[id as usize]).collect::<Vec<_>>();
        let (positions, velocities) = (part(&system.positions), part(system.velocities.as_ref().unwrap()));
        let forces = velocities.iter().map(|&v| v * 100.0).collect();
        writer.piece(&FramePiece { ids: ids.to_vec(), positions, velocities, forces }).unwrap();
    }
    writer.end().unwrap();
}

#[test]
fn a_file_reopened_after_any_frame_ends_like_one_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("frames");
    for (format, seed) in FORMATS.into_iter().flat_map(|format| [(format, 1), (format, 4)]) {
        let (system, trajectory) = (system(seed, 3, 11, 2.0), trajectory(format));
        let contents = Contents::of(&trajectory);
        let mut writer = open(&path, &trajectory, subject(&system), None).unwrap();
        let mut stages = vec![(writer.sync().unwrap(), fs::read(&path).unwrap())];
        for step in [10, 20, 30] {
            write(&mut *writer, &system, step, contents, 100);
            stages.push((writer.sync().unwrap(), fs::read(&path).unwrap()));
        }
        let (size, foreseen) = (stages[2].0 - stages[1].0, bytes_per_frame(format, 33, contents));
        assert!(size <= foreseen && foreseen < 2 * size, "{format:?}: {size} {foreseen}");
        for (frames, (length, bytes)) in (0..).zip(&stages) {
            fs::write(&path, [&stages[3].1[..], b"half a frame"].concat()).unwrap();
            let mut writer = open(&path, &trajectory, subject(&system), Some(*length)).unwrap();
            assert_eq!(fs::read(&path).unwrap(), *bytes, "{format:?}");
            (frames + 1..=3).for_each(|frame| write(&mut *writer, &system, 10 * frame, contents, 7));
            assert_eq!(fs::read(&path).unwrap(), stages[3].1, "{format:?}");
        }
        let error = open(&path, &trajectory, subject(&system), Some(1 << 20)).err().unwrap();
        assert!(error.to_string().contains("at the checkpoint"));
    }
}

#[test]
fn another_program_decodes_xtc_to_the_precision_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("frames.xtc");
    let sizes = [(3, 3), (1, 10), (3, 200), (23, 20), (1, 500)];
    for (seed, (size, count)) in (0..).zip(sizes) {
        // The last two need more than 64 bits for an atom, and more than 24 for an axis.
        for (precision, extent) in [(10.0, 0.3), (1e3, 3.0), (1e5, 3.0), (1e3, 4e3), (1e3, 2e4)] {
            let system = System { cell: Cell::rectangular(Vec3::splat(2.0)), ..system(seed, size, count, extent) };
            let mut writer =
                open(&path, &trajectory(TrajectoryFormat::Xtc { precision }), subject(&system), None).unwrap();
            write(&mut *writer, &system, 70, Contents::POSITIONS, 64);
            let frames = molly::XTCReader::open(&path).unwrap().read_all_frames().unwrap();
            assert_eq!((frames.len(), frames[0].step, frames[0].positions.len()), (1, 70, 3 * size * count as usize));
            for (&read, given) in frames[0].positions.iter().zip(system.positions.iter().flat_map(|r| r.0)) {
                assert!((f64::from(read) - given).abs() <= 0.5 / f64::from(precision) + 3e-7 * given.abs());
            }
        }
    }
}

#[test]
fn frames_fall_due_as_each_format_can_hold_them() {
    let due = |format, step| Contents::due(&Trajectory { every: 20, forces_every: 0, ..trajectory(format) }, step);
    assert_eq!(due(TrajectoryFormat::Trr, 10), Some(Contents { positions: false, ..Contents::STATE }));
    assert_eq!(due(TrajectoryFormat::NetCdf, 10), None);
    assert_eq!(due(TrajectoryFormat::NetCdf, 20), Some(Contents::STATE));
    assert_eq!(due(XTC, 20), Some(Contents::POSITIONS));
}

#[test]
fn too_many_or_too_few_atoms_are_refused() {
    assert_eq!(FORMATS.map(|format| check_capacity(format, 300_000_000).is_ok()), [true, false, true, true, true]);
    assert_eq!(FORMATS.map(|format| check_capacity(format, 1 << 33).is_ok()), [false, false, false, false, true]);
    let (folder, system) = (tempfile::tempdir().unwrap(), system(0, 3, 4, 1.0));
    let mut writer = open(&folder.path().join("a.xtc"), &trajectory(XTC), subject(&system), None).unwrap();
    writer.begin(&FrameHeader { step: 0, time: 0.0, cell: system.cell, atoms: 12 }, Contents::POSITIONS).unwrap();
    let lost = FramePiece { ids: vec![6], positions: vec![Vec3::splat(f64::NAN)], ..FramePiece::default() };
    assert!(writer.piece(&lost).unwrap_err().to_string().contains("atom 7"));
    assert!(writer.end().unwrap_err().to_string().contains("before all its atoms"));
}

fn read_back(path: &Path, format: CoordinateFormat) -> Option<crate::Configuration> {
    let (bytes, problems) = (fs::read(path).unwrap(), &mut crate::Problems::new());
    let text = || crate::text::TextFile::decode(path, bytes.clone()).unwrap();
    match format {
        CoordinateFormat::Pdb => crate::pdb::read_pdb(&text(), problems),
        CoordinateFormat::AmberRestart => crate::amber::read_restart(&text(), true, problems),
        CoordinateFormat::CharmmCrd => crate::charmm::read_crd(&text(), problems),
        _ => crate::amber::read_netcdf_restart(path, &bytes, problems),
    }
}

#[test]
fn final_coordinates_read_back_as_the_same_system_turned_upright() {
    use CoordinateFormat::*;
    let folder = tempfile::tempdir().unwrap();
    for (format, error) in [(Pdb, 2e-3), (AmberRestart, 1e-6), (AmberNetCdf, 1e-11), (CharmmCrd, 1e-7)] {
        for seed in 0..20 {
            let system = system(seed, 3, 1 + seed, 2.0);
            let (path, mut writer) = open_final(folder.path(), format, subject(&system)).unwrap();
            write(&mut *writer, &system, 500, Contents::STATE, 1 + seed as usize % 4);
            let read = read_back(&path, format).unwrap();
            assert_eq!((read.positions.len(), read.cell.is_none()), (system.positions.len(), system.cell.is_open()));
            // No rotation changes lengths, chirality, or the places of atoms along a and b.
            let invariants = |r: &[Vec3], cell: Cell| -> Vec<f64> {
                let measures = |r: &[Vec3]| {
                    let fractional = r[0] * cell.inverse();
                    [r[0].norm(), r[0].dot(r[1].cross(r[2])) / 10.0, fractional[0], fractional[1], fractional[2].abs()]
                };
                r.windows(3).flat_map(measures).collect()
            };
            let mut pairs = vec![(&read.positions, &system.positions)];
            assert_eq!(read.velocities.is_some(), matches!(format, AmberRestart | AmberNetCdf));
            pairs.extend(read.velocities.as_ref().zip(system.velocities.as_ref()));
            for (found, given) in pairs {
                let (found, given) =
                    (invariants(found, read.cell.unwrap_or(Cell::OPEN)), invariants(given, system.cell));
                assert!(found.iter().zip(given).all(|(a, b)| (a - b).abs() < error), "{format:?} {seed}");
            }
        }
    }
}

#[test]
fn a_pdb_keeps_its_columns_past_99999_atoms_and_1000_nm() {
    let (folder, system) = (tempfile::tempdir().unwrap(), system(4, 2, 50_010, 900.0));
    let (path, mut writer) = open_final(folder.path(), CoordinateFormat::Pdb, subject(&system)).unwrap();
    write(&mut *writer, &system, 0, Contents::POSITIONS, 4096);
    let read = read_back(&path, CoordinateFormat::Pdb).unwrap();
    assert_eq!((read.names.len(), read.names[100_019].as_str()), (100_020, "C1"));
    assert!(read.positions.iter().zip(&system.positions).all(|(&a, &b)| (a - b).norm() < 1e-3));
}

#[test]
fn a_damaged_netcdf_restart_is_refused() {
    let (folder, system) = (tempfile::tempdir().unwrap(), system(0, 3, 1, 1.0));
    let (path, mut writer) = open_final(folder.path(), CoordinateFormat::AmberNetCdf, subject(&system)).unwrap();
    write(&mut *writer, &system, 0, Contents::STATE, 3);
    let bytes = fs::read(&path).unwrap();
    let reads = |bytes: &[u8]| crate::amber::read_netcdf_restart(&path, bytes, &mut crate::Problems::new()).is_some();
    assert!(reads(&bytes) && (0..bytes.len()).all(|end| !reads(&bytes[..end])));
    let overwritten = |at: usize| [&bytes[..at], &[0xff], &bytes[at + 1..]].concat();
    assert!((0..bytes.len()).filter(|&at| !reads(&overwritten(at))).count() > 100);
}
