//! Forecasts as tables: by hour, by day and by scenario.

use std::io::Write;

use anyhow::Result;
use stationcast_core::{BAND, Forecast, QUANTILE_LEVELS, Target, Trajectory};
use stationcast_formats::{Cell, ColumnType, Frame, ParquetWriter};
use stationcast_postprocess::days::{Aggregate, JointScenarios, SCENARIOS, Summary};

use crate::product::quantile_name;
use crate::sheet::Sheet;
use crate::{Format, Product};

/// A table that is written beside the forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SideTable {
    /// A row for each local day.
    Daily,
    /// A row for each scenario and lead.
    Scenarios,
}

impl Product<'_> {
    /// As Parquet, or under any other format as CSV.
    pub fn write_table(
        &self,
        table: SideTable,
        format: Option<Format>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let sheet = self.sheet(Some(table));
        if format == Some(Format::Parquet) {
            sheet.write_parquet(out)
        } else {
            sheet.write_csv(out)
        }
    }

    /// Adds the rows of `table`, or else the hourly ones, to Parquet that is written in chunks.
    pub fn add_parquet(
        &self,
        table: Option<SideTable>,
        begun: &mut Option<ParquetWriter>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let sheet = self.sheet(table);
        let writer = begun.take().map_or_else(|| ParquetWriter::new(&sheet.columns), Ok)?;
        sheet.add_to(begun.insert(writer), out)
    }

    fn sheet(&self, table: Option<SideTable>) -> Sheet<'_> {
        match table {
            None => hourly(self),
            Some(SideTable::Daily) => daily(self),
            Some(SideTable::Scenarios) => scenarios(self),
        }
    }

    /// The hourly table as a JSON list, with an object for each row.
    pub fn write_records(&self, out: &mut Vec<u8>) -> Result<()> {
        hourly(self).write_records(out)
    }

    pub fn hourly_frame(&self) -> Result<Frame> {
        hourly(self).frame("forecast")
    }

    pub fn daily_frame(&self) -> Result<Frame> {
        daily(self).frame("daily forecast")
    }

    pub fn scenarios_frame(&self) -> Result<Frame> {
        scenarios(self).frame("scenarios")
    }

    pub fn sources_frame(&self) -> Result<Frame> {
        sources(self.forecast).frame("sources")
    }
}

/// The columns that begin each table, followed by `others`.
fn columns(others: &[(&str, ColumnType)]) -> Vec<(String, ColumnType)> {
    let all =
        [("station", ColumnType::Text), ("issue_time", ColumnType::Time)].iter().chain(others);
    all.map(|&(name, kind)| (name.to_owned(), kind)).collect()
}

/// With the station and the times, these tell a row from every other that a job has published.
fn provenance<'a>(product: &Product<'a>) -> ([(String, ColumnType); 2], [Cell<'a>; 2]) {
    (
        [("revision".into(), ColumnType::Count), ("model_id".into(), ColumnType::Text)],
        [Cell::Count(product.revision as usize), Cell::Text(&product.forecast.model.id)],
    )
}

/// What a numeric column holds of its variable.
#[derive(Clone, Copy)]
pub(crate) enum Figure {
    Mean,
    Quantile(usize),
    /// The chance of a wet hour.
    Wet,
}

impl Figure {
    /// Those that tables and netCDF have of `target`. Most hours' quantiles of rain are all zero.
    pub fn all(product: &Product<'_>, target: Target) -> Vec<Self> {
        let others = (0..QUANTILE_LEVELS.len()).filter(|level| !BAND.contains(level));
        let more = match target {
            Target::PRECIPITATION => Vec::from_iter(product.calls.wet_hour().map(|_| Self::Wet)),
            Target::WIND_DIRECTION | Target::CLOUD_COVER => Vec::new(),
            _ => BAND.into_iter().chain(others).map(Self::Quantile).collect(),
        };
        [Self::Mean].into_iter().chain(more).collect()
    }

    pub fn name(self, target: Target) -> String {
        match self {
            Self::Mean => target.to_string(),
            Self::Quantile(level) => format!("{target}_{}", quantile_name(level)),
            Self::Wet => format!("{target}_probability"),
        }
    }

    pub fn at(self, trajectory: &Trajectory, lead: usize) -> Option<f32> {
        match self {
            Self::Mean => trajectory.mean.get(lead).copied(),
            Self::Quantile(level) => trajectory.quantiles.get(lead).map(|it| it[level]),
            Self::Wet => trajectory.wet.get(lead).copied(),
        }
    }
}

/// The core variables' columns, and the others'. The events stand between them, and each release's
/// columns after the last one's.
fn value_columns(product: &Product<'_>) -> [Vec<(Target, Figure)>; 2] {
    let figures = |&target| Figure::all(product, target).into_iter().map(move |it| (target, it));
    let mut all: Vec<_> = product.forecast.targets.iter().flat_map(figures).collect();
    all.sort_by_key(|(target, figure)| match figure {
        _ if !target.is_learnt() => 3,
        Figure::Mean => 0,
        Figure::Quantile(level) if BAND.contains(level) => 1,
        _ => 2,
    });
    <(Vec<_>, Vec<_>)>::into(all.into_iter().partition(|(target, _)| target.is_core()))
}

pub(crate) fn hourly<'a>(product: &'a Product<'a>) -> Sheet<'a> {
    let (forecast, events) = (product.forecast, product.calls.events());
    let [core, secondary] = value_columns(product);
    let named = |&(target, figure): &(Target, Figure)| (figure.name(target), ColumnType::Number);
    let mut names = columns(&[("valid_time", ColumnType::Time), ("lead_hours", ColumnType::Count)]);
    names.extend(core.iter().map(named));
    for event in events {
        names.push((format!("{}_probability", event.name()), ColumnType::Number));
        names.push((format!("{}_call", event.name()), ColumnType::Text));
    }
    names.extend(secondary.iter().map(named));
    let (last_names, last_cells) = provenance(product);
    names.extend(last_names);

    Sheet::new(names, &forecast.cases, move |case, visit| {
        let chances: Vec<_> = (0..events.len()).map(|index| product.chances(index, case)).collect();
        let mut row = vec![Cell::Text(&case.station), Cell::Time(case.issue)];
        for lead in 0..forecast.horizon {
            let value = |&(target, figure): &(Target, Figure)| {
                Cell::from(case.target(target).and_then(|trajectory| figure.at(trajectory, lead)))
            };
            row.truncate(2);
            row.extend([Cell::Time(case.issue + (lead as i32 + 1)), Cell::Count(lead + 1)]);
            row.extend(core.iter().map(value));
            for chances in &chances {
                let chance = chances.as_ref().map(|chances| chances[lead]);
                let call = chance.and_then(|chance| product.call(chance));
                row.extend([chance.into(), call.map_or(Cell::Missing, |it| Cell::Text(it.name()))]);
            }
            row.extend(secondary.iter().map(value).chain(last_cells));
            visit(&row)?;
        }
        Ok(())
    })
}

/// The mean and the ends of the band.
fn with_band(of: Option<&Summary>, aggregate: Aggregate) -> [Cell<'static>; 3] {
    let estimate = of.and_then(|summary| summary.estimate(aggregate));
    let band = estimate.and_then(|it| it.band);
    [estimate.map(|it| it.mean), band.map(|it| it[0]), band.map(|it| it[1])].map(Cell::from)
}

/// A day's row also holds the night that ends in its morning, so tonight is always there.
pub(crate) fn daily<'a>(product: &'a Product<'a>) -> Sheet<'a> {
    let events = product.calls.events();
    let number = |name| (name, ColumnType::Number);
    let chances = |end| events.iter().map(move |it| format!("{}_probability{end}", it.name()));
    let bands =
        Aggregate::CORE.map(|it| BAND.map(|level| format!("{it}_{}", quantile_name(level))));
    let mut names = columns(&[("date", ColumnType::Date), ("hours", ColumnType::Count)]);
    names.extend(Aggregate::CORE.map(|extreme| number(extreme.to_string())));
    names.extend(bands.into_iter().flatten().chain(chances("")).map(number));
    names.push(("night_hours".to_owned(), ColumnType::Count));
    names.extend(chances("_night").map(number));
    let banded = |name: String| ["", "_q10", "_q90"].map(|end| number(format!("{name}{end}")));
    names.extend(banded(format!("{}_night", Aggregate::Low)));
    names.extend(
        [Aggregate::TopGust, Aggregate::Rain].into_iter().flat_map(|it| banded(it.to_string())),
    );
    let wet = product.calls.wet_hour();
    names.extend(wet.map(|it| number(format!("{}_probability", it.name()))));
    names.push(number(Target::CLOUD_COVER.to_string()));
    let rules: Vec<_> = (0..events.len()).filter(|&at| events[at].threshold().is_none()).collect();
    for name in rules.iter().map(|&at| events[at].name()) {
        names.push((format!("{name}_window_start"), ColumnType::Time));
        names.push(number(format!("{name}_window_chance")));
    }
    let (last_names, last_cells) = provenance(product);
    names.extend(last_names);

    Sheet::new(names, &product.forecast.cases, move |case, visit| {
        let outlook = &product.periods(case).outlook;
        outlook.days.iter().try_for_each(|day| {
            let mut row = vec![Cell::Text(&case.station), Cell::Time(case.issue)];
            row.extend([Cell::Date(day.period.date), Cell::Count(day.period.leads.len())]);
            let extremes = Aggregate::CORE.map(|extreme| day.estimate(extreme));
            let bands = extremes.into_iter().flat_map(|it| [0, 1].map(|end| Some(it?.band?[end])));
            let numbers = extremes.into_iter().map(|it| Some(it?.mean)).chain(bands);
            row.extend(numbers.chain(day.chances.iter().copied()).map(Cell::from));
            let night = outlook.night_before(day);
            row.push(Cell::Count(night.map_or(0, |night| night.period.leads.len())));
            row.extend((0..events.len()).map(|at| Cell::from(night.and_then(|it| it.chances[at]))));
            row.extend(with_band(night, Aggregate::Low));
            row.extend(
                [Aggregate::TopGust, Aggregate::Rain]
                    .into_iter()
                    .flat_map(|it| with_band(Some(day), it)),
            );
            row.extend(wet.map(|_| Cell::from(day.wet)));
            row.push(day.cloud.into());
            for window in rules.iter().map(|&at| day.windows[at].as_ref()) {
                row.push(window.map_or(Cell::Missing, |it| Cell::Time(it.opens(case.issue))));
                row.push(window.map(|it| it.chance).into());
            }
            row.extend(last_cells);
            visit(&row)
        })
    })
}

pub(crate) fn scenarios<'a>(product: &'a Product<'a>) -> Sheet<'a> {
    let forecast = product.forecast;
    let mut targets = forecast.targets.clone();
    targets.retain(|&it| it != Target::CLOUD_COVER);
    // The columns of the first release that had scenarios come first.
    targets.sort_by_key(|it| it.is_angle() || !it.is_learnt());
    let counts = ["scenario", "lead_hours"].map(|name| (name, ColumnType::Count));
    let mut names = columns(&[counts[0], ("valid_time", ColumnType::Time), counts[1]]);
    names.extend(targets.iter().map(|target| (target.to_string(), ColumnType::Number)));

    Sheet::new(names, &forecast.cases, move |case, visit| {
        let all = JointScenarios::new(case);
        let mut row = vec![Cell::Text(&case.station), Cell::Time(case.issue)];
        for scenario in 0..SCENARIOS {
            for lead in 0..forecast.horizon {
                let valid = Cell::Time(case.issue + (lead as i32 + 1));
                row.truncate(2);
                row.extend([Cell::Count(scenario + 1), valid, Cell::Count(lead + 1)]);
                let values = targets.iter().map(|&it| Some(all.of(it)?.leads()[lead][scenario]));
                row.extend(values.map(Cell::from));
                visit(&row)?;
            }
        }
        Ok(())
    })
}

/// A row for each hour that a source of guidance has of a variable.
fn sources(forecast: &Forecast) -> Sheet<'_> {
    use ColumnType::{Count, Number, Text, Time};
    let keys = [
        ("variable", Text),
        ("source", Text),
        ("run", Time),
        ("valid_time", Time),
        ("lead_hours", Count),
    ];
    let names =
        columns(&[&keys[..], &["raw", "correction", "weight"].map(|name| (name, Number))].concat());
    Sheet::new(names, &forecast.cases, |case, visit| {
        for (target, trajectory) in case.targets.iter() {
            for given in trajectory.iter().flat_map(|it| &it.sources) {
                let mut row = vec![
                    Cell::Text(&case.station),
                    Cell::Time(case.issue),
                    Cell::Text(target.variable().name()),
                ];
                row.extend([
                    Cell::Text(&given.source),
                    given.run.map_or(Cell::Missing, Cell::Time),
                ]);
                for lead in (0..given.raw.len()).filter(|&lead| !given.raw[lead].is_nan()) {
                    row.truncate(5);
                    row.extend([Cell::Time(case.issue + (lead as i32 + 1)), Cell::Count(lead + 1)]);
                    row.extend(
                        [&given.raw, &given.correction, &given.weight]
                            .map(|it| Cell::from(it.get(lead).copied())),
                    );
                    visit(&row)?;
                }
            }
        }
        Ok(())
    })
}

/// `id,prediction`, with ids like `JFK__temperature__24__2019-01-08T00:00:00Z`. It is a
/// submission, so it keeps to the contest's variables.
pub(crate) fn predictions(forecast: &Forecast) -> Sheet<'_> {
    let names =
        vec![("id".to_owned(), ColumnType::Text), ("prediction".to_owned(), ColumnType::Number)];
    Sheet::new(names, &forecast.cases, |case, visit| {
        for target in Target::CORE {
            let means = case.target(target).map_or(&[][..], |trajectory| &trajectory.mean);
            for (lead, &mean) in (1..).zip(means) {
                let id = format!("{}__{target}__{lead}__{}", case.station, case.issue);
                visit(&[Cell::Text(&id), Cell::Number(mean)])?;
            }
        }
        Ok(())
    })
}
