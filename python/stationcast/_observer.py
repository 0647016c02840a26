"""What a native job reports to: warnings, log lines and progress."""

from __future__ import annotations

import inspect
import logging
import shutil
import sys
import time
import warnings
from typing import TYPE_CHECKING

from ._arguments import whole_number
from .errors import StationcastWarning

if TYPE_CHECKING:
    from typing_extensions import Self

LOG = logging.getLogger("stationcast")
QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.25
MOST_THREADS = 1024


class Observer:
    """Follows one call, on the caller's thread. As a context, it clears its line at the end."""

    def __init__(self, progress: bool | None = False, threads: int | None = None) -> None:
        self.threads = whole_number("threads", threads, 1, MOST_THREADS)
        self._shown = _is_watched() if progress is None else progress
        self._started = time.monotonic()
        # Unless progress was asked for, a short call shows none.
        self._next_draw = self._started + (0 if progress else QUIET_SECONDS)
        self._note = self._count = self._line = ""
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._draw("")
            warnings.warn(_inert(message), StationcastWarning, stacklevel=_callers_level())

    def note(self, message: str) -> None:
        self._note = " ".join(_inert(message).split())
        LOG.info("%s", self._note)

    def tick(self, progress: tuple[str, int, int] | None) -> None:
        if progress:
            what, done, total = progress
            self._count = f"{done:,} of {total:,} {what}"
        now = time.monotonic()
        if self._shown and now >= self._next_draw:
            self._next_draw = now + REDRAW_SECONDS
            parts = [f"stationcast: {now - self._started:.0f} s", self._count, self._note]
            self._draw(", ".join(filter(None, parts))[: shutil.get_terminal_size().columns - 1])

    def _draw(self, line: str) -> None:
        if line != self._line and sys.stderr:
            sys.stderr.write("\r" + line.ljust(len(self._line)) + ("" if line else "\r"))
            sys.stderr.flush()
            self._line = line


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return type(sys.stderr).__module__.startswith("ipykernel") or (
        hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    )


def _inert(text: str) -> str:
    """Names and rows come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def _callers_level() -> int:
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level
