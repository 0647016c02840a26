"""A pandas frame's columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from . import _arguments, _columns
from ._columns import Column

NUMERIC_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


def columns(table: str, frame: pd.DataFrame) -> list[Column]:
    found = []
    for name, values in _named(frame):
        try:
            found.append(_column(name, values))
        except (ValueError, TypeError, OverflowError) as error:
            raise _columns.unreadable(table, name, values.dtype, error) from error
    return found


def zones(frame: pd.DataFrame) -> set[str | None]:
    """Those of its columns of zoned times."""
    stamps = (values for _, values in _named(frame) if values.dtype.kind == "M")
    return {_arguments.zone(pd.DatetimeIndex(values.iloc[:0]).tz) for values in stamps}


def _named(frame: pd.DataFrame) -> Iterator[tuple[str, pd.Series[Any]]]:
    """The columns, after those levels of the index that say something."""
    names = [_name(label) for label in frame.columns]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        name = _unnamed_level(values) if label is None else _name(label)
        if name and name not in names:
            yield name, pd.Series(values)
    yield from zip(names, (values for _, values in frame.items()), strict=True)


def _name(label: object) -> str:
    parts = label if isinstance(label, tuple) else [label]
    return " ".join(str(part) for part in parts).strip()


def _unnamed_level(values: pd.Index[Any]) -> str | None:
    if values.dtype.kind == "M" or values.inferred_type in ("datetime", "period"):
        return "time"
    # The readers take a nameless column of text for stamps, if it looks like them.
    return "index" if values.inferred_type in ("string", "categorical") else None


def _column(name: str, values: pd.Series[Any]) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, labels = values.cat.codes.to_numpy(), values.cat.categories
        if labels.inferred_type == "string":
            return _columns.text(name, codes, labels)
        values = pd.Series(labels).reindex(codes)
    if isinstance(values.dtype, pd.SparseDtype):
        values = pd.Series(np.asarray(values))
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        index = pd.DatetimeIndex(values)
        in_utc = index.tz is not None
        naive = index.tz_convert(None) if in_utc else index
        return _columns.times(name, naive.to_numpy(), in_utc=in_utc)
    if values.dtype.kind in "iuf" or _holds_numbers(values):
        floats = values.to_numpy("f8", na_value=np.nan)
        # Long ids would lose digits.
        if values.dtype.kind == "f" or not (np.abs(floats) >= _columns.EXACT_FLOATS).any():
            return _columns.numbers(name, floats)
    try:
        return _columns.text(name, *_distinct(values))
    except (TypeError, NotImplementedError):  # Lists and the like, which cannot be hashed.
        return _columns.text(name, *_distinct(pd.Series([str(value) for value in values])))


def _holds_numbers(values: pd.Series[Any]) -> bool:
    return values.dtype == object and infer_dtype(values) in NUMERIC_OBJECTS


def _distinct(values: pd.Series[Any]) -> tuple[Any, list[object]]:
    codes, labels = pd.factorize(values)
    return codes, list(labels)
