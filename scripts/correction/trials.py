"""Forecast cases from one set of real guidance: as they are, and with things changed or hidden."""

import enum
import subprocess
import tempfile
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

TARGETS = ("temperature", "wind_speed")
VARIABLES = (*TARGETS, "wind_direction")
LEVELS = (5, 10, 25, 50, 75, 90, 95)
ALL_RUNS = 10**6  # hours
CASES_OF_A_KIND = 240
COLD_ISSUES = 30  # as in the benchmark
YOUNG_ISSUES = 24
BIASES = {"temperature": (5.0, 1.0), "wind_speed": (0.0, 1.9)}  # a wrong height; knots
HINDSIGHT_HOURS = 25 * 24  # A shorter set, corrected with hindsight, is told its own future.

Json = dict[str, Any]
Case = tuple[str, int]  # station, issue hour


class Kind(enum.IntEnum):
    WARM = 0  # the benchmark
    COLD = 1  # the benchmark's cold start
    THIN = 2  # up to two weeks of runs, sometimes with late observations
    YOUNG = 3  # a station with a few days of observations
    SPARSE = 4  # observations every three hours
    ALONE = 5  # one source of several
    OFFICIAL = 6  # a source that its producer has already corrected
    OFFICIAL_COLD = 7
    SPOILT = 8  # another week's weather, noise, or a large bias


def hours(stamps: Any) -> Any:
    return (pd.to_datetime(stamps, utc=True) - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)


def stamp(hour: int) -> str:
    return str(pd.Timestamp(hour, unit="h").strftime("%Y-%m-%dT%H:00:00Z"))


def tables(rows: Any, key: str) -> list[tuple[Any, Json]]:
    """For each value of the column `key`, the hourly series as the Rust example reads them."""
    rows = rows.sort_values([key, "hour"])
    keys, firsts = np.unique(rows[key].to_numpy(), return_index=True)
    names = [name for name in VARIABLES if name in rows]
    parts = np.split(rows[["hour", *names]].to_numpy(float).round(2), firsts[1:])
    found = []
    for value, part in zip(keys.tolist(), parts, strict=False):
        at = (part[:, 0] - part[0, 0]).astype(int)
        dense = np.full((at[-1] + 1, len(names)), None)
        dense[at] = np.where(np.isnan(part[:, 1:]), np.array(None), part[:, 1:])
        columns = dict(zip(names, dense.T.tolist(), strict=True))
        found.append((value, {"first": int(part[0, 0]), "values": columns}))
    return found


class GuidedSet:
    def __init__(self, folder: Path, binary: Path) -> None:
        self.folder, self.binary = folder, binary
        cases = tomllib.loads((folder / "cases.toml").read_text())
        self.delay: int = cases["delay_hours"]
        self.step: int = cases["every_hours"]
        self.issues = list(range(hours(cases["from"]), hours(cases["to"]) + 1, self.step))
        obs = pd.read_csv(folder / "obs.csv.gz", dtype={"station": str})
        self.obs = obs.assign(hour=hours(obs.time))
        paths = sorted(folder.glob("guidance/*.csv.gz"))
        runs = pd.concat((pd.read_csv(p, dtype={"station": str}) for p in paths), ignore_index=True)
        self.runs = runs.assign(hour=hours(runs.time), start=hours(runs.issue_time))
        self.targets = [name for name in TARGETS if name in runs]
        self.random = np.random.default_rng(zlib.crc32(folder.name.encode()))

    def own_forecasts(self, obs: Any, issues: list[int]) -> dict[Case, Json]:
        """The built-in model's means and quantiles without guidance."""
        with tempfile.TemporaryDirectory() as scratch:
            given, out = Path(scratch, "obs.csv"), Path(scratch, "forecast.csv")
            obs.drop(columns="hour").to_csv(given, index=False)
            stations = self.folder / "stations.csv"
            call: list[str | Path] = [self.binary, "forecast", given, "--stations", stations]
            period = ["--from", stamp(issues[0]), "--to", stamp(issues[-1])]
            period += ["--every", f"{self.step}h"]
            subprocess.run([*call, *period, "--out", out], check=True, capture_output=True)
            table = pd.read_csv(out, dtype={"station": str})
        horizon = table.lead_hours.max()
        firsts = table[::horizon]
        cases = list(zip(firsts.station, hours(firsts.issue_time).tolist(), strict=True))
        own: dict[Case, Json] = {case: {} for case in cases}
        for name in self.targets:
            values = table[[name, *(f"{name}_q{level:02}" for level in LEVELS)]].to_numpy()
            for case, block in zip(cases, values.reshape(len(cases), horizon, -1), strict=True):
                if not np.isnan(block).any():
                    own[case][name] = (block[:, 0].tolist(), block[:, 1:].tolist())
        return own

    def some(self, own: dict[Case, Json], count: int = CASES_OF_A_KIND) -> list[tuple[Case, Json]]:
        cases = list(own.items())
        return [cases[index] for index in self.random.permutation(len(cases))[:count]]

    def trial(self, kind: Kind, case: Case, own: Json, **changes: int) -> tuple[str, Json]:
        """Unless `changes` says how many, the hours of runs are drawn at random."""
        run_hours = int(self.random.choice([0, 0, 24, 72, 240, ALL_RUNS, ALL_RUNS]))
        trial = {"run_hours": run_hours, "unreported_hours": 0} | changes
        late = trial["unreported_hours"]
        own = {name: (mean[late:], levels[late:]) for name, (mean, levels) in own.items()}
        return case[0], {"label": int(kind), "issue": case[1] + late, "own": own, **trial}

    def sites(self, runs: Any, trials: list[tuple[str, Json]]) -> Iterator[Json]:
        stations = {station for station, _ in trials}
        observed = dict(tables(self.obs[self.obs.station.isin(stations)], "station"))
        for station, rows in runs[runs.station.isin(stations)].groupby("station"):
            yield {
                "delay": self.delay,
                "observations": observed[station],
                "sources": {name: tables(part, "start") for name, part in rows.groupby("source")},
                "trials": [trial for at, trial in trials if at == station],
            }

    def real_trials(self, own: dict[Case, Json]) -> Iterator[tuple[str, Json]]:
        cold = set(self.issues[:: -(-len(self.issues) // COLD_ISSUES)])
        for case, forecast in own.items():
            yield self.trial(Kind.WARM, case, forecast, run_hours=ALL_RUNS)
            if case[1] in cold:
                yield self.trial(Kind.COLD, case, forecast, run_hours=0)
        for case, forecast in self.some(own, 2 * CASES_OF_A_KIND):
            run_hours = int(self.random.choice([0, 0, 0, 0, 24, 72, 168, 336]))
            late = int(self.random.choice([0, 0, 0, 0, 0, 1, 3, 12]))
            yield self.trial(Kind.THIN, case, forecast, run_hours=run_hours, unreported_hours=late)
        sparse = self.own_forecasts(self.obs[self.obs.hour % 3 == 0], self.issues)
        for case, forecast in self.some(sparse):
            yield self.trial(Kind.SPARSE, case, forecast, observed_step=3)
        young = self.random.permutation(self.issues)[:YOUNG_ISSUES].tolist()
        for issue in young:
            age = int(self.random.choice([24, 36, 72, 168]))
            obs = self.obs[self.obs.hour.between(issue - age + 1, issue)]
            if obs[self.targets[0]].count() >= 8:
                forecasts = self.own_forecasts(obs, [issue])
                for case, forecast in self.some(forecasts, CASES_OF_A_KIND // len(young)):
                    yield self.trial(Kind.YOUNG, case, forecast, observed_hours=age)

    def official(self) -> Any:
        """The runs, hourly, less each month's errors by hour and by value, found with hindsight."""
        keys = ["source", "station", "start"]
        runs = self.runs.sort_values([*keys, "hour"], ignore_index=True)
        steps = (runs.groupby(keys).hour.shift(-1) - runs.hour).fillna(1).clip(1, 6).astype(int)
        slopes = (runs.groupby(keys)[self.targets].shift(-1) - runs[self.targets]).div(
            steps, axis=0
        )
        runs = runs.loc[runs.index.repeat(steps)]
        within = runs.groupby(level=0).cumcount().to_numpy()
        change = slopes.loc[runs.index].fillna(0).to_numpy() * within[:, None]
        runs = runs.assign(hour=runs.hour + within).reset_index(drop=True)
        runs[self.targets] += change
        truth = runs[["station", "hour"]].merge(self.obs, how="left")
        place = [runs.source, runs.station]
        month = [*place, runs.hour // (45 * 24)]
        for name in self.targets:
            for groups in (month, [*month, runs.hour % 24 // 2]):
                errors = (truth[name] - runs[name]).groupby(groups)
                runs[name] += errors.transform("sum") / (errors.transform("count") + 12)
            anomaly = runs[name] - runs[name].groupby([*month, runs.hour % 24]).transform("mean")
            lead_day = [runs.source, (runs.hour - runs.start) // 24]
            product = (anomaly * (truth[name] - runs[name])).groupby(lead_day).transform("mean")
            slope = product / (anomaly**2).groupby(lead_day).transform("mean")
            runs[name] += (slope * anomaly).fillna(0)
        if "wind_speed" in self.targets:
            runs["wind_speed"] = runs.wind_speed.clip(lower=0)
        return runs

    def spoilt(self) -> Iterator[Any]:
        yield self.runs.assign(hour=self.runs.hour + 5 * 24, start=self.runs.start + 5 * 24)
        noisy = self.runs.copy()
        noisy[self.targets] += self.random.normal(0, 2, (len(noisy), len(self.targets)))
        yield noisy
        biased = self.runs.copy()
        for name in self.targets:
            offset, factor = BIASES[name]
            biased[name] = offset * self.random.choice([-1, 1]) + factor * biased[name]
        yield biased

    def all_sites(self) -> Iterator[Json]:
        own = self.own_forecasts(self.obs, self.issues)
        yield from self.sites(self.runs, list(self.real_trials(own)))
        sources = self.runs.source.nunique()
        for _, runs in self.runs.groupby("source") if sources > 1 else ():
            cases = self.some(own, CASES_OF_A_KIND // sources)
            yield from self.sites(runs, [self.trial(Kind.ALONE, *case) for case in cases])
        if np.ptp(self.runs.start) >= HINDSIGHT_HOURS:
            kinds = ((Kind.OFFICIAL, ALL_RUNS), (Kind.OFFICIAL_COLD, 0))
            trials = [self.trial(k, *c, run_hours=h) for k, h in kinds for c in self.some(own)]
            yield from self.sites(self.official(), trials)
        for runs in self.spoilt():
            cases = self.some(own, CASES_OF_A_KIND // 4)
            yield from self.sites(runs, [self.trial(Kind.SPOILT, *case) for case in cases])
