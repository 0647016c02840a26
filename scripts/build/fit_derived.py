#!/usr/bin/env python3
"""Measures the constants of the derived variables. Needs numpy, pandas and ../shared.

    scripts/build/fit_derived.py target/release/stationcast

It prints the two regressions of `derived/precipitation.rs`, and then the correlations of errors
in `days/dependence.rs` and `derived/humidity.rs`. No set here is marked for scoring only.
"""

import io
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
SETS = ["guided/georgia", "guided/las-vegas"]
SETS += ["guided-extra/new-york-10d", "guided-extra/virginia-10d"]
TOTALS = {"precipitation": 1, "precipitation_3h": 3, "precipitation_6h": 6, "precipitation_12h": 12}
# As in precipitation.rs: each neighbourhood's reach and knee, and the hours to half the trust.
NEIGHBOURHOODS = [(1, 0.02), (3, 0.02), (12, 0.002)]
HALF_TRUST_HOURS = 150
WET_MM = 0.1
LEADS = np.arange(-11, 241)
# A set with more hours than this counts by their root, so that it does not drown the others.
FULL_HOURS = 20_000
PENALTY = np.diag([0.0, 0.0, 6.0, 6.0, 6.0])

Floats = NDArray[np.float64]


def hours(stamps: "pd.Series[str]") -> "pd.Series[int]":
    return (pd.to_datetime(stamps, utc=True) - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)


def read(path: Path | io.StringIO, time: str = "time") -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"station": str})
    return table.assign(hour=hours(table[time]))


def spread(run: pd.DataFrame) -> tuple[int, Floats]:
    """Its first hour and hourly amounts. A long step's total is shared among its open hours."""
    first = int(run["hour"].min()) - 12
    amounts = np.full(run["hour"].max() - first + 1, np.nan)
    for column in filter(run.__contains__, TOTALS):
        for hour, total in run[["hour", column]].dropna().to_numpy():
            step = amounts[: int(hour) - first + 1][-TOTALS[column] :]
            if (is_open := np.isnan(step)).any():
                step[is_open] = max(total - np.nansum(step), 0) / is_open.sum()
    return first, amounts


def published(runs: pd.DataFrame, issues: NDArray[np.int64], delay: int) -> Floats:
    """[issue, lead], each from the newest run that was out."""
    found = np.full((len(issues), len(LEADS)), np.nan)
    for _, run in runs.assign(start=hours(runs["issue_time"])).groupby("start"):
        start, (first, amounts) = int(run["start"].iloc[0]), spread(run)
        rows = (issues - delay >= start) & (issues + LEADS[0] < first + len(amounts))
        places = issues[rows, None] + LEADS - first
        values = np.r_[np.nan, amounts, np.nan][(places + 1).clip(0, len(amounts) + 1)]
        found[rows] = np.where(np.isnan(values), found[rows], values)
    return found


def mean(values: Floats, axis: int) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis) / (~np.isnan(values)).sum(axis))


def predictors(amounts: Floats) -> Floats:
    """From [source, issue, lead] to [issue, lead, predictor]."""
    trust = np.broadcast_to(1 / (1 + (LEADS / HALF_TRUST_HOURS) ** 2), amounts.shape[1:])
    columns = [np.ones_like(trust), 1 - trust]
    for reach, knee in NEIGHBOURHOODS:
        padded = np.pad(amounts, [(0, 0), (0, 0), (reach, reach)], constant_values=np.nan)
        near = mean(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, 2), 3)
        near = (near + 0 * amounts) / knee
        columns.append(trust * (mean(np.log1p(near), 0) if reach > 3 else np.log1p(mean(near, 0))))
    return np.stack(columns, -1)


def rain_cases(folder: Path) -> tuple[Floats, Floats, Floats]:
    """Predictors, observed amounts and weights."""
    cases = tomllib.loads((folder / "cases.toml").read_text())
    first, last = hours(pd.Series([cases["from"], cases["to"]]))
    issues = np.arange(first, last + 1, cases["every_hours"])
    sources = [read(path) for path in sorted(folder.glob("guidance/*.csv.gz"))]
    rows = predictors(np.stack([published(it, issues, cases["delay_hours"]) for it in sources]))
    gauge = read(folder / "obs.csv.gz").set_index("hour")["precipitation"]
    seen = gauge.reindex((issues[:, None] + LEADS).ravel()).to_numpy().reshape(len(issues), -1)
    usable = ~np.isnan(rows.sum(-1) + seen) & (LEADS > 0)
    weights = np.broadcast_to(np.where(LEADS <= 72, 1, 0.25), seen.shape)[usable]
    return rows[usable], seen[usable], weights * min(1, (FULL_HOURS / max(weights.sum(), 1)) ** 0.5)


def glm(rows: Floats, outcomes: Floats, weights: Floats, *, logistic: bool) -> Floats:
    """A logistic or a log-linear gamma regression, by Fisher scoring."""
    fitted = np.zeros(rows.shape[1])
    for _ in range(50):
        expected = 1 / (1 + np.exp(-rows @ fitted)) if logistic else np.exp(rows @ fitted)
        residuals = outcomes - expected if logistic else outcomes / expected - 1
        information = weights * (expected * (1 - expected) if logistic else 1)
        slope = rows.T @ (weights * residuals) - PENALTY @ fitted
        fitted += np.linalg.solve(rows.T * information @ rows + PENALTY, slope) / 2
    return fitted


def hindcasts(binary: str) -> Iterator[pd.DataFrame]:
    """Each set's forecasts beside its readings, whose names end in `_seen`."""
    gusts = DATA / "brazil-gusts"
    calls = [(sorted(gusts.glob("obs/*")), gusts, ["--from=2023-02-05", "--every=175h"])]
    for folder in (DATA / name for name in SETS):
        cases = tomllib.loads((folder / "cases.toml").read_text())
        flags = [f"--guidance={folder}/guidance", f"--guidance-delay={cases['delay_hours']}h"]
        flags += [f"--from={cases['from']}", f"--to={cases['to']}", "--every=31h"]
        calls.append(([folder / "obs.csv.gz"], folder, flags))
    for files, folder, flags in calls:
        call = [binary, "forecast", *map(str, files), f"--stations={folder}/stations.csv", *flags]
        text = subprocess.run(call, capture_output=True, text=True, check=True).stdout
        readings = pd.concat(map(read, files))
        forecasts = read(io.StringIO(text), "valid_time")
        yield forecasts.merge(readings, on=["station", "hour"], suffixes=("", "_seen"))


def error_scores(pairs: pd.DataFrame) -> pd.DataFrame:
    """Each variable's errors as normal scores. For rain it is their mean, given wet or dry."""
    scores = {}
    for name in ("temperature", "dew_point", "wind_speed", "wind_gust"):
        widths = pairs[f"{name}_q90"] - pairs[f"{name}_q10"]
        scores[name] = ((pairs[f"{name}_seen"] - pairs[name]) / widths * 2.563).clip(-4, 4)
    chance, normal = pairs["precipitation_probability"].clip(1e-3, 0.999), NormalDist()
    density = chance.map(lambda it: normal.pdf(normal.inv_cdf(it)), na_action="ignore")
    wet = (pairs["precipitation_seen"] >= WET_MM).where(pairs["precipitation_seen"].notna())
    scores["rain"] = (wet.astype(float) - chance) * density / (chance * (1 - chance))
    return pd.DataFrame(scores)


def main() -> None:
    rows, seen, weights = map(
        np.concatenate, zip(*(rain_cases(DATA / it) for it in SETS), strict=True)
    )
    wet = seen >= 0.999 * WET_MM
    print("OCCURRENCE", glm(rows, wet.astype(float), weights, logistic=True).round(2))
    print("AMOUNT", glm(rows[wet], seen[wet] - WET_MM, weights[wet], logistic=False).round(2))

    pairs = pd.concat(hindcasts(sys.argv[1]), ignore_index=True)
    scores = error_scores(pairs)
    print(f"GUST_WITH_WIND {scores['wind_gust'].corr(scores['wind_speed']):.2f}")
    for name in ("temperature", "dew_point"):
        # The slope on a score's conditional mean is the correlation with the score itself.
        slope = scores[name].cov(scores["rain"]) / scores["rain"].var()
        print(f"RAIN_WITH_{name.upper()} {slope / scores[name].std():.2f}")
    depression = pd.cut(pairs["temperature"] - pairs["dew_point"], [0, 1, 2, 4, 8, 40])
    for span, part in scores.groupby(depression, observed=True):
        correlation = part["temperature"].corr(part["dew_point"])
        print(f"temperature with a dew point {span} °C lower: {correlation:.2f}")


if __name__ == "__main__":
    main()
