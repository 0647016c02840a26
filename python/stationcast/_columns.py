"""Columns as they cross to and from the native module: arrays of 8-byte values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd

from .errors import InputError

# A float holds every whole number up to this.
EXACT_FLOATS = 2**53


class Column(NamedTuple):
    name: str
    kind: str
    values: bytes
    labels: list[str]
    """For text, whose values are positions in this list, or -1."""


def numbers(name: str, values: npt.NDArray[Any]) -> Column:
    return Column(name, "numbers", values.astype("f8", copy=False).tobytes(), [])


def times(name: str, values: npt.NDArray[np.datetime64], *, in_utc: bool) -> Column:
    kind = "times" if in_utc else "local_times"
    return Column(name, kind, values.astype("datetime64[s]").tobytes(), [])


def dates(name: str, values: npt.NDArray[np.datetime64]) -> Column:
    return Column(name, "dates", values.astype("datetime64[D]").tobytes(), [])


def text(name: str, codes: npt.NDArray[Any], labels: Iterable[object]) -> Column:
    words = [label.decode() if isinstance(label, bytes) else str(label) for label in labels]
    "".join([name, *words]).encode()  # Fails for a lone surrogate, which Rust cannot hold.
    return Column(name, "text", codes.astype("i8", copy=False).tobytes(), words)


def checked(table: str, columns: list[Column]) -> list[Column]:
    """Settles the columns of time that the reader of files would take for something else."""
    named = {column.name.lower(): column for column in columns}
    date = named.get("date") or named.get("day")
    if date is not None and date.kind == "times" and "hour" in named and "time" not in named:
        stamps = np.frombuffer(date.values, "datetime64[s]")
        clock = np.unique(stamps[~np.isnat(stamps)].astype("i8") % (24 * 3600))
        # Summer time gives midnight a second place on the clock of UTC.
        if len(clock) <= 2 and clock.any():
            raise InputError(
                f"{table}: column {date.name!r} holds dates with a zone, beside a column of hours; "
                "add the two into one column, or remove the zone and pass time_zone"
            )
    if {"time", "valid_time"} <= named.keys() and "issue_time" not in named:
        # As cfgrib has it, unless the two are the same.
        start = named["time"]
        if table.startswith("guidance") and start.values != named["valid_time"].values:
            return [it._replace(name="issue_time") if it is start else it for it in columns]
    return columns


def unreadable(table: str, column: str, dtype: object, cause: Exception) -> InputError:
    return InputError(f"{table}: column {column!r} of type {dtype} cannot be read: {cause}")


def to_frame(columns: Iterable[tuple[str, str, bytearray, list[str]]]) -> pd.DataFrame:
    return pd.DataFrame({column[0]: _to_array(*column[1:]) for column in columns}, copy=False)


def _to_array(kind: str, values: bytearray, labels: list[str]) -> Any:
    if kind == "numbers":
        return np.frombuffer(values, "f8")
    if kind == "integers":
        return np.frombuffer(values, "i8")
    if kind == "text":
        return pd.Series([*labels, np.nan], dtype=_text_type()).array[np.frombuffer(values, "i8")]
    stamps = np.frombuffer(values, "datetime64[D]" if kind == "dates" else "datetime64[s]")
    return to_times(stamps, in_utc=kind == "times")


def _text_type() -> Any:
    """`str` from pandas 3 on, and `object` before."""
    return pd.Series([""]).dtype


def to_times(stamps: npt.NDArray[np.datetime64], *, in_utc: bool) -> pd.DatetimeIndex:
    """At the resolution that this pandas gives to parsed times, so that they join with those."""
    index = pd.DatetimeIndex(stamps).as_unit(pd.to_datetime(["2000-01-01T00:00:00"]).unit)
    return index.tz_localize("UTC") if in_utc else index
