//! Station tables: people's own, NOAA's lists and DWD's station histories.

use std::ops::ControlFlow;

use anyhow::{Context, Result, bail, ensure};
use stationcast_core::WarningKind::Assumption;
use stationcast_core::{Setting, Warning};

use super::columns::Columns;
use super::header::Header;
use super::names::MatchConfidence;
use super::rows::{Row, Table};
use super::search;
use crate::records::parsed::ParsedFile;
use crate::records::sites::{self, SiteInfo};
use crate::text::{excerpt, number, plain_text};
use crate::{Hints, Role, limits};

/// The columns that describe a station, in a table of any kind.
#[derive(Clone, Copy, Debug, Default)]
pub struct SiteColumns {
    pub name: Option<usize>,
    latitude: Option<usize>,
    longitude: Option<usize>,
    pub elevation: Option<usize>,
    in_feet: bool,
}

impl SiteColumns {
    pub fn of(columns: &Columns) -> Self {
        let elevation = columns.all(Role::Elevation).first().copied();
        Self {
            name: columns.first(Role::Name),
            latitude: columns.first(Role::Latitude),
            longitude: columns.first(Role::Longitude),
            elevation: elevation.map(|(column, _)| column),
            in_feet: elevation.is_some_and(|(_, meaning)| meaning.in_feet),
        }
    }

    /// For a producer that uses the usual names.
    pub fn named_in(header: &Header) -> Self {
        Self::of(&Columns::new(header.clone(), (&Hints::default()).into()))
    }

    pub fn roles(&self) -> [(Option<usize>, Role); 4] {
        [
            (self.name, Role::Name),
            (self.latitude, Role::Latitude),
            (self.longitude, Role::Longitude),
            (self.elevation, Role::Elevation),
        ]
    }

    pub fn read(&self, row: &Row) -> Result<SiteInfo> {
        let cells = [self.name, self.latitude, self.longitude, self.elevation];
        let mut site = site(cells.map(|column| column.map_or("", |column| row.cell(column))))?;
        if self.in_feet {
            let feet = self.elevation.and_then(|column| height(row.cell(column), '.'));
            site.elevation = feet.and_then(|feet| sites::elevation(feet * 0.3048));
        }
        Ok(site)
    }
}

/// Reads the text of a name, a latitude, a longitude and an elevation in metres.
pub fn site([name, latitude, longitude, elevation]: [&str; 4]) -> Result<SiteInfo> {
    let degrees = |text: &str, what: &str, hemispheres| {
        if number::is_missing(text) {
            return Ok(None);
        }
        let degrees = number::degrees(text, hemispheres);
        let degrees =
            degrees.with_context(|| format!("{what} {} is not a number", excerpt(text)))?;
        anyhow::Ok((degrees > -999.0).then_some(degrees))
    };
    let north = degrees(latitude, "latitude", ['N', 'S'])?;
    let both = north.zip(degrees(longitude, "longitude", ['E', 'W'])?);
    let location = both.map(|(north, east)| sites::location(north, east)).transpose()?;
    let metres = height(elevation, if latitude.contains(',') { ',' } else { '.' });
    ensure!(
        metres.is_some() || number::is_missing(elevation),
        "elevation {} is not a number",
        excerpt(elevation)
    );
    let name = (!name.is_empty()).then(|| plain_text(name).to_owned());
    Ok(SiteInfo { name, location, elevation: metres.and_then(sites::elevation) })
}

/// The coordinates' decimal `mark` tells whether `1,160` is a thousand or one.
fn height(text: &str, mark: char) -> Option<f64> {
    let text = text.trim_end_matches([' ', 'm']);
    let grouped = number::may_be_grouped(text) && !text.contains(mark);
    number::decimal(text).map(|number| if grouped { number * 1000.0 } else { number })
}

/// With `only_sites`, a table that also has times is refused, since it is meant as observations.
pub fn read(table: &Table, hints: &Hints, only_sites: bool) -> Result<ParsedFile> {
    let located = |columns: &Columns| columns.has(Role::Latitude) && columns.has(Role::Longitude);
    let columns = search::best(table, hints.into(), located).context(
        "no header names latitude and longitude; \
         a station table starts like station,latitude,longitude",
    )?;
    let mut sure =
        columns.meanings.iter().flatten().filter(|it| it.confidence < MatchConfidence::Loose);
    let is_series =
        sure.any(|it| matches!(it.role, Role::Time | Role::Date | Role::Year | Role::Value(_)));
    ensure!(!(only_sites && is_series), "not a station table");
    let header = &columns.header;
    for role in [Role::Latitude, Role::Longitude] {
        if let Some((question, _)) = columns.tie(role) {
            bail!(question);
        }
    }
    let site_columns = SiteColumns::of(&columns);
    let isd = header.column("USAF").zip(header.column("WBAN"));
    // DWD lists each place where a station has stood, the present one last.
    let is_history = header.column("von_datum").is_some();
    let id_column =
        isd.map(|(usaf, _)| usaf).or(columns.first(Role::Station)).or(site_columns.name);
    let id_column = id_column.context(format!(
        "no column names the station; name it with {}",
        Setting::Column.of("station", "NAME")
    ))?;
    let icao = header.column("ICAO");

    let mut parsed = ParsedFile::default();
    table.whole()?;
    let (mut line, mut counted) = (table.line_number(header.body), table.above(header.body).len());
    table.rows(header.body, header.separator, &mut |row| {
        line += table.above(row.start)[counted..].matches('\n').count();
        counted = table.above(row.start).len();
        let id = match isd {
            Some((usaf, wban)) => format!("{:0>6}-{:0>5}", row.cell(usaf), row.cell(wban)),
            None => plain_text(row.cell(id_column)).to_owned(),
        };
        let is_units = parsed.report.rows == 0
            && !row.cells().any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        if (id.is_empty() && is_units) || id == header.names[id_column] {
            return Ok(ControlFlow::Continue(()));
        }
        ensure!(!id.is_empty(), "{}: it names no station", table.quote(row.start));
        let mut site = whole_row(row, header).and_then(|()| site_columns.read(row));
        if let (Some(_), Ok(site)) = (isd, &mut site) {
            site.location = site.location.filter(|at| at.latitude != 0.0 || at.longitude != 0.0);
        }
        if let (Some(Ok(earlier)), Ok(later)) = (parsed.sites.rows.get(&id), &site)
            && !is_history
            && earlier.location != later.location
        {
            site = Err(anyhow::anyhow!("it is listed twice, with different coordinates"));
        }
        if let Some(code) = icao.map(|column| row.cell(column)).filter(|code| code.len() == 4) {
            // Iowa Mesonet leaves the K off airports in the United States.
            for alias in [Some(code), code.strip_prefix('K')].into_iter().flatten() {
                parsed.sites.aliases.insert(alias.to_owned(), id.clone());
            }
        }
        let numbers = [site_columns.latitude, site_columns.longitude, site_columns.elevation];
        if row.is_open_ended() && numbers.contains(&Some(row.width() - 1)) {
            let place = table.quote(row.start);
            let doubt =
                "the file ends without a line break, so check that the last number is whole";
            parsed
                .report
                .warnings
                .push(Warning::new(Assumption, format!("{place}: {doubt}")).at([&id]));
        }
        parsed.report.rows += 1;
        parsed.report.bad_rows += usize::from(site.is_err());
        let place =
            || if table.is_frame() { table.place(row.start) } else { format!("line {line}") };
        let site = site.map_err(|error| format!("{}: station {}: {error}", place(), excerpt(&id)));
        if !matches!(parsed.sites.rows.get(&id), Some(Err(_))) || is_history {
            parsed.sites.rows.insert(id, site);
        }
        let most = limits::STATIONS;
        ensure!(
            parsed.sites.rows.len() <= most,
            "the table has more stations than the limit of {most}"
        );
        Ok(ControlFlow::Continue(()))
    })?;
    ensure!(parsed.report.rows > 0, "the table has a header but no rows");

    parsed.report.format = "station table".into();
    parsed.report.add_column(&header.names[id_column], Role::Station.name(), None);
    for role in [Role::Name, Role::Latitude, Role::Longitude, Role::Elevation] {
        if let Some(column) = columns.first(role) {
            parsed.report.add_column(&header.names[column], role.name(), None);
        }
    }
    Ok(parsed)
}

fn whole_row(row: &Row, header: &Header) -> Result<()> {
    let width = header.names.len();
    ensure!(
        row.cells().skip(width).all(str::is_empty),
        "it has more cells than the header; a comma in a name or number needs quotes"
    );
    ensure!(!row.is_open_ended() || row.width() >= width, "the file ends in the middle of it");
    Ok(())
}
