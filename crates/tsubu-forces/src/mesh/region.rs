//! Boxes of points on the periodic grid, and moving numbers between boxes that overlap.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use tsubu_simd::layout::prefetch;
use tsubu_simd::{Isa, Kernel, MAX_LANES, Real, Vector, Wide};

/// Padded rows are whole vectors in every instruction set.
pub const ROW_MULTIPLE: usize = MAX_LANES;

/// A box of points, stored with z fastest. It starts inside the grid, and may wrap around it, even more than once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Region {
    pub start: [usize; 3],
    pub len: [usize; 3],
    /// The numbers from one row to the next.
    pub pitch: usize,
}

impl Region {
    pub fn padded(start: [usize; 3], len: [usize; 3]) -> Self {
        Self { start, len, pitch: len[2].next_multiple_of(ROW_MULTIPLE) }
    }

    pub fn tight(ranges: [Range<usize>; 3]) -> Self {
        let len = ranges.each_ref().map(Range::len);
        Self { start: ranges.map(|range| range.start), len, pitch: len[2] }
    }

    /// Planes are whole vectors, even if rows are not.
    #[inline]
    pub fn plane_size(&self) -> usize {
        (self.len[1] * self.pitch).next_multiple_of(ROW_MULTIPLE)
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.len[0] * self.plane_size()
    }

    /// One of its planes, if it does not wrap along x.
    pub fn plane(mut self, index: usize) -> Self {
        (self.start[0], self.len[0]) = (self.start[0] + index, 1);
        self
    }

    /// The points that it covers along an axis of `points` points, each once.
    pub fn covered(&self, axis: usize, points: usize) -> [Range<usize>; 2] {
        let (start, end) = (self.start[axis], self.start[axis] + self.len[axis]);
        if self.len[axis] >= points {
            [0..points, 0..0]
        } else {
            [start..end.min(points), 0..end.saturating_sub(points)]
        }
    }

    /// The stretches that it shares with `other` along an axis: where they start in each, and their length.
    #[inline(always)]
    fn shared(&self, other: &Self, axis: usize, points: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        let (len, other_len, points) = (self.len[axis] as isize, other.len[axis] as isize, points as isize);
        let mut shift = other.start[axis] as isize - self.start[axis] as isize + points;
        while shift + other_len > 0 {
            shift -= points;
        }
        std::iter::from_fn(move || {
            shift += points;
            let (first, end) = (shift.max(0), (shift + other_len).min(len));
            (first < end).then(|| (first as usize, (first - shift) as usize, (end - first) as usize))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Copy,
    Add,
    /// Adds the bit patterns, as integers, which is exact.
    AddIntegers,
}

/// Transfers every point of the source to the same point of the target.
pub struct Overlap<'a, R> {
    pub grid: [usize; 3],
    pub transfer: Transfer,
    pub source: (&'a Region, &'a [R]),
    pub target: (&'a Region, &'a mut [R]),
}

impl<R: Real> Kernel for Overlap<'_, R> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self) {
        match self.transfer {
            Transfer::Copy => self.combine(
                #[inline(always)]
                |_, new: Wide<R, I>| new,
            ),
            Transfer::Add => self.combine(
                #[inline(always)]
                |old, new: Wide<R, I>| old + new,
            ),
            Transfer::AddIntegers => self.combine(
                #[inline(always)]
                |old: Wide<R, I>, new| old.raw_add(new),
            ),
        }
    }
}

impl<R: Real> Overlap<'_, R> {
    #[inline(always)]
    fn combine<V: Vector<Real = R>>(self, combine: impl Fn(V, V) -> V) {
        let Self { grid, source: (from, source), target: (to, target), .. } = self;
        for (from_x, to_x, planes) in from.shared(to, 0, grid[0]) {
            for (from_y, to_y, rows) in from.shared(to, 1, grid[1]) {
                for plane in 0..planes {
                    let source = &source[(from_x + plane) * from.plane_size() + from_y * from.pitch..];
                    let target = &mut target[(to_x + plane) * to.plane_size() + to_y * to.pitch..];
                    for (from_z, to_z, len) in from.shared(to, 2, grid[2]) {
                        combine_rows(
                            (&source[from_z..], from.pitch),
                            (&mut target[to_z..], to.pitch),
                            rows,
                            len,
                            &combine,
                        );
                    }
                }
            }
        }
    }
}

/// The first `len` numbers of each row.
#[inline(always)]
fn combine_rows<V: Vector>(
    (source, from_pitch): (&[V::Real], usize),
    (target, to_pitch): (&mut [V::Real], usize),
    rows: usize,
    len: usize,
    combine: &impl Fn(V, V) -> V,
) {
    let (whole, last) = ((len - 1) / V::LANES, (len - 1) % V::LANES + 1);
    let (wanted, padded) = (V::mask_from_bits(u16::MAX >> (MAX_LANES - last)), (whole + 1) * V::LANES);
    for (from, to) in (0..rows).map(|row| (row * from_pitch, row * to_pitch)) {
        if let (Some(source), Some(target)) = (source.get(from..from + padded), target.get_mut(to..to + padded)) {
            let ((source, rest), (target, end)) =
                (source.split_at(whole * V::LANES), target.split_at_mut(whole * V::LANES));
            for (source, target) in source.chunks_exact(V::LANES).zip(target.chunks_exact_mut(V::LANES)) {
                prefetch(source, 16 * from_pitch);
                combine(V::load(target), V::load(source)).store(target);
            }
            let old = V::load(end);
            V::select(wanted, combine(old, V::load(rest)), old).store(end);
        } else {
            for k in 0..len {
                target[to + k] = combine(V::splat(target[to + k]), V::splat(source[from + k])).lanes()[0];
            }
        }
    }
}
