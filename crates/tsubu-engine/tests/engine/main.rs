//! The forces of whole systems, against a slow reference, finite differences and other layouts.

mod analysis;
mod breakdowns;
mod compact;
mod invariance;
mod layouts;
mod listed;
mod manybody;
mod pairs;
mod reference;
mod systems;

use tsubu_engine::{FrameContent, Machine, Simulation};
use tsubu_model::frame::FramePiece;
use tsubu_model::{Mat3, Settings, System, Tally, Vec3};
use tsubu_parallel::comm::run_in_process;
use tsubu_parallel::partition::Method;
use tsubu_simd::{Precision, Simd};

/// How a system is computed.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub ranks: usize,
    pub threads: usize,
    pub simd: Simd,
    pub precision: Precision,
    pub decomposition: Method,
    pub reproducible: bool,
}

impl Layout {
    pub fn double() -> Self {
        let (simd, precision) = (Simd::widest(), Precision::Double);
        Self { ranks: 1, threads: 1, simd, precision, decomposition: Method::Auto, reproducible: false }
    }

    pub fn mixed() -> Self {
        Self { precision: Precision::Mixed, ..Self::double() }
    }

    /// Every instruction set in both precisions.
    pub fn all_kernels() -> impl Iterator<Item = Self> {
        Simd::available().into_iter().flat_map(|simd| [Self { simd, ..Self::double() }, Self { simd, ..Self::mixed() }])
    }

    /// What `work` returns on each rank.
    pub fn run<T: Send>(
        self,
        system: &System,
        settings: &Settings,
        work: impl Fn(&mut Simulation) -> T + Sync,
    ) -> Vec<T> {
        let Self { ranks, threads, simd, precision, decomposition, reproducible } = self;
        run_in_process(ranks, |comm| {
            let machine = Machine { simd, precision, decomposition, reproducible, ..Machine::new(comm, threads) };
            work(&mut Simulation::new(system.clone(), settings.clone(), machine).unwrap())
        })
    }

    pub fn single_point(self, system: &System, settings: &Settings) -> (Tally, Vec<Vec3>) {
        self.run(system, settings, |simulation| (simulation.single_point().unwrap(), frame(simulation).forces))
            .remove(0)
    }
}

/// All atoms, on the first rank.
pub fn frame(simulation: &Simulation) -> FramePiece {
    let mut all = FramePiece::default();
    simulation.gather_frame(FrameContent { group: None, velocities: true, forces: true, unwrapped: true }, |piece| {
        all.ids.extend(piece.ids);
        all.positions.extend(piece.positions);
        all.velocities.extend(piece.velocities);
        all.forces.extend(piece.forces);
    });
    all
}

/// The root-mean-square difference over the root-mean-square of `want`.
pub fn relative_error(got: &[Vec3], want: &[Vec3]) -> f64 {
    assert_eq!(got.len(), want.len());
    let miss: f64 = got.iter().zip(want).map(|(&got, &want)| (got - want).norm_squared()).sum();
    (miss / want.iter().map(|want| want.norm_squared()).sum::<f64>()).sqrt()
}

/// Asserts that forces and virial are minus the energy's derivatives along a displacement of all atoms, and along a strain.
pub fn assert_gradients(system: &System, settings: &Settings, what: &str) {
    const STEP: f64 = 1e-6;
    let energy = |system: &System| Layout::double().single_point(system, settings).0.potential();
    let (tally, forces) = Layout::double().single_point(system, settings);
    let mut random = systems::Random(11);

    let way: Vec<Vec3> = forces.iter().map(|_| random.vector()).collect();
    let moved = |step: f64| System {
        positions: system.positions.iter().zip(&way).map(|(&x, &way)| x + way * step).collect(),
        ..system.clone()
    };
    let work: f64 = forces.iter().zip(&way).map(|(force, &way)| force.dot(way)).sum();
    let size = forces.iter().map(|force| force.norm_squared()).sum::<f64>().sqrt();
    let slope = (energy(&moved(STEP)) - energy(&moved(-STEP))) / (2.0 * STEP);
    assert!(
        size > 0.0 && (slope + work).abs() < 2e-6 * size,
        "{what}: the energy's slope is {slope}, the forces' work {work}"
    );

    let strain = Mat3::from_fn(|_| random.vector());
    let strained = |step: f64| {
        let deformation = Mat3::IDENTITY + strain * step;
        let deform = |positions: &Vec<Vec3>| positions.iter().map(|&x| x * deformation).collect();
        let (cell, anchors) = (system.cell.deformed(deformation), system.anchors.as_ref().map(deform));
        System { cell, anchors, positions: deform(&system.positions), ..system.clone() }
    };
    let work: f64 = (0..3).map(|row| tally.virial[row].dot(strain[row])).sum();
    let slope = (energy(&strained(STEP)) - energy(&strained(-STEP))) / (2.0 * STEP);
    assert!(
        (slope + work).abs() < 2e-6 * size,
        "{what}: the energy's slope under strain is {slope}, the virial's work {work}"
    );
}
