//! Ten days ahead, and places without readings.

use std::fmt::Write;

use serde_json::Value;
use stationcast::{Files, Model, Request};
use stationcast_core::Hour;
use stationcast_core::stats::mean;

use crate::broken_inputs::site::{NOW, noise, ordinary};
use crate::evaluate::json;
use crate::support::{START, Scratch, column, numbers, tiny_model, values_of, words};

/// `S` lies among `A`, `B` and `C`, and `FAR` has no station near.
const PLACES: [&str; 5] = ["A,50,10", "B,50.2,10", "C,50,10.3", "S,50.1,10.1", "FAR,58,30"];
/// °C by which the weather model is too warm everywhere.
const BIAS: f32 = 3.0;
const FILES: &str = "obs.csv --stations stations.csv --guidance m=m.csv --guidance-delay 0";

struct Region(Scratch);

impl Region {
    /// With a run of `run_hours` each day, and readings at `A`, `B` and `C`.
    fn new(run_hours: i32) -> Self {
        let region = Self(Scratch::new());
        let table = |rows: &[&str]| format!("station,latitude,longitude\n{}\n", rows.join("\n"));
        region.0.write("stations.csv", table(&PLACES));
        region.0.write("sites.csv", table(&PLACES[3..]));
        let mut runs = "station,issue_time,time,temperature,wind_speed\n".to_owned();
        for id in ["A", "B", "C", "S", "FAR"] {
            for run in (-NOW..=48).step_by(24) {
                for hour in (run..=run + run_hours).step_by(3) {
                    let phase = hour as f32 / 11.0 + 6.0 * noise("phase", run);
                    let error = (0.4 + (hour - run) as f32 / 150.0) * phase.sin();
                    let [air, wind, _] = ordinary(hour);
                    let (start, time) = (START + NOW + run, START + NOW + hour);
                    let (air, wind) = (air + BIAS + error, 1.6 * wind + 0.5 * error);
                    writeln!(runs, "{id},{start},{time},{air:.1},{wind:.1}").unwrap();
                }
            }
        }
        region.0.write("m.csv", runs);
        region.observe(&[]);
        region
    }

    /// `more` are further stations, each with its hours and how much colder it is.
    fn observe(&self, more: &[(&str, std::ops::Range<i32>, f32)]) {
        let usual = ["A", "B", "C"].map(|id| (id, -NOW..300, 0.0));
        let others = usual.iter().filter(|(id, ..)| more.iter().all(|it| it.0 != *id));
        let mut table = "station,time,temperature,wind_speed\n".to_owned();
        for (id, hours, colder) in others.chain(more) {
            for hour in hours.clone() {
                let ([air, wind, _], error) = (ordinary(hour), 0.4 * noise(id, hour));
                let (air, wind) = (air - colder + error, wind + error);
                writeln!(table, "{id},{},{air:.1},{wind:.1}", START + NOW + hour).unwrap();
            }
        }
        self.0.write("obs.csv", table);
    }

    fn table(&self, flags: &str) -> String {
        self.0.ok(&words(&format!("forecast {flags} --issue-time {}", START + NOW))).stdout
    }

    fn case(&self, id: &str, flags: &str) -> Value {
        self.table(&format!("{FILES} --only {id} {flags} --out f.json"));
        json(&self.0, "f.json")["forecasts"][0].take()
    }

    fn night(&self, hour: i32, keys: &str, code: i32) -> Value {
        let inputs = "inputs.observations = ['obs.csv']\ninputs.stations = 'stations.csv'";
        let guidance = "inputs.guidance = ['m=m.csv']\nforecast.guidance_delay_hours = 0";
        self.0.write("n.toml", format!("{inputs}\n{guidance}\noutput.folder = 'out'\n{keys}"));
        let call = format!("nightly --config n.toml --issue-time {}", START + NOW + hour);
        let finished = self.0.run(&words(&call));
        assert_eq!(finished.code, Some(code), "{}", finished.stderr);
        json(&self.0, "out/status.json")
    }
}

fn values(case: &Value, variable: &str, field: &str) -> Vec<f32> {
    serde_json::from_value(case[variable][field].clone()).unwrap()
}

/// By lead, of the temperature.
fn errors(case: &Value) -> Vec<f32> {
    (1..)
        .zip(values(case, "temperature", "mean"))
        .map(|(lead, it)| it - ordinary(lead)[0])
        .collect()
}

fn size(errors: &[f32]) -> f32 {
    mean(errors.iter().map(|it| it.abs()))
}

fn widths(case: &Value) -> Vec<f32> {
    let [low, high] = ["q10", "q90"].map(|field| values(case, "temperature", field));
    high.iter().zip(low).map(|(high, low)| high - low).collect()
}

fn says(case: &Value, text: &str) -> bool {
    case["warnings"].to_string().contains(text)
}

#[test]
fn no_hour_and_no_day_depends_on_the_horizon() {
    let region = Region::new(264);
    let unguided = "obs.csv --stations stations.csv --only A";
    let guided = format!("{FILES} --only A");
    let trained = format!("{guided} --model {}", tiny_model());
    for flags in [unguided, &guided, &trained, &format!("{FILES} --only S")] {
        let whole = region.table(&format!("{flags} --horizon 10d --daily-out long.csv"));
        assert_eq!(whole.lines().count(), 241);
        for horizon in ["", "--horizon 24", "--horizon 120"] {
            let part = region.table(&format!("{flags} {horizon} --daily-out short.csv"));
            assert!(whole.starts_with(&part), "{flags} {horizon}");
        }
        let [long, short] = ["long.csv", "short.csv"].map(|name| region.0.read(name));
        assert!(long.lines().take(4).eq(short.lines().take(4)), "{flags}");
    }
    region.0.fails(&words("forecast obs.csv --horizon 241"), 2, &["from 1 to 240"]);
}

#[test]
fn far_ahead_guidance_is_corrected_and_where_it_ends_the_rest_is_called_climatology() {
    let long = Region::new(264).case("A", "--horizon 240");
    assert!(size(&errors(&long)[72..]) < 0.9, "{}", size(&errors(&long)[72..]));
    assert!(mean(widths(&long).split_off(216)) > 1.2 * mean(widths(&long)[24..72].to_vec()));
    assert!(!says(&long, "climatology"));

    let short = Region::new(120).case("A", "--horizon 240");
    assert!(says(&short, "no guidance beyond 120 hours, so the rest is climatology"), "{short}");
    let (errors, widths) = (errors(&short), widths(&short));
    assert!(size(&errors[72..120]) < 0.9 && size(&errors[168..]) < 2.5);
    // The made-up weather's anomalies have a standard deviation of 2.06, so a band of 5.3.
    assert!((5.0..7.0).contains(&widths[200]) && widths[80] < 2.5, "{widths:?}");
    assert!(
        errors.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 1.0),
        "no step at either seam"
    );
}

#[test]
fn a_run_that_is_padded_with_zeros_beyond_the_screened_days_ends_there() {
    let region = Region::new(264);
    let padded = region
        .0
        .read("m.csv")
        .lines()
        .enumerate()
        .map(|(index, row)| {
            let cells: Vec<_> = row.split(',').collect();
            let hour = |at: usize| cells[at].parse::<stationcast_core::Hour>().unwrap();
            match index > 0 && hour(2) - hour(1) > 168 {
                true => format!("{},0,0\n", cells[..3].join(",")),
                false => format!("{row}\n"),
            }
        })
        .collect::<String>();
    region.0.write("m.csv", padded);
    let case = region.case("A", "--horizon 240");
    assert!(size(&errors(&case)[180..]) < 2.5 && values(&case, "wind_speed", "mean")[230] > 3.0);
    assert!(says(&case, "climatology") || says(&case, "zeros"), "{}", case["warnings"]);
}

#[test]
fn a_site_is_corrected_by_nearby_stations_and_changes_nothing_at_them() {
    let region = Region::new(264);
    let [near, far] = ["S", "FAR"].map(|id| region.case(id, "--sites sites.csv --horizon 240"));
    assert!(size(&errors(&near)) < BIAS / 3.0, "{}", size(&errors(&near)));
    assert!(says(&near, "from guidance alone, corrected by the errors at 3 nearby stations"));
    assert!((mean(errors(&far)) - BIAS).abs() < 0.5 && widths(&far)[30] > widths(&near)[30]);
    assert_eq!(far["warning_kinds"], serde_json::json!(["guidance_only"]));
    let wind =
        (1..).zip(values(&near, "wind_speed", "mean")).map(|(lead, it)| it / ordinary(lead)[1]);
    assert!((0.9..1.2).contains(&mean(wind)));

    let all = region.table(&format!("{FILES} --sites sites.csv"));
    let of = |table: &str, id: &str| {
        Vec::from_iter(table.lines().filter(|it| it.starts_with(id)).map(str::to_owned))
    };
    assert_eq!(of(&all, "A,"), of(&region.table(FILES), "A,"));
    let with_a = region.table(&format!("{FILES} --sites sites.csv --only A --threads 1"));
    assert_eq!((of(&all, "S,"), with_a.lines().count()), (of(&with_a, "S,"), 1 + 3 * 72));
    assert_eq!(of(&all, "S,"), of(&region.table(&format!("{FILES} --only S")), "S,"));
}

#[test]
fn what_neighbours_read_after_the_issue_time_does_not_reach_a_site() {
    let region = Region::new(120);
    let call =
        format!("forecast {FILES} --only S --from {} --to {}", START + NOW, START + NOW + 48);
    let first =
        || Vec::from_iter(region.0.ok(&words(&call)).stdout.lines().take(73).map(str::to_owned));
    let before = first();
    region.observe(&["A", "B", "C"].map(|id| (id, -NOW..1, 0.0)));
    assert_eq!(first(), before);
}

#[test]
fn a_site_without_guidance_says_how_to_get_some() {
    let region = Region::new(72);
    for flags in
        ["--sites sites.csv", "--latitude 50 --longitude 10", "obs.csv --sites sites.csv --only S"]
    {
        region.0.fails(&words(&format!("forecast {flags}")), 1, &["no readings", "--fetch"]);
    }
    region.0.fails(&words(&format!("forecast {FILES} --only X")), 1, &["unknown station \"X\""]);
    region.0.fails(&words("forecast --guidance m.csv"), 2, &["--sites"]);
}

#[test]
fn a_new_station_s_errors_take_over_smoothly_and_outlast_its_logger() {
    const COLDER: f32 = 2.5;
    let region = Region::new(120);
    let shift = |hours| {
        region.observe(&[("S", hours, COLDER)]);
        let case = region.case("S", "");
        (-mean(errors(&case)), says(&case, "guidance alone"))
    };
    let growing: Vec<f32> = (0..=20).map(|hours| shift(1 - hours..1).0).collect();
    let is_smooth = growing.windows(2).all(|it| (it[1] - it[0]).abs() < COLDER / 3.0);
    assert!(
        is_smooth && growing[0].abs() < 1.0 && (growing[20] - COLDER).abs() < 0.6,
        "{growing:?}"
    );
    for days in [4, 10, 20, 35] {
        let (kept, is_marked) = shift(-NOW..-24 * days);
        assert!((kept - COLDER).abs() < 0.6 && is_marked, "{days} days: {kept}");
    }
}

#[test]
fn a_station_without_an_anemometer_gets_its_wind_from_guidance() {
    let region = Region::new(120);
    let without = |row: &str| match row.starts_with("A,") {
        true => format!("{},\n", row.rsplit_once(',').unwrap().0),
        false => format!("{row}\n"),
    };
    region.0.write("obs.csv", region.0.read("obs.csv").lines().map(without).collect::<String>());
    let case = region.case("A", "");
    assert!(says(
        &case,
        "wind_speed is forecast from guidance alone, corrected by the errors at 2"
    ));
    assert!((values(&case, "wind_speed", "mean")[30] - ordinary(31)[1]).abs() < 1.5);
    let status = region.night(0, "forecast.exclude = ['S', 'FAR']", 0);
    assert_eq!(status["stations"]["A"]["state"], "ok");
    assert_eq!(status["stations"]["A"]["guidance_only"], serde_json::json!(["wind_speed"]));
}

#[test]
fn in_an_evaluation_a_site_s_readings_are_only_the_truth() {
    let region = Region::new(264);
    let scores = |colder, flags: &str| {
        region.observe(&[("S", -NOW..300, colder)]);
        let period = format!("--from {} --to {}", START + NOW, START + NOW + 48);
        region.0.ok(&words(&format!("evaluate {FILES} --only S {period} {flags} --out e")));
        json(&region.0, "e/scores.json")
    };
    let [own, cold, usual] = [(5.0, ""), (5.0, "--sites sites.csv"), (0.0, "--sites sites.csv")]
        .map(|(colder, flags)| scores(colder, &format!("{flags} --horizon 240")));
    let bias = |scores: &Value| scores["temperature"]["bias"].as_f64().unwrap();
    assert!(bias(&own).abs() < 0.5 && (bias(&cold) - bias(&usual) - 5.0).abs() < 0.01);
    assert_eq!((&cold["horizon"], &cold["temperature"]["n"]), (&240.into(), &720.into()));
    assert!(cold["caveats"].to_string().contains("only as the truth"));
}

#[test]
fn a_night_forecasts_sites_and_silent_stations_and_keeps_the_alarm() {
    let region = Region::new(264);
    let keys = "inputs.sites = 'sites.csv'\nforecast.horizon = 240";
    let status = region.night(0, keys, 0);
    assert_eq!(status["stations"]["S"]["state"], "ok");
    assert_eq!(region.0.read("out/latest/forecast.csv").lines().count(), 1 + 5 * 240);

    // A's logger stops, and B's readings vanish altogether.
    region.observe(&[("A", -NOW..1, 0.0), ("B", 0..0, 0.0)]);
    let status = region.night(24, keys, 3);
    for (id, state) in [("A", "stale"), ("B", "missing")] {
        let station = &status["stations"][id];
        assert_eq!(
            (station["state"].as_str(), station["guidance_only"][0].as_str()),
            (Some(state), Some("temperature"))
        );
    }
    let table = region.0.read("out/latest/forecast.csv");
    assert_eq!(column(&table, "station")[240], "B");
    let errors = numbers(&table, "temperature").into_iter().take(72).zip(25..);
    assert!(mean(errors.map(|(it, hour)| (it - ordinary(hour)[0]).abs())) < 0.8);
    let metrics = region.0.read("out/metrics.prom");
    assert!(
        metrics.contains("station_up{station=\"A\"} 0")
            && metrics.contains("guidance_only{station=\"A\"} 1")
    );
    assert_eq!(region.night(24, keys, 3)["run"], status["run"], "a repeat changes nothing");

    // A site that leaves its table is not missed, but it is still in the list of stations.
    region.observe(&[]);
    let status = region.night(48, "forecast.horizon = 240", 0);
    assert!(status["warnings"].to_string().contains("inputs.stations lists FAR, S"), "{status}");
    let catalogue: String = (0..50).map(|at| format!("x{at},0,{at}\n")).collect();
    region.0.write("stations.csv", region.0.read("stations.csv") + &catalogue);
    assert!(
        !region.night(49, "forecast.horizon = 240", 0)["warnings"].to_string().contains("lists")
    );
}

#[test]
fn a_feed_that_stays_in_fahrenheit_is_never_taken_for_the_new_normal() {
    let region = Region::new(72);
    let clean = region.0.read("m.csv");
    // From summer's impossible values, through a mild month, into a cold wave.
    let warmth = |hour: i32| {
        ((-hour - 700) as f32 / 20.0).clamp(0.0, 20.0) - (hour as f32 / 2.0 + 20.0).clamp(0.0, 16.0)
    };
    let write = |broken: std::ops::Range<i32>| {
        let line = |line: &str| {
            let mut cells: Vec<_> = line.split(',').map(str::to_owned).collect();
            let hour = |at: usize| Some(cells[at].parse::<Hour>().ok()? - (START + NOW));
            if let Some((_, hour)) = hour(1).zip(hour(2)).filter(|it| broken.contains(&it.0)) {
                let air = cells[3].parse::<f32>().unwrap();
                cells[3] = format!("{:.1}", 1.8 * (air + warmth(hour)) + 32.0);
            }
            cells.join(",") + "\n"
        };
        region.0.write("m.csv", clean.lines().map(line).collect::<String>());
    };

    let reading = |line: &str| {
        let mut cells: Vec<_> = line.split(',').map(str::to_owned).collect();
        if let (Ok(hour), Ok(air)) = (cells[1].parse::<Hour>(), cells[2].parse::<f32>()) {
            cells[2] = format!("{:.1}", air + warmth(hour - (START + NOW)));
        }
        cells.join(",") + "\n"
    };
    region.0.write("obs.csv", region.0.read("obs.csv").lines().map(reading).collect::<String>());

    write(-1200..1);
    let status = region.night(0, "inputs.sites = 'sites.csv'", 3);
    for (id, state) in [("A", "degraded"), ("S", "partial"), ("FAR", "partial")] {
        let (station, reason) = (&status["stations"][id], "to 2020-03-01T00:00:00Z is not used");
        assert_eq!(station["state"], state, "{station}");
        let says = |text| station["reason"].to_string().contains(text);
        assert!(says(reason) && says("looks like °F") && !says("sensor"), "{station}");
        assert_eq!(says("temperature is not forecast"), state == "partial", "{station}");
    }

    write(-1200..-48);
    let mended = region.case("FAR", "");
    assert!(!says(&mended, "°F") && size(&errors(&mended)) < BIAS + 1.0, "{}", mended["warnings"]);
}

#[test]
fn a_revision_keeps_the_forecast_that_still_had_readings() {
    let region = Region::new(120);
    region.night(0, "", 0);
    let published = region.0.read("out/latest/forecast.csv");
    region.observe(&[("A", 0..0, 0.0)]);
    assert!(region.night(0, "", 3)["run"].as_str().unwrap().ends_with(".2"));
    assert!(
        values_of(&region.0.read("out/latest/forecast.csv"))[..73] == values_of(&published)[..73]
    );
    assert!(!says(&json(&region.0, "out/latest/forecast.json")["forecasts"][0], "guidance alone"));
}

#[test]
fn the_library_and_the_summary_have_ten_days_at_sites() -> stationcast::Result<()> {
    let region = Region::new(264);
    let path = |name| region.0.path(name);
    let files = Files::new().sites(path("sites.csv")).guidance_from("m", path("m.csv"));
    let request = Request::new().horizon(240).issue_time((START + NOW).to_string().parse()?);
    let observations = files.guidance_delay("m", 0).read_for(&request)?;
    Model::builtin()?.forecast(&observations, &request)?.save(path("f.csv"))?;
    let flags = "--sites sites.csv --guidance m=m.csv --guidance-delay 0 --horizon 240";
    assert_eq!(region.0.read("f.csv"), region.table(flags));
    assert!(Model::builtin()?.forecast(&observations, &request.horizon(241)).is_err());

    let summary = region.table(&format!("{flags} --only S --format summary --display-zone UTC"));
    let row: Vec<_> = summary.lines().skip(1).take(5).collect();
    assert_eq!(words(row[0]).join(" "), "Sun Mon Tue Wed Thu Fri Sat Sun Mon Tue");
    assert!(row[2].contains("high °C") && row.iter().all(|line| line.chars().count() <= 80));
    Ok(())
}
