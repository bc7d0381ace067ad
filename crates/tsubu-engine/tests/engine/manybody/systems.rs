//! Small crystals with every many-body form.

use std::sync::Arc;

use tsubu_model::bonded::{ANGLE_FORMS, AngleForm, INVERSION_FORMS};
use tsubu_model::manybody::{
    Embedding, FourBody, METAL_FORMS, ManyBody, Metal, MetalFunction, Tersoff, TersoffParameters, ThreeBody,
};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::recipe::{Dimension, FileUnits, Recipe};
use tsubu_model::table::Table;
use tsubu_model::topology::MoleculeRun;
use tsubu_model::units::{ANGSTROM, ELECTRONVOLT};
use tsubu_model::{Atom, Cell, Mat3, Molecule, System, Topology, Vec3};

const EV_AND_ANGSTROM: FileUnits = FileUnits { energy: ELECTRONVOLT, length: ANGSTROM };

pub const BCC: &[[f64; 3]] = &[[0.0; 3], [0.5; 3]];
pub const FCC: &[[f64; 3]] = &[[0.0; 3], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];

fn noise(seed: usize) -> f64 {
    ((seed as f64 + 1.0).sin() * 43_758.545_3).rem_euclid(1.0)
}

/// `cells`³ cubes of one molecule, whose atoms have random types.
pub fn crystal(basis: &[[f64; 3]], edge: f64, cells: usize, types: usize, many_body: ManyBody) -> System {
    let corners =
        (0..cells.pow(3)).map(|n| Vec3([n % cells, n / cells % cells, n / (cells * cells)].map(|k| k as f64)));
    let positions: Vec<_> =
        corners.flat_map(|corner| basis.iter().map(move |&at| (corner + Vec3(at)) * edge)).collect();
    let atom = |k| Atom { atom_type: (noise(7 * k) * types as f64) as u32, mass: 50.0, ..Atom::default() };
    let topology = Topology {
        type_names: (0..types).map(|k| format!("T{k}")).collect(),
        pair_potentials: PairPotentials::from_fn(types, |_, _| PairPotential::NONE),
        molecules: vec![Molecule { atoms: (0..positions.len()).map(atom).collect(), ..Molecule::default() }],
        runs: vec![MoleculeRun { molecule: 0, count: 1 }],
        many_body,
        ..Topology::default()
    };
    System::new(topology, Cell::triclinic(Mat3::IDENTITY * (edge * cells as f64)), positions)
}

pub fn diamond(edge: f64, types: usize, tersoff: Tersoff) -> System {
    let basis: Vec<_> = FCC.iter().flat_map(|&at| [at, at.map(|x| x + 0.25)]).collect();
    crystal(&basis, edge, 3, types, ManyBody { tersoff: Some(tersoff), ..ManyBody::default() })
}

/// Shears the cell, and moves each coordinate by up to half of `width`.
pub fn shaken(mut system: System, width: f64) -> System {
    let shear = Mat3([Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.04, 1.0, 0.0), Vec3::new(-0.03, 0.02, 1.0)]);
    for (k, position) in system.positions.iter_mut().enumerate() {
        *position = *position * shear + Vec3::from_fn(|axis| width * (noise(3 * k + axis + 5000) - 0.5));
    }
    System { cell: Cell::triclinic(system.cell.vectors() * shear), ..system }
}

pub fn analytic(name: &str, numbers: &[f64], cutoff: f64) -> ManyBody {
    let mut metal = Metal::new(1);
    metal.set_analytic(
        0,
        0,
        &Recipe::find(METAL_FORMS, name).unwrap().from_file(numbers, EV_AND_ANGSTROM, cutoff).unwrap(),
    );
    ManyBody { metals: vec![metal], ..ManyBody::default() }
}

/// Copper, from Sutton and Chen, "Long-range Finnis-Sinclair potentials".
pub fn sutton_chen(cutoff: f64) -> ManyBody {
    analytic("stch", &[1.2382e-2, 3.61, 9.0, 6.0, 39.432], cutoff)
}

/// From Finnis and Sinclair, "A simple empirical N-body potential for transition metals".
pub fn tungsten() -> System {
    let numbers = [47.134_649_9, -33.766_565_5, 6.254_199_9, 3.25, 1.896_373, 4.400_224, 0.0];
    crystal(BCC, 0.31652, 5, 1, analytic("fnsc", &numbers, 0.68))
}

/// Tabulated elements that go smoothly to zero, with every kind of embedding. No two densities are alike.
fn tabulated(elements: usize, types: usize, strength: f64) -> Metal {
    const CUTOFF: f64 = 0.5;
    let table = |end: f64, f: &dyn Fn(f64) -> f64| {
        Table::spline(0.0, end / 2000.0, (0..=2000).map(|k| f(end * f64::from(k) / 2000.0)).collect())
    };
    let decaying = |height: f64, rate: f64| {
        let f = |r: f64| height * (rate * (0.255 - r)).exp() * ((CUTOFF - r) / 0.245).powi(3);
        MetalFunction::tabulated(table(CUTOFF, &f), CUTOFF)
    };
    let mut metal = Metal::new(types);
    for a in 0..elements {
        for b in 0..elements {
            metal.set_pair(a, b, decaying(strength * (20.0 + (a + b) as f64), 30.0));
            metal.set_density(a, b, decaying(0.08 + 0.004 * (a + 2 * b) as f64, 6.0));
        }
        let energy = |density: f64| -420.0 * strength * ((density + 0.01).sqrt() - 0.1);
        // The densities of the crystal lie on both sides of the tables' ends.
        metal.set_embedding(
            a,
            match a {
                0 => Embedding::Table { table: Arc::new(table(1.15, &energy)), flat_beyond: false },
                1 => Embedding::Table { table: Arc::new(table(1.25, &energy)), flat_beyond: true },
                _ => Embedding::TableOverRoot(Arc::new(table(1.15, &|root| energy(root * root)))),
            },
        );
    }
    metal
}

pub fn one_element() -> System {
    crystal(FCC, 0.3615, 4, 1, ManyBody { metals: vec![tabulated(1, 1, 1.0)], ..ManyBody::default() })
}

/// Two bands, a type that is no metal, and some exclusions.
pub fn alloy() -> System {
    let metals = vec![tabulated(3, 4, 1.0), tabulated(2, 4, 0.2)];
    let mut system = crystal(FCC, 0.3615, 4, 4, ManyBody { metals, ..ManyBody::default() });
    system.topology.molecules[0].exclusions = (0..200).step_by(3).map(|k| [k, k + 1]).collect();
    system
}

pub fn metals() -> Vec<(String, System)> {
    let fcc = |many_body| crystal(FCC, 0.3615, 4, 1, many_body);
    let extended = [10.18724, -12.82033, 6.176587, -1.341391, 0.109842, 4.3, 0.391865, 4.32, -0.270961];
    let mut collision = one_element();
    collision.positions[1] *= 0.5;
    let open = System { cell: Cell::OPEN, ..shaken(fcc(sutton_chen(0.68)), 0.04) };
    let systems = [
        ("Sutton-Chen", fcc(sutton_chen(0.68))),
        ("Gupta", fcc(analytic("gupt", &[0.0855, 2.556, 10.96, 1.224, 2.278], 0.68))),
        ("Finnis-Sinclair", tungsten()),
        ("extended Finnis-Sinclair", fcc(analytic("exfs", &extended, 0.68))),
        ("one element", one_element()),
        ("collision", collision),
        ("alloy", alloy()),
    ];
    let systems = systems.map(|(name, system)| (name, shaken(system, 0.04))).into_iter().chain([("cluster", open)]);
    systems.map(|(name, system)| (name.into(), system)).collect()
}

fn element(mut numbers: [f64; 11]) -> TersoffParameters {
    let units = [ELECTRONVOLT, 1.0 / ANGSTROM, ELECTRONVOLT, 1.0 / ANGSTROM, ANGSTROM, ANGSTROM];
    numbers.iter_mut().zip(units).for_each(|(number, unit)| *number *= unit);
    TersoffParameters::element(numbers)
}

/// Tersoff's silicon of 1989 and his carbon of 1988.
pub fn silicon_and_carbon() -> [TersoffParameters; 2] {
    [
        element([1830.8, 2.4799, 471.18, 1.7322, 2.7, 3.0, 1.1e-6, 0.78734, 1.0039e5, 16.217, -0.59825]),
        element([1393.6, 3.4879, 346.74, 2.2119, 1.8, 2.1, 1.5724e-7, 0.72751, 3.8049e4, 4.3484, -0.57058]),
    ]
}

/// From Tersoff, "New empirical approach for the structure and energy of covalent systems", in which m is 3.
pub fn silicon(m: i32) -> System {
    let numbers = [3264.7, 3.2394, 95.373, 1.3258, 2.8, 3.2, 0.33675, 22.956, 4.8381, 2.0417, 0.0];
    let parameters = TersoffParameters { lambda3: 13.258, m, ..element(numbers) };
    diamond(0.5431, 1, Tersoff::from_fn(1, |_, _, _| Some(parameters)))
}

/// Both elements at random, with a type that makes no bonds.
pub fn carbide() -> System {
    let [silicon, carbon] = silicon_and_carbon();
    let cross = |a, b| if a == b { (1.0, 1.0) } else { (0.9776, 0.9) };
    diamond(0.45, 3, Tersoff::mixed(&[Some(silicon), None, Some(carbon)], cross))
}

pub fn tersoffs() -> Vec<(String, System)> {
    let systems = [("cubed", silicon(3)), ("linear", silicon(1)), ("carbide", carbide())];
    systems.map(|(name, system)| (name.into(), shaken(system, 0.09))).into()
}

/// A form with parameters of a plausible size, no two of them equal.
fn example<Form>(recipe: &Recipe<Form>, cutoff: f64) -> Form {
    let values = recipe.parameters.iter().zip(0..).map(|(&(_, dimension), k)| {
        let size = match dimension {
            Dimension::Angle => 1.5,
            Dimension::Powers { energy, length } => 5f64.powi(energy) * (0.8 * cutoff).powi(length),
        };
        size * (1.0 + 0.1 * f64::from(k))
    });
    (recipe.make)(&values.collect::<Vec<_>>(), cutoff).unwrap()
}

/// Ends of one type and of two, under two cutoffs. Nearest neighbours are about as far as a hydrogen bond's donor may be.
pub fn bending(form: AngleForm) -> System {
    let term = |centre, ends, cutoff| ThreeBody { centre, ends, cutoff, form: form.clone() };
    let three_body = vec![term(0, [1, 1], 0.2), term(0, [2, 1], 0.18), term(1, [0, 1], 0.2)];
    crystal(FCC, 0.21, 3, 3, ManyBody { three_body, ..ManyBody::default() })
}

pub fn three_bodies() -> Vec<(String, System)> {
    ANGLE_FORMS.iter().map(|recipe| (recipe.name.into(), shaken(bending(example(recipe, 0.25)), 0.04))).collect()
}

pub fn four_bodies() -> Vec<(String, System)> {
    let system = |recipe| {
        let term = |centre, ends| FourBody { centre, ends, cutoff: 0.155, form: example(recipe, 0.25) };
        let four_body = vec![term(0, [1, 2, 1]), term(0, [2, 0, 1]), term(1, [2; 3])];
        shaken(crystal(FCC, 0.21, 3, 3, ManyBody { four_body, ..ManyBody::default() }), 0.04)
    };
    INVERSION_FORMS.iter().map(|recipe| (recipe.name.into(), system(recipe))).collect()
}
