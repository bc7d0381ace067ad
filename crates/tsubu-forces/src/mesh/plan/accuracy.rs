//! The mean square force error of an Ewald sum, over the square of a typical force.
//!
//! A pair's error, integrated over all separations, gives the error among charges at random. The structure factor S(k)
//! of the charges then weights each wave. Aliases are taken along one axis at a time, so every integral is over one
//! variable, and costs the same for any size of grid.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use tsubu_model::Cell;

use crate::mesh::ChargeSummary;
use crate::mesh::window::Window;

/// Points of the integral over the waves that the grid can hold.
const PHASES: usize = 64;
/// Points of the integral over the lengths of wave vectors.
const WAVES: usize = 240;

/// How the charges are arranged.
#[derive(Clone, Copy, Debug)]
pub struct Medium {
    /// Charges per volume.
    density: f64,
    /// ⟨q⁴⟩ / ⟨q²⟩², which weights the force of a charge on itself.
    kurtosis: f64,
    /// κ and n in S(k) = kⁿ / (kⁿ + κⁿ).
    screening: f64,
    steepness: i32,
    /// The rms force, as a share of that between two rms charges at their mean distance.
    force_share: f64,
}

impl Medium {
    pub fn random(cell: &Cell, charges: &ChargeSummary) -> Self {
        let density = charges.count.max(1.0) / cell.vectors().determinant().abs();
        let kurtosis =
            if charges.squares > 0.0 { charges.fourth_powers * charges.count / charges.squares.powi(2) } else { 1.0 };
        Self { density, kurtosis, screening: 0.0, steepness: 2, force_share: 0.25 }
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

    /// Charges that are screened more tightly than in any real matter, so that their forces on themselves stand out.
    pub fn screened(self, screening: f64) -> Self {
        Self { screening, ..self }
    }

    /// Water or a molten salt: long waves are almost gone, and those as short as the distance between neighbours are whole.
    pub fn liquid(self) -> Self {
        Self { screening: 5.0 * self.density.cbrt(), steepness: 8, ..self }
    }

    fn structure_factor(self, k: f64) -> f64 {
        1.0 / (1.0 + (self.screening / k).powi(self.steepness))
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

/// A cloud's Fourier transform, at evenly spaced wave numbers.
pub type Spectrum = [f64; WAVES];

/// `step` is the distance between the wave numbers.
pub fn spectrum(step: f64, transform: impl Fn(f64) -> f64) -> Spectrum {
    std::array::from_fn(|index| transform(wave_number(index, step)))
}

fn wave_number(index: usize, step: f64) -> f64 {
    (index as f64 + 0.5) * step
}

/// The error that a grid and a window make of each wave of the clouds. It is a quadratic form in their [`Spectrum`].
pub struct Sensitivity {
    /// The weights of the spectrum's square, for the forces between charges.
    pairs: Spectrum,
    /// The weights of the spectrum itself, for the force of a charge on itself along each axis.
    own: [Spectrum; 3],
}

impl Sensitivity {
    pub fn new(medium: Medium, cell: &Cell, grid: [usize; 3], aliasing: &Aliasing, step: f64) -> Self {
        let (mut pairs, mut own) = ([0.0; WAVES], [[0.0; WAVES]; 3]);
        let structure = spectrum(step, |k| medium.structure_factor(k));
        let pair_scale = 2.0 * medium.density / medium.typical_force_squared();
        let own_scale = (2.0 * medium.kurtosis / medium.typical_force_squared()).sqrt();
        for axis in 0..3 {
            let spacing = cell.vectors()[axis].norm() / grid[axis] as f64;
            let planes = Planes::new(aliasing, spacing, TAU * grid[axis] as f64 / cell.widths()[axis]);
            for (index, &structure) in structure.iter().enumerate() {
                // The potential of a wave is 4π/k² times the spectrum, and a shell of waves meets each plane in a ring.
                let k = wave_number(index, step);
                let (potential, ring) = (4.0 * PI / (k * k), k * step / TAU.powi(2));
                let [by_wave, stretch, by_aliases, own_screened, own_bare] = planes.up_to(k);
                // The planes beyond the grid's shortest wave are lost whole.
                let lost = (k - PI / spacing).max(0.0);
                let square = k * k * (structure * (by_wave + lost) + by_aliases) + structure * stretch;
                pairs[index] += pair_scale * ring * potential * potential * square;
                own[axis][index] = own_scale * ring * potential * (structure * own_screened + own_bare);
            }
        }
        Self { pairs, own }
    }

    /// The mean square error, if `a` and `b` are the same.
    pub fn product(&self, a: &Spectrum, b: &Spectrum) -> f64 {
        let weighted: Spectrum = std::array::from_fn(|index| self.pairs[index] * a[index]);
        dot(&weighted, b) + self.own.iter().map(|own| dot(own, a) * dot(own, b)).sum::<f64>()
    }
}

fn dot(a: &Spectrum, b: &Spectrum) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

/// What the planes of waves normal to one axis do, integrated from the plane through the origin outwards.
struct Planes {
    width: f64,
    sums: [[f64; 5]; PHASES + 1],
}

impl Planes {
    /// `alias` is the length of the wave vector from one alias to the next.
    fn new(aliasing: &Aliasing, spacing: f64, alias: f64) -> Self {
        let (width, mut sums) = (PI / (PHASES as f64 * spacing), [[0.0; 5]; PHASES + 1]);
        for (index, &Response { bias, aliases, nearest: [below, above] }) in aliasing.0.iter().enumerate() {
            let k = phase(index) / spacing;
            // A screened wave pushes through its aliases, and unscreened aliases push through the wave.
            let stretch = 2.0 * k * TAU / spacing * aliases[1] + alias * alias * aliases[2];
            let (even, odd) = ((above + below) * alias, (above - below) * k);
            let terms = [bias + aliases[0], stretch, aliases[0], even + odd, -odd];
            sums[index + 1] = std::array::from_fn(|term| sums[index][term] + width * terms[term]);
        }
        Self { width, sums }
    }

    fn up_to(&self, k: f64) -> [f64; 5] {
        let place = k / self.width;
        let index = (place as usize).min(PHASES - 1);
        let (low, high, along) = (self.sums[index], self.sums[index + 1], (place - index as f64).min(1.0));
        std::array::from_fn(|term| low[term] + (high[term] - low[term]) * along)
    }
}
