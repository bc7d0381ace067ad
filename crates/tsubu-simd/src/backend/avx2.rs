//! AVX2 with fused multiply-add.

use std::arch::x86_64::*;

use super::{raw_integer_of_double, refine_recip, refine_rsqrt};
use crate::vector::cast;
use crate::{Isa, Kernel, Vector};

pub struct Avx2;

impl Isa for Avx2 {
    type F32 = F32;
    type F64 = F64;
}

pub fn is_present() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

pub trait Enter: Kernel {
    /// # Safety
    /// The processor must have the instructions.
    unsafe fn enter(self) -> Self::Output;
}

impl<K: Kernel> Enter for K {
    #[target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt")]
    unsafe fn enter(self) -> K::Output {
        self.run::<Avx2>()
    }
}

const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;

/// Hides where a vector came from. The compiler would turn a blend that goes back to memory into a masked store, which takes
/// AMD's processors tens of cycles.
#[inline]
#[target_feature(enable = "avx")]
fn opaque(mut vector: __m256) -> __m256 {
    // SAFETY: there is no instruction.
    unsafe { std::arch::asm!("/* {} */", inout(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags)) };
    vector
}

/// All bits of a lane are set, or none.
#[derive(Clone, Copy)]
pub struct Mask<V>(V);

impl<V: Vector> std::ops::BitAnd for Mask<V> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0.raw_and(other.0))
    }
}

vector_type!(
    F32(__m256),
    |a, b| _mm256_add_ps(a, b),
    _mm256_sub_ps(a, b),
    _mm256_mul_ps(a, b),
    _mm256_div_ps(a, b),
    _mm256_xor_ps(a, _mm256_set1_ps(-0.0))
);

impl Vector for F32 {
    type Real = f32;
    type Mask = Mask<Self>;

    const PIECES: usize = 8;

    intrinsics! {
        fn mul_add(self as a, b, c) _mm256_fmadd_ps(a, b, c);
        fn neg_mul_add(self as a, b, c) _mm256_fnmadd_ps(a, b, c);
        fn mul_sub(self as a, b, c) _mm256_fmsub_ps(a, b, c);
        fn min(self as a, b) _mm256_min_ps(a, b);
        fn max(self as a, b) _mm256_max_ps(a, b);
        fn sqrt(self as a) _mm256_sqrt_ps(a);
        fn round(self as a) _mm256_round_ps::<NEAREST>(a);
        fn floor(self as a) _mm256_floor_ps(a);
        fn recip(self as a) refine_recip(Self(a), Self(_mm256_rcp_ps(a))).0;
        fn rough_rsqrt(self as a) _mm256_rsqrt_ps(a);
        fn rsqrt(self as a) refine_rsqrt(Self(a), Self(a).rough_rsqrt()).0;
        fn raw_and(self as a, b) _mm256_and_ps(a, b);
        fn raw_add(self as a, b) cast(_mm256_add_epi32(cast(a), cast(b)));
        fn raw_sub(self as a, b) cast(_mm256_sub_epi32(cast(a), cast(b)));
        fn raw_min(self as a, b) cast(_mm256_min_epu32(cast(a), cast(b)));
        fn pick(self as a, index) _mm256_permutevar8x32_ps(a, cast(index));
        fn to_raw_integer(self as a) cast(_mm256_cvtps_epi32(a));
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(intrinsic!(_mm256_set1_ps(value)))
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> Mask<Self> {
        Mask(Self(intrinsic!(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0))))
    }
    #[inline(always)]
    fn select(Mask(mask): Mask<Self>, yes: Self, no: Self) -> Self {
        Self(intrinsic!(opaque(_mm256_blendv_ps(no.0, yes.0, mask.0))))
    }
    #[inline(always)]
    fn keep(self, Mask(mask): Mask<Self>) -> Self {
        self.raw_and(mask)
    }
    #[inline(always)]
    fn mask_from_bits(bits: u16) -> Mask<Self> {
        let lanes: __m256i = cast([1, 2, 4, 8, 16, 32, 64, 128]);
        Mask(cast(intrinsic!(_mm256_cmpeq_epi32(_mm256_and_si256(_mm256_set1_epi32(bits.into()), lanes), lanes))))
    }
    #[inline(always)]
    fn bits_of(Mask(mask): Mask<Self>) -> u16 {
        intrinsic!(_mm256_movemask_ps(mask.0)) as u16
    }
    #[inline(always)]
    fn raw_shift_right(self, count: u32) -> Self {
        Self(intrinsic!(cast(_mm256_srlv_epi32(cast(self.0), _mm256_set1_epi32(count as i32)))))
    }
    #[inline(always)]
    fn from_quads(mut quad: impl FnMut(usize) -> [f32; 4]) -> Self {
        let [a, b]: [__m128; 2] = [cast(quad(0)), cast(quad(1))];
        Self(intrinsic!(_mm256_set_m128(b, a)))
    }
    #[inline(always)]
    fn exchange_quads([Self(a), Self(b), c, d]: [Self; 4]) -> [Self; 4] {
        intrinsic!([Self(_mm256_permute2f128_ps::<0x20>(a, b)), Self(_mm256_permute2f128_ps::<0x31>(a, b)), c, d])
    }
    #[inline(always)]
    fn fold_each([Self(a), Self(b), ..]: [Self; 4]) -> Self {
        Self(intrinsic!(_mm256_add_ps(_mm256_blend_ps::<0xf0>(a, b), _mm256_permute2f128_ps::<0x21>(a, b))))
    }
    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        intrinsic!({
            let (ab_low, ab_high) = (_mm256_unpacklo_ps(a.0, b.0), _mm256_unpackhi_ps(a.0, b.0));
            let (cd_low, cd_high) = (_mm256_unpacklo_ps(c.0, d.0), _mm256_unpackhi_ps(c.0, d.0));
            [
                Self(_mm256_shuffle_ps::<0x44>(ab_low, cd_low)),
                Self(_mm256_shuffle_ps::<0xee>(ab_low, cd_low)),
                Self(_mm256_shuffle_ps::<0x44>(ab_high, cd_high)),
                Self(_mm256_shuffle_ps::<0xee>(ab_high, cd_high)),
            ]
        })
    }
    #[inline(always)]
    fn pick_in_quads(self, places: [u8; 4]) -> Self {
        let places = intrinsic!(_mm256_srlv_epi32(_mm256_set1_epi32(cast(places)), cast([[0, 8, 16, 24]; 2])));
        Self(intrinsic!(_mm256_permutevar_ps(self.0, places)))
    }
    #[inline(always)]
    fn unzip_columns(columns: [&[[f32; 2]; 4]; 4]) -> [Self; 2] {
        let [a, b, c, d] = crate::array_of(
            #[inline(always)]
            |j| cast(Self::repeat_quad(&cast([columns[j][0], columns[j][1]]))),
        );
        intrinsic!({
            let (ab, cd) = (cast(_mm256_shuffle_pd::<0b1100>(a, b)), cast(_mm256_shuffle_pd::<0b1100>(c, d)));
            [Self(_mm256_shuffle_ps::<0x88>(ab, cd)), Self(_mm256_shuffle_ps::<0xdd>(ab, cd))]
        })
    }
}

vector_type!(
    F64(__m256d),
    |a, b| _mm256_add_pd(a, b),
    _mm256_sub_pd(a, b),
    _mm256_mul_pd(a, b),
    _mm256_div_pd(a, b),
    _mm256_xor_pd(a, _mm256_set1_pd(-0.0))
);

impl Vector for F64 {
    type Real = f64;
    type Mask = Mask<Self>;

    intrinsics! {
        fn mul_add(self as a, b, c) _mm256_fmadd_pd(a, b, c);
        fn neg_mul_add(self as a, b, c) _mm256_fnmadd_pd(a, b, c);
        fn mul_sub(self as a, b, c) _mm256_fmsub_pd(a, b, c);
        fn min(self as a, b) _mm256_min_pd(a, b);
        fn max(self as a, b) _mm256_max_pd(a, b);
        fn sqrt(self as a) _mm256_sqrt_pd(a);
        fn round(self as a) _mm256_round_pd::<NEAREST>(a);
        fn floor(self as a) _mm256_floor_pd(a);
        fn raw_and(self as a, b) _mm256_and_pd(a, b);
        fn raw_add(self as a, b) cast(_mm256_add_epi64(cast(a), cast(b)));
        fn raw_sub(self as a, b) cast(_mm256_sub_epi64(cast(a), cast(b)));
        fn to_raw_integer(self as a) raw_integer_of_double(Self(a)).0;
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(intrinsic!(_mm256_set1_pd(value)))
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> Mask<Self> {
        Mask(Self(intrinsic!(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0))))
    }
    #[inline(always)]
    fn select(Mask(mask): Mask<Self>, yes: Self, no: Self) -> Self {
        cast(intrinsic!(opaque(cast(_mm256_blendv_pd(no.0, yes.0, mask.0)))))
    }
    #[inline(always)]
    fn keep(self, Mask(mask): Mask<Self>) -> Self {
        self.raw_and(mask)
    }
    #[inline(always)]
    fn mask_from_bits(bits: u16) -> Mask<Self> {
        let lanes: __m256i = cast([1i64, 2, 4, 8]);
        Mask(cast(intrinsic!(_mm256_cmpeq_epi64(_mm256_and_si256(_mm256_set1_epi64x(bits.into()), lanes), lanes))))
    }
    #[inline(always)]
    fn bits_of(Mask(mask): Mask<Self>) -> u16 {
        intrinsic!(_mm256_movemask_pd(mask.0)) as u16
    }
    #[inline(always)]
    fn raw_shift_right(self, count: u32) -> Self {
        Self(intrinsic!(cast(_mm256_srlv_epi64(cast(self.0), _mm256_set1_epi64x(count.into())))))
    }
    #[inline(always)]
    fn from_quads(mut quad: impl FnMut(usize) -> [f64; 4]) -> Self {
        cast(quad(0))
    }
    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        intrinsic!({
            let (ab_even, ab_odd) = (_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0));
            let (cd_even, cd_odd) = (_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0));
            [
                Self(_mm256_permute2f128_pd::<0x20>(ab_even, cd_even)),
                Self(_mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd)),
                Self(_mm256_permute2f128_pd::<0x31>(ab_even, cd_even)),
                Self(_mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd)),
            ]
        })
    }
}
