"""Every form of the same data gives the command's forecast, and a faulty one names its fault."""

import datetime
import decimal
import random

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import stationcast
from conftest import ISSUE, SAMPLE, assert_same, command, read_table

VALUES = ["temperature", "wind_speed", "wind_direction", "dew_point", "pressure"]


def typed(dtype):
    return lambda table: table.astype(dict.fromkeys(VALUES, dtype))


def to_polars(table):
    return pl.from_pandas(table)


def to_dataset(table):
    """As a CF file of time series has it, under names that say nothing."""
    table = table.assign(time=table["time"].dt.tz_convert(None))
    data = table.set_index(["station", "time"]).to_xarray()
    data["time"].attrs["standard_name"] = "time"
    data["temperature"].attrs.update(standard_name="air_temperature", units="degC")
    for name, unit in [
        ("wind_speed", "m s-1"),
        ("wind_direction", "degree"),
        ("dew_point", "degree_Celsius"),
    ]:
        data[name].attrs["units"] = unit
    data["pressure"] = (data["pressure"] * 100).round().assign_attrs(units="Pa")
    data = data.assign_coords(site=data["station"].assign_attrs(cf_role="timeseries_id"))
    return data.drop_vars("station").rename(temperature="v1", station="n")


FORMS = {
    "plain": lambda table: table,
    "shuffled": lambda table: table.sample(frac=1, random_state=0).iloc[:, ::-1],
    "list": lambda table: [part for _, part in table.groupby("station")],
    "time index": lambda table: table.set_index("time"),
    "nameless index": lambda table: table.set_index("time").rename_axis(None),
    "two levels": lambda table: table.set_index(["station", "time"]),
    "index and column": lambda table: table.set_index("time", drop=False),
    "nixtla": lambda table: table.rename(columns={"station": "unique_id", "time": "ds"}),
    "zoned": lambda table: table.assign(time=table["time"].dt.tz_convert("America/New_York")),
    "nanoseconds": lambda table: table.assign(time=table["time"].dt.as_unit("ns")),
    "nameless zone": lambda table: table.assign(
        time=table["time"].dt.tz_convert(datetime.timezone(datetime.timedelta(seconds=3725)))
    ),
    "arrow dates": lambda table: table.assign(
        checked=table["time"].dt.date.astype("date32[pyarrow]")
    ),
    "text": lambda table: table.astype("string"),
    "categorical": lambda table: table.astype("category"),
    "objects": lambda table: table.astype(object).where(table.notna(), None),
    "nullable": lambda table: table.convert_dtypes(),
    "arrow": lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    "single precision": typed("float32"),
    "sparse": typed(pd.SparseDtype("float64")),
    "gaps as rows": lambda table: (
        table.set_index(["station", "time"])
        .unstack(0)
        .asfreq("h")
        .pipe(
            lambda wide: pd.concat(
                {id: wide.xs(id, axis=1, level=1) for id in ["EWR", "JFK", "LGA"]},
                names=["station"],
            )
        )
    ),
    "other columns": lambda table: table.assign(
        tags=[[1]] * len(table), checked=True, age=pd.Timedelta(1), phase=1j
    ),
    "polars": to_polars,
    "lazy polars": lambda table: to_polars(table).lazy(),
    "typed polars": lambda table: to_polars(table).with_columns(
        pl.col("station").cast(pl.Categorical),
        pl.col("time").dt.convert_time_zone("Asia/Kolkata"),
        pl.col("wind_direction").cast(pl.Int16),
        pl.col("pressure").cast(pl.Decimal(6, 1)),
        tags=pl.lit([1, 2]),
        nothing=None,
    ),
    "xarray": to_dataset,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_commands_forecast(form, observations, stations, expected):
    assert_same(
        stationcast.forecast(FORMS[form](observations), stations, issue_time=ISSUE), expected
    )


def test_paths_mix_with_frames(folder, observations, stations, expected):
    observations[observations["station"] == "JFK"].to_parquet(folder / "jfk.parquet")
    mixed = [folder / "jfk.parquet", observations[observations["station"] != "JFK"]]
    for table in (str(SAMPLE / "stations.csv"), stations.set_index("station").rename_axis(None)):
        assert_same(stationcast.forecast(mixed, table, issue_time=ISSUE), expected)
    for table in (to_polars(stations), stations.set_index("station").to_xarray()):
        assert_same(stationcast.forecast(folder / "obs.csv", table, issue_time=ISSUE), expected)


def test_a_ragged_dataset_is_read_as_its_file(files, tmp_path, expected):
    command("ingest", *files, "--out", tmp_path / "all.nc")
    data = xr.load_dataset(tmp_path / "all.nc")
    owners = np.repeat(range(3), data["row_size"]), {"instance_dimension": "station"}
    for form in (data, data.drop_vars("row_size").assign(owner=("obs", *owners))):
        assert_same(stationcast.forecast(form, issue_time=ISSUE), expected)


def test_naive_times_are_warned_of_unless_their_zone_is_given(observations, stations, expected):
    naive = observations.assign(time=observations["time"].dt.tz_convert(None))
    with pytest.warns(stationcast.StationcastWarning, match="time_zone") as caught:
        assert_same(stationcast.forecast(naive, stations, issue_time=ISSUE), expected)
    assert caught[0].filename == __file__
    # The clocks went back on 3 November.
    zoned = observations["time"].dt.tz_convert("America/New_York")
    local = observations.assign(time=zoned.dt.tz_localize(None))
    for table in (local, to_polars(local)):
        found = stationcast.forecast(table, stations, issue_time=ISSUE, time_zone=zoned.dt.tz)
        assert_same(found, expected)


def test_names_and_units_can_be_stated(observations, stations, expected):
    table = observations.rename(columns={"station": "unique_id", "time": "ds", "temperature": "y"})
    table["y"] = table["y"] * 1.8 + 32
    units = {"temperature": "F", "wind_speed": "m/s", "dew_point": "C", "pressure": "hPa"}
    options = {"columns": {"temperature": "y"}, "units": units}
    found = stationcast.forecast(table, stations, issue_time=ISSUE, **options)
    np.testing.assert_allclose(found["temperature"], expected["temperature"], atol=0.002)


@pytest.mark.filterwarnings("ignore::stationcast.StationcastWarning")
@pytest.mark.parametrize("number", [725030, 2**53 + 1])
def test_a_numeric_id_keeps_its_digits(number, observations):
    table = observations[observations["station"] == "LGA"].assign(station=number)
    for form in (table, table.convert_dtypes(), to_polars(table)):
        assert set(stationcast.forecast(form, only=number)["station"]) == {str(number)}


@pytest.mark.filterwarnings("ignore::stationcast.StationcastWarning")
def test_guidance_is_the_same_from_a_file_a_frame_and_a_dataset(
    tmp_path, files, observations, stations, guidance, expected
):
    guidance.to_csv(tmp_path / "runs.csv", index=False)
    flags = ["--guidance", f"nwp={tmp_path}/runs.csv", "--issue-time", ISSUE]
    command("forecast", *files, *flags, "--out", tmp_path / "f.csv")
    guided = read_table(tmp_path / "f.csv")
    assert (guided["temperature"] - expected["temperature"]).abs().mean() > 0.5
    # As cfgrib has it, with `time` for the start of the run.
    steps = guidance.assign(
        step=guidance["time"] - guidance["issue_time"],
        time=guidance["issue_time"].dt.tz_convert(None),
    )
    data = steps.drop(columns="issue_time").set_index(["station", "time", "step"]).to_xarray()
    for form in (
        guidance,
        to_polars(guidance),
        guidance.rename(columns={"issue_time": "cutoff", "time": "ds", "station": "unique_id"}),
        guidance.rename(columns={"issue_time": "time", "time": "valid_time"}),
        data,
        data.assign_coords(valid_time=data.time + data.step),
    ):
        assert_same(
            stationcast.forecast(observations, stations, {"nwp": form}, None, ISSUE), guided
        )


@pytest.mark.filterwarnings("ignore::stationcast.StationcastWarning")
def test_a_gridded_dataset_is_read_as_its_file(tmp_path, observations, stations, expected):
    start = np.datetime64("2013-11-13T12", "ns")
    hours = start + np.arange(90) * np.timedelta64(1, "h")
    field = np.broadcast_to(280 + 4 * np.sin(np.arange(90) / 3.8)[:, None, None], (90, 3, 3))
    grid = xr.Dataset(
        {"t2m": (("time", "latitude", "longitude"), field, {"units": "K"})},
        {"time": hours, "latitude": [40.5, 40.75, 41], "longitude": [-74.25, -74, -73.75]},
    )
    grid.to_netcdf(tmp_path / "grid.nc")
    found, filed = (
        stationcast.forecast(observations, stations, {"nwp": form}, issue_time=ISSUE)
        for form in (grid, tmp_path / "grid.nc")
    )
    assert_same(found, filed)
    assert not found["temperature"].equals(expected["temperature"])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.drop(columns="time"), "time"),
        (lambda table: table[["station", "time"]].assign(y=1.5), "columns="),
        (lambda table: table[["time"]].assign(temperature="mild"), r'row 0 .*temperature "mild"'),
        (lambda table: table[["time"]].assign(temperature=True), "temperature .* not a number"),
        (lambda table: table.assign(time=pd.Timedelta(hours=1)), "time"),
        (lambda table: table.assign(time=pd.NaT), "time"),
        (
            lambda table: table.assign(
                date=table["time"].dt.tz_convert("Asia/Tokyo").dt.normalize(),
                hour=table["time"].dt.tz_convert("Asia/Tokyo").dt.hour,
            ).drop(columns="time"),
            "'date' holds dates with a zone",
        ),
        (
            lambda table: table.assign(station=pd.Series("\ud800", table.index, object)),
            "column 'station'",
        ),
        (lambda table: to_dataset(table).expand_dims(number=[1, 2]), "dimensions .'number'"),
        (lambda table: to_dataset(table).assign(depths=("z", [1, 2])), "no variable spans"),
        (lambda table: table.iloc[:0], "no rows"),
        (lambda table: pd.DataFrame(), "no columns"),
    ],
)
def test_a_faulty_frame_names_its_column_and_cause(spoil, words, observations):
    with pytest.raises(stationcast.InputError, match=f"(?s)^observations: .*{words}"):
        stationcast.forecast(spoil(observations))


def test_a_bad_cell_is_warned_of_with_its_row(observations, stations):
    table = observations.astype({"temperature": object})
    table.loc[7, "temperature"] = "broken"
    with pytest.warns(stationcast.StationcastWarning, match='row 7 .*temperature "broken"'):
        found = stationcast.forecast(table, stations, issue_time=ISSUE)
    assert found.warnings()[["kind", "station"]].values.tolist() == [["lost_rows", "EWR"]]


@pytest.mark.filterwarnings("ignore::stationcast.StationcastWarning")
def test_no_frame_does_worse_than_raise_an_error_of_ours(observations):
    cells = [None, np.nan, np.inf, -1e300, 2**70, 3, "", "A", "\0", b"\xff", [1], {}, pd.NaT, pd.NA]
    cells += [pd.Timestamp.min, pd.Timestamp(ISSUE), decimal.Decimal("1.5"), True, 1j]
    generator, refused = random.Random(0), 0
    for _ in range(150):
        table = observations.iloc[: generator.choice([0, 1, 5])].copy()
        for name in generator.sample([*table.columns, "issue_time", "latitude", 0, None], 3):
            choices = generator.sample(cells, generator.choice([1, 2]))
            column = pd.Series(generator.choices(choices, k=len(table)), dtype=object)
            table[name] = column.infer_objects() if generator.random() < 0.5 else column
        try:
            stationcast.forecast(*generator.choice([[table], [table, table], [table, None, table]]))
        except stationcast.StationcastError as error:
            assert type(error) is not stationcast.StationcastError, error
            refused += 1
    assert refused > 50
