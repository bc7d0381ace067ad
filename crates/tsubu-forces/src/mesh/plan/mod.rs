//! Chooses the splitting, the grid and the window together, for the least cost at a given error.

mod accuracy;
mod compact;
mod gaussian;
mod problem;

use tsubu_model::settings::{Coulomb, Ewald, EwaldAccuracy, EwaldKernel, EwaldParameters, Nonbonded, PairListKind};
use tsubu_model::{Cell, System};
use tsubu_simd::Precision;

use super::ChargeSummary;
use super::window::Window;
use crate::pair::cost::Census;
use crate::splitting::Splitting;
use accuracy::Medium;
use problem::{Choice, Limit, Problem};

/// The share of another mesh's estimated error that is allowed, since the estimates are not exact.
const SAFETY: f64 = 0.88;
/// κ rc of the most strongly screened medium that is allowed for.
const SCREENING: f64 = 60.0;

#[derive(Clone, Debug, PartialEq)]
pub struct EwaldPlan {
    pub mesh: bool,
    pub splitting: Splitting,
    /// Mesh points along each vector of the whole cell; without a mesh, the largest wave number.
    pub grid: [usize; 3],
    pub window: Window,
    /// The estimated rms force error over the rms force.
    pub error: f64,
    /// Why these parameters, for the log.
    pub reason: String,
    /// Roughly the cycles of a step on a mesh, on a core with sixteen lanes.
    pub cycles: f64,
    /// How many atoms are charged.
    pub(super) charges: f64,
    /// Times Σ q², this undoes what a changed splitting adds to the energy through the shift of the pair potential.
    pub(super) shift_correction: f64,
}

impl EwaldPlan {
    /// The plan of a periodic system, if it has charges and its settings ask for an Ewald sum.
    pub fn of(system: &System, settings: &Nonbonded, precision: Precision) -> Option<Self> {
        let Coulomb::Ewald(ewald) = settings.coulomb else { return None };
        let (cell, charges) = (system.whole_cell(), ChargeSummary::of(system));
        // The reports' own lists and kernels keep the reports' splitting.
        let is_default =
            settings.pair_list == PairListKind::Cluster && settings.ewald_kernel == EwaldKernel::Polynomial;
        let pairs = is_default.then(|| Census::of(system, settings));
        (cell.periodic() == [true; 3] && charges.squares > 0.0)
            .then(|| plan(&ewald, settings.coulomb_cutoff, &cell, (&charges, pairs.as_ref()), precision))
    }

    /// The parameters, unless the splitting is compact.
    pub fn gaussian(&self) -> Option<EwaldParameters> {
        let Splitting::Gaussian(splitting) = self.splitting else { return None };
        Some(EwaldParameters { splitting, grid: self.grid, order: self.window.order })
    }
}

/// `cell` holds all copies of the system. With a census of the pair terms, the splitting may be compact. The plan depends on
/// nothing of the machine or the run.
pub fn plan(
    ewald: &Ewald,
    cutoff: f64,
    cell: &Cell,
    (charges, pairs): (&ChargeSummary, Option<&Census>),
    precision: Precision,
) -> EwaldPlan {
    let (random, expected) = (Medium::random(cell, charges), Medium::expected(cell, charges));
    let problem = Problem { cell, cutoff, charges: charges.count, mesh: ewald.mesh, pairs };
    let cheapest = |limits: &[Limit], least_splitting: f64, fallback: Option<Choice>| {
        let gaussian = problem.cheaper_of(fallback, problem.cheapest_gaussian(limits, least_splitting));
        problem.cheaper_of(gaussian, problem.cheapest_compact(limits))
    };
    let mut shift_correction = 0.0;
    let (choice, reason) = match ewald.accuracy {
        EwaldAccuracy::AsGoodAs(given) if ewald.mesh => {
            let standard = Choice::standard(given);
            let limits = [random, random.screened(SCREENING / cutoff), random.liquid()]
                .map(|medium| Limit { medium, error: SAFETY * SAFETY * problem.error(medium, &standard) });
            let choice = cheapest(&limits, problem.least_splitting().min(given.splitting), Some(standard));
            match choice.filter(|&choice| choice != standard) {
                Some(choice) => {
                    if ewald.shifted && charges.squares > 0.0 {
                        // The charges within the cutoff cancel an atom's own and those that it excludes.
                        let change =
                            choice.splitting.left_at_the_end(cutoff) - standard.splitting.left_at_the_end(cutoff);
                        shift_correction = -change * (0.5 + charges.excluded / charges.squares);
                    }
                    let EwaldParameters { splitting, grid: [a, b, c], order } = given;
                    let given = format!("{a} x {b} x {c} points of order {order} at splitting {splitting:.4}");
                    (choice, format!("as accurate as {given}, and cheaper"))
                }
                None => (standard, "as given, since nothing cheaper is as accurate".into()),
            }
        }
        EwaldAccuracy::Exactly(given) | EwaldAccuracy::AsGoodAs(given) => (Choice::standard(given), "as given".into()),
        EwaldAccuracy::Relative(error) => {
            // Rounding errors are about this large.
            let error = error.max(if precision == Precision::Mixed { 5e-7 } else { 1e-12 });
            let limits = [expected, expected.liquid()].map(|medium| Limit { medium, error: error * error });
            let choice = match ewald.mesh {
                true => {
                    cheapest(&limits, problem.least_splitting(), None).unwrap_or_else(|| problem.finest_mesh(limits[0]))
                }
                false => problem.fewest_waves(limits[0]),
            };
            (choice, format!("the cheapest for a relative force error of {error:.1e}"))
        }
    };
    let Choice { splitting, grid, window } = choice;
    EwaldPlan {
        mesh: ewald.mesh,
        splitting,
        grid,
        window,
        error: problem.error(expected, &choice).sqrt(),
        reason,
        cycles: if ewald.mesh { problem.mesh_cycles(grid, window.order) } else { f64::INFINITY },
        charges: charges.count,
        shift_correction,
    }
}
