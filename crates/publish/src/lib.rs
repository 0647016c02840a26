//! Writes forecasts as tables, netCDF and pages, and scores as a report.

mod coming;
mod days;
mod display;
mod format;
mod html;
mod json;
mod meteogram;
mod netcdf;
mod outlines;
mod packed;
mod pairs;
mod product;
mod report;
mod sheet;
mod summary;
mod table;
mod text;
mod verif;
mod write;

pub use coming::{AlertWording, Coming, Prospect};
pub use display::{Display, RainUnit, TemperatureUnit, WindUnit, Zone};
pub use format::Format;
pub use json::read_forecast;
pub use meteogram::MOST_ON_A_PAGE;
pub use packed::PackedRun;
pub use pairs::{PairFile, PairFrame};
pub use product::Product;
pub use report::{
    ErrorRow, ScoreTable, day_clock, error_rows, report_html, score_table, write_report,
    write_score_tables,
};
pub use table::SideTable;
pub use verif::VerifExport;
