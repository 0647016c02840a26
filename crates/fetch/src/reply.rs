//! From a reply's bytes to a station.

use anyhow::{Context, Result, anyhow, ensure};
use stationcast_data::{Station, WarningKind};
use stationcast_formats::{Hints, survey};

/// The one place that `body` is about, read as a file of it would be.
pub fn station(body: &[u8]) -> Result<Station> {
    ensure!(!body.trim_ascii().is_empty(), "the reply is empty");
    ensure!(!body.trim_ascii().starts_with(b"<"), "the reply is a web page, not data");
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let path = folder.path().join("reply");
    std::fs::write(&path, body).context("cannot write a temporary file")?;
    let loaded = survey(&path, &Hints::default()).map_err(|error| {
        anyhow!(format!("{error:#}").replace(&format!("{}: ", path.display()), ""))
    })?;
    let lost = loaded.warnings.iter().filter(|warning| warning.kind == WarningKind::LostRows);
    lost.for_each(|warning| log::warn!("in a reply, {}", warning.message));
    let mut stations = loaded.data.into_stations();
    ensure!(stations.len() <= 1, "the reply is about {} places, not one", stations.len());
    stations.pop().context("the reply holds no values")
}
