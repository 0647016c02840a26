//! The scores as `scores.csv` and `events.csv`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use stationcast_core::atomic;
use stationcast_formats::{Cell, ColumnType, Frame, FrameBuilder, Visit, spreadsheet_text};
use stationcast_verify::{
    BandScores, ChanceScores, Coverage, Errors, ExtremeErrors, ForecasterScores, Outcomes,
    RivalScores, Scores, SpreadScores,
};

/// Runs of columns of one kind.
const ERROR_COLUMNS: [(&str, ColumnType); 3] = [
    ("variable forecaster kind by group", ColumnType::Text),
    ("n", ColumnType::Count),
    ("bias mae mse rmse crps coverage coverage_ties_half mean_width model_mse", ColumnType::Number),
];
const EVENT_COLUMNS: [(&str, ColumnType); 4] = [
    ("event condition period model", ColumnType::Text),
    ("n occurred", ColumnType::Count),
    ("brier brier_skill brier_skill_local chance", ColumnType::Number),
    ("hits misses false_alarms correct_negatives", ColumnType::Count),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScoreTable {
    /// Of [`ErrorRow`]s.
    Errors,
    /// A row for each event, period, model and chance from which a warning is counted.
    Events,
}

/// One forecaster's scores over one group of hours or days. What does not apply is NaN.
#[derive(Clone, Debug, Serialize)]
pub struct ErrorRow {
    /// A target, or a daily extreme.
    pub variable: &'static str,
    pub forecaster: String,
    /// `model`, `baseline` or `rival`.
    pub kind: &'static str,
    /// `all`, `lead`, `station`, `month`, `season`, `hour` or `day`.
    pub by: &'static str,
    /// Empty for `all`.
    pub group: String,
    pub n: usize,
    pub bias: f64,
    pub mae: f64,
    pub mse: f64,
    pub rmse: f64,
    pub crps: f64,
    pub coverage: f64,
    pub coverage_ties_half: f64,
    pub mean_width: f64,
    /// The first model's, on this row's own hours.
    pub model_mse: f64,
}

/// Writes `scores.csv` and `events.csv` into `folder`.
pub fn write_score_tables(folder: &Path, scores: &Scores) -> Result<()> {
    for (table, name) in [(ScoreTable::Errors, "scores.csv"), (ScoreTable::Events, "events.csv")] {
        atomic::write(&folder.join(name), table.csv(scores)?.as_bytes())?;
    }
    Ok(())
}

impl ScoreTable {
    fn columns(self) -> Vec<(String, ColumnType)> {
        let runs = if self == Self::Errors { &ERROR_COLUMNS[..] } else { &EVENT_COLUMNS };
        runs.iter()
            .flat_map(|&(names, kind)| names.split(' ').map(move |it| (it.into(), kind)))
            .collect()
    }

    fn rows(self, scores: &Scores, visit: Visit<'_>) -> Result<()> {
        match self {
            Self::Errors => error_rows(scores).iter().try_for_each(|row| visit(&row.cells())),
            Self::Events => event_rows(scores, visit),
        }
    }

    pub fn csv(self, scores: &Scores) -> Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns().iter().map(|(name, _)| name))?;
        self.rows(scores, &mut |row| Ok(writer.write_record(row.iter().map(text))?))?;
        Ok(String::from_utf8(writer.into_inner()?)?)
    }

    pub fn frame(self, scores: &Scores) -> Result<Frame> {
        let columns = self.columns();
        let mut all = FrameBuilder::new(&columns);
        self.rows(scores, &mut |row| all.push(row, f64::from))?;
        Ok(all.into_frame("scores", &columns))
    }
}

/// A number has seven digits or so.
fn text(cell: &Cell<'_>) -> String {
    match *cell {
        Cell::Text(words) => spreadsheet_text(words).into_owned(),
        Cell::Count(count) => count.to_string(),
        Cell::Exact(value) => (value as f32).to_string(),
        _ => String::new(),
    }
}

fn number<'a>(value: f64) -> Cell<'a> {
    if value.is_finite() { Cell::Exact(value) } else { Cell::Missing }
}

impl ErrorRow {
    fn cells(&self) -> Vec<Cell<'_>> {
        let words =
            [self.variable, &self.forecaster, self.kind, self.by, &self.group].map(Cell::Text);
        let errors = [self.bias, self.mae, self.mse, self.rmse].map(number);
        let band =
            [self.crps, self.coverage, self.coverage_ties_half, self.mean_width, self.model_mse]
                .map(number);
        words.into_iter().chain([Cell::Count(self.n)]).chain(errors).chain(band).collect()
    }
}

/// The rows over everything come first.
pub fn error_rows(scores: &Scores) -> Vec<ErrorRow> {
    let mut rows = Vec::new();
    for (target, of) in &scores.variables {
        let variable = target.variable().name();
        let models = of.models.iter().map(|it| ("model", &it.errors, it.band.as_ref()));
        for (kind, errors, band) in
            models.chain(of.baselines.iter().map(|it| ("baseline", it, None)))
        {
            Rows { all: &mut rows, variable, forecaster: &errors.name, kind }
                .of_hours(errors, band);
        }
        for RivalScores { errors, band, .. } in &of.rivals {
            let first = rows.len();
            Rows { all: &mut rows, variable, forecaster: &errors.name, kind: "rival" }
                .of_hours(errors, None);
            if let Some(Coverage { coverage, coverage_ties_half, mean_width, .. }) = *band {
                rows[first] =
                    ErrorRow { coverage, coverage_ties_half, mean_width, ..rows[first].clone() };
            }
        }
    }
    for (&variable, of) in &scores.days.extremes {
        for (kind, forecasters) in
            [("model", &of.models), ("baseline", &of.baselines), ("rival", &of.rivals)]
        {
            for errors in forecasters {
                Rows { all: &mut rows, variable, forecaster: &errors.name, kind }.of_days(errors);
            }
        }
    }
    rows.sort_by_key(|row| row.by != "all");
    rows
}

/// Adds those of one forecaster and variable.
struct Rows<'a> {
    all: &'a mut Vec<ErrorRow>,
    variable: &'static str,
    forecaster: &'a str,
    kind: &'static str,
}

impl Rows<'_> {
    fn of_hours(&mut self, errors: &ForecasterScores, band: Option<&BandScores>) {
        let overall = band.map(|band| band.overall);
        self.add(("all", ""), errors.overall, overall.map(|it| it.band), overall.map(|it| it.crps));
        self.add_groups("lead", &errors.by_lead, band.map(|band| &band.by_lead));
        self.add_groups("station", &errors.by_station, band.map(|band| &band.by_station));
        self.add_groups("month", &errors.by_month, None);
        self.add_groups("hour", &errors.by_hour, None);
        self.add_groups("season", &errors.by_season, None);
    }

    fn of_days(&mut self, ExtremeErrors { overall, by_day, .. }: &ExtremeErrors) {
        self.add(("all", ""), overall.errors, overall.band, None);
        for (day, of) in by_day {
            self.add(("day", &day.to_string()), of.errors, of.band, None);
        }
    }

    fn add_groups<K: Ord + ToString>(
        &mut self,
        by: &'static str,
        groups: &BTreeMap<K, Errors>,
        spreads: Option<&BTreeMap<K, SpreadScores>>,
    ) {
        for (key, &errors) in groups {
            let (band, crps) =
                spreads.and_then(|it| it.get(key)).map(|it| (it.band, it.crps)).unzip();
            self.add((by, &key.to_string()), errors, band, crps);
        }
    }

    fn add(
        &mut self,
        (by, group): (&'static str, &str),
        Errors { n, mse, rmse, mae, bias, model_mse, .. }: Errors,
        band: Option<Coverage>,
        crps: Option<f64>,
    ) {
        self.all.push(ErrorRow {
            variable: self.variable,
            forecaster: self.forecaster.to_owned(),
            kind: self.kind,
            by,
            group: group.to_owned(),
            n,
            bias,
            mae,
            mse,
            rmse,
            crps: crps.unwrap_or(f64::NAN),
            coverage: band.map_or(f64::NAN, |it| it.coverage),
            coverage_ties_half: band.map_or(f64::NAN, |it| it.coverage_ties_half),
            mean_width: band.map_or(f64::NAN, |it| it.mean_width),
            model_mse,
        });
    }
}

fn event_rows(scores: &Scores, visit: Visit<'_>) -> Result<()> {
    let mut add = |words: [&str; 4], of: &ChanceScores| {
        of.warnings.iter().try_for_each(|warning| {
            let Outcomes { hits, misses, false_alarms, correct_negatives, .. } = warning.outcomes;
            let mut row = Vec::from(words.map(Cell::Text));
            row.extend([of.n, of.occurred].map(Cell::Count));
            row.extend(
                [of.brier, of.brier_skill, of.brier_skill_local, warning.chance].map(number),
            );
            row.extend([hits, misses, false_alarms, correct_negatives].map(Cell::Count));
            visit(&row)
        })
    };
    for model in scores.variables.values().flat_map(|variable| &variable.models) {
        for event in &model.events {
            add([&event.name, &event.condition, "hour", &model.errors.name], &event.chances)?;
        }
    }
    for event in &scores.days.events {
        add([&event.name, &event.condition, event.period, &event.model], &event.chances)?;
    }
    Ok(())
}
