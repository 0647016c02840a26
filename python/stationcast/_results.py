"""Results, which are pandas frames with a few more methods."""

from __future__ import annotations

import html
import json
import os
import tempfile
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

import numpy as np
import pandas as pd

from . import _arguments, _columns, _native
from ._observer import Observer
from .errors import ArgumentError

if TYPE_CHECKING:
    import xarray as xr

Grouping = Literal["lead", "station", "month", "hour", "day"]
AnyResult = TypeVar("AnyResult", bound="_Result")


class Page:
    """A page that needs no network. A notebook shows it, and `html` is its text."""

    def __init__(self, text: str, height: int) -> None:
        self.html = text
        self.height = height

    def _repr_html_(self) -> str:
        # Without a base, a link within the page would load the notebook into the frame.
        page = self.html.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            f'<iframe srcdoc="{html.escape(page)}" sandbox="allow-scripts" title="stationcast" '
            f'style="width: 100%; height: {int(self.height)}px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<stationcast.Page of {len(self.html):,} characters>"


class _Result(pd.DataFrame):
    """Whatever is derived from a result, even a copy or a pickle, is a plain frame."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return pd.DataFrame, (pd.DataFrame(self),)


def _holding(kind: type[AnyResult], frame: pd.DataFrame, handle: object) -> AnyResult:
    result = kind(frame)
    object.__setattr__(result, "_handle", handle)
    return result


class Forecast(_Result):
    """A row for each station, issue time and lead, with the columns of the command's CSV.

    The methods below work from the forecast as it was made, whatever is assigned to the frame.
    """

    _handle: _native.Forecast

    def daily(self) -> DailyForecast:
        """Each local day's low, high and top wind, and the chances of events that day and night."""
        with Observer(None) as observer:
            return _holding(DailyForecast, _columns.to_frame(self._handle.daily(observer)), None)

    def warnings(self) -> pd.DataFrame:
        """Every doubt about the inputs and the forecasts, with its kind, station and file."""
        names = ["kind", "station", "issue_time", "file", "message"]
        rows = self._handle.warnings()
        issues = np.array([issue for _, _, issue, _, _ in rows], "datetime64[s]")
        return pd.DataFrame(rows, columns=names).assign(
            issue_time=_columns.to_times(issues, in_utc=True)
        )

    def page(self, height: int = 800) -> Page:
        """The meteograms, to show in a notebook at a height in pixels."""
        return Page(self._handle.page(Observer()), height)

    def save(self, path: _arguments.PathLike) -> None:
        """Writes .csv, .parquet, .json, .nc, .html or .txt as the command does."""
        with Observer(None) as observer:
            self._handle.save(_arguments.path("path", path), observer)

    def to_xarray(self) -> xr.Dataset:  # type: ignore[misc]
        """The variables of the netCDF file, with their CF metadata.

        The dimensions are `station` and `time`, or for several issue times `station`,
        `forecast_reference_time` and `forecast_period`.
        """
        from . import _to_xarray

        with tempfile.TemporaryDirectory() as folder, Observer(None) as observer:
            content = self._handle.dataset(os.path.join(folder, "forecast.nc"), observer)
        return _to_xarray.hourly(*content)


class DailyForecast(_Result):
    """A row for each station, issue time and local day, with the columns of `--daily-out`."""

    def to_xarray(self) -> xr.Dataset:  # type: ignore[misc]
        """By `station`, `issue_time` and `date`, with CF metadata."""
        from . import _to_xarray

        return _to_xarray.daily(self)


class Evaluation(_Result):
    """A row for each variable and each model or baseline, with its scores over all leads."""

    _handle: _native.Scores

    def by(self, grouping: Grouping) -> pd.DataFrame:
        """The same scores for each lead, station, month, hour of UTC, or forecast day."""
        if grouping not in get_args(Grouping):
            raise ArgumentError(f"scores are by {', '.join(get_args(Grouping))}, not {grouping!r}")
        table = _errors(self._handle, grouping).rename(columns={"group": grouping})
        return table if grouping == "station" else table.astype({grouping: "int64"})

    def events(self) -> pd.DataFrame:
        """Each event's Brier scores, hits, misses and false alarms."""
        return _columns.to_frame(self._handle.events(Observer()))

    def scores(self) -> dict[str, Any]:
        """Everything, as in `scores.json`."""
        scores: dict[str, Any] = json.loads(self._handle.json(Observer()))
        return scores

    def page(self, height: int = 800) -> Page:
        """The report, to show in a notebook at a height in pixels."""
        return Page(self._handle.page(Observer()), height)

    def save(self, folder: _arguments.PathLike) -> None:
        """Writes the report and the scores into a folder, as the command does."""
        self._handle.save(_arguments.path("folder", folder), Observer())

    def to_xarray(self) -> xr.Dataset:  # type: ignore[misc]
        """By `forecaster`, with a variable such as `temperature_mae` for each score."""
        from . import _to_xarray

        return _to_xarray.scores(self)


def forecast(handle: _native.Forecast, observer: Observer) -> Forecast:
    return _holding(Forecast, _columns.to_frame(handle.hourly(observer)), handle)


def evaluation(handle: _native.Scores) -> Evaluation:
    return _holding(Evaluation, _errors(handle, "all").drop(columns="group"), handle)


def _errors(handle: _native.Scores, grouping: str) -> pd.DataFrame:
    table = _columns.to_frame(handle.errors(Observer()))
    return table[table["by"] == grouping].drop(columns="by").reset_index(drop=True)
