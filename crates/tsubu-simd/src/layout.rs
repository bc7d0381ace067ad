//! Loads and stores of several vectors at once, for data that is not laid out by lanes.

use crate::vector::Unaligned;
use crate::{MAX_LANES, Vector};

/// Four vectors from the first records, one for each lane.
#[inline(always)]
pub fn load_records<V: Vector>(records: &[[V::Real; 4]]) -> [V; 4] {
    let (packed, step) = (load_strided::<V>(records.as_flattened(), 0, V::LANES), 4 / V::QUADS);
    let mut rows = packed;
    for group in 0..step {
        let mut square = packed;
        for k in 0..V::QUADS {
            square[k] = packed[group + k * step];
        }
        let square = V::exchange_quads(square);
        for k in 0..V::QUADS {
            rows[group * V::QUADS + k] = square[k];
        }
    }
    V::transpose_quads(rows)
}

/// The reverse of [`load_records`].
#[inline(always)]
pub fn store_records<V: Vector>(columns: [V; 4], records: &mut [[V::Real; 4]]) {
    let (rows, step) = (V::transpose_quads(columns), 4 / V::QUADS);
    let mut packed = rows;
    for group in 0..step {
        let mut square = rows;
        for k in 0..V::QUADS {
            square[k] = rows[group * V::QUADS + k];
        }
        let square = V::exchange_quads(square);
        for k in 0..V::QUADS {
            packed[group + k * step] = square[k];
        }
    }
    store_strided(packed, records.as_flattened_mut(), 0, V::LANES);
}

/// Transposes the square matrix that the first [`Vector::LANES`] vectors make.
#[inline(always)]
pub fn transpose<V: Vector>(rows: &mut [V; MAX_LANES]) {
    let fours = rows.as_chunks_mut::<4>().0;
    for k in 0..V::QUADS {
        fours[k] = V::transpose_quads(fours[k]);
    }
    for row in 0..4 {
        let square = V::exchange_quads([fours[0][row], fours[1][row], fours[2][row], fours[3][row]]);
        for k in 0..V::QUADS {
            fours[k][row] = square[k];
        }
    }
}

/// One comparison in a loop over `start`, since the rest can be done before it.
#[inline(always)]
fn check_strided<V: Vector>(len: usize, start: usize, stride: usize) {
    let lanes = size_of::<V>().div_ceil(size_of::<V::Real>());
    assert!(start < len.saturating_sub(stride.saturating_mul(3)).saturating_sub(lanes - 1));
}

/// The four vectors that begin at `start` and then `stride` apart.
#[inline(always)]
#[allow(unsafe_code)]
pub fn load_strided<V: Vector>(source: &[V::Real], start: usize, stride: usize) -> [V; 4] {
    check_strided::<V>(source.len(), start, stride);
    let mut vectors = [V::zero(); 4];
    for k in 0..4 {
        // SAFETY: the last vector ends inside the slice, and both types are plain data.
        vectors[k] = unsafe { (*source.as_ptr().add(start + k * stride).cast::<Unaligned<V>>()).0 };
    }
    vectors
}

#[inline(always)]
#[allow(unsafe_code)]
pub fn store_strided<V: Vector>(vectors: [V; 4], target: &mut [V::Real], start: usize, stride: usize) {
    check_strided::<V>(target.len(), start, stride);
    for k in 0..4 {
        // SAFETY: as in `load_strided`.
        unsafe { *target.as_mut_ptr().add(start + k * stride).cast() = Unaligned(vectors[k]) };
    }
}

/// Asks for the cache line of an element that will soon be used. It may lie beyond the slice.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(slice: &[T], index: usize) {
    let _address = slice.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}
