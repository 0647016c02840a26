//! A forecast for a terminal: its days and nights, and a picture of its hours.

mod compass;
mod picture;
mod week;

use std::io::Write;

use anyhow::Result;
use stationcast_core::{CaseForecast, Target};
use stationcast_postprocess::days::{Aggregate, Estimate};

use self::compass::compass;
use crate::Product;
use crate::days::{Likelihood, SKIES, Span, SpanKind, percent, remarks};
use crate::display::Units;
use crate::text::write_in_parallel;

/// Nobody reads more pictures than this, so a longer summary has none.
const MOST_PICTURES: usize = 20;
/// A longer forecast has a row of all its days, and lists only these hours' days and nights in full.
const DETAILED_HOURS: usize = 72;

/// User text that cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let units = product.units();
    let cases = &product.forecast.cases;
    write_in_parallel(cases, b"\n", out, |case, text| write_case(product, units, case, text))?;
    product.data.credits.iter().try_for_each(|credit| writeln!(out, "{credit}"))?;
    Ok(())
}

fn write_case(
    product: &Product<'_>,
    units: Units,
    case: &CaseForecast,
    out: &mut Vec<u8>,
) -> Result<()> {
    let station = product.station(&case.station);
    let name = station.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
    let issued = product.clock(case).stamp(case.issue);
    writeln!(out, "{}, issued {issued}", printable(&format!("{}{name}", station.id)))?;
    let (mut spans, mut lines) = (Span::all(product, case), Vec::new());
    if product.forecast.horizon > DETAILED_HOURS + 24 {
        let days: Vec<_> = spans.iter().filter(|span| span.kind == SpanKind::Day).collect();
        for days in days.chunks(week::MOST_DAYS) {
            lines.extend(week::draw(product, units, days).into_iter().chain([String::new()]));
        }
        spans.retain(|span| span.summary.period.leads.end <= DETAILED_HOURS + 12);
    }
    lines.extend(aligned(&table(product, units, &spans)));
    let weather = weather_table(units, &spans);
    if weather.len() > 1 {
        lines.extend([String::new()].into_iter().chain(aligned(&weather)));
    }
    lines.extend(best_windows(product, units, &spans));
    if product.forecast.cases.len() <= MOST_PICTURES {
        lines.push(String::new());
        lines.extend(picture::draw(product, units, case));
    }
    lines.iter().try_for_each(|line| writeln!(out, "{}", line.trim_end()))?;
    for (target, trajectory) in case.targets.iter() {
        let weighed = trajectory.iter().flat_map(|it| &it.sources).filter_map(|given| {
            Some(format!("{} {} %", printable(&given.source), percent(given.share()?)))
        });
        let weighed: Vec<_> = weighed.collect();
        if !weighed.is_empty() {
            writeln!(out, "  weights in {target}: {}", weighed.join(", "))?;
        }
    }
    remarks(product, case).iter().try_for_each(|remark| writeln!(out, "  {remark}"))?;
    for warning in product.warnings(case) {
        writeln!(out, "  note: {}", printable(&warning.message))?;
    }
    Ok(())
}

/// A row of heads, then a row for each day and night.
fn table(product: &Product<'_>, units: Units, spans: &[Span]) -> Vec<[String; 5]> {
    let [degrees, speed] = Target::CORE.map(|target| units.symbol(target));
    let [low, high] = ["low", "high"].map(|head| format!("{head} {degrees}"));
    let heads = [String::new(), low, high, format!("top wind {speed}"), "chance of".into()];
    let row = |span: &Span| {
        let [low, high, mut wind] = Aggregate::CORE.map(|extreme| {
            let is_shown = (span.kind, extreme) != (SpanKind::Night, Aggregate::High);
            let estimate = span.summary.estimate(extreme).filter(|_| is_shown);
            estimate.map_or(String::new(), |it| with_band(it, extreme.target(), units))
        });
        wind.extend(span.direction.iter().flat_map(|&degrees| [" ", compass(degrees)]));
        let chances = product.calls.events().iter().zip(&span.summary.chances);
        let alerts = chances.filter_map(|(event, &chance)| {
            let chance =
                chance.filter(|&it| Likelihood::of(it, product.calls) > Likelihood::Remote);
            Some(format!("{} {} %", units.label(event), percent(chance?)))
        });
        [span.name(), low, high, wind, alerts.collect::<Vec<_>>().join(", ")]
    };
    std::iter::once(heads).chain(spans.iter().map(row)).collect()
}

/// The same for the days' gusts, rain and sky, for which the first table has no room.
fn weather_table(units: Units, spans: &[Span]) -> Vec<[String; 4]> {
    let [speed, depth] = [Target::WIND_GUST, Target::PRECIPITATION].map(|it| units.symbol(it));
    let heads = [String::new(), format!("top gust {speed}"), format!("rain {depth}"), "sky".into()];
    let rows = spans.iter().filter(|span| span.kind == SpanKind::Day).filter_map(|day| {
        let gust = day
            .summary
            .estimate(Aggregate::TopGust)
            .map(|it| with_band(it, Target::WIND_GUST, units));
        let rain = day.summary.wet.map(|_| match day.rain() {
            Some((mm, chance)) => format!("{}, chance {} %", units.rain(mm), percent(chance)),
            None => "dry".into(),
        });
        let cells = [gust, rain, day.sky().map(|sky| SKIES[sky].into())];
        cells.iter().flatten().next()?;
        let [gust, rain, sky] = cells.map(Option::unwrap_or_default);
        Some([day.name(), gust, rain, sky])
    });
    std::iter::once(heads).chain(rows).collect()
}

/// For each rule, a line for each day on which its best window is not remote.
fn best_windows(product: &Product<'_>, units: Units, spans: &[Span]) -> Vec<String> {
    let mut lines = Vec::new();
    for (index, event) in product.calls.events().iter().enumerate() {
        let days = spans.iter().filter(|span| span.kind != SpanKind::Night).filter_map(|day| {
            let (hours, chance) = day.windows[index].as_ref()?;
            (Likelihood::of(*chance, product.calls) > Likelihood::Remote)
                .then(|| format!("    {:10}  {hours}  {:3} %", day.title, percent(*chance)))
        });
        let days: Vec<_> = days.collect();
        if !days.is_empty() {
            lines.extend([String::new(), format!("  likeliest hours for {}", units.label(event))]);
            lines.extend(days);
        }
    }
    lines
}

/// Such as ` 4 (-1 to 7)`.
fn with_band(Estimate { mean, band }: Estimate, target: Target, units: Units) -> String {
    let whole = |value| units.convert(target, value).round() as i32;
    let band = band.map(|[low, high]| format!(" ({} to {})", whole(low), whole(high)));
    format!("{:2}{}", whole(mean), band.unwrap_or_default())
}

/// Each column is as wide as it needs, and one that has only its head is left out.
fn aligned<const N: usize>(rows: &[[String; N]]) -> Vec<String> {
    let mut lines = vec![String::new(); rows.len()];
    for column in (0..N).filter(|&column| rows[1..].iter().any(|row| !row[column].is_empty())) {
        let width = rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        for (line, row) in lines.iter_mut().zip(rows) {
            *line += &format!("  {:width$}", row[column]);
        }
    }
    lines
}
