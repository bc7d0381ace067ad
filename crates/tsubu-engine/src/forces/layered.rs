//! Pair forces from Layered Link Cell lists, in place of the cluster list. Clusters still carry the halo and the forces.
//!
//! Where data are replicated, every rank sorts all atoms and takes its share of the sublists. Otherwise a rank makes all
//! sublists of its own atoms and its halo. Threads divide a rank's sublists.

use tsubu_forces::pair::layered::{LayeredLoops, LayeredSweep, LinkCells, Member, Sublists, Verdict};
use tsubu_forces::pair::{PairKernel, PairLaw};
use tsubu_model::Tally;
use tsubu_model::settings::{EwaldKernel, PairListKind};
use tsubu_parallel::partition::Method;

use super::manybody::Scene;
use super::neighbours::Slots;
use super::tally::tallied;
use crate::Error;
use crate::world::World;

/// The list's margin in cutoffs, unless the settings fix one: the report's 0.3 to 2.5.
pub(crate) const MARGIN: f64 = 0.12;

#[derive(Default)]
pub(crate) struct Layered<R> {
    cells: LinkCells<R>,
    /// For each thread, its sublists and its forces.
    shares: Vec<(Sublists, Vec<[R; 4]>)>,
    /// For each cluster.
    blocks: Vec<u32>,
    keeps_excluded: bool,
}

impl<R: LayeredLoops> Layered<R> {
    /// None unless the settings ask for these lists.
    pub fn new(world: &World, law: &PairLaw) -> Result<Option<Self>, Error> {
        let refuse = |other: &str| {
            Err(Error::Input(format!(
                "nonbonded.pair_list = \"layered\" cannot be used with {other}; leave out one of them"
            )))
        };
        match law.settings.pair_list {
            PairListKind::Cluster => Ok(None),
            _ if world.machine.reproducible => refuse("--reproducible"),
            _ if law.settings.ewald_kernel == EwaldKernel::Table => refuse("nonbonded.ewald_kernel = \"table\""),
            PairListKind::Layered => Ok(Some(Self { keeps_excluded: law.keeps_excluded(), ..Self::default() })),
        }
    }

    /// Builds the sublists, and marks the clusters of the halo that they use.
    pub fn rebuild(
        &mut self,
        Scene { world, clusters, halo, lists }: Scene<'_, R>,
        kernel: &PairKernel<R>,
        reach: f64,
        used: &mut [bool],
    ) {
        let (machine, catalog, domain, owned) = (&world.machine, &world.catalog, &world.domain, clusters.sources.len());
        let (slots, simd) = (Slots::new(domain, clusters, halo), machine.simd);
        self.blocks =
            (0..).zip(&clusters.blocks).flat_map(|(index, block)| block.clusters().map(move |_| index)).collect();
        let member = |slot: usize| {
            let ((id, kind), cluster) = (slots.id_and_kind(slot), &clusters.all()[slot / 4]);
            let position = clusters.blocks[self.blocks[slot / 4] as usize].position(cluster, slot % 4);
            let kernel_type = kernel.kernel_type(catalog.kind(kind).atom_type);
            Member { id, slot: slot as u32, position, charge: cluster[3][slot % 4].get(), kernel_type }
        };
        let filled = (0..4 * clusters.filled.len()).filter(|slot| clusters.filled[slot / 4] >> (slot % 4) & 1 == 1);
        self.cells = LinkCells::new(&domain.cell, reach, &filled.map(member).collect::<Vec<_>>());

        let replicated = machine.decomposition == Method::Atom || machine.comm.ranks() == 1;
        let offsets = (0..catalog.kinds.len() as u32).flat_map(|kind| catalog.exclusions.of(kind));
        let (span, keeps_excluded) = (offsets.map(|offset| offset.unsigned_abs()).max(), self.keeps_excluded);
        let judge = |i: &Member, j: &Member| {
            // Of two ranks that both see a pair, the owner of the lower id takes it if the ids' sum is odd.
            let taker = if (i.id < j.id) == ((i.id ^ j.id) & 1 == 1) { i } else { j };
            let excluded = i.id.abs_diff(j.id) <= span.unwrap_or(0).into()
                && catalog
                    .exclusions
                    .of(slots.id_and_kind(i.slot as usize).1)
                    .contains(&(j.id.wrapping_sub(i.id) as i32));
            match (replicated || (taker.slot as usize) < 4 * owned, excluded) {
                (true, false) => Verdict::Interacts,
                (true, true) if keeps_excluded => Verdict::Excluded,
                _ => Verdict::LeftOut,
            }
        };
        let all = if replicated {
            self.cells.pairings(machine.comm.rank(), machine.comm.ranks())
        } else {
            self.cells.pairings(0, 1)
        };
        let (cells, threads) = (&self.cells, lists.workers.len());
        self.shares.resize_with(threads, Default::default);
        machine.pool.each(self.shares.iter_mut().zip(&mut lists.workers), |thread, ((list, _), worker)| {
            let own: Vec<_> = all.iter().copied().skip(thread).step_by(threads).collect();
            R::list_layers(simd, cells, &own, if replicated && span.is_none() { None } else { Some(&judge) }, list);
            (0..clusters.filled.len()).for_each(|cluster| worker.forces.touch(cluster));
        });
        if !replicated {
            let listed = self.shares.iter().flat_map(|(list, _)| list.iter().flatten().flatten());
            let listed =
                listed.filter_map(|&atom| (cells.members.get(atom as usize)?.slot as usize / 4).checked_sub(owned));
            listed.for_each(|cluster| used[cluster] = true);
        }
    }

    /// The halo must have arrived.
    pub fn add_forces(
        &mut self,
        Scene { world, clusters, lists, .. }: Scene<'_, R>,
        kernel: &PairKernel<R>,
        tally: Option<&mut Tally>,
    ) {
        let all = clusters.all();
        self.cells.follow(&world.domain.cell, |member| {
            let cluster = member.slot as usize / 4;
            clusters.blocks[self.blocks[cluster] as usize].position(&all[cluster], member.slot as usize % 4)
        });
        let (cells, threads) = (&self.cells, self.shares.iter_mut().zip(&mut lists.workers));
        tallied(&world.machine.pool, tally, threads, |((list, forces), worker), tally| {
            R::sweep_layers(kernel, LayeredSweep { cells, list, forces, tally: tally.as_mut() });
            let sums = worker.forces.forces_mut();
            for (member, force) in cells.members.iter().zip(forces) {
                (0..3).for_each(|axis| sums[member.slot as usize / 4][axis][member.slot as usize % 4] += force[axis]);
            }
        });
    }

    pub fn lanes(&self) -> usize {
        self.shares.iter().map(|(list, _)| list.lanes()).sum()
    }

    pub fn describe(&self) -> String {
        "Layered Link Cell lists, which are never pruned".into()
    }
}
