"""Results, which are pandas frames with a few more methods."""

from __future__ import annotations

import html
import itertools
import json
import os
import sys
import tempfile
import traceback
import warnings
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar, get_args

import numpy as np
import pandas as pd

from . import _arguments, _columns, _grouping, _native
from ._observer import Observer
from .errors import ArgumentError, StationcastWarning

if TYPE_CHECKING:
    import xarray as xr

Grouping = Literal["lead", "station", "month", "season", "hour", "day"]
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
    """Whatever is derived from a result, even a copy, is a plain frame. A pickle is whole."""

    def _packed(self) -> bytes | None:
        return None

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return _unpickled, (type(self), pd.DataFrame(self), self._packed())

    @property
    def _constructor(self) -> Any:
        # pandas has no hook for what `concat` returns, other than this call from within it.
        callers = itertools.islice(traceback.walk_stack(sys._getframe()), 4)
        modules = [frame.f_globals.get("__name__") for frame, _ in callers]
        return _Concatenated if "pandas.core.reshape.concat" in modules else pd.DataFrame


class _Concatenated(pd.DataFrame):
    """A plain frame that says where a result's methods have gone."""

    def __getattr__(self, name: str) -> Any:  # type: ignore[misc]
        if (
            name not in self.columns
            and name[0] != "_"
            and name in {*vars(Forecast), *vars(Evaluation)}
        ):
            raise AttributeError(
                f"concatenated results are a plain frame, which has no {name}(); "
                "join them with stationcast.merge(results) instead"
            )
        return super().__getattr__(name)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return pd.DataFrame, (pd.DataFrame(self),)


class _Whole(_Result):
    """A result whose methods work from a native object, which is unpacked when it is first needed."""

    _native_kind: ClassVar[Any]
    _source: Any

    def _unpacked(self) -> Any:
        if isinstance(self._source, bytes):
            with warnings.catch_warnings():
                # They were raised when it was made.
                warnings.simplefilter("ignore", StationcastWarning)
                with Observer(False) as observer:
                    unpacked = self._native_kind.merge([self._source], observer)
            object.__setattr__(self, "_source", unpacked)
        return self._source

    def _packed(self) -> bytes:
        source = self._source
        return source if isinstance(source, bytes) else bytes(source.pack(Observer()))


def _unpickled(kind: type[_Result], frame: pd.DataFrame, packed: bytes | None) -> _Result:
    return _holding(kind, frame, packed)


def _holding(kind: type[AnyResult], frame: pd.DataFrame, handle: object) -> AnyResult:
    result = kind(frame)
    object.__setattr__(result, "_source", handle)
    return result


class Forecast(_Whole):
    """A row for each station, issue time and lead, with the columns of the command's CSV.

    The methods below work from the forecast as it was made, whatever is assigned to the frame.
    """

    _native_kind = _native.Forecast

    @staticmethod
    def _of_parts(parts: list[bytes], observer: Observer) -> Forecast:
        return forecast(_native.Forecast.merge(parts, observer), observer)

    def daily(self) -> DailyForecast:
        """Each local day's extremes and rain, and the chances of events that day and night."""
        with Observer(None) as observer:
            return _holding(
                DailyForecast, _columns.to_frame(self._unpacked().daily(observer)), None
            )

    def scenarios(self) -> pd.DataFrame:
        """256 equally likely courses of each forecast, with the columns of `--scenarios-out`."""
        with Observer(None) as observer:
            return _columns.to_frame(self._unpacked().scenarios(observer))

    def sources(self) -> pd.DataFrame:
        """Each weather model's `raw` value by variable and hour, its `correction` and `weight`."""
        with Observer(None) as observer:
            return _columns.to_frame(self._unpacked().sources(observer))

    def warnings(self) -> pd.DataFrame:
        """Every doubt about the inputs and the forecasts, with its kind, station and file."""
        names = ["kind", "station", "issue_time", "file", "message"]
        rows = self._unpacked().warnings()
        issues = np.array([issue for _, _, issue, _, _ in rows], "datetime64[s]")
        return pd.DataFrame(rows, columns=names).assign(
            issue_time=_columns.to_times(issues, in_utc=True)
        )

    def page(self, height: int = 800) -> Page:
        """The meteograms, to show in a notebook at a height in pixels."""
        return Page(self._unpacked().page(Observer()), height)

    def save(self, path: _arguments.PathLike) -> None:
        """Writes .csv, .parquet, .json, .nc, .html or .txt as the command does."""
        with Observer(None) as observer:
            self._unpacked().save(_arguments.path("path", path), observer)

    def to_xarray(self) -> xr.Dataset:  # type: ignore[misc]
        """The variables of the netCDF file, with their CF metadata.

        The dimensions are `station` and `time`, or for several issue times `station`,
        `forecast_reference_time` and `forecast_period`.
        """
        from . import _to_xarray

        with tempfile.TemporaryDirectory() as folder, Observer(None) as observer:
            content = self._unpacked().dataset(os.path.join(folder, "forecast.nc"), observer)
        return _to_xarray.hourly(*content)


class DailyForecast(_Result):
    """A row for each station, issue time and local day, with the columns of `--daily-out`."""

    def to_xarray(self) -> xr.Dataset:  # type: ignore[misc]
        """By `station`, `issue_time` and `date`, with CF metadata."""
        from . import _to_xarray

        return _to_xarray.daily(self)


class Evaluation(_Whole):
    """A row for each variable and each model, baseline or rival, with its scores over all leads.

    A baseline or a rival may have fewer hours, so set its `mse` against its own `model_mse`.
    """

    _native_kind = _native.Scores

    @staticmethod
    def _of_parts(parts: list[bytes], observer: Observer) -> Evaluation:
        return evaluation(_native.Scores.merge(parts, observer))

    def by(self, grouping: Grouping, *more: Grouping) -> pd.DataFrame:
        """The same scores for each lead, station, month, season, hour of UTC, or forecast day.

        Several of these but `day` may be given, for the errors in each combination.
        """
        known = tuple(_grouping.KEYS) if more else get_args(Grouping)
        for key in (grouping, *more):
            if key not in known:
                raise ArgumentError(f"scores are by {', '.join(known)}, not {key!r}")
        if more:
            return _grouping.scores(self.pairs(), list(dict.fromkeys((grouping, *more))))
        table = _errors(self._unpacked(), grouping).rename(columns={"group": grouping})
        return table if grouping in ("station", "season") else table.astype({grouping: "int64"})

    def pairs(self) -> pd.DataFrame:
        """Each scored hour's observation, forecast, quantiles and baselines, as `--pairs` has them."""
        with Observer(None) as observer:
            return _columns.to_frame(self._unpacked().pairs(observer))

    def events(self) -> pd.DataFrame:
        """Each event's Brier scores, hits, misses and false alarms."""
        return _columns.to_frame(self._unpacked().events(Observer()))

    def scores(self) -> dict[str, Any]:
        """Everything, as in `scores.json`."""
        scores: dict[str, Any] = json.loads(self._unpacked().json(Observer()))
        return scores

    def page(self, height: int = 800) -> Page:
        """The report, to show in a notebook at a height in pixels."""
        return Page(self._unpacked().page(Observer()), height)

    def save(self, folder: _arguments.PathLike) -> None:
        """Writes the report and the scores into a folder, as the command does."""
        self._unpacked().save(_arguments.path("folder", folder), Observer())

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
