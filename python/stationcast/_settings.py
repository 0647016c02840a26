"""A call's settings, as `python/src/settings.rs` reads them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from . import _native
from ._columns import Column

Source: TypeAlias = str | tuple[str, list[Column]]
"""A path, or a table's name and columns."""


@dataclass
class Inputs:
    observations: list[Source]
    stations: Source | None
    sites: Source | None
    guidance: list[tuple[str | None, Source]]
    rivals: list[tuple[str, Source]]
    grids: list[str]
    guidance_delay: dict[str, int | None]
    time_zone: str | None
    date_order: str | None
    columns: dict[str, str]
    units: dict[str, str]
    station_id: str | None
    profile: str | None
    only: list[str] | None = None
    until: str | None = None
    fetch: bool = False


@dataclass
class Request:
    only: list[str] | None
    issue_times: list[str]
    horizon: int | None
    events: list[str]
    hit_rate: float | None
    display_zone: str | None


@dataclass
class Training:
    out: str
    config: str | None
    seed: int | None
    base: _native.Model | None
    restart: bool


@dataclass
class Download:
    out: str
    airports: list[str]
    stations: Source | None
    days: int | None
    horizon: int | None
    providers: list[str] | None
    models: list[str] | None
