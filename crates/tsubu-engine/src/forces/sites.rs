//! Virtual sites on one rank. A site's owner places it and spreads its force.

use tsubu_forces::sites::{place, spread};
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::{Mat3, Molecule, Tally, Vec3};

use crate::domain::{Domain, Locator};
use crate::grouped::Grouped;
use crate::world::World;

struct Recipe {
    construction: Construction,
    parent_offsets: Vec<i32>,
    level: usize,
}

/// Sites that are built from atoms and from sites of lower levels.
#[derive(Default)]
struct Level {
    /// Each site's index and kind, and where its parents start.
    sites: Vec<(u32, u32, u32)>,
    parents: Vec<u32>,
    /// Whether parents may be guests.
    spans_ranks: bool,
}

pub(crate) struct Sites {
    recipes: Grouped<Recipe>,
    levels: Vec<Level>,
    arms: Vec<Vec3>,
    on_parents: Vec<Vec3>,
}

impl Sites {
    /// `sites_of` gives a template's sites, from the positions of its first molecule.
    pub fn new(world: &World, sites_of: impl Fn(&Molecule, &[Vec3]) -> Vec<VirtualSite>) -> Self {
        let (mut recipes, mut levels) = (Vec::new(), Vec::<Level>::new());
        for (molecule, first, positions) in world.catalog.templates(&world.system) {
            let mut ready_at = vec![0; molecule.atoms.len()];
            for site in &sites_of(molecule, positions) {
                let level = site.parents.iter().map(|&parent| ready_at[parent as usize]).max().unwrap_or(0);
                ready_at[site.site as usize] = level + 1;
                levels.resize_with(levels.len().max(level + 1), Level::default);
                let parent_offsets: Vec<_> =
                    site.parents.iter().map(|&parent| parent as i32 - site.site as i32).collect();
                levels[level].spans_ranks |=
                    parent_offsets.iter().any(|&offset| !world.catalog.share_owner(first + site.site, offset));
                recipes.push((
                    first + site.site,
                    Recipe { construction: site.construction.clone(), parent_offsets, level },
                ));
            }
        }
        Self {
            recipes: Grouped::new(world.catalog.kinds.len(), recipes),
            levels,
            arms: Vec::new(),
            on_parents: Vec::new(),
        }
    }

    pub fn localise(&mut self, domain: &Domain, locator: &mut Locator<'_>) {
        self.levels.iter_mut().for_each(|level| _ = (level.sites.clear(), level.parents.clear()));
        for (atom, &kind) in domain.kinds.iter().enumerate().filter(|_| !self.recipes.is_empty()) {
            if let Some(recipe) = self.recipes.of(kind).first() {
                let level = &mut self.levels[recipe.level];
                level.sites.push((atom as u32, kind, level.parents.len() as u32));
                level.parents.extend(recipe.parent_offsets.iter().map(|&offset| locator.partner(atom, offset)));
            }
        }
    }

    pub fn place(&mut self, world: &mut World) {
        let domain = &mut world.domain;
        for level in &self.levels {
            if level.spans_ranks {
                domain.update_guest_positions(&world.machine.comm);
            }
            for &(site, kind, start) in &level.sites {
                let recipe = &self.recipes.of(kind)[0];
                let parents = &level.parents[start as usize..][..recipe.parent_offsets.len()];
                measure_arms(domain, parents, level.spans_ranks, &mut self.arms);
                domain.positions[site as usize] =
                    domain.positions[parents[0] as usize] + place(&recipe.construction, &self.arms);
            }
        }
    }

    /// Moves the forces on sites to their parents. Guests must have their positions, and no force.
    pub fn spread(&mut self, world: &mut World, mut tally: Option<&mut Tally>) {
        let (domain, summation) = (&mut world.domain, world.summation);
        for level in self.levels.iter().rev() {
            for &(site, kind, start) in &level.sites {
                let (recipe, force) = (&self.recipes.of(kind)[0], std::mem::take(&mut domain.forces[site as usize]));
                let parents = &level.parents[start as usize..][..recipe.parent_offsets.len()];
                measure_arms(domain, parents, level.spans_ranks, &mut self.arms);
                self.on_parents.resize(parents.len(), Vec3::ZERO);
                spread(&recipe.construction, &self.arms, force, &mut self.on_parents);
                for (&parent, &part) in parents.iter().zip(&self.on_parents) {
                    domain.forces[parent as usize] += summation.per_atom.vector(part);
                }
                // A site that does not follow a deformation of its parents linearly changes the virial.
                if let Some(tally) = &mut tally {
                    let of_parents: Mat3 =
                        self.arms.iter().zip(&self.on_parents).map(|(arm, &part)| arm.outer(part)).sum();
                    tally.virial +=
                        summation.total.matrix(of_parents - place(&recipe.construction, &self.arms).outer(force));
                }
            }
            if level.spans_ranks {
                domain.return_guest_forces(&world.machine.comm);
            }
        }
    }
}

/// The vectors from the first parent to each. Small groups are always whole; larger ones may be bonded to their images.
#[inline]
fn measure_arms(domain: &Domain, parents: &[u32], large: bool, arms: &mut Vec<Vec3>) {
    let first = domain.positions[parents[0] as usize];
    arms.clear();
    arms.extend(parents.iter().map(|&parent| domain.positions[parent as usize] - first));
    if large {
        arms.iter_mut().for_each(|arm| *arm = domain.cell.near_image(*arm));
    }
}
