//! Counts pairs by their distance, up to the cutoff.

use std::collections::HashMap;
use std::f64::consts::PI;

use tsubu_model::settings::RadialDistribution;
use tsubu_model::{Group, Vec3};

use crate::Simulation;
use crate::forces::survey;

/// Which pairs go into which curve of g(r). A pair of groups A and B has the ordered pairs of different atoms a and b.
pub struct PairHistogram {
    bins: usize,
    /// The distance at which the last bin ends.
    pub reach: f64,
    /// For each curve, the atoms in its first group, and its ordered pairs at any distance.
    pub sizes: Vec<[f64; 2]>,
    /// For each atom of the input. Atoms of one class are in the same groups.
    class_of: Vec<u32>,
    classes: usize,
    /// For each two classes, the curves that such a pair counts in, and how often.
    curves: Vec<Vec<(usize, u64)>>,
}

/// One configuration. It is the same on all ranks.
pub struct PairCounts {
    /// The ordered pairs in each bin, curve after curve.
    pub counts: Vec<f64>,
    /// With open boundaries, that of the uniform ball with the atoms' radius of gyration.
    pub volume: f64,
}

impl PairHistogram {
    pub fn new(simulation: &Simulation, settings: &RadialDistribution) -> Self {
        let (atoms, copies) = (simulation.system().positions.len(), simulation.system().copy_count() as f64);
        let everything = settings.between.is_empty().then(|| [0; 2].map(|_| Group::new("", 0..atoms)));
        let between: Vec<&[Group; 2]> = settings.between.iter().chain(&everything).collect();
        let (class_of, examples) = classify(atoms, between.iter().copied().flatten());

        let of_classes = |(a, b): (usize, usize)| {
            let times = |[first, second]: &[Group; 2]| {
                u64::from(first.contains(a) && second.contains(b)) + u64::from(first.contains(b) && second.contains(a))
            };
            between.iter().map(|groups| times(groups)).enumerate().filter(|&(_, times)| times > 0).collect()
        };
        let size = |[first, second]: &[Group; 2]| {
            let shared = first.indices().filter(|&index| second.contains(index)).count();
            let [first, second, shared] = [first.len(), second.len(), shared].map(|count| count as f64 * copies);
            [first, first * second - shared]
        };
        Self {
            bins: settings.bins,
            reach: simulation.forces.law.cutoff(),
            sizes: between.iter().map(|groups| size(groups)).collect(),
            curves: examples.iter().flat_map(|&a| examples.iter().map(move |&b| (a, b))).map(of_classes).collect(),
            classes: examples.len(),
            class_of,
        }
    }

    pub fn count(&self, simulation: &Simulation) -> PairCounts {
        let (world, bins, length) = (&simulation.world, self.bins, self.bins * self.sizes.len());
        let bins_per_length = bins as f64 / self.reach;
        let by_thread = survey(
            world,
            (self.reach, self.reach),
            |id, _| self.class_of[world.system.input_index(id)],
            || vec![0; length],
            |counts, [a, b], square| {
                for &(curve, times) in &self.curves[a as usize * self.classes + b as usize] {
                    counts[curve * bins + ((square.sqrt() * bins_per_length) as usize).min(bins - 1)] += times;
                }
            },
        );
        let mut counts: Vec<f64> =
            (0..length).map(|bin| by_thread.iter().map(|counts| counts[bin]).sum::<u64>() as f64).collect();
        simulation.comm().sum(&mut counts);
        PairCounts { counts, volume: simulation.cell().volume().unwrap_or_else(|| simulation.ball_volume()) }
    }
}

/// The class of each atom, and one atom of each class.
fn classify<'a>(atoms: usize, groups: impl Iterator<Item = &'a Group>) -> (Vec<u32>, Vec<usize>) {
    let (mut class_of, mut made) = (vec![0; atoms], 1);
    for group in groups {
        let mut split = HashMap::new();
        for index in group.indices() {
            let next = made + split.len();
            class_of[index] = *split.entry(class_of[index]).or_insert(next);
        }
        made += split.len();
    }
    let (mut numbers, mut examples) = (vec![None; made], Vec::new());
    let number = |(index, class): (usize, usize)| {
        *numbers[class].get_or_insert_with(|| {
            examples.push(index);
            examples.len() as u32 - 1
        })
    };
    (class_of.into_iter().enumerate().map(number).collect(), examples)
}

impl Simulation {
    /// The pairs of atoms within the cutoff, excluded ones too.
    pub fn pairs_in_range(&self) -> u64 {
        let cutoff = self.forces.law.cutoff();
        let by_thread = survey(&self.world, (cutoff, cutoff), |_, _| (), || 0, |count, _, _| *count += 1);
        self.comm().sum_of(by_thread.iter().sum::<u64>() as f64) as u64
    }

    /// In a uniform ball, ⟨r²⟩ = 3/5 R².
    fn ball_volume(&self) -> f64 {
        let (positions, atoms) = (&self.world.domain.positions, self.system().atom_count() as f64);
        let centre = Vec3(self.world.sum(|atom| positions[atom].0)) / atoms;
        let [squares] = self.world.sum(|atom| [(positions[atom] - centre).norm_squared()]);
        4.0 / 3.0 * PI * (5.0 / 3.0 * squares / atoms).powf(1.5)
    }
}
