"""Joins results that were made in parts, and spreads a hindcast over the workers of a cluster."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

import pandas as pd

from . import _model, _native
from ._model import Model
from ._observer import Observer
from ._results import Evaluation, Forecast
from ._settings import Inputs, Request
from .errors import ArgumentError, TooLittleDataError

Result = TypeVar("Result", Forecast, Evaluation)
# Each part is sent all the inputs, so more would cost more than they gain.
MOST_PARTS = 32
FEWEST_ISSUES_IN_A_PART = 4


class Client(Protocol):
    """A Dask client, or any executor of `concurrent.futures`."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def merge(results: Iterable[Result]) -> Result:
    """Joins forecasts, or evaluations, into the very result that one call would have given.

    The parts may come from other processes, and may differ in their issue times and in `only`.
    Each must have been given all the observations, since the other stations serve as neighbours.
    """
    if isinstance(results, pd.DataFrame):
        raise TypeError("merge takes a list of results, not one frame; do not concatenate them")
    parts = list(results)
    if not parts:
        raise ArgumentError("there is nothing to merge")
    kind = type(parts[0])
    if kind not in (Forecast, Evaluation) or any(type(part) is not kind for part in parts):
        raise TypeError(
            "merge takes results of `forecast`, or results of `evaluate`, as they were returned; "
            "a selection or a copy is a plain frame"
        )
    with Observer(None) as observer:
        return kind._of_parts([part._packed() for part in parts], observer)


def in_parts(
    kind: type[Result], client: Client, inputs: Inputs, request: Request, models: list[Model]
) -> Result:
    """Splits by issue time, so that every part has all the neighbours."""
    times = request.issue_times
    if not times:
        raise ArgumentError("a client needs issue_time, by which the work is split")
    if inputs.fetch:
        raise ArgumentError("a client cannot share downloads; call `fetch`, and pass its folder")
    times = list(dict.fromkeys(times))
    size = max(FEWEST_ISSUES_IN_A_PART, -(-len(times) // MOST_PARTS))
    requests = [
        dataclasses.replace(request, issue_times=times[start : start + size])
        for start in range(0, len(times), size)
    ]
    # Dask then sends the inputs to each worker once, and not with every task.
    shared = client.scatter([inputs], hash=False)[0] if hasattr(client, "scatter") else inputs
    work = _forecast_part if kind is Forecast else _hindcast_part
    futures = [client.submit(work, shared, it, models) for it in requests]
    outcomes = [future.result() for future in futures]
    parts = [it for it in outcomes if isinstance(it, bytes)]
    if not parts:
        raise outcomes[0]
    with Observer(None) as observer:
        for failure in (it for it in outcomes if not isinstance(it, bytes)):
            observer.warn(f"a part of the hindcast is left out: {failure}")
        return kind._of_parts(parts, observer)


def _forecast_part(inputs: Inputs, request: Request, models: list[Model]) -> bytes | Exception:
    with Observer(False) as observer:
        try:
            handle = _native.forecast(inputs, request, _model.handle(models[0]), observer)
        except TooLittleDataError as error:
            return error
        return handle.pack(observer)


def _hindcast_part(inputs: Inputs, request: Request, models: list[Model]) -> bytes | Exception:
    with Observer(False) as observer:
        try:
            return _native.hindcast(inputs, request, list(map(_model.handle, models)), observer)
        except TooLittleDataError as error:
            return error
