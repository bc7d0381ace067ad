//! Virtual sites on one rank. A site's owner places it and spreads its force.

use std::ops::Range;

use tsubu_forces::sites::{place, spread};
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::{Cell, Mat3, Molecule, Tally, Vec3};
use tsubu_parallel::{share, split_at_ends};

use super::tally::tallied;
use crate::domain::Locator;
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
    sites: Vec<Site>,
    parents: Vec<u32>,
    /// Whether parents may be guests.
    spans_ranks: bool,
    /// For each thread, the first of its sites and the first of the atoms that they have to themselves.
    starts: Vec<[usize; 2]>,
}

struct Site {
    atom: u32,
    kind: u32,
    parents: Range<usize>,
}

impl Level {
    /// Cuts the sites into equal shares, as nearly as can be without two shares having atoms in one range.
    fn deal(&mut self, threads: usize) {
        let atoms_of = |site: &Site| self.parents[site.parents.clone()].iter().copied().chain([site.atom]);
        let mut lowest_onward = vec![u32::MAX; self.sites.len() + 1];
        for (index, site) in self.sites.iter().enumerate().rev() {
            lowest_onward[index] = atoms_of(site).fold(lowest_onward[index + 1], u32::min);
        }
        let (mut starts, mut end) = (vec![[0; 2]], 0);
        for (index, site) in self.sites.iter().enumerate() {
            let is_due = starts.len() < threads && index >= share(self.sites.len(), threads, starts.len()).start;
            if is_due && lowest_onward[index] >= end {
                starts.push([index, end as usize]);
            }
            end = atoms_of(site).fold(end, |end, atom| end.max(atom + 1));
        }
        self.starts = starts;
    }

    /// Each thread's sites, with its part of an array and the atom at which that starts.
    fn shares<'a>(&'a self, array: &'a mut [Vec3]) -> impl Iterator<Item = (&'a [Site], (usize, &'a mut [Vec3]))> {
        let ends = self.starts.iter().skip(1).copied().chain([[self.sites.len(), array.len()]]);
        let sites = self.starts.iter().zip(ends.clone()).map(|(start, end)| &self.sites[start[0]..end[0]]);
        sites.zip(split_at_ends(array, ends.map(|end| end[1])))
    }

    /// The vectors from a site's first parent to each. Small groups are always whole; larger ones may be bonded to their
    /// images.
    #[inline]
    fn measure_arms(&self, site: &Site, cell: &Cell, position: impl Fn(u32) -> Vec3, arms: &mut Vec<Vec3>) {
        let parents = &self.parents[site.parents.clone()];
        arms.clear();
        arms.extend(parents.iter().map(|&parent| position(parent) - position(parents[0])));
        if self.spans_ranks {
            arms.iter_mut().for_each(|arm| *arm = cell.near_image(*arm));
        }
    }
}

/// A thread's room to work in, on cache lines of its own.
#[derive(Clone, Default)]
#[repr(align(128))]
struct Scratch {
    arms: Vec<Vec3>,
    on_parents: Vec<Vec3>,
}

pub(crate) struct Sites {
    recipes: Grouped<Recipe>,
    levels: Vec<Level>,
    scratch: Vec<Scratch>,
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
        let scratch = vec![Scratch::default(); world.machine.pool.threads()];
        Self { recipes: Grouped::new(world.catalog.kinds.len(), recipes), levels, scratch }
    }

    pub fn localise(&mut self, world: &World, locator: &mut Locator<'_>) {
        for level in &mut self.levels {
            level.sites.clear();
            level.parents.clear();
        }
        for (atom, &kind) in world.domain.kinds.iter().enumerate().filter(|_| !self.recipes.is_empty()) {
            if let Some(recipe) = self.recipes.of(kind).first() {
                let Level { sites, parents, .. } = &mut self.levels[recipe.level];
                let start = parents.len();
                parents.extend(recipe.parent_offsets.iter().map(|&offset| locator.partner(atom, offset)));
                sites.push(Site { atom: atom as u32, kind, parents: start..parents.len() });
            }
        }
        self.levels.iter_mut().for_each(|level| level.deal(world.machine.pool.threads()));
    }

    pub fn place(&mut self, world: &mut World) {
        let (domain, recipes) = (&mut world.domain, &self.recipes);
        for level in &self.levels {
            if level.spans_ranks {
                domain.update_guest_positions(&world.machine.comm);
            }
            let shares = level.shares(&mut domain.positions).zip(&mut self.scratch);
            world.machine.pool.each(shares, |_, ((sites, (start, positions)), Scratch { arms, .. })| {
                for site in sites {
                    level.measure_arms(site, &domain.cell, |atom| positions[atom as usize - start], arms);
                    let first = positions[level.parents[site.parents.start] as usize - start];
                    positions[site.atom as usize - start] = first + place(&recipes.of(site.kind)[0].construction, arms);
                }
            });
        }
    }

    /// Moves the forces on sites to their parents. Guests must have their positions, and no force.
    pub fn spread(&mut self, world: &mut World, mut tally: Option<&mut Tally>) {
        let (domain, summation, recipes) = (&mut world.domain, world.summation, &self.recipes);
        for level in self.levels.iter().rev() {
            let shares = level.shares(&mut domain.forces).zip(&mut self.scratch);
            tallied(&world.machine.pool, tally.as_deref_mut(), shares, |((sites, (start, forces)), scratch), tally| {
                let Scratch { arms, on_parents } = scratch;
                for site in sites {
                    let construction = &recipes.of(site.kind)[0].construction;
                    let force = std::mem::take(&mut forces[site.atom as usize - start]);
                    level.measure_arms(site, &domain.cell, |atom| domain.positions[atom as usize], arms);
                    on_parents.resize(arms.len(), Vec3::ZERO);
                    spread(construction, arms, force, on_parents);
                    for (&parent, &part) in level.parents[site.parents.clone()].iter().zip(&*on_parents) {
                        forces[parent as usize - start] += summation.per_atom.vector(part);
                    }
                    // A site that does not follow a deformation of its parents linearly changes the virial.
                    if let Some(tally) = tally {
                        let of_parents: Mat3 = arms.iter().zip(&*on_parents).map(|(arm, &part)| arm.outer(part)).sum();
                        tally.virial += summation.total.matrix(of_parents - place(construction, arms).outer(force));
                    }
                }
            });
            if level.spans_ranks {
                domain.return_guest_forces(&world.machine.comm);
            }
        }
    }
}
