#!/usr/bin/env python3
"""Time, peak memory and disk at full scale, as a Markdown table. Needs ../shared and 10 GB of disk.

one       `forecast` for one station with 31 days, the whole process, alone and with three sources
stations  `forecast` at 4,000 stations with 31 days each
night     a night at those stations with two weeks of runs to score, and its disk
compact   the same with `output.compact`
guided    that night with three sources of guidance and a month of their runs
extended  the same with every variable, to 240 hours (8 GB more of disk)
tenfold   a night without guidance at ten times the stations
vast      the same with the three sources (17 GB more of disk)
repeat    a night at 300 stations that download, run again with nothing new
history   a night at a twentieth of the stations with one year on disk, and with ten
hindcast  `forecast` and `evaluate`, daily at a quarter of the stations, for a month and for a year
train     the default members, briefly, on 100 million rows
contest   the contest's 3,850 stations, to the first training step (numpy and 4 GB more of disk)
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from measuring import Cost, kept, measure, options
from scale_downloads import download, serving
from scale_inputs import SHARED, Inputs

SCORED_DAYS = 14
DOWNLOADING_STATIONS = 300
# A job of seconds is run this many times, and the median counts.
SHORT_ROUNDS = 5
# Every window is listed and the trees get all their rows, so more steps would need no more memory.
BRIEF_TRAINING = """
training = { epochs = 1, windows = 10000 }
ensemble.seeds = [1]
trees.trees = 5
validation.cases = 500
kalman.tuning_cases = 100
"""


class Nights:
    """One binary's output folder, with the earlier runs that its last night scores."""

    def __init__(self, binary: Path, home: Path, inputs: str, last: date, link: bool) -> None:
        self.binary, self.home, self.inputs, self.last = binary, home, inputs, last
        runs = home / "forecasts/runs"
        earlier = [last - timedelta(days) for days in range(SCORED_DAYS, 0, -1)]
        for day in earlier:
            if link and day != earlier[0]:
                first = runs / f"{earlier[0]}T00Z"
                kept(runs / f"{day}T00Z", partial(copy_run, first, earlier[0], day - earlier[0]))
            else:
                self.run(day, "output.score_days = 0")

    def run(self, day: date, settings: str = "") -> Cost:
        config = self.home / "nightly.toml"
        config.write_text(f'{self.inputs}\noutput.folder = "forecasts"\n{settings}\n')
        call = ("nightly", "--config", config, "--issue-time", day)
        return measure(self.binary, *call, allowed=(0, 3))

    def measure_last(self) -> tuple[Cost, str]:
        """Also says what the run holds, and then removes it so that the night can be run again."""
        cost = self.run(self.last)
        run = (self.home / "forecasts/latest").resolve()
        disk = sum(file.stat().st_size for file in run.iterdir()) / 1e6
        with (run / "status.json").open() as file:
            record = json.load(file)["track_record"]["temperature"]
        if "guidance" in self.inputs and not record.get("sources"):
            sys.exit("the guidance was not used")
        shutil.rmtree(run)
        return cost, f"{disk:.0f} MB of disk, {record['hours']:,} hours scored"


def copy_run(run: Path, day: date, later: timedelta, copy: Path) -> None:
    """With later issue times, in the file that later nights read: the packed one, or else the JSON."""
    shutil.copy(run / "status.json", copy)
    if (run / "forecast.packed").exists():
        old, new = (packed_hour(it) for it in (day, day + later))
        # A case starts with no name, a place of 16 bytes, no elevation, and the issue time.
        issue = re.compile(rb"(?s)%b(?<=\x00\x01.{16}\x00...)" % re.escape(old))
        packed, count = issue.subn(lambda _: new, (run / "forecast.packed").read_bytes())
        if not count:
            sys.exit("the packed forecast has another layout")
        (copy / "forecast.packed").write_bytes(packed)
        return
    text = (run / "forecast.json").read_text()
    shifted = re.sub(r"2018-..-..(?=T)", lambda day: str(date.fromisoformat(day[0]) + later), text)
    (copy / "forecast.json").write_text(shifted)


def packed_hour(day: date) -> bytes:
    """Twice the hours since 1970, seven bits to a byte."""
    number = 2 * 24 * (day - date(1970, 1, 1)).days
    return bytes([number & 127 | 128, number >> 7 & 127 | 128, number >> 14])


def middle(costs: list[Cost]) -> Cost:
    return sorted(costs)[len(costs) // 2]


def in_turn(nights: list[Nights], rounds: int) -> list[tuple[Cost, str]]:
    """The median of each. They take turns, because a machine's speed wanders."""
    found = [[it.measure_last() for it in nights] for _ in range(rounds)]
    return [(middle([cost for cost, _ in own]), own[0][1]) for own in zip(*found, strict=True)]


# Each takes an empty folder for a binary, and gives its figures by label.
Rows = Callable[[Path, Path], dict[str, str]]
Columns = Callable[[dict[Path, Path]], list[dict[str, str]]]


def each(rows: Rows) -> Columns:
    return lambda homes: [rows(binary, home) for binary, home in homes.items()]


def inputs_of(folder: Path, observations: str = "obs") -> str:
    paths = (json.dumps(str(folder / it)) for it in (observations, "stations.csv"))
    return "inputs.observations = [{}]\ninputs.stations = {}".format(*paths)


class Bench:
    """Each case makes its inputs, and returns what measures the binaries."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.inputs = Inputs(args.binaries[-1], args.work)
        self.count, self.rows, self.link = args.stations, args.rows, args.link_runs
        # By binary and by the night's name in a ratio.
        self.seconds: dict[tuple[Path, str], float] = {}

    def forecast(self, count: int, rounds: int, guidance: Path | None = None) -> Rows:
        data = self.inputs.january(count)
        label = f"`forecast`, stations: {count:,}{', with three sources' * bool(guidance)}"

        def rows(binary: Path, home: Path) -> dict[str, str]:
            call = ["forecast", data / "obs", "--stations", data / "stations.csv"]
            call += ["--guidance", guidance, "--issue-time", "2018-01-31"] if guidance else []
            costs = [measure(binary, *call, "--out", home / "f.csv") for _ in range(rounds)]
            return {label: str(middle(costs))}

        return rows

    def one(self) -> Columns:
        alone, guided = (
            self.forecast(1, 9, it) for it in (None, self.inputs.guidance(1) / "guidance")
        )
        return each(lambda binary, home: alone(binary, home) | guided(binary, home))

    def stations(self) -> Columns:
        return each(self.forecast(self.count, SHORT_ROUNDS))

    def night(self) -> Columns:
        label, inputs = (
            f"A night at {self.count:,} stations",
            inputs_of(self.inputs.january(self.count)),
        )
        return self.nights(label, inputs, SHORT_ROUNDS, name="plain")

    def compact(self) -> Columns:
        inputs = f"{inputs_of(self.inputs.january(self.count))}\noutput.compact = true"
        return self.nights("The same with `compact`", inputs, rounds=3, name="compact")

    def nights(self, label: str, inputs: str, rounds: int, name: str, base: str = "") -> Columns:
        """Its time is also given over that of the night named `base`, if that was measured."""
        keys = [key for key in ("horizon =", "compact =") if key in inputs]

        def columns(homes: dict[Path, Path]) -> list[dict[str, str]]:
            able = [it for it in homes if all(knows(it, key) for key in keys)]
            nights = [Nights(it, homes[it], inputs, date(2018, 1, 31), self.link) for it in able]
            found: dict[Path, dict[str, str]] = {binary: {} for binary in homes}
            for binary, (cost, run) in zip(able, in_turn(nights, rounds), strict=True):
                self.seconds[binary, name] = cost.seconds
                other = self.seconds.get((binary, base))
                ratio = f"; {cost.seconds / other:.1f} times the {base} night" if other else ""
                found[binary][label] = f"{cost}; {run}{ratio}"
            return list(found.values())

        return columns

    def guided_inputs(self, count: int, horizon: int = 72, every_variable: bool = False) -> str:
        runs = json.dumps(str(self.inputs.guidance(count, horizon, every_variable) / "guidance"))
        return f"{inputs_of(self.inputs.january(count))}\ninputs.guidance = [{runs}]"

    def guided(self) -> Columns:
        label = f"A night at {self.count:,} stations with three sources"
        inputs = self.guided_inputs(self.count)
        return self.nights(label, inputs, SHORT_ROUNDS, name="guided", base="plain")

    def extended(self) -> Columns:
        label = f"A night at {self.count:,} stations with every variable, to 240 hours"
        inputs = self.guided_inputs(self.count, 240, every_variable=True)
        inputs += "\nforecast.horizon = 240"
        return self.nights(label, inputs, rounds=3, name="extended", base="guided")

    def tenfold(self) -> Columns:
        label = f"A night at {10 * self.count:,} stations"
        inputs = inputs_of(self.inputs.january(10 * self.count))
        return self.nights(label, inputs, rounds=1, name="tenfold", base="plain")

    def vast(self) -> Columns:
        label = f"A night at {10 * self.count:,} stations with three sources"
        inputs = self.guided_inputs(10 * self.count)
        return self.nights(label, inputs, rounds=1, name="vast", base="guided")

    def repeat(self) -> Columns:
        return each(repeated_night)

    def history(self) -> Columns:
        count = self.count // 20
        data = self.inputs.decade(count)

        def rows(binary: Path, home: Path) -> dict[str, str]:
            nights = Nights(
                binary, home, inputs_of(data, "obs/2018"), date(2018, 12, 31), self.link
            )
            first = f"A night at {count:,} stations with one year on disk"
            globs = {first: "obs/2018", "With ten years": "obs/*/*.csv"}
            if knows(binary, "{year}"):
                globs["With ten years and `{year}`"] = "obs/{year}/*.csv"
            rounds: dict[str, list[Cost]] = {label: [] for label in globs}
            for label in list(globs) * SHORT_ROUNDS:
                nights.inputs = inputs_of(data, globs[label])
                rounds[label].append(nights.measure_last()[0])
            costs = {label: middle(found) for label, found in rounds.items()}
            one = costs.pop(first)
            return {first: str(one)} | {
                label: f"{cost}; {cost.seconds / one.seconds:.1f} times one year"
                for label, cost in costs.items()
            }

        return each(rows)

    def hindcast(self) -> Columns:
        count = self.count // 4
        data = self.inputs.decade(count)
        inputs = (data / "obs/2018", "--stations", data / "stations.csv")

        def rows(binary: Path, home: Path) -> dict[str, str]:
            found = {}
            for command, out in (("forecast", "f.parquet"), ("evaluate", "scores")):
                for span, last in (("month", "2018-02-07"), ("year", "2018-12-27")):
                    issues = ("--from", "2018-01-08", "--to", last, "--every", "24h")
                    cost = measure(binary, command, *inputs, *issues, "--out", home / out)
                    found[f"`{command}`, a {span} at {count:,} stations"] = str(cost)
            return found

        return each(rows)

    def train(self) -> Columns:
        data, total = self.inputs.decade_of(self.rows)

        def rows(binary: Path, home: Path) -> dict[str, str]:
            (home / "brief.toml").write_text(BRIEF_TRAINING)
            call = ("train", data / "obs", "--stations", data / "stations.csv")
            cost = measure(binary, *call, "--config", home / "brief.toml", "--out", home / "model")
            return {f"`train` on {total / 1e6:.1f} million rows": str(cost)}

        return each(rows)

    def contest(self) -> Columns:
        return each(first_contest_steps)


def knows(binary: Path, setting: str) -> bool:
    return setting in measure(binary, "nightly", "--example").output


def repeated_night(binary: Path, home: Path) -> dict[str, str]:
    """The downloads are fresh for half an hour, so the repeats ask for nothing."""
    config = home / "nightly.toml"
    settings = 'output.folder = "forecasts"\ndownload.providers = ["open-meteo"]'
    config.write_text(f"{inputs_of(home)}\n{settings}\n")
    with serving():
        download(binary, home, DOWNLOADING_STATIONS)
        costs = [measure(binary, "nightly", "--config", config, allowed=(0, 3)) for _ in range(4)]
    repeats = [cost for cost in costs if "is up to date" in cost.log]
    if not repeats:
        sys.exit(f"every run found something new:\n{costs[-1].log[-2000:]}")
    return {f"A repeat at {DOWNLOADING_STATIONS} downloaded stations": str(middle(repeats))}


def first_contest_steps(binary: Path, home: Path) -> dict[str, str]:
    """Run 0 is a cleaned one, so it logs how long the filter statistics took."""
    measure(sys.executable, SHARED / "bench/contest_arrays.py", home, "--stations=3850")
    arrays = sum(file.stat().st_size for file in (home / "train").iterdir()) / 1e6
    started = time.perf_counter()
    process = subprocess.Popen(
        [binary, "contest", "train", home / "train", "--run", "0", "--out", home / "m"]
    )
    while not any(home.glob("m/unfinished-training/runs/*/state")):
        if process.poll() is not None:
            sys.exit("training stopped before it saved a step")
        time.sleep(0.5)
    os.kill(process.pid, 9)
    _, _, usage = os.wait4(process.pid, 0)
    cost = Cost(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6, "")
    return {"`contest` to its first saved step": f"{cost}, for {arrays:,.0f} MB of arrays"}


def main() -> None:
    nights = ["night", "compact", "guided", "extended", "tenfold", "vast", "repeat", "history"]
    cases = ["one", "stations", *nights, "hindcast", "train", "contest"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="+", choices=cases)
    parser.add_argument("--stations", type=int, default=4000)
    parser.add_argument("--rows", type=int, default=100_000_000, help="for `train`")
    parser.add_argument("--older-for", nargs="+", choices=cases, help="by default every case")
    parser.add_argument(
        "--link-runs",
        action="store_true",
        help="makes one earlier run and copies it to 14 dates, in a seventh of the time",
    )
    with options(parser) as args:
        bench = Bench(args)
        chosen = {case: getattr(bench, case)() for case in cases if case in args.cases}
        if args.prepare:
            return
        print("| Job | Time and peak memory |" + " The older binary |" * bool(args.older))
        print("|---" * (1 + len(args.binaries)) + "|")
        for case, measured in chosen.items():
            binaries = args.binaries[: None if case in (args.older_for or cases) else 1]
            with tempfile.TemporaryDirectory(dir=args.work) as work:
                columns = measured({it: Path(tempfile.mkdtemp(dir=work)) for it in binaries})
            for label in columns[0]:
                print("|", label, "|", *(f"{it.get(label, '')} |" for it in columns), flush=True)


if __name__ == "__main__":
    main()
