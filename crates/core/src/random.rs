//! Random numbers keyed by what they are for, so that no result depends on batching or threads.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// A generator whose stream is the same on every platform and release.
pub type Generator = Xoshiro256PlusPlus;

/// A path of choices from a seed, such as `Key::new(seed).named("noise").with(step)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(u64);

impl Key {
    pub fn new(seed: u64) -> Self {
        Self(0).with(seed)
    }

    #[inline]
    pub fn with(self, part: u64) -> Self {
        // SplitMix64's finaliser.
        let mut z = (self.0.rotate_left(23) ^ part).wrapping_add(0x9e37_79b9_7f4a_7c15);
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    pub fn named(self, name: &str) -> Self {
        name.bytes().fold(self, |key, byte| key.with(byte.into()))
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn generator(self) -> Generator {
        Generator::seed_from_u64(self.0)
    }
}
