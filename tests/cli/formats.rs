use crate::support::{BINARY, Scratch, column, repository, shared, words};

const LOGGER: &str = "Wann;Fühler;Wind (km/h)
01.02.2024 19:00;50,0;18
01.02.2024 20:00;--;900
01.02.2024 21:00;41;36
soon;1;1
";
const FLAGS: &str = "--column time=Wann --column temperature=Fühler --unit temperature=F \
                     --date-order dmy --time-zone -05:00 --station-id roof";

#[test]
fn ingest_writes_what_the_flags_describe_and_counts_what_it_leaves_out() {
    let scratch = Scratch::new();
    scratch.write("log.csv", LOGGER);
    let printed = scratch.ok(&words(&format!("ingest log.csv {FLAGS} --out all.nc"))).stderr;
    assert!(
        printed.contains("line 5") && printed.contains("wind_speed: left out 1 out of range"),
        "{printed}"
    );
    scratch.ok(&words("ingest all.nc --out all.csv"));
    assert_eq!(
        scratch.read("all.csv"),
        "station,time,temperature,wind_speed\n\
         roof,2024-02-02T00:00:00Z,10,5\n\
         roof,2024-02-02T02:00:00Z,5,10\n"
    );
}

#[test]
fn inspect_takes_a_forecast_s_inputs_and_shows_whom_guidance_serves() {
    let scratch = Scratch::new();
    for id in ["near", "far"] {
        scratch.write(&format!("{id}.csv"), "time,temperature\n2024-02-01T00Z,5\n");
    }
    scratch.write("s.csv", "station,latitude,longitude\nnear,50.1,8\nfar,40,8\n");
    scratch.write(
        "g.csv",
        "latitude,longitude,issue_time,time,temperature\n50,8,2024-02-01T00Z,2024-02-01T01Z,6\n",
    );
    assert!(scratch.ok(&words("inspect near.csv far.csv")).stdout.contains("stations: 2"));
    let printed =
        scratch.ok(&words("inspect near.csv far.csv --stations s.csv --guidance m=g.csv")).stdout;
    for part in ["source m", "11 km away", "no guidance serves: far"] {
        assert!(printed.contains(part), "{printed}");
    }
    scratch.fails(&["inspect"], 2, &["name a file"]);
}

#[test]
fn a_command_is_offered_only_if_it_works_as_printed() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "time,Temp\n1/2/2024 00:00,70\n");
    let printed = scratch.run(&words("inspect -- a.csv")).stderr;
    let offered = printed.trim().rsplit_once(" inspect ").unwrap().1;
    assert!(scratch.ok(&words(&format!("inspect {offered}"))).stdout.contains("21.1"));
    scratch.write("b.csv", "time,Temp (C),Wind (Bft)\n2024-02-01T00Z,5,3\n");
    let printed = scratch.run(&words("inspect b.csv")).stderr;
    assert!(printed.contains("wind_speed=UNIT") && !printed.contains("as in:"), "{printed}");
}

#[test]
fn ids_that_differ_by_a_slip_get_a_warning() {
    let printed = Scratch::with_weather(&["Roof", "roof.", "yard"], 5)
        .ok(&words("ingest obs.csv --out all.csv"))
        .stderr;
    assert!(printed.contains(r#"different stations: "Roof" and "roof.""#), "{printed}");
}

#[test]
fn a_wrong_call_or_a_bad_file_writes_nothing() {
    let scratch = Scratch::with_weather(&["A"], 5);
    scratch.write("log.csv", LOGGER);
    let before = scratch.read("obs.csv");
    for (call, code, word) in [
        ("ingest --out out.csv", 2, "name observations"),
        ("ingest --grid era5.nc --out out.csv", 2, "--stations"),
        ("ingest obs.csv --out out.txt", 2, ".csv, .parquet or .nc"),
        ("ingest obs.csv --out obs.csv", 2, "also an input"),
        ("ingest obs.csv --time-zone Mars/Olympus --out out.csv", 2, "unknown time zone"),
        ("ingest obs.csv --unit temperature=mph --out out.csv", 2, "not a unit of temperature"),
        ("ingest obs.csv log.csv --out out.csv", 1, "log.csv"),
        ("ingest obs.csv absent.csv --out out.csv", 1, "absent.csv"),
    ] {
        scratch.fails(&words(call), code, &[word]);
    }
    assert!(!scratch.path("out.csv").exists());
    assert_eq!(scratch.read("obs.csv"), before);
}

#[test]
fn inspect_shows_what_was_understood() {
    let scratch = Scratch::with_weather(&["A", "B"], 5);
    scratch.write("log.csv", LOGGER);
    let frozen = repository().join("tests/frozen/ingest-v1.nc");
    for (call, expected) in [
        (
            words(&format!("inspect log.csv {FLAGS}")),
            &[
                "\"Fühler\" (°F)",
                "roof",
                "2024-02-02T00:00:00Z",
                "66 %",
                "wind_speed: 1 out of range",
            ][..],
        ),
        (words("inspect stations.csv"), &["station table", "stations: 2", "50.250, 8.250"]),
        (vec!["inspect", frozen.to_str().unwrap()], &["version 1", "guidance runs: 2"]),
    ] {
        let shown = scratch.ok(&call).stdout;
        assert!(expected.iter().all(|part| shown.contains(part)), "{shown}");
    }
}

#[test]
fn a_refusal_ends_in_a_command_that_works() {
    let scratch = Scratch::new();
    let rows = "01/02/2024 10:00,70,68,3\n01/02/2024 11:00,72,69,4\n";
    scratch.write(
        "my log.csv",
        format!("Time (UTC),Temp A,Air Temp,Wind Speed (mph)\n{rows}").replace("Temp A", "Temp"),
    );
    let printed = scratch.run(&["ingest", "my log.csv", "--out", "out.csv"]).stderr;
    assert!(
        printed.contains("2 things") && printed.contains("time from \"Time (UTC)\""),
        "{printed}"
    );
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", printed.lines().last().unwrap()]).current_dir(scratch.path(""));
    assert!(shell.output().unwrap().status.success(), "{printed}");
    assert!(scratch.read("out.csv").contains("2024-01-02T10:00:00Z,21.11"));
}

#[test]
fn inspect_reads_standard_input_and_prints_a_profile_that_stands_for_the_flags() {
    let scratch = Scratch::new();
    scratch.write("log.csv", LOGGER.replace("(km/h)", "(km/h);Batt"));
    let input = std::fs::File::open(scratch.path("log.csv")).unwrap();
    let done =
        scratch.command(&words(&format!("inspect - {FLAGS}"))).stdin(input).output().unwrap();
    let shown = String::from_utf8(done.stdout).unwrap();
    assert!(shown.contains("left out         \"Batt\""), "{shown}");
    scratch.write("mine.toml", &shown[shown.find("# The profile").unwrap()..]);
    scratch.ok(&words(&format!("ingest log.csv {FLAGS} --out flags.csv")));
    scratch.ok(&words("ingest log.csv --profile mine.toml --out profile.csv"));
    assert_eq!(scratch.read("profile.csv"), scratch.read("flags.csv"));
    scratch.fails(&words("ingest log.csv --profile yours --out x.csv"), 1, &["yours", "weewx"]);
}

#[test]
fn one_netcdf_file_may_be_reached_many_times_at_once() {
    let scratch = Scratch::with_weather(&["A", "B"], 5);
    scratch.ok(&words("ingest obs.csv --out a.nc"));
    scratch.ok(&words("ingest a.nc --out once.csv"));
    std::fs::hard_link(scratch.path("a.nc"), scratch.path("hard.nc")).unwrap();
    std::os::unix::fs::symlink("a.nc", scratch.path("soft.nc")).unwrap();
    let call = format!("--threads 8 ingest {}--out many.csv", "a.nc hard.nc soft.nc ".repeat(4));
    for _ in 0..3 {
        scratch.ok(&words(&call));
        assert_eq!(scratch.read("many.csv"), scratch.read("once.csv"));
    }
}

#[test]
fn time_zones_need_no_database_on_the_system() {
    let scratch = Scratch::new();
    scratch.write("log.csv", "time,temperature\n2024-01-01 12:00,1\n2024-07-01 12:00,2\n");
    // An empty folder would be passed over for the system's own.
    scratch.write("zones/Nowhere", "TZif");
    let call = words("ingest log.csv --time-zone Europe/Berlin --out out.csv");
    let done = scratch.command(&call).env("TZDIR", scratch.path("zones")).output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    let times = column(&scratch.read("out.csv"), "time");
    assert_eq!(times, ["2024-01-01T11:00:00Z", "2024-07-01T10:00:00Z"]);
}

#[test]
fn guidance_keeps_its_sources_through_ingest() {
    let scratch = Scratch::with_weather(&["A"], 5);
    let run = "issue_time,time,temperature\n2020-01-01T00Z,2020-01-01T09Z,1.5\n";
    scratch.write("day=1.csv", run);
    scratch
        .ok(&words("ingest obs.csv --guidance day=1.csv --guidance ECMWF=day=1.csv --out all.nc"));
    let shown = scratch.ok(&words("inspect all.nc")).stdout;
    let expected = ["version 2", "source ecmwf  1 run", "after 8 h", "source guidance"];
    assert!(expected.iter().all(|part| shown.contains(part)), "{shown}");
    scratch.ok(&words("ingest all.nc --guidance-out runs.csv"));
    assert_eq!(
        scratch.read("runs.csv"),
        "source,station,issue_time,time,temperature,wind_speed\n\
         ecmwf,A,2020-01-01T00:00:00Z,2020-01-01T09:00:00Z,1.5,\n\
         guidance,A,2020-01-01T00:00:00Z,2020-01-01T09:00:00Z,1.5,\n"
    );
    scratch.ok(&words("ingest all.nc --out obs.parquet --guidance-out runs.parquet"));
    scratch.ok(&words("ingest all.nc --out direct.csv"));
    scratch.ok(&words(
        "ingest obs.parquet --guidance runs.parquet --out back.csv --guidance-out r.csv",
    ));
    assert_eq!(scratch.read("back.csv"), scratch.read("direct.csv"));
    assert_eq!(scratch.read("r.csv"), scratch.read("runs.csv"));
    for (call, code, word) in [
        ("ingest all.nc", 2, "--out"),
        ("ingest all.nc --guidance-out x.nc", 2, "must end in .csv"),
        ("ingest all.nc --guidance-out x.csv --out ./x.csv", 2, "the same file"),
        ("ingest obs.csv --guidance runs.csv --guidance-out runs.csv", 2, "also an input"),
        ("ingest obs.csv --guidance gfs= --guidance-out x.csv", 2, "no file follows"),
        ("ingest obs.csv --guidance-out x.csv", 1, "no guidance"),
    ] {
        scratch.fails(&words(call), code, &[word]);
    }
    assert!(!scratch.path("x.csv").exists());
}

#[test]
fn a_logger_whose_units_change_part_way_is_refused_at_that_row() {
    let scratch = Scratch::new();
    let rows = (0..2000)
        .map(|row| format!("{},{},{},3\n", 1_700_000_000 + 3600 * row, 16 + row / 1500, row % 9));
    scratch.write(
        "log.csv",
        format!("dateTime,usUnits,outTemp,windSpeed\n{}", rows.collect::<String>()),
    );
    scratch.fails(
        &["ingest", "log.csv", "--out", "x.csv"],
        1,
        &["line 1502", "usUnits changes to"],
    );
}

mod shared {
    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn real_files_give_their_known_values() {
        for cases in ["cases", "stations/cases", "guidance/cases", "guidance/guidance"] {
            let cases = &format!("formats/{cases}.csv");
            let mut check = std::process::Command::new("python3");
            let done =
                check.args([&shared("formats/check.py"), BINARY, &shared(cases)]).output().unwrap();
            let printed = String::from_utf8_lossy(&done.stdout);
            assert!(done.status.success() && printed.contains(" 0 failed"), "{printed}");
        }
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn gusts_humidity_rain_and_cloud_are_read_as_pandas_reads_them() {
        let script = crate::support::repository().join("scripts/check/readers_peer.py");
        let done = crate::support::Finished::of(
            std::process::Command::new("python3").arg(script).arg(BINARY),
        );
        assert_eq!(done.code, Some(0), "{}{}", done.stdout, done.stderr);
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn an_unknown_zone_is_refused_and_unknown_columns_are_named() {
        let scratch = Scratch::new();
        let file = |name| shared(&format!("formats/stations/{name}.csv"));
        scratch.fails(
            &["ingest", &file("iem_zone_unknown"), "--out", "x.csv"],
            1,
            &["--time-zone"],
        );
        let printed =
            scratch.ok(&["--quiet", "ingest", &file("columns_unknown"), "--out", "x.csv"]).stderr;
        assert!(printed.contains("Vane1") && printed.contains("Baro1"), "{printed}");
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn real_monthly_means_are_refused_as_such() {
        let scratch = Scratch::with_weather(&["A"], 5);
        let grid = shared("formats/era5-cds-new/monthly_date_axis_zip.nc");
        let call = ["ingest", "--stations", "stations.csv", "--grid", &grid, "--out", "out.csv"];
        scratch.fails(&call, 1, &["monthly means"]);
    }
}
