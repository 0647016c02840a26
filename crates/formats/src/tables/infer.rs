//! The layout of a table, from its header, its first rows and any profile.

use anyhow::{Result, ensure};
use stationcast_core::WarningKind::{Assumption, MissingInput, Unused};
use stationcast_core::{Dimension, Setting, Target, Variable, some_of};

use super::columns::Columns;
use super::fields::FieldFinder;
use super::header::Header;
use super::layout::{Clock, TableLayout};
use super::names::{self, MatchConfidence, Meaning, StatedUnit};
use super::rows::{OwnedRow, Row, SAMPLE_ROWS, Separator, Table};
use super::run_start::RunStart;
use super::shapes::{self, EVERY_COLUMN};
use super::stations::{self, SiteColumns};
use super::time::{self, StampColumns};
use super::{describe, value};
use crate::Role;
use crate::options::ReadOptions;
use crate::options::profile::{Author, NamePattern, ProfileCase};
use crate::options::zone::StatedZone;
use crate::records::parsed::{EmptyFile, Purpose, SPREAD_ENDING};
use crate::text::number;

pub fn layout(table: &Table, mut columns: Columns, options: ReadOptions) -> Result<TableLayout> {
    let mut sample = table.sample(columns.header.body, columns.header.separator, SAMPLE_ROWS)?;
    let most = if table.is_file() { 3 } else { 0 };
    let units_rows =
        sample.iter().take(most).take_while(|row| take_units(&mut columns, &row.row()));
    let units_rows = units_rows.count();
    sample.drain(..units_rows);
    ensure!(!sample.is_empty(), EmptyFile::NO_ROWS);
    join_date_and_time(&mut columns, &sample);
    let in_case = options.profile.in_case(|case| holds(case, &columns.header, &sample));
    ensure_one_case(table, &columns.header, options.profile.unit_cases())?;
    let profile = in_case.as_ref().unwrap_or(options.profile);
    let options = ReadOptions { profile, ..options };

    // A service's history has the form of its forecast, with the time of the request in it.
    if columns.purpose == Purpose::Observations && profile.author == Author::Product {
        for meaning in &mut columns.meanings {
            meaning.take_if(|it| {
                it.role == Role::IssueTime && it.confidence == MatchConfidence::Profiled
            });
        }
    }
    let issue = RunStart::find(&mut columns, &sample);
    if columns.purpose == Purpose::Guidance || issue.is_some() {
        columns.find_source();
    }
    let when = match issue.and_then(|it| Some(it.when(&sample[0].row()).after(it.lead?))) {
        Some(when) => Ok(when),
        None => time::choose(table, &columns, &sample),
    };
    let format = if profile.name.is_empty() { "table" } else { &profile.name };
    let tried = [Role::Time, Role::Date, Role::Year].into_iter().find_map(|it| columns.first(it));
    let chosen = *when.as_ref().unwrap_or(&StampColumns::stamp(tried.unwrap_or(0)));
    let mut layout = TableLayout::new(format, columns.header.clone(), chosen, Clock::Unstated);
    layout.report.is_inferred = profile.author != Author::Product;
    layout.ragged = !layout.report.is_inferred && columns.header.separator != Separator::Blanks;
    let written = chosen.columns().find_map(|(at, _)| names::date_order(&columns.header.names[at]));
    layout.date_order = profile.date_order.or(written);
    layout.units_row.clone_from(&columns.units);
    layout.issue = issue;
    if let Some((question, remedy)) = columns.tie(Role::IssueTime) {
        layout.ambiguities.ask(question, remedy);
    }
    layout.source_column = columns.first(Role::Source);
    let spread = |it: Variable| Some((it, columns.header.column(&format!("{it}{SPREAD_ENDING}"))?));
    layout.spread_columns.extend(Target::CORE.into_iter().map(Target::variable).filter_map(spread));
    find_zone(table, &columns, &sample, options, &mut layout);

    let long = shapes::long(table, &columns, &sample, options)?;
    if let Some(long) = &long {
        columns.assign(long.parameter, Role::Parameter, MatchConfidence::Usual);
        layout.unit_column = columns.first(Role::Unit);
    }
    find_station(table, &columns, &sample, options, &mut layout);
    let mut readings = FieldFinder {
        table,
        sample: &sample,
        options,
        long: long.as_ref().map(|long| (long.parameter, long.value)),
        columns: long.map_or_else(|| columns.clone(), |long| long.parameters),
    };
    readings.add_to(&mut layout)?;
    if let Err(error) = when {
        layout.ambiguities.ask(error.to_string(), Setting::Column.of("time", "NAME"));
        return Err(describe::refusal(layout));
    }
    warn_of_absent_columns(&columns, &readings.columns, options, &mut layout);
    if profile.author == Author::Nobody {
        warn_of_unknown_columns(&readings, &mut layout);
    }
    Ok(layout)
}

fn holds(case: &ProfileCase, header: &Header, sample: &[OwnedRow]) -> bool {
    case.column.0.iter().flat_map(|name| header.named(name)).any(|column| {
        let mut cells = sample.iter().map(|row| row.row().cell(column));
        case.like.as_ref().is_none_or(|like| cells.any(|cell| like.fit(cell)))
    })
}

/// A table has one unit for each column, so a logger that changed its setting part-way is refused.
fn ensure_one_case(table: &Table, header: &Header, cases: Vec<&ProfileCase>) -> Result<()> {
    let with_column = cases.into_iter().filter_map(|case| {
        Some((
            case.column.0.iter().flat_map(|name| header.named(name)).next()?,
            case.like.as_ref()?,
        ))
    });
    let (cases, mut first): (Vec<_>, _) = (with_column.collect(), None);
    if cases.len() < 2 {
        return Ok(());
    }
    table.rows(header.body, header.separator, &mut |row| {
        if let Some(index) = cases.iter().position(|(column, like)| like.fit(row.cell(*column))) {
            let column = cases[index].0;
            ensure!(
                *first.get_or_insert(index) == index,
                "{}: {} changes to {:?}, and with it the units; put the rows from there on in a file of their own",
                table.place(row.start),
                header.names[column],
                row.cell(column)
            );
        }
        Ok(std::ops::ControlFlow::Continue(()))
    })
}

/// Reads a row of units under the header, and moves the body below it. False for any other row.
fn take_units(columns: &mut Columns, row: &Row) -> bool {
    let time_has_digit = |(cell, meaning): (&str, &Option<Meaning>)| {
        meaning.as_ref().is_some_and(|m| matches!(m.role, Role::Time | Role::Date | Role::Year))
            && cell.starts_with(|c: char| c.is_ascii_digit())
    };
    let cells: Vec<_> = row.cells().collect();
    if columns.holds_number(&cells) || row.cells().zip(&columns.meanings).any(time_has_digit) {
        return false;
    }
    let digits = |cell: &&str| cell.bytes().filter(u8::is_ascii_digit).count();
    if cells.iter().any(|cell| digits(cell) > 4) || cells == columns.header.names {
        return false;
    }
    for (cell, meaning) in row.cells().zip(&mut columns.meanings) {
        let is_open = |it: &Meaning| {
            matches!(it.role, Role::Value(_))
                && it.unit == StatedUnit::Nothing
                && it.confidence > MatchConfidence::Profiled
        };
        // As `Max` is under `Temp`.
        meaning.take_if(|it| is_open(it) && names::is_other_reading(cell));
        let Some(meaning) = meaning else { continue };
        meaning.offset =
            meaning.offset.or(names::split_zone(cell.trim_matches(['(', ')', '[', ']'])).1);
        if meaning.unit == StatedUnit::Nothing && matches!(meaning.role, Role::Value(_)) {
            meaning.unit = names::stated(cell, meaning.role);
        }
    }
    if columns.units.is_empty() && cells.iter().any(|it| it.contains(|c: char| c != '-')) {
        columns.units = cells.into_iter().map(str::to_owned).collect();
    }
    columns.header.body = row.end;
    true
}

/// Between blanks, one name may stand over the two cells of `2024-01-31 13:00`.
fn join_date_and_time(columns: &mut Columns, sample: &[OwnedRow]) {
    let width = columns.header.names.len();
    if let Some(column) = columns.first(Role::Time).or(columns.first(Role::Date))
        && columns.header.separator == Separator::Blanks
        && let Some(row) = sample.first().map(OwnedRow::row)
        && row.width() == width + 1
        && row.cell(column + 1).contains(':')
    {
        let name = columns.header.names[column].clone();
        columns.meanings[column] =
            Some(names::described(&name, Role::Time, MatchConfidence::Exact));
        columns
            .meanings
            .insert(column, Some(names::described(&name, Role::Date, MatchConfidence::Exact)));
        columns.header.names.insert(column, name);
    }
}

/// What the lines above the header say of `role`, under a profile's keys.
fn above(table: &Table, header: &Header, options: ReadOptions, role: Role) -> Option<String> {
    options.profile.above.get(&role)?.0.iter().find_map(|key| header.value_above(table, key))
}

/// The time's own header comes first, then a column of zones, the profile, and the lines above.
fn find_zone(
    table: &Table,
    columns: &Columns,
    sample: &[OwnedRow],
    options: ReadOptions,
    layout: &mut TableLayout,
) {
    let header = &columns.header;
    let named = layout.when.columns().find_map(|(at, _)| {
        let offset = columns.meanings[at].as_ref()?.offset;
        let unit = || StatedZone::named(columns.units.get(at)?).filter(StatedZone::is_clear);
        offset.map(StatedZone::Offset).or_else(|| names::zone(&header.names[at])).or_else(unit)
    });
    if !named.as_ref().is_some_and(StatedZone::is_clear) {
        // A bare "zone" may be a climate's or a garden's.
        let holds_zones = |(at, meaning): &(usize, &Meaning)| {
            let mut zones = sample.iter().filter_map(|row| StatedZone::named(row.row().cell(*at)));
            meaning.confidence != MatchConfidence::Vague || zones.any(|zone| zone.is_clear())
        };
        layout.zone_column =
            columns.all(Role::TimeZone).into_iter().find(holds_zones).map(|it| it.0);
    }
    let stated_above = || {
        let usual = ["time zone", "tz", "zeitzone", "utc offset", "times", "all times"];
        let usual =
            || usual.iter().find_map(|key| header.value_above(table, &NamePattern::new(key)));
        let text = above(table, header, options, Role::TimeZone).or_else(usual)?;
        // A title's "CET" mostly means the region, with its summer time.
        let is_vague = crate::text::stamp::abbreviation(&text).is_some_and(|offset| offset != 0);
        StatedZone::of(&text).filter(|_| !is_vague || options.hints.time_zone.is_none())
    };
    let profiled = || options.profile.time_zone.clone();
    let clear = named.clone().filter(StatedZone::is_clear);
    if let Some(zone) = clear.or_else(profiled).or(named).or_else(stated_above) {
        layout.set_zone(zone);
    }
}

fn find_station(
    table: &Table,
    columns: &Columns,
    sample: &[OwnedRow],
    options: ReadOptions,
    layout: &mut TableLayout,
) {
    layout.id = above(table, &columns.header, options, Role::Station)
        .or(options.profile.station_id.clone());
    let is_one =
        !columns.is_wide && !columns.has(Role::Station) && options.profile.above.is_empty();
    let about = |role| match is_one {
        true => usual_place(table, &columns.header, role),
        false => above(table, &columns.header, options, role),
    };
    let site = [Role::Name, Role::Latitude, Role::Longitude, Role::Elevation].map(about);
    let [name, north, east, height] = site.each_ref().map(|it| it.as_deref().unwrap_or(""));
    layout.site = stations::site([name, north, east, &height.to_lowercase()])
        .or_else(|_| stations::site([name, north, east, ""]))
        .unwrap_or_default();
    if columns.is_wide {
        layout.station_columns = columns.values().map(|(column, ..)| column).collect();
        return;
    }
    layout.site_columns = SiteColumns::of(columns);
    let mut ids = columns.all(Role::Station).into_iter().filter(|(column, id)| {
        id.confidence != MatchConfidence::Vague || !counts_rows(sample, *column, layout.when)
    });
    layout.station = ids.next().map(|(column, _)| column).or(layout.site_columns.name);
    if let Some(column) = pressure_altitude(columns, sample, layout) {
        layout.site_columns.elevation = None;
        let name = &columns.header.names[column];
        layout
            .report
            .notes
            .push(format!("{name:?} follows the weather, so it is not the station's height"));
    }
}

/// What the lines above the header say of a station's place, under the usual labels.
fn usual_place(table: &Table, header: &Header, role: Role) -> Option<String> {
    // A label may give a unit or a hemisphere, which its value then lacks.
    let (keys, others): (&[_], &[_]) = match role {
        Role::Latitude => (&["latitude", "lat"], &["south", "(s)", "°s)"]),
        Role::Longitude => (&["longitude", "lon", "long"], &["west", "(w)", "°w)"]),
        Role::Elevation => (&["elevation", "altitude"], &["ft", "feet"]),
        _ => return None,
    };
    let value = keys.iter().find_map(|key| header.value_above(table, &NamePattern::new(key)))?;
    let text = format!("{}{}", table.above(header.start), table.beside).to_lowercase();
    let mut lines = text.lines().filter(|line| keys.iter().any(|key| line.contains(key)));
    (!lines.any(|line| others.iter().any(|word| line.contains(word)))).then_some(value)
}

/// The column of elevations, if it is a height that a logger works out from its barometer.
fn pressure_altitude(
    columns: &Columns,
    sample: &[OwnedRow],
    layout: &TableLayout,
) -> Option<usize> {
    /// In metres. A height from satellites wanders less.
    const WANDER: f64 = 50.0;
    let (column, meaning) = *columns.all(Role::Elevation).first()?;
    let name = columns.header.names[column].to_lowercase();
    // Other stations, sources and runs have heights of their own.
    let keys = [layout.station, layout.source_column, layout.issue.map(|it| it.column)];
    let key = |row: &Row| keys.map(|at| at.map(|at| row.cell(at).to_owned()));
    let first = key(&sample.first()?.row());
    let rows = sample.iter().map(OwnedRow::row).filter(|row| key(row) == first);
    let heights = rows.filter_map(|row| number::decimal(row.cell(column)));
    let (low, high) =
        heights.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
    let varies = high - low > if columns.has(Role::Latitude) { WANDER } else { 0.0 };
    let has_barometer = columns.values().any(|(_, it, _)| it.dimension() == Dimension::Pressure);
    let is_named = ["press", "dens", "baro"].iter().any(|word| name.contains(word));
    let is_derived = is_named || varies && (has_barometer || name.contains("alt"));
    (is_derived && meaning.confidence > MatchConfidence::Profiled).then_some(column)
}

/// Whether a column called something like `id` numbers the rows instead of naming stations.
fn counts_rows(sample: &[OwnedRow], column: usize, when: StampColumns) -> bool {
    let mut ids: Vec<_> = sample.iter().map(|row| row.row().cell(column)).collect();
    ids.sort_unstable();
    ids.dedup();
    let later = |pair: &[OwnedRow]| {
        when.columns().any(|(time, _)| pair[0].row().cell(time) != pair[1].row().cell(time))
    };
    sample.len() > 2 && ids.len() == sample.len() && sample.windows(2).all(later)
}

fn warn_of_absent_columns(
    keys: &Columns,
    readings: &Columns,
    options: ReadOptions,
    layout: &mut TableLayout,
) {
    // A known producer's file may lie beside the ones that the flags are for.
    if options.profile.author == Author::Product {
        return;
    }
    let flagged =
        options.hints.columns.iter().map(|(role, name)| (*role, name, MatchConfidence::Chosen));
    let profiled = options.profile.columns.iter();
    let profiled = profiled
        .filter_map(|(role, it)| Some((*role, &it.0.first()?.0, MatchConfidence::Profiled)));
    for (role, name, confidence) in flagged.chain(profiled) {
        let columns = if matches!(role, Role::Value(_)) { readings } else { keys };
        let found = columns.all(role).first().is_some_and(|(_, it)| it.confidence <= confidence);
        // Hints apply to every file, and observations have no source and no runs.
        let is_moot = match role {
            Role::Source => layout.issue.is_none(),
            Role::IssueTime => keys.purpose == Purpose::Observations,
            Role::Latitude | Role::Longitude | Role::Elevation | Role::Name => {
                confidence == MatchConfidence::Chosen
            }
            Role::Parameter => columns.has(role),
            _ => name == EVERY_COLUMN,
        };
        if !found && !is_moot {
            layout.report.warn(Unused, format!("there is no column {name:?} to read as {role}"));
        }
    }
}

/// Warns where a column that was left out could be a variable that is lacking.
fn warn_of_unknown_columns(readings: &FieldFinder, layout: &mut TableLayout) {
    let columns = &readings.columns;
    if columns.values().any(|(.., it)| it.confidence == MatchConfidence::FromFileName) {
        let variable = layout.fields.first().map_or("", |field| field.variable.name());
        let name = if columns.is_wide { EVERY_COLUMN } else { "NAME" };
        return layout.report.warn(
            Assumption,
            format!(
                "only the file's name says that the numbers are {variable}; {} states it",
                Setting::Column.of(variable, name)
            ),
        );
    }
    let all = describe::left_out(layout);
    if all.is_empty() || columns.is_wide {
        return;
    }
    let has = |variable| {
        layout.fields.iter().any(|field| field.variable == variable)
            || variable == Variable::WindDirection && layout.north_wind.is_some()
    };
    let mut lacking: Vec<_> = Variable::MODELLED.into_iter().filter(|&it| !has(it)).collect();
    let has_pressure = has(Variable::Pressure) || has(Variable::StationPressure);
    lacking.retain(|&it| it != Variable::StationPressure);
    lacking.retain(|&it| it != Variable::Pressure || !has_pressure);
    let is_target = |it: &&Variable| Target::of(**it).is_some_and(Target::is_core);
    let targets: Vec<_> = lacking.iter().filter(is_target).collect();
    let unused = |at: &usize| readings.long.is_some() || !layout.uses(*at);
    let is_unknown = |at: &usize| {
        let (name, meaning) = (&columns.header.names[*at], &columns.meanings[*at]);
        let mut cells = readings.sample.iter().map(|row| row.row().cell(*at));
        let is_reading = |cell: &str| number::decimal(cell).is_some() || value::is_compass(cell);
        meaning
            .as_ref()
            .is_none_or(|it| matches!(it.role, Role::Value(v) if v.is_modelled() && !has(v)))
            && !names::is_nameless(name)
            && (!targets.is_empty()
                || !names::is_other(name) && (readings.long.is_some() || cells.any(is_reading)))
    };
    let unknown = (0..columns.meanings.len()).filter(unused).filter(is_unknown);
    let mut unknown: Vec<_> = unknown.map(|at| columns.header.names[at].as_str()).collect();
    let Some(first) = lacking.first().filter(|_| !unknown.is_empty()) else { return };
    unknown.sort_by_key(|name| names::is_other(name));
    let unknown = some_of(unknown);
    for variable in &targets {
        let message = format!(
            "no column was recognised as {variable}; if it is among {unknown}, name it with {}",
            Setting::Column.of(variable, "NAME")
        );
        layout.report.warn(MissingInput, message);
    }
    if targets.is_empty() {
        let lacking = some_of(lacking.iter().map(|it| it.name()));
        let message = format!(
            "columns that were not understood are left out: {unknown}; \
             if one is among the lacking {lacking}, name it like {}",
            Setting::Column.of(first, "NAME")
        );
        layout.report.warn(Unused, message);
    }
}
