"""From paths, frames and datasets to what the native module reads."""

from __future__ import annotations

import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import tzinfo
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict
from zoneinfo import ZoneInfo

import pandas as pd

from . import _arguments, _columns, _from_pandas
from ._arguments import PathLike
from ._settings import Inputs, Source
from .errors import ArgumentError, InputError

if TYPE_CHECKING:
    import polars as pl
    import xarray as xr

Table: TypeAlias = (
    "PathLike | pd.DataFrame | pd.Series[Any] | pl.DataFrame | pl.LazyFrame"
    " | xr.Dataset | xr.DataArray"
)
Tables: TypeAlias = "Table | Sequence[Table]"
Guidance: TypeAlias = "Tables | Mapping[str, Tables]"

MOST_DELAY_HOURS = 2**16 - 1
# No source can have this name.
EVERY_SOURCE = ""


class Options(TypedDict, total=False):
    """What `forecast`, `evaluate` and `train` all take. Most are the flags of the same name."""

    grid: Tables | None
    guidance_delay: int | Mapping[str, int] | None
    time_zone: str | tzinfo | None
    date_order: str | None
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    station_id: str | None
    profile: PathLike | None
    progress: bool | None
    threads: int | None


class Reader(ExitStack):
    """Converts one call's inputs. As a context, it keeps the files that stand in for grids."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        self._options = options
        self._columns = self._texts("columns", options.get("columns"))
        self._zones: set[str | None] = set()
        self.zone: str | None = None
        """The zone of the observations' frames, if they have one other than UTC."""

    def inputs(
        self,
        observations: Tables | None,
        stations: Tables | None,
        guidance: Guidance | None,
        sites: Tables | None = None,
        rivals: Mapping[str, Tables] | None = None,
    ) -> Inputs:
        options = self._options
        observed = self._sources("observations", observations)
        if not observed and sites is None:
            raise ArgumentError("observations holds no path or frame")
        zones = {zone for zone in self._zones if zone and _is_local_zone(zone)}
        self.zone = zones.pop() if len(zones) == 1 else None
        named = guidance.items() if isinstance(guidance, dict) else [(None, guidance)]
        delay = options.get("guidance_delay")
        delays = {EVERY_SOURCE: delay} if isinstance(delay, Integral) else delay
        if not isinstance(delays, Mapping | None):
            raise TypeError("guidance_delay must be whole hours, or a dict of them by source")
        profile = options.get("profile")
        return Inputs(
            observations=observed,
            stations=self.stations(stations),
            sites=self.stations(sites, "sites"),
            guidance=[
                (_arguments.text(name), source)
                for name, tables in named
                for source in self._sources("guidance", tables)
            ],
            rivals=[
                (name, source)
                for name, tables in _arguments.mapping("rivals", rivals).items()
                for source in self._sources(f"guidance of the rival {name}", tables)
            ],
            grids=[self._grid("grid", grid) for grid in _each(options.get("grid"))],
            guidance_delay={
                source: _arguments.whole_number("guidance_delay", hours, 0, MOST_DELAY_HOURS)
                for source, hours in _arguments.mapping("guidance_delay", delays).items()
            },
            time_zone=_arguments.zone(options.get("time_zone")),
            date_order=_arguments.text(options.get("date_order")),
            columns=self._columns,
            units=self._texts("units", options.get("units")),
            station_id=_arguments.text(options.get("station_id")),
            profile=None if profile is None else _arguments.path("profile", profile),
        )

    def stations(self, stations: Tables | None, name: str = "stations") -> Source | None:
        tables = [_with_ids(table) for table in _each(stations)]
        if len(tables) > 1:
            raise ArgumentError(f"{name} must be one table, not {len(tables)}")
        return self._source(name, tables[0]) if tables else None

    @staticmethod
    def _texts(name: str, value: Mapping[str, str] | None) -> dict[str, str]:
        return {key: str(item) for key, item in _arguments.mapping(name, value).items()}

    def _sources(self, name: str, tables: object) -> list[Source]:
        each = _each(tables)
        return [
            self._source(name if len(each) == 1 else f"{name}[{index}]", table)
            for index, table in enumerate(each)
        ]

    def _source(self, name: str, table: Any) -> Source:
        if isinstance(table, str | bytes | os.PathLike):
            return _arguments.path(name, table)
        if _is(table, "polars", "DataFrame", "LazyFrame"):
            from . import _from_polars

            table = table.lazy().collect()
            self._zones |= _from_polars.zones(table)
            return name, _columns.checked(name, _from_polars.columns(name, table))
        if _is(table, "xarray", "Dataset", "DataArray"):
            from . import _from_xarray

            data = _from_xarray.dataset(name, table)
            if _from_xarray.is_grid(data):
                return self._grid(name, data)
            table = _from_xarray.to_frame(name, data, self._columns.values())
        if _is(table, "dask.dataframe", "DataFrame", "Series"):
            table = table.compute()
        if isinstance(table, pd.Series):
            table = table.to_frame()
        if not isinstance(table, pd.DataFrame):
            raise TypeError(
                f"{name} must be a path, a pandas or polars frame or an xarray dataset, "
                f"or a list of them, not {type(table).__name__}"
            )
        self._zones |= _from_pandas.zones(table)
        return name, _columns.checked(name, _from_pandas.columns(name, table))

    def _grid(self, name: str, grid: Any) -> str:
        """The readers of grids take files, so a dataset goes through one."""
        if not _is(grid, "xarray", "Dataset", "DataArray"):
            return _arguments.path(name, grid)
        from . import _from_xarray

        path = os.path.join(self.enter_context(tempfile.TemporaryDirectory()), f"{name}.nc")
        try:
            _from_xarray.dataset(name, grid).to_netcdf(path)
        except (ValueError, TypeError, ImportError) as error:
            raise InputError(f"{name}: xarray cannot write this grid as netCDF: {error}") from error
        return path


def _is_local_zone(zone: str) -> bool:
    """Whether it is other than UTC, and has a name that the library knows."""
    if re.fullmatch(r"[+-]\d\d:\d\d", zone):
        return zone != "+00:00"
    try:
        return not ZoneInfo(zone).key.endswith("UTC")
    except (KeyError, ValueError, OSError):
        return False


def _each(tables: object) -> list[Any]:
    if isinstance(tables, list | tuple | Iterator) and not isinstance(tables, io.IOBase):
        return list(tables)
    return [] if tables is None else [tables]


def _is(value: object, package: str, *classes: str) -> bool:
    """`isinstance`, without importing an optional package."""
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, it) for it in classes))


def _with_ids(stations: Any) -> Any:
    """A station table's nameless index of text holds the ids."""
    is_frame = isinstance(stations, pd.DataFrame)
    if is_frame and stations.index.name is None and stations.index.inferred_type == "string":
        return stations.rename_axis("id")
    return stations
