#!/usr/bin/env python3
"""Write made-up arrays in the contest's layout, and a config of four short runs.

    tiny_contest.py OUT     writes OUT/train, OUT/test, OUT/truth and OUT/tiny.toml

The container and Slurm checks train on them in seconds. Needs only Python.
"""

import itertools
import math
import struct
import sys
from collections.abc import Callable
from pathlib import Path

HOURS, STATIONS, WINDOWS, LOOKBACK, HORIZON = 720, 4, 2, 168, 72
CONFIG = """extends = "contest-small"
network = { width = 8, heads = 2, feed_forward = 8 }
training = { epochs = 2, windows = 32, batch = 16 }
validation = { stations = 0.25, cases = 32 }
ensemble = { folds = 2, seeds = [1, 2], tasks = ["both"], data = ["raw"], tta = 1 }
"""


def wave(hour: int, station: int) -> float:
    return math.sin(hour * math.pi / 12 + station) + math.sin(hour / 17 + 2 * station)


def covariate(step: int, variable: int, cell: int, station: int) -> float:
    level, swing = [(1, 2), (0, 2), (12, 3), (101_000, 400)][variable]
    return level + swing * wave(3 * step + cell + variable, station)


def save(path: Path, shape: tuple[int, ...], value: Callable[..., float]) -> None:
    header = repr({"descr": "<f4", "fortran_order": False, "shape": shape})
    values = [value(*index) for index in itertools.product(*map(range, shape))]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        b"\x93NUMPY\x01\x00"
        + struct.pack("<H", 118)
        + header.ljust(117).encode()
        + b"\n"
        + struct.pack(f"<{len(values)}f", *values)
    )


def start(window: int) -> int:
    return HOURS + 240 * window


def save_target(out: Path, name: str, level: float, swing: float) -> None:
    def at(hour: int, station: int) -> float:
        return level + swing * wave(hour, station)

    save(out / f"train/{name}.npy", (HOURS, STATIONS, 1), lambda h, s, _: at(h, s))
    save(
        out / f"test/{name}_lookback.npy",
        (WINDOWS, LOOKBACK, STATIONS, 1),
        lambda w, h, s, _: at(start(w) + h, s),
    )
    save(
        out / f"truth/{name}.npy",
        (WINDOWS, HORIZON, STATIONS, 1),
        lambda w, h, s, _: at(start(w) + LOOKBACK + h, s),
    )


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    out = Path(sys.argv[1])
    save_target(out, "temp", 12, 3)
    save_target(out, "wind", 4, 1.5)
    save(out / "train/global_data.npy", (HOURS // 3, 4, 9, STATIONS), covariate)
    save(
        out / "test/cenn_data.npy",
        (WINDOWS, LOOKBACK // 3, 4, 9, STATIONS),
        lambda w, step, *rest: covariate(start(w) // 3 + step, *rest),
    )
    (out / "tiny.toml").write_text(CONFIG)


if __name__ == "__main__":
    main()
