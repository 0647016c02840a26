"""An xarray dataset as a table. It is imported only once the caller has passed one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .errors import InputError

# Standard names, and the column names that mean the same.
COLUMNS = {
    "air_temperature": "temperature",
    "wind_speed": "wind_speed",
    "wind_from_direction": "wind_direction",
    "dew_point_temperature": "dew_point",
    "air_pressure_at_mean_sea_level": "pressure",
    "air_pressure_at_sea_level": "pressure",
    "surface_air_pressure": "station_pressure",
    "wind_speed_of_gust": "wind_gust",
    "relative_humidity": "relative_humidity",
    "cloud_area_fraction": "cloud_cover",
    # Unlike `precipitation`, this name holds all that fell since the row before.
    "lwe_thickness_of_precipitation_amount": "rain",
    "precipitation_amount": "rain",
    "latitude": "latitude",
    "longitude": "longitude",
    "surface_altitude": "elevation",
    "platform_name": "name",
    "platform_id": "station",
    "time": "time",
    "forecast_reference_time": "issue_time",
}
# The table is held in memory.
MOST_ROWS = 200_000_000


def dataset(name: str, data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    return data.to_dataset(name=data.name or name) if isinstance(data, xr.DataArray) else data


def is_grid(data: xr.Dataset) -> bool:
    """Whether its places spread over two dimensions."""
    axes: set[Hashable] = set()
    for name, variable in data.variables.items():
        words = (str(name).lower(), variable.attrs.get("standard_name"))
        if any(word in ("lat", "lon", "latitude", "longitude", "x", "y") for word in words):
            axes.update(variable.dims if variable.dtype.kind == "f" else ())
    return len(axes) > 1


def to_frame(name: str, data: xr.Dataset, chosen: Collection[str]) -> pd.DataFrame:
    """A row for each point, with units in the names. The `chosen` variables are not renamed."""
    # A coordinate's bounds have a dimension of their own, which would repeat every row.
    bounds = [variable.attrs.get("bounds") for variable in data.variables.values()]
    data = data.drop_vars([it for it in bounds if it], errors="ignore")
    names = _names(data, chosen)
    # A dimension without labels only counts rows, unless nothing else tells stations apart.
    if "station" in data.dims and "station" not in names.values() and "station_id" not in data:
        data = data.assign_coords(station=data["station"])
    data = _unragged(data)
    _check_dimensions(name, data)
    sizes = dict(data.sizes)
    columns: dict[Hashable, Any] = {}
    for key, variable in data.variables.items():
        if key in sizes and isinstance(data.indexes.get(key), pd.MultiIndex):
            continue
        column, unit = names.get(key, key), variable.attrs.get("units")
        label = f"{column} ({unit})" if unit and variable.dtype.kind in "fiu" else column
        columns[label] = variable.to_base_variable().set_dims(sizes).values.ravel()  # type: ignore[no-untyped-call]
    table = _with_valid_times(pd.DataFrame(columns, copy=False))
    if _is_in_utc(data):
        for label in table.select_dtypes("datetime"):
            table[label] = table[label].dt.tz_localize("UTC")
    return table


def _unragged(data: xr.Dataset) -> xr.Dataset:
    """CF's ragged arrays list all samples in one dimension. This gives each its station."""
    for key, variable in data.variables.items():
        if variable.ndim != 1:
            continue
        if (samples := variable.attrs.get("sample_dimension")) in data.dims:
            stations, owners = (
                variable.dims[0],
                np.repeat(np.arange(variable.size), variable.values),
            )
        elif (stations := variable.attrs.get("instance_dimension")) in data.dims:
            samples, owners = variable.dims[0], variable.values
        else:
            continue
        return data.drop_vars([key]).isel({stations: xr.DataArray(owners, dims=[samples])})
    return data


def _check_dimensions(name: str, data: xr.Dataset) -> None:
    """Refuses what would give a station several rows for one time."""
    axes = {axis for axis, size in data.sizes.items() if size > 1}
    variables = data.variables.values()
    if not any(axes <= set(variable.dims) for variable in variables):
        raise InputError(
            f"{name}: no variable spans its dimensions {sorted(map(str, axes))}; "
            "select the variables to use, or pass the file's path"
        )
    timed = {axis for it in variables if it.dtype.kind in "mM" for axis in it.dims}
    labelled = {axis for it in variables if it.dtype.kind in "OSTU" for axis in it.dims}
    numbered = axes - timed - labelled
    # Stations may be numbered, but then nothing else can be.
    if len(numbered) > (0 if labelled & axes else 1):
        raise InputError(
            f"{name}: its dimensions {sorted(map(str, numbered))} are more than stations and "
            "times; select one value of the others, or their mean"
        )
    if (rows := math.prod(data.sizes.values())) > MOST_ROWS:
        raise InputError(f"{name}: it makes {rows:,} rows, more than the limit of {MOST_ROWS:,}")


def _is_in_utc(data: xr.Dataset) -> bool:
    """Times that were decoded under the CF conventions are. Others state no zone."""
    return any(
        variable.dtype.kind == "M"
        and ("since" in variable.encoding.get("units", "") or "standard_name" in variable.attrs)
        for variable in data.variables.values()
    )


def _with_valid_times(table: pd.DataFrame) -> pd.DataFrame:
    """Beside a column of steps, a lone time is the start of the run."""
    steps, times = (list(table.select_dtypes(kind)) for kind in ("timedelta", "datetime"))
    if len(steps) != 1:
        return table
    if set(times) == {"time", "valid_time"}:
        return table.rename(columns={"time": "issue_time"})
    if len(times) == 1 and times != ["valid_time"]:
        table = table.rename(columns={times[0]: "issue_time"})
        table["time"] = table["issue_time"] + table[steps[0]]
    return table


def _names(data: xr.Dataset, chosen: Collection[str]) -> dict[Hashable, str]:
    """The column for each variable that alone has its standard name."""
    names: dict[Hashable, str] = {}
    for name, variable in data.variables.items():
        is_extreme = "imum" in str(variable.attrs.get("cell_methods", ""))
        is_id = variable.attrs.get("cf_role") == "timeseries_id"
        column = "station" if is_id else COLUMNS.get(str(variable.attrs.get("standard_name")))
        if column and (column == "wind_gust" or not is_extreme) and name not in chosen:
            names[name] = column
    counts = Counter(names.values())
    taken = set(data.variables) - set(names)
    return {name: to for name, to in names.items() if counts[to] == 1 and to not in taken}
