//! Sorts each template's constraints into small groups, rigid bodies and networks.

use tsubu_forces::constraint::{Edge, Shape, SmallKind};
use tsubu_model::sites::Constraint;
use tsubu_model::{Cell, Molecule, Vec3};

use super::bodies::{self, Template};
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
    pub bodies: Vec<Template>,
    /// Bodies that have one owner and no constraint on them, under the kind of their lowest atom.
    pub lone_bodies: Grouped<usize>,
    /// The other bodies, under the kind of each of their atoms.
    pub shared_bodies: Grouped<usize>,
    /// The degrees of freedom that each kind has lost.
    pub freedom_taken: Vec<f64>,
    /// Why the system cannot be moved, although its energy can be evaluated.
    pub refusal: Option<String>,
}

/// An atom as its constraints feel it.
#[derive(Clone, Copy)]
struct End {
    /// The most that it accelerates under a unit force.
    inverse_mass: f64,
    /// The atom that stands for all that move with it: itself, or the first of its rigid body.
    unit: u32,
    in_body: bool,
    /// Whether it is on its own, and free along all axes.
    is_plain: bool,
}

impl Plan {
    pub fn new(world: &World) -> Self {
        let (catalog, mut kinds, mut small, mut edges) = (&world.catalog, Vec::new(), Vec::new(), Vec::new());
        let (mut bodies, mut lone_bodies, mut shared_bodies) = (Vec::new(), Vec::new(), Vec::new());
        let (mut freedom_taken, mut refusal) = (vec![0.0; catalog.kinds.len()], None);
        for (molecule, first, positions) in catalog.templates(&world.system) {
            let checked = bodies::templates(molecule, positions)
                .and_then(|all| all.iter().try_for_each(|body| body.check_copies(world, molecule)).map(|()| all));
            let own_bodies = checked.map_err(|why| refusal.get_or_insert(why)).unwrap_or_default();
            let (ends, taken) = (ends(world, molecule, first, &own_bodies), &mut freedom_taken[first as usize..]);
            let mut is_joined = vec![false; ends.len()];
            for group in coupled_groups(molecule, &ends) {
                // Each atom of a constraint pays half, or all of it if the other cannot move.
                for constraint in &group {
                    let movers = constraint.atoms.into_iter().filter(|&atom| ends[atom as usize].inverse_mass > 0.0);
                    movers.clone().for_each(|atom| taken[atom as usize] += 1.0 / movers.clone().count() as f64);
                    constraint.atoms.iter().for_each(|&atom| is_joined[ends[atom as usize].unit as usize] = true);
                }
                let Some((shape, atoms, lengths)) = as_small(&group, &ends) else {
                    add_network(&group, &ends, (positions, &world.system.cell), first, &mut edges);
                    continue;
                };
                let masses: Vec<f64> = atoms.iter().map(|&atom| molecule.atoms[atom as usize].mass).collect();
                let kind = SmallKind::new(shape, &masses, &lengths);
                let recent = kinds.iter().rev().take(64).position(|known| *known == kind);
                let index = recent.map_or(kinds.len(), |back| kinds.len() - 1 - back);
                kinds.resize(kinds.len().max(index + 1), kind);
                let lowest = atoms.iter().copied().min().unwrap_or(0);
                let offsets = std::array::from_fn(|k| (atoms.get(k).unwrap_or(&lowest) - lowest) as i32);
                small.push((first + lowest, SmallEntry { offsets, kind: index as u32 }));
            }
            for template in own_bodies {
                let (atoms, lowest) = (&template.atoms, template.atoms.iter().copied().min().unwrap_or(0));
                let movers = atoms.iter().filter(|&&atom| catalog.kind(first + atom).mobility != Vec3::ZERO);
                let left = template.body.degrees_of_freedom() / movers.clone().count() as f64;
                movers.for_each(|&atom| taken[atom as usize] += 3.0 - left);
                let has_one_owner =
                    atoms.iter().all(|&atom| catalog.share_owner(first + lowest, (atom - lowest) as i32));
                if has_one_owner && !is_joined[atoms[0] as usize] {
                    lone_bodies.push((first + lowest, bodies.len()));
                } else {
                    shared_bodies.extend(atoms.iter().map(|&atom| (first + atom, bodies.len())));
                }
                bodies.push(template);
            }
        }
        let keys = catalog.kinds.len();
        let [lone_bodies, shared_bodies] = [lone_bodies, shared_bodies].map(|keyed| Grouped::new(keys, keyed));
        let (small, edges) = (Grouped::new(keys, small), Grouped::new(keys, edges));
        Self { kinds, small, edges, bodies, lone_bodies, shared_bodies, freedom_taken, refusal }
    }

    pub fn has_networks(&self) -> bool {
        !self.edges.is_empty() || !self.shared_bodies.is_empty()
    }
}

fn ends(world: &World, molecule: &Molecule, first: u32, bodies: &[Template]) -> Vec<End> {
    let alone = |atom: u32| {
        let Vec3(mobility) = world.catalog.kind(first + atom).mobility;
        let inverse_mass = mobility.into_iter().fold(0.0, f64::max);
        End { inverse_mass, unit: atom, in_body: false, is_plain: !mobility.contains(&0.0) }
    };
    let mut ends: Vec<End> = (0..molecule.atoms.len() as u32).map(alone).collect();
    for Template { body, atoms } in bodies {
        for (&atom, inverse_mass) in atoms.iter().zip(body.inverse_masses()) {
            ends[atom as usize] = End { inverse_mass, unit: atoms[0], in_body: true, is_plain: false };
        }
    }
    // Massless sites take no part, but constraints to the rest of their body must be seen to be inside it.
    for members in &molecule.rigid_bodies {
        if let Some(unit) = members.iter().map(|&atom| ends[atom as usize]).find(|end| end.in_body).map(|end| end.unit)
        {
            members.iter().for_each(|&atom| ends[atom as usize].unit = unit);
        }
    }
    ends
}

/// The constraints that can move an atom, each once, in sets that share no atom and no rigid body.
fn coupled_groups(molecule: &Molecule, ends: &[End]) -> Vec<Vec<Constraint>> {
    let moves = |constraint: &&Constraint| {
        let [a, b] = constraint.atoms.map(|atom| ends[atom as usize]);
        a.unit != b.unit && a.inverse_mass + b.inverse_mass > 0.0
    };
    let (mut all, mut sets): (Vec<Constraint>, _) =
        (molecule.constraints.iter().filter(moves).copied().collect(), Sets::new(molecule.atoms.len()));
    for constraint in &mut all {
        constraint.atoms.sort_unstable();
        sets.merge(ends[constraint.atoms[0] as usize].unit, ends[constraint.atoms[1] as usize].unit);
    }
    let lowest: Vec<u32> = ends.iter().map(|end| sets.lowest(end.unit)).collect();
    let set_of = |constraint: &Constraint| lowest[constraint.atoms[0] as usize];
    all.sort_by_key(|constraint| (set_of(constraint), constraint.atoms));
    all.dedup_by_key(|constraint| constraint.atoms);
    all.chunk_by(|a, b| set_of(a) == set_of(b)).map(<[_]>::to_vec).collect()
}

/// The shape, atoms and lengths of a group, if it is one that the vector solver takes.
fn as_small(group: &[Constraint], ends: &[End]) -> Option<(Shape, Vec<u32>, Vec<f64>)> {
    if group.len() > 3 || group.iter().flat_map(|constraint| constraint.atoms).any(|atom| !ends[atom as usize].is_plain)
    {
        return None;
    }
    let spokes = |centre: u32| group.iter().filter(move |constraint| constraint.atoms.contains(&centre));
    let mut atoms: Vec<u32> = group.iter().flat_map(|constraint| constraint.atoms).collect();
    atoms.sort_by(|&a, &b| {
        spokes(b)
            .count()
            .cmp(&spokes(a).count())
            .then(ends[a as usize].inverse_mass.total_cmp(&ends[b as usize].inverse_mass))
    });
    let centre = atoms[0];
    let tips = spokes(centre).map(|spoke| spoke.atoms[0] + spoke.atoms[1] - centre);
    let atoms: Vec<u32> = [centre].into_iter().chain(tips).collect();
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
    ends: &[End],
    (positions, cell): (&[Vec3], &Cell),
    first: u32,
    edges: &mut Vec<(u32, (i32, Edge))>,
) {
    let end = |atom: u32| ends[atom as usize];
    let mut at_units: Vec<(End, &Constraint)> =
        group.iter().flat_map(|constraint| constraint.atoms.map(|atom| (end(atom), constraint))).collect();
    at_units.sort_by_key(|(end, _)| end.unit);
    let direction = |constraint: &Constraint| {
        cell.near_image(positions[constraint.atoms[0] as usize] - positions[constraint.atoms[1] as usize]).unit()
    };
    let weights = |constraint: &Constraint| constraint.atoms.map(|atom| end(atom).inverse_mass);
    for constraint in group {
        let mut coupling = 0.0;
        for own in constraint.atoms.map(end) {
            let onward = at_units[at_units.partition_point(|(end, _)| end.unit < own.unit)..].iter();
            let neighbours = onward.take_while(|(end, _)| end.unit == own.unit);
            for (shared, other) in neighbours.filter(|(_, other)| other.atoms != constraint.atoms) {
                let norm = weights(constraint).iter().sum::<f64>() * weights(other).iter().sum::<f64>();
                // Angles move during a run, hence the allowance on their cosines.
                let cosine = (direction(constraint).dot(direction(other)).abs() + 0.05).min(1.0);
                coupling +=
                    (own.inverse_mass * shared.inverse_mass / norm).sqrt() * if own.is_plain { cosine } else { 1.0 };
            }
        }
        let ([a, b], edge) = (constraint.atoms, Edge::new(constraint.length, weights(constraint), coupling));
        edges.extend([(first + a, (b as i32 - a as i32, edge)), (first + b, (a as i32 - b as i32, edge))]);
    }
}
