//! Precipitation's totals of several hours, shared among their hours.

use crate::Variable;

/// Each hour's precipitation, from the series that `of` gives for each of [`Variable::TOTALS`].
///
/// What a longer total holds beyond the shorter ones within it is shared evenly among the hours that
/// those leave open, so sums stay as they were. A total that starts before the series is left out.
pub fn hourly(of: impl Fn(Variable) -> Vec<f32>) -> Vec<f32> {
    let mut hours = of(Variable::Precipitation);
    for &(variable, length) in &Variable::TOTALS[1..] {
        for (last, total) in of(variable).into_iter().enumerate().skip(length - 1) {
            if !variable.possible().contains(&total) {
                continue;
            }
            let step = &mut hours[last + 1 - length..=last];
            let known: f32 = step.iter().filter(|it| !it.is_nan()).sum();
            let open = step.iter().filter(|it| it.is_nan()).count();
            let share = (total - known).max(0.0) / open as f32;
            step.iter_mut().filter(|it| it.is_nan()).for_each(|it| *it = share);
        }
    }
    hours
}

#[test]
fn a_longer_total_fills_only_what_the_shorter_ones_leave() {
    let series = |values: &[(usize, f32)]| {
        let mut all = vec![f32::NAN; 12];
        values.iter().for_each(|&(at, value)| all[at] = value);
        all
    };
    let found = hourly(|variable| match variable {
        Variable::Precipitation => series(&[(0, 1.0), (1, 0.0)]),
        Variable::Precipitation3h => series(&[(1, 9.0), (2, 3.0)]),
        Variable::Precipitation6h => series(&[(5, 6.0), (11, 3.0)]),
        _ => series(&[(11, 9.0)]),
    });
    assert_eq!(found, [1.0, 0.0, 2.0, 1.0, 1.0, 1.0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]);
}
