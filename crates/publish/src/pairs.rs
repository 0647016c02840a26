//! The table of pairs: a row for each scored hour, variable and model, with what it was set against.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use stationcast_core::{QUANTILE_LEVELS, atomic};
use stationcast_formats::{Cell, ColumnType, Frame, FrameBuilder, ParquetWriter};
use stationcast_verify::{PairSink, Pairs};

use crate::product::quantile_name;
use crate::sheet::MOST_CELLS;

fn columns(others: &[String]) -> Vec<(String, ColumnType)> {
    use ColumnType::{Count, Number, Text, Time};
    let keys = [
        ("station", Text),
        ("issue_time", Time),
        ("valid_time", Time),
        ("lead_hours", Count),
        ("variable", Text),
        ("model", Text),
    ];
    let numbers = ["weight", "observed", "forecast"].map(str::to_owned).into_iter();
    let numbers =
        numbers.chain((0..QUANTILE_LEVELS.len()).map(quantile_name)).chain(others.iter().cloned());
    keys.map(|(name, kind)| (name.to_owned(), kind))
        .into_iter()
        .chain(numbers.map(|it| (it, Number)))
        .collect()
}

/// Numbers keep every digit, so that the scores can be worked out again.
fn add_rows(rows: &mut FrameBuilder, others: &[String], of: &Pairs<'_>) -> Result<()> {
    let others: Vec<_> =
        others.iter().map(|name| of.others.iter().find(|it| it.0 == *name)).collect();
    let mut row = Vec::new();
    for (model, trajectory) in &of.models {
        let hours = of.observed.iter().zip(&of.weights).enumerate();
        for (lead, (&observed, &weight)) in hours.filter(|(_, it)| !it.0.is_nan() && *it.1 > 0.0) {
            row.clear();
            row.extend([
                Cell::Text(of.station),
                Cell::Time(of.issue),
                Cell::Time(of.issue + (lead as i32 + 1)),
            ]);
            row.extend([
                Cell::Count(lead + 1),
                Cell::Text(of.target.variable().name()),
                Cell::Text(model),
            ]);
            row.extend([
                Cell::Exact(weight),
                Cell::Number(observed),
                Cell::Number(trajectory.mean[lead]),
            ]);
            row.extend(
                trajectory
                    .quantiles
                    .get(lead)
                    .unwrap_or(&[f32::NAN; _])
                    .map(|it| Cell::from(Some(it))),
            );
            row.extend(others.iter().map(|it| Cell::from(it.map(|(_, values)| values[lead]))));
            rows.push(&row, f64::from)?;
        }
    }
    Ok(())
}

/// The table in memory.
#[derive(Default)]
pub struct PairFrame(Option<(Vec<(String, ColumnType)>, FrameBuilder)>);

impl PairSink for PairFrame {
    fn add(&mut self, others: &[String], pairs: &[Pairs<'_>]) -> Result<()> {
        let (names, rows) =
            self.0.get_or_insert_with(|| (columns(others), FrameBuilder::new(&columns(others))));
        pairs.iter().try_for_each(|it| add_rows(rows, others, it))?;
        ensure!(
            rows.rows() * names.len() <= MOST_CELLS,
            "the pairs are more than the limit of {MOST_CELLS} cells for a frame; have the command write them"
        );
        Ok(())
    }
}

impl PairFrame {
    pub fn finish(self) -> Result<Frame> {
        let (names, rows) = self.0.context("no hour was scored")?;
        Ok(rows.into_frame("pairs", &names))
    }
}

/// `pairs.parquet`, which appears in its folder only when it is whole.
pub struct PairFile {
    folder: PathBuf,
    scratch: atomic::Scratch,
    out: BufWriter<File>,
    writer: Option<ParquetWriter>,
}

impl PairSink for PairFile {
    fn add(&mut self, others: &[String], pairs: &[Pairs<'_>]) -> Result<()> {
        let writer = self.writer.take().map_or_else(|| ParquetWriter::new(&columns(others)), Ok)?;
        let writer = self.writer.insert(writer);
        let written = pairs.iter().try_for_each(|it| {
            add_rows(&mut writer.group, others, it)?;
            writer.write_if_full(&mut self.out)
        });
        written.with_context(|| format!("cannot write in {}", self.folder.display()))
    }
}

impl PairFile {
    const NAME: &str = "pairs.parquet";

    pub fn new(folder: &Path) -> Result<Self> {
        let create = || {
            let scratch = atomic::scratch_beside(&folder.join(Self::NAME))?;
            let out = BufWriter::new(File::create_new(scratch.path().join(Self::NAME))?);
            anyhow::Ok(Self { folder: folder.to_owned(), scratch, out, writer: None })
        };
        create().with_context(|| format!("cannot write in {}", folder.display()))
    }

    pub fn finish(mut self) -> Result<()> {
        let writer = self.writer.context("no hour was scored")?;
        atomic::replace(&self.folder.join(Self::NAME), |temporary| {
            writer.finish(&mut self.out)?;
            self.out.flush()?;
            Ok(fs::rename(self.scratch.path().join(Self::NAME), temporary)?)
        })
    }
}
