#!/usr/bin/env python3
"""Time and peak memory at full scale. Needs numpy and ../shared.

scripts/bench_scale.py stations   the built-in model on 4,000 stations with 31 days each, then 15 nights of them
scripts/bench_scale.py contest    the contest's 3,850 stations, to the first training step (4 GB of disk)
"""

import argparse
import os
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


def stations(binary: Path, scratch: Path) -> None:
    """Repeats the US stations' January at random places, densely enough that all have neighbours."""
    table = scratch / "us.csv"
    subprocess.run(
        [binary, "ingest", *SHARED.glob("data/us/obs/*-2018.gz"), "--out", table, "--quiet"],
        check=True,
    )
    header, *lines = table.read_text().splitlines()
    series: dict[str, list[str]] = {}
    for station, rest in (line.split(",", 1) for line in lines):
        if rest.startswith("2018-01"):
            series.setdefault(station, []).append(rest)
    sources = list(series.values())
    places = np.random.default_rng(0).uniform((25, -124), (49, -68), (4000, 2))
    for count in (400, 4000):
        obs, sites = scratch / "obs.csv", scratch / "stations.csv"
        with obs.open("w") as file:
            file.write(f"{header}\n")
            file.writelines(
                f"S{n},{row}\n" for n in range(count) for row in sources[n % len(sources)]
            )
        rows = (f"S{n},{north},{east}\n" for n, (north, east) in enumerate(places[:count]))
        sites.write_text("station,latitude,longitude\n" + "".join(rows))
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


def nights(binary: Path, scratch: Path) -> None:
    """The last night scores as many earlier runs as any will."""
    config = scratch / "nightly.toml"
    config.write_text(
        'inputs = { observations = ["obs.csv"], stations = "stations.csv" }\n'
        'output.folder = "forecasts"\n'
    )
    for day in range(17, 32):
        started = time.perf_counter()
        call = ["nightly", "--config", str(config), "--issue-time", f"2018-01-{day}"]
        status, megabytes = peak_megabytes(
            subprocess.Popen([binary, *call], stderr=subprocess.DEVNULL)
        )
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            raise SystemExit("the nightly job failed")
    seconds = time.perf_counter() - started
    run = sum(file.stat().st_size for file in (scratch / "forecasts/latest").iterdir()) / 2**20
    print(
        f"the 15th night: {seconds:.1f} s, {megabytes:.0f} MB; its run takes {run:.0f} MB of disk"
    )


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
    parser.add_argument("case", choices=["stations", "contest"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (stations if args.case == "stations" else contest)(args.binary, Path(scratch))


if __name__ == "__main__":
    main()
