//! Reads a forecast back from its JSON.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fmt, fs, iter};

use anyhow::{Context, Result, ensure};
use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};
use stationcast_core::stored::read_json;
use stationcast_core::{
    CaseForecast, Contribution, Forecast, Hour, Location, ModelCard, PerTarget, QUANTILE_LEVELS,
    Skipped, Station, Target, Trajectory, Warning, WarningKind,
};

use super::{Columns, Document, FORMAT_VERSION, Identity, MEAN, SourceRecord, WET};
use crate::product::quantile_name;

/// What is read of one case. Its targets stand among its other keys, and serde's `flatten` would
/// hold all their numbers twice.
#[derive(Default)]
struct StoredCase {
    station: Station,
    coordinates: [Option<f64>; 2],
    issue: Hour,
    targets: PerTarget<Option<Columns>>,
    sources: BTreeMap<String, SourceRecord>,
    warnings: Vec<String>,
    kinds: Vec<WarningKind>,
}

impl<'de> Visitor<'de> for StoredCase {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a station's forecast")
    }

    fn visit_map<Map: MapAccess<'de>>(mut self, mut map: Map) -> Result<Self, Map::Error> {
        while let Some(key) = map.next_key::<&str>()? {
            match key {
                "station" => self.station.id = map.next_value()?,
                "name" => self.station.name = map.next_value()?,
                "latitude" => self.coordinates[0] = map.next_value()?,
                "longitude" => self.coordinates[1] = map.next_value()?,
                "elevation" => self.station.elevation = map.next_value()?,
                "issue_time" => self.issue = map.next_value()?,
                "sources" => self.sources = map.next_value()?,
                "warnings" => self.warnings = map.next_value()?,
                "warning_kinds" => self.kinds = map.next_value()?,
                _ => match Target::ALL.into_iter().find(|target| target.variable().name() == key) {
                    Some(target) => self.targets[target] = map.next_value()?,
                    None => drop(map.next_value::<IgnoredAny>()?),
                },
            }
        }
        Ok(self)
    }
}

impl<'de> Deserialize<'de> for StoredCase {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl StoredCase {
    fn finish(mut self, horizon: usize) -> Result<(CaseForecast, Station)> {
        let mut targets = PerTarget::<Option<Trajectory>>::default();
        for target in Target::ALL {
            targets[target] =
                self.targets[target].take().map(|it| trajectory(it, horizon)).transpose()?;
        }
        for (source, SourceRecord { run, variables }) in self.sources {
            for (target, columns) in variables {
                let [raw, correction, weight] =
                    [columns.raw, columns.correction, columns.weight].map(numbers);
                ensure!(raw.len() == horizon, "source {source} does not hold {horizon} leads");
                if let Some(trajectory) = &mut targets[target] {
                    trajectory.sources.push(Contribution {
                        source: source.clone(),
                        run,
                        raw,
                        correction,
                        weight,
                    });
                }
            }
        }
        let kinds = self.kinds.into_iter().chain(iter::repeat(WarningKind::Other));
        let warnings =
            kinds.zip(self.warnings).map(|(kind, text)| Warning::new(kind, text)).collect();
        if let [Some(latitude), Some(longitude)] = self.coordinates {
            self.station.location = Some(Location { latitude, longitude });
        }
        let case =
            CaseForecast { station: self.station.id.clone(), issue: self.issue, targets, warnings };
        Ok((case, self.station))
    }
}

fn numbers(column: Vec<Option<f32>>) -> Vec<f32> {
    column.into_iter().map(|it| it.unwrap_or(f32::NAN)).collect()
}

fn trajectory(mut columns: Columns, horizon: usize) -> Result<Trajectory> {
    let (calibrated, is_rain) = (columns.len() > 1, columns.contains_key(WET));
    let mut take = |name: &str| {
        let column = columns.remove(name).filter(|values| values.len() == horizon);
        column.map(numbers).with_context(|| format!("{name} does not hold {horizon} leads"))
    };
    let mean = take(MEAN)?;
    let mut quantiles = Vec::new();
    if calibrated {
        quantiles.resize(horizon, [0.0; QUANTILE_LEVELS.len()]);
        for level in 0..QUANTILE_LEVELS.len() {
            let values = take(&quantile_name(level))?;
            quantiles.iter_mut().zip(values).for_each(|(row, value)| row[level] = value);
        }
    }
    let wet = if is_rain { take(WET)? } else { Vec::new() };
    Ok(Trajectory { mean, quantiles, wet, ..Trajectory::default() })
}

/// The forecast, and each case's station without its readings. It does not say what the model was
/// trained on.
pub fn read_forecast(path: &Path) -> Result<(Forecast, Vec<Station>)> {
    let read = || {
        let document: Document<Vec<StoredCase>> = read_json(&fs::read(path)?, FORMAT_VERSION)?;
        let Document { model: Identity { name, id }, horizon, units, forecasts, skipped, .. } =
            document;
        let (cases, stations) =
            forecasts.into_iter().map(|case| case.finish(horizon)).collect::<Result<_>>()?;
        let skipped = skipped.into_iter().map(|case| Skipped {
            station: case.station,
            issue: case.issue_time,
            reason: Warning::new(case.kind.unwrap_or(WarningKind::Other), case.reason),
        });
        let forecast = Forecast {
            model: ModelCard { name, id, ..ModelCard::default() },
            targets: units.into_keys().collect(),
            horizon,
            cases,
            skipped: skipped.collect(),
            warnings: Vec::new(),
        };
        anyhow::Ok((forecast, stations))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
