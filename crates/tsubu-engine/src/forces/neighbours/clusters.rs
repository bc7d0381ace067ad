//! Sorts the owned atoms into blocks and clusters, and keeps the clusters' coordinates up to date.

use std::collections::BTreeMap;

use tsubu_forces::cluster::{Block, Cluster, NO_ATOM, Pack, Point, Source, cut_into_slabs, order_slab};
use tsubu_forces::list::Boxes;
use tsubu_model::{Bounds, Rounding, Vec3};
use tsubu_parallel::{Pool, split_at_ends};
use tsubu_simd::{Aligned, Precision, Real};

use crate::domain::Domain;
use crate::world::World;

/// A block's edge, in cutoffs. Single precision then resolves a millionth of the cutoff.
const BLOCK_EDGE: f64 = 16.0;

pub(crate) struct Clusters<R> {
    /// The owned blocks come first, and so do their clusters; the halo's follow.
    pub blocks: Vec<Block>,
    pub boxes: Vec<Boxes>,
    pub owned_blocks: usize,
    /// One for each owned cluster.
    pub sources: Vec<Source>,
    /// For each owned atom; `NO_ATOM` if it is left out.
    pub slots: Vec<u32>,
    /// For each cluster, a bit for each slot that holds an atom.
    pub filled: Vec<u8>,
    pub storage: Aligned<R>,
    /// In a reproducible run, positions lie on a grid on which every difference within a block or two is exact.
    pub grid: Rounding,
    block_edge: f64,
}

impl<R: Real> Clusters<R> {
    pub fn new(cutoff: f64, reproducible: bool) -> Self {
        let block_edge = BLOCK_EDGE * cutoff;
        let spare_bits = if R::PRECISION == Precision::Mixed { 27.0 } else { 12.0 };
        let grid = if reproducible {
            Rounding::for_sums_up_to(1.25 * block_edge * f64::exp2(spare_bits))
        } else {
            Rounding::NONE
        };
        let (blocks, boxes, sources, slots, filled, storage) = Default::default();
        Self { blocks, boxes, owned_blocks: 0, sources, slots, filled, storage, grid, block_edge }
    }

    pub fn all(&self) -> &[Cluster<R>] {
        bytemuck::cast_slice(&self.storage)
    }

    pub fn owned(&self) -> &[Cluster<R>] {
        &self.all()[..self.sources.len()]
    }

    /// A block's bounds in space.
    pub fn bounds(&self, block: usize) -> Bounds {
        self.boxes[block].bounds().shifted(self.blocks[block].origin)
    }

    /// Starts over, with no halo. `kept` says which kinds take part, unless all do. `charge` gives a kind's scaled charge.
    pub fn arrange(&mut self, world: &World, kept: Option<&[bool]>, charge: impl Fn(u32) -> f64 + Sync) {
        let (pool, cell) = (&world.machine.pool, world.domain.cell);
        let (positions, kinds) = (&world.domain.positions[..world.domain.owned()], &world.domain.kinds);
        // A hydrogen wrapped to the far side of the cell would stretch its rank's box, and with it the offers of clusters
        // and the mesh points that the rank sends, across the whole cell. So a group goes home with its leader.
        let (ids, catalog) = (&world.domain.ids, &world.catalog);
        let by_group = world.machine.comm.ranks() > 1 && !world.machine.reproducible;
        let leader = |atom: usize| {
            let id = ids[atom] - u64::from(catalog.kind(kinds[atom]).after_leader);
            Domain::index_of(ids, id, atom).unwrap_or(atom)
        };
        let (mut points, mut images) = (vec![Point::default(); positions.len()], vec![[0.0f32; 3]; positions.len()]);
        pool.each(pool.shares(&mut points).zip(pool.shares(&mut images)), |_, ((start, points), (_, images))| {
            for ((atom, point), image) in (start..).zip(points).zip(images) {
                let home = cell.image_of(positions[if by_group { leader(atom) } else { atom }]);
                *image = home.map(|n| n as f32);
                *point = Point {
                    position: (positions[atom] - cell.translation(home)).0.map(|x| x as f32),
                    atom: atom as u32,
                };
            }
        });
        if let Some(kept) = kept {
            points.retain(|point| kept[kinds[point.atom as usize] as usize]);
        }
        let ends = sort_into_blocks(&mut points, self.block_edge);
        order_blocks(pool, &mut points, &ends);

        let (mut members, mut start) = (Vec::new(), 0);
        self.blocks.clear();
        for &end in &ends {
            let (origin, first) = (self.grid.vector(around(&points[start..end]).centre()), members.len() as u32);
            members.extend(points[start..end].chunks(4));
            self.blocks.push(Block { origin, start: first, end: members.len() as u32 });
            start = end;
        }
        self.owned_blocks = self.blocks.len();
        self.filled.clear();
        self.filled.extend(members.iter().map(|members| (1 << members.len()) - 1));
        self.slots.clear();
        self.slots.resize(positions.len(), NO_ATOM);
        for (cluster, members) in (0..).zip(&members) {
            (4 * cluster..).zip(*members).for_each(|(slot, point)| self.slots[point.atom as usize] = slot);
        }

        self.sources.resize(members.len(), Source::default());
        self.storage.set_len(16 * members.len());
        let clusters: &mut [Cluster<R>] = bytemuck::cast_slice_mut(&mut self.storage);
        pool.each(pool.shares(&mut self.sources).zip(pool.shares(clusters)), |_, ((start, sources), (_, clusters))| {
            for ((members, source), cluster) in members[start..].iter().zip(sources).zip(clusters) {
                for place in 0..4 {
                    let atom = members.get(place).unwrap_or(&members[0]).atom as usize;
                    source.atoms[place] = atom as u32;
                    (0..3).for_each(|vector| source.images[vector][place] = images[atom][vector]);
                    cluster[3][place] = R::new(if place < members.len() { charge(kinds[atom]) } else { 0.0 });
                }
            }
        });
        self.pack(world);
        self.boxes.clear();
        self.boxes.resize(self.blocks.len(), Boxes::default());
        let (blocks, clusters): (_, &[Cluster<R>]) = (&self.blocks, bytemuck::cast_slice(&self.storage));
        pool.for_each(&mut self.boxes, |block, boxes| {
            *boxes = Boxes::new(&clusters[blocks[block].clusters()], |cluster| blocks[block].start as usize + cluster);
        });
    }

    /// Copies the present positions into the owned clusters.
    pub fn pack(&mut self, world: &World) {
        let (pool, simd, positions) = (&world.machine.pool, world.machine.simd, &world.domain.positions[..]);
        let (blocks, sources, grid) = (&self.blocks[..self.owned_blocks], &self.sources, self.grid);
        let cell_vectors = world.domain.cell.vectors();
        let clusters: &mut [Cluster<R>] = bytemuck::cast_slice_mut(&mut self.storage);
        pool.each(pool.shares(&mut clusters[..sources.len()]), |_, (start, clusters)| {
            let end = start + clusters.len();
            for block in blocks.iter().filter(|block| block.end as usize > start && (block.start as usize) < end) {
                let range = start.max(block.start as usize)..end.min(block.end as usize);
                let clusters = &mut clusters[range.start - start..range.end - start];
                simd.run(Pack {
                    positions,
                    cell_vectors,
                    grid,
                    origin: block.origin,
                    sources: &sources[range],
                    clusters,
                });
            }
        });
    }

    /// Adds a block of another rank's clusters, each with its number there and its filled slots.
    pub fn push_block(&mut self, origin: Vec3, clusters: &[Cluster<R>], about: impl Fn(usize) -> (usize, u8)) {
        let start = self.filled.len();
        self.blocks.push(Block { origin, start: start as u32, end: (start + clusters.len()) as u32 });
        self.boxes.push(Boxes::new(clusters, |cluster| about(cluster).0));
        self.filled.extend((0..clusters.len()).map(|cluster| about(cluster).1));
        self.storage.extend_from_slice(bytemuck::cast_slice(clusters));
    }
}

fn around(points: &[Point]) -> Bounds {
    let (mut low, mut high) = ([f32::INFINITY; 3], [f32::NEG_INFINITY; 3]);
    for point in points {
        for (axis, &x) in point.position.iter().enumerate() {
            (low[axis], high[axis]) =
                (if x < low[axis] { x } else { low[axis] }, if x > high[axis] { x } else { high[axis] });
        }
    }
    Bounds { low: Vec3(low.map(f64::from)), high: Vec3(high.map(f64::from)) }
}

/// Sorts by the cell of a grid over the points, and returns where each cell that has any ends.
fn sort_into_blocks(points: &mut Vec<Point>, edge: f64) -> Vec<usize> {
    let bounds = around(points);
    let counts = bounds.size().map(|size| (size / edge).ceil().max(1.0));
    if points.is_empty() || counts == Vec3::splat(1.0) {
        return Some(points.len()).filter(|&len| len > 0).into_iter().collect();
    }
    let density = Vec3::from_fn(|axis| 0.999_999 * counts[axis] / bounds.size()[axis].max(edge));
    // Stray atoms can make the grid vast, so only the cells in use are numbered.
    let (mut numbers, mut sizes, mut last) = (BTreeMap::new(), Vec::new(), None);
    let mut number_of = |point: &Point| {
        let cell = [0, 1, 2].map(|axis| ((f64::from(point.position[axis]) - bounds.low[axis]) * density[axis]) as i32);
        let number = match last {
            Some((known, number)) if known == cell => number,
            _ => *numbers.entry(cell).or_insert(sizes.len() as u32),
        };
        last = Some((cell, number));
        sizes.resize(numbers.len(), 0);
        sizes[number as usize] += 1;
        number
    };
    let cells: Vec<u32> = points.iter().map(&mut number_of).collect();
    let (mut next, mut ends) = (vec![0; sizes.len()], Vec::new());
    for &number in numbers.values() {
        next[number as usize] = ends.last().copied().unwrap_or(0);
        ends.push(next[number as usize] + sizes[number as usize]);
    }
    let mut sorted = vec![Point::default(); points.len()];
    for (point, &number) in points.iter().zip(&cells) {
        sorted[next[number as usize]] = *point;
        next[number as usize] += 1;
    }
    *points = sorted;
    ends
}

fn order_blocks(pool: &Pool, points: &mut [Point], ends: &[usize]) {
    let mut blocks: Vec<_> =
        split_at_ends(points, ends.iter().copied()).map(|(_, block)| (block, Vec::new())).collect();
    pool.each(pool.shares(&mut blocks), |_, (_, blocks)| {
        let mut scratch = Vec::new();
        blocks.iter_mut().for_each(|(block, slab_ends)| *slab_ends = cut_into_slabs(block, &mut scratch));
    });
    let mut slabs: Vec<_> =
        blocks.into_iter().flat_map(|(block, ends)| split_at_ends(block, ends).enumerate()).collect();
    pool.each(pool.shares(&mut slabs), |_, (_, slabs)| {
        let mut scratch = Vec::new();
        slabs.iter_mut().for_each(|(number, (_, slab))| order_slab(slab, *number, &mut scratch));
    });
}
