//! Tile shapes compared in one experimental pair loop, with one search. A tile is a vector of pairs between a *row* of atoms i
//! and one, two or four atoms j.
//!
//! The loop is the RIKEN report's: CHARMM-switched or plain Lennard-Jones mixed by Lorentz and Berthelot's rule, and the
//! real-space Ewald force, with excluded pairs masked out. Tiles without a Lennard-Jones pair skip that term.

mod compute;
mod search;

use tsubu_engine::Error;
use tsubu_forces::pair::PairLaw;
use tsubu_model::pair::PairPotential;
use tsubu_model::units::ANGSTROM;
use tsubu_model::{Cell, Units, Vec3};
use tsubu_parallel::partition::score;
use tsubu_simd::Aligned;

use crate::ewald_forms::{Form, in_equal_pieces};
use crate::measure::quickest;
use crate::report::{Table, row};
use crate::{Case, Report, Request, systems};

/// The search tests every row against every box, which is quick only up to here.
const MOST_ATOMS: u64 = 500_000;
/// Lists are taken to last so many steps at a margin of 1 Å.
const LIST_STEPS: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The report's layout. The force on j is summed across the lanes in every tile.
    OneJSummed,
    /// In the others a whole vector is kept for the forces on each group of atoms j, and summed once in a step.
    OneJ,
    TwoJ,
    FourJ,
}

impl Shape {
    pub const ALL: [Self; 4] = [Self::OneJSummed, Self::OneJ, Self::TwoJ, Self::FourJ];

    fn atoms_j(self) -> usize {
        match self {
            Self::OneJSummed | Self::OneJ => 1,
            Self::TwoJ => 2,
            Self::FourJ => 4,
        }
    }
}

pub struct Atoms {
    pub law: PairLaw,
    pub splitting: f64,
    /// Within the cutoff, and not excluded.
    pub pairs: f64,
    pub cell: Cell,
    /// Wrapped position, scaled charge, σ/2 and √(24 ε).
    pub records: Vec<[f32; 6]>,
    pub exclusions: Vec<Vec<u32>>,
}

impl Atoms {
    pub fn new(case: &Case) -> Result<Self, Error> {
        let case = case.with_gaussian_clouds();
        let (law, topology, cell) = (case.law()?, &case.system.topology, case.system.whole_cell());
        let other_forms = law.potentials.iter().any(|potential| matches!(potential, PairPotential::Other(_)));
        let fits = !other_forms && case.atoms() <= MOST_ATOMS && case.settings.units == Units::Physical;
        let Some(plan) = case
            .ewald()
            .and_then(|plan| plan.gaussian())
            .filter(|_| fits && 2.0 * law.cutoff() <= cell.shortest_translation())
        else {
            return Err(Error::Input(format!(
                "this study needs Lennard-Jones potentials, charges with an Ewald sum, physical units, a periodic cell of twice the \
                 cutoff and at most {MOST_ATOMS} atoms; name another system, or none"
            )));
        };
        let (positions, atoms) = (case.start_positions(), topology.atoms().collect::<Vec<_>>());
        let record = |(index, &position): (usize, &Vec3)| {
            let (atom, Vec3([x, y, z])) = (atoms[index % atoms.len()], cell.wrapped(position));
            let (sigma, epsilon) = match *law.potentials.get(atom.atom_type as usize, atom.atom_type as usize) {
                PairPotential::LennardJones { c6, c12 } if c6 > 0.0 && c12 > 0.0 => {
                    ((c12 / c6).powf(1.0 / 6.0), 0.25 * c6 * c6 / c12)
                }
                _ => (0.0, 0.0),
            };
            [x, y, z, atom.charge * law.coulomb_constant.sqrt(), 0.5 * sigma, (24.0 * epsilon).sqrt()]
                .map(|number| number as f32)
        };
        let mut exclusions = vec![Vec::new(); positions.len()];
        for copy in (0..positions.len()).step_by(atoms.len()) {
            for (first, molecule) in topology.instances() {
                for [a, b] in molecule.exclusions.iter().map(|pair| pair.map(|atom| (copy + first) as u32 + atom)) {
                    exclusions[a as usize].push(b);
                    exclusions[b as usize].push(a);
                }
            }
        }
        let within = score(&cell, &positions, law.cutoff(), &vec![0; positions.len()], 1).parts[0].work;
        let pairs = within - 0.5 * exclusions.iter().map(Vec::len).sum::<usize>() as f64;
        let records = positions.iter().enumerate().map(record).collect();
        Ok(Self { splitting: plan.splitting, pairs, cell, records, exclusions, law })
    }
}

/// A row's tiles across one periodic shift. A tile is named by its first atom j.
struct Entry {
    first: usize,
    shift: [f32; 3],
    /// Where its tiles end: those with masks, and the others with and without a Lennard-Jones term.
    ends: [usize; 3],
}

/// Atoms in the order that suits a shape, and their list.
pub struct Tiling {
    shape: Shape,
    lanes: usize,
    /// The atom in each slot.
    order: Vec<u32>,
    /// The parts of [`Atoms::records`] by slot, filled up to whole vectors with atoms that are far away.
    columns: [Vec<f32>; 6],
    /// The same, for one group of atoms j after another.
    groups: Vec<f32>,
    entries: Vec<Entry>,
    masked: Vec<(u32, u16)>,
    plain: [Vec<u32>; 2],
    wide_forces: Aligned<f32>,
    /// By slot.
    forces: Vec<[f32; 4]>,
}

impl Tiling {
    pub fn new(shape: Shape) -> Self {
        let (lanes, order, columns, groups, entries, masked, plain, wide_forces, forces) = Default::default();
        Self { shape, lanes, order, columns, groups, entries, masked, plain, wide_forces, forces }
    }

    /// The pairs that are computed, in range or not.
    pub fn lanes(&self) -> f64 {
        self.entries.last().map_or(0, |entry| entry.ends.iter().sum::<usize>() * self.lanes) as f64
    }

    /// By atom.
    pub fn forces(&self) -> Vec<Vec3> {
        let mut forces = vec![Vec3::ZERO; self.order.len()];
        for (&atom, force) in self.order.iter().zip(&self.forces) {
            forces[atom as usize] = Vec3::from_fn(|axis| force[axis].into());
        }
        forces
    }
}

/// The rms difference over the rms force.
pub fn difference(forces: &[Vec3], reference: &[Vec3]) -> f64 {
    let squares: f64 = forces.iter().zip(reference).map(|(&force, &exact)| (force - exact).norm_squared()).sum();
    (squares / reference.iter().map(|force| force.norm_squared()).sum::<f64>()).sqrt()
}

pub fn study(request: &Request) -> Result<Report, Error> {
    let (case, simd) = (request.case_or(|| Ok(systems::water(0.9)?.replicated([2, 2, 4])))?, request.simd);
    let (atoms, tries) = (Atoms::new(&case)?, request.steps.unwrap_or(15));
    let pieces = in_equal_pieces(simd, atoms.splitting, atoms.law.cutoff(), None);
    let caption = format!(
        "{} atoms at a margin of 1 A, on one core: milliseconds for the forces, for a list, and for a step with a list every \
         {LIST_STEPS} steps. The last column is the rms difference from the first shape's forces",
        case.atoms()
    );
    let mut table = Table::new("shapes", caption, "shape forces_on_j occupancy forces_ms list_ms step_ms difference");
    let mut tilings = Shape::ALL.map(|shape| (Tiling::new(shape), [f64::INFINITY; 2]));
    // In turns, so that a noisy moment does not fall on one shape.
    for _ in 0..tries {
        for (tiling, [listing, computing]) in &mut tilings {
            *listing = listing.min(1e3 * quickest(1, || tiling.list(&atoms, simd, ANGSTROM)));
            *computing = computing.min(1e3 * quickest(2, || tiling.compute(&atoms, simd, Form::Polynomial(&pieces))));
        }
    }
    let first = tilings[0].0.forces();
    for (tiling, [listing, computing]) in tilings {
        let name = format!("{} x {}", tiling.lanes / tiling.shape.atoms_j(), tiling.shape.atoms_j());
        let summed = if tiling.shape == Shape::OneJSummed { "summed per tile" } else { "summed per step" };
        let (occupancy, step) = (atoms.pairs / tiling.lanes(), computing + listing / LIST_STEPS);
        row!(table, name, summed, occupancy, computing, listing, step, difference(&tiling.forces(), &first));
    }
    Ok(Report::of([table]))
}
