//! `stationcast fetch`, and the flags that it shares with `forecast --fetch`.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use stationcast_data::{Hour, Warning, counted};
use stationcast_fetch::{Airport, KEEP_DAYS, Plan, Provider, WARM_DAYS, default_models};
use stationcast_formats::{InputFiles, log_warnings};

use crate::console::WrongCall;

/// Download airports' observations, and weather models' forecasts for any station
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast fetch KJFK EGLL --days 730 --out data
  stationcast fetch --stations stations.csv --out data")]
pub struct Fetch {
    /// ICAO codes, such as KJFK
    #[arg(value_name = "AIRPORT", value_delimiter = ',', required_unless_present = "stations")]
    airports: Vec<Airport>,
    /// A table of station,latitude,longitude, to download forecasts for
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Days of history to have
    #[arg(long, value_name = "N", default_value_t = WARM_DAYS)]
    days: u16,
    /// The folder to keep it in; what is there already is not asked for again
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
    #[command(flatten)]
    services: Services,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Downloads")]
struct Services {
    /// Where forecasts come from: open-meteo, met-norway, or both as a comma list [default: both]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    providers: Option<Vec<Provider>>,
    /// Open-Meteo's models, as a comma list [default: ecmwf_ifs025,gfs_seamless,icon_seamless]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    models: Option<Vec<String>>,
}

impl Services {
    fn plan(&self, folder: PathBuf, airports: Vec<Airport>, days: u16) -> Result<Plan> {
        let plan = Plan {
            folder,
            airports,
            providers: self.providers.clone().unwrap_or(Provider::ALL.into()),
            models: self.models.clone().unwrap_or_else(default_models),
            issues: None,
            days,
            keep_days: None,
        };
        plan.check().map_err(|error| WrongCall(format!("--{error}")))?;
        Ok(plan)
    }
}

impl Fetch {
    pub fn run(self) -> Result<()> {
        let plan = self.services.plan(self.out, self.airports, self.days)?;
        let mut stations = Vec::new();
        if self.stations.is_some() {
            let table = InputFiles { stations: self.stations, ..InputFiles::default() };
            let loaded = stationcast_formats::read(&table)?;
            log_warnings(&loaded.warnings);
            stations = loaded.data.into_stations();
        }
        let fetched = stationcast_fetch::fetch(&plan, &stations)?;
        log_warnings(&fetched.warnings);
        log_warnings(&fetched.failures);
        let kept = format!(
            "{} kept in {}",
            counted(fetched.files.len(), "station"),
            plan.folder.display()
        );
        ensure!(
            fetched.failures.is_empty(),
            "the download is not whole, with {kept}; the same command asks for the rest"
        );
        log::info!("{kept}");
        Ok(())
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Downloads")]
pub struct Downloads {
    /// First download weather models' forecasts, and the observations of airports named as OBS
    #[arg(long)]
    fetch: bool,
    #[command(flatten)]
    services: Services,
}

impl Downloads {
    /// Adds the downloads to `inputs` in place of the airports' codes, and returns what went wrong.
    pub fn complete(
        &self,
        inputs: &mut InputFiles,
        only: Option<&[String]>,
        issues: Option<(Hour, Hour)>,
    ) -> Result<Vec<Warning>> {
        let mut airports = Vec::new();
        let airport =
            |path: &PathBuf| path.to_str().filter(|_| !path.exists())?.parse::<Airport>().ok();
        if !self.fetch {
            if self.services.providers.is_some() || self.services.models.is_some() {
                bail!(WrongCall("--providers and --models need --fetch".into()));
            }
            let in_capitals =
                |path: &&PathBuf| path.as_os_str().to_ascii_uppercase() == path.as_os_str();
            if let Some(code) =
                inputs.observations.iter().filter(in_capitals).find(|it| airport(it).is_some())
            {
                bail!(
                    "{}: no such file; if it is an airport, --fetch downloads its reports",
                    code.display()
                );
            }
            return Ok(Vec::new());
        }
        if inputs.observations.is_empty() {
            bail!(WrongCall("name at least one airport, or file of observations".into()));
        }
        inputs.observations.retain(|path| airport(path).map(|it| airports.push(it)).is_none());
        if let Some(path) =
            inputs.observations.iter().find(|it| !it.exists() && it.as_os_str() != "-")
        {
            bail!(
                "{}: no such file, and not an airport's ICAO code, which has four characters like KJFK",
                path.display()
            );
        }
        let plan = self.services.plan(cache()?, airports, WARM_DAYS)?;
        let plan = Plan { issues, keep_days: Some(KEEP_DAYS), ..plan };
        let wanted = |id: &str| only.is_none_or(|ids| ids.iter().any(|it| it == id));
        let fetched = stationcast_fetch::fetch_for(&plan, inputs, wanted)?;
        let warnings = [fetched.failures, fetched.warnings].concat();
        log_warnings(&warnings);
        ensure!(!inputs.observations.is_empty(), "no observations could be downloaded");
        Ok(warnings)
    }
}

fn cache() -> Result<PathBuf> {
    let named = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let root = named.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    Ok(root.context("set HOME or XDG_CACHE_HOME, where downloads are kept")?.join("stationcast"))
}
