//! Sources, and single variables of them, that have stopped coming or come cut short.

use stationcast_core::{GuidanceRun, Hour, PublishedSource, Target, Warning, WarningKind, Window};

/// A source may miss a day's runs without a word.
const LEAST_SILENCE_HOURS: i32 = 36;
/// Its usual interval is the median of this many of its last.
const INTERVALS: usize = 9;

pub(super) fn warnings(window: &Window<'_>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for source in window.sources() {
        let name = source.name();
        let mut warn = |code, subject: &str, message| {
            warnings.push(Warning::new(WarningKind::MissingInput, message).coded(code, subject));
        };
        if let Some(start) = last_before_silence(&source, window.issue(), |_| true) {
            warn("stopped", name, format!("source {name} has stopped: its last run is of {start}"));
            continue;
        }
        if let Some((now, before)) = shortening(&source, window.issue()) {
            warn(
                "shortened",
                name,
                format!("source {name} has shortened its runs from {before} to {now} hours"),
            );
        }
        let used = Target::ALL.into_iter().filter(|&it| it != Target::RELATIVE_HUMIDITY);
        for variable in used.map(Target::variable).filter(|&it| window.has_sensor(it)) {
            let has = |run: &GuidanceRun| !run.readings[variable].is_empty();
            if let Some(start) = last_before_silence(&source, window.issue(), has) {
                let message = format!(
                    "source {name} has stopped giving {variable}: the last run with it is of {start}"
                );
                warn("stopped_variable", &format!("{variable} of {name}"), message);
            }
        }
    }
    warnings
}

/// The longest lead of the last two days' runs and of the month's, if much of the forecast is lost.
fn shortening(source: &PublishedSource<'_>, issue: Hour) -> Option<(i32, i32)> {
    const NEEDED_HOURS: i32 = 72;
    let reach = |run: &GuidanceRun| {
        let ends = Target::CORE.map(Target::variable).map(|variable| {
            let mut values = run.readings[variable].iter().rev();
            values.find(|(_, value)| variable.possible().contains(value)).map(|(hour, _)| hour)
        });
        Some(ends.into_iter().flatten().min()? - run.issued?)
    };
    let longest = |days: i32| {
        let runs = source.runs().rev().take_while(|run| run.issued > Some(issue - 24 * days));
        runs.filter_map(reach).max()
    };
    let now = longest(2).filter(|&it| it < NEEDED_HOURS)?;
    longest(30).filter(|&before| 3 * now < 2 * before).map(|before| (now, before))
}

/// The start of the last of the runs that `count`, if two more should have come since.
fn last_before_silence(
    source: &PublishedSource<'_>,
    issue: Hour,
    counts: impl Fn(&GuidanceRun) -> bool,
) -> Option<Hour> {
    let runs = || source.runs().rev().filter(|run| counts(run));
    let last = runs().next()?;
    let silence = issue - source.available_at(last)?;
    if silence <= LEAST_SILENCE_HOURS {
        return None;
    }
    let starts: Vec<Hour> = runs().take(INTERVALS + 1).filter_map(|run| run.issued).collect();
    let mut intervals: Vec<i32> = starts.windows(2).map(|pair| pair[0] - pair[1]).collect();
    intervals.sort_unstable();
    let is_overdue = match intervals.get(intervals.len() / 2) {
        Some(&usual) => silence > 2 * usual,
        // A lone run has no rhythm, and serves for as long as it reaches.
        None => last.readings.period()?.1 <= issue || !counts(source.runs().next_back()?),
    };
    last.issued.filter(|_| is_overdue)
}
