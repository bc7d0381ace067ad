use tsubu_model::frame::{FrameHeader, FramePiece};
use tsubu_model::settings::{Trajectory, TrajectoryFormat};
use tsubu_model::{Cell, EnergyTerm, Mat3, System, Tally, Units, Vec3};

use super::*;
use crate::CoordinateFormat;
use crate::dlpoly::{Statis, StatisRow};
use crate::trajectory::{self, Contents, FrameWriter, Subject};

fn system() -> System {
    let cell = Cell::triclinic(Mat3([[2.0, 0.0, 0.1], [0.5, 2.0, 0.0], [0.0, 0.3, 2.5]].map(Vec3)));
    System::new(load(&[]).topology, cell, (0..4).map(|k| Vec3::new(0.4, 0.7, -0.123456789) * f64::from(k)).collect())
}

fn write(writer: &mut dyn FrameWriter, system: &System, step: u64, contents: Contents) -> u64 {
    writer.begin(&FrameHeader { step, time: step as f64 * 0.002, cell: system.cell, atoms: 4 }, contents).unwrap();
    let vectors = || system.positions.clone();
    writer
        .piece(&FramePiece { ids: (0..4).collect(), positions: vectors(), velocities: vectors(), forces: vectors() })
        .unwrap();
    writer.end().unwrap();
    writer.sync().unwrap()
}

#[test]
fn revcon_reads_back_as_a_config() {
    let (system, folder) = (system(), tempfile::tempdir().unwrap());
    let subject = Subject { system: &system, units: Units::Physical, timestep: 0.002 };
    let (path, mut writer) = trajectory::open_final(folder.path(), CoordinateFormat::DlPolyConfig, subject).unwrap();
    write(&mut *writer, &system, 7, Contents::STATE);
    assert!(path.ends_with("REVCON"));
    let read = load(&[("CONFIG", &std::fs::read_to_string(path).unwrap())]).configuration.unwrap();
    for (k, &written) in system.positions.iter().enumerate() {
        assert!((read.positions[k] - system.cell.near_image(written)).norm() < 1e-10);
        assert!((read.velocities.as_ref().unwrap()[k] - written).norm() < 1e-10);
    }
    assert!((0..3).all(|k| (read.cell.unwrap().vectors()[k] - system.cell.vectors()[k]).norm() < 1e-10));
}

#[test]
fn history_has_records_of_one_length_and_counts_them_across_a_restart() {
    let (system, folder) = (system(), tempfile::tempdir().unwrap());
    let subject = Subject { system: &system, units: Units::Physical, timestep: 0.002 };
    let wanted =
        Trajectory { format: TrajectoryFormat::History, every: 5, velocities_every: 5, forces_every: 5, group: None };
    let path = folder.path().join("HISTORY");
    let mut writer = trajectory::open(&path, &wanted, subject, None).unwrap();
    let lengths = [0, 5].map(|step| write(&mut *writer, &system, step, Contents::of(&wanted)));
    let text = std::fs::read_to_string(&path).unwrap();
    write(&mut *writer, &system, 10, Contents::of(&wanted));
    write(
        &mut *trajectory::open(&path, &wanted, subject, Some(lengths[0])).unwrap(),
        &system,
        5,
        Contents::of(&wanted),
    );
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
    assert!(text.lines().all(|line| line.len() == 72));
    let line = |k| text.lines().nth(k).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!([line(1), line(22)], ["2 3 4 2 42", "timestep 5 4 2 3 0.002000 0.010000"]);
    assert_eq!([line(10), line(13)], ["Cl 2 35.450000 -1.000000 0.000000", "4.0000000000 7.0000000000 -1.2345678900"]);
}

#[test]
fn statis_has_its_columns_in_field_s_units() {
    let mut tally = Tally::default();
    (tally[EnergyTerm::Vdw], tally[EnergyTerm::Coulomb], tally[EnergyTerm::ThreeBody]) = (4.184, -8.368, 41.84);
    let (cell, pressure) = (Cell::rectangular(Vec3::splat(2.0)), Mat3::diagonal(Vec3::splat(1013.25)));
    let row = StatisRow {
        step: 10,
        time: 0.02,
        tally: &tally,
        kinetic: 4.184,
        bath_energy: 0.0,
        temperature: 300.0,
        pressure,
        cell: &cell,
    };
    let statis = Statis { energy_unit: 4.184, types: 2, target_pressure: None };
    assert!(statis.header("Salt").ends_with("\nENERGY UNITS = kcal/mol\n"));
    let record = statis.record(&row);
    let start =
        "        10  2.000000E-02        39\n  1.000000E+01  3.000000E+02  9.000000E+00  1.000000E+00 -2.000000E+00\n";
    assert!(record.starts_with(start), "{record}");
    let columns: Vec<f64> = record.split_whitespace().skip(2).map(|word| word.parse().unwrap()).collect();
    assert_eq!([7, 19, 23, 27, 29, 30, 37].map(|k| columns[k]), [10.0, 8000.0, 90.0, 1.0, 1.0, 0.0, 1.0]);
    assert_eq!(columns.len(), 40);
}
