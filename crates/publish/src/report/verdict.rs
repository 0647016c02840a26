//! Says how far off the forecasts are, against what, and how surely.
//!
//! Every figure is the RMSE, or for a direction the MAE, on the hours that both sides have.

use serde::Serialize;
use stationcast_verify::{Certainty, Comparison, Measure, ModelScores, VariableScores};

use crate::html::{number, thousands};

/// A band that holds a share outside this is flagged.
const FAIR_COVERAGE: [f64; 2] = [0.72, 0.88];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Tone {
    /// A model is clearly ahead of every baseline.
    Good,
    /// A baseline is clearly ahead of every model.
    Bad,
    Unsure,
}

#[derive(Serialize)]
pub(super) struct VerdictText {
    pub headline: String,
    tone: Tone,
    pub sentences: Vec<String>,
    /// Of bands that cannot be taken at their word.
    pub flags: Vec<String>,
}

impl VerdictText {
    pub fn of(scores: &VariableScores) -> Self {
        let best = scores.models.iter().find(|it| it.errors.name == scores.verdict.best_model);
        let best = best.unwrap_or(&scores.models[0]);
        let (name, usual) = (&best.errors.name, best.against_usual());
        let whose =
            if scores.models.len() > 1 { format!("“{name}” is ") } else { String::new() };
        let own = scores.verdict.measure.sizes(&best.errors.overall)[1];
        let unit = if scores.unit == "°" { "°".to_owned() } else { format!(" {}", scores.unit) };
        let is_partial = usual.is_some_and(|it| 10 * it.n < 9 * best.errors.overall.n);
        let part = if is_partial { ", where it reaches" } else { "" };
        let headline = match usual.map(|it| (sizes(it), &it.rival_label)) {
            Some(([own, other], label)) => {
                format!(
                    "{whose}off by {}{unit}, against {} for {label}{part}",
                    size(own),
                    size(other)
                )
            }
            None => format!("{whose}off by {}{unit}", size(own)),
        };
        let mut shown: Vec<_> =
            usual.into_iter().chain(&best.against_best_source).chain(best.against_best()).collect();
        shown.extend(&scores.verdict.against_next_model);
        let mut sentences = Vec::new();
        for sentence in shown.into_iter().map(|it| margin(name, it)) {
            sentences.extend((!sentences.contains(&sentence)).then_some(sentence));
        }
        sentences.extend(
            scores.rivals.iter().map(|it| margin(&scores.models[0].errors.name, &it.comparison)),
        );
        let flags = scores.models.iter().filter_map(band_flag).collect();
        Self { headline, tone: tone(&best.against_baselines), sentences, flags }
    }
}

/// The model's, and the other's.
pub(super) fn sizes(of: &Comparison) -> [f64; 2] {
    match of.measure {
        Measure::Mse => [of.mse.sqrt(), of.rival_mse.sqrt()],
        Measure::Mae => [of.mae, of.rival_mae],
    }
}

/// An improvement as the share of that size which it takes off.
pub(super) fn gain(improvement: f64, measure: Measure) -> f64 {
    if measure == Measure::Mse { 1.0 - (1.0 - improvement).sqrt() } else { improvement }
}

fn size(value: f64) -> String {
    number(value, if value < 10.0 { 2 } else { 1 })
}

/// Small shares keep a decimal.
fn percent(share: f64) -> String {
    number(share * 100.0, usize::from(share.abs() < 0.095))
}

/// `baselines` has the hardest first. One with few hours may be too thin for an interval.
fn tone(baselines: &[Comparison]) -> Tone {
    match baselines.first().filter(|it| it.certainty == Certainty::Clear) {
        Some(hardest) if hardest.improvement < 0.0 => Tone::Bad,
        Some(_) if baselines.iter().all(|it| it.certainty != Certainty::Unclear) => Tone::Good,
        _ => Tone::Unsure,
    }
}

fn margin(model: &str, of: &Comparison) -> String {
    let Comparison { rival_label: rival, n, blocks, blocks_won, measure, .. } = of;
    if !of.improvement.is_finite() {
        return format!("There is no error at all in {rival}.");
    }
    let (side, sign) = if of.improvement < 0.0 { ("above", -1.0) } else { ("below", 1.0) };
    let share = |improvement| gain(improvement, *measure) * sign;
    let evidence = match of.interval.map(|ends| ends.map(share)) {
        Some([a, b]) => format!(
            "{}95 % interval {} to {} %; ahead in {blocks_won} of {blocks} spans of a week or more",
            if of.certainty == Certainty::Clear { "" } else { "it may be chance: " },
            percent(a.min(b)),
            percent(a.max(b))
        ),
        None => "an interval needs four weeks of forecasts".to_owned(),
    };
    let ([own, other], hours) = (sizes(of).map(size), thousands(*n));
    format!(
        "The {} of {model} is {} % {side} that of {rival}: {own} against {other}, on the {hours} hours that both have ({evidence}).",
        measure.size_label(),
        percent(share(of.improvement))
    )
}

fn band_flag(model: &ModelScores) -> Option<String> {
    let held = model.band.as_ref()?.overall.band.coverage_ties_half;
    let fault = match held {
        _ if held < FAIR_COVERAGE[0] => "narrow",
        _ if held > FAIR_COVERAGE[1] => "wide",
        _ => return None,
    };
    Some(format!(
        "The band of {} is too {fault} here: it held {} % of observations, and should hold 80 %.",
        model.errors.name,
        percent(held)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn against(rival_mse: f64, certainty: Certainty) -> Comparison {
        Comparison {
            rival: "r".into(),
            rival_label: "r".into(),
            source: None,
            n: 9,
            mse: 2.25,
            rival_mse,
            mae: 1.0,
            rival_mae: 1.0,
            measure: Measure::Mse,
            improvement: 1.0 - 2.25 / rival_mse,
            rmse_reduction: 0.0,
            interval: (certainty != Certainty::Unknown).then_some([0.19, 0.64]),
            certainty,
            blocks: 5,
            blocks_won: 4,
            blocks_lost: 1,
            clearly_worse: false,
        }
    }

    #[test]
    fn only_a_clear_winner_gets_a_colour() {
        use Certainty::{Clear, Unclear, Unknown};
        for (baselines, expected) in [
            (&[(4.0, Clear), (6.0, Unknown)][..], Tone::Good),
            (&[(3.5, Clear), (6.0, Unclear)], Tone::Unsure),
            (&[(6.0, Unknown)], Tone::Unsure),
            (&[(1.5, Clear), (6.0, Unclear)], Tone::Bad),
            (&[], Tone::Unsure),
        ] {
            assert_eq!(
                tone(&Vec::from_iter(baselines.iter().map(|it| against(it.0, it.1)))),
                expected
            );
        }
    }

    #[test]
    fn the_margin_and_its_interval_are_in_the_measure_that_is_quoted() {
        assert_eq!(
            margin("m", &against(4.0, Certainty::Clear)),
            "The RMSE of m is 25 % below that of r: 1.50 against 2.00, on the 9 hours that both have \
             (95 % interval 10 to 40 %; ahead in 4 of 5 spans of a week or more)."
        );
        assert!(margin("m", &against(1.0, Certainty::Unknown)).contains("is 50 % above that of r"));
    }
}
