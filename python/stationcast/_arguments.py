"""Checks arguments, and turns them into the plain values that the native module takes."""

from __future__ import annotations

import datetime
import operator
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .errors import ArgumentError

PathLike: TypeAlias = str | os.PathLike[str]
Time: TypeAlias = str | datetime.date | np.datetime64
Ids: TypeAlias = str | int | Iterable[str | int]


def path(name: str, value: object) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise TypeError(f"{name} must be a path, not {type(value).__name__}")
    return os.path.expanduser(os.fsdecode(value))


def whole_number(name: str, value: int | None, least: int, most: int) -> int | None:
    if value is not None and not least <= operator.index(value) <= most:
        raise ArgumentError(f"{name} must be from {least} to {most}, not {value}")
    return value


def listed(value: Any) -> list[Any]:
    """One value or many, as a list."""
    if isinstance(value, np.ndarray):
        return list(value.ravel())
    if hasattr(value, "dims"):  # An array of xarray's would yield arrays.
        return listed(value.values)
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if is_many else [value]


def text(value: object) -> str | None:
    return None if value is None else str(value)


def texts(value: object) -> list[str] | None:
    return None if value is None else [str(item) for item in listed(value)]


def mapping(name: str, value: Mapping[str, Any] | None) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a dict, not {type(value).__name__}")
    return {str(key): item for key, item in (value or {}).items()}


def time(name: str, value: Time) -> str:
    """Text goes to the library as it is, since pandas would guess at 01/02/2024."""
    if isinstance(value, str):
        return value
    if not isinstance(value, datetime.date | np.datetime64):
        raise TypeError(f"{name} must be a time or its text, not {type(value).__name__}")
    stamp = pd.Timestamp(value)
    return (stamp.tz_convert("UTC") if stamp.tzinfo else stamp).isoformat()


def times(name: str, value: Time | Iterable[Time] | None) -> list[str]:
    found = [] if value is None else [time(name, item) for item in listed(value)]
    if value is not None and not found:
        raise ArgumentError(f"{name} holds no time")
    return found


def zone(value: object) -> str | None:
    """A zone as the library reads it: an IANA name, or an offset such as -05:00."""
    if not isinstance(value, datetime.tzinfo):
        return text(value)
    for attribute in ("key", "zone"):  # zoneinfo, pytz
        if name := getattr(value, attribute, None):
            return str(name)
    if value.utcoffset(None) is not None:
        return datetime.time(tzinfo=value).isoformat().removeprefix("00:00:00")
    return str(getattr(value, "_filename", value)).rpartition("zoneinfo/")[2]  # dateutil
