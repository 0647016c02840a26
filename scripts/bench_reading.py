#!/usr/bin/env python3
# mypy: disable-error-code="import-untyped, import-not-found"
"""Time and weigh stationcast's readers beside pandas and xarray, and print a Markdown table.

Needs `pip install numpy pandas xarray netCDF4`, a release build, an idle machine and 3 GB of
temporary space. It takes about three minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "stationcast"
STATIONS = 1000
FRAME_BYTES = 4 * 9 * 4

# These run in processes of their own: a child's peak memory starts at its parent's.
READ_TABLES = """
import sys, time, pandas
from pathlib import Path
start, path = time.perf_counter(), Path(sys.argv[1])
files = sorted(path.iterdir()) if path.is_dir() else [path]
table = pandas.concat(pandas.read_csv(file) for file in files)
table["time"] = pandas.to_datetime(table["time"], format="ISO8601")
print(time.perf_counter() - start)
"""
WRITE_GRID = """
import sys, netCDF4, numpy
path, rows, columns, hours, form = sys.argv[1], *map(int, sys.argv[2:5]), sys.argv[5]
axes = {
    "time": numpy.arange(hours),
    "latitude": 90 - numpy.arange(rows) / 4,
    "longitude": numpy.arange(columns) / 4,
}
field = numpy.random.default_rng(1).normal(size=(rows, columns)).astype("f4")
with netCDF4.Dataset(path, "w", format=form) as file:
    file.set_fill_off()
    for name, values in axes.items():
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", (name,))
    file["time"].units = "hours since 2024-01-01"
    chunks = (24, rows // 2 + 1, columns // 2 + 1) if form == "NETCDF4" else None
    bases = {"u10": 0, "v10": 0, "t2m": 280, "msl": 101000}
    for name in bases:
        file.createVariable(name, "f4", tuple(axes), chunksizes=chunks)
    for name, values in axes.items():
        file[name][:] = values
    for name, base in bases.items():
        for day in range(0, hours, 24):
            file[name][day : day + 24] = numpy.broadcast_to(field + base, (24, rows, columns))
"""
READ_GRID = """
import sys, time, numpy, pandas, xarray
start, sites = time.perf_counter(), pandas.read_csv(sys.argv[2])
def round_station(centres, offsets):
    return xarray.DataArray((centres.to_numpy()[:, None] + offsets).ravel(), dims="cell")
steps = numpy.array([-0.25, 0, 0.25])
latitude = round_station(sites.latitude, steps.repeat(3))
longitude = round_station(sites.longitude, numpy.tile(steps, 3))
with xarray.open_dataset(sys.argv[1], cache=False) as grid:
    cells = [
        grid[name].load().sel(latitude=latitude, longitude=longitude, method="nearest")
        for name in grid
    ]
print(time.perf_counter() - start)
"""


def measure(*command: object) -> tuple[float, float, str]:
    """Seconds, peak megabytes and standard output."""
    with tempfile.TemporaryFile("w+") as out:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=out)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{command[:2]} ended with {child.returncode}")
        out.seek(0)
        return seconds, usage.ru_maxrss * 1024 / 1e6, out.read()


def write_tables(path: Path, stations: int, hours: int, one_file: bool) -> None:
    start = datetime(2020, 1, 1, tzinfo=UTC)
    rows = [
        f",{start + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ},{hour % 24 * 0.7 - 3:.1f},"
        f"{hour % 11 * 0.9:.1f},{hour * 7 % 360},{hour % 24 * 0.3 - 5:.1f},{1000 + hour % 9}.5\n"
        for hour in range(hours)
    ]
    header = "station,time,temperature,wind_speed,wind_direction,dew_point,pressure\n"
    if not one_file:
        path.mkdir()
    for station in range(stations):
        with (path if one_file else path / f"S{station}.csv").open("a") as file:
            file.write(header if file.tell() == 0 else "")
            file.writelines(f"S{station}{row}" for row in rows)


def report(
    job: str, ours: tuple[float, float, str], peer: tuple[float, float, str], note: str
) -> None:
    peer_seconds = float(peer[2])
    print(
        f"| {job} | {ours[0]:.2f} | {ours[1]:.0f} | {peer_seconds:.2f} | {peer[1]:.0f} "
        f"| {peer_seconds / ours[0]:.1f} | {note} |",
        flush=True,
    )


def tables() -> None:
    for job, stations, hours, one_file in (
        ("1 million rows", 100, 10_000, True),
        ("10 million rows", 1000, 10_000, True),
        ("4,000 files of 30 days", 4000, 720, False),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "tables"
            write_tables(path, stations, hours, one_file)
            ours = min(measure(BINARY, "inspect", path) for _ in range(3))
            if f"rows or times: {stations * hours}, with 0 not" not in ours[2]:
                sys.exit(f"not every row was read:\n{ours[2]}")
            peer = measure(sys.executable, "-c", READ_TABLES, path)
            report(
                job,
                ours,
                peer,
                f"{stations * hours / ours[0] / 1e6:.1f} million rows a second",
            )


def grids() -> None:
    for job, rows, columns, hours, form in (
        ("2 GB global grid, chunked", 721, 1440, 120, "NETCDF4"),
        ("2 GB regional grid, classic", 161, 321, 2424, "NETCDF3_64BIT_OFFSET"),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            grid, sites, out = (Path(scratch) / name for name in ("grid.nc", "s.csv", "out.nc"))
            measure(sys.executable, "-c", WRITE_GRID, grid, rows, columns, hours, form)
            places = (
                f"S{at},{89.5 - at * 0.618 % 1 * (rows - 5) / 4:.3f},"
                f"{0.5 + at / STATIONS * (columns - 5) / 4:.3f}\n"
                for at in range(STATIONS)
            )
            sites.write_text("station,latitude,longitude\n" + "".join(places))
            call = (
                "ingest",
                "--quiet",
                "--stations",
                sites,
                "--grid",
                grid,
                "--out",
                out,
            )
            ours = measure(BINARY, *call)
            peer = measure(sys.executable, "-c", READ_GRID, grid, sites)
            beyond = ours[1] - STATIONS * hours * FRAME_BYTES / 1e6
            report(job, ours, peer, f"{beyond:.0f} MB beyond the result")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("tables", "grids"))
    only = parser.parse_args().only
    print("| Job | Seconds | Peak MB | Peer's seconds | Peer's MB | Speed over peer | |")
    print("|---|--:|--:|--:|--:|--:|---|")
    if only != "grids":
        tables()
    if only != "tables":
        grids()


if __name__ == "__main__":
    main()
