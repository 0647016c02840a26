#!/usr/bin/env python3
"""Fits how the errors of a forecast's hours go together. Needs numpy, scipy and ../shared.

    scripts/fit_days.py      writes crates/days/src/dependence.json; build again to use it

Each observation becomes a normal score by its rank among its forecast's quantiles, lead by lead,
so bands that are too wide or too narrow leave the fit alone. What is fitted is the mean absolute
difference of the scores at each pair of leads, since that sets the expected larger of the two.
It reads none of what days are scored on: no test station of the US, no US 2019, and not new-york.
"""

import json
from typing import Any

import numpy as np
from scipy import optimize, stats

from bench_days import ROOT, VARIABLES, Floats, Hindcast, parser

SETS = {
    "unguided": ("us-train", "europe", "brazil"),
    # Those with hourly readings whose terms allow it.
    "guided": ("beijing", "boston-kansas", "korea", "nordic", "iceland"),
}
OUT = ROOT / "crates/days/src/dependence.json"
LEVELS = (5, 10, 25, 50, 75, 90, 95)
HORIZON = 72
FEWEST_CASES = 100

KEYS = ("variance", "rise_hours", "memory_hours")
START = {
    "slow": (0.5, 20, 30),
    "fast": (0.3, 3, 5),
    "diurnal": (0.1, 5, 30),
    "noise": (0.1, 0.3, 0.4),
}
# The weight that holds a constant, in logarithms, to its start where the data say little.
PULL = 0.02


def standardised(quantiles: Floats, observed: Floats) -> Floats:
    """Each observation on the normal scale of its quantiles, which goes on straight beyond them."""
    normal = stats.norm.ppf(np.array(LEVELS) / 100)
    above = np.clip((quantiles < observed).sum(0), 1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(quantiles, at[None], 0)[0] for at in (above - 1, above))
    along = (observed - low) / np.maximum(high - low, 1e-3)
    return np.asarray(normal[above - 1] + along * (normal[above] - normal[above - 1]))


def case_scores(hindcast: Hindcast, case: dict[str, Any], variable: str, guided: bool) -> Floats:
    """NaN where there is no quantile or no observation, or no guidance though there should be."""
    columns = case.get(variable) or {}
    if "q50" not in columns:
        return np.full(HORIZON, np.nan)
    observed = hindcast.observed(case["station"], variable, case["valid_time"][0], HORIZON)
    if guided:
        given = (source["variables"].get(variable) for source in case["sources"].values())
        raw = np.array([it["raw"] for it in given if it], dtype=float).reshape(-1, HORIZON)
        observed[np.isnan(raw).all(0)] = np.nan
    return standardised(np.array([columns[f"q{level:02}"] for level in LEVELS]), observed)


def normal_scores(hindcasts: list[Hindcast], variable: str, guided: bool) -> Floats:
    """[case, lead]"""
    rows = [case_scores(it, case, variable, guided) for it in hindcasts for case in it.cases]
    ranks = stats.rankdata(rows, axis=0, nan_policy="omit")
    return np.asarray(stats.norm.ppf(ranks / (np.isfinite(ranks).sum(0) + 1)))


def covariance(constants: Floats) -> Floats:
    """As in crates/days/src/dependence.rs."""
    leads = np.arange(1, HORIZON + 1)
    lag = abs(leads[:, None] - leads)
    total = np.zeros(lag.shape)
    for name, (variance, rise, memory) in zip(START, constants, strict=True):
        size = np.sqrt(variance * (1 - np.exp(-leads / rise)))
        cycle = np.cos(2 * np.pi * lag / 24) if name == "diurnal" else 1
        total += np.outer(size, size) * np.exp(-lag / memory) * cycle
    return total


def correlation(constants: Floats) -> Floats:
    total = covariance(constants)
    return np.asarray(total / np.sqrt(np.outer(total.diagonal(), total.diagonal())))


def fit(scores: Floats, start: Floats) -> tuple[Floats, float]:
    """The constants, [part, key], and the typical misfit of a mean difference."""
    first, second = np.triu_indices(HORIZON, 1)
    apart = abs(scores[:, first] - scores[:, second])
    counts = np.isfinite(apart).sum(0)
    found = np.nansum(apart, 0) / np.maximum(counts, 1)
    # Near hours are the many that compete for a day's extreme.
    weights = np.sqrt(counts / counts.max() / (second - first))

    def misfit(logs: Floats) -> Floats:
        expected = correlation(np.exp(logs).reshape(start.shape))[first, second]
        return np.asarray(weights * (2 * np.sqrt((1 - expected) / np.pi) - found))

    origin = np.log(start).ravel()
    # A part that rose for longer than the horizon would have no size "at long leads".
    limits = np.log(np.tile([np.inf, HORIZON, np.inf], len(start)))
    logs = optimize.least_squares(
        lambda it: np.r_[misfit(it), PULL * (it - origin)],
        np.minimum(origin, limits),
        bounds=(-np.inf, limits),
    ).x
    constants = np.exp(logs).reshape(start.shape)
    constants[:, 0] /= constants[:, 0].sum()
    return constants, float(np.sqrt((misfit(logs) ** 2).sum() / (weights**2).sum()))


def typical_error(hindcasts: list[Hindcast], variable: str, constants: Floats) -> float:
    """The standard error at long leads of normal errors with these mean absolute ones."""
    errors = [
        case[variable]["mean"] - it.observed(case["station"], variable, case["valid_time"][0], HORIZON)
        for it in hindcasts
        for case in it.cases
        if case.get(variable)
    ]
    sizes = np.sqrt(covariance(constants).diagonal())
    return float(np.nanmean(np.abs(errors) / sizes) * np.sqrt(np.pi / 2))


def main() -> None:
    options = parser(__doc__).parse_args()
    # A variable that this model does not forecast keeps its constants.
    fitted = json.loads(OUT.read_text())
    starts = dict.fromkeys(VARIABLES, np.array(list(START.values()), dtype=float))
    for kind, names in SETS.items():
        hindcasts = [Hindcast.of(name, options) for name in names]
        scores = {it: normal_scores(hindcasts, it, kind == "guided") for it in VARIABLES}
        for variable, own in scores.items():
            cases = np.isfinite(own).any(1).sum()
            if cases < FEWEST_CASES:
                continue
            # Calms hide the lower half of the wind's scores. By symmetry the upper half tells as much.
            seen = 2 * np.maximum(own, 0) if variable == "wind_speed" else own
            starts[variable], misfit = fit(seen, starts[variable])
            parts: dict[str, Any] = {
                name: {key: float(f"{value:.3g}") for key, value in zip(KEYS, row, strict=True)}
                for name, row in zip(START, starts[variable], strict=True)
            }
            shared = 0 if variable == "temperature" else np.nanmean(own * scores["temperature"])
            parts["with_temperature"] = round(float(shared), 2)
            parts["typical_error"] = round(typical_error(hindcasts, variable, starts[variable]), 2)
            fitted.setdefault(variable, {})[kind] = parts
            print(f"{variable}, {kind}: {cases} forecasts, misfit {misfit:.3f}")
    OUT.write_text(json.dumps(fitted, indent=2) + "\n")


if __name__ == "__main__":
    main()
