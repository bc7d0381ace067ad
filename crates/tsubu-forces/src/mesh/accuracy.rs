//! The mean square force error of an Ewald sum, over the square of a typical force.
//!
//! A pair's error, integrated over all separations, gives the error among charges at random. The structure factor S(k)
//! of the charges then weights each wave. Aliases are taken along one axis at a time, so every integral is over one
//! variable, and costs the same for any size of grid.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use tsubu_model::Cell;

use super::ChargeSummary;
use super::window::Window;

/// Points of the integral over the waves that the grid can hold.
const PHASES: usize = 64;
/// Points, and their spacing, of the tables over k / α.
const RADII: usize = 240;
const RADIUS_STEP: f64 = 0.05;

/// How the charges are arranged.
#[derive(Clone, Copy, Debug)]
pub struct Medium {
    /// Charges per volume.
    density: f64,
    /// ⟨q⁴⟩ / ⟨q²⟩², which weights the force of a charge on itself.
    kurtosis: f64,
    /// κ in S(k) = k² / (k² + κ²).
    screening: f64,
    /// The rms force, as a share of that between two rms charges at their mean distance.
    force_share: f64,
}

impl Medium {
    pub fn random(cell: &Cell, charges: &ChargeSummary) -> Self {
        let density = charges.count.max(1.0) / cell.vectors().determinant().abs();
        let kurtosis =
            if charges.squares > 0.0 { charges.fourth_powers * charges.count / charges.squares.powi(2) } else { 1.0 };
        Self { density, kurtosis, screening: 0.0, force_share: 0.25 }
    }

    /// The least screening and force to expect. Free ions may lie at random and feel little force. Charges that are
    /// cancelled within their molecule, as in water, are screened within the molecule, and feel more.
    pub fn expected(cell: &Cell, charges: &ChargeSummary) -> Self {
        let random = Self::random(cell, charges);
        let bound =
            if charges.squares > 0.0 { (-2.0 * charges.excluded / charges.squares).clamp(0.0, 1.0) } else { 0.0 };
        let screening = 6.0 * random.density.cbrt() * bound * bound;
        Self { screening, force_share: random.force_share * (1.0 + bound), ..random }
    }

    /// A liquid or solid, in which every charge is screened by its nearest neighbours.
    pub fn screened(self, screening: f64) -> Self {
        Self { screening, ..self }
    }

    /// The square of the typical force, over ⟨q²⟩².
    fn typical_force_squared(self) -> f64 {
        (self.force_share * self.density.powf(2.0 / 3.0)).powi(2)
    }

    /// The error of cutting off erfc(αr)/r: ρ ∫ 4πr² f(r)² dr, in closed form.
    pub fn real_space_error(self, splitting: f64, cutoff: f64) -> f64 {
        let x = splitting * cutoff;
        let integral = libm::erfc(x).powi(2) / cutoff + splitting / FRAC_PI_2.sqrt() * libm::erfc(x * 2f64.sqrt());
        4.0 * PI * self.density * integral / self.typical_force_squared()
    }

    /// The error of leaving out the waves beyond `reach` radians per length.
    pub fn lost_waves_error(self, splitting: f64, reach: f64) -> f64 {
        let integral = 8.0 * splitting * FRAC_PI_2.sqrt() * libm::erfc(reach / (splitting * 2f64.sqrt()));
        self.density * integral / self.typical_force_squared()
    }
}

/// What a window does to the wave of one phase θ per point. Its aliases have the phases θ + 2πm.
#[derive(Clone, Copy, Default)]
struct Response {
    /// The square of the wave's own relative error.
    bias: f64,
    /// The power that passes between the wave and its aliases, summed with the weights 1, m and m².
    aliases: [f64; 3],
    /// The amplitudes that pass to the aliases −1 and 1.
    nearest: [f64; 2],
}

pub struct Aliasing([Response; PHASES]);

fn phase(index: usize) -> f64 {
    PI * (index as f64 + 0.5) / PHASES as f64
}

impl Aliasing {
    pub fn of(window: Window) -> Self {
        Self(std::array::from_fn(|index| {
            // A B-spline of odd order has a pole at π, which the integral would meet and a grid's waves do not.
            let highest = if window.order % 2 == 1 { 0.85 * PI } else { PI };
            let gain = window.transform(phase(index)) / window.attenuation(phase(index).min(highest));
            let amplitude = |m: f64| gain * window.transform(phase(index) + TAU * m);
            let mut aliases = [0.0; 3];
            for m in [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0] {
                let power = amplitude(m).powi(2);
                aliases = [aliases[0] + power, aliases[1] + m * power, aliases[2] + m * m * power];
            }
            Response { bias: (amplitude(0.0) - 1.0).powi(2), aliases, nearest: [amplitude(-1.0), amplitude(1.0)] }
        }))
    }
}

/// Integrals of the smooth potential's transform φ over the planes normal to an axis, by the plane's k.
pub struct Spectrum {
    medium: Medium,
    splitting: f64,
    /// The logarithms of the integrals of φ²S, φ²k²S, φ²k², φS and φ.
    planes: Vec<[f64; 5]>,
}

impl Spectrum {
    pub fn new(medium: Medium, splitting: f64) -> Self {
        let step = RADIUS_STEP * splitting;
        let (mut planes, mut sums) = (vec![[0.0; 5]; RADII], [0.0; 5]);
        for index in (0..RADII).rev() {
            let k = (index as f64 + 0.5) * step;
            let potential = 4.0 * PI / (k * k) * (-(0.5 * k / splitting).powi(2)).exp();
            let (structure, field) = (k * k / (k * k + medium.screening.powi(2)), (potential * k).powi(2));
            let terms = [potential.powi(2) * structure, field * structure, field, potential * structure, potential];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term * k * step / TAU.powi(2);
            }
            planes[index] = sums.map(f64::ln);
        }
        Self { medium, splitting, planes }
    }

    fn at(&self, k: f64) -> [f64; 5] {
        let place = k / (RADIUS_STEP * self.splitting);
        let Some([low, high]) = self.planes.get(place as usize..).and_then(<[_]>::first_chunk) else { return [0.0; 5] };
        std::array::from_fn(|term| (low[term] + (high[term] - low[term]) * place.fract()).exp())
    }

    pub fn on_grid(&self, cell: &Cell, grid: [usize; 3]) -> Sampled {
        let axis = |axis: usize| {
            let (points, length) = (grid[axis] as f64, cell.vectors()[axis].norm());
            let planes = std::array::from_fn(|index| self.at(phase(index) * points / length));
            // The planes beyond the grid's shortest wave are lost whole.
            let step = 0.1 * self.splitting;
            let lost = (0..40).map(|index| self.at(PI * points / length + (f64::from(index) + 0.5) * step)[1]);
            let lost = 2.0 * step * lost.sum::<f64>();
            Axis { spacing: length / points, alias: TAU * points / cell.widths()[axis], planes, lost }
        };
        Sampled { medium: self.medium, axes: [0, 1, 2].map(axis) }
    }
}

/// A spectrum at the phases of a grid.
pub struct Sampled {
    medium: Medium,
    axes: [Axis; 3],
}

struct Axis {
    spacing: f64,
    /// The length of the wave vector from one alias to the next.
    alias: f64,
    planes: [[f64; 5]; PHASES],
    lost: f64,
}

impl Sampled {
    pub fn mesh_error(&self, aliasing: &Aliasing) -> f64 {
        let mut error = 0.0;
        for &Axis { spacing, alias, ref planes, lost } in &self.axes {
            let (mut pairs, mut own) = (0.0, 0.0);
            for (index, (response, plane)) in aliasing.0.iter().zip(planes).enumerate() {
                let [screened_square, screened_field, field, screened_potential, potential] = *plane;
                let (Response { bias, aliases, nearest: [below, above] }, k) = (*response, phase(index) / spacing);
                // A screened wave pushes through its aliases, and unscreened aliases push through the wave.
                let stretch = 2.0 * k * TAU / spacing * aliases[1] + alias * alias * aliases[2];
                pairs += (bias + aliases[0]) * screened_field + stretch * screened_square + aliases[0] * field;
                own += (above + below) * alias * screened_potential
                    + (above - below) * k * (screened_potential - potential);
            }
            let step = PI / (PHASES as f64 * spacing);
            error +=
                self.medium.density * (2.0 * step * pairs + lost) + 2.0 * self.medium.kurtosis * (step * own).powi(2);
        }
        error / self.medium.typical_force_squared()
    }
}
