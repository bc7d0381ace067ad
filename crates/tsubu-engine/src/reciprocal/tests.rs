use tsubu_forces::mesh::{ChargeSummary, Reference, plan, reference};
use tsubu_forces::splitting::{Cloud, Splitting};
use tsubu_model::settings::{Ewald, EwaldAccuracy, EwaldParameters};
use tsubu_model::{EnergyTerm, Mat3, Vec3};
use tsubu_parallel::comm::run_in_process;
use tsubu_simd::Precision;

use super::*;

const CUTOFF: f64 = 0.9;

#[derive(Clone)]
struct Ions {
    cell: Cell,
    positions: Vec<Vec3>,
    charges: Vec<f64>,
}

/// Left-handed, and with no edge along an axis.
fn skewed() -> Cell {
    Cell::triclinic(Mat3([Vec3::new(0.3, 2.2, 0.2), Vec3::new(2.0, -0.4, 0.3), Vec3::new(0.5, 0.6, 2.5)]))
}

impl Ions {
    /// With a net charge, some atoms without one, and numbers that are exact in single precision.
    fn random(cell: Cell, count: usize) -> Self {
        let mut state = 88_172_645_463_325_252u64;
        let mut uniform = move || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 40) as f64 / f64::from(1 << 24)
        };
        let mut position = || (Vec3::from_fn(|_| uniform()) * cell.vectors()).map(|x| (x * 65536.0).round() / 65536.0);
        let positions = (0..count).map(|_| position()).collect();
        Self { cell, positions, charges: (0..count).map(|k| [1.0, -0.75, 0.5, 0.0, -0.75][k % 5]).collect() }
    }

    fn plan(&self, mesh: bool, accuracy: EwaldAccuracy) -> EwaldPlan {
        let ewald = Ewald { mesh, shifted: false, accuracy };
        plan(&ewald, CUTOFF, &self.cell, (&ChargeSummary::of_ions(&self.charges), None), Precision::Double)
    }

    fn exactly(&self, splitting: f64, grid: [usize; 3], order: usize) -> EwaldPlan {
        self.plan(true, EwaldAccuracy::Exactly(EwaldParameters { splitting, grid, order }))
    }

    fn converged(&self, splitting: f64) -> Reference {
        let largest = self.cell.vectors().0.map(|edge| (1.6 * splitting * edge.norm()) as usize + 1);
        reference(&self.cell, &self.positions, &self.charges, splitting, largest)
    }

    /// The real-space energy and forces of the pairs between two distances.
    fn real_space(&self, splitting: f64, distances: std::ops::Range<f64>) -> (f64, Vec<Vec3>) {
        let (mut energy, mut forces) = (0.0, vec![Vec3::ZERO; self.charges.len()]);
        let shifts: Vec<_> = (0..27).map(|k| self.cell.translation([k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1])).collect();
        for (i, j) in (0..forces.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let near = self.cell.near_image(self.positions[i] - self.positions[j]);
            for d in shifts.iter().map(|&shift| near + shift).filter(|d| distances.contains(&d.norm())) {
                let (r, product) = (d.norm(), self.charges[i] * self.charges[j]);
                let potential = libm::erfc(splitting * r) / r;
                let gaussian = std::f64::consts::FRAC_2_SQRT_PI * splitting * (-(splitting * r).powi(2)).exp();
                energy += product * potential;
                forces[i] += d * (product * (potential + gaussian) / (r * r));
                forces[j] -= d * (product * (potential + gaussian) / (r * r));
            }
        }
        (energy, forces)
    }

    fn clusters<R: Real>(&self, atoms: &[usize], per_block: usize) -> (Vec<Block>, Vec<Cluster<R>>) {
        let (mut blocks, mut clusters) = (Vec::new(), Vec::new());
        for atoms in atoms.chunks(4 * per_block) {
            let (origin, start) = (self.positions[atoms[0]].map(f64::round), clusters.len() as u32);
            for four in atoms.chunks(4) {
                let value = |row: usize, place: usize| match (row, four.get(place)) {
                    (3, atom) => atom.map_or(0.0, |&atom| self.charges[atom]),
                    (_, atom) => (self.positions[*atom.unwrap_or(&four[0])] - origin)[row],
                };
                clusters.push(std::array::from_fn(|row| std::array::from_fn(|place| R::new(value(row, place)))));
            }
            blocks.push(Block { origin, start, end: clusters.len() as u32 });
        }
        (blocks, clusters)
    }
}

#[derive(Clone, Copy, Debug)]
struct Layout {
    simd: Simd,
    ranks: usize,
    threads: usize,
    /// Whether atoms are dealt in turn, and not by place.
    scattered: bool,
    reproducible: bool,
}

fn alone() -> Layout {
    Layout { simd: Simd::widest(), ranks: 1, threads: 1, scattered: false, reproducible: false }
}

impl Layout {
    fn run<R: Real>(self, plan: &EwaldPlan, ions: &Ions) -> Reference {
        let (result, escaped) = self.run_after::<R>(plan, ions, ions);
        assert!(!escaped, "{self:?}");
        result
    }

    /// Assigns the atoms as they were `before`, with a margin of 0.1, and takes a step there and one at `ions`.
    fn run_after<R: Real>(self, plan: &EwaldPlan, before: &Ions, ions: &Ions) -> (Reference, bool) {
        let count = ions.charges.len();
        let mut order: Vec<usize> = (0..count).collect();
        if !self.scattered {
            order.sort_by_key(|&atom| [0, 1, 2].map(|axis| (2.0 * before.positions[atom][axis]).floor() as i32));
        }
        let summation = if self.reproducible { Summation::reproducible(count as u64) } else { Summation::default() };
        let parts = run_in_process(self.ranks, |comm| {
            // With more than two ranks, the last has no atoms.
            let owners = if self.ranks > 2 { self.ranks - 1 } else { self.ranks };
            let atoms = order.get(share(count, owners, comm.rank())).unwrap_or(&[]);
            let pool = Pool::new(self.threads);
            let mut reciprocal = Reciprocal::<R>::new(plan, self.simd, summation, &comm, &pool);
            let (blocks, clusters) = before.clusters::<R>(atoms, 7);
            let (mut forces, mut tally) = (vec![[[R::new(7.0); 4]; 3]; clusters.len()], Tally::default());
            reciprocal.assign(&comm, &pool, &before.cell, &blocks, &clusters, 0.1);
            reciprocal.compute(&comm, &pool, &before.cell, &blocks, &clusters, &mut forces, None);
            let (blocks, clusters) = ions.clusters::<R>(atoms, 7);
            reciprocal.compute(&comm, &pool, &ions.cell, &blocks, &clusters, &mut forces, Some(&mut tally));
            (atoms, forces, tally, reciprocal.escaped())
        });
        let (mut sum, mut escaped) =
            (Reference { energy: 0.0, forces: vec![Vec3::ZERO; count], virial: Mat3::ZERO }, false);
        for (atoms, forces, tally, lost) in parts {
            for (slot, &atom) in atoms.iter().enumerate() {
                sum.forces[atom] = Vec3::from_fn(|axis| forces[slot / 4][axis][slot % 4].get());
            }
            sum.energy += tally[EnergyTerm::CoulombReciprocal];
            sum.virial += tally.virial;
            escaped |= lost;
        }
        (sum, escaped)
    }
}

fn alpha(plan: &EwaldPlan) -> f64 {
    plan.gaussian().unwrap().splitting
}

fn rms(vectors: impl ExactSizeIterator<Item = Vec3>) -> f64 {
    let count = vectors.len() as f64;
    (vectors.map(Vec3::norm_squared).sum::<f64>() / count).sqrt()
}

fn distance(a: &[Vec3], b: &[Vec3]) -> f64 {
    rms(a.iter().zip(b).map(|(&a, &b)| a - b))
}

#[track_caller]
fn assert_close(got: &Reference, want: &Reference, tolerance: f64, context: impl std::fmt::Debug) {
    let force = distance(&got.forces, &want.forces) / rms(want.forces.iter().copied());
    let energy = (got.energy / want.energy - 1.0).abs();
    let virial = distance(&got.virial.0, &want.virial.0) / want.energy.abs();
    assert!(
        [force, energy, virial].iter().all(|&error| error <= tolerance),
        "{context:?}: {force:e} {energy:e} {virial:e}"
    );
}

#[test]
fn rock_salt_has_its_madelung_constant() {
    let sites = (0..512).map(|k| [k % 8, k / 8 % 8, k / 64]);
    let ions = Ions {
        cell: Cell::rectangular(Vec3::splat(8.0 * 0.28)),
        positions: sites.clone().map(|site| Vec3(site.map(|k| 0.28 * f64::from(k) + 0.013))).collect(),
        charges: sites.map(|[a, b, c]| f64::from((a + b + c) % 2 * 2 - 1)).collect(),
    };
    for mesh in [true, false] {
        let plan = ions.plan(mesh, EwaldAccuracy::Relative(1e-9));
        let energy = alone().run::<f64>(&plan, &ions).energy + ions.real_space(alpha(&plan), 0.0..CUTOFF).0;
        assert!((energy * 0.28 / 256.0 + 1.747_564_594_633).abs() < 1e-8, "{plan:?}: {}", energy * 0.28 / 256.0);
    }
}

#[test]
fn every_order_and_instruction_set_converges_on_the_plain_sum() {
    let ions = Ions::random(skewed(), 101);
    let want = ions.converged(2.0);
    for (order, tolerance) in (3..).zip([6e-3, 4e-4, 4e-5, 4e-6, 4e-7, 6e-8, 1e-8, 2e-9, 5e-10, 2e-10]) {
        let plan = ions.exactly(2.0, [[30, 33, 34], [29, 32, 35]][order % 2], order);
        for simd in Simd::available() {
            let layout = Layout { simd, reproducible: [3, 6, 9].contains(&order), ..alone() };
            assert_close(&layout.run::<f64>(&plan, &ions), &want, tolerance, (order, layout));
            assert_close(&layout.run::<f32>(&plan, &ions), &want, tolerance + 5e-6, (order, layout));
        }
    }
}

#[test]
fn the_plain_sum_is_the_reference() {
    let ions = Ions::random(skewed(), 50);
    let plan = ions.plan(false, EwaldAccuracy::Exactly(EwaldParameters { splitting: 3.0, grid: [4, 3, 5], order: 4 }));
    let want = reference(&ions.cell, &ions.positions, &ions.charges, 3.0, [4, 3, 5]);
    assert_close(&Layout { ranks: 3, threads: 2, ..alone() }.run::<f64>(&plan, &ions), &want, 1e-12, ());
}

#[test]
fn forces_and_virial_are_derivatives_of_the_energy() {
    let (ions, step) = (Ions::random(skewed(), 21), 1e-5);
    let chosen = ions.plan(true, EwaldAccuracy::Relative(1e-2));
    let mut compact = ions.exactly(3.0, [14, 12, 15], 4);
    compact.splitting = Splitting::Compact(Cloud { radius: 0.7, shares: [9.0, -25.0, 31.0, -18.0, 4.0] });
    for plan in [ions.exactly(3.0, [8, 6, 10], 5), ions.exactly(3.0, [3, 1, 2], 4), chosen, compact] {
        let at_rest = alone().run::<f64>(&plan, &ions);
        let slope = |change: &dyn Fn(&mut Ions, f64)| {
            let [up, down] = [step, -step].map(|step| {
                let mut changed = ions.clone();
                change(&mut changed, step);
                alone().run_after::<f64>(&plan, &ions, &changed).0.energy
            });
            (up - down) / (2.0 * step)
        };
        for (a, b) in (0..9).map(|k| (k / 3, k % 3)) {
            assert!(
                (slope(&|ions, step| ions.positions[a][b] += step) + at_rest.forces[a][b]).abs() < 1e-6,
                "{plan:?}"
            );
            let strain = |ions: &mut Ions, step| {
                let mut deformation = Mat3::IDENTITY;
                deformation[a][b] += step;
                ions.cell = ions.cell.deformed(deformation);
                ions.positions.iter_mut().for_each(|position| *position = *position * deformation);
            };
            assert!((slope(&strain) + at_rest.virial[a][b]).abs() < 1e-6, "{plan:?}");
        }
    }
}

/// Slabs, more ranks than planes, and pencils, on a grid of 6 × 20 × 40.
const RANKS_AND_THREADS: [(usize, usize); 7] = [(1, 3), (2, 1), (3, 2), (4, 1), (7, 1), (6, 2), (11, 1)];

#[test]
fn ranks_and_threads_change_nothing() {
    assert_eq!([3, 11].map(|ranks| pencils::Pencils::new([6, 20, 40], ranks).columns), [1, 3]);
    let before = Ions::random(Cell::rectangular(Vec3::new(2.0, 2.5, 3.0)), 203);
    let mut ions = before.clone();
    ions.positions.iter_mut().enumerate().for_each(|(k, position)| position[k % 3] += [0.099, -0.099][k % 2]);
    for plan in [ions.exactly(2.0, [6, 20, 40], 4), ions.exactly(3.0, [24, 28, 36], 6)] {
        let want = alone().run::<f64>(&plan, &ions);
        for (ranks, threads) in RANKS_AND_THREADS {
            let layout = Layout { ranks, threads, scattered: ranks == 4, ..alone() };
            let (got, escaped) = layout.run_after::<f64>(&plan, &before, &ions);
            assert!(!escaped);
            assert_close(&got, &want, 1e-12, layout);
        }
    }
}

#[test]
fn a_reproducible_sum_is_the_same_bits_in_every_layout() {
    let ions = Ions::random(skewed(), 203);
    let plain = ions.plan(false, EwaldAccuracy::Relative(1e-2));
    for plan in [ions.exactly(2.0, [6, 20, 40], 4), ions.exactly(3.0, [24, 28, 20], 7), plain] {
        let first = Layout { reproducible: true, ..alone() };
        let (single, double) = (first.run::<f32>(&plan, &ions), first.run::<f64>(&plan, &ions));
        assert_close(&single, &alone().run::<f64>(&plan, &ions), 5e-6, ());
        for (ranks, threads) in RANKS_AND_THREADS {
            let layout = Layout { ranks, threads, scattered: ranks % 2 == 0, ..first };
            assert_close(&layout.run::<f32>(&plan, &ions), &single, 0.0, layout);
            assert_close(&layout.run::<f64>(&plan, &ions), &double, 0.0, layout);
        }
    }
}

#[test]
fn an_atom_that_leaves_its_patch_is_followed_or_reported() {
    let before = Ions::random(Cell::rectangular(Vec3::splat(3.0)), 203);
    let plan = before.exactly(3.0, [24; 3], 4);
    let moved = |distance: f64| {
        let mut ions = before.clone();
        ions.positions[5][0] += distance;
        ions
    };
    let (got, escaped) = alone().run_after::<f64>(&plan, &before, &moved(-3001.5));
    assert!(!escaped);
    assert_close(&got, &alone().run::<f64>(&plan, &moved(1.5)), 1e-9, ());
    assert!(!alone().run_after::<f32>(&plan, &before, &moved(1e30)).1);
    let several = Layout { ranks: 4, ..alone() };
    assert!(several.run_after::<f32>(&plan, &before, &moved(1.5)).1);
    for (layout, distance) in [(alone(), f64::NAN), (alone(), f64::INFINITY), (several, f64::NAN)] {
        assert!(layout.run_after::<f32>(&plan, &before, &moved(distance)).1);
        assert!(layout.run_after::<f32>(&plan, &moved(distance), &moved(distance)).1);
    }
}

/// The measured rms force error of a plan, real space included, over the force that the estimate is relative to.
fn measured_error(plan: &EwaldPlan, ions: &Ions) -> f64 {
    let splitting = alpha(plan);
    let mut want = alone().run::<f64>(&ions.exactly(splitting, [48; 3], 12), ions).forces;
    let beyond = ions.real_space(splitting, CUTOFF..1.5 * CUTOFF).1;
    want.iter_mut().zip(beyond).for_each(|(force, lost)| *force += lost);
    let summary = ChargeSummary::of_ions(&ions.charges);
    let typical =
        0.25 * summary.squares / summary.count * (summary.count / ions.cell.volume().unwrap()).powf(2.0 / 3.0);
    distance(&alone().run::<f64>(plan, ions).forces, &want) * (want.len() as f64 / summary.count).sqrt() / typical
}

#[test]
fn the_estimate_is_the_error_among_random_charges() {
    let ions = Ions::random(skewed(), 400);
    let chosen = [(true, 1e-2), (true, 1e-4), (true, 1e-6), (false, 1e-3)].map(|(mesh, error)| {
        let plan = ions.plan(mesh, EwaldAccuracy::Relative(error));
        assert!(plan.error <= error);
        plan
    });
    let given = [ions.exactly(3.4, [20, 18, 24], 4), ions.exactly(3.4, [16, 16, 16], 5), ions.exactly(2.5, [32; 3], 8)];
    for plan in given.iter().chain(&chosen) {
        let ratio = measured_error(plan, &ions) / plan.error;
        // The plain sum's estimate takes no credit for the corners of its box of waves.
        assert!((if plan.mesh { 0.8 } else { 0.5 }..1.15).contains(&ratio), "{ratio} for {plan:?}");
    }
}

#[test]
fn a_mesh_as_good_as_another_is_smaller_and_no_worse() {
    let ions = Ions::random(skewed(), 400);
    let given = ions.exactly(3.47, [24, 22, 28], 4);
    let chosen = ions.plan(true, EwaldAccuracy::AsGoodAs(given.gaussian().unwrap()));
    assert!(4 * chosen.grid.iter().product::<usize>() < 3 * 24 * 22 * 28, "{chosen:?}");
    assert!(libm::erfc(alpha(&chosen) * CUTOFF) <= 1.5e-4);
    assert!(measured_error(&chosen, &ions) < measured_error(&given, &ions));
    let energy_error =
        |plan: &EwaldPlan| (alone().run::<f64>(plan, &ions).energy - ions.converged(alpha(plan)).energy).abs();
    assert!(energy_error(&chosen) < energy_error(&given));
}

#[test]
fn a_plan_scales_with_the_cell_and_needs_no_charges() {
    let ewald = Ewald { mesh: true, shifted: true, accuracy: EwaldAccuracy::Relative(5e-4) };
    let spacing = |edge: f64, density: f64| {
        let count = density * edge.powi(3);
        let water = ChargeSummary { count, squares: count / 3.0, fourth_powers: count / 6.0, excluded: -count / 6.0 };
        let plan = plan(&ewald, CUTOFF, &Cell::rectangular(Vec3::splat(edge)), (&water, None), Precision::Mixed);
        assert!(plan.error <= 5e-4, "{plan:?}");
        edge / plan.grid[0] as f64
    };
    assert!((spacing(500.0, 100.0) / spacing(50.0, 100.0) - 1.0).abs() < 0.1);
    assert!(spacing(3.0, 0.0) > 0.01);
}
