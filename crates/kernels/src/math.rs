//! Functions of vectors. The transcendental ones are good to a few parts in ten million.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::raw::{LANES, Vector};

const SIGN: u32 = 1 << 31;
/// Adding this rounds to a whole number and leaves the biased exponent in the lowest bits.
const ROUNDER: f32 = 12_582_912.0 + 127.0;
/// The product of two such powers of two is still a normal number.
pub const POWER_LIMIT: f32 = 60.0;

/// Evaluates a polynomial whose coefficients run from the highest power down.
#[inline(always)]
pub fn polynomial<V: Vector, const N: usize>(x: V, coefficients: [f32; N]) -> V {
    let mut sum = V::splat(coefficients[0]);
    for coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, V::splat(*coefficient));
    }
    sum
}

#[inline(always)]
pub fn abs<V: Vector>(x: V) -> V {
    x.and(V::bits(!SIGN))
}

/// Zero in place of values so small that their products would be subnormal, which is slow.
#[inline(always)]
pub fn flushed<V: Vector>(x: V) -> V {
    abs(x).below(V::splat(1e-24), V::zero(), x)
}

/// `exp(x)` for `x` up to 88, and never below `exp(-50)`.
#[inline(always)]
pub fn exp<V: Vector>(x: V) -> V {
    let rounder = V::splat(ROUNDER);
    let x = V::splat(-50.0).max(x);
    let rounded = x.mul_add(V::splat(LOG2_E), rounder);
    let rest = (rounded - rounder).mul_add(V::splat(-LN_2), x);
    let series = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    polynomial(rest, series) * rounded.shift_left(23)
}

/// `2ˣ` for `x` within ±[`POWER_LIMIT`], and the nearer end's value beyond.
#[inline(always)]
pub fn exp2<V: Vector>(x: V) -> V {
    let rounder = V::splat(ROUNDER);
    let x = V::splat(POWER_LIMIT).min(V::splat(-POWER_LIMIT).max(x));
    let rounded = x + rounder;
    // Fitted for the least relative error from -0.5 to 0.5.
    #[allow(clippy::approx_constant, reason = "the fit is not the Taylor series")]
    let series = [0.001_326_472_8, 0.009_671_514, 0.055_507_336, 0.240_222_42, 0.693_147, 1.0];
    polynomial(x - (rounded - rounder), series) * rounded.shift_left(23)
}

/// The natural logarithm of a positive normal number, to about 1e-6.
#[inline(always)]
pub fn ln<V: Vector>(x: V) -> V {
    let one = V::splat(1.0);
    let whole = V::splat(8_388_608.0);
    let exponent = x.shift_right(23).xor(whole) - (whole + V::splat(127.0));
    let mantissa = x.and(V::bits(0x007f_ffff)).xor(one);
    let z = (mantissa - one) / (mantissa + one);
    let series = polynomial(z * z, [2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
    exponent.mul_add(V::splat(LN_2), z * series)
}

#[inline(always)]
pub fn sigmoid<V: Vector>(x: V) -> V {
    let one = V::splat(1.0);
    one / (one + exp2(x * V::splat(-LOG2_E)))
}

#[inline(always)]
pub fn tanh<V: Vector>(x: V) -> V {
    let one = V::splat(1.0);
    V::splat(2.0) / (one + exp2(x * V::splat(-2.0 * LOG2_E))) - one
}

/// The standard normal distribution function and density (Abramowitz and Stegun, 7.1.26).
#[inline(always)]
pub fn normal_cdf_and_density<V: Vector>(x: V) -> (V, V) {
    let one = V::splat(1.0);
    let bell = exp(x * x * V::splat(-0.5));
    let t = one / abs(x).mul_add(V::splat(0.327_591_1 * FRAC_1_SQRT_2), one);
    let series =
        polynomial(t, [1.061_405_4, -1.453_152_1, 1.421_413_8, -0.284_496_72, 0.254_829_6]);
    let tail = series * t * bell * V::splat(0.5);
    (x.below(V::zero(), tail, one - tail), bell * V::splat(0.398_942_3))
}

/// `x` in the first `count` lanes, and zero in the rest.
#[inline(always)]
pub fn first_lanes<V: Vector>(x: V, count: usize) -> V {
    if count >= LANES { x } else { V::load(&[f32::from_bits(!0); LANES][..count]).and(x) }
}

/// The sum of the lanes, in every lane.
#[inline(always)]
pub fn total<V: Vector>(mut x: V) -> V {
    for _ in 0..LANES.ilog2() {
        let [low, high] = x.interleave(x);
        x = low + high;
    }
    x
}

#[inline(always)]
pub fn lanes<V: Vector>(x: V) -> [f32; LANES] {
    let mut lanes = [0.0; LANES];
    x.store(&mut lanes);
    lanes
}

/// Lane `i` is the sum of the lanes of `rows[i]`.
#[inline(always)]
pub fn totals<V: Vector>(mut rows: [V; LANES]) -> V {
    for half in [8, 4, 2, 1] {
        for index in 0..half {
            let [low, high] = rows[index].interleave(rows[index + half]);
            rows[index] = low + high;
        }
    }
    rows[0]
}

#[inline(always)]
pub fn transposed<V: Vector>(rows: [V; LANES]) -> [V; LANES] {
    shuffled(shuffled(shuffled(shuffled(rows))))
}

/// A perfect shuffle of all 256 values.
#[inline(always)]
fn shuffled<V: Vector>(rows: [V; LANES]) -> [V; LANES] {
    let mut out = rows;
    for index in 0..LANES / 2 {
        [out[2 * index], out[2 * index + 1]] = rows[index].interleave(rows[index + LANES / 2]);
    }
    out
}

#[test]
fn powers_of_two_are_right_up_to_their_limit() {
    for level in crate::Level::available() {
        for x in (-7000..7000).map(|step| step as f32 * 0.0101) {
            let found = level.run(|| crate::raw::dispatch!(V => lanes(exp2(V::splat(x)))[0]));
            let expected = f64::from(x.clamp(-POWER_LIMIT, POWER_LIMIT)).exp2();
            assert!((f64::from(found) / expected - 1.0).abs() < 3e-7, "{x} at {level:?}");
        }
    }
}
