//! Vectors as one AVX-512 register or two AVX2 registers.
//!
//! SAFETY, for every intrinsic here: a value of either type exists only inside `with_avx2`,
//! `with_avx512` or `with_bf16`, which check that the processor has the instructions. Loads and
//! stores touch at most the slice they are given: a short slice is accessed under a mask.

use std::{
    arch::{asm, x86_64::*},
    mem::transmute,
    sync::LazyLock,
};

use super::{Bf16Vector, Instructions, LANES, Level, Vector, arithmetic, binary};

/// The levels above the portable one, each implying those before it.
pub(super) fn detect() -> impl Iterator<Item = Instructions> {
    [
        (Instructions::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
        (Instructions::Avx512, is_x86_feature_detected!("avx512f")),
        (
            Instructions::Avx512Bf16,
            is_x86_feature_detected!("avx512bf16") && is_x86_feature_detected!("avx512bw"),
        ),
    ]
    .into_iter()
    .map_while(|(level, present)| present.then_some(level))
}

/// The vendor's name, "AuthenticAMD", starts in this register.
pub(super) static IS_AMD: LazyLock<bool> =
    LazyLock::new(|| __cpuid(0).ebx == u32::from_le_bytes(*b"Auth"));

macro_rules! entry {
    ($name:ident, $features:literal, $level:ident) => {
        #[inline]
        pub(crate) fn $name<R>(work: impl FnOnce() -> R) -> R {
            #[target_feature(enable = $features)]
            fn enabled<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            assert!(Level::current().0 as u8 >= Instructions::$level as u8);
            // SAFETY: a `Level` comes only from detection.
            unsafe { enabled(work) }
        }
    };
}

entry!(with_avx2, "avx2,fma", Avx2);
entry!(with_avx512, "avx512f", Avx512);
entry!(with_bf16, "avx512f,avx512bf16", Avx512Bf16);

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512);

macro_rules! floats512 {
    ($operation:expr, $($vector:expr),*) => { Avx512(unsafe { $operation($($vector.0),*) }) };
}

macro_rules! integers512 {
    ($operation:expr, $($vector:expr),* $(; $count:expr)?) => {
        Avx512(unsafe {
            _mm512_castsi512_ps($operation($(_mm512_castps_si512($vector.0)),* $(, _mm_cvtsi32_si128($count))?))
        })
    };
}

arithmetic!(Avx512, floats512, Add add _mm512_add_ps, Sub sub _mm512_sub_ps);
arithmetic!(Avx512, floats512, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);

impl Bf16Vector for Avx512 {
    #[inline(always)]
    fn narrow(self, next: Self) -> Self {
        // SAFETY: as below.
        Self(unsafe { transmute::<__m512bh, __m512>(_mm512_cvtne2ps_pbh(next.0, self.0)) })
    }

    #[inline(always)]
    fn dot_pairs(self, factor: Self, term: Self) -> Self {
        // SAFETY: both register types are 64 bytes in which every bit pattern is valid.
        Self(unsafe {
            let [a, b] = transmute::<[__m512; 2], [__m512bh; 2]>([self.0, factor.0]);
            _mm512_dpbf16_ps(term.0, a, b)
        })
    }
}

impl Vector for Avx512 {
    const WIDE_TILES: bool = true;

    binary!(floats512, max _mm512_max_ps, min _mm512_min_ps);
    binary!(integers512, and _mm512_and_si512, xor _mm512_xor_si512);
    binary!(integers512, add_bits _mm512_add_epi32, mul_bits _mm512_mullo_epi32);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(unsafe { _mm512_set1_ps(value) })
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        Self(match values.len() {
            LANES.. => unsafe { _mm512_loadu_ps(values.as_ptr()) },
            short => unsafe { _mm512_maskz_loadu_ps((1 << short) - 1, values.as_ptr()) },
        })
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        match values.len() {
            LANES.. => unsafe { _mm512_storeu_ps(values.as_mut_ptr(), self.0) },
            short => unsafe {
                _mm512_mask_storeu_ps(values.as_mut_ptr(), (1 << short) - 1, self.0)
            },
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        floats512!(_mm512_fmadd_ps, self, factor, term)
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        // Given the choice, the compiler overwrites a factor, and then moves and spills the sums.
        #[inline]
        #[target_feature(enable = "avx512f")]
        fn in_place(mut sum: __m512, a: __m512, b: __m512) -> __m512 {
            unsafe {
                asm!(
                    "vfmadd231ps {}, {}, {}",
                    inout(zmm_reg) sum, in(zmm_reg) a, in(zmm_reg) b,
                    options(nomem, nostack, preserves_flags),
                );
            }
            sum
        }
        floats512!(in_place, self, a, b)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        floats512!(_mm512_sqrt_ps, self)
    }

    #[inline(always)]
    fn below(self, limit: Self, then: Self, otherwise: Self) -> Self {
        Self(unsafe {
            _mm512_mask_blend_ps(
                _mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, limit.0),
                otherwise.0,
                then.0,
            )
        })
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        unsafe {
            let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
            let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
            [
                Self(_mm512_permutex2var_ps(self.0, low, other.0)),
                Self(_mm512_permutex2var_ps(self.0, high, other.0)),
            ]
        }
    }

    #[inline(always)]
    fn shift_left(self, count: i32) -> Self {
        integers512!(_mm512_sll_epi32, self; count)
    }

    #[inline(always)]
    fn shift_right(self, count: i32) -> Self {
        integers512!(_mm512_srl_epi32, self; count)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Avx2([__m256; 2]);

macro_rules! floats256 {
    ($operation:expr, $($vector:expr),*) => {
        Avx2(unsafe { [$operation($($vector.0[0]),*), $operation($($vector.0[1]),*)] })
    };
}

macro_rules! integers256 {
    ($operation:expr, $($vector:expr),* $(; $count:expr)?) => {
        Avx2(unsafe { [
            _mm256_castsi256_ps($operation($(_mm256_castps_si256($vector.0[0])),* $(, _mm_cvtsi32_si128($count))?)),
            _mm256_castsi256_ps($operation($(_mm256_castps_si256($vector.0[1])),* $(, _mm_cvtsi32_si128($count))?)),
        ] })
    };
}

arithmetic!(Avx2, floats256, Add add _mm256_add_ps, Sub sub _mm256_sub_ps);
arithmetic!(Avx2, floats256, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);

impl Avx2 {
    /// Selects the first `count` lanes.
    #[inline(always)]
    fn masks(count: usize) -> [__m256i; 2] {
        unsafe {
            let (count, low) =
                (_mm256_set1_epi32(count as i32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            let high = _mm256_add_epi32(low, _mm256_set1_epi32(8));
            [_mm256_cmpgt_epi32(count, low), _mm256_cmpgt_epi32(count, high)]
        }
    }

    #[inline(always)]
    fn interleave_halves(a: __m256, b: __m256) -> Self {
        Self(unsafe {
            let (low, high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
            [_mm256_permute2f128_ps::<0x20>(low, high), _mm256_permute2f128_ps::<0x31>(low, high)]
        })
    }
}

impl Vector for Avx2 {
    binary!(floats256, max _mm256_max_ps, min _mm256_min_ps, and _mm256_and_ps, xor _mm256_xor_ps);
    binary!(integers256, add_bits _mm256_add_epi32, mul_bits _mm256_mullo_epi32);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([unsafe { _mm256_set1_ps(value) }; 2])
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        let (low, high) = (values.as_ptr(), values.as_ptr().wrapping_add(8));
        if values.len() >= LANES {
            return Self(unsafe { [_mm256_loadu_ps(low), _mm256_loadu_ps(high)] });
        }
        let masks = Self::masks(values.len());
        Self(unsafe { [_mm256_maskload_ps(low, masks[0]), _mm256_maskload_ps(high, masks[1])] })
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        let (low, length) = (values.as_mut_ptr(), values.len());
        // AVX2's masked store is slow on AMD processors, so at most one half takes it.
        unsafe {
            if length < 8 {
                return _mm256_maskstore_ps(low, Self::masks(length)[0], self.0[0]);
            }
            _mm256_storeu_ps(low, self.0[0]);
            if length >= LANES {
                _mm256_storeu_ps(low.add(8), self.0[1]);
            } else if length > 8 {
                _mm256_maskstore_ps(low.add(8), Self::masks(length)[1], self.0[1]);
            }
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        floats256!(_mm256_fmadd_ps, self, factor, term)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        floats256!(_mm256_sqrt_ps, self)
    }

    #[inline(always)]
    fn below(self, limit: Self, then: Self, otherwise: Self) -> Self {
        let is_below = floats256!(_mm256_cmp_ps::<_CMP_LT_OQ>, self, limit);
        floats256!(_mm256_blendv_ps, otherwise, then, is_below)
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        [
            Self::interleave_halves(self.0[0], other.0[0]),
            Self::interleave_halves(self.0[1], other.0[1]),
        ]
    }

    #[inline(always)]
    fn shift_left(self, count: i32) -> Self {
        integers256!(_mm256_sll_epi32, self; count)
    }

    #[inline(always)]
    fn shift_right(self, count: i32) -> Self {
        integers256!(_mm256_srl_epi32, self; count)
    }
}
