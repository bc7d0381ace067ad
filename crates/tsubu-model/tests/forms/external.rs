use tsubu_model::external::{External, Probe};
use tsubu_model::{Cell, Vec3};

fn act(field: &External, z: f64) -> (f64, Vec3) {
    let atom = Probe {
        index: 1,
        position: Vec3::new(0.0, 0.0, z),
        velocity: Vec3::new(1.0, 0.0, 0.0),
        mass: 3.0,
        charge: -2.0,
    };
    field.energy_and_force(&atom, &Cell::rectangular(Vec3::splat(8.0)), 0.5)
}

fn up(size: f64) -> Vec3 {
    Vec3::new(0.0, 0.0, size)
}

#[test]
fn driving_fields_give_their_force_and_no_energy() {
    assert_eq!(act(&External::Electric { field: up(1.0) }, 1.0), (0.0, up(-2.0)));
    assert_eq!(act(&External::OscillatingElectric { field: up(1.0), frequency: 1.5 }, 1.0), (0.0, up(2.0)));
    assert_eq!(act(&External::Gravity { acceleration: up(1.0) }, 1.0), (0.0, up(3.0)));
    assert_eq!(act(&External::Magnetic { field: Vec3::new(0.0, 1.0, 0.0) }, 1.0), (0.0, up(-2.0)));
    assert_eq!(act(&External::OscillatingShear { amplitude: 5.0, waves: 2.0 }, 2.0), (0.0, Vec3::new(-5.0, 0.0, 0.0)));
}

#[test]
fn walls_push_back_in_every_image() {
    let slab = |atoms, keeps_in| External::Slab { atoms, k: 4.0, low: -2.0, high: 1.0, keeps_in };
    let cases = [
        (External::FlatWall { k: 4.0, height: 1.0, above: true }, [(1.5, 0.5, -2.0), (0.5, 0.0, 0.0)]),
        (External::FlatWall { k: 4.0, height: 1.0, above: false }, [(1.5, 0.0, 0.0), (0.5, 0.5, 2.0)]),
        (
            External::SphericalWall { centre: up(1.0), radius: 2.0, k: 4.0, on_molecules: false },
            [(-1.5, 0.5, 2.0), (2.0, 0.0, 0.0)],
        ),
        (slab(0..2, true), [(-2.5, 0.5, 2.0), (0.5, 0.0, 0.0)]),
        (slab(0..2, false), [(-2.5, 0.0, 0.0), (0.5, 0.5, 2.0)]),
        (slab(2..9, true), [(-2.5, 0.0, 0.0), (3.0, 0.0, 0.0)]),
    ];
    for (wall, points) in cases {
        for (z, energy, force) in points {
            assert_eq!([act(&wall, z), act(&wall, z + 8.0)], [(energy, up(force)); 2], "{wall:?} at {z}");
        }
    }
}
