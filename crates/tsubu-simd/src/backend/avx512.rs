//! AVX-512, as far as Skylake has it.

use std::arch::x86_64::*;

use super::{refine_recip, refine_rsqrt};
use crate::vector::cast;
use crate::{Isa, Kernel, MAX_LANES, Vector};

pub struct Avx512;

impl Isa for Avx512 {
    type F32 = F32;
    type F64 = F64;
}

pub fn is_present() -> bool {
    super::avx2::is_present()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512bw")
}

pub trait Enter: Kernel {
    /// # Safety
    /// The processor must have the instructions.
    unsafe fn enter(self) -> Self::Output;
}

impl<K: Kernel> Enter for K {
    #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,bmi1,bmi2,popcnt")]
    unsafe fn enter(self) -> K::Output {
        self.run::<Avx512>()
    }
}

const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;
const DOWN: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;

vector_type!(
    F32(__m512),
    |a, b| _mm512_add_ps(a, b),
    _mm512_sub_ps(a, b),
    _mm512_mul_ps(a, b),
    _mm512_div_ps(a, b),
    _mm512_xor_ps(a, _mm512_set1_ps(-0.0))
);

impl Vector for F32 {
    type Real = f32;
    type Mask = __mmask16;

    const PIECES: usize = 16;

    intrinsics! {
        fn mul_add(self as a, b, c) _mm512_fmadd_ps(a, b, c);
        fn neg_mul_add(self as a, b, c) _mm512_fnmadd_ps(a, b, c);
        fn mul_sub(self as a, b, c) _mm512_fmsub_ps(a, b, c);
        fn min(self as a, b) _mm512_min_ps(a, b);
        fn max(self as a, b) _mm512_max_ps(a, b);
        fn sqrt(self as a) _mm512_sqrt_ps(a);
        fn round(self as a) _mm512_roundscale_ps::<NEAREST>(a);
        fn floor(self as a) _mm512_roundscale_ps::<DOWN>(a);
        fn recip(self as a) refine_recip(Self(a), Self(_mm512_rcp14_ps(a))).0;
        fn rough_rsqrt(self as a) _mm512_rsqrt14_ps(a);
        fn rsqrt(self as a) refine_rsqrt(Self(a), Self(a).rough_rsqrt()).0;
        fn raw_and(self as a, b) _mm512_and_ps(a, b);
        fn raw_add(self as a, b) cast(_mm512_add_epi32(cast(a), cast(b)));
        fn raw_sub(self as a, b) cast(_mm512_sub_epi32(cast(a), cast(b)));
        fn raw_min(self as a, b) cast(_mm512_min_epu32(cast(a), cast(b)));
        fn pick(self as a, index) _mm512_permutexvar_ps(cast(index), a);
        fn to_raw_integer(self as a) cast(_mm512_cvtps_epi32(a));
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(intrinsic!(_mm512_set1_ps(value)))
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> __mmask16 {
        intrinsic!(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, other.0))
    }
    #[inline(always)]
    fn select(mask: __mmask16, yes: Self, no: Self) -> Self {
        Self(intrinsic!(_mm512_mask_blend_ps(mask, no.0, yes.0)))
    }
    #[inline(always)]
    fn mask_from_bits(bits: u16) -> __mmask16 {
        bits
    }
    #[inline(always)]
    fn bits_of(mask: __mmask16) -> u16 {
        mask
    }
    #[inline(always)]
    fn raw_shift_right(self, count: u32) -> Self {
        Self(intrinsic!(cast(_mm512_srlv_epi32(cast(self.0), _mm512_set1_epi32(count as i32)))))
    }
    #[inline(always)]
    fn from_quads(mut quad: impl FnMut(usize) -> [f32; 4]) -> Self {
        let [a, b, c, d]: [__m128; 4] = [cast(quad(0)), cast(quad(1)), cast(quad(2)), cast(quad(3))];
        let half = intrinsic!(_mm512_insertf32x4::<1>(_mm512_castps128_ps512(a), b));
        Self(intrinsic!(_mm512_insertf32x4::<3>(_mm512_insertf32x4::<2>(half, c), d)))
    }
    #[inline(always)]
    fn repeat_quad(quad: &[f32; 4]) -> Self {
        Self(intrinsic!(_mm512_broadcast_f32x4(cast(*quad))))
    }
    #[inline(always)]
    fn spread(values: &[f32]) -> Self {
        let quad: [f32; 4] = [values[0], values[1], values[2], values[3]];
        let lanes: [i32; 16] = [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3];
        Self(intrinsic!(_mm512_permutexvar_ps(cast(lanes), _mm512_castps128_ps512(cast(quad)))))
    }
    #[inline(always)]
    fn fold_quads(self) -> [f32; 4] {
        let half = intrinsic!(_mm256_add_ps(_mm512_castps512_ps256(self.0), _mm512_extractf32x8_ps::<1>(self.0)));
        cast(intrinsic!(_mm_add_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps::<1>(half))))
    }
    #[inline(always)]
    fn exchange_quads([Self(a), Self(b), Self(c), Self(d)]: [Self; 4]) -> [Self; 4] {
        intrinsic!({
            let (ab_low, ab_high) = (_mm512_shuffle_f32x4::<0x44>(a, b), _mm512_shuffle_f32x4::<0xee>(a, b));
            let (cd_low, cd_high) = (_mm512_shuffle_f32x4::<0x44>(c, d), _mm512_shuffle_f32x4::<0xee>(c, d));
            [
                Self(_mm512_shuffle_f32x4::<0x88>(ab_low, cd_low)),
                Self(_mm512_shuffle_f32x4::<0xdd>(ab_low, cd_low)),
                Self(_mm512_shuffle_f32x4::<0x88>(ab_high, cd_high)),
                Self(_mm512_shuffle_f32x4::<0xdd>(ab_high, cd_high)),
            ]
        })
    }
    #[inline(always)]
    fn fold_each([Self(a), Self(b), Self(c), Self(d)]: [Self; 4]) -> Self {
        Self(intrinsic!({
            let ab = _mm512_add_ps(_mm512_shuffle_f32x4::<0x44>(a, b), _mm512_shuffle_f32x4::<0xee>(a, b));
            let cd = _mm512_add_ps(_mm512_shuffle_f32x4::<0x44>(c, d), _mm512_shuffle_f32x4::<0xee>(c, d));
            _mm512_add_ps(_mm512_shuffle_f32x4::<0x88>(ab, cd), _mm512_shuffle_f32x4::<0xdd>(ab, cd))
        }))
    }
    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        intrinsic!({
            let (ab_low, ab_high) = (_mm512_unpacklo_ps(a.0, b.0), _mm512_unpackhi_ps(a.0, b.0));
            let (cd_low, cd_high) = (_mm512_unpacklo_ps(c.0, d.0), _mm512_unpackhi_ps(c.0, d.0));
            [
                Self(_mm512_shuffle_ps::<0x44>(ab_low, cd_low)),
                Self(_mm512_shuffle_ps::<0xee>(ab_low, cd_low)),
                Self(_mm512_shuffle_ps::<0x44>(ab_high, cd_high)),
                Self(_mm512_shuffle_ps::<0xee>(ab_high, cd_high)),
            ]
        })
    }
    #[inline(always)]
    fn unzip_columns([a, b, c, d]: [&[[f32; 2]; 4]; 4]) -> [Self; 2] {
        let firsts: [i32; 16] = [0, 8, 16, 24, 2, 10, 18, 26, 4, 12, 20, 28, 6, 14, 22, 30];
        let seconds: [i32; 16] = [1, 9, 17, 25, 3, 11, 19, 27, 5, 13, 21, 29, 7, 15, 23, 31];
        intrinsic!({
            let ab = _mm512_insertf32x8::<1>(_mm512_castps256_ps512(cast(*a)), cast(*b));
            let cd = _mm512_insertf32x8::<1>(_mm512_castps256_ps512(cast(*c)), cast(*d));
            [Self(_mm512_permutex2var_ps(ab, cast(firsts), cd)), Self(_mm512_permutex2var_ps(ab, cast(seconds), cd))]
        })
    }
    #[inline(always)]
    fn pick_in_quads(self, places: [u8; 4]) -> Self {
        let places = intrinsic!(_mm512_srlv_epi32(_mm512_set1_epi32(cast(places)), cast([[0, 8, 16, 24]; 4])));
        Self(intrinsic!(_mm512_permutevar_ps(self.0, places)))
    }
    #[inline(always)]
    fn list_set_bits(bits: u16, first: u32, target: &mut [u32; MAX_LANES]) {
        let lanes: [i32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let all = intrinsic!(_mm512_add_epi32(cast(lanes), _mm512_set1_epi32(first as i32)));
        *target = cast(intrinsic!(_mm512_mask_compress_epi32(all, bits, all)));
    }
}

vector_type!(
    F64(__m512d),
    |a, b| _mm512_add_pd(a, b),
    _mm512_sub_pd(a, b),
    _mm512_mul_pd(a, b),
    _mm512_div_pd(a, b),
    _mm512_xor_pd(a, _mm512_set1_pd(-0.0))
);

impl Vector for F64 {
    type Real = f64;
    type Mask = __mmask8;

    intrinsics! {
        fn mul_add(self as a, b, c) _mm512_fmadd_pd(a, b, c);
        fn neg_mul_add(self as a, b, c) _mm512_fnmadd_pd(a, b, c);
        fn mul_sub(self as a, b, c) _mm512_fmsub_pd(a, b, c);
        fn min(self as a, b) _mm512_min_pd(a, b);
        fn max(self as a, b) _mm512_max_pd(a, b);
        fn sqrt(self as a) _mm512_sqrt_pd(a);
        fn round(self as a) _mm512_roundscale_pd::<NEAREST>(a);
        fn floor(self as a) _mm512_roundscale_pd::<DOWN>(a);
        fn rsqrt(self as a) refine_rsqrt(Self(a), refine_rsqrt(Self(a), Self(_mm512_rsqrt14_pd(a)))).0;
        fn raw_and(self as a, b) _mm512_and_pd(a, b);
        fn raw_add(self as a, b) cast(_mm512_add_epi64(cast(a), cast(b)));
        fn raw_sub(self as a, b) cast(_mm512_sub_epi64(cast(a), cast(b)));
        fn raw_min(self as a, b) cast(_mm512_min_epu64(cast(a), cast(b)));
        fn to_raw_integer(self as a) cast(_mm512_cvtpd_epi64(a));
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(intrinsic!(_mm512_set1_pd(value)))
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> __mmask8 {
        intrinsic!(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0))
    }
    #[inline(always)]
    fn select(mask: __mmask8, yes: Self, no: Self) -> Self {
        Self(intrinsic!(_mm512_mask_blend_pd(mask, no.0, yes.0)))
    }
    #[inline(always)]
    fn mask_from_bits(bits: u16) -> __mmask8 {
        bits as u8
    }
    #[inline(always)]
    fn bits_of(mask: __mmask8) -> u16 {
        mask.into()
    }
    #[inline(always)]
    fn raw_shift_right(self, count: u32) -> Self {
        Self(intrinsic!(cast(_mm512_srlv_epi64(cast(self.0), _mm512_set1_epi64(count.into())))))
    }
    #[inline(always)]
    fn from_quads(mut quad: impl FnMut(usize) -> [f64; 4]) -> Self {
        let [a, b]: [__m256d; 2] = [cast(quad(0)), cast(quad(1))];
        Self(intrinsic!(_mm512_insertf64x4::<1>(_mm512_castpd256_pd512(a), b)))
    }
    #[inline(always)]
    fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (low, high): ([i64; 8], [i64; 8]) = ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]);
        intrinsic!({
            let (ab_even, ab_odd) = (_mm512_unpacklo_pd(a.0, b.0), _mm512_unpackhi_pd(a.0, b.0));
            let (cd_even, cd_odd) = (_mm512_unpacklo_pd(c.0, d.0), _mm512_unpackhi_pd(c.0, d.0));
            [
                Self(_mm512_permutex2var_pd(ab_even, cast(low), cd_even)),
                Self(_mm512_permutex2var_pd(ab_odd, cast(low), cd_odd)),
                Self(_mm512_permutex2var_pd(ab_even, cast(high), cd_even)),
                Self(_mm512_permutex2var_pd(ab_odd, cast(high), cd_odd)),
            ]
        })
    }
}
