"""A polars frame's columns. It is imported only once the caller has passed one."""

from __future__ import annotations

import polars as pl

from . import _columns
from ._columns import Column


def columns(table: str, frame: pl.DataFrame) -> list[Column]:
    found = []
    for values in frame.get_columns():
        try:
            found.append(_column(values))
        except (ValueError, TypeError, pl.exceptions.PolarsError) as error:
            raise _columns.unreadable(table, values.name, values.dtype, error) from error
    return found


def zones(frame: pl.DataFrame) -> set[str | None]:
    """Those of its columns of zoned times."""
    return {dtype.time_zone for dtype in frame.dtypes if isinstance(dtype, pl.Datetime)}


def _column(values: pl.Series) -> Column:
    name, dtype = values.name, values.dtype
    if isinstance(dtype, pl.Datetime):
        return _columns.times(name, values.to_numpy(), in_utc=dtype.time_zone is not None)
    if dtype == pl.Date:
        return _columns.dates(name, values.to_numpy())
    if dtype.is_numeric():
        floats = values.cast(pl.Float64)
        # Long ids would lose digits.
        if dtype.is_float() or not (floats.abs() >= _columns.EXACT_FLOATS).any():
            return _columns.numbers(name, floats.to_numpy())
    if dtype.is_nested() or dtype in (pl.Object, pl.Duration):
        words = [None if value is None else str(value) for value in values.to_list()]
        values = pl.Series(words, dtype=pl.String)
    values = values.cast(pl.String)
    labels = values.drop_nulls().unique().to_list()
    codes = values.cast(pl.Enum(labels)).to_physical().cast(pl.Int64).fill_null(-1)
    return _columns.text(name, codes.to_numpy(), labels)
