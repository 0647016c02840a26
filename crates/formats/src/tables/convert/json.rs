//! JSON as a table. A series may be a list of records, bare rows, parallel arrays, or values keyed
//! by time or station, at any depth. The longest that holds readings is taken, and each row inherits what stands round it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};
use stationcast_core::WarningKind::{Assumption, Unused};
use stationcast_core::spelling::squash;
use stationcast_core::{Setting, Unit, some_of};

use crate::records::parsed::{EmptyFile, ParsedFile};
use crate::tables::names;
use crate::tables::rows::{CsvBuilder, Table};
use crate::text::{stamp, without_nans};
use crate::{Role, limits};

/// Keys that only wrap what they hold, and add nothing to its name.
const WRAPPERS: &str = "data list value values details instant properties main observations observation hourly \
    fields metrics measurements readings result";
/// Keys of series that are no station's.
const SECTIONS: &str =
    "current currently minutely daily forecast forecasts history outdoor metric imperial";
/// Keys of the list that names the cells of bare rows.
const HEADER_KEYS: [&str; 5] = ["columns", "fields", "header", "headers", "names"];
/// The column that holds the keys of an object of like series.
const KEY: &str = "key";
const UNIT_KEYS: [&str; 3] = ["unit", "units", "unitCode"];
/// The most cells that a row inherits, and the most characters of a name.
const INHERITED: usize = 100;
const LONGEST_NAME: usize = 200;

type Object = Map<String, Value>;
/// A column's name and a cell's text.
type NamedCell = (String, String);
/// Is given a series' path, the cells that its row inherits, and the row's own.
type RowVisitor<'a> = dyn FnMut(&str, &[NamedCell], &[NamedCell]) -> Result<()> + 'a;

pub fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']'))
    )
}

pub fn read(
    name: &Path,
    text: &str,
    read: &dyn Fn(&Table) -> Result<ParsedFile>,
) -> Result<ParsedFile> {
    ensure!(text.len() <= limits::JSON_BYTES, "the JSON is larger than the limit of 256 MiB");
    // Several documents, as loggers write one a line, are a list.
    let parse = |text: &str| -> Result<Vec<Value>, _> {
        serde_json::Deserializer::from_str(text).into_iter().collect()
    };
    let mut documents = parse(text)
        .or_else(|_| parse(&without_nans(text)))
        .context("the JSON is cut off or damaged")?;
    for document in documents.iter_mut().filter(|it| it[0].is_array()) {
        *document = Value::Object(Object::from_iter([("row".into(), document.take())]));
    }
    let is_hollow = documents.iter().all(is_hollow);
    let Flattened { text, others, is_keyed } =
        flatten(&documents, limits::expanded_bytes(text.len() as u64))?;
    drop(documents);
    let mut table = Table::of_records(name, text)?;
    table.is_json = true;
    let mut parsed = read(&table)
        .map_err(|error| if is_hollow { EmptyFile::NO_SERIES.into() } else { error })?;
    let report = &mut parsed.report;
    report.format += " in JSON";
    if !others.is_empty() {
        report
            .warn(Unused, format!("only the longest series is read, and not {}", some_of(others)));
    }
    if is_keyed && report.left_out.iter().any(|name| name == KEY) {
        let remedy = Setting::Column.of("station", KEY);
        report.warn(
            Assumption,
            format!(
                "the series under several keys were joined; if each is a station, set {remedy}"
            ),
        );
    }
    Ok(parsed)
}

/// A reply with an empty list or a null where its series would be.
fn is_hollow(document: &Value) -> bool {
    let is_nothing = |it: &Value| it.is_null() || it.as_array().is_some_and(Vec::is_empty);
    let has_series = |key: &str, it: &Value| is_reading(key) || is_time(key) || it.get(0).is_some();
    has_entry(document, 4, &|_, it| is_nothing(it)) && !has_entry(document, 4, &has_series)
}

/// Whether an entry within `depth` levels passes `test`. Of a list, only the first item counts.
fn has_entry(value: &Value, depth: usize, test: &dyn Fn(&str, &Value) -> bool) -> bool {
    match value {
        Value::Object(object) if depth > 0 => object
            .iter()
            .take(INHERITED)
            .any(|(key, it)| test(key, it) || has_entry(it, depth - 1, test)),
        Value::Array(items) => items.first().is_some_and(|it| has_entry(it, depth, test)),
        _ => false,
    }
}

fn is_time(key: &str) -> bool {
    key.len() >= 10 && stamp::stamp(key).or_else(|| stamp::unix_time(key)).is_some()
}

/// Whether each entry is a whole series, under a key that could be a station's.
fn holds_like_series(object: &Object) -> bool {
    let is_timed = |key: &str, _: &Value| {
        is_time(key)
            || names::meaning(key).is_some_and(|it| matches!(it.role, Role::Time | Role::Date))
    };
    let is_free = |key: &str| {
        let mut words = WRAPPERS.split_whitespace().chain(SECTIONS.split(' '));
        !words.any(|it| it.eq_ignore_ascii_case(key))
            && !is_reading(key)
            && !names::is_other_reading(key)
    };
    object.len() > 1
        && object.values().all(|it| it.is_object() || it.is_array())
        && object.iter().all(|(key, it)| {
            is_free(key)
                && has_entry(it, 2, &is_timed)
                && has_entry(it, 2, &|key, _| is_reading(key))
        })
}

struct Flattened {
    text: String,
    /// The paths of other series with readings.
    others: Vec<String>,
    /// It joins the series under several keys.
    is_keyed: bool,
}

fn flatten(documents: &[Value], most: u64) -> Result<Flattened> {
    let walk = |visit: &mut RowVisitor| {
        let items = documents.iter().flat_map(|it| match it {
            Value::Array(items) => &items[..],
            single => std::slice::from_ref(single),
        });
        items
            .filter_map(Value::as_object)
            .try_for_each(|object| Document::new(object).walk(object, "", &mut Vec::new(), visit))
    };
    let (mut all, mut bytes) = (BTreeMap::<String, JsonSeries>::new(), 0);
    walk(&mut |path, inherited, own| {
        let size = |(name, text): &NamedCell| (name.len() + text.len() + 1) as u64;
        bytes += path.len() as u64 + inherited.iter().chain(own).map(size).sum::<u64>();
        ensure!(
            bytes <= most,
            "as a table it is larger than {} MiB, the limit for its size",
            most >> 20
        );
        all.entry(path.to_owned()).or_default().add(inherited, own)
    })?;
    let best = all.iter().max_by_key(|(_, it)| (it.has_modelled(), it.has_readings(), it.rows));
    let (path, series) = best.filter(|(_, it)| !it.own.is_empty()).ok_or(EmptyFile::NO_SERIES)?;

    let inherited = series.inherited.difference(&series.own).filter(|name| !is_reading(name));
    let names: Vec<_> = series.own.iter().chain(inherited).collect();
    let places: HashMap<_, _> = names.iter().enumerate().map(|(at, name)| (*name, at)).collect();
    let mut sheet = CsvBuilder::new(most);
    sheet.add(&names)?;
    walk(&mut |other, inherited, own| {
        if other != path {
            return Ok(());
        }
        let mut row = vec![""; names.len()];
        let inherited = inherited.iter().filter(|(name, _)| !series.own.contains(name));
        for (name, text) in inherited.chain(own) {
            places.get(name).into_iter().for_each(|&at| row[at] = text);
        }
        sheet.add(row)
    })?;
    let others = all.iter().filter(|(other, it)| !path.starts_with(*other) && it.has_readings());
    let others = others.map(|(path, _)| path.trim_matches('/').to_owned()).collect();
    Ok(Flattened { text: sheet.finish()?, others, is_keyed: path.contains("/*") })
}

fn is_reading(name: &str) -> bool {
    names::meaning(name).is_some_and(|it| matches!(it.role, Role::Value(_) | Role::Reading))
}

/// The rows at one path, and the names of their cells.
#[derive(Default)]
struct JsonSeries {
    rows: usize,
    own: BTreeSet<String>,
    inherited: BTreeSet<String>,
}

impl JsonSeries {
    fn add(&mut self, inherited: &[NamedCell], own: &[NamedCell]) -> Result<()> {
        self.rows += 1;
        for (names, cells) in [(&mut self.inherited, inherited), (&mut self.own, own)] {
            for (name, _) in cells {
                if !names.contains(name) {
                    names.insert(name.clone());
                }
            }
            let most = limits::COLUMNS;
            ensure!(names.len() <= most, "the JSON has more names than the limit of {most}");
        }
        Ok(())
    }

    /// A service's minutes of rain outnumber its hours.
    fn has_modelled(&self) -> bool {
        let mut roles = self.own.iter().filter_map(|name| Some(names::meaning(name)?.role));
        roles.any(|role| {
            role == Role::Reading || matches!(role, Role::Value(it) if it.is_modelled())
        })
    }

    fn has_readings(&self) -> bool {
        self.own.iter().any(|name| is_reading(name))
    }
}

/// What the top of a document says about all below it.
struct Document<'a> {
    /// From objects such as `UNITS`, by key in lower case.
    units: HashMap<String, &'a str>,
    /// The entry of a list such as `sources` that a cell such as `source_id` refers to.
    entries: HashMap<NamedCell, &'a Object>,
}

/// An object's contents, with nested objects opened.
#[derive(Default)]
struct Parts<'a> {
    cells: Vec<NamedCell>,
    /// By path.
    records: Vec<(String, &'a [Value])>,
    /// By the path of the object that holds them, and then by name.
    arrays: BTreeMap<String, Vec<ArrayColumn<'a>>>,
    /// Objects of like series, by path.
    keyed: Vec<(String, &'a Object)>,
    /// By time, or by the number of the row.
    timed: BTreeMap<String, Vec<NamedCell>>,
}

struct ArrayColumn<'a> {
    name: String,
    items: &'a [Value],
    /// Where the items are bare rows, the column's place in each.
    place: Option<usize>,
}

impl<'a> Parts<'a> {
    /// Names the cells by a list `beside` them, by their first row, or else by number.
    fn add_bare_rows(&mut self, path: &str, label: &str, rows: &'a [Value], beside: &Object) {
        let width = rows[0].as_array().map_or(0, Vec::len).min(limits::COLUMNS + 1);
        if width == 2 && is_reading(label) && is_time(&text(&rows[0][0])) {
            for row in rows {
                self.timed
                    .entry(text(&row[0]))
                    .or_default()
                    .push((label.to_owned(), text(&row[1])));
            }
            return;
        }
        let is_word = |it: &Value| {
            it.as_str().is_some_and(|it| !it.starts_with(|c: char| c.is_ascii_digit()))
        };
        let first = rows[0].as_array().filter(|cells| cells.iter().all(is_word));
        let (header, items) = match header_in(beside) {
            None if first.is_some() => (first, &rows[1..]),
            header => (header.map(|(_, names)| names), rows),
        };
        self.arrays.entry(path.into()).or_default().extend((0..width).map(|at| {
            let name = header
                .and_then(|it| it.get(at))
                .map_or_else(|| format!("{label}.{}", at + 1), text);
            ArrayColumn { name, items, place: Some(at) }
        }));
    }
}

/// The key and the names of the list that heads an object's bare rows.
fn header_in(object: &Object) -> Option<(&'static str, &Vec<Value>)> {
    let names = |key| object.get(key)?.as_array().filter(|it| it.iter().all(Value::is_string));
    let found = HEADER_KEYS.into_iter().find_map(|key| Some((key, names(key)?)));
    found.filter(|_| object.values().any(|it| it[0].is_array()))
}

impl<'a> Document<'a> {
    fn new(top: &'a Object) -> Self {
        let (mut units, mut entries) = (HashMap::new(), HashMap::new());
        for (key, value) in top {
            match (value, key.strip_suffix('s')) {
                (Value::Object(map), _) if is_units(key) => units.extend(
                    map.iter().filter_map(|(key, unit)| Some((key.to_lowercase(), unit.as_str()?))),
                ),
                (Value::Array(items), Some(one)) if one.len() < LONGEST_NAME => {
                    entries.extend(items.iter().filter_map(|item| {
                        Some(((format!("{one}_id"), text(item.get("id")?)), item.as_object()?))
                    }));
                }
                _ => {}
            }
        }
        Self { units, entries }
    }

    fn walk(
        &self,
        object: &Object,
        path: &str,
        inherited: &mut Vec<NamedCell>,
        visit: &mut RowVisitor,
    ) -> Result<()> {
        let mut parts = Parts::default();
        self.open(object, path, "", &mut parts);
        let entries: Vec<_> = parts.cells.iter().filter_map(|it| self.entries.get(it)).collect();
        for (key, value) in entries.into_iter().take(3).flat_map(|it| it.iter().take(INHERITED)) {
            if key != "id" && !object.contains_key(key) {
                parts.cells.push((key.clone(), text(value)));
            }
        }
        visit(path, inherited, &parts.cells)?;
        let before = inherited.len();
        inherited.extend(parts.cells.into_iter().take(INHERITED.saturating_sub(before)));
        for (path, items) in parts.records {
            let mut records = items.iter().filter_map(Value::as_object);
            records.try_for_each(|record| self.walk(record, &path, inherited, visit))?;
        }
        for (path, object) in parts.keyed {
            for (key, series) in object {
                inherited.push((KEY.into(), short(key).into()));
                let items = series.as_array().map_or(std::slice::from_ref(series), Vec::as_slice);
                let mut records = items.iter().filter_map(Value::as_object);
                records.try_for_each(|record| self.walk(record, &path, inherited, visit))?;
                inherited.pop();
            }
        }
        for (path, mut arrays) in parts.arrays {
            let length = arrays.iter().map(|it| it.items.len()).max().unwrap_or(0);
            arrays.retain(|it| it.items.len() == length);
            for at in 0..length {
                let cells = arrays.iter().map(|ArrayColumn { name, items, place }| {
                    (name.clone(), text(place.map_or(&items[at], |place| &items[at][place])))
                });
                visit(&format!("{path}/"), inherited, &cells.collect::<Vec<_>>())?;
            }
        }
        for (time, mut cells) in parts.timed {
            cells.extend((time.len() >= 10).then(|| ("time".into(), time)));
            visit(&format!("{path}/by time"), inherited, &cells)?;
        }
        inherited.truncate(before);
        Ok(())
    }

    /// `label` is the name so far of what `object` holds.
    fn open<'v>(&self, object: &'v Object, path: &str, label: &str, parts: &mut Parts<'v>) {
        // pandas numbers the rows of a table that has no index.
        let is_numbered =
            object.contains_key("0") && object.keys().all(|it| it.parse::<u32>().is_ok());
        if !is_numbered && !object.keys().all(|key| is_time(key)) && holds_like_series(object) {
            return parts.keyed.push((format!("{}/*", short(path)), object));
        }
        if is_numbered || object.keys().all(|key| is_time(key)) {
            for (time, value) in object {
                let mut row = Parts::default();
                match value {
                    Value::Object(record) => self.open(record, path, label, &mut row),
                    _ => row.cells.push((label.to_owned(), text(value))),
                }
                parts.timed.entry(time.clone()).or_default().append(&mut row.cells);
            }
            return;
        }
        let unit = UNIT_KEYS.iter().find_map(|key| object.get(*key)?.as_str());
        let is_wrapper = |key: &str| WRAPPERS.split(' ').any(|it| it.eq_ignore_ascii_case(key));
        // Without a value that it belongs to, a unit is a cell like any other.
        let unit = unit
            .filter(|_| !label.is_empty() && object.keys().any(|key| is_wrapper(key)))
            .and_then(|unit| unit.rsplit(':').next());
        let header = header_in(object).map(|(key, _)| key);
        for (key, value) in object.iter().filter(|(key, _)| header != Some(key)) {
            let is_wrapper = is_wrapper(key);
            let name = match unit {
                Some(_) if UNIT_KEYS.contains(&key.as_str()) => continue,
                Some(unit) if is_wrapper => format!("{label} ({})", short(unit)),
                _ if is_wrapper && (value.is_object() || !label.is_empty()) => label.to_owned(),
                _ if label.is_empty() || squash(key).starts_with(&squash(label)) => {
                    self.with_unit(key)
                }
                _ => format!("{label}.{}", self.with_unit(key)),
            };
            let (name, below) =
                (short(&name).to_owned(), || format!("{}/{}", short(path), short(key)));
            match value {
                Value::Object(units) if is_units(key) => {
                    let known = units.iter().filter(|(_, unit)| {
                        unit.as_str().is_some_and(|it| it.parse::<Unit>().is_ok())
                    });
                    parts.cells.extend(
                        known.map(|(key, unit)| (format!("unit.{}", short(key)), text(unit))),
                    );
                }
                // GeoJSON. Only a point is a place.
                Value::Array(items) if key == "coordinates" && object.contains_key("type") => {
                    let axes = ["longitude", "latitude", "elevation"].into_iter().zip(items);
                    parts.cells.extend(
                        axes.filter(|(_, it)| !it.is_array())
                            .map(|(axis, it)| (axis.into(), text(it))),
                    );
                }
                Value::Array(rows) if value[0].is_array() => {
                    parts.add_bare_rows(path, &name, rows, object)
                }
                Value::Object(inner) => self.open(inner, &below(), &name, parts),
                Value::Array(items) if items.first().is_some_and(Value::is_object) => {
                    parts.records.push((below(), items));
                }
                Value::Array(items) => parts
                    .arrays
                    .entry(path.into())
                    .or_default()
                    .push(ArrayColumn { name, items, place: None }),
                _ => parts.cells.push((name, text(value))),
            }
        }
    }

    fn with_unit(&self, key: &str) -> String {
        let lower = if self.units.is_empty() { String::new() } else { key.to_lowercase() };
        match self.units.get(lower.split("_set_").next().unwrap_or_default()) {
            Some(unit) => format!("{key} ({})", short(unit)),
            None => key.to_owned(),
        }
    }
}

fn is_units(key: &str) -> bool {
    key.ends_with("units") || key.ends_with("UNITS")
}

fn short(text: &str) -> &str {
    &text[..text.floor_char_boundary(LONGEST_NAME)]
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => short(text).to_owned(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        Value::Null | Value::Array(_) | Value::Object(_) => String::new(),
    }
}
