//! A meteogram in characters, at most 80 columns wide.

use jiff::civil::DateTime;
use stationcast_core::{BAND, CaseForecast, Target, Trajectory};

use super::compass::compass;
use crate::Product;
use crate::days::notable_hours;
use crate::display::Units;

const COLUMNS: usize = 72;
/// For the labels, on the left.
const MARGIN: usize = 8;
/// Columns between the figures of a row.
const FIGURES_EVERY: usize = 6;
const TEMPERATURE_ROWS: i32 = 8;
const WIND_ROWS: i32 = 5;
/// What one row may span, in the display's unit.
const ROW_STEPS: [i32; 11] = [1, 2, 3, 4, 5, 8, 10, 15, 20, 50, 200];
const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub(super) fn draw(product: &Product<'_>, units: Units, case: &CaseForecast) -> Vec<String> {
    let (horizon, clock) = (product.forecast.horizon, product.clock(case));
    let step = horizon.div_ceil(COLUMNS).max(1);
    let column = |lead| (lead, clock.local(case.issue + 1 + lead as i32));
    let picture =
        Picture { columns: (0..horizon).step_by(step).map(column).collect(), step, units };

    let mut lines = vec![picture.days()];
    if !picture.is_by_day() {
        lines.push(picture.figures("", |_, time| format!("{:02}", time.hour())));
    }
    if let Some(temperature) = case.target(Target::TEMPERATURE) {
        lines.extend(picture.plot(Target::TEMPERATURE, temperature, TEMPERATURE_ROWS));
    }
    let figures = |label, target| {
        let mean = &case.target(target)?.mean;
        let whole = |value: f32| (units.convert(target, value).round() as i32).to_string();
        Some(picture.figures(label, |lead, _| {
            if mean[lead].is_nan() { String::new() } else { whole(mean[lead]) }
        }))
    };
    lines.extend(figures("dew pt", Target::DEW_POINT));
    lines.extend(figures("humid %", Target::RELATIVE_HUMIDITY));
    if let Some(speed) = case.target(Target::WIND_SPEED) {
        lines.extend(picture.plot(Target::WIND_SPEED, speed, WIND_ROWS));
    }
    if let Some(Trajectory { mean, .. }) = case.target(Target::WIND_DIRECTION) {
        lines.push(picture.figures("from", |lead, _| compass(mean[lead]).to_owned()));
    }
    lines.extend(figures("gust", Target::WIND_GUST));
    lines.extend(figures("cloud %", Target::CLOUD_COVER));

    let mut key = format!("{:MARGIN$}• forecast", "");
    if case.targets.values().flatten().any(|it| !it.quantiles.is_empty()) {
        key += "   ░ and (brackets) 8 times in 10";
    }
    let bars = product.calls.events().iter().enumerate().filter_map(|(index, event)| {
        let chances = notable_hours(product, index, case)?;
        Some(picture.bars(&units.label(event), &chances))
    });
    let rain = case.target(Target::PRECIPITATION).map(|it| picture.bars("rain", &it.wet));
    let bars: Vec<_> =
        rain.filter(|line| line.trim_end() != "rain").into_iter().chain(bars).collect();
    if !bars.is_empty() {
        key += "   ▁▄█ chance in the hour";
    }
    lines.into_iter().chain(bars).chain([key]).collect()
}

struct Picture {
    /// Each one's index among the leads, and its local time.
    columns: Vec<(usize, DateTime)>,
    /// Hours from one column to the next.
    step: usize,
    units: Units,
}

impl Picture {
    /// A line with texts at some columns. One that would touch the last or pass the end is left out.
    fn line(&self, label: &str, text: impl Fn(usize, DateTime) -> Option<String>) -> String {
        let mut line = String::new();
        for (column, &(lead, time)) in self.columns.iter().enumerate() {
            let is_free = line.is_empty() || line.len() < column;
            if let Some(text) =
                text(lead, time).filter(|it| is_free && column + it.len() <= COLUMNS)
            {
                line = format!("{line:column$}{text}");
            }
        }
        format!("{label:MARGIN$}{line}")
    }

    /// Whether a day has room for only one figure.
    fn is_by_day(&self) -> bool {
        FIGURES_EVERY * self.step >= 24
    }

    fn days(&self) -> String {
        self.line("", |lead, time| {
            let columns_left = (24 - time.hour() as usize) / self.step;
            let starts = (time.hour() as usize) < self.step;
            let name = time.strftime(if self.is_by_day() { "%a" } else { "%a %-d" }).to_string();
            match starts {
                true => Some(format!("|{name}")),
                false => (lead == 0 && name.len() < columns_left).then_some(name),
            }
        })
    }

    fn figures(&self, label: &str, figure: impl Fn(usize, DateTime) -> String) -> String {
        let is_marked =
            |time: DateTime| time.hour() as usize % (FIGURES_EVERY * self.step) < self.step;
        self.line(label, |lead, time| is_marked(time).then(|| figure(lead, time)))
    }

    fn plot(&self, target: Target, trajectory: &Trajectory, most_rows: i32) -> Vec<String> {
        // For each column: the band's foot, the mean and the band's top.
        let values = self.columns.iter().map(|&(lead, _)| {
            let mean = trajectory.mean[lead];
            let band = trajectory.quantiles.get(lead).map_or([mean; 2], |it| BAND.map(|at| it[at]));
            [band[0], mean, band[1]].map(|value| self.units.convert(target, value))
        });
        let values: Vec<_> = values.collect();
        let row_of = |value: f32, step: i32| (value / step as f32).round() as i32;
        let rows = |step| {
            let rows = values.as_flattened().iter().map(|&value| row_of(value, step));
            rows.clone().min().unwrap_or(0)..=rows.max().unwrap_or(0)
        };
        let fits = |&step: &i32| rows(step).end().saturating_sub(*rows(step).start()) < most_rows;
        let Some(step) = ROW_STEPS.into_iter().find(fits) else { return Vec::new() };
        let lines = rows(step).rev().enumerate().map(|(index, row)| {
            let cells = values.iter().map(|it| match it.map(|value| row_of(value, step)) {
                [_, mean, _] if mean == row => '•',
                [foot, _, top] if (foot..=top).contains(&row) => '░',
                _ => ' ',
            });
            let unit = if index == 0 { self.units.symbol(target) } else { "" };
            format!("{unit:4}{:3} {}", row * step, cells.collect::<String>())
        });
        lines.collect()
    }

    fn bars(&self, label: &str, chances: &[f32]) -> String {
        let bar = |&(lead, _): &(usize, DateTime)| BARS[(chances[lead] * 8.0).round() as usize];
        let bars: String = self.columns.iter().map(bar).collect();
        match label.chars().count() < MARGIN {
            true => format!("{label:MARGIN$}{bars}"),
            false => format!("{label}\n{:MARGIN$}{bars}", ""),
        }
    }
}

#[cfg(test)]
mod tests {
    use stationcast_core::Hour;

    use super::*;

    fn picture(hours: usize, step: usize) -> Picture {
        let column = |lead| (lead, (Hour(15) + lead as i32).civil());
        let columns = (0..hours).step_by(step).map(column).collect();
        Picture { columns, step, units: Units::default() }
    }

    #[test]
    fn the_line_lies_within_its_band_on_round_rows() {
        let mean = vec![-2.0, 0.0, 2.2, 4.0];
        let quantiles = mean.iter().map(|it| [-9.0, -2.0, 0.0, 0.0, 0.0, 2.0, 9.0].map(|q| it + q));
        let trajectory =
            Trajectory { quantiles: quantiles.collect(), mean, ..Trajectory::default() };
        let expected = [
            "°C    6    ░",
            "      4   ░•",
            "      2  ░•░",
            "      0 ░•░ ",
            "     -2 •░  ",
            "     -4 ░   ",
        ];
        assert_eq!(picture(4, 1).plot(Target::TEMPERATURE, &trajectory, 8), expected);
    }

    #[test]
    fn labels_stand_at_their_hours_and_within_the_width() {
        let hours = |picture: &Picture| picture.figures("", |_, time| time.hour().to_string());
        assert_eq!(picture(20, 1).days(), "        Thu 1    |Fri 2");
        assert_eq!(hours(&picture(20, 1)), "           18    0     6");
        for horizon in [72, 73, 144, 240, 720_usize] {
            let picture = picture(horizon, horizon.div_ceil(COLUMNS));
            assert!(
                [picture.days(), hours(&picture)]
                    .iter()
                    .all(|it| (picture.columns.len() - 6..=80).contains(&it.len()))
            );
        }
    }
}
