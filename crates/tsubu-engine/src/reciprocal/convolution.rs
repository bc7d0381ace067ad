//! From charges on the grid to the potential on it, through a distributed Fourier transform.
//!
//! In each pass a thread reads from anywhere and writes whole planes of its own. With one column of ranks, the passes
//! along x and z and their inverses are done while a plane is in cache, so the whole takes three fork-joins.

use std::ops::Range;

use tsubu_forces::mesh::{Lines, Mesh, Pass, ROW_MULTIPLE, Region, Rows, Scratch, kernels};
use tsubu_model::{Cell, Tally};
use tsubu_parallel::{Comm, Pool, share, split_at_ends};
use tsubu_simd::{Aligned, Real};

use super::pencils::Pencils;
use super::transpose::Cut;

/// What one rank holds in each pass.
#[derive(Default)]
struct Share {
    region: Region,
    ky: Range<usize>,
    kx: Range<usize>,
    /// What leaves and what arrives on the way to the pass along x, to that along z, and back to that along y.
    to_x: [Cut; 2],
    to_z: [Cut; 2],
    to_y: [Cut; 2],
}

impl Share {
    fn new(pencils: &Pencils, slab: usize, column: usize) -> Self {
        let (region, ky, kx) = (pencils.region(slab, column), pencils.ky(slab), pencils.kx(column));
        let (planes, row) = (region.len[0], 2 * region.pitch);
        let among_slabs = |rows, len: &dyn Fn(usize) -> usize| {
            Cut::new(rows, (0..pencils.slabs).map(|slab| (pencils.rank(slab, column), len(slab))))
        };
        let among_columns = |rows, len: &dyn Fn(usize) -> usize| {
            Cut::new(rows, (0..pencils.columns).map(|column| (pencils.rank(slab, column), len(column))))
        };
        Self {
            to_x: [
                among_slabs(planes, &|slab| pencils.ky(slab).len() * row),
                among_slabs(1, &|slab| pencils.x(slab).len() * ky.len() * row),
            ],
            to_z: [
                among_columns(ky.len(), &|column| pencils.kx(column).len() * row),
                among_columns(2 * ky.len() * kx.len(), &|column| pencils.region(slab, column).pitch),
            ],
            to_y: [
                among_slabs(ky.len(), &|slab| pencils.x(slab).len() * row),
                among_slabs(1, &|slab| pencils.ky(slab).len() * planes * row),
            ],
            region,
            ky,
            kx,
        }
    }

    /// Makes the plane of this share's frequency `index` along y, from the rows that the pass along y has left.
    fn forward_x<R: Real>(&self, mesh: &Mesh<R>, rows: &[R], index: usize, plane: &mut [R], scratch: &mut Scratch<R>) {
        let (width, row) = (self.region.len[2], 2 * self.region.pitch);
        let source = Rows { numbers: &rows[index * row..], stride: self.ky.len() * row };
        kernels().transform(mesh, Pass::ForwardX { width, source, plane }, scratch);
    }

    fn inverse_x<R: Real>(&self, mesh: &Mesh<R>, plane: &mut [R], scratch: &mut Scratch<R>) {
        kernels().transform(mesh, Pass::InverseX { width: self.region.len[2], plane }, scratch);
    }
}

pub struct Convolution<R> {
    pub pencils: Pencils,
    share: Share,
    /// The result of the last pass, and room for that of the next.
    data: Aligned<R>,
    spare: Aligned<R>,
    /// A plane of charges for each thread.
    charges: Vec<Aligned<R>>,
    influence: Aligned<R>,
    /// The cell that the influence function is for.
    cell: Option<Cell>,
}

/// Each thread's planes out of `count` that have `size` numbers, with their indices.
fn planes<R>(
    threads: usize,
    numbers: &mut [R],
    count: usize,
    size: usize,
) -> impl Iterator<Item = impl Iterator<Item = (usize, &mut [R])> + Send>
where
    R: Send,
{
    let ranges = (0..threads).map(move |thread| share(count, threads, thread));
    let parts = split_at_ends(numbers, ranges.clone().map(move |range| range.end * size));
    ranges.zip(parts).map(move |(range, (_, part))| range.zip(part.chunks_exact_mut(size.max(1))))
}

impl<R: Real> Convolution<R> {
    pub fn new(pencils: Pencils, rank: usize, pool: &Pool) -> Self {
        let share = pencils.place(rank).map(|(slab, column)| Share::new(&pencils, slab, column)).unwrap_or_default();
        let size = share.to_x.iter().chain(&share.to_z).map(Cut::size).max().unwrap_or(0);
        Self {
            data: Aligned::zeros(size),
            spare: Aligned::zeros(size),
            charges: (0..pool.threads()).map(|_| Aligned::zeros(share.region.plane_size())).collect(),
            influence: Aligned::zeros(share.ky.len() * Lines::<R>::cache_size(share.kx.len(), pencils.grid[2])),
            cell: None,
            pencils,
            share,
        }
    }

    /// Transforms along y the planes that `add_charges` fills.
    pub fn forward(
        &mut self,
        comm: &Comm,
        pool: &Pool,
        mesh: &Mesh<R>,
        scratch: &mut [Scratch<R>],
        add_charges: &(dyn Fn(&Region, &mut [R]) + Sync),
    ) {
        let Share { region, to_x: [leaving, arriving], .. } = &self.share;
        let planes = planes(pool.threads(), &mut self.data, region.len[0], (mesh.grid[1] / 2 + 1) * 2 * region.pitch);
        pool.each(planes.zip(&mut self.charges).zip(scratch), |_, ((planes, charges), scratch)| {
            for (x, spectrum) in planes {
                charges.fill(R::ZERO);
                add_charges(&region.plane(x), charges);
                kernels().transform(mesh, Pass::ForwardY { width: region.len[2], charges, spectrum }, scratch);
            }
        });
        leaving.trade(arriving, comm, pool, &mut self.data, &mut self.spare);
    }

    /// Transforms along x and z, multiplies by the influence function, and transforms back along z and x.
    pub fn solve(
        &mut self,
        comm: &Comm,
        pool: &Pool,
        mesh: &Mesh<R>,
        scratch: &mut [Scratch<R>],
        cell: &Cell,
        tally: Option<&mut Tally>,
    ) {
        let (threads, fused) = (pool.threads(), self.pencils.columns == 1);
        let (count, size) = (self.share.ky.len(), mesh.grid[0] * 2 * self.share.region.pitch);
        if !fused {
            let Self { ref share, ref mut data, ref mut spare, .. } = *self;
            pool.each(planes(threads, spare, count, size).zip(&mut *scratch), |_, (planes, scratch)| {
                planes.for_each(|(index, plane)| share.forward_x(mesh, data, index, plane, scratch));
            });
            share.to_z[0].trade(&share.to_z[1], comm, pool, spare, data);
        }
        let sum = self.solve_along_z(pool, mesh, scratch, cell, tally.is_some());
        if !fused {
            let Self { ref share, ref mut data, ref mut spare, .. } = *self;
            share.to_z[1].trade(&share.to_z[0], comm, pool, spare, data);
            pool.each(planes(threads, spare, count, size).zip(scratch), |_, (planes, scratch)| {
                planes.for_each(|(_, plane)| share.inverse_x(mesh, plane, scratch));
            });
        }
        std::mem::swap(&mut self.data, &mut self.spare);
        if let Some(tally) = tally {
            *tally += sum;
        }
    }

    /// With one column, this does the passes along x too. The result is in `spare`.
    fn solve_along_z(
        &mut self,
        pool: &Pool,
        mesh: &Mesh<R>,
        scratch: &mut [Scratch<R>],
        cell: &Cell,
        tallied: bool,
    ) -> Tally {
        let Self { ref share, ref data, ref mut spare, ref mut influence, .. } = *self;
        let (stale, fused) = (self.cell.replace(*cell) != Some(*cell), self.pencils.columns == 1);
        let (Share { ky, kx, .. }, threads) = (share, pool.threads());
        let lines = planes(threads, spare, ky.len(), kx.len() * 2 * mesh.grid[2].next_multiple_of(ROW_MULTIPLE));
        let caches = planes(threads, influence, ky.len(), Lines::<R>::cache_size(kx.len(), mesh.grid[2]));
        let sum = pool.reduce(
            lines.zip(caches).zip(scratch),
            |_, ((planes, caches), scratch)| {
                let mut tally = tallied.then(Tally::default);
                for ((index, plane), (_, influence)) in planes.zip(caches) {
                    if fused {
                        share.forward_x(mesh, data, index, plane, scratch);
                    }
                    let lines =
                        Lines { cell, ky: ky.start + index, kx: kx.clone(), influence, stale, tally: tally.as_mut() };
                    kernels().transform(mesh, Pass::SolveZ { lines, plane }, scratch);
                    if fused {
                        share.inverse_x(mesh, plane, scratch);
                    }
                }
                tally.unwrap_or_default()
            },
            |a, b| a + b,
        );
        sum.unwrap_or_default()
    }

    /// Transforms back along y, and gives this rank's part of the potential.
    pub fn inverse(&mut self, comm: &Comm, pool: &Pool, mesh: &Mesh<R>, scratch: &mut [Scratch<R>]) -> (&Region, &[R]) {
        let Self { share: Share { region, to_y: [leaving, arriving], .. }, data, spare, .. } = self;
        leaving.trade(arriving, comm, pool, data, spare);
        let (width, row) = (region.len[2], 2 * region.pitch);
        pool.each(
            planes(pool.threads(), spare, region.len[0], region.plane_size()).zip(scratch),
            |_, (planes, scratch)| {
                for (x, potential) in planes {
                    let source = Rows { numbers: &data[x * row..], stride: region.len[0] * row };
                    kernels().transform(mesh, Pass::InverseY { width, source, potential }, scratch);
                }
            },
        );
        // The next step then starts in the buffer that is in cache.
        std::mem::swap(data, spare);
        (region, data)
    }
}
