//! Every public item of the library, used as a released program would. Add to this, but never change it.

use stationcast::{
    Error, Errors, Files, Forecast, Model, Observations, Point, Request, Result, Scores, Time,
    Variable,
};

use crate::support::{Scratch, TINY, column, numbers, words};

#[test]
fn the_library_trains_forecasts_and_scores_as_the_commands_do() -> Result<()> {
    let scratch = Scratch::with_weather(&["A", "B"], 50 * 24);
    let files =
        Files::new().observations(scratch.path("obs.csv")).stations(scratch.path("stations.csv"));
    let observations: Observations = files.time_zone("-05:00").read()?;
    assert_eq!(observations.stations().collect::<Vec<_>>(), ["A", "B"]);
    Model::train(&observations, TINY, scratch.path("m"))?;

    let issue: Time = "2020-02-10T06".parse()?;
    assert_eq!(
        (issue.to_string(), issue.unix_seconds()),
        ("2020-02-10T06:00:00Z".into(), 1_581_314_400)
    );
    let request = Request::new().only(["B"]).issue_time(issue).issue_time("2019-06-01".parse()?);
    let forecast: Forecast = Model::open(scratch.path("m"))?.forecast(&observations, &request)?;
    forecast.save(scratch.path("f.csv"))?;
    let call =
        "forecast obs.csv --stations stations.csv --model m --only B --issue-time 2020-02-10T06";
    let table = scratch.ok(&words(call)).stdout;
    assert_eq!(scratch.read("f.csv"), table);

    let points: Vec<Point<'_>> = forecast.points(Variable::WindSpeed).collect();
    let last @ Point { station, issue_time, valid_time, lead_hours, value, .. } = points[71];
    assert_eq!((station, issue_time, lead_hours), ("B", issue, 72));
    assert_eq!(valid_time, "2020-02-13T06".parse()?);
    assert!((value - numbers(&table, "wind_speed")[71]).abs() < 1e-3);
    assert!((last.quantile(90).unwrap() - numbers(&table, "wind_speed_q90")[71]).abs() < 1e-3);
    assert_eq!(last.quantile(33), None);
    let warnings: Vec<(&str, Time, &str)> = forecast.warnings().collect();
    assert!(matches!(warnings[..], [("B", _, cause)] if cause.contains("too little history")));

    let scores: Scores = forecast.score(&observations)?;
    let Errors { count, mse, mae, bias, .. } = scores.errors(Variable::Temperature).unwrap();
    assert!(count == 72 && bias.abs() <= mae && mae * mae <= mse);
    assert!(scores.caveats().any(|caveat| caveat.contains("these very stations")));
    assert!(scores.to_string().contains("wind_speed"));
    Ok(())
}

#[test]
fn errors_name_their_file_and_everything_crosses_threads() {
    fn shareable<T: Send + Sync + std::fmt::Debug>() {}
    shareable::<(Error, Files, Observations, Model, Request, Forecast, Scores)>();

    let scratch = Scratch::with_weather(&["A"], 24);
    let files = || Files::new().observations(scratch.path("obs.csv"));
    for files in [files().grid("absent.nc"), files().guidance("absent.nc")] {
        let error: Box<dyn std::error::Error> = files.read().unwrap_err().into();
        assert!(error.to_string().contains("absent.nc"), "{error}");
    }
    let forecast =
        Model::builtin().unwrap().forecast(&files().read().unwrap(), &Request::default());
    assert_eq!(forecast.unwrap().points(Variable::Temperature).count(), 72);
}

#[test]
fn frames_in_memory_train_and_forecast_as_their_files_do() -> Result<()> {
    use stationcast::{ColumnData, Frame, Training};

    let scratch = Scratch::with_weather(&["A"], 50 * 24);
    let table = scratch.read("obs.csv");
    let values = |name| column(&table, name).iter().map(|it| it.parse().unwrap()).collect();
    let seconds = |time: &String| time.parse::<Time>().ok().map(Time::unix_seconds);
    let times = ColumnData::Times(column(&table, "time").iter().map(seconds).collect());
    let names = ["temperature", "wind_speed", "wind_direction", "dew_point", "pressure"];
    let frame = names.into_iter().fold(Frame::new("mast").column("stamp", times), |frame, name| {
        frame.column(name, ColumnData::Numbers(values(name)))
    });
    let sites = Frame::new("sites")
        .column("station", ColumnData::Text { labels: vec!["A".into()], codes: vec![Some(0)] })
        .column("latitude", ColumnData::Integers(vec![50]))
        .column("longitude", ColumnData::Numbers(vec![8.0]));
    let files = Files::new().observations_frame(frame).stations_frame(sites).station_id("A");
    let files = files.column("time", "stamp").unit("temperature", "C");

    let until = files.clone().only(["A"]).until("2020-02-15".parse()?).read()?;
    let config = scratch.path("tiny.toml").display().to_string();
    let model = Training::new(scratch.path("m")).config(config).seed(7).restart().run(&until)?;
    let request = Request::new().issue_time("2020-02-17".parse()?);
    model.forecast(&files.read_for(&request)?, &request)?.save(scratch.path("f.csv"))?;

    let inputs = "obs.csv --stations stations.csv";
    scratch.ok(&words(&format!(
        "train {inputs} --config tiny.toml --seed 7 --until 2020-02-15 --out n"
    )));
    let call = format!("forecast {inputs} --model n --issue-time 2020-02-17");
    assert_eq!(scratch.read("f.csv"), scratch.ok(&words(&call)).stdout);
    Ok(())
}

#[test]
fn a_forecast_gives_its_tables_and_page_in_memory() -> Result<()> {
    use stationcast::{ColumnData, ErrorKind};

    let scratch = Scratch::with_weather(&["A", "B"], 10 * 24);
    let observations = Files::new().observations(scratch.path("obs.csv")).read()?;
    let request = Request::new().event("mild:temperature>9").hit_rate(0.7).display_zone("-05:00");
    let forecast = Model::builtin()?.forecast(&observations, &request)?;
    let flags = "--event mild:temperature>9 --hit-rate 0.7 --display-zone -05:00";
    let files = "--out f.csv --out f.html --daily-out d.csv";
    scratch.ok(&words(&format!("forecast obs.csv {flags} {files}")));

    for (frame, file) in [(forecast.frame()?, "f.csv"), (forecast.daily_frame()?, "d.csv")] {
        let table = scratch.read(file);
        let names: Vec<_> = frame.columns().map(|(name, _)| name).collect();
        assert_eq!(names.join(","), table.lines().next().unwrap());
        let chances = column(&table, "mild_probability").into_iter().map(|it| it.parse().unwrap());
        let chances = ColumnData::Numbers(chances.collect());
        assert!(frame.columns().any(|column| column == ("mild_probability", &chances)));
    }
    assert_eq!(forecast.page()?, scratch.read("f.html"));
    assert_eq!(forecast.input_warnings().count(), observations.warnings().count());
    let wrong = Model::builtin()?.forecast(&observations, &request.display_zone("Mars"));
    assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Argument);
    Ok(())
}

#[test]
fn an_evaluation_is_the_commands() -> Result<()> {
    let scratch = Scratch::with_weather(&["A"], 10 * 24);
    let observations = Files::new().observations(scratch.path("obs.csv")).read()?;
    let request = Request::new().issue_time("2020-01-06".parse()?);
    let scores = stationcast::evaluate(&[Model::builtin()?], &observations, &request)?;
    scores.save(scratch.path("own"))?;
    scratch.ok(&words("evaluate obs.csv --issue-time 2020-01-06 --out command"));
    for file in ["report.html", "scores.json", "scores.csv", "events.csv"] {
        assert!(scratch.read(&format!("own/{file}")) == scratch.read(&format!("command/{file}")));
    }
    assert!(scores.page()? == scratch.read("own/report.html"));
    let json = |text: String| text.parse::<serde_json::Value>().unwrap();
    assert_eq!(json(scores.json()?), json(scratch.read("own/scores.json")));
    for (frame, file) in [(scores.frame()?, "scores"), (scores.events_frame()?, "events")] {
        let counts = numbers(&scratch.read(&format!("own/{file}.csv")), "n");
        let counts = stationcast::ColumnData::Integers(counts.iter().map(|&n| n as i64).collect());
        assert!(frame.columns().any(|column| column == ("n", &counts)));
    }
    assert!(stationcast::evaluate(&[], &observations, &request).is_err());
    Ok(())
}
