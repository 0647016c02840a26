//! The short table that a terminal gets.

use stationcast_core::{Target, counted};
use stationcast_verify::{
    ChanceScores, DayScores, Errors, Outcomes, STEADY_WIND, Scores, VariableScores,
};

use super::units::unit;
use super::verdict::VerdictText;
use crate::html::number;
use crate::summary::printable;

const LIKE_HOURS: &str = "on these";

pub fn score_table(scores: &Scores) -> String {
    let names = scores.models.iter().map(|model| model.name.chars().count() + LIKE_HOURS.len() + 2);
    let others = scores
        .variables
        .values()
        .flat_map(|it| it.baselines.iter().chain(it.rivals.iter().map(|it| &it.errors)));
    let width = names.chain(others.map(|it| it.label.chars().count())).max().unwrap_or(0).max(26);
    let bound = if scores.upper_bound { " (upper bound)" } else { "" };
    let mut table = TextTable { width, bound, lines: Vec::new() };
    table.lines.push(format!(
        "{} at {}, issued {} to {}",
        counted(scores.cases, "case"),
        counted(scores.stations.len(), "station"),
        scores.first_issue,
        scores.last_issue
    ));
    table.lines.extend(scores.period_reason.clone());
    for (&target, variable) in &scores.variables {
        table.lines.push(String::new());
        table.add_variable(scores, target, variable);
    }
    table.add_days(&scores.days);
    table.lines.iter().map(|line| printable(line.trim_end()) + "\n").collect()
}

struct TextTable {
    /// Of the column of names.
    width: usize,
    bound: &'static str,
    lines: Vec<String>,
}

impl TextTable {
    fn add_variable(&mut self, scores: &Scores, target: Target, variable: &VariableScores) {
        let VerdictText { headline, sentences, flags, .. } = VerdictText::of(variable);
        self.lines.push(format!("{}: {headline}", target.variable().spec().title));
        self.lines.extend(sentences.iter().chain(&flags).map(|sentence| format!("  {sentence}")));
        self.add_head(&target.to_string(), target, "hours");
        let models = variable.models.iter().map(|model| &model.errors);
        let all =
            models.chain(&variable.baselines).chain(variable.rivals.iter().map(|it| &it.errors));
        self.add_rows(all.map(|it| (&*it.label, it.overall, String::new())).collect());
        for fold in &scores.folds {
            fold.variables
                .get(&target)
                .into_iter()
                .for_each(|it| self.add_row(&fold.name, it.errors, ""));
        }
        if target.is_angle() {
            self.lines.push(format!("  By angle, in observed winds of {STEADY_WIND} m/s or more."));
        }
        for model in &variable.models {
            let whose = match scores.models.len() {
                1 => String::new(),
                _ => format!("{}: ", model.errors.name),
            };
            self.lines.extend(model.band.as_ref().map(|band| {
                let (held, crps) = (band.overall.band.coverage_ties_half * 100.0, band.overall.crps);
                format!("  {whose}The 10-90 % band held {held:.1} % of observations. CRPS {crps:.3} {}.", variable.unit)
            }));
            let events = model.events.iter();
            let events = events.filter_map(|it| event_line(&it.name, &it.chances));
            self.lines.extend(events.map(|line| format!("  {whose}{line}")));
        }
    }

    fn add_days(&mut self, days: &DayScores) {
        if !days.extremes.is_empty() {
            self.lines.extend([String::new(), "Whole days".to_owned()]);
        }
        for (name, extreme) in &days.extremes {
            self.add_head(name, extreme.variable, "days");
            let all = extreme.models.iter().chain(&extreme.rivals).map(|of| {
                let band = of.overall.band.map(|band| band.coverage_ties_half * 100.0);
                let band = band.map_or(String::new(), |held| format!("  {held:.1} % in the band"));
                (&*of.label, of.overall.errors, band)
            });
            self.add_rows(all.collect());
        }
    }

    fn add_head(&mut self, name: &str, target: Target, count: &str) {
        let Self { width, bound, .. } = &*self;
        let [rmse, mae, bias] = ["RMSE", "MAE", "bias"].map(|it| format!("{it} {}", unit(target)));
        self.lines.push(format!("  {name:width$}{rmse:>10}{mae:>9}{bias:>10}{count:>10}{bound}"));
    }

    /// The first row is the first model's. One with fewer hours comes after a gap, beside the model on those.
    fn add_rows(&mut self, mut rows: Vec<(&str, Errors, String)>) {
        let (model, hours) = (rows[0].0, rows[0].1.n);
        rows.sort_by_key(|row| row.1.n != hours);
        for (label, errors, note) in rows {
            if errors.n != hours {
                let like = Errors {
                    rmse: errors.model_mse.sqrt(),
                    mae: errors.model_mae,
                    bias: f64::NAN,
                    ..errors
                };
                self.lines.push(String::new());
                self.add_row(&format!("{model}, {LIKE_HOURS}"), like, "");
            }
            self.add_row(label, errors, &note);
        }
    }

    fn add_row(&mut self, name: &str, Errors { n, rmse, mae, bias, .. }: Errors, note: &str) {
        let (width, bias) =
            (self.width, if bias.is_nan() { String::new() } else { format!("{bias:+.3}") });
        self.lines.push(format!("  {name:width$}{rmse:>10.3}{mae:>9.3}{bias:>10}{n:>10}{note}"));
    }
}

/// How the calls that it will happen fared; `None` if it neither happened nor was called.
fn event_line(name: &str, chances: &ChanceScores) -> Option<String> {
    let Outcomes { hits, misses, false_alarms, .. } = chances.warnings.last()?.outcomes;
    let (hours, alarms) = (counted(chances.occurred, "hour"), counted(false_alarms, "false alarm"));
    if chances.occurred == 0 {
        return (false_alarms > 0).then(|| format!("{name}: did not happen, {alarms}."));
    }
    let skill = number(chances.brier_skill, 2);
    Some(format!(
        "{name}: {hits} of {hours} called, {misses} missed, {alarms}; Brier skill {skill}."
    ))
}
