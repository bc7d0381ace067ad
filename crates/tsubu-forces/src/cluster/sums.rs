//! How the results of tiles are added up: in floating point, or exactly, so that their order does not matter.

use std::ops::Range;

use tsubu_model::Rounding;
use tsubu_simd::{Aligned, Isa, Kernel, MAX_LANES, Precision, Real, Simd, Triple, Vector, Wide, array_of};

use super::{ClusterForce, STRIP};

/// Forces as integers, stored in the bits of floating-point numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FixedPoint {
    /// Integer steps to a unit of force; a power of two.
    pub scale: f64,
}

impl FixedPoint {
    /// In mixed precision `largest` uses all 31 bits. Double precision is finer, and holds 32 times as much.
    pub fn holding(largest: f64, precision: Precision) -> Self {
        let bits = if precision == Precision::Mixed { 31.0 } else { 46.0 };
        Self { scale: (bits - largest.log2().ceil()).exp2() }
    }

    #[inline(always)]
    pub fn encode<R: Real>(self, value: f64) -> R {
        // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits, without the library call that plain x86-64 would make.
        const OFFSET: f64 = 1.5 * (1u64 << 52) as f64;
        R::from_raw((value * self.scale + OFFSET).to_bits().wrapping_sub(OFFSET.to_bits()))
    }

    #[inline(always)]
    pub fn decode<R: Real>(self, bits: R) -> f64 {
        let unused = 64 - 8 * size_of::<R>();
        (((bits.raw() << unused) as i64) >> unused) as f64 * self.scale.recip()
    }

    /// [`Self::encode`] on vectors. Overlapping atoms, as a minimiser meets them, get what leaves room for a few more.
    #[inline(always)]
    pub fn encode_saturating<V: Vector>(self, value: V) -> V {
        let largest = V::new((1u64 << if V::Real::PRECISION == Precision::Mixed { 28 } else { 50 }) as f64);
        (value * V::new(self.scale)).min(largest).max(-largest).to_raw_integer()
    }

    /// The sum of two numbers in whichever form `fixed` says that they are.
    #[inline(always)]
    pub fn sum<R: Real>(fixed: bool, a: R, b: R) -> R {
        if fixed { R::from_raw(a.raw().wrapping_add(b.raw())) } else { a + b }
    }

    /// Adds forces in whichever form `fixed` says that they are.
    #[inline(always)]
    pub fn add<R: Real>(fixed: bool, sum: &mut ClusterForce<R>, part: ClusterForce<R>) {
        let pairs = sum.as_flattened_mut().iter_mut().zip(part.as_flattened());
        if fixed {
            pairs.for_each(|(sum, part)| *sum = R::from_raw(sum.raw().wrapping_add(part.raw())));
        } else {
            pairs.for_each(|(sum, part)| *sum += *part);
        }
    }
}

/// One thread's forces on all clusters. Only the strips that it touches take memory or time.
#[derive(Default)]
pub struct ForceBuffer<R> {
    /// A whole vector for each cluster and axis, so that a tile adds to it without summing across lanes.
    wide: Aligned<R>,
    narrow: Aligned<R>,
    /// For each strip of consecutive clusters, whether this thread adds to it.
    touched: Vec<bool>,
}

impl<R: Real> ForceBuffer<R> {
    /// Starts over, with nothing touched. The buffer must have been folded since it was last added to.
    pub fn reset(&mut self, simd: Simd, clusters: usize) {
        self.wide.set_len(clusters * 3 * simd.lanes::<R>());
        self.narrow.set_len(clusters * 12);
        self.touched.clear();
        self.touched.resize(clusters.div_ceil(STRIP), false);
    }

    #[inline]
    pub fn touch(&mut self, cluster: usize) {
        self.touched[cluster / STRIP] = true;
    }

    /// The parts of a range of clusters that lie in touched strips.
    pub fn touched(&self, within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        touched_ranges(&self.touched, within)
    }

    /// Sets the forces to zero, before the first kernel of a step.
    pub fn clear(&mut self) {
        let forces: &mut [ClusterForce<R>] = bytemuck::cast_slice_mut(&mut self.narrow);
        for range in touched_ranges(&self.touched, 0..forces.len()) {
            forces[range].fill([[R::ZERO; 4]; 3]);
        }
    }

    /// The forces, which are whole after [`fold_buffer`], and mean something only in touched strips.
    pub fn forces(&self) -> &[ClusterForce<R>] {
        bytemuck::cast_slice(&self.narrow)
    }

    pub fn forces_mut(&mut self) -> &mut [ClusterForce<R>] {
        bytemuck::cast_slice_mut(&mut self.narrow)
    }

    /// Adds this thread's forces to `total`, which starts at cluster `first`.
    pub fn add_to(&self, total: &mut [ClusterForce<R>], first: usize, fixed: bool) {
        for range in touched_ranges(&self.touched, first..first + total.len()) {
            let sums = total[range.start - first..].iter_mut();
            sums.zip(&self.forces()[range]).for_each(|(sum, part)| FixedPoint::add(fixed, sum, *part));
        }
    }
}

fn touched_ranges(touched: &[bool], within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let strips = (within.start / STRIP..within.end.div_ceil(STRIP)).filter(|&strip| touched[strip]);
    strips.map(move |strip| (strip * STRIP).max(within.start)..((strip + 1) * STRIP).min(within.end))
}

/// Sums the wide forces across lanes into the narrow ones, and leaves them zero for the next step.
pub fn fold_buffer<R: Real>(simd: Simd, buffer: &mut ForceBuffer<R>, fixed: bool) {
    simd.run(Fold { buffer, fixed });
}

struct Fold<'a, R> {
    buffer: &'a mut ForceBuffer<R>,
    fixed: bool,
}

impl<R: Real> Kernel for Fold<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let wide = self.buffer.wide.vectors_mut::<Wide<R, I>>().as_chunks_mut::<3>().0;
        let narrow: &mut [ClusterForce<R>] = bytemuck::cast_slice_mut(&mut self.buffer.narrow);
        for range in touched_ranges(&self.buffer.touched, 0..narrow.len()) {
            for (wide, narrow) in wide[range.clone()].iter_mut().zip(&mut narrow[range]) {
                let [x, y, z] = std::mem::replace(wide, [Vector::zero(); 3]);
                if self.fixed {
                    for quad in 0..Wide::<R, I>::QUADS {
                        FixedPoint::add(true, narrow, [x.quad(quad), y.quad(quad), z.quad(quad)]);
                    }
                } else {
                    FixedPoint::add(false, narrow, [x.fold_quads(), y.fold_quads(), z.fold_quads()]);
                }
            }
        }
    }
}

/// The forces of one row of tiles, on their way into a [`ForceBuffer`].
pub struct ForceSum<'a, V: Vector> {
    wide: &'a mut [[V; 3]],
    narrow: &'a mut [ClusterForce<V::Real>],
    row: [V; 3],
    fixed: bool,
    scale: V,
}

impl<'a, V: Vector> ForceSum<'a, V> {
    #[inline(always)]
    pub fn new(buffer: &'a mut ForceBuffer<V::Real>, clusters: usize, fixed: Option<FixedPoint>) -> Self {
        Self {
            // With the length of the coordinates, so that one bounds check serves both.
            wide: &mut buffer.wide.vectors_mut::<V>().as_chunks_mut().0[..clusters],
            narrow: bytemuck::cast_slice_mut(&mut buffer.narrow),
            row: [V::zero(); 3],
            fixed: fixed.is_some(),
            scale: V::new(fixed.map_or(1.0, |fixed| fixed.scale)),
        }
    }

    /// Adds `separation * factor` to the row's atoms, and takes it from those of cluster `j`.
    #[inline(always)]
    pub fn add(&mut self, j: usize, separation: Triple<V>, factor: V) {
        let reaction = &mut self.wide[j];
        for axis in 0..3 {
            if self.fixed {
                let force = (separation.0[axis] * (factor * self.scale)).to_raw_integer();
                self.row[axis] = self.row[axis].raw_add(force);
                reaction[axis] = reaction[axis].raw_sub(force);
            } else {
                self.row[axis] = separation.0[axis].mul_add(factor, self.row[axis]);
                reaction[axis] = separation.0[axis].neg_mul_add(factor, reaction[axis]);
            }
        }
    }

    /// Ends the row whose first atom is in `slot`.
    #[inline(always)]
    pub fn end_row(&mut self, slot: usize) {
        let [x, y, z] = std::mem::replace(&mut self.row, [V::zero(); 3]);
        let [a, b, c, d] = V::transpose_quads([x, y, z, z]);
        // Quad k now holds the three components for the row's atom k.
        let sums = if self.fixed { a.raw_add(b).raw_add(c.raw_add(d)) } else { (a + b) + (c + d) };
        let first = slot % 4 / V::QUADS * V::QUADS;
        let target = &mut self.narrow[slot / 4];
        for axis in 0..3 {
            for k in 0..V::QUADS {
                let (sum, part) = (&mut target[axis][first + k], sums.lanes()[4 * k + axis]);
                *sum = if self.fixed { Real::from_raw(sum.raw().wrapping_add(part.raw())) } else { *sum + part };
            }
        }
    }
}

/// `N` sums over all lanes of many vectors, such as energies, in double precision.
pub struct TotalSum<V: Vector, const N: usize> {
    /// What has been added since the last flush, when there is no rounding.
    recent: [V; N],
    lanes: [[f64; MAX_LANES]; N],
    rounding: Rounding,
}

impl<V: Vector, const N: usize> TotalSum<V, N> {
    #[inline(always)]
    pub fn new(rounding: Rounding) -> Self {
        Self { recent: [V::zero(); N], lanes: [[0.0; MAX_LANES]; N], rounding }
    }

    #[inline(always)]
    pub fn add(&mut self, values: [V; N]) {
        for k in 0..N {
            self.recent[k] = self.recent[k] + values[k];
        }
        if self.rounding.is_active() {
            self.flush();
        }
    }

    /// To be called before single precision would lose digits: after each row of tiles.
    #[inline(always)]
    pub fn flush(&mut self) {
        for k in 0..N {
            let recent = std::mem::replace(&mut self.recent[k], V::zero());
            for lane in 0..V::LANES {
                self.lanes[k][lane] += self.rounding.apply(recent.lanes()[lane].get());
            }
        }
    }

    #[inline(always)]
    pub fn finish(&mut self) -> [f64; N] {
        self.flush();
        array_of(|k| self.lanes[k].iter().sum())
    }
}
