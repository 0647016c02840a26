//! Puts on the hour what is measured over an interval: the highest gust, and precipitation.
//!
//! A report covers the time since the one before it, and belongs to the hour that holds the middle
//! of that. So an hourly report goes to its nearest hour, and shorter ones to the hour that they end in.

use std::collections::BTreeMap;

use stationcast_core::Variable::{
    self, Precipitation, PrecipitationAccumulated, PrecipitationLastHour, PrecipitationRate,
    WindGust,
};
use stationcast_core::{Hour, Readings, Series, hull};

use super::parsed::{Origin, StationRecord};
use super::reports::{NO_VALUES, RawReport};

const HOUR: i64 = 3600;
/// Reports this far apart are still hourly.
const LATE_HOUR: i64 = HOUR + 1200;
/// In mm. A total that falls by no more has only been rounded in another way.
const ROUNDING: f32 = 0.05;
/// In mm. A total this large that vanishes and comes back has not fallen twice.
const LEAST_DROPOUT: f32 = 10.0;

/// The forms of precipitation that become hourly totals, the surest first.
pub const FORMS: [Variable; 4] =
    [Precipitation, PrecipitationAccumulated, PrecipitationLastHour, PrecipitationRate];

/// What fell in the `seconds` up to the Unix time `end`.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub end: i64,
    pub seconds: i64,
    pub mm: f32,
}

impl Step {
    /// Which total it is, at which hours. A weather model's step of a length that has no column is
    /// shared among its hours; a station's is lost, since nothing is filled in.
    fn totals(self, is_forecast: bool) -> Vec<(Variable, Hour, f32)> {
        if self.seconds <= LATE_HOUR {
            return vec![(Precipitation, hour_of(self.end, self.seconds), self.mm)];
        }
        let (hours, last) = ((self.seconds + HOUR / 2) / HOUR, hour_of(self.end, HOUR));
        match Variable::TOTALS.iter().find(|(_, length)| *length as i64 == hours) {
            Some(&(variable, _)) => vec![(variable, last, self.mm)],
            None if is_forecast && hours < 12 => (0..hours as i32)
                .map(|back| (Precipitation, last - back, self.mm / hours as f32))
                .collect(),
            None => Vec::new(),
        }
    }

    /// As the reports of a weather model.
    pub fn reports(self) -> impl Iterator<Item = RawReport> {
        self.totals(true).into_iter().map(|(variable, hour, mm)| {
            let mut values = NO_VALUES;
            values[variable as usize] = mm;
            RawReport { unix_seconds: hour.unix_seconds(), values }
        })
    }
}

fn hour_of(end: i64, seconds: i64) -> Hour {
    Hour((end - seconds.clamp(1, HOUR) / 2 - i64::from(seconds < 2)).div_euclid(HOUR) as i32 + 1)
}

/// Takes one variable out of `records`, in order of time. Of equal stamps the last value counts,
/// and a stamp without any has NaN.
fn take(records: &mut [StationRecord], variable: Variable) -> Vec<(i64, f32)> {
    let mut all = Vec::new();
    for StationRecord { reports, .. } in
        records.iter_mut().filter(|it| !it.reports.column(variable).is_empty())
    {
        let values = reports.take_column(variable).into_iter().chain(std::iter::repeat(f32::NAN));
        all.extend(reports.stamps().zip(values));
    }
    all.sort_by_key(|&(stamp, _)| stamp);
    all.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        kept.1 = if is_same && !later.1.is_nan() { later.1 } else { kept.1 };
        is_same
    });
    all
}

/// Each value with the time since the report before it. The first takes the time to the next.
fn steps(reports: &[(i64, f32)]) -> impl Iterator<Item = Step> + '_ {
    let seconds =
        |at: usize| reports.get(at.max(1)).map_or(HOUR, |it| it.0 - reports[at.max(1) - 1].0);
    let steps = reports.iter().enumerate().map(move |(at, &(end, mm))| Step {
        end,
        seconds: seconds(at),
        mm,
    });
    steps.filter(|step| !step.mm.is_nan())
}

/// The rises of a total that runs on until it is reset, as at midnight. A run's starts from 0.
pub fn rises(reports: &[(i64, f32)], start: Option<i64>) -> Vec<Step> {
    let possible = PrecipitationAccumulated.possible();
    let (mut last, mut before_reset) = (start.map(|stamp| (stamp, 0.0)), 0.0);
    let rise = |&(end, total): &(i64, f32)| {
        let (since, earlier) = last.replace((end, total))?;
        let vanished =
            std::mem::replace(&mut before_reset, if total == 0.0 { earlier } else { 0.0 });
        let mm = match total - earlier {
            _ if vanished >= LEAST_DROPOUT && total >= vanished => total - vanished,
            rise if rise >= -ROUNDING => rise.max(0.0),
            _ => total,
        };
        // The difference of two large totals has their rounding.
        (end > since).then_some(Step { end, seconds: end - since, mm: (mm * 1e3).round() / 1e3 })
    };
    reports.iter().filter(|(_, total)| possible.contains(total)).filter_map(rise).collect()
}

/// Of totals over the last hour, or since the last routine report: the one on the hour, or else the
/// greatest just before it, or else the first just after it.
fn last_hours(reports: &[(i64, f32)]) -> Vec<(Variable, Hour, f32)> {
    let known: Vec<_> = reports.iter().filter(|(_, mm)| !mm.is_nan()).collect();
    let of_hour = |reports: &[&(i64, f32)]| {
        let hour = hour_of(reports[0].0, HOUR);
        let before = reports.iter().filter(|it| it.0 < hour.unix_seconds()).map(|it| it.1);
        let on_it = reports.iter().find(|it| it.0 == hour.unix_seconds()).map(|it| it.1);
        (Precipitation, hour, on_it.or(before.reduce(f32::max)).unwrap_or(reports[0].1))
    };
    known.chunk_by(|a, b| hour_of(a.0, HOUR) == hour_of(b.0, HOUR)).map(of_hour).collect()
}

/// Fills the gaps of `readings` up to `last`, with the values of one hour joined by `join`.
fn add(
    readings: &mut Readings,
    values: impl IntoIterator<Item = (Variable, Hour, f32)>,
    last: Hour,
    join: fn(f32, f32) -> f32,
) {
    let mut by_variable = BTreeMap::<_, Vec<_>>::new();
    for (variable, hour, value) in values.into_iter().filter(|it| it.1 <= last) {
        by_variable.entry(variable).or_default().push((hour, value));
    }
    for (variable, values) in by_variable {
        let Some((first, end)) = hull(values.iter().map(|&(hour, _)| (hour, hour))) else {
            continue;
        };
        let mut hours = vec![f32::NAN; (end - first) as usize + 1];
        let possible = variable.possible();
        for (hour, value) in values {
            let kept = &mut hours[(hour - first) as usize];
            // An impossible value is left for quality control to count, but spoils no other.
            *kept = match (possible.contains(kept), possible.contains(&value)) {
                (true, true) => join(*kept, value),
                (true, false) => *kept,
                (false, _) => value,
            };
        }
        let more = Series::new(first, hours);
        readings[variable] =
            readings[variable].filled_from((first, end), |hour| more.get(hour).unwrap_or(f32::NAN));
    }
}

/// Moves the gusts and the [`FORMS`] of precipitation that `records` still hold into `readings`.
/// An hour after `last`, which had not reached its middle when the record ended, is left out.
pub fn merge(records: &mut [StationRecord], last: Hour, readings: &mut Readings) {
    let has = |form: &Variable| records.iter().any(|it| !it.reports.column(*form).is_empty());
    if !FORMS.iter().chain([&WindGust]).any(has) {
        return;
    }
    let gusts = take(records, WindGust);
    add(
        readings,
        steps(&gusts).map(|it| (WindGust, hour_of(it.end, it.seconds), it.mm)),
        last,
        f32::max,
    );
    let (start, is_forecast) = match records[0].origin {
        Origin::Run(start) => (start.map(Hour::unix_seconds), true),
        Origin::Observed => (None, false),
    };
    for form in FORMS {
        let reports = take(records, form);
        let within_hour = |step: Step| (step, hour_of(step.end, step.seconds));
        let totals = match form {
            PrecipitationAccumulated => {
                rises(&reports, start).iter().flat_map(|it| it.totals(is_forecast)).collect()
            }
            PrecipitationLastHour => last_hours(&reports),
            _ => {
                let hours = |step: Step| {
                    if form == PrecipitationRate {
                        step.seconds.min(HOUR) as f32 / HOUR as f32
                    } else {
                        1.0
                    }
                };
                steps(&reports)
                    .map(within_hour)
                    .map(|(step, hour)| (Precipitation, hour, step.mm * hours(step)))
                    .collect()
            }
        };
        // Rounded, so that ten times 0.1 is 1.
        add(readings, totals, last, |a, b| ((a + b) * 1e5).round() / 1e5);
    }
}

/// Whether a column of precipitation hardly ever falls, as a total that runs on does not.
pub fn looks_accumulated(records: &[StationRecord]) -> bool {
    let (mut wet, mut falls, mut rises) = (0, 0, 0);
    for reports in records.iter().map(|record| &record.reports) {
        let known: Vec<_> = reports
            .stamps()
            .zip(reports.column(Precipitation))
            .filter(|it| !it.1.is_nan())
            .collect();
        for pair in known.windows(2) {
            // Rows may run backwards in time.
            let [earlier, later] = if pair[0].0 < pair[1].0 {
                [*pair[0].1, *pair[1].1]
            } else {
                [*pair[1].1, *pair[0].1]
            };
            if earlier > 0.0 {
                wet += 1;
                falls += usize::from(later < earlier - ROUNDING);
                rises += usize::from(later > earlier + ROUNDING);
            }
        }
    }
    wet >= 12 && 12 * falls <= wet && rises >= 2 && rises > falls
}

pub fn read_as_accumulated(records: &mut [StationRecord]) {
    for StationRecord { reports, .. } in records {
        let totals = reports.take_column(Precipitation);
        reports.set_column(PrecipitationAccumulated, totals);
    }
}

/// The steps of over an hour in a record's column of precipitation, by their report. A station's
/// must repeat, since rows that are missing would look the same.
pub fn long_steps(record: &StationRecord) -> Vec<(usize, Step)> {
    let (stamps, totals) = (record.reports.stamps(), record.reports.column(Precipitation));
    if totals.is_empty() || record.reports.hourly_from().is_some() {
        return Vec::new();
    }
    let mut sorted: Vec<_> = stamps.clone().collect();
    sorted.sort_unstable();
    sorted.dedup();
    let gap = |at: usize| sorted.get(at.max(1)).map(|stamp| stamp - sorted[at.max(1) - 1]);
    let step = |(end, &mm): (i64, &f32)| {
        let at = sorted.binary_search(&end).ok()?;
        let is_usual = record.origin != Origin::Observed || gap(at.saturating_sub(1)) == gap(at);
        let seconds = gap(at)
            .filter(|&seconds| is_usual && (LATE_HOUR + 1..=12 * HOUR).contains(&seconds))?;
        (!mm.is_nan()).then_some(Step { end, seconds, mm })
    };
    stamps.zip(totals).map(step).enumerate().filter_map(|(at, step)| Some((at, step?))).collect()
}

/// Takes each value of precipitation for the total since the row before, however long ago that is.
pub fn read_as_steps(record: &mut StationRecord) {
    for (at, step) in long_steps(record) {
        record.reports.set(at, Precipitation, f32::NAN);
        match step.totals(record.origin != Origin::Observed)[..] {
            [(variable, _, mm)] => record.reports.set(at, variable, mm),
            [] => {}
            _ => step.reports().for_each(|report| record.reports.push(report)),
        }
    }
}
