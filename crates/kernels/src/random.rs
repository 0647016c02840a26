//! Random values as a hash of a key and a position, so that any of them can be drawn again.

use std::f32::consts::PI;

use crate::{
    math::{ln, polynomial},
    raw::{LANES, Vector, dispatch, vectors},
};

/// An odd step that spreads neighbouring positions over all 32 bits.
const STEP: u32 = 0x9e37_79b1;

const LANE_STEPS: [f32; LANES] = {
    let mut steps = [0.0; LANES];
    let mut lane = 0;
    while lane < LANES {
        steps[lane] = f32::from_bits(STEP.wrapping_mul(lane as u32));
        lane += 1;
    }
    steps
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream([u32; 2]);

impl Stream {
    pub const fn new(key: u64) -> Self {
        // Keys that differ in one bit must give unrelated streams.
        let key = (key ^ (key >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
        let key = (key ^ (key >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
        Self([(key ^ (key >> 32)) as u32, (key >> 32) as u32])
    }

    /// The values for sixteen positions from `position`, uniform from 1 to below 2.
    #[inline(always)]
    fn uniform<V: Vector>(self, position: usize) -> V {
        let start = STEP.wrapping_mul(position as u32).wrapping_add(self.0[0]);
        let x = V::load(&LANE_STEPS).add_bits(V::bits(start));
        let x = x.xor(x.shift_right(16)).mul_bits(V::bits(0x7feb_352d)).xor(V::bits(self.0[1]));
        let x = x.xor(x.shift_right(15)).mul_bits(V::bits(0x846c_a68b));
        x.shift_right(9).xor(V::splat(1.0))
    }

    /// Standard normal values for 32 positions from `position`, by the Box-Muller method.
    #[inline(always)]
    pub fn normal<V: Vector>(self, position: usize) -> [V; 2] {
        let (one, two) = (V::splat(1.0), V::splat(2.0));
        let squared = ln(two - self.uniform(position)) * V::splat(-2.0);
        let radius = V::zero().max(squared).sqrt();
        // Short series suffice for half the angle.
        let half = (self.uniform::<V>(position + LANES) - V::splat(1.5)) * V::splat(PI);
        let square = half * half;
        let sin = half
            * polynomial(square, [1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0]);
        let cos = polynomial(square, [1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0]);
        [radius * two * sin * cos, radius * (one - two * sin * sin)]
    }
}

/// One use of dropout: which positions of a tensor are zeroed.
#[derive(Clone, Copy, Debug)]
pub struct Dropout {
    pub rate: f32,
    pub key: u64,
    stream: Stream,
    kept: f32,
}

impl Dropout {
    pub const NONE: Self = Self::new(0.0, 0);

    pub const fn new(rate: f32, key: u64) -> Self {
        Self { rate, key, stream: Stream::new(key), kept: 1.0 / (1.0 - rate) }
    }

    /// With [`Self::kept`], what a GPU needs to draw the same mask.
    pub fn seeds(self) -> [u32; 2] {
        self.stream.0
    }

    /// The factor for the values that stay.
    pub fn kept(self) -> f32 {
        self.kept
    }

    /// The factor for each position: zero, or what keeps the mean unchanged.
    pub fn mask(self, length: usize) -> Vec<f32> {
        let mut mask = vec![0.0; length];
        dispatch!(V => for at in vectors(length) {
            self.apply(V::splat(1.0), at).put(&mut mask, at);
        });
        mask
    }

    /// Applies the mask to the sixteen values from `position`.
    #[inline(always)]
    pub(crate) fn apply<V: Vector>(&self, x: V, position: usize) -> V {
        if self.rate == 0.0 {
            return x;
        }
        let draw: V = self.stream.uniform(position);
        x * draw.below(V::splat(1.0 + self.rate), V::zero(), V::splat(self.kept))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropout_removes_its_share_independently_of_neighbours_and_of_other_keys() {
        let dropped = |key| -> Vec<bool> {
            Dropout::new(0.1, key).mask(200_000).iter().map(|m| *m == 0.0).collect()
        };
        let share = |a: &[bool], b: &[bool]| {
            a.iter().zip(b).filter(|(a, b)| **a && **b).count() as f32 / 2e5
        };
        let (first, second) = (dropped(0), dropped(1));
        assert!((share(&first, &first) - 0.1).abs() < 0.003);
        for other in [&second[..], &first[1..], &first[16..], &first[128..]] {
            assert!((share(&first, other) - 0.01).abs() < 0.001);
        }
        assert!(Dropout::new(0.2, 0).mask(99).iter().all(|m| [0.0, 1.25].contains(m)));
    }
}
