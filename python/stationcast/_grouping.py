"""Scores for any groups of hours, worked out from the table of pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])
KEYS: dict[str, Callable[[pd.DataFrame], object]] = {
    "lead": lambda pairs: pairs["lead_hours"],
    "station": lambda pairs: pairs["station"],
    "month": lambda pairs: pairs["valid_time"].dt.month,
    "season": lambda pairs: SEASONS[pairs["valid_time"].dt.month % 12 // 3],
    "hour": lambda pairs: pairs["valid_time"].dt.hour,
}


def scores(pairs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each variable, forecaster and group, with the first model's MSE on its hours."""
    groups = ["variable", "forecaster", "kind", *keys]
    tables = []
    for _, rows in pairs.groupby("variable", sort=False):
        for errors in _errors(rows):
            table = errors.assign(**{key: KEYS[key](errors) for key in keys})  # type: ignore[arg-type]
            table = table.dropna(subset="error")
            error, weight = table["error"], table["weight"]
            sums = table.assign(
                n=1,
                bias=weight * error,
                mae=weight * error.abs(),
                mse=weight * error**2,
                model_mse=weight * table["of_model"] ** 2,
            )
            means = ["bias", "mae", "mse", "model_mse"]
            sums = sums.groupby(groups)[["n", "weight", *means]].sum()
            sums[means] = sums[means].div(sums.pop("weight"), axis=0)
            sums.insert(4, "rmse", sums["mse"] ** 0.5)
            tables.append(sums.reset_index())
    return pd.concat(tables, ignore_index=True)


def _errors(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Of one variable, for each forecaster. Every model has the same hours, in the same order."""
    models = [it.reset_index(drop=True) for _, it in rows.groupby("model", sort=False)]
    first = models[0]

    def error(forecast: pd.Series[float]) -> pd.Series[float]:
        apart: pd.Series[float] = forecast - first["observed"]
        is_angle = first["variable"][0] == "wind_direction"
        return (apart + 180) % 360 - 180 if is_angle else apart

    columns = [(it["model"][0], "model", it["forecast"]) for it in models]
    for name in first.columns[first.columns.get_loc("q95") + 1 :]:  # type: ignore[operator]
        columns.append((name, "rival" if name.startswith("rival:") else "baseline", first[name]))
    shared = first[["variable", "station", "valid_time", "lead_hours", "weight"]]
    shared = shared.assign(of_model=error(first["forecast"]))
    for name, kind, forecast in columns:
        yield shared.assign(forecaster=name, kind=kind, error=error(forecast))
