//! The tables of weather services. To add one, write a file that describes its layout and list it.

mod asos;
mod dwd;
mod eccc;
mod ghcnh;
mod inmet;
mod isd_csv;
mod isd_lite;
mod knmi;
mod meteostat;
mod open_meteo;

use anyhow::Result;

use crate::Hints;
use crate::table::layout::Layout;
use crate::table::rows::Table;

/// `None` if the table is another producer's.
type Producer = fn(&Table, &Hints) -> Option<Result<Layout>>;

const PRODUCERS: [Producer; 10] = [
    isd_lite::layout,
    isd_csv::layout,
    ghcnh::layout,
    asos::layout,
    dwd::layout,
    knmi::layout,
    eccc::layout,
    meteostat::layout,
    inmet::layout,
    open_meteo::layout,
];

pub fn recognise(table: &Table, hints: &Hints) -> Result<Option<Layout>> {
    PRODUCERS.iter().find_map(|layout| layout(table, hints)).transpose()
}
