//! What the pair terms cost, and so whether they share one list of tiles or have one each.
//!
//! In most models of water, two atoms in three have no van der Waals term. A list of the others alone is short, and then the
//! Coulomb term is free to end sooner and leave more to the mesh.

use std::f64::consts::PI;

use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::{Nonbonded, VdwCutoff};
use tsubu_model::{Bounds, System};

/// Cycles on a core with sixteen lanes: of a tile's distances and forces, of its terms, and of copying an atom there and back.
const TILE: f64 = 5.0;
const COULOMB: f64 = 7.0;
const COMPACT_COULOMB: f64 = 5.5;
const LENNARD_JONES: f64 = 3.5;
const SWITCHED: f64 = 9.5;
const FITTED: f64 = 12.0;
const METAL: f64 = 14.0;
const ATOM: f64 = 24.0;
/// What two terms in one tile save by sharing 1/r.
const SHARED: f64 = 2.0;

/// One list of tiles.
#[derive(Clone, Copy, Debug)]
pub struct ListShape {
    /// The share of all atoms that are in it, and their number density.
    pub share: f64,
    density: f64,
    pub cutoff: f64,
    pub tile_cycles: f64,
}

impl ListShape {
    /// About how many tiles of sixteen it has for each atom of the system. Clusters reach further than atoms, by two
    /// thirds of their size.
    pub fn tiles(&self, margin: f64) -> f64 {
        let reach = self.cutoff + margin + 0.64 * (4.0 / self.density).cbrt();
        self.share * 2.0 / 3.0 * PI * self.density * reach.powi(3) / 16.0
    }

    /// The cycles that they take.
    pub fn cycles(&self, margin: f64) -> f64 {
        self.tile_cycles * self.tiles(margin)
    }
}

/// The short-range Coulomb term, as far as its cost goes.
#[derive(Clone, Copy, Debug)]
pub enum CoulombRange {
    None,
    Cutoff(f64),
    /// The radius of a compact cloud.
    Compact(f64),
}

/// Which atoms have which pair terms.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    pub atoms: f64,
    pub density: f64,
    /// Shares of all atoms.
    charged: f64,
    with_vdw: f64,
    /// How far the list must reach for all terms but Coulomb's, and what they add to a tile.
    pub other_cutoff: f64,
    other_cycles: f64,
    has_many_body: bool,
}

impl Census {
    pub fn of(system: &System, settings: &Nonbonded) -> Self {
        let (topology, atoms) = (&system.topology, system.positions.len().max(1) as f64);
        let (potentials, many_body) = (&topology.pair_potentials, &topology.many_body);
        let has_vdw = types_with_vdw(potentials);
        let (mut charged, mut with_vdw) = (0.0, 0.0);
        for (atom, count) in topology.census() {
            charged += f64::from(atom.charge != 0.0) * count as f64 / atoms;
            with_vdw += f64::from(has_vdw.get(atom.atom_type as usize) == Some(&true)) * count as f64 / atoms;
        }
        let vdw_cycles = match settings.vdw {
            _ if potentials.iter().any(|potential| matches!(potential, PairPotential::Other(_))) => FITTED,
            VdwCutoff::Truncate | VdwCutoff::Shift => LENNARD_JONES,
            _ => SWITCHED,
        };
        let other_cutoff = many_body.cutoff().max(if with_vdw > 0.0 { settings.vdw_cutoff } else { 0.0 });

        // Without a cell, the density is that of a ball in the box around the atoms.
        let least = other_cutoff.max(settings.coulomb_cutoff);
        let in_open_space = || {
            let size = Bounds::around(system.positions.iter().copied()).size();
            0.5 * size.0.iter().map(|x| x.max(least)).product::<f64>()
        };
        let volume = system.cell.volume().filter(|_| system.cell.periodic() == [true; 3]).unwrap_or_else(in_open_space);
        Self {
            atoms: system.atom_count() as f64,
            density: atoms / volume,
            charged,
            with_vdw,
            other_cutoff,
            other_cycles: f64::from(with_vdw > 0.0) * vdw_cycles + METAL * many_body.metals.len() as f64,
            has_many_body: many_body.cutoff() > 0.0,
        }
    }

    /// The cheaper of one list for all terms, and one for the charges followed by one for the van der Waals term.
    pub fn lists(&self, coulomb: CoulombRange) -> Vec<ListShape> {
        let list = |share: f64, cutoff: f64, cycles: f64| ListShape {
            share,
            density: share * self.density,
            cutoff,
            tile_cycles: TILE + cycles,
        };
        let shared = |cutoff: f64, cycles: f64| {
            let saved = SHARED.min(cycles).min(self.other_cycles);
            vec![list(1.0, cutoff.max(self.other_cutoff), cycles + self.other_cycles - saved)]
        };
        match coulomb {
            CoulombRange::None => shared(0.0, 0.0),
            CoulombRange::Cutoff(cutoff) => shared(cutoff, COULOMB),
            CoulombRange::Compact(radius) => {
                let (one, vdw) =
                    (shared(radius, COMPACT_COULOMB), list(self.with_vdw, self.other_cutoff, self.other_cycles));
                let two = vec![list(self.charged, radius, COMPACT_COULOMB), vdw];
                let may_part = self.with_vdw > 0.0 && !self.has_many_body;
                if may_part && cycles_per_atom(&two) < cycles_per_atom(&one) { two } else { one }
            }
        }
    }

    /// The cycles of a step's pair terms.
    pub fn cycles(&self, coulomb: CoulombRange) -> f64 {
        self.atoms * cycles_per_atom(&self.lists(coulomb))
    }
}

/// A margin of a twentieth stands for the upkeep of the lists too.
fn cycles_per_atom(lists: &[ListShape]) -> f64 {
    lists.iter().map(|list| list.cycles(0.05 * list.cutoff) + ATOM * list.share).sum()
}

/// For each type, whether it has a van der Waals term with any.
pub fn types_with_vdw(potentials: &PairPotentials) -> Vec<bool> {
    let types = 0..potentials.types();
    types.clone().map(|a| types.clone().any(|b| *potentials.get(a, b) != PairPotential::NONE)).collect()
}
