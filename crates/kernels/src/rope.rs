//! Rotary position embedding (RoPE: Su et al. 2021, arXiv:2104.09864).
//!
//! It has base 10,000, with each head's first half paired with its second.

use crate::raw::{LANES, Vector, dispatch};

/// The rotations for every token.
pub struct Rope {
    width: usize,
    half: usize,
    /// `[tokens, half]`
    angles: Vec<f32>,
    /// `[tokens, vectors of a row of queries]`
    factors: Vec<Factors>,
}

/// What a rotated value takes from itself and from the values half a head ahead and behind.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Factors {
    own: [f32; LANES],
    ahead: [f32; LANES],
    behind: [f32; LANES],
}

impl Rope {
    /// For heads of an even `depth`.
    pub fn new(tokens: usize, heads: usize, depth: usize) -> Self {
        let (width, half) = (heads * depth, depth / 2);
        let rates: Vec<f32> =
            (0..half).map(|pair| 1e4f32.powf(-(pair as f32) / half as f32)).collect();
        let angles: Vec<f32> = (0..tokens)
            .flat_map(|token| rates.iter().map(move |rate| token as f32 * rate))
            .collect();
        let mut factors = vec![Factors::default(); tokens * width.div_ceil(LANES)];
        for (row, angles) in factors.chunks_mut(width.div_ceil(LANES)).zip(angles.chunks(half)) {
            for (pair, (sin, cos)) in angles.iter().map(|angle| angle.sin_cos()).enumerate() {
                for (low, high) in (pair..width).step_by(depth).map(|low| (low, low + half)) {
                    row[low / LANES].own[low % LANES] = cos;
                    row[low / LANES].ahead[low % LANES] = -sin;
                    row[high / LANES].own[high % LANES] = cos;
                    row[high / LANES].behind[high % LANES] = sin;
                }
            }
        }
        Self { width, half, angles, factors }
    }

    /// `[tokens, depth / 2]`, in radians.
    pub fn angles(&self) -> &[f32] {
        &self.angles
    }

    /// Writes the rotated queries and keys of `qkv` to `out`; both are `[tokens, 3 × width]`.
    /// A `direction` of -1 rotates back.
    pub(crate) fn rotate(&self, qkv: &[f32], direction: f32, out: &mut [f32]) {
        let (width, half) = (self.width, self.half);
        // A row's neighbours meet factors of zero, so only rows at the very ends need padding.
        let (reach, mut padded) = (width.next_multiple_of(LANES) + 2 * half, Vec::new());
        let rows = self.factors.chunks_exact(width.div_ceil(LANES)).enumerate();
        dispatch!(V => for (token, factors) in rows {
            for start in [3 * token * width, (3 * token + 1) * width] {
                let around = match qkv.get(start.wrapping_sub(half)..) {
                    Some(around) if around.len() >= reach => around,
                    _ => {
                        padded.resize(reach, 0.0);
                        padded[half..half + width].copy_from_slice(&qkv[start..start + width]);
                        &padded
                    }
                };
                let [behind, own, ahead] = [around, &around[half..], &around[2 * half..]];
                let values = behind.as_chunks::<LANES>().0.iter().zip(own.as_chunks::<LANES>().0).zip(ahead.as_chunks::<LANES>().0);
                let out = &mut out[start..start + width];
                for (index, (((behind, own), ahead), factors)) in values.zip(factors).enumerate() {
                    let turned = V::load(ahead).mul_add(V::load(&factors.ahead), V::load(behind) * V::load(&factors.behind));
                    turned.mul_add(V::splat(direction), V::load(own) * V::load(&factors.own)).put(out, index * LANES);
                }
            }
        });
    }
}
