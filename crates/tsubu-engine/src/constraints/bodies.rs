//! Rigid bodies as the templates have them, and as a thread solves them.
//!
//! A body takes its shape from the first molecule of its template. Only sites that have a mass or are frozen belong to the
//! solver; the others are carried along as virtual sites.

use tsubu_forces::constraint::{Bodies, Body, Goal, STRAIGHT, landmarks};
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::{Mat3, Molecule, Vec3};
use tsubu_simd::Simd;

use crate::world::World;

/// A body whose atoms are further than this share of its length from the template's shape is another body.
const MISFIT: f64 = 0.1;

pub(super) struct Template {
    pub body: Body,
    /// The index in the molecule of the atom at each site.
    pub atoms: Vec<u32>,
}

/// The sites that hold a body, frozen ones first, and those that it carries.
fn sort_sites(molecule: &Molecule, members: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let atom = |index: u32| &molecule.atoms[index as usize];
    let (mut holding, mut carried): (Vec<u32>, Vec<u32>) =
        members.iter().partition(|&&index| atom(index).mass > 0.0 || atom(index).frozen == [true; 3]);
    holding.sort_by_key(|&index| atom(index).frozen != [true; 3]);
    carried.retain(|&index| molecule.virtual_sites.iter().all(|site| site.site != index));
    (holding, carried)
}

fn points(atoms: &[u32], positions: &[Vec3]) -> Vec<Vec3> {
    atoms.iter().map(|&atom| positions[atom as usize]).collect()
}

/// The site as a function of two or three that hold its body, unless they leave it free to swing.
fn carry(site: u32, holding: &[u32], positions: &[Vec3]) -> Option<VirtualSite> {
    let (first, points) = (*holding.first()?, points(holding, positions));
    let ([far, off], straight) = landmarks(&points);
    let [arm, u, v] = [positions[site as usize], points[far], points[off]].map(|point| point - points[0]);
    if !straight {
        let Vec3([a, b, c]) = arm * Mat3([u, v, u.cross(v)]).inverse();
        let construction = Construction::OutOfPlane { a, b, c };
        return Some(VirtualSite { site, parents: vec![first, holding[far], holding[off]], construction });
    }
    let weight = arm.dot(u) / u.norm_squared().max(f64::MIN_POSITIVE);
    let construction = Construction::Linear { weights: vec![1.0 - weight, weight] };
    let on_line = (arm - u * weight).norm() <= STRAIGHT * u.norm();
    on_line.then(|| VirtualSite { site, parents: vec![first, holding[far]], construction })
}

/// The massless sites of a molecule's bodies.
pub(crate) fn carried_sites(molecule: &Molecule, positions: &[Vec3]) -> Vec<VirtualSite> {
    let of_body = |members: &Vec<u32>| {
        let (holding, carried) = sort_sites(molecule, members);
        carried.into_iter().filter_map(move |site| carry(site, &holding, positions))
    };
    molecule.rigid_bodies.iter().flat_map(of_body).collect()
}

/// The bodies of a molecule that have anything to solve, or why they cannot be moved.
pub(super) fn templates(molecule: &Molecule, positions: &[Vec3]) -> Result<Vec<Template>, String> {
    let (mut templates, mut taken) = (Vec::new(), vec![false; molecule.atoms.len()]);
    let refusal = |atom: u32, why: &str| Err(format!("atom {} of the molecule `{}` {why}", atom + 1, molecule.name));
    for members in &molecule.rigid_bodies {
        let frozen = |atom: u32| molecule.atoms[atom as usize].frozen;
        if let Some(&atom) = members.iter().find(|&&atom| std::mem::replace(&mut taken[atom as usize], true)) {
            return refusal(atom, "is in two rigid bodies; merge them, or join them by constraints");
        }
        if let Some(&atom) = members.iter().find(|&&atom| frozen(atom) != [frozen(atom)[0]; 3]) {
            return refusal(atom, "is in a rigid body and frozen along some axes only; freeze all three, or none");
        }
        let (holding, carried) = sort_sites(molecule, members);
        for site in carried {
            if carry(site, &holding, positions).is_none() {
                return refusal(site, "has no mass, and its rigid body no inertia to turn it with; give it a mass");
            }
            if molecule.constraints.iter().any(|it| it.atoms.contains(&site) && leaves(it.atoms, members)) {
                return refusal(site, "has no mass, so that a constraint cannot pull on it; give it a mass");
            }
        }
        let mass = |&atom: &u32| if frozen(atom)[0] { 0.0 } else { molecule.atoms[atom as usize].mass };
        let (masses, points): (Vec<f64>, _) = (holding.iter().map(mass).collect(), points(&holding, positions));
        if holding.len() < 2 || masses.iter().all(|&mass| mass == 0.0) {
            continue;
        }
        if points.iter().all(|&point| point == points[0]) {
            return refusal(holding[0], "is in a rigid body whose atoms are all at one point; correct the coordinates");
        }
        templates.push(Template { body: Body::new(&points, &masses), atoms: holding });
    }
    Ok(templates)
}

fn leaves(ends: [u32; 2], members: &[u32]) -> bool {
    ends.iter().any(|end| !members.contains(end))
}

impl Template {
    /// Fails if the body is of quite another shape in some molecule of the input.
    pub fn check_copies(&self, world: &World, molecule: &Molecule) -> Result<(), String> {
        let (positions, mut batch) = (&world.system.positions, Batch::default());
        let starts = world.system.topology.instances().filter(|&(_, other)| std::ptr::eq(other, molecule));
        batch.atoms.extend(starts.flat_map(|(start, _)| self.atoms.iter().map(move |&atom| start as u32 + atom)));
        let (goal, mut moves) = (Goal::Lengths { tolerance: 0.0 }, Vec::new());
        let outcome = batch.solve(world.machine.simd, &self.body, goal, [positions, positions, &[]], &mut moves);
        let first = points(&batch.atoms[..self.atoms.len()], positions);
        let length = first.iter().map(|&point| (point - first[0]).norm()).fold(0.0, f64::max);
        let misfit = batch.atoms.iter().zip(&moves).find(|(_, step)| step.norm() > MISFIT * length);
        outcome.err().or(misfit.map(|(&atom, _)| atom)).map_or(Ok(()), |atom| {
            Err(format!(
                "the rigid body of atom {} has another shape than in the first molecule `{}`; correct the coordinates, \
                 or give it a molecule type of its own",
                atom + 1,
                molecule.name
            ))
        })
    }
}

/// Bodies of one template.
#[derive(Default)]
pub(super) struct Batch {
    pub template: usize,
    /// Body after body.
    pub atoms: Vec<u32>,
}

impl Batch {
    pub fn add(batches: &mut Vec<Self>, template: usize, atoms: impl Iterator<Item = u32>) {
        let index = batches.binary_search_by_key(&template, |batch| batch.template).unwrap_or_else(|index| {
            batches.insert(index, Self { template, atoms: Vec::new() });
            index
        });
        batches[index].atoms.extend(atoms);
    }

    /// Sets `moves` to the correction of each atom.
    pub fn solve(
        &self,
        simd: Simd,
        body: &Body,
        goal: Goal,
        [reference, values, shifts]: [&[Vec3]; 3],
        moves: &mut Vec<Vec3>,
    ) -> Result<(), u32> {
        moves.resize(self.atoms.len(), Vec3::ZERO);
        Bodies { body, atoms: &self.atoms, goal, reference, values, shifts, moves }.solve(simd)
    }
}
