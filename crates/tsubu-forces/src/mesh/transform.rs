//! The passes of the convolution, each on one plane.
//!
//! Rows run along z and are padded to whole vectors. A complex row is a row of real parts and a row of imaginary parts.
//! The passes along y and x take their lanes from z, and only the pass along z turns its data.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use tsubu_model::{Cell, Tally};
use tsubu_simd::fft::Complex;
use tsubu_simd::layout::{prefetch, transpose};
use tsubu_simd::{Isa, Kernel, MAX_LANES, Real, Vector, Wide};

use super::influence::Influence;
use super::{Mesh, ROW_MULTIPLE, Scratch};

/// Complex rows that start `stride` numbers apart.
#[derive(Clone, Copy)]
pub struct Rows<'a, R> {
    pub numbers: &'a [R],
    pub stride: usize,
}

/// The lines along z at one frequency along y.
pub struct Lines<'a, R> {
    pub cell: &'a Cell,
    pub ky: usize,
    pub kx: Range<usize>,
    /// [`Lines::cache_size`] values of the influence function, to be computed first if `stale`.
    pub influence: &'a mut [R],
    pub stale: bool,
    pub tally: Option<&'a mut Tally>,
}

impl<R> Lines<'_, R> {
    pub fn cache_size(lines: usize, points: usize) -> usize {
        lines.next_multiple_of(ROW_MULTIPLE) * points
    }
}

/// `width` is the number of points in a row.
pub enum Pass<'a, R> {
    /// Real rows by y become complex rows by frequency.
    ForwardY {
        width: usize,
        charges: &'a mut [R],
        spectrum: &'a mut [R],
    },
    ForwardX {
        width: usize,
        source: Rows<'a, R>,
        plane: &'a mut [R],
    },
    /// Transforms whole rows, multiplies them by the influence function and transforms them back.
    SolveZ {
        lines: Lines<'a, R>,
        plane: &'a mut [R],
    },
    InverseX {
        width: usize,
        plane: &'a mut [R],
    },
    InverseY {
        width: usize,
        source: Rows<'a, R>,
        potential: &'a mut [R],
    },
}

impl<R: Real> Pass<'_, R> {
    pub(super) fn run(self, mesh: &Mesh<R>, scratch: &mut Scratch<R>) {
        let room = mesh.along_x.room().max(mesh.along_y.room()).max(mesh.along_z.room() + MAX_LANES);
        mesh.simd.run(Work { pass: self, mesh, room: scratch.take(4 * room * ROW_MULTIPLE) });
    }
}

struct Work<'a, 'b, R> {
    pass: Pass<'a, R>,
    mesh: &'b Mesh<R>,
    /// For two complex lines.
    room: &'b mut [R],
}

impl<R: Real> Kernel for Work<'_, '_, R> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self) {
        let (mesh, room) = (self.mesh, cast_slice_mut::<R, Complex<Wide<R, I>>>(self.room));
        match self.pass {
            Pass::ForwardY { width, charges, spectrum } => forward_y(mesh, width, charges, spectrum, room),
            Pass::ForwardX { width, source, plane } => forward_x(mesh, width, source, plane, room),
            Pass::SolveZ { lines, plane } => solve_z(mesh, lines, plane, room),
            Pass::InverseX { width, plane } => inverse_x(mesh, width, plane, room),
            Pass::InverseY { width, source, potential } => inverse_y(mesh, width, source, potential, room),
        }
    }
}

/// The vectors in a row that hold points, and all of them.
#[inline(always)]
fn vectors<V: Vector>(width: usize) -> (usize, usize) {
    (width.div_ceil(V::LANES), width.next_multiple_of(ROW_MULTIPLE) / V::LANES)
}

#[inline(always)]
fn get<V: Vector>(rows: &[V], index: usize, pitch: usize) -> Complex<V> {
    Complex { re: rows[index], im: rows[index + pitch] }
}

/// Asks for the number `ahead`, which the next plane will use: the processor cannot foresee a walk down a column.
#[inline(always)]
fn foresee<V: Vector>(rows: &[V], ahead: usize, pitch: usize) {
    prefetch(rows, ahead);
    prefetch(rows, ahead + pitch);
}

#[inline(always)]
fn set<V: Vector>(rows: &mut [V], index: usize, pitch: usize, value: Complex<V>) {
    (rows[index], rows[index + pitch]) = (value.re, value.im);
}

#[inline(always)]
fn forward_y<R: Real, V: Vector<Real = R>>(
    mesh: &Mesh<R>,
    width: usize,
    charges: &mut [R],
    spectrum: &mut [R],
    line: &mut [Complex<V>],
) {
    if let Some(quantum) = mesh.quantum {
        for charge in charges.iter_mut() {
            let whole = if size_of::<R>() == 4 { f64::from(charge.raw() as i32) } else { charge.raw() as i64 as f64 };
            *charge = R::new(whole) * R::new(quantum);
        }
    }
    let ((used, pitch), charges, spectrum) =
        (vectors::<V>(width), cast_slice::<R, V>(charges), cast_slice_mut::<R, V>(spectrum));
    for z in 0..used {
        mesh.along_y.forward(
            line,
            #[inline(always)]
            |y| charges[y * pitch + z],
            #[inline(always)]
            |ky, value| {
                foresee(spectrum, spectrum.len() + 2 * ky * pitch + z, pitch);
                set(spectrum, 2 * ky * pitch + z, pitch, value)
            },
        );
    }
}

#[inline(always)]
fn forward_x<R: Real, V: Vector<Real = R>>(
    mesh: &Mesh<R>,
    width: usize,
    source: Rows<R>,
    plane: &mut [R],
    line: &mut [Complex<V>],
) {
    let ((used, pitch), plane) = (vectors::<V>(width), cast_slice_mut::<R, V>(plane));
    let (rows, stride) = (cast_slice(source.numbers), source.stride / V::LANES);
    for z in 0..used {
        for (x, point) in line[..mesh.grid[0]].iter_mut().enumerate() {
            foresee(rows, x * stride + 2 * pitch + z, pitch);
            *point = get(rows, x * stride + z, pitch);
        }
        mesh.along_x.transform(line);
        for (kx, &place) in mesh.along_x.places().iter().enumerate() {
            foresee(plane, plane.len() + 2 * kx * pitch + z, pitch);
            set(plane, 2 * kx * pitch + z, pitch, line[place]);
        }
    }
}

#[inline(always)]
fn solve_z<R: Real, V: Vector<Real = R>>(mesh: &Mesh<R>, lines: Lines<R>, plane: &mut [R], room: &mut [Complex<V>]) {
    let Lines { cell, ky, kx, influence, stale, mut tally } = lines;
    let (points, places) = (mesh.grid[2], mesh.along_z.places());
    let (line, solved) = room.split_at_mut(room.len() / 2);
    let ((used, pitch), plane) = (vectors::<V>(points), cast_slice_mut::<R, V>(plane));
    let cache = cast_slice_mut::<R, V>(influence).chunks_exact_mut(points);
    for ((first, factors), rows) in kx.clone().step_by(V::LANES).zip(cache).zip(plane.chunks_mut(2 * pitch * V::LANES))
    {
        let count = V::LANES.min(kx.end - first);
        for (z, part) in (0..2 * used).map(|k| (k / 2, k % 2)) {
            let mut square = [V::zero(); MAX_LANES];
            for lane in 0..V::LANES {
                square[lane] = rows.get((2 * lane + part) * pitch + z).copied().unwrap_or(V::zero());
            }
            transpose(&mut square);
            let parts = &mut cast_slice_mut::<_, [V; 2]>(line)[z * V::LANES..][..V::LANES];
            for lane in 0..V::LANES {
                parts[lane][part] = square[lane];
            }
        }
        mesh.along_z.transform(line);
        if stale || tally.is_some() {
            let influence = Influence::<V>::new(mesh, cell, first..first + count, ky);
            if stale {
                influence.tabulate(factors);
            }
            if let Some(tally) = &mut tally {
                influence.tally(factors, line, tally);
            }
        }
        for (kz, ((solved, &place), &factor)) in solved.iter_mut().zip(places).zip(&*factors).enumerate() {
            prefetch(factors, points + kz);
            *solved = line[place].scaled(factor).swapped();
        }
        mesh.along_z.transform(solved);
        for (z, part) in (0..2 * used).map(|k| (k / 2, k % 2)) {
            let (mut square, parts) = ([V::zero(); MAX_LANES], cast_slice::<_, [V; 2]>(solved));
            for lane in 0..V::LANES {
                square[lane] = places.get(z * V::LANES + lane).map_or(V::zero(), |&place| parts[place][1 - part]);
            }
            transpose(&mut square);
            for lane in 0..V::LANES {
                if let Some(row) = rows.get_mut((2 * lane + part) * pitch + z) {
                    *row = square[lane];
                }
            }
        }
    }
}

#[inline(always)]
fn inverse_x<R: Real, V: Vector<Real = R>>(mesh: &Mesh<R>, width: usize, plane: &mut [R], line: &mut [Complex<V>]) {
    let ((used, pitch), plane) = (vectors::<V>(width), cast_slice_mut::<R, V>(plane));
    for z in 0..used {
        for (kx, point) in line[..mesh.grid[0]].iter_mut().enumerate() {
            *point = get(plane, 2 * kx * pitch + z, pitch).swapped();
        }
        mesh.along_x.transform(line);
        for (x, &place) in mesh.along_x.places().iter().enumerate() {
            set(plane, 2 * x * pitch + z, pitch, line[place].swapped());
        }
    }
}

#[inline(always)]
fn inverse_y<R: Real, V: Vector<Real = R>>(
    mesh: &Mesh<R>,
    width: usize,
    source: Rows<R>,
    potential: &mut [R],
    line: &mut [Complex<V>],
) {
    let ((used, pitch), potential) = (vectors::<V>(width), cast_slice_mut::<R, V>(potential));
    let (rows, stride) = (cast_slice(source.numbers), source.stride / V::LANES);
    for z in 0..used {
        mesh.along_y.inverse(
            line,
            #[inline(always)]
            |ky| {
                foresee(rows, ky * stride + 2 * pitch + z, pitch);
                get(rows, ky * stride + z, pitch)
            },
            #[inline(always)]
            |y, value| {
                prefetch(potential, potential.len() + y * pitch + z);
                potential[y * pitch + z] = value
            },
        );
    }
}
