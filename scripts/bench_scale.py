#!/usr/bin/env python3
"""Time and peak memory at full scale. Needs numpy and ../shared.

scripts/bench_scale.py stations   the built-in model on 4,000 stations with 31 days each, then 15 nights of them
scripts/bench_scale.py history    a night at 200 stations with one year, and with ten, in yearly files
scripts/bench_scale.py contest    the contest's 3,850 stations, to the first training step (4 GB of disk)
"""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def peak_megabytes(process: subprocess.Popen[bytes]) -> tuple[int, float]:
    _, status, usage = os.wait4(process.pid, 0)
    return status, usage.ru_maxrss / 1024


def us_rows(binary: Path, scratch: Path, start: str) -> tuple[str, list[list[str]]]:
    """The header, and each station's rows of 2018 whose time begins with `start`, without its id."""
    table = scratch / "us.csv"
    subprocess.run(
        [binary, "ingest", *SHARED.glob("data/us/obs/*-2018.gz"), "--out", table, "--quiet"],
        check=True,
    )
    header, *lines = table.read_text().splitlines()
    series: dict[str, list[str]] = {}
    for station, rest in (line.split(",", 1) for line in lines):
        if rest.startswith(start):
            series.setdefault(station, []).append(rest)
    return header, list(series.values())


def write_places(scratch: Path, count: int) -> None:
    places = np.random.default_rng(0).uniform((25, -124), (49, -68), (count, 2))
    rows = (f"S{n},{north},{east}\n" for n, (north, east) in enumerate(places))
    (scratch / "stations.csv").write_text("station,latitude,longitude\n" + "".join(rows))


def stations(binary: Path, scratch: Path) -> None:
    """Repeats the US stations' January at random places, densely enough that all have neighbours."""
    header, sources = us_rows(binary, scratch, "2018-01")
    for count in (400, 4000):
        obs, sites = scratch / "obs.csv", scratch / "stations.csv"
        with obs.open("w") as file:
            file.write(f"{header}\n")
            file.writelines(
                f"S{n},{row}\n" for n in range(count) for row in sources[n % len(sources)]
            )
        write_places(scratch, count)
        started = time.perf_counter()
        call = [
            "forecast",
            str(obs),
            "--stations",
            str(sites),
            "--out",
            str(scratch / "f.csv"),
            "--quiet",
        ]
        status, megabytes = peak_megabytes(subprocess.Popen([binary, *call]))
        if status:
            raise SystemExit("the forecast failed")
        print(f"{count} stations: {time.perf_counter() - started:.1f} s, {megabytes:.0f} MB")
    nights(binary, scratch)


def night(binary: Path, scratch: Path, observations: str, issue: str, more: str = "") -> str:
    """Runs one, and says what it took."""
    config = scratch / "nightly.toml"
    config.write_text(
        f'inputs = {{ observations = ["{observations}"], stations = "stations.csv" }}\n'
        f'output.folder = "forecasts"\n{more}'
    )
    started = time.perf_counter()
    call = ["nightly", "--config", str(config), "--issue-time", issue]
    status, megabytes = peak_megabytes(subprocess.Popen([binary, *call], stderr=subprocess.DEVNULL))
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise SystemExit("the nightly job failed")
    seconds = time.perf_counter() - started
    run = sum(file.stat().st_size for file in (scratch / "forecasts/latest").iterdir()) / 2**20
    return f"{seconds:.1f} s, {megabytes:.0f} MB; its run takes {run:.0f} MB of disk"


def forget_latest(scratch: Path) -> None:
    shutil.rmtree((scratch / "forecasts/latest").resolve())


def nights(binary: Path, scratch: Path) -> None:
    """The last night scores as many earlier runs as any will."""
    costs = [night(binary, scratch, "obs.csv", f"2018-01-{day}") for day in range(17, 32)]
    print(f"the 15th night: {costs[-1]}")
    forget_latest(scratch)
    compact = night(binary, scratch, "obs.csv", "2018-01-31", "output.compact = true")
    print(f"the same, compact: {compact}")


def history(binary: Path, scratch: Path) -> None:
    """Repeats the US stations' 2018 in each of ten years."""
    header, sources = us_rows(binary, scratch, "2018")
    write_places(scratch, 200)
    for year, n in itertools.product(range(2009, 2019), range(200)):
        rows = (f"S{n},{year}{row[4:]}\n" for row in sources[n % len(sources)])
        (scratch / f"S{n}-{year}.csv").write_text(f"{header}\n" + "".join(rows))
    for day in range(17, 31):
        night(binary, scratch, "S*-2018.csv", f"2018-12-{day}")
    for label, files in (("one year", "2018"), ("ten", "*"), ("ten, with {year}", "{year}")):
        print(f"{label}: {night(binary, scratch, f'S*-{files}.csv', '2018-12-31')}")
        forget_latest(scratch)


def contest(binary: Path, scratch: Path) -> None:
    """Run 0 is a cleaned one, so it logs how long the filter statistics took."""
    subprocess.run(
        [sys.executable, SHARED / "bench/contest_arrays.py", scratch, "--stations=3850"], check=True
    )
    arrays = sum(file.stat().st_size for file in (scratch / "train").iterdir()) / 2**20
    started = time.perf_counter()
    process = subprocess.Popen(
        [binary, "contest", "train", scratch / "train", "--run", "0", "--out", scratch / "m"]
    )
    while not any(scratch.glob("m/unfinished-training/runs/*/state")):
        if process.poll() is not None:
            raise SystemExit("training stopped before it saved a step")
        time.sleep(0.5)
    os.kill(process.pid, 9)
    _, megabytes = peak_megabytes(process)
    seconds = time.perf_counter() - started
    print(
        f"first steps saved after {seconds:.0f} s; peak {megabytes:.0f} MB for {arrays:.0f} MB of arrays"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/stationcast")
    cases = {"stations": stations, "history": history, "contest": contest}
    parser.add_argument("case", choices=cases)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cases[args.case](args.binary, Path(scratch))


if __name__ == "__main__":
    main()
