//! Rotary position embedding: base 10,000, each head's first half paired with its second.

use crate::raw::{LANES, Vector, dispatch, vectors};

/// The rotations for every token, laid out like a row of queries.
pub struct Rope {
    half: usize,
    /// `[tokens, half]`
    angles: Vec<f32>,
    /// `[tokens, width]`
    cos: Vec<f32>,
    /// `[tokens, width]`, negated in each head's first half.
    sin: Vec<f32>,
    /// `[width]`: 0 in each head's first half and 1 in its second.
    side: Vec<f32>,
}

impl Rope {
    /// For heads of an even `depth`.
    pub fn new(tokens: usize, heads: usize, depth: usize) -> Self {
        let half = depth / 2;
        let rates: Vec<f32> =
            (0..half).map(|pair| 1e4f32.powf(-(pair as f32) / half as f32)).collect();
        let angles: Vec<f32> = (0..tokens)
            .flat_map(|token| rates.iter().map(move |rate| token as f32 * rate))
            .collect();
        let (mut cos, mut sin) = (Vec::new(), Vec::new());
        for angles in angles.chunks(half) {
            let (sines, cosines): (Vec<f32>, Vec<f32>) =
                angles.iter().map(|angle| angle.sin_cos()).unzip();
            let head: Vec<f32> =
                sines.iter().map(|sine| -sine).chain(sines.iter().copied()).collect();
            cos.extend(cosines.repeat(2 * heads));
            sin.extend(head.repeat(heads));
        }
        let side = (0..heads * depth).map(|index| (index / half % 2) as f32).collect();
        Self { half, angles, cos, sin, side }
    }

    /// `[tokens, depth / 2]`, in radians.
    pub fn angles(&self) -> &[f32] {
        &self.angles
    }

    /// Writes the rotated queries and keys of `qkv` to `out`; both are `[tokens, 3 × width]`.
    /// A `direction` of -1 rotates back.
    pub(crate) fn rotate(&self, qkv: &[f32], direction: f32, out: &mut [f32]) {
        let width = self.side.len();
        let tables = self.cos.chunks_exact(width).zip(self.sin.chunks_exact(width));
        dispatch!(V => for (token, (cos, sin)) in tables.enumerate() {
            for start in [3 * token * width, (3 * token + 1) * width] {
                let out = &mut out[start..][..width];
                for at in vectors(width) {
                    // The values follow the keys, so the look ahead stays within `qkv`.
                    let ahead = V::at(qkv, start + at + self.half);
                    let behind = self.behind::<V>(qkv, start + at);
                    let partner = V::at(&self.side, at).below(V::splat(0.5), ahead, behind);
                    let turned = partner * V::at(sin, at) * V::splat(direction);
                    V::at(qkv, start + at).mul_add(V::at(cos, at), turned).put(out, at);
                }
            }
        });
    }

    /// The values half a head before `position`, with zeros before the first.
    #[inline(always)]
    fn behind<V: Vector>(&self, values: &[f32], position: usize) -> V {
        if position >= self.half {
            return V::at(values, position - self.half);
        }
        let mut lanes = [0.0; LANES];
        V::load(values).put(&mut lanes, LANES.min(self.half - position));
        V::load(&lanes)
    }
}
