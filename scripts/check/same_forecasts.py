#!/usr/bin/env python3
"""Check that two builds forecast the same to 0.01, and read each other's files.

scripts/check/same_forecasts.py BINARY -- [EMULATOR ...] OTHER_BINARY
"""

import argparse
import csv
import gzip
import math
import random
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

TOLERANCE = 0.01
TESTS = Path(__file__).resolve().parents[2] / "tests"
OBSERVATIONS = TESTS / "sample/new-york-2013.csv.gz"
SAMPLE = [str(OBSERVATIONS), "--stations", str(TESTS / "sample/stations.csv")]
MODELS = TESTS / "frozen/models"
ISSUE = "2013-11-12T00:00:00Z"
STAMP = "%Y-%m-%dT%H:%M:%SZ"


def write_guidance(path: Path) -> None:
    """Three weeks of runs of two sources: the observations with a bias and a growing error."""
    with gzip.open(OBSERVATIONS, "rt") as file:
        rows = [row for row in csv.DictReader(file) if row["station"] == "LGA"]
    observed = {row["time"]: row for row in rows}
    measured = ["temperature", "dew_point", "wind_speed", "wind_direction"]
    noise = random.Random(1)
    lines = [
        f"source,station,issue_time,time,{','.join(measured)},wind_gust,precipitation,cloud_cover"
    ]
    for source, bias in (("warm", 1.5), ("cold", -1.0)):
        for days in range(21):
            start = datetime.fromisoformat(ISSUE) - timedelta(days=days, hours=12)
            for lead in range(1, 253):
                time = f"{start + timedelta(hours=lead):{STAMP}}"
                if not all(observed.get(time, {}).get(name) for name in measured):
                    continue
                air, dew, wind, direction = (float(observed[time][name]) for name in measured)
                error = bias + noise.gauss(0, 0.5 + lead / 100)
                wind *= noise.uniform(0.9, 1.5)
                rain = noise.uniform(0, 2) if air - dew < 4 else 0
                cloud = max(0, 100 - 6 * (air - dew))
                values = (air + error, dew + error, wind, direction, 1.6 * wind, rain, cloud)
                cells = ",".join(f"{value:.1f}" for value in values)
                lines.append(f"{source},LGA,{start:{STAMP}},{time},{cells}")
    path.write_text("\n".join(lines) + "\n")


def run(*command: str | Path) -> None:
    done = subprocess.run([*command, "--quiet"], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stderr}")


def difference(column: str, ours: str, theirs: str) -> float:
    if ours == theirs:
        return 0.0
    try:
        apart = abs(float(ours) - float(theirs))
    except ValueError:
        return math.inf
    if not math.isfinite(apart):
        return math.inf
    return min(apart, abs(360 - apart)) if column == "wind_direction" else apart


def agree(name: str, ours: Path, theirs: Path, filled: list[str]) -> bool:
    """Compares every cell. The columns in `filled` must have values, lest blanks pass."""
    with ours.open() as one, theirs.open() as other:
        pairs = list(zip(csv.DictReader(one), csv.DictReader(other), strict=True))
    for column in filled:
        if not any(row[column] for row, _ in pairs):
            sys.exit(f"{name}: {column} is empty")
    if pairs[0][0].keys() != pairs[0][1].keys():
        sys.exit(f"{name}: the columns differ")
    largest, column = max(
        (difference(column, row[column], twin[column]), column)
        for row, twin in pairs
        for column in row
    )
    verdict = f"differ by at most {largest:.3f}, in {column}" if largest else "are equal"
    print(f"{name}: {len(pairs)} rows {verdict}", flush=True)
    return largest <= TOLERANCE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("other", nargs="+")
    arguments = parser.parse_args()
    builds: list[list[str]] = [[arguments.binary], arguments.other]

    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        write_guidance(work / "guidance.csv")
        plain = [*SAMPLE, "--issue-time", ISSUE]
        guided = [*plain, "--only", "LGA", "--guidance", str(work / "guidance.csv")]
        calls = {
            "built-in model": plain,
            "guided": [*guided, "--horizon", "240"],
            "every kind of member": [f"{MODELS}/inputs-3.nc", "--model", f"{MODELS}/station-3"],
            "contest network": [f"{MODELS}/inputs.nc", "--model", f"{MODELS}/recipe-1"],
        }
        hours, days = ([work / f"{kind}{side}.csv" for side in (0, 1)] for kind in "hd")
        results = []
        for name, call in calls.items():
            for side, build in enumerate(builds):
                run(*build, "forecast", *call, "--out", hours[side], "--daily-out", days[side])
            derived = ["wind_gust", "precipitation", "cloud_cover"] if name == "guided" else []
            results.append(agree(name, hours[0], hours[1], ["temperature", *derived]))
            results.append(agree(f"{name}, by day", days[0], days[1], ["temperature_max"]))

        for side, (writer, reader) in enumerate((builds, builds[::-1])):
            stored = work / f"{side}.nc"
            run(*writer, "ingest", *SAMPLE, "--out", stored)
            run(*reader, "forecast", stored, "--issue-time", ISSUE, "--out", hours[side])
        results.append(agree("from the other's netCDF", hours[0], hours[1], ["temperature"]))
    if not all(results):
        sys.exit(f"Some values differ by more than {TOLERANCE}.")


if __name__ == "__main__":
    main()
