//! The topology as the step loop looks it up. A *kind* is one atom of one molecule template.
//!
//! An atom finds its partners by adding offsets to its own id, so nothing here grows with the number of molecules.

use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::sites::Construction;
use tsubu_model::{Molecule, System, Vec3};

use crate::grouped::{Grouped, Sets};

/// Atoms that are tied together have one owner if they are no more than this.
const LARGEST_GROUP: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Kind {
    pub template: u32,
    /// Its index in the template.
    pub index: u32,
    pub atom_type: u32,
    /// How many ids before it lies the first atom of the group that it shares an owner with.
    pub after_leader: u32,
    pub mass: f64,
    pub charge: f64,
    /// The inverse mass along each axis: zero where it is frozen, or has no mass.
    pub mobility: Vec3,
}

pub(crate) struct Catalog {
    pub kinds: Vec<Kind>,
    /// For each template, its first kind.
    pub first_kinds: Vec<u32>,
    /// For each template, the input index at which its first molecule starts, if it has one.
    pub examples: Vec<Option<usize>>,
    /// For each kind, the id offsets of the atoms that it is excluded from.
    pub exclusions: Grouped<i32>,
    /// Each run of molecules: the input index at which it starts, its template, and that one's size.
    runs: Vec<(u64, u32, u64)>,
    input_atoms: u64,
}

impl Catalog {
    pub fn new(system: &System) -> Self {
        let topology = &system.topology;
        let (mut kinds, mut first_kinds, mut exclusions) = (Vec::new(), Vec::new(), Vec::new());
        for (template, molecule) in (0..).zip(&topology.molecules) {
            let (first, mut groups) = (kinds.len() as u32, owner_groups(molecule));
            first_kinds.push(first);
            kinds.extend((0..).zip(&molecule.atoms).map(|(index, atom)| Kind {
                template,
                index,
                atom_type: atom.atom_type,
                after_leader: index - groups.lowest(index),
                mass: atom.mass,
                charge: atom.charge,
                mobility: Vec3::from_fn(
                    |axis| if atom.frozen[axis] || atom.mass == 0.0 { 0.0 } else { 1.0 / atom.mass },
                ),
            }));
            for [a, b] in molecule.exclusions.iter().copied().chain(idle_twins(molecule, &topology.pair_potentials)) {
                exclusions.extend([(first + a, b as i32 - a as i32), (first + b, a as i32 - b as i32)]);
            }
        }

        let (mut runs, mut examples, mut input_atoms) = (Vec::new(), vec![None; topology.molecules.len()], 0);
        for run in &topology.runs {
            let size = topology.molecules[run.molecule as usize].atoms.len() as u64;
            if run.count * size > 0 {
                runs.push((input_atoms, run.molecule, size));
                examples[run.molecule as usize].get_or_insert(input_atoms as usize);
                input_atoms += run.count * size;
            }
        }
        Self { exclusions: Grouped::new(kinds.len(), exclusions), kinds, first_kinds, examples, runs, input_atoms }
    }

    /// An atom's template, its index in that, and the template's size.
    fn place_of(&self, id: u64) -> (u32, u64, u64) {
        let index = id % self.input_atoms;
        let (start, template, size) = self.runs[self.runs.partition_point(|run| run.0 <= index) - 1];
        (template, (index - start) % size, size)
    }

    pub fn kind_of(&self, id: u64) -> u32 {
        let (template, index, _) = self.place_of(id);
        self.first_kinds[template as usize] + index as u32
    }

    /// The id after the last of an atom's molecule.
    pub fn end_of_molecule(&self, id: u64) -> u64 {
        let (_, index, size) = self.place_of(id);
        id - index + size
    }

    #[inline]
    pub fn kind(&self, kind: u32) -> &Kind {
        &self.kinds[kind as usize]
    }

    /// The id of the first atom of the group that `id` shares an owner with.
    pub fn leader_of(&self, id: u64) -> u64 {
        id - u64::from(self.kind(self.kind_of(id)).after_leader)
    }

    /// Whether an atom of this kind and the one `offset` ids further on always have the same owner.
    pub fn share_owner(&self, kind: u32, offset: i32) -> bool {
        let other = kind.wrapping_add_signed(offset);
        kind - self.kind(kind).after_leader == other - self.kind(other).after_leader
    }

    /// Every template that occurs, with its first kind and the positions of its first molecule.
    pub fn templates<'a>(&'a self, system: &'a System) -> impl Iterator<Item = (&'a Molecule, u32, &'a [Vec3])> {
        let all = system.topology.molecules.iter().zip(&self.first_kinds).zip(&self.examples);
        all.filter_map(|((molecule, &first), &start)| {
            Some((molecule, first, &system.positions[start?..][..molecule.atoms.len()]))
        })
    }
}

/// Keeps small constrained groups and rigid bodies on one rank, and then sites with their parents, so that most of
/// them need no communication. A shell is always with its core.
fn owner_groups(molecule: &Molecule) -> Sets {
    let in_bodies = molecule.rigid_bodies.iter().flat_map(|body| body.windows(2).map(|pair| [pair[0], pair[1]]));
    let ties: Vec<[u32; 2]> = molecule.constraints.iter().map(|constraint| constraint.atoms).chain(in_bodies).collect();
    let (mut tied, mut groups) = (Sets::new(molecule.atoms.len()), Sets::new(molecule.atoms.len()));
    ties.iter().for_each(|&[a, b]| _ = tied.merge(a, b));
    ties.iter().filter(|&&[a, _]| tied.size(a) <= LARGEST_GROUP).for_each(|&[a, b]| _ = groups.merge(a, b));

    let sites = molecule.virtual_sites.iter().flat_map(|site| site.parents.iter().map(|&parent| [site.site, parent]));
    for [a, b] in sites {
        if groups.size(a) + groups.size(b) <= LARGEST_GROUP {
            groups.merge(a, b);
        }
    }
    molecule.shells.iter().for_each(|unit| _ = groups.merge(unit.core, unit.shell));
    groups
}

/// Pairs that always lie on one point and do not interact, such as a Gō model's site and its bead. They are excluded, because
/// the kernels would multiply their zero by infinity.
fn idle_twins(molecule: &Molecule, potentials: &PairPotentials) -> Vec<[u32; 2]> {
    let mut points = Sets::new(molecule.atoms.len());
    for site in &molecule.virtual_sites {
        if let Construction::Linear { weights } = &site.construction {
            let mut parents = site.parents.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
            if let (Some((&parent, _)), None) = (parents.next(), parents.next()) {
                points.merge(site.site, parent);
            }
        }
    }
    let mut by_point: Vec<_> = (0..molecule.atoms.len() as u32).map(|atom| (points.lowest(atom), atom)).collect();
    by_point.sort_unstable();
    let pairs = by_point.chunk_by(|a, b| a.0 == b.0).flat_map(|twins| {
        (0..twins.len()).flat_map(move |k| twins[..k].iter().map(move |other| [other.1, twins[k].1]))
    });
    let is_idle = |pair: &[u32; 2]| {
        let [a, b] = pair.map(|atom| &molecule.atoms[atom as usize]);
        a.charge * b.charge == 0.0 && *potentials.get(a.atom_type as usize, b.atom_type as usize) == PairPotential::NONE
    };
    pairs.filter(is_idle).collect()
}
