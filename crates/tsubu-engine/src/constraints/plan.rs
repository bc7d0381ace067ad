//! Sorts each template's constraints into small groups and networks.

use tsubu_forces::constraint::{Edge, Shape, SmallKind};
use tsubu_model::sites::Constraint;
use tsubu_model::{Cell, Molecule, Vec3};

use crate::catalog::Catalog;
use crate::grouped::{Grouped, Sets};
use crate::world::World;

/// A small group as its lowest atom sees it.
#[derive(Clone, Copy)]
pub(super) struct SmallEntry {
    pub offsets: [i32; 4],
    pub kind: u32,
}

pub(super) struct Plan {
    pub kinds: Vec<SmallKind>,
    pub small: Grouped<SmallEntry>,
    /// For each kind of atom in a network: the offset of each partner, and the constraint to it.
    pub edges: Grouped<(i32, Edge)>,
}

impl Plan {
    pub fn new(world: &World) -> Self {
        let (catalog, mut kinds, mut small, mut edges) = (&world.catalog, Vec::new(), Vec::new(), Vec::new());
        for (molecule, first, positions) in catalog.templates(&world.system) {
            let inverse_masses: Vec<f64> =
                (first..).take(molecule.atoms.len()).map(|kind| inverse_mass(catalog, kind)).collect();
            for group in coupled_groups(molecule, &inverse_masses) {
                let Some((shape, atoms, lengths)) = as_small(&group, &inverse_masses) else {
                    add_network(&group, &inverse_masses, (positions, &world.system.cell), first, &mut edges);
                    continue;
                };
                let masses: Vec<f64> = atoms.iter().map(|&atom| molecule.atoms[atom as usize].mass).collect();
                let kind = SmallKind::new(shape, &masses, &lengths);
                let index = kinds
                    .iter()
                    .rev()
                    .take(64)
                    .position(|known| *known == kind)
                    .map_or(kinds.len(), |back| kinds.len() - 1 - back);
                kinds.resize(kinds.len().max(index + 1), kind);
                let lowest = atoms.iter().copied().min().unwrap_or(0);
                let offsets = std::array::from_fn(|k| (atoms.get(k).unwrap_or(&lowest) - lowest) as i32);
                small.push((first + lowest, SmallEntry { offsets, kind: index as u32 }));
            }
        }
        Self { kinds, small: Grouped::new(catalog.kinds.len(), small), edges: Grouped::new(catalog.kinds.len(), edges) }
    }
}

/// Zero for an atom that cannot move at all.
pub(super) fn inverse_mass(catalog: &Catalog, kind: u32) -> f64 {
    catalog.kind(kind).mobility.0.into_iter().fold(0.0, f64::max)
}

/// The constraints that can move an atom, each once, in sets that share no atom.
pub(super) fn coupled_groups(molecule: &Molecule, inverse_masses: &[f64]) -> Vec<Vec<Constraint>> {
    let moves = |constraint: &&Constraint| constraint.atoms.iter().any(|&atom| inverse_masses[atom as usize] > 0.0);
    let (mut all, mut sets): (Vec<Constraint>, _) =
        (molecule.constraints.iter().filter(moves).copied().collect(), Sets::new(molecule.atoms.len()));
    for constraint in &mut all {
        constraint.atoms.sort_unstable();
        sets.merge(constraint.atoms[0], constraint.atoms[1]);
    }
    let lowest: Vec<u32> = (0..molecule.atoms.len() as u32).map(|atom| sets.lowest(atom)).collect();
    let set_of = |constraint: &Constraint| lowest[constraint.atoms[0] as usize];
    all.sort_by_key(|constraint| (set_of(constraint), constraint.atoms));
    all.dedup_by_key(|constraint| constraint.atoms);
    all.chunk_by(|a, b| set_of(a) == set_of(b)).map(<[_]>::to_vec).collect()
}

/// The shape, atoms and lengths of a group, if it is one that the vector solver takes.
fn as_small(group: &[Constraint], inverse_masses: &[f64]) -> Option<(Shape, Vec<u32>, Vec<f64>)> {
    if group.len() > 3
        || group.iter().flat_map(|constraint| constraint.atoms).any(|atom| inverse_masses[atom as usize] == 0.0)
    {
        return None;
    }
    let spokes = |centre: u32| group.iter().filter(move |constraint| constraint.atoms.contains(&centre));
    let mut atoms: Vec<u32> = group.iter().flat_map(|constraint| constraint.atoms).collect();
    atoms.sort_by(|&a, &b| {
        spokes(b)
            .count()
            .cmp(&spokes(a).count())
            .then(inverse_masses[a as usize].total_cmp(&inverse_masses[b as usize]))
    });
    let centre = atoms[0];
    let ends = spokes(centre).map(|spoke| spoke.atoms[0] + spoke.atoms[1] - centre);
    let atoms: Vec<u32> = [centre].into_iter().chain(ends).collect();
    let rest: Vec<_> = group.iter().filter(|constraint| !constraint.atoms.contains(&centre)).collect();
    let shape = match (atoms.len(), &rest[..]) {
        (2, []) => Shape::Pair,
        (3, []) => Shape::Fork,
        (4, []) => Shape::Tripod,
        (3, [base]) if base.atoms.iter().all(|atom| atoms.contains(atom)) => Shape::Triangle,
        _ => return None,
    };
    Some((shape, atoms, spokes(centre).chain(rest).map(|constraint| constraint.length).collect()))
}

fn add_network(
    group: &[Constraint],
    inverse_masses: &[f64],
    (positions, cell): (&[Vec3], &Cell),
    first: u32,
    edges: &mut Vec<(u32, (i32, Edge))>,
) {
    let mut at_atoms: Vec<(u32, &Constraint)> =
        group.iter().flat_map(|constraint| constraint.atoms.map(|atom| (atom, constraint))).collect();
    at_atoms.sort_by_key(|&(atom, _)| atom);
    let direction = |constraint: &Constraint| {
        cell.near_image(positions[constraint.atoms[0] as usize] - positions[constraint.atoms[1] as usize]).unit()
    };
    let weights = |constraint: &Constraint| constraint.atoms.map(|atom| inverse_masses[atom as usize]);
    for constraint in group {
        let mut coupling = 0.0;
        for atom in constraint.atoms {
            let neighbours =
                at_atoms[at_atoms.partition_point(|entry| entry.0 < atom)..].iter().take_while(|entry| entry.0 == atom);
            for (_, other) in neighbours.filter(|entry| entry.1.atoms != constraint.atoms) {
                let norm = (weights(constraint).iter().sum::<f64>() * weights(other).iter().sum::<f64>()).sqrt();
                // Angles move during a run, hence the allowance on their cosines.
                coupling += inverse_masses[atom as usize]
                    * (direction(constraint).dot(direction(other)).abs() + 0.05).min(1.0)
                    / norm;
            }
        }
        let ([a, b], edge) = (constraint.atoms, Edge::new(constraint.length, weights(constraint), coupling));
        edges.extend([(first + a, (b as i32 - a as i32, edge)), (first + b, (a as i32 - b as i32, edge))]);
    }
}
