"""Hourly weather forecasts for stations, up to ten days ahead.

A data frame goes in, and a data frame comes out: see `forecast`, `evaluate`, `train` and `fetch`.
Results are in °C, m/s and UTC.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION as __version__
from .errors import (
    ArgumentError,
    DownloadError,
    InputError,
    ModelError,
    OutputError,
    StationcastError,
    StationcastWarning,
    TooLittleDataError,
    TrainingError,
)

__all__ = [
    "ArgumentError",
    "DailyForecast",
    "DownloadError",
    "Evaluation",
    "Forecast",
    "InputError",
    "Model",
    "ModelError",
    "OutputError",
    "Page",
    "StationcastError",
    "StationcastWarning",
    "TooLittleDataError",
    "TrainingError",
    "__version__",
    "evaluate",
    "fetch",
    "forecast",
    "merge",
    "train",
]

if TYPE_CHECKING:
    from ._api import evaluate, fetch, forecast, train
    from ._merging import merge
    from ._model import Model
    from ._results import DailyForecast, Evaluation, Forecast, Page
else:
    # These load on first use, so that the command does not wait for pandas.
    _HOMES = {
        **dict.fromkeys(["evaluate", "fetch", "forecast", "train"], "._api"),
        **dict.fromkeys(["DailyForecast", "Evaluation", "Forecast", "Page"], "._results"),
        "merge": "._merging",
        "Model": "._model",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__():
        return __all__
