//! Vectors as arrays, which the compiler maps to whatever every processor of the target has.

use std::array::from_fn;

use super::{Bf16Vector, LANES, Vector, arithmetic, binary};

#[derive(Clone, Copy)]
pub(crate) struct Portable([f32; LANES]);

/// Keeps the portable form of a kernel out of its caller's stack frame.
#[inline(never)]
pub(crate) fn with_portable<R>(work: impl FnOnce() -> R) -> R {
    work()
}

macro_rules! floats {
    ($operation:expr, $a:expr, $b:expr) => {
        Portable(from_fn(|lane| $operation($a.0[lane], $b.0[lane])))
    };
}

macro_rules! integers {
    ($operation:expr, $a:expr, $b:expr) => {
        floats!(|a: f32, b: f32| f32::from_bits($operation(a.to_bits(), b.to_bits())), $a, $b)
    };
}

arithmetic!(Portable, floats, Add add f32::add, Sub sub f32::sub, Mul mul f32::mul, Div div f32::div);

impl Vector for Portable {
    binary!(floats, max | a, b | if a > b { a } else { b }, min | a, b | if a < b { a } else { b });
    binary!(integers, and | a, b | a & b, xor | a, b | a ^ b);
    binary!(integers, add_bits u32::wrapping_add, mul_bits u32::wrapping_mul);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        Self(values.first_chunk().copied().unwrap_or_else(|| {
            let mut lanes = [0.0; LANES];
            lanes[..values.len()].copy_from_slice(values);
            lanes
        }))
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        match values.first_chunk_mut() {
            Some(whole) => *whole = self.0,
            None => values.copy_from_slice(&self.0[..values.len()]),
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        // Without the instruction, the fused form is a slow library call.
        if cfg!(target_arch = "aarch64") {
            Self(from_fn(|lane| self.0[lane].mul_add(factor.0[lane], term.0[lane])))
        } else {
            self * factor + term
        }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f32::sqrt))
    }

    #[inline(always)]
    fn below(self, limit: Self, then: Self, otherwise: Self) -> Self {
        Self(from_fn(
            |lane| if self.0[lane] < limit.0[lane] { then.0[lane] } else { otherwise.0[lane] },
        ))
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let half =
            |start: usize| Self(from_fn(|lane| [&self, &other][lane % 2].0[start + lane / 2]));
        [half(0), half(LANES / 2)]
    }

    #[inline(always)]
    fn shift_left(self, count: i32) -> Self {
        Self(self.0.map(|lane| f32::from_bits(lane.to_bits() << count)))
    }

    #[inline(always)]
    fn shift_right(self, count: i32) -> Self {
        Self(self.0.map(|lane| f32::from_bits(lane.to_bits() >> count)))
    }
}

impl Bf16Vector for Portable {
    fn narrow(self, next: Self) -> Self {
        let rounded = |index: usize| {
            let value = [&self, &next][index / LANES].0[index % LANES];
            let bits = value.to_bits();
            if value.is_nan() { 0x7fc0 } else { (bits + 0x7fff + (bits >> 16 & 1)) >> 16 }
        };
        Self(from_fn(|lane| f32::from_bits(rounded(2 * lane) | rounded(2 * lane + 1) << 16)))
    }

    fn dot_pairs(self, factor: Self, term: Self) -> Self {
        let high = Self::bits(0xffff_0000);
        let term = self.and(high).mul_add(factor.and(high), term);
        self.shift_left(16).mul_add(factor.shift_left(16), term)
    }
}
