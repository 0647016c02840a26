"""Large networks for `scale.py`: the US stations' 2018, repeated at random places."""

import csv
import itertools
import math
import os
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from measuring import ROOT, kept, measure

SHARED = ROOT.parent / "shared"
COLUMNS = "time,temperature,wind_speed,wind_direction,dew_point,pressure"
YEARS = range(2009, 2019)
SOURCES = ("ecmwf", "gfs", "icon")
# A run of noon has been published by midnight, from when it must reach the horizon.
RUN_AGE_HOURS = 12
MORE_COLUMNS = ",wind_direction,dew_point,wind_gust,precipitation,cloud_cover"
# Long histories are links to this many different ones.
HISTORIES = 20


class Inputs:
    """Each method returns a folder in `work`, with `stations.csv` and `obs` or `guidance` in it."""

    def __init__(self, binary: Path, work: Path) -> None:
        self.work = work
        files = sorted(SHARED.glob("data/us/obs/*-2018.gz"))

        def ingest(folder: Path) -> None:
            measure(binary, "ingest", *files, "--out", folder / "all.csv")
            with (folder / "all.csv").open(newline="") as file:
                for station, rows in itertools.groupby(
                    csv.DictReader(file), lambda r: r["station"]
                ):
                    lines = (",".join(row[it] for it in COLUMNS.split(",")) for row in rows)
                    (folder / f"{station}.txt").write_text("\n".join(lines) + "\n")
            (folder / "all.csv").unlink()

        self.originals = sorted(kept(work / "us", ingest).glob("*.txt"))

    def rows(self, start: str, most: int | None = None) -> list[list[str]]:
        """By original station, its rows whose time begins with `start`, if it has any."""
        texts = (file.read_text().splitlines(keepends=True) for file in self.originals[:most])
        found = ([row for row in rows if row.startswith(start)] for rows in texts)
        return [rows for rows in found if rows]

    def january(self, count: int) -> Path:
        """One table of 31 days."""

        def fill(folder: Path) -> None:
            originals = self.rows("2018-01")
            with (start(folder, count) / "all.csv").open("w") as file:
                file.write(f"station,{COLUMNS}\n")
                file.writelines(named(count, originals))

        return kept(self.work / f"january-{count}", fill)

    def guidance(self, count: int, horizon: int = 72, every_variable: bool = False) -> Path:
        """For `january`, a table for each source and day: what was observed, with an error."""
        leads, more = range(1, RUN_AGE_HOURS + horizon + 1), MORE_COLUMNS * every_variable

        def fill(folder: Path) -> None:
            originals = [{row[:13]: row for row in rows} for rows in self.rows("2018-0")]
            originals = [rows for rows in originals if min(rows) < "2018-02"]
            (folder / "guidance").mkdir()
            for source, day in itertools.product(SOURCES, range(30)):
                issue = datetime(2018, 1, 1 + day, 12, tzinfo=UTC)
                hours = [f"{issue + timedelta(hours=lead):%Y-%m-%dT%H}" for lead in leads]
                run = f"{source},{issue:%Y-%m-%dT%H:%MZ}"
                noise = random.Random(run)
                rows = (erring(it, hours, noise, every_variable) for it in originals)
                runs = [[f"{run},{row}" for row in it] for it in rows]
                with (folder / "guidance" / f"{source}-{day:02}.csv").open("w") as file:
                    file.write(f"station,source,issue_time,time,temperature,wind_speed{more}\n")
                    file.writelines(named(count, runs))

        return kept(self.work / f"guidance-{count}-{horizon}{'-all' * every_variable}", fill)

    def decade(self, count: int) -> Path:
        """A file for each station and year, in a folder for each year."""

        def fill(folder: Path) -> None:
            obs, originals = start(folder, count), self.rows("2018", HISTORIES)
            for year in YEARS:
                (obs / str(year)).mkdir()
                for n in range(count):
                    path = obs / f"{year}/S{n}.csv"
                    if n < len(originals):
                        rows = "".join(f"{year}{row[4:]}" for row in originals[n])
                        path.write_text(f"{COLUMNS}\n{rows}")
                    else:
                        os.link(path.with_stem(f"S{n % len(originals)}"), path)

        return kept(self.work / f"decade-{count}", fill)

    def decade_of(self, rows: int) -> tuple[Path, int]:
        """The smallest decade with so many rows, and how many it has."""
        lines = (file.read_bytes().count(b"\n2018") + 1 for file in self.originals[:HISTORIES])
        sizes = itertools.cycle(len(YEARS) * count for count in lines)
        totals = enumerate(itertools.accumulate(sizes), 1)
        count, total = next(it for it in totals if it[1] >= rows)
        return self.decade(count), total


def start(folder: Path, count: int) -> Path:
    """Writes the stations' places, and returns the folder for their observations."""
    draw = random.Random(0).uniform
    rows = (f"S{n},{draw(25, 49):.4f},{draw(-124, -68):.4f}\n" for n in range(count))
    (folder / "stations.csv").write_text("station,latitude,longitude\n" + "".join(rows))
    (folder / "obs").mkdir()
    return folder / "obs"


def named(count: int, originals: list[list[str]]) -> Iterator[str]:
    return (f"S{n},".join(["", *originals[n % len(originals)]]) for n in range(count))


def erring(
    observed: dict[str, str], hours: list[str], noise: random.Random, every_variable: bool
) -> list[str]:
    """A run has no gaps, so the last reading stands in for a missing one."""
    rows, last, drift = [], [0.0, 3.0, 180.0, -5.0], noise.gauss(0, 2)
    for lead, hour in enumerate(hours):
        cells = observed.get(hour, ",,,,").split(",")[1:5]
        last = [float(cell or before) for cell, before in zip(cells, last, strict=True)]
        temperature, wind, direction, dew_point = last
        error = drift * math.sqrt(lead / 84) + noise.random()
        wind = abs(wind + error / 2)
        row = f"{hour}:00Z,{temperature + error:.1f},{wind:.1f}"
        if every_variable:
            dryness = temperature - dew_point
            row += f",{(direction + 10 * error) % 360:.0f},{dew_point + error:.1f}"
            row += f",{1.5 * wind + noise.random():.1f},{max(0, noise.random() - dryness / 3):.1f}"
            row += f",{max(0, min(100, 100 - 8 * dryness + 5 * error)):.0f}"
        rows.append(row + "\n")
    return rows
