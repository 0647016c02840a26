#!/usr/bin/env python3
"""The accuracy benchmarks of ../shared/bench, one table row each.

    scripts/bench_accuracy.py quick default gru    train these presets or files, score the US test cases
    scripts/bench_accuracy.py builtin              the built-in model, also on thin inputs and new regions

Models are kept in --work, so a second call only scores them.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
US = SHARED / "data" / "us"
US_WHEN = ["--from", "2019-01-08T00", "--to", "2019-12-27T22", "--every", "31h"]
VARIABLES = ("temperature", "wind_speed")

Word = str | Path


def located(folder: Path) -> list[Word]:
    return [folder / "obs", "--stations", folder / "stations.csv"]


class Bench:
    def __init__(self, binary: Path, work: Path) -> None:
        self.binary, self.work = binary, work
        work.mkdir(parents=True, exist_ok=True)

    def run(self, *words: Word) -> str:
        """Runs the binary, and returns its wall time, processor time and peak memory."""
        started = time.perf_counter()
        process = subprocess.Popen([self.binary, *words], stdout=sys.stderr)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"stationcast {words[0]} failed")
        wall, cpu = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
        return f"{wall:.0f} s ({cpu:.0f} CPU s), {usage.ru_maxrss / 1024:.0f} MB"

    def row(self, name: str, trained: str, obs: Path, cases: int, *forecast: Word) -> None:
        """Scores a forecast with the benchmark's own scorer."""
        out = self.work / "forecast.csv"
        cost = self.run("forecast", *forecast, "--out", out, "--quiet")
        scorer = [
            sys.executable,
            str(SHARED / "bench/score.py"),
            str(out),
            str(obs),
            f"--cases={cases}",
        ]
        scores = json.loads(subprocess.run(scorer, check=True, stdout=subprocess.PIPE).stdout)
        mse = " / ".join(f"{scores[variable]['mse']:.3f}" for variable in VARIABLES)
        band = " / ".join(f"{100 * scores[variable]['coverage']:.1f}" for variable in VARIABLES)
        print(f"| {name} | {mse} | {band} | {trained} | {cost} |", flush=True)

    def us_row(self, name: str, trained: str, *inputs: Word) -> None:
        self.row(
            name, trained, US / "obs", 3300, *inputs, "--only", f"@{US / 'test.txt'}", *US_WHEN
        )

    def preset(self, config: str) -> None:
        model = self.work / Path(config).stem
        limits = ["--only", f"@{US / 'train.txt'}", "--until", "2018-12-31T23"]
        trained = self.run("train", *located(US), *limits, "--config", config, "--out", model)
        self.us_row(model.name, trained, *located(US), "--model", model)

    def builtin(self) -> None:
        self.us_row("built-in", "", *located(US))
        whole, thin = self.work / "us.csv", self.work / "thin.csv"
        self.run("ingest", *sorted(US.glob("obs/*-201[89].gz")), "--out", whole, "--quiet")
        thinnings: dict[str, Callable[[str], bool]] = {
            "temperature and wind only, no coordinates": lambda _: True,
            "the same, every third hour": lambda stamp: int(stamp[11:13]) % 3 == 0,
        }
        for name, keep in thinnings.items():
            with whole.open(newline="") as source, thin.open("w", newline="") as target:
                writer = csv.DictWriter(
                    target, ["station", "time", *VARIABLES], extrasaction="ignore"
                )
                writer.writeheader()
                writer.writerows(row for row in csv.DictReader(source) if keep(row["time"]))
            self.us_row(f"built-in, {name}", "", thin)
        for region, first, last in (
            ("brazil", "2023-01-08", "2024-12-27"),
            ("world", "2014-01-08", "2021-12-27"),
        ):
            self.held_out_fifth(SHARED / "data" / region, first, last)

    def held_out_fifth(self, folder: Path, first: str, last: str) -> None:
        with (folder / "stations.csv").open(newline="") as file:
            ids = [row["station"] for row in csv.DictReader(file)][4::5]
        when = ["--from", first, "--to", last, "--every", "31h"]
        print(f"\n{folder.name}, {len(ids)} stations that training never read:", file=sys.stderr)
        self.run(
            "evaluate",
            *located(folder),
            "--only",
            ",".join(ids),
            *when,
            "--out",
            self.work / folder.name,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/stationcast")
    parser.add_argument("--work", type=Path, default=ROOT / "target/accuracy")
    parser.add_argument("names", nargs="+")
    args = parser.parse_args()
    bench = Bench(args.binary, args.work)
    print("| Model | MSE | In the 10-90 % band | Training | Forecasting |\n|---|---|---|---|---|")
    for name in args.names:
        if name == "builtin":
            bench.builtin()
        else:
            bench.preset(name)


if __name__ == "__main__":
    main()
