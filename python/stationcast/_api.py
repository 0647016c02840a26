"""The package's functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from . import _arguments, _model, _native, _results
from ._arguments import Ids, PathLike, Time
from ._inputs import Guidance, Options, Reader, Tables
from ._merging import Client, in_parts
from ._model import Model
from ._observer import Observer
from ._results import Evaluation, Forecast
from ._settings import Download, Request, Training

if TYPE_CHECKING:
    from typing_extensions import Unpack

MOST_SEED = 2**63 - 1
MOST_DAYS = 2**16 - 1
LONGEST_HORIZON = 240


def forecast(
    observations: Tables | None = None,
    stations: Tables | None = None,
    guidance: Guidance | None = None,
    model: Model | PathLike | None = None,
    issue_time: Time | Iterable[Time] | None = None,
    *,
    horizon: int | None = None,
    sites: Tables | None = None,
    only: Ids | None = None,
    fetch: bool = False,
    events: str | Iterable[str] | None = None,
    hit_rate: float | None = None,
    display_zone: str | tzinfo | None = None,
    client: Client | None = None,
    **options: Unpack[Options],
) -> Forecast:
    """Forecasts the hours after an issue time, by default the last observed hour.

    Args:
        observations: A path, a pandas or polars frame, an xarray dataset, or a list of them.
            Columns are `station`, `time`, `temperature`, `wind_speed` and more, or their like.
        stations: A table of `station`, `latitude` and `longitude`.
        guidance: Weather models' forecasts: as the observations, with an `issue_time`.
            The keys of a dict name their sources.
        model: A model or its folder. The default is the built-in model.
        issue_time: The last hour that may be read, or many for a hindcast. UTC unless zoned.
        horizon: The hours ahead, up to 240. The default is the model's own, usually 72.
        sites: A table like `stations`, of places that are forecast with or without readings.
        only: The stations to forecast. The others still serve as neighbours.
        fetch: Downloads guidance, and the reports of any ICAO code among the observations.
        events: `frost`, `heat`, `gale`, or rules like `hard_frost:temperature<28F`.
        hit_rate: How sure the model must be to call an event or rule it out.
        display_zone: The clock of the days and the page. The default is the observations'.
        client: A Dask client or another executor, among whose workers the issue times are split.
            They must be able to read any paths.
        options: `grid`, `guidance_delay`, `time_zone`, `date_order`, `columns`, `units`,
            `station_id` and `profile` are the command's flags. `progress` shows or hides the
            progress line, and `threads` limits the cores.
    """
    with Reader(options) as reader, _observer(options) as observer:
        inputs = reader.inputs(observations, stations, guidance, sites)
        inputs.fetch = bool(fetch)
        request = _request(only, issue_time, horizon, events, hit_rate, display_zone or reader.zone)
        if client is not None:
            return in_parts(Forecast, client, inputs, request, [_model.opened(model)])
        handle = _native.forecast(inputs, request, _model.handle(model), observer)
        return _results.forecast(handle, observer)


def evaluate(
    observations: Tables,
    stations: Tables | None = None,
    guidance: Guidance | None = None,
    model: Model | PathLike | Sequence[Model | PathLike] | None = None,
    issue_time: Time | Iterable[Time] | None = None,
    *,
    horizon: int | None = None,
    sites: Tables | None = None,
    rivals: Mapping[str, Tables] | None = None,
    only: Ids | None = None,
    events: str | Iterable[str] | None = None,
    hit_rate: float | None = None,
    display_zone: str | tzinfo | None = None,
    client: Client | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Scores a model, or a list of them, against what happened and against simple baselines.

    The arguments are those of `forecast`. Without issue times, forecasts are made daily, on
    the days that training did not see. The readings of `sites` serve only as the truth.

    Args:
        rivals: Other forecasts by name, each as a table of guidance with any quantiles, such as
            `temperature_q10`. They are scored and never used. Their `issue_time` is when they
            were known.
    """
    with Reader(options) as reader, _observer(options) as observer:
        inputs = reader.inputs(observations, stations, guidance, sites, rivals)
        request = _request(only, issue_time, horizon, events, hit_rate, display_zone or reader.zone)
        given = _arguments.listed([model] if hasattr(model, "columns") else model)
        models = list(map(_model.opened, given))
        if client is not None:
            return in_parts(Evaluation, client, inputs, request, models)
        handles = list(map(_model.handle, models))
        return _results.evaluation(_native.evaluate(inputs, request, handles, observer))


def train(
    observations: Tables,
    out: PathLike,
    stations: Tables | None = None,
    guidance: Guidance | None = None,
    config: PathLike | None = None,
    *,
    only: Ids | None = None,
    until: Time | None = None,
    seed: int | None = None,
    fine_tune: Model | PathLike | None = None,
    restart: bool = False,
    **options: Unpack[Options],
) -> Model:
    """Trains a model and saves it in the folder `out`. An interrupted job continues from there.

    The inputs and options are those of `forecast`.

    Args:
        config: A preset such as `quick`, or a TOML file. The default is `default`, or `fine-tune`.
        only: The stations to train on. The others are not used at all.
        until: The last hour that training may read, targets included.
        seed: The first seed. The ensemble's others count up from it.
        fine_tune: A model to start from, its folder, or `builtin`.
        restart: Discards unfinished training in `out`.
    """
    with Reader(options) as reader, _observer(options) as observer:
        training = Training(
            out=_arguments.path("out", out),
            config=None if config is None else _arguments.path("config", config),
            seed=_arguments.whole_number("seed", seed, 0, MOST_SEED),
            base=None if fine_tune is None else _model.handle(fine_tune),
            restart=bool(restart),
        )
        inputs = reader.inputs(observations, stations, guidance)
        inputs.only = _arguments.texts(only)
        inputs.until = None if until is None else _arguments.time("until", until)
        return Model._trained(_native.train(inputs, training, observer), training.out)


def fetch(
    airports: str | Iterable[str] | None = None,
    stations: Tables | None = None,
    *,
    out: PathLike,
    days: int | None = None,
    horizon: int | None = None,
    providers: str | Iterable[str] | None = None,
    models: str | Iterable[str] | None = None,
    progress: bool | None = None,
) -> list[Path]:
    """Downloads airports' observations, and weather models' forecasts for any station.

    Returns the stations' files in the folder `out`, which the other functions take as observations.
    What the folder holds already is not asked for again.

    Args:
        airports: ICAO codes, such as `KJFK`.
        stations: A table of other stations to download forecasts for.
        days: Days of history to have.
        horizon: The hours ahead that forecasts from it must reach, up to 240.
        providers: `open-meteo`, `met-norway`, or by default both.
        models: Open-Meteo's models, such as `gfs_seamless`.
    """
    with Reader({}) as reader, Observer(progress) as observer:
        download = Download(
            out=_arguments.path("out", out),
            airports=_arguments.texts(airports) or [],
            stations=reader.stations(stations),
            days=_arguments.whole_number("days", days, 1, MOST_DAYS),
            horizon=_arguments.whole_number("horizon", horizon, 1, LONGEST_HORIZON),
            providers=_arguments.texts(providers),
            models=_arguments.texts(models),
        )
        return [Path(file) for file in _native.fetch(download, observer)]


def _observer(options: Options) -> Observer:
    return Observer(options.get("progress"), options.get("threads"))


def _request(
    only: Ids | None,
    issue_time: Time | Iterable[Time] | None,
    horizon: int | None,
    events: str | Iterable[str] | None,
    hit_rate: float | None,
    zone: str | tzinfo | None,
) -> Request:
    return Request(
        only=_arguments.texts(only),
        issue_times=_arguments.times("issue_time", issue_time),
        horizon=_arguments.whole_number("horizon", horizon, 1, LONGEST_HORIZON),
        events=_arguments.texts(events) or [],
        hit_rate=None if hit_rate is None else float(hit_rate),
        display_zone=_arguments.zone(zone),
    )
