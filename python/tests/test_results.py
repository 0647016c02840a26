"""Forecasts and scores are those of the command, in every form."""

import datetime
import html
import json
import re

import pandas as pd
import polars as pl
import pytest
import xarray as xr

import stationcast
from conftest import ISSUE, assert_same, command, read_table

ISSUES = pd.date_range("2013-11-10", periods=3, freq="31h", tz="UTC")
WHEN = ["--from", "2013-11-10", "--to", "2013-11-12T14", "--every", "31h"]


@pytest.fixture
def forecast(observations, stations):
    return stationcast.forecast(observations, stations, issue_time=ISSUE)


def test_days_files_and_the_page_are_the_commands(forecast, written, tmp_path):
    assert_same(forecast.daily(), read_table(written / "daily.csv"))
    forecast.save(tmp_path / "f.csv")
    assert (tmp_path / "f.csv").read_text() == (written / "f.csv").read_text()
    page = forecast.page()
    assert page.html == (written / "f.html").read_text()
    shown = re.fullmatch(r'<iframe srcdoc="([^"<]*)" [^<]*></iframe>', page._repr_html_())
    assert html.unescape(shown[1]).replace('<base href="about:srcdoc">', "") == page.html


def test_a_zoned_frame_has_its_own_days(observations, stations):
    tokyo = observations.assign(time=observations["time"].dt.tz_convert("Asia/Tokyo"))
    offset = datetime.timezone(datetime.timedelta(hours=9))
    days = [
        stationcast.forecast(table, stations, issue_time=ISSUE, display_zone=zone).daily()
        for table, zone in [(tokyo, None), (observations, offset), (tokyo, "UTC")]
    ]
    assert_same(days[0], days[1])
    assert [table["hours"][0] for table in days] == [14, 14, 23]


def test_what_is_derived_is_a_plain_frame(forecast, expected):
    for derived in (forecast.copy(), forecast[:]):
        assert type(derived) is pd.DataFrame
        assert_same(derived, expected)
    forecast.loc[0, "temperature"] = 99
    assert forecast.groupby("station")["temperature"].max()["EWR"] == 99


def test_parquet_holds_what_csv_does(written, files, expected, tmp_path):
    table = pd.read_parquet(written / "f.parquet")
    assert_same(table.astype(expected.select_dtypes("datetimetz").dtypes), expected)
    schema = pl.read_parquet(written / "f.parquet").schema
    assert (schema["valid_time"], schema["station"]) == (pl.Datetime("us", "UTC"), pl.String)
    command("forecast", *files, "--issue-time", ISSUE, "--daily-out", tmp_path / "d.parquet")
    days = pd.read_parquet(tmp_path / "d.parquet")
    assert days["date"][0] in (datetime.date(2013, 11, 13), datetime.date(2013, 11, 14))
    filed = read_table(written / "daily.csv")
    assert_same(days.astype(filed[["issue_time", "date"]].dtypes), filed)


def test_the_dataset_is_the_netcdf_file(forecast, written):
    filed = xr.load_dataset(written / "f.nc", decode_timedelta=False)
    filed = filed.assign_coords(station=filed["station_id"]).drop_vars("station_id")
    data = forecast.to_xarray()
    xr.testing.assert_identical(data, filed)
    assert data["temperature"].attrs["standard_name"] == "air_temperature"


def test_a_hindcast_is_a_dataset_by_station_and_issue(observations, stations, files, tmp_path):
    hindcast = stationcast.forecast(
        observations, stations, issue_time=ISSUES, events="t:temperature<40F"
    )
    command("forecast", *files, *WHEN, "--event", "t:temperature<40F", "--out", tmp_path / "f.csv")
    assert_same(hindcast, read_table(tmp_path / "f.csv"))
    data = hindcast.to_xarray()
    assert dict(data["t_probability"].sizes) == {
        "station": 3,
        "forecast_reference_time": 3,
        "forecast_period": 72,
    }
    row = hindcast.iloc[400]
    point = data.sel(
        station=row["station"],
        forecast_reference_time=row["issue_time"].tz_convert(None),
        forecast_period=row["lead_hours"],
    )
    assert float(point["wind_speed"]) == pytest.approx(row["wind_speed"])
    assert point["time"] == row["valid_time"].tz_convert(None)
    assert point["latitude"] == stations.set_index("station")["latitude"][row["station"]]

    days = hindcast.daily()
    lows = days.to_xarray()["temperature_min"]
    assert (lows.attrs["cell_methods"], int(lows.count())) == ("date: minimum", len(days))
    for name, dataset in [("hours.nc", data), ("days.nc", days.to_xarray())]:
        dataset.to_netcdf(tmp_path / name)
        xr.testing.assert_equal(xr.load_dataset(tmp_path / name, decode_timedelta=False), dataset)


def test_scores_are_the_commands(observations, stations, files, tmp_path):
    command("evaluate", *files, *WHEN, "--only", "LGA", "--out", tmp_path / "command")
    scores = stationcast.evaluate(observations, stations, issue_time=ISSUES, only="LGA")
    filed = json.loads((tmp_path / "command/scores.json").read_text())
    assert scores.scores() == filed
    own = scores.set_index(["variable", "forecaster"]).loc["temperature", "builtin"]
    assert (own["n"], own["mse"]) == (filed["temperature"]["n"], filed["temperature"]["mse"])
    leads = scores.by("lead").query("variable == 'temperature' and forecaster == 'builtin'")
    assert (list(leads["lead"]), leads["n"].sum()) == (list(range(1, 73)), own["n"])
    events = pd.read_csv(tmp_path / "command/events.csv")
    pd.testing.assert_frame_equal(scores.events(), events, check_dtype=False)
    mae = scores.to_xarray()["temperature_mae"].sel(forecaster="builtin")
    assert (float(mae), mae.attrs["units"]) == (own["mae"], "K")

    assert scores.page().html == (tmp_path / "command/report.html").read_text()
    scores.save(tmp_path / "python")
    for file in (tmp_path / "command").iterdir():
        assert (tmp_path / "python" / file.name).read_text() == file.read_text()
