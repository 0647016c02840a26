//! The short table that a terminal gets.

use stationcast_data::counted;
use stationcast_verify::{Comparison, Errors, Scores};

use crate::summary::printable;

pub fn score_table(scores: &Scores) -> String {
    let names = scores.models.iter().map(|model| &model.name);
    let labels = scores.variables.values().flat_map(|it| &it.baselines).map(|it| &it.label);
    let names = names.chain(labels).map(|name| name.chars().count());
    let width = names.max().unwrap_or(0).max(26);
    let row = |name: &str, Errors { n, mse, mae, bias, .. }: Errors| {
        format!("  {:width$}{mse:>9.3}{mae:>8.3}{bias:>+8.3}{n:>10}", printable(name))
    };
    let bound = if scores.upper_bound { " (upper bound)" } else { "" };
    let mut lines = vec![format!(
        "{} at {}, issued {} to {}",
        counted(scores.cases, "case"),
        counted(scores.stations.len(), "station"),
        scores.first_issue,
        scores.last_issue
    )];
    for (target, variable) in &scores.variables {
        let title = format!("{target}, {}", variable.unit);
        lines.push(format!(
            "\n{title:width$}  {:>9}{:>8}{:>8}{:>10}{bound}",
            "MSE", "MAE", "bias", "hours"
        ));
        let forecasters = variable.models.iter().map(|model| &model.errors);
        lines.extend(forecasters.chain(&variable.baselines).map(|f| row(&f.label, f.overall)));
        for fold in &scores.folds {
            lines.extend(fold.variables.get(target).map(|scores| row(&fold.name, scores.errors)));
        }
        let first = &variable.models[0];
        lines.extend(first.against_best().map(verdict));
        lines.extend(first.against_best_source.as_ref().and_then(source_verdict));
        let band = first.band.as_ref().map(|band| {
            format!("  The 10-90 % band held {:.1} % of observations.", band.coverage * 100.0)
        });
        lines.extend(band);
    }
    lines.join("\n") + "\n"
}

fn verdict(comparison: &Comparison) -> String {
    if !comparison.improvement.is_finite() {
        return format!(
            "  The best baseline, {}, made no error.",
            printable(&comparison.rival_label)
        );
    }
    let (side, sign) =
        if comparison.improvement < 0.0 { ("above", -100.0) } else { ("below", 100.0) };
    let interval = comparison.interval.map_or(String::new(), |ends| {
        let [a, b] = ends.map(|end| end * sign);
        format!(" (95 % interval {:.0} to {:.0} %)", a.min(b), a.max(b))
    });
    let size = comparison.improvement * sign;
    format!(
        "  MSE is {size:.0} % {side} the best baseline, {}{interval}.",
        printable(&comparison.rival_label)
    )
}

fn source_verdict(comparison: &Comparison) -> Option<String> {
    let Comparison { source, n, mse, rival_mse, rmse_reduction, .. } = comparison;
    let (size, side) =
        (100.0 * rmse_reduction.abs(), if *rmse_reduction < 0.0 { "above" } else { "below" });
    let (source, own, raw) = (printable(source.as_ref()?), mse.sqrt(), rival_mse.sqrt());
    size.is_finite().then(|| format!(
        "  RMSE is {size:.0} % {side} the best source, {source}: {own:.2} against {raw:.2} on its {n} hours."
    ))
}
