//! Gap filling for inputs. NaN marks a gap; a slice with no value stays as it is.

/// Repeats the last value; hours before the first value take that one.
pub(crate) fn hold(values: &mut [f32]) {
    let Some(mut last) = values.iter().copied().find(|value| !value.is_nan()) else {
        return;
    };
    for value in values {
        if value.is_nan() {
            *value = last;
        }
        last = *value;
    }
}

/// Draws a line across each gap of at most `longest` missing hours. The ends stay open.
pub fn bridge(values: &mut [f32], longest: usize) {
    bridge_by(values, longest, |rise, step, steps| rise / steps * step);
}

/// `along` gives the part of a gap's rise after some of its steps.
pub(crate) fn bridge_by(values: &mut [f32], longest: usize, along: impl Fn(f32, f32, f32) -> f32) {
    if crate::stats::count(values) == values.len() {
        return;
    }
    let mut previous: Option<usize> = None;
    for index in 0..values.len() {
        if values[index].is_nan() {
            continue;
        }
        if let Some(from) = previous.filter(|from| (1..=longest).contains(&(index - from - 1))) {
            let (rise, steps) = (values[index] - values[from], (index - from) as f32);
            for step in 1..index - from {
                values[from + step] = values[from] + along(rise, step as f32, steps);
            }
        }
        previous = Some(index);
    }
}

/// Joins up a sparse record whose hours of the day have moved, as when a logger keeps summer time.
/// Each hour of the day would otherwise have the mean of another spell of weather.
pub(crate) fn even_out_schedule(values: &mut [f32]) {
    const LONGEST_STEP: usize = 6;
    let count = crate::stats::count(values);
    if count == 0 || 2 * count > values.len() + 1 {
        return;
    }
    // By length: how many steps have it, and a bit for each phase at which one of them ends.
    let (mut steps, mut previous) = ([(0, 0_u8); LONGEST_STEP + 1], None);
    for at in (0..values.len()).filter(|&at| !values[at].is_nan()) {
        if let Some(step @ 2..=LONGEST_STEP) = previous.replace(at).map(|before| at - before) {
            steps[step] = (steps[step].0 + 1, steps[step].1 | 1 << (at % step));
        }
    }
    // A stray report between two regular ones starts no schedule.
    let has_moved =
        |&(found, phases): &(usize, u8)| 4 * found > 3 * count && phases.count_ones() > 1;
    if let Some(step) = steps.iter().position(has_moved) {
        bridge(values, step + 1);
    }
}

/// Draws a line across every gap and holds the ends.
pub(crate) fn linear(values: &mut [f32]) {
    bridge(values, usize::MAX);
    hold(values);
}

/// Like [`bridge`] for compass bearings, turning the shorter way round.
pub fn bridge_bearings(degrees: &mut [f32], longest: usize) {
    let mut last = 0.0;
    for value in degrees.iter_mut().filter(|value| !value.is_nan()) {
        // Most steps need no turn, and then need not wait for the division.
        if (*value - last).abs() > 179.0 {
            *value -= 360.0 * crate::stats::round(((*value - last) / 360.0).into()) as f32;
        }
        last = *value;
    }
    bridge(degrees, longest);
    let outside = degrees.iter_mut().filter(|value| **value < 0.0 || **value >= 360.0);
    outside.for_each(|value| *value = value.rem_euclid(360.0));
}
