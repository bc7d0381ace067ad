//! Bonded terms and restraints on one rank. A term belongs to the owner of its first atom.

use std::collections::BTreeMap;
use std::sync::Arc;

use tsubu_forces::listed::{Batch, Class, Compiled, Library, LocalTerm, evaluate};
use tsubu_forces::pair::PairLaw;
use tsubu_model::bonded::{BondForm, BondedTerms, Term};
use tsubu_model::pair::{PairForm, PairPotential};
use tsubu_model::settings::{Coulomb, Stage};
use tsubu_model::{Dual, EnergyTerm, Molecule, Tally, Vec3};
use tsubu_parallel::share;

use crate::domain::Locator;
use crate::grouped::Grouped;
use crate::world::World;

/// Threads note which runs of so many atoms they add forces to.
const RUN: usize = 32;

/// A term as its first atom sees it.
#[derive(Clone, Copy)]
struct Entry {
    list: u32,
    offsets: [i32; 4],
    parameters: u32,
}

struct TermList {
    class: Class,
    counts_as: EnergyTerm,
    terms: Vec<LocalTerm>,
}

#[derive(Default)]
struct Buffer {
    forces: Vec<Vec3>,
    touched: Vec<bool>,
}

pub(crate) struct Listed {
    library: Library,
    by_kind: Grouped<Entry>,
    /// The terms that name atoms of the input rather than of a template, if there are any, and the atoms that they name.
    by_input_index: Option<(Grouped<Entry>, Vec<bool>)>,
    lists: Vec<TermList>,
    /// For each thread but the first, which adds to the forces themselves.
    buffers: Vec<Buffer>,
    pub scales_anchors: bool,
}

impl Listed {
    pub fn new(world: &World, law: &PairLaw, stage: &Stage, scales_anchors: bool) -> Self {
        let (mut library, mut numbers) = (Library::default(), BTreeMap::new());
        let mut entries = |terms: &BondedTerms, first: u32| {
            let entry = |term: Compiled| {
                let next = numbers.len() as u32;
                let list = *numbers.entry((term.class, term.counts_as)).or_insert(next);
                let offsets = [1, 2, 3, 4].map(|k| term.atoms[k].wrapping_sub(term.atoms[0]) as i32);
                (first + term.atoms[0], Entry { list, offsets, parameters: term.parameters })
            };
            library.compile(terms, law.coulomb_constant).into_iter().map(entry).collect::<Vec<_>>()
        };
        let (mut of_templates, shared_law) = (Vec::new(), Arc::new(law.clone()));
        for (molecule, first, positions) in world.catalog.templates(&world.system) {
            of_templates.extend(entries(&molecule.terms, first));
            of_templates.extend(entries(&far_exclusions(molecule, positions, &shared_law), first));
        }
        let of_input = [entries(&world.system.topology.intermolecular, 0), entries(&stage.restraints, 0)].concat();
        let by_input_index = (!of_input.is_empty()).then(|| {
            let mut named = vec![false; world.system.positions.len()];
            of_input.iter().for_each(|(first, entry)| {
                entry.offsets.iter().for_each(|&k| named[first.wrapping_add_signed(k) as usize] = true)
            });
            (Grouped::new(named.len(), of_input), named)
        });

        let mut lists: Vec<_> = numbers.into_iter().collect();
        lists.sort_by_key(|&(_, number)| number);
        Self {
            library,
            by_kind: Grouped::new(world.catalog.kinds.len(), of_templates),
            by_input_index,
            lists: lists
                .into_iter()
                .map(|((class, counts_as), _)| TermList { class, counts_as, terms: Vec::new() })
                .collect(),
            buffers: (1..world.machine.pool.threads()).map(|_| Buffer::default()).collect(),
            scales_anchors,
        }
    }

    /// Whether a term outside the atom's own molecule may ask for it.
    pub fn names(&self, id: u64) -> bool {
        self.by_input_index.as_ref().is_some_and(|(_, named)| named[(id % named.len() as u64) as usize])
    }

    pub fn localise(&mut self, world: &World, locator: &mut Locator<'_>) {
        self.lists.iter_mut().for_each(|list| list.terms.clear());
        for atom in 0..if self.lists.is_empty() { 0 } else { world.domain.owned() } {
            let input_index = || world.system.input_index(world.domain.ids[atom]) as u32;
            let of_input = self.by_input_index.as_ref().map_or(&[][..], |(entries, _)| entries.of(input_index()));
            for entry in self.by_kind.of(world.domain.kinds[atom]).iter().chain(of_input) {
                let [b, c, d, e] =
                    entry.offsets.map(|offset| if offset == 0 { atom as u32 } else { locator.partner(atom, offset) });
                self.lists[entry.list as usize]
                    .terms
                    .push(LocalTerm { atoms: [atom as u32, b, c, d, e], parameters: entry.parameters });
            }
        }
    }

    /// Sizes the threads' buffers, once the guests are known.
    pub fn prepare(&mut self, world: &World) {
        let (atoms, threads) = (world.domain.positions.len(), self.buffers.len() + 1);
        for (thread, buffer) in (1..).zip(&mut self.buffers).filter(|_| !self.lists.is_empty()) {
            buffer.touched = vec![false; atoms.div_ceil(RUN)];
            if buffer.forces.len() < atoms.next_multiple_of(RUN) {
                buffer.forces = bytemuck::zeroed_vec((atoms + atoms / 8).next_multiple_of(RUN));
            }
            let terms = self.lists.iter().flat_map(|list| &list.terms[share(list.terms.len(), threads, thread)]);
            terms.flat_map(|term| term.atoms).for_each(|atom| buffer.touched[atom as usize / RUN] = true);
        }
    }

    /// Adds to the forces on owned atoms and guests.
    pub fn add_forces(&mut self, world: &mut World, tally: Option<&mut Tally>) {
        if self.lists.is_empty() {
            return;
        }
        let (pool, simd, summation, with_tally) =
            (&world.machine.pool, world.machine.simd, world.summation, tally.is_some());
        let (system, ids, cell, positions) =
            (&world.system, &world.domain.ids, &world.domain.cell, &world.domain.positions[..]);
        let (library, lists, threads, scales_anchors) =
            (&self.library, &self.lists, pool.threads(), self.scales_anchors);
        let deformation = system.whole_cell().inverse() * cell.vectors();

        let job = |thread: usize, (forces, touched): (&mut [Vec3], &[bool])| {
            forces
                .chunks_mut(RUN)
                .zip(touched)
                .filter(|(_, touched)| **touched)
                .for_each(|(run, _)| run.fill(Vec3::ZERO));
            let mut own = Tally::default();
            for &TermList { class, counts_as, ref terms } in lists {
                let terms = &terms[share(terms.len(), threads, thread)];
                if class != Class::Anchor {
                    let tally = with_tally.then_some(&mut own);
                    evaluate(
                        simd,
                        Batch { library, class, counts_as, terms, cell, positions, forces, summation, tally },
                    );
                    continue;
                }
                for term in terms {
                    let (atom, anchor) = (term.atoms[0] as usize, system.anchor(ids[term.atoms[0] as usize]));
                    let anchor = if scales_anchors { anchor * deformation } else { anchor };
                    let displacement = cell.near_image(positions[atom] - anchor);
                    let (energy, force) = library.anchor(term.parameters).energy_and_force(displacement);
                    forces[atom] += summation.per_atom.vector(force);
                    own[counts_as] += summation.total.apply(energy);
                    own.virial += summation
                        .total
                        .matrix(if scales_anchors { displacement } else { anchor + displacement }.outer(force));
                }
            }
            own
        };
        let others = self.buffers.iter_mut().map(|buffer| (&mut buffer.forces[..], &buffer.touched[..]));
        let sum = pool.reduce([(&mut world.domain.forces[..], &[][..])].into_iter().chain(others), job, |a, b| a + b);
        if let (Some(tally), Some(sum)) = (tally, sum) {
            *tally += sum;
        }

        let buffers = &self.buffers;
        pool.each(pool.shares(&mut world.domain.forces), |_, (start, forces)| {
            let end = start + forces.len();
            for buffer in buffers {
                for run in (start / RUN..end.div_ceil(RUN)).filter(|&run| buffer.touched[run]) {
                    (start.max(run * RUN)..end.min((run + 1) * RUN))
                        .for_each(|atom| forces[atom - start] += buffer.forces[atom]);
                }
            }
        });
    }
}

/// The pair kernel takes excluded pairs out of an Ewald sum only within the cutoff. Those that may get beyond it, as in a
/// large rigid body or a chain that unfolds, have a listed term for the rest.
fn far_exclusions(molecule: &Molecule, positions: &[Vec3], law: &Arc<PairLaw>) -> BondedTerms {
    if !matches!(law.settings.coulomb, Coulomb::Ewald(_)) {
        return BondedTerms::default();
    }
    let both_ways = molecule.connections.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
    let bonded = Grouped::new(molecule.atoms.len(), both_ways.collect());
    // Across three bonds, turning makes a distance half as long again at most.
    let within_three_bonds = |a: u32, b: u32| {
        let mut next_but_one = bonded.of(a).iter().flat_map(|&next| bonded.of(next).iter().copied().chain([next]));
        next_but_one.any(|atom| atom == b || bonded.of(atom).contains(&b))
    };
    let far = molecule.exclusions.iter().filter(|&&[a, b]| {
        let may_unfold = !bonded.of(a).is_empty() && !bonded.of(b).is_empty() && !within_three_bonds(a, b);
        may_unfold || (positions[a as usize] - positions[b as usize]).norm() > 0.6 * law.settings.coulomb_cutoff
    });
    let bonds = far.map(|&atoms| {
        let charge_product = atoms.iter().map(|&atom| molecule.atoms[atom as usize].charge).product();
        let form =
            BondForm::Pair(PairPotential::Other(Arc::new(FarExclusion { law: Arc::clone(law), charge_product })));
        Term { atoms, form, counts_as: EnergyTerm::Coulomb }
    });
    BondedTerms { bonds: bonds.collect(), ..BondedTerms::default() }
}

#[derive(Debug)]
struct FarExclusion {
    law: Arc<PairLaw>,
    charge_product: f64,
}

impl PairForm for FarExclusion {
    fn energy(&self, r: Dual) -> Dual {
        if r.value < self.law.settings.coulomb_cutoff {
            Dual::ZERO
        } else {
            self.law.excluded_coulomb(r) * self.charge_product
        }
    }
}
