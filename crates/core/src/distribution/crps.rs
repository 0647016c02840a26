//! The continuous ranked probability score, in closed form.

use super::{Distribution, LAST};
use crate::quantiles::level;

/// Beyond so many of its scales, a tail is less than an `f64` can add to 1.
const SPENT_SCALES: f64 = 40.0;

/// The mean square of a line from `a` to `b`.
#[inline]
const fn mean_square(a: f64, b: f64) -> f64 {
    (a * a + a * b + b * b) * (1.0 / 3.0)
}

/// By how many quantiles lie at or below the observation: what each segment between two quantiles
/// adds to the CRPS for its length. The segment that holds the observation is left out.
const WHOLE_SEGMENTS: [[f64; LAST]; LAST + 2] = {
    let (mut table, mut at) = ([[0.0; LAST]; LAST + 2], 0);
    while at < (LAST + 2) * LAST {
        let (passed, segment) = (at / LAST, at % LAST);
        let (low, high) = (level(segment), level(segment + 1));
        if segment + 1 < passed {
            table[passed][segment] = mean_square(low, high);
        } else if segment >= passed {
            table[passed][segment] = mean_square(1.0 - low, 1.0 - high);
        }
        at += 1;
    }
    table
};

impl Distribution<'_> {
    /// ∫ (F(x) − [x ≥ observed])² dx, in the variable's unit.
    #[inline]
    pub fn crps(&self, observed: f32) -> f64 {
        let (q, y) = (self.quantiles.map(f64::from), f64::from(observed));
        let [lowest, highest] = self.bounds().map(f64::from);
        let mut sum = tail([level(0), level(1)], q[1] - q[0], q[0] - lowest, q[0] - y);
        let above = [1.0 - level(LAST), 1.0 - level(LAST - 1)];
        sum += tail(above, q[LAST] - q[LAST - 1], highest - q[LAST], y - q[LAST]);
        let passed = self.quantiles.iter().filter(|&&quantile| quantile <= observed).count();
        let segments = WHOLE_SEGMENTS[passed].iter().zip(q.windows(2));
        sum += segments.map(|(share, ends)| share * (ends[1] - ends[0])).sum::<f64>();
        if (1..=LAST).contains(&passed) {
            let [(from, low), (to, high)] = [passed - 1, passed].map(|at| (q[at], level(at)));
            let at_y = low + (high - low) * (y - from) / (to - from);
            sum += (y - from) * mean_square(low, at_y)
                + (to - y) * mean_square(1.0 - at_y, 1.0 - high);
        }
        sum
    }
}

/// The part of the CRPS beyond an outer quantile. `shares` lie beyond it and beyond the next one,
/// which is `step` away. The tail has `room`, and the observation is `beyond` the quantile.
#[inline(always)]
fn tail([outer, inner]: [f64; 2], step: f64, room: f64, beyond: f64) -> f64 {
    let (scale, room, beyond) = (step / (inner / outer).ln(), room.max(0.0), beyond.max(0.0));
    if scale <= 0.0 {
        return beyond;
    }
    let decayed = |distance: f64| match distance {
        0.0 => 0.0,
        _ if distance > SPENT_SCALES * scale => 1.0,
        _ => 1.0 - (-distance / scale).exp(),
    };
    beyond - 2.0 * outer * scale * decayed(beyond.min(room))
        + outer * outer * scale / 2.0 * decayed(2.0 * room)
}
