#!/usr/bin/env python3
# mypy: disable-error-code="import-untyped, import-not-found"
"""Compare three tree libraries on one table: temperature from its lags and the lead.

    pip install forust lightgbm perpetual scikit-learn
    compare_boosters.py FOLDER IDS

FOLDER holds ISD-Lite files named ID-YEAR.gz, and IDS is a file with one id a line.
The libraries learn from 2017 and are scored on 2018. Each runs on one thread, through
its Python package, which wraps the same core as its Rust crate.
"""

import sys
import time
from importlib.metadata import version
from pathlib import Path

import forust
import lightgbm
import numpy as np
import perpetual
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROWS, TREES, DEPTH, RATE, LEAF_ROWS, BINS = 60_000, 200, 6, 0.05, 200, 63
YEAR, PAST, HORIZON = 8760, 336, 72
LAGS = [0, 1, 3, 6, 12, 24, 48]


def read_year(path: Path) -> Array:
    """[hour, (temperature, dew point, pressure, wind speed)], NaN where missing."""
    rows = np.loadtxt(path, dtype=int)
    days = np.array([f"{y}-{m:02}-{d:02}" for y, m, d in rows[:, :3]], "datetime64[D]")
    hours = 24 * (days - days[0].astype("datetime64[Y]")).astype(int) + rows[:, 3]
    values = np.full((YEAR, 4), np.nan)
    fields = rows[:, [4, 5, 6, 8]]
    values[hours] = np.where(fields == -9999, np.nan, fields / 10)
    return values


def table(folder: Path, ids: list[str], year: int) -> tuple[Array, Array]:
    """Inputs and targets, as departures from the mean of the past two weeks."""
    data = np.stack([read_year(folder / f"{station}-{year}.gz") for station in ids])
    random = np.random.RandomState(year)
    station = random.randint(len(ids), size=ROWS)
    issue = random.randint(PAST, YEAR - HORIZON, size=ROWS)
    lead = random.randint(1, HORIZON + 1, size=ROWS)

    sums, counts = np.nancumsum(data, 1), np.cumsum(~np.isnan(data), 1)
    seen = counts[station, issue] - counts[station, issue - PAST]
    level = (sums[station, issue] - sums[station, issue - PAST]) / np.maximum(seen, 1)
    same_hour = [-lead % 24 + 24 * day for day in range(7)]
    lags = [np.full(ROWS, lag) for lag in LAGS] + same_hour
    columns = [data[station, issue - lag] - level for lag in lags]
    inputs = np.column_stack([lead, (issue + lead) % 24, issue // 730, *columns])
    target = data[station, issue + lead, 0] - level[:, 0]
    usable = ~np.isnan(target) & (seen[:, 0] > PAST // 2)
    return inputs[usable], target[usable]


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder, ids = Path(sys.argv[1]), Path(sys.argv[2]).read_text().split()
    (inputs, target), (later, truth) = (table(folder, ids, y) for y in (2017, 2018))
    print(f"{inputs.shape[0]} rows, {inputs.shape[1]} columns")
    for name in ("forust", "lightgbm", "perpetual"):
        start = time.process_time()
        if name == "forust":
            model = forust.GradientBooster(
                objective_type="SquaredLoss",
                iterations=TREES,
                learning_rate=RATE,
                max_depth=DEPTH,
                min_leaf_weight=LEAF_ROWS,
                nbins=BINS,
                parallel=False,
            )
            model.fit(inputs, target)
        elif name == "lightgbm":
            settings = {
                "learning_rate": RATE,
                "max_depth": DEPTH,
                "num_leaves": 2**DEPTH,
                "min_data_in_leaf": LEAF_ROWS,
                "max_bin": BINS,
                "num_threads": 1,
                "verbose": -1,
            }
            model = lightgbm.train(settings, lightgbm.Dataset(inputs, target), TREES)
        else:
            # It chooses the number and the size of its trees itself.
            model = perpetual.PerpetualBooster(objective="SquaredLoss", max_bin=BINS, num_threads=1)
            model.fit(inputs, target)
        seconds = time.process_time() - start
        error = np.mean((model.predict(later) - truth) ** 2)
        print(f"{name} {version(name)}: MSE {error:.2f}, {seconds:.1f} CPU seconds")


if __name__ == "__main__":
    main()
