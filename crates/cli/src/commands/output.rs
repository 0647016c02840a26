//! The flags that choose where a forecast goes and how it looks.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use stationcast_core::{CallRules, Dataset, Event, Forecast, atomic};
use stationcast_publish::{
    Display, Format, Product, RainUnit, SideTable, TemperatureUnit, WindUnit, Zone,
};

use super::stream::{Rows, Stream};
use crate::console::WrongCall;

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// A .csv, .parquet, .json, .nc, .html or .txt file; repeatable [default: a summary for a terminal, CSV for a pipe]
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// A .csv or .parquet file with each day's low, high, top wind, top gust and rain, and the chance of each event that day and night
    #[arg(long, value_name = "FILE")]
    daily_out: Option<PathBuf>,
    /// A .csv or .parquet file with 256 equally likely courses of each forecast, for rules of your own
    #[arg(long, value_name = "FILE")]
    scenarios_out: Option<PathBuf>,
    /// csv, parquet, json, nc, html, summary, or predictions (an id,prediction table) [default: by the extension]
    #[arg(long, value_name = "FORMAT")]
    format: Option<Format>,
    /// C or F, in the page and the summary; auto follows the input
    #[arg(long, value_name = "UNIT", default_value = "auto")]
    temperature_unit: TemperatureUnit,
    /// m/s, km/h, mph or knots, in the page and the summary; auto follows the input
    #[arg(long, value_name = "UNIT", default_value = "auto")]
    wind_unit: WindUnit,
    /// mm or in, in the page and the summary; auto follows the input
    #[arg(long, value_name = "UNIT", default_value = "auto")]
    rain_unit: RainUnit,
    /// The clock of the page, the summary and the days: an IANA name, -05:00, or solar for each station's longitude; auto is the input's zone, or else solar
    #[arg(long, value_name = "ZONE", default_value = "auto", allow_hyphen_values = true)]
    display_zone: Zone,
    #[command(flatten)]
    events: Events,
}

#[derive(Args, Debug)]
pub struct Events {
    /// frost, heat, gale, or a rule like 'hard_frost:temperature<28F' or 'spray: wind < 10 km/h and dry for 4 hours between 6 and 20', in °C, m/s or mm if it has no unit; repeatable [default: the three named]
    #[arg(long, value_name = "EVENT")]
    event: Vec<EventList>,
    /// How sure the model must be to call an event or rule it out
    #[arg(long, value_name = "SHARE", default_value_t = CallRules::DEFAULT_HIT_RATE)]
    hit_rate: f64,
}

/// Events between commas.
#[derive(Clone, Debug)]
struct EventList(Vec<Event>);

impl std::str::FromStr for EventList {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let events = text.split(',').map(str::parse).collect::<Result<Vec<Event>>>()?;
        // Lists of thresholds on what models learn are released. Anything else without a name of
        // its own may have been meant as part of the rule before it.
        let is_plain = |it: &Event| it.threshold().is_some() && it.target().is_learnt();
        let mut later = text.split(',').zip(&events).skip(1);
        if later.any(|(text, event)| {
            !is_plain(event)
                && !text.trim().to_lowercase().starts_with(&format!("{}:", event.name()))
        }) {
            bail!("a comma starts another event; join conditions with \"and\", or repeat --event");
        }
        Ok(Self(events))
    }
}

impl Events {
    fn asked(&self) -> Vec<Event> {
        self.event.iter().flat_map(|list| list.0.clone()).collect()
    }

    pub fn rules(&self, reward: Option<f64>) -> Result<CallRules> {
        let events = if self.event.is_empty() { Event::standard() } else { self.asked() };
        CallRules::new(events, self.hit_rate, reward).map_err(|e| WrongCall(e.to_string()).into())
    }
}

impl Output {
    /// Refuses a wrong call before any work is done.
    pub fn check(&self) -> Result<()> {
        self.events.rules(None)?;
        self.tables().try_for_each(|(flag, _, path)| self.check_table(flag, path))?;
        match (self.format, self.out.len()) {
            (Some(Format::Netcdf), 0) => bail!(WrongCall("netCDF needs --out FILE.nc".into())),
            (Some(_), 2..) => bail!(WrongCall("--format goes with at most one --out".into())),
            _ => self.out.iter().try_for_each(|path| self.format_of(path).map(drop)),
        }
    }

    /// The events that the call names.
    pub fn asked_events(&self) -> Vec<Event> {
        self.events.asked()
    }

    /// Every file that is to be written.
    pub fn paths(&self) -> Vec<&Path> {
        self.out.iter().map(PathBuf::as_path).chain(self.tables().map(|(.., path)| path)).collect()
    }

    fn tables(&self) -> impl Iterator<Item = (&'static str, SideTable, &Path)> {
        let all = [
            ("--daily-out", SideTable::Daily, &self.daily_out),
            ("--scenarios-out", SideTable::Scenarios, &self.scenarios_out),
        ];
        all.into_iter().filter_map(|(flag, table, path)| Some((flag, table, path.as_deref()?)))
    }

    fn check_table(&self, flag: &str, path: &Path) -> Result<()> {
        let refuse = |cause| WrongCall(format!("{flag} {}: {cause}", path.display()));
        let whole = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        if path.is_dir() {
            bail!(refuse("this is a folder; name a file"));
        }
        if !is_device(path) && !matches!(Format::of(path), Some(Format::Csv | Format::Parquet)) {
            bail!(refuse("end the name in .csv or .parquet"));
        }
        let sharing = self.paths().into_iter().filter(|other| whole(other) == whole(path));
        if sharing.count() > 1 && path != Path::new("/dev/null") {
            bail!(refuse("another output goes to the same file"));
        }
        Ok(())
    }

    fn format_of(&self, path: &Path) -> Result<Format> {
        let refuse = |cause| WrongCall(format!("--out {}: {cause}", path.display()));
        if path.is_dir() {
            bail!(refuse("this is a folder; name a file"));
        }
        let device = is_device(path);
        match self.format.or(Format::of(path)).or(device.then_some(Format::Csv)) {
            Some(Format::Netcdf) if device => bail!(refuse("netCDF needs a plain file")),
            Some(format) => Ok(format),
            None => {
                bail!(refuse(
                    "end the name in .csv, .parquet, .json, .nc, .html or .txt, or give --format"
                ))
            }
        }
    }

    fn display(&self) -> Display {
        Display {
            temperature_unit: self.temperature_unit,
            wind_unit: self.wind_unit,
            rain_unit: self.rain_unit,
            zone: self.display_zone.clone(),
        }
    }

    /// What goes to standard output when no `--out` is given.
    fn printed_format(&self) -> Format {
        let usual = if io::stdout().is_terminal() { Format::Summary } else { Format::Csv };
        self.format.unwrap_or(usual)
    }

    /// Each output and its file, where `None` is standard output. It is `None` itself unless all are tables
    /// and can be written side by side.
    fn streams(&self) -> Option<Vec<(Rows, Option<&Path>)>> {
        let table = |format| {
            matches!(format, Format::Csv | Format::Parquet | Format::Predictions)
                .then_some(Rows::Forecast(format))
        };
        let mut all = Vec::new();
        for path in &self.out {
            all.push((table(self.format_of(path).ok()?)?, path.as_path()));
        }
        all.extend(self.tables().map(|(_, table, path)| (Rows::Beside(table), path)));
        if self.out.is_empty() && all.iter().all(|(_, path)| *path != Path::new("-")) {
            all.push((table(self.printed_format())?, Path::new("-")));
        }
        match all[..] {
            [(rows, path)] if path == Path::new("-") => Some(vec![(rows, None)]),
            // A reader that closes a pipe ends the program, and must not cost the files.
            _ => all
                .into_iter()
                .map(|(rows, it)| (!is_device(it)).then_some((rows, Some(it))))
                .collect(),
        }
    }

    pub fn can_stream(&self) -> bool {
        self.streams().is_some()
    }

    /// Writes `chunks` as they come, if it [`Self::can_stream`]. Without a case it writes nothing.
    pub fn stream(
        &self,
        chunks: impl Iterator<Item = Result<Forecast>>,
        data: &Dataset,
    ) -> Result<()> {
        let (calls, display) = (&self.events.rules(None)?, &self.display());
        let mut streams = Vec::new();
        for chunk in chunks.filter(|chunk| !chunk.as_ref().is_ok_and(|it| it.cases.is_empty())) {
            let chunk = chunk?;
            let product = Product::new(&chunk, data, calls, display);
            if streams.is_empty() {
                let opened =
                    self.streams().into_iter().flatten().map(|(rows, to)| Stream::open(rows, to));
                streams = opened.collect::<Result<_>>()?;
            }
            streams.iter_mut().try_for_each(|stream| stream.add(&product))?;
        }
        streams.into_iter().try_for_each(Stream::finish)
    }

    pub fn write(&self, forecast: &Forecast, data: &Dataset) -> Result<()> {
        let (calls, display) = (self.events.rules(None)?, self.display());
        let product = Product::new(forecast, data, &calls, &display);
        let print = |format| -> Result<()> {
            let mut out = BufWriter::new(io::stdout().lock());
            product.write(format, &mut out)?;
            Ok(out.flush()?)
        };
        let (piped_tables, tables): (Vec<_>, Vec<_>) =
            self.tables().partition(|(.., path)| *path == Path::new("-"));
        for (_, table, path) in tables {
            atomic::write_with(path, |out| product.write_table(table, Format::of(path), out))?;
            log::info!("wrote {}", path.display());
        }
        if self.out.is_empty() && piped_tables.is_empty() {
            print(self.printed_format())?;
            if self.printed_format() == Format::Summary {
                log::info!("for charts and a table of every hour, add --out forecast.html");
            }
            return Ok(());
        }
        // Files come first, since a reader that closes the pipe ends the program.
        let (piped, files): (Vec<_>, Vec<_>) =
            self.out.iter().partition(|path| *path == Path::new("-"));
        for path in files {
            product.save(self.format_of(path)?, path)?;
            log::info!("wrote {}", path.display());
        }
        for path in piped {
            print(self.format_of(path)?)?;
        }
        for (_, table, _) in piped_tables {
            let mut out = BufWriter::new(io::stdout().lock());
            product.write_table(table, None, &mut out)?;
            out.flush()?;
        }
        Ok(())
    }
}

fn is_device(path: &Path) -> bool {
    path == Path::new("-") || path.exists() && !path.is_file()
}
