//! The forecasts and the scores in a run's folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use stationcast_core::{Warning, WarningKind, atomic};
use stationcast_publish::{
    Format, MOST_ON_A_PAGE, PackedRun, Product, SideTable, report_html, write_report,
};
use stationcast_verify::Scores;

pub const DAILY: &str = "daily.csv";
pub const REPORT: &str = "report.html";
pub const SCORES: &str = "scores.json";

pub(crate) fn write_run(
    folder: &Path,
    product: &Product<'_>,
    formats: &BTreeSet<Format>,
    scores: Option<&Scores>,
    compact: bool,
) -> Result<()> {
    let forecasts = || {
        let save = if compact { Product::save_compact } else { Product::save };
        let saved = formats.par_iter().map(|&it| save(product, it, &folder.join(it.file_name())));
        let (saved, packed) = rayon::join(
            || saved.collect::<Vec<_>>(),
            || {
                atomic::write_with(&folder.join(DAILY), |out| {
                    product.write_table(SideTable::Daily, None, out)
                })?;
                PackedRun::new(product.forecast, product.data)
            },
        );
        // The first failure in order of format, whichever thread meets one first.
        saved.into_iter().collect::<Result<()>>()?;
        packed?.write(folder)
    };
    // With its tables by station, `scores.json` would be half of a compact run.
    let report = |scores| match compact {
        true => atomic::write(&folder.join(REPORT), report_html(scores)?.as_bytes()),
        false => write_report(folder, scores),
    };
    let (forecasts, report) = rayon::join(forecasts, || scores.map_or(Ok(()), report));
    forecasts.and(report)
}

/// Gives an interim run the scores of the run in `scored`. Links take no room, and no writing.
pub(crate) fn share_scores(scored: &Path, folder: &Path) -> Result<()> {
    for name in [REPORT, SCORES].into_iter().filter(|name| scored.join(name).is_file()) {
        let (from, to) = (scored.join(name), folder.join(name));
        fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))?;
    }
    Ok(())
}

/// A network that outgrows the page must not lose its night.
pub(crate) fn fitting(
    mut formats: BTreeSet<Format>,
    cases: usize,
    warn: impl FnOnce(Warning),
) -> BTreeSet<Format> {
    if cases > MOST_ON_A_PAGE && formats.remove(&Format::Html) {
        let message = format!(
            "the page is left out, since it holds at most {MOST_ON_A_PAGE} forecasts; remove html from output.formats"
        );
        warn(Warning::new(WarningKind::Unused, message));
    }
    formats
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_page_that_would_be_too_large_is_left_out_and_with_a_warning() {
        for (cases, kept) in [(MOST_ON_A_PAGE, true), (MOST_ON_A_PAGE + 1, false)] {
            let mut warned = false;
            let formats = fitting([Format::Csv, Format::Html].into(), cases, |_| warned = true);
            assert_eq!((formats.contains(&Format::Html), warned), (kept, !kept));
            assert!(formats.contains(&Format::Csv));
        }
    }
}
