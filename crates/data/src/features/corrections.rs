//! A weather model's forecast, and how it has been wrong at this station.

use super::course::{by_hour, smoothed};
use super::{Extent, Features, flag, known, mean, pooled};
use crate::wind::heading;
use crate::{Target, Variable, Window};

/// Wind directions are grouped into this many sectors to find the local shelter.
const SECTORS: usize = 8;

/// Guidance for one target. Slices run over the history and then the horizon.
struct Guided {
    values: Vec<f32>,
    /// Observed minus guidance over the history.
    errors: Vec<f32>,
    usual_error: [f32; 24],
    sector_error: [f32; SECTORS],
    /// The latest error, and the last day's mean, less the usual error.
    surprise: [f32; 2],
    /// How the error has grown with the guidance's departure from its mean, `level`.
    slope: f32,
    level: f32,
}

pub(super) struct Corrections {
    targets: [Guided; 2],
    directions: Vec<f32>,
    past: usize,
    poleward: f32,
}

fn sector(degrees: f32) -> Option<usize> {
    (!degrees.is_nan()).then(|| (degrees / 360.0 * SECTORS as f32).round() as usize % SECTORS)
}

impl Guided {
    fn new(values: Vec<f32>, observed: &[f32], directions: &[f32]) -> Self {
        let errors: Vec<f32> =
            observed.iter().zip(&values).map(|(seen, said)| seen - said).collect();
        let usual_error = smoothed(by_hour(&errors)).map(known);
        let unusual: Vec<f32> =
            errors.iter().enumerate().map(|(hour, error)| error - usual_error[hour % 24]).collect();
        let level = mean(values[..errors.len()].iter().copied());
        // The starting counts shrink thin evidence towards no correction.
        let mut sectors = [(0.0, 24.0); SECTORS];
        let (mut covariance, mut variance) = (0.0, 100.0);
        for (hour, &error) in unusual.iter().enumerate().filter(|(_, error)| !error.is_nan()) {
            if let Some(sector) = sector(directions[hour]) {
                sectors[sector] = (sectors[sector].0 + error, sectors[sector].1 + 1.0);
            }
            covariance += error * (values[hour] - level);
            variance += (values[hour] - level).powi(2);
        }
        let latest = unusual.iter().rev().take(3).copied().find(|error| !error.is_nan());
        let last_day = mean(unusual.iter().rev().take(24).copied());
        Self {
            values,
            errors,
            usual_error,
            sector_error: sectors.map(|(sum, count)| sum / count),
            surprise: [latest.unwrap_or(0.0), last_day],
            slope: covariance / variance,
            level,
        }
    }
}

impl Corrections {
    /// `observed` is each target's history, in whole days.
    pub fn new(window: &Window<'_>, observed: [&[f32]; 2], horizon: usize, poleward: f32) -> Self {
        let past = observed[0].len();
        let directions = window.guidance(Variable::WindDirection, past, horizon);
        let targets = Target::ALL.map(|target| {
            let values = window.guidance(target.variable(), past, horizon);
            Guided::new(values, observed[target as usize], &directions)
        });
        Self { targets, directions, past, poleward }
    }

    /// Sets `out.guidance` from its baseline and scale, and adds the token.
    pub fn add_token(&self, out: &mut Features, extent: Extent) {
        let mut values = Vec::new();
        for (target, guided) in self.targets.iter().enumerate() {
            let ahead = guided.values[self.past..].iter().zip(&out.baseline[target]).enumerate();
            let ahead = ahead.map(|(lead, (said, baseline))| {
                (said + guided.usual_error[lead % 24] - baseline) / out.scale[target]
            });
            out.guidance[target] = ahead.collect();
            values.extend(out.guidance[target].chunks(6).map(|span| mean(span.iter().copied())));
            values.extend(out.guidance[target].chunks(12).map(|span| flag(!span[0].is_nan())));
            values.extend(pooled(
                &guided.errors[self.past - extent.lookback..],
                out.scale[target] / 2.0,
            ));
        }
        out.token("guidance", values);
    }

    /// What the guidance says of one forecast hour; `lead` counts from 0.
    pub fn of_lead(&self, lead: usize, features: &Features, out: &mut Vec<f32>) {
        let hour = self.past + lead;
        let [east, pole] = heading(self.directions[hour], self.poleward);
        let speed = self.targets[Target::WindSpeed as usize].values[hour] / 4.0;
        out.extend([
            speed,
            east,
            pole,
            east * speed,
            pole * speed,
            2.0 * east * pole,
            east * east - pole * pole,
        ]);
        for (target, guided) in self.targets.iter().enumerate() {
            let now = guided.values[hour];
            let present = flag(!now.is_nan());
            let change = |to: usize| guided.values.get(to).map_or(0.0, |then| then - now);
            let day = &guided.values[hour - 12..guided.values.len().min(hour + 12)];
            let (low, high) =
                day.iter().fold((now, now), |(low, high), &v| (low.min(v), high.max(v)));
            let errors = [
                (low - now) / 3.0,
                (high - now) / 3.0,
                change(hour - 6) / 2.0,
                change(hour - 24) / 2.0,
                change(hour - 2),
                change(hour + 2),
                change(hour - 3),
                change(hour - 1),
                change(hour + 1),
                change(hour + 3),
                (mean(day.iter().copied()) - now) / 2.0,
                guided.usual_error[lead % 24],
                sector(self.directions[hour]).map_or(0.0, |sector| guided.sector_error[sector]),
                guided.slope * (now - guided.level),
                guided.surprise[0] * (-(lead as f32) / 4.0).exp(),
                guided.surprise[1] * (-(lead as f32) / 36.0).exp(),
            ];
            out.extend([present, features.guidance[target][lead]]);
            out.extend(errors.map(|error| present * error * 3.0 / features.scale[target]));
        }
    }
}
