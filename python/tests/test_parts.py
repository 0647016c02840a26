"""Results that are pickled, made in parts and merged, and the data behind the scores."""

import pickle
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import stationcast
from conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::stationcast.StationcastWarning")
TIMES = pd.date_range("2013-10-01", periods=14, freq="79h")


@pytest.fixture(scope="module")
def inputs():
    """The sample, with a weather model that is its own future, too warm, for 36 hours."""
    readings = pd.read_csv(ROOT / "tests/sample/new-york-2013.csv.gz", parse_dates=["time"])
    readings = readings[readings["time"] > "2013-08-15"]
    runs = []
    for start in pd.date_range("2013-09-15", "2013-11-20", tz="UTC"):
        ahead = readings["time"].between(start, start + pd.Timedelta(hours=36))
        runs.append(
            readings.loc[ahead, ["station", "time", "temperature"]].assign(issue_time=start)
        )
    runs = pd.concat(runs, ignore_index=True)
    runs["temperature"] += 1 + np.random.default_rng(0).normal(size=len(runs))
    stations = pd.read_csv(ROOT / "tests/sample/stations.csv")
    return {"observations": readings, "stations": stations, "guidance": runs, "guidance_delay": 0}


@pytest.fixture(scope="module")
def hindcast(inputs):
    return stationcast.forecast(**inputs, issue_time=TIMES)


@pytest.fixture(scope="module")
def rival(hindcast):
    """Our own first two days, a degree colder."""
    names = ["temperature", "temperature_q10", "temperature_q90"]
    table = hindcast.loc[
        hindcast["lead_hours"] <= 48, ["station", "issue_time", "valid_time", *names]
    ]
    return table.assign(**{name: table[name] - 1 for name in names})


@pytest.fixture(scope="module")
def scores(inputs, rival):
    return stationcast.evaluate(**inputs, issue_time=TIMES, rivals={"app": rival})


def assert_same_forecast(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    pd.testing.assert_frame_equal(found.daily(), expected.daily(), check_exact=True)
    pd.testing.assert_frame_equal(found.sources(), expected.sources(), check_exact=True)
    assert found.page().html == expected.page().html


def test_a_pickle_keeps_its_methods(hindcast, scores):
    assert_same_forecast(pickle.loads(pickle.dumps(hindcast)), hindcast)
    twice = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(scores))))
    assert twice.scores() == scores.scores()
    assert type(pickle.loads(pickle.dumps(hindcast.daily()))) is stationcast.DailyForecast


def test_parts_by_station_and_time_merge_exactly_in_any_order(inputs, hindcast, scores, rival):
    parts = [(["LGA"], TIMES[5:]), (["EWR", "JFK"], TIMES), (["LGA"], TIMES[:5])]
    made = [stationcast.forecast(**inputs, only=only, issue_time=times) for only, times in parts]
    assert_same_forecast(stationcast.merge(made), hindcast)
    with pytest.raises(stationcast.ArgumentError, match="two parts have station"):
        stationcast.merge([*made, made[0]])
    options = inputs | {"rivals": {"app": rival}}
    made = [stationcast.evaluate(**options, only=only, issue_time=times) for only, times in parts]
    assert stationcast.merge(made).scores() == scores.scores()


def test_parts_without_their_neighbours_are_told_of(inputs):
    readings, stations = inputs["observations"], inputs["stations"]
    alone = [readings[readings["station"] == name] for name in ("JFK", "LGA")]
    forecasts = [stationcast.forecast(it, stations, issue_time=TIMES[0]) for it in alone]
    with pytest.warns(stationcast.StationcastWarning, match="lacked neighbours"):
        stationcast.merge(forecasts)
    with pytest.raises(stationcast.ArgumentError, match="serve as neighbours"):
        stationcast.merge(stationcast.evaluate(it, stations, issue_time=TIMES) for it in alone)


def test_a_cluster_of_processes_gives_the_single_run(inputs, hindcast, scores, rival):
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        options = inputs | {"issue_time": TIMES, "client": client}
        assert_same_forecast(stationcast.forecast(**options), hindcast)
        found = stationcast.evaluate(**options, rivals={"app": rival})
    assert found.scores() == scores.scores()
    pd.testing.assert_frame_equal(found.pairs(), scores.pairs(), check_exact=True)


@pytest.mark.parametrize("key", ["lead", "station", "month", "season", "hour"])
def test_the_pairs_give_the_scores_again(scores, key):
    keys = ["variable", "forecaster", "kind", key]
    again = scores.by(key, key).set_index(keys).sort_index()
    expected = scores.by(key).set_index(keys).sort_index()[again.columns]
    # The forecast of a direction may be off by exactly half a turn, which has either sign.
    again.loc["wind_direction", "bias"] = expected.loc["wind_direction", "bias"] = 0.0
    pd.testing.assert_frame_equal(again, expected, rtol=1e-5, check_index_type=False)


def test_two_keys_split_the_hours_of_one(scores):
    both = scores.by("station", "lead").query("variable == 'temperature' and kind == 'model'")
    assert len(both) == 3 * 72
    assert both["n"].sum() == scores.query("variable == 'temperature'")["n"].iloc[0]


def test_a_rival_s_scores_are_those_of_pandas_and_change_none_of_ours(inputs, scores, rival):
    truth = inputs["observations"].rename(columns={"time": "valid_time", "temperature": "seen"})
    rows = rival.merge(truth[["station", "valid_time", "seen"]]).dropna()
    row = scores.query("variable == 'temperature' and forecaster == 'rival:app'").iloc[0]
    assert row["n"] == len(rows)
    assert row["mse"] == pytest.approx(((rows["temperature"] - rows["seen"]) ** 2).mean(), rel=1e-5)
    assert row["model_mse"] == pytest.approx(
        ((rows["temperature"] + 1 - rows["seen"]) ** 2).mean(), rel=1e-3
    )
    held = rows["seen"].between(rows["temperature_q10"], rows["temperature_q90"]).mean()
    assert row["coverage"] == pytest.approx(held, abs=2e-3)
    ours = scores[scores["kind"] != "rival"].reset_index(drop=True)
    without = stationcast.evaluate(**inputs, issue_time=TIMES).copy()
    pd.testing.assert_frame_equal(ours, without, check_exact=True)


def test_scenarios_and_sources_agree_with_the_hours(inputs):
    forecast = stationcast.forecast(**inputs, issue_time=TIMES[3], only="LGA")
    means = forecast.scenarios().groupby("lead_hours")["temperature"].median()
    assert np.allclose(means, forecast["temperature_q50"], atol=0.05)
    sources = forecast.sources()
    assert set(sources["variable"]) == {"temperature"}
    assert -1.5 < sources["correction"].mean() < -0.5


def test_mistakes_get_a_way_forward(inputs, hindcast, rival):
    with pytest.raises(TypeError, match="rivals="):
        stationcast.evaluate(**inputs, model=["builtin", rival])
    with pytest.raises(TypeError, match="rivals="):
        stationcast.evaluate(**inputs, model=rival)
    joined = pd.concat([hindcast, hindcast])
    with pytest.raises(AttributeError, match=r"stationcast\.merge"):
        joined.daily()
    assert len(joined.temperature) == 2 * len(hindcast)
    lazy = inputs | {"observations": dd.from_pandas(inputs["observations"], npartitions=3)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pd.testing.assert_frame_equal(stationcast.forecast(**lazy, issue_time=TIMES), hindcast)
