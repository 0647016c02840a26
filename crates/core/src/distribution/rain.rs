//! An hour's precipitation: a point mass at zero, and a Weibull distribution for a wet hour.

use crate::quantiles::{Quantiles, level};

/// Below 1 it has a long tail.
const SHAPE: f32 = 0.65;
/// Γ(1 + 1 / SHAPE), the mean of a Weibull distribution over its scale.
const MEAN_OVER_SCALE: f32 = 1.3663;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rain {
    /// That the hour is wet.
    pub chance: f32,
    /// In mm, of what a wet hour has beyond [`Self::WET_HOUR`].
    scale: f32,
}

impl Rain {
    /// In mm. Less is a trace, which counts as none.
    pub const WET_HOUR: f32 = 0.1;
    /// In mm, the WMO's limit for a day with precipitation.
    pub const WET_DAY: f32 = 1.0;

    /// `mean` is in mm, over wet and dry outcomes.
    #[inline]
    pub fn with_mean(chance: f32, mean: f32) -> Self {
        let excess = if chance > 0.0 { mean / chance - Self::WET_HOUR } else { 0.0 };
        Self { chance, scale: excess.max(1e-3) / MEAN_OVER_SCALE }
    }

    /// The chance of more than `mm`, or also of exactly so much.
    pub fn exceedance(self, mm: f32, inclusive: bool) -> f32 {
        if mm < 0.0 || (mm == 0.0 && inclusive) {
            return 1.0;
        }
        self.chance * (-((mm - Self::WET_HOUR).max(0.0) / self.scale).powf(SHAPE)).exp()
    }

    /// The amount that is exceeded with `probability`.
    #[inline]
    pub fn exceeded_with(self, probability: f32) -> f32 {
        if probability >= self.chance {
            return 0.0;
        }
        Self::WET_HOUR + self.scale * (self.chance / probability).ln().powf(SHAPE.recip())
    }

    pub fn quantiles(self) -> Quantiles {
        std::array::from_fn(|index| self.exceeded_with(1.0 - level(index) as f32))
    }
}

#[test]
fn its_amounts_have_the_mean_and_the_chances_that_it_was_given() {
    let rain = Rain::with_mean(0.3, 0.6);
    let amounts = || (0..100_000).map(|rank| rain.exceeded_with((rank as f32 + 0.5) / 1e5));
    assert!((crate::stats::mean(amounts()) - 0.6).abs() < 0.002);
    for mm in [0.0, 0.05, 1.0, 8.0] {
        let share = amounts().filter(|&it| it > mm).count() as f32 / 1e5;
        assert!((share - rain.exceedance(mm, false)).abs() < 1e-4, "{mm}");
    }
    assert_eq!([0.0, 0.1].map(|mm| rain.exceedance(mm, true)), [1.0, 0.3]);
}
