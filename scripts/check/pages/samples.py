"""Writes the small pages on which the checks of reading.py and moving.py work."""

import math
import random
from datetime import datetime, timedelta
from pathlib import Path

from . import run

SAMPLE = Path(__file__).resolve().parents[3] / "tests/sample"
KANSAS_CITY = "724460-03947"
# 08:00 in Kansas City. Its third night is whole, and those further west are cut short.
US_ISSUE = datetime.fromisoformat("2019-11-11T14:00Z")
SPRAY = "spray: wind < 6 km/h and dry for 4 hours between 6 and 20"
MODELS = ["ecmwf-ifs025", "gem", "gfs", "icon", "ukmo"]
CROWD = 120
# Its wind stopped nine hours before the issue time.
LATE = "S7"
# It has three readings, which are too few.
NEW = "S8"


def write(binary: Path, data: Path, folder: Path) -> None:
    def forecast(name: str, *flags: str | Path) -> None:
        outputs = [f"--out={folder}/{name}.{extension}" for extension in ("html", "csv", "json")]
        run(binary, "forecast", *flags, *outputs, f"--daily-out={folder}/{name}-days.csv")

    us = (data / "obs", f"--stations={data}/stations.csv", f"--only=@{data}/test.txt")
    forecast("us", *us, f"--issue-time={US_ISSUE:%FT%H}")
    forecast("issues", *us, "--from=2019-03-09", "--to=2019-03-11")
    budva = data.parent / "guided/budva"
    guided = (f"--stations={budva}/stations.csv", f"--guidance={budva}/guidance")
    rules = (f"--event={SPRAY}", "--event=wind_speed>2", "--issue-time=2024-10-03T06")
    forecast("models", budva / "obs.csv.gz", *guided, *rules)
    write_crowd(folder)
    places = f"--stations={folder}/places.csv"
    forecast("crowd", folder / "readings.csv", places, "--tta=0", "--issue-time=2020-01-05T23")

    config = folder / "nightly.toml"
    config.write_text(
        f'[inputs]\nobservations = ["{SAMPLE}/*.csv.gz"]\nstations = "{SAMPLE}/stations.csv"\n'
        '[output]\nfolder = "job"\n'
    )
    for night in ("2013-11-11", "2013-11-12"):
        run(binary, "nightly", f"--config={config}", f"--issue-time={night}")


def write_crowd(folder: Path) -> None:
    """Stations so close that the map's bubbles cover some of them."""
    readings = ["station,time,temperature,wind_speed"]
    places = ["station,name,latitude,longitude"]
    scatter = random.Random(0)
    for station in range(CROWD):
        north, east = 48 + 4 * scatter.random(), 4 + 6 * scatter.random()
        places.append(f"S{station},Farm {station},{north:.3f},{east:.3f}")
        for hour in range(117 if f"S{station}" == NEW else 0, 120):
            time = datetime(2020, 1, 1) + timedelta(hours=hour)
            wave = math.sin((hour - 9) * math.tau / 24) + 0.2 * math.sin(station + hour)
            wind = "" if f"S{station}" == LATE and hour > 110 else f"{4 + 2 * wave:.1f}"
            readings.append(f"S{station},{time:%FT%TZ},{station % 9 + 4 * wave:.1f},{wind}")
    (folder / "readings.csv").write_text("\n".join(readings) + "\n")
    (folder / "places.csv").write_text("\n".join(places) + "\n")
