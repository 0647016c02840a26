"""Results as xarray datasets with CF metadata."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from . import _native

if TYPE_CHECKING:
    from ._native import _Attributes, _Value, _Variable

CF_NAMES = dict(_native.cf_names())
IDENTITY = {"Conventions": "CF-1.8", "source": f"stationcast {_native.VERSION}"}
OF_STATIONS = ["station_name", "latitude", "longitude", "elevation"]
DAILY_VALUE = re.compile(rf"({'|'.join(CF_NAMES)})_(min|max|sum)(?:_night)?(?:_q(\d+))?")
CELL_METHODS = {"min": "minimum", "max": "maximum", "sum": "sum"}
# Each score's name in words, and the power of the variable's unit that it is in.
SCORES = {
    "n": ("count of scored values", 0),
    "bias": ("mean error", 1),
    "mae": ("mean absolute error", 1),
    "mse": ("mean squared error", 2),
    "model_mse": ("the first model's mean squared error on the same hours", 2),
    "rmse": ("root mean squared error", 1),
    "crps": ("continuous ranked probability score", 1),
    "coverage": ("share within the 10-90 % band", 0),
    "coverage_ties_half": ("share within the 10-90 % band, with ties as half", 0),
    "mean_width": ("mean width of the 10-90 % band", 1),
}


def hourly(variables: list[_Variable], attributes: _Attributes) -> xr.Dataset:
    stored = {
        name: (
            [axis for axis, _ in axes],
            _array(values).reshape([length for _, length in axes]),
            _decoded(described),
        )
        for name, axes, values, described in variables
    }
    data = xr.decode_cf(xr.Dataset(stored, attrs=_decoded(attributes)), decode_timedelta=False)
    data = data.load()
    if "series" not in data.dims:
        return data.assign_coords(station=data["station_id"]).drop_vars("station_id")
    return _by_station_and_issue(data)


def _by_station_and_issue(data: xr.Dataset) -> xr.Dataset:
    """The file lists a hindcast's series one after another, as CF's time series must."""
    data = (
        data.drop_vars("series_id").rename(station_id="station").swap_dims(lead="forecast_period")
    )
    issue = "forecast_reference_time"
    places = data[OF_STATIONS].drop_vars(issue).swap_dims(series="station")
    times = data["time"].drop_vars(
        [it for it in data["time"].coords if it not in (issue, "forecast_period")]
    )
    described = {name: data[name].attrs for name in ("station", issue)}
    data = data.drop_vars([*OF_STATIONS, "time"]).set_index(series=["station", issue])
    data = data.unstack("series").transpose("station", issue, "forecast_period")
    data = data.assign_coords(places.drop_duplicates("station").reset_coords())
    data = data.assign_coords(time=times.swap_dims(series=issue).drop_duplicates(issue))
    for name, attributes in described.items():
        data[name].attrs.update(attributes)
    data.attrs.pop("featureType", None)
    return data.drop_encoding()


def _array(value: _Value) -> Any:
    if isinstance(value, tuple):
        return np.frombuffer(value[1], value[0]).copy()
    return np.array(value, dtype=object)


def _decoded(attributes: _Attributes) -> dict[str, Any]:
    return {
        name: value if isinstance(value, str) else _array(value).squeeze()[()]
        for name, value in attributes
    }


def daily(table: pd.DataFrame) -> xr.Dataset:
    provenance = {"model_id": " ".join(table["model_id"].unique())}
    table = table.drop(columns=["revision", "model_id"])
    times = table.select_dtypes("datetimetz")
    table = table.assign(**{name: times[name].dt.tz_convert(None) for name in times.columns})
    data = xr.Dataset.from_dataframe(table.set_index(["station", "issue_time", "date"]))
    data["station"].attrs.update(standard_name="platform_id", long_name="station id")
    data["issue_time"].attrs.update(standard_name="forecast_reference_time")
    data["date"].attrs.update(standard_name="time", long_name="local date")
    for name in map(str, data.data_vars):
        attributes = data[name].attrs
        attributes["long_name"] = name.replace("_", " ")
        if value := DAILY_VALUE.fullmatch(name):
            (standard_name, units), extreme = CF_NAMES[value[1]], CELL_METHODS[value[2]]
            span = "nightly" if "_night" in name else "daily"
            words = f"{span} {extreme} of {standard_name.replace('_', ' ')}"
            attributes.update(long_name=words, units=units)
            if value[3]:
                attributes["long_name"] = f"{int(value[3])} % quantile of the {words}"
            else:
                attributes.update(standard_name=standard_name, cell_methods=f"date: {extreme}")
        elif name in CF_NAMES:
            standard_name, units = CF_NAMES[name]
            attributes.update(standard_name=standard_name, units=units, cell_methods="date: mean")
        elif name in ("hours", "night_hours") or re.search("_probability|_window_chance$", name):
            attributes["units"] = "1"
    return data.assign_attrs(IDENTITY | provenance)


def scores(table: pd.DataFrame) -> xr.Dataset:
    arrays = {}
    for variable, rows in table.groupby("variable", sort=False):
        unit = CF_NAMES[re.sub("_(min|max|sum)(_night)?$", "", str(variable))][1]
        # A difference of temperatures is in kelvins.
        unit = "K" if unit == CF_NAMES["temperature"][1] else unit
        for score, (words, power) in SCORES.items():
            arrays[f"{variable}_{score}"] = xr.DataArray(
                rows[score].to_numpy(),
                coords={"forecaster": rows["forecaster"].to_numpy(object)},
                attrs={
                    "long_name": f"{variable}: {words}",
                    "units": ("1", unit, f"({unit})2")[power],
                },
            )
    forecasters = table["forecaster"].drop_duplicates().to_numpy(object)
    aligned = {name: array.reindex(forecaster=forecasters) for name, array in arrays.items()}
    return xr.Dataset(aligned, attrs=IDENTITY)
