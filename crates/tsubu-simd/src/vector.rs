//! The operations that kernels are written in.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ops::{Add, BitAnd, Div, Mul, Neg, Sub};

use bytemuck::Pod;

use crate::Real;

pub const MAX_LANES: usize = 16;

// Kernels inline these helpers thousands of times. The safe spellings go through layers of checks that the optimiser does
// remove, but only after they have tripled the time that the project takes to compile.

/// `std::array::from_fn`, but certain to be inlined.
#[inline(always)]
pub fn array_of<T: Copy, const N: usize>(mut element: impl FnMut(usize) -> T) -> [T; N] {
    let (mut array, mut k) = ([MaybeUninit::uninit(); N], 0);
    while k < N {
        array[k] = MaybeUninit::new(element(k));
        k += 1;
    }
    // SAFETY: every element has been written.
    unsafe { *(&raw const array).cast() }
}

/// The same bits as another type of the same size.
#[inline(always)]
pub(crate) fn cast<A: Pod, B: Pod>(value: A) -> B {
    union Both<A: Copy, B: Copy> {
        from: A,
        to: B,
    }
    const { assert!(size_of::<A>() == size_of::<B>()) };
    // SAFETY: both types are plain data, of one size.
    unsafe { Both { from: value }.to }
}

#[repr(C, packed)]
pub(crate) struct Unaligned<V>(pub V);

/// 4, 8 or 16 numbers. Each four consecutive lanes are a *quad*.
pub trait Vector:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    type Real: Real;
    type Mask: Copy + BitAnd<Output = Self::Mask>;

    const LANES: usize = size_of::<Self>() / size_of::<Self::Real>();
    const QUADS: usize = Self::LANES / 4;
    /// How many lanes [`Self::pick`] can choose from in one instruction.
    const PIECES: usize = 1;

    fn splat(value: Self::Real) -> Self;
    /// `self * factor + addend`, in one rounding where the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The nearest whole number, ties to even.
    fn round(self) -> Self;
    fn floor(self) -> Self;

    fn less_than(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Lane k is set if bit k is; higher bits are ignored.
    fn mask_from_bits(bits: u16) -> Self::Mask;
    fn bits_of(mask: Self::Mask) -> u16;

    /// The lanes' bit patterns, as unsigned integers.
    fn raw_and(self, other: Self) -> Self;
    fn raw_add(self, other: Self) -> Self;
    fn raw_sub(self, other: Self) -> Self;
    fn raw_shift_right(self, count: u32) -> Self;

    /// Joins the quads that `quad` gives for 0, 1, ...
    fn from_quads(quad: impl FnMut(usize) -> [Self::Real; 4]) -> Self;
    /// Transposes the 4 × 4 matrix that the four vectors make in each quad.
    fn transpose_quads(rows: [Self; 4]) -> [Self; 4];

    #[inline(always)]
    fn new(value: f64) -> Self {
        Self::splat(Self::Real::new(value))
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(Self::Real::ZERO)
    }

    // This and the next few are inlined thousands of times, and checked casts in them would slow every build.
    #[inline(always)]
    fn lanes(&self) -> &[Self::Real] {
        const { assert!(align_of::<Self>() >= align_of::<Self::Real>()) };
        let len = const { size_of::<Self>() / size_of::<Self::Real>() };
        // SAFETY: both types are plain data, and the size and alignment suffice.
        unsafe { &*std::ptr::slice_from_raw_parts(self as *const Self as *const Self::Real, len) }
    }

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> Self::Real) -> Self {
        let (mut lanes, mut k) = ([Self::Real::ZERO; MAX_LANES], 0);
        while k < Self::LANES {
            lanes[k] = lane(k);
            k += 1;
        }
        Self::load(&lanes)
    }

    /// The first numbers of a slice, which need not be aligned.
    #[inline(always)]
    fn load(source: &[Self::Real]) -> Self {
        assert!(source.len() >= const { size_of::<Self>().div_ceil(size_of::<Self::Real>()) });
        // SAFETY: both types are plain data, and the slice is long enough.
        unsafe { (*(source as *const [Self::Real] as *const Unaligned<Self>)).0 }
    }

    #[inline(always)]
    fn store(self, target: &mut [Self::Real]) {
        assert!(target.len() >= const { size_of::<Self>().div_ceil(size_of::<Self::Real>()) });
        // SAFETY: as in `load`.
        unsafe { *(target as *mut [Self::Real] as *mut Unaligned<Self>) = Unaligned(self) };
    }

    /// `addend - self * factor`.
    #[inline(always)]
    fn neg_mul_add(self, factor: Self, addend: Self) -> Self {
        (-self).mul_add(factor, addend)
    }

    /// `self * factor - subtrahend`.
    #[inline(always)]
    fn mul_sub(self, factor: Self, subtrahend: Self) -> Self {
        self.mul_add(factor, -subtrahend)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    /// 1/x, to within a few units in the last place.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::new(1.0) / self
    }

    /// 1/√x, to within a few units in the last place.
    #[inline(always)]
    fn rsqrt(self) -> Self {
        Self::new(1.0) / self.sqrt()
    }

    /// 1/√x, to at least half of the bits.
    #[inline(always)]
    fn rough_rsqrt(self) -> Self {
        self.rsqrt()
    }

    /// Zero in the lanes that are not set, whatever they held.
    #[inline(always)]
    fn keep(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::zero())
    }

    /// Each lane takes the lane of `self` that the low bits of `index` name, out of the first [`Self::PIECES`].
    #[inline(always)]
    fn pick(self, _index: Self) -> Self {
        self
    }

    /// The lesser bit pattern, as unsigned integers.
    #[inline(always)]
    fn raw_min(self, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| Self::Real::from_raw(self.lanes()[lane].raw().min(other.lanes()[lane].raw())),
        )
    }

    /// The nearest signed integer, as a bit pattern for [`Self::raw_add`]. It must be below 2³¹ in magnitude, or 2⁵¹ in
    /// double precision.
    #[inline(always)]
    fn to_raw_integer(self) -> Self {
        let whole = self.round();
        Self::from_fn(
            #[inline(always)]
            |lane| Self::Real::from_raw(whole.lanes()[lane].get() as i64 as u64),
        )
    }

    /// exp(x), to within 2 + |x| units in the last place. The result must be a normal number.
    #[inline(always)]
    fn exp(self) -> Self {
        let doublings = (self * Self::new(std::f64::consts::LOG2_E)).round();
        let rest = doublings.neg_mul_add(Self::new(std::f64::consts::LN_2), self);
        let mut series = Self::new(1.0);
        for k in (1..if Self::Real::MANTISSA < 32 { 8 } else { 14 }).rev() {
            series = series.mul_add(rest * Self::new(1.0 / f64::from(k)), Self::new(1.0));
        }
        let doublings = doublings.to_raw_integer();
        series.raw_add(Self::from_fn(
            #[inline(always)]
            |lane| Self::Real::from_raw(doublings.lanes()[lane].raw() << Self::Real::MANTISSA),
        ))
    }

    #[inline(always)]
    fn quad(self, index: usize) -> [Self::Real; 4] {
        assert!(index < Self::QUADS);
        // SAFETY: a vector is its quads.
        unsafe { *(&raw const self).cast::<[Self::Real; 4]>().add(index) }
    }

    /// The same four numbers in every quad.
    #[inline(always)]
    fn repeat_quad(quad: &[Self::Real; 4]) -> Self {
        Self::from_quads(
            #[inline(always)]
            |_| *quad,
        )
    }

    /// Quad k holds `values[k]` four times.
    #[inline(always)]
    fn spread(values: &[Self::Real]) -> Self {
        Self::from_quads(
            #[inline(always)]
            |k| [values[k]; 4],
        )
    }

    /// The sum of all quads.
    #[inline(always)]
    fn fold_quads(self) -> [Self::Real; 4] {
        let mut sum = self.quad(0);
        for k in 1..Self::QUADS {
            for lane in 0..4 {
                sum[lane] += self.quad(k)[lane];
            }
        }
        sum
    }

    /// Quad k holds the sum of the quads of `vectors[k]`, added in the same order for every k.
    #[inline(always)]
    fn fold_each(vectors: [Self; 4]) -> Self {
        Self::from_quads(
            #[inline(always)]
            |k| vectors[k].fold_quads(),
        )
    }

    /// Transposes the square matrix of quads that the first [`Self::QUADS`] vectors make.
    #[inline(always)]
    fn exchange_quads(vectors: [Self; 4]) -> [Self; 4] {
        let mut exchanged = vectors;
        for j in 0..Self::QUADS {
            exchanged[j] = Self::from_quads(
                #[inline(always)]
                |k| vectors[k].quad(j),
            );
        }
        exchanged
    }

    /// The sum of all lanes, in double precision.
    #[inline(always)]
    fn sum(self) -> f64 {
        let [a, b, c, d] = self.fold_quads();
        (a.get() + b.get()) + (c.get() + d.get())
    }

    /// Four numbers for each lane, as four vectors.
    #[inline(always)]
    fn gather(mut record: impl FnMut(usize) -> [Self::Real; 4]) -> [Self; 4] {
        Self::transpose_quads(array_of(
            #[inline(always)]
            |row| {
                Self::from_quads(
                    #[inline(always)]
                    |k| record(4 * k + row),
                )
            },
        ))
    }

    /// The records that the lanes' bit patterns index. An index beyond the table gives its last record.
    #[inline(always)]
    fn look_up(table: &[[Self::Real; 4]], index: Self) -> [Self; 4] {
        let last = table.len().checked_sub(1).expect("a table has a record");
        // Through memory: scalar loads are cheaper than extracting each lane from the register.
        let mut indices = index.raw_min(Self::splat(Self::Real::from_raw(last.min(u32::MAX as usize) as u64)));
        let indices = std::hint::black_box(&mut indices).lanes();
        Self::gather(
            #[inline(always)]
            // SAFETY: no index is above `last`. Sixteen bounds checks would cost as much as the look-up.
            |lane| unsafe { *table.get_unchecked(indices[lane].raw() as usize) },
        )
    }

    /// The reverse of [`Self::gather`].
    #[inline(always)]
    fn scatter(columns: [Self; 4], mut record: impl FnMut(usize, [Self::Real; 4])) {
        let rows = Self::transpose_quads(columns);
        for lane in 0..Self::LANES {
            record(lane, rows[lane % 4].quad(lane / 4));
        }
    }

    /// Two vectors from pairs of numbers: lane j of quad k takes the pair `columns[j][k]`.
    #[inline(always)]
    fn unzip_columns(columns: [&[[Self::Real; 2]; 4]; 4]) -> [Self; 2] {
        array_of(
            #[inline(always)]
            |part| {
                Self::from_fn(
                    #[inline(always)]
                    |lane| columns[lane % 4][lane / 4][part],
                )
            },
        )
    }

    /// Lane j of each quad takes the lane of that quad that `places[j]` names, modulo four.
    #[inline(always)]
    fn pick_in_quads(self, places: [u8; 4]) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.lanes()[lane / 4 * 4 + usize::from(places[lane % 4] % 4)],
        )
    }

    /// Writes `first + k` for each set bit k to the start of `target`, and anything to the rest of it.
    #[inline(always)]
    fn list_set_bits(mut bits: u16, first: u32, target: &mut [u32; MAX_LANES]) {
        let mut count = 0;
        while bits != 0 {
            target[count % MAX_LANES] = first + bits.trailing_zeros();
            bits &= bits - 1;
            count += 1;
        }
    }
}
