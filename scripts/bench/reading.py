#!/usr/bin/env python3
# mypy: disable-error-code="import-untyped, import-not-found"
"""Time and weigh stationcast's readers beside pandas, xarray and cfgrib, as a Markdown table.

Needs `pip install numpy pandas xarray netCDF4 scipy eccodes cfgrib`, a release build, an idle
machine and 3 GB of temporary space. It takes four minutes, and `--only grib` half of one.
`--only memory` gives the time and peak bytes a row of CSV and Parquet, also of `--older`, and needs
none of those packages.
"""

import argparse
import csv
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from measuring import Cost, kept, measure, options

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
# HRRR's grid and packing: second differences in groups. The field is rough, as terrain makes it.
WRITE_GRIB = """
import sys, numpy, eccodes
from scipy.ndimage import gaussian_filter
path, sites, steps, stations = *sys.argv[1:3], *map(int, sys.argv[3:5])
shape, random = (1059, 1799), numpy.random.default_rng(1)
noise = random.normal(size=shape)
field = 285 + 500 * gaussian_filter(noise, 20) + 4 * gaussian_filter(noise, 1)
message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
keys = dict(
    centre=7, gridType="lambert", shapeOfTheEarth=6, Nx=shape[1], Ny=shape[0], scanningMode=64,
    latitudeOfFirstGridPoint=21138123, longitudeOfFirstGridPoint=237280472, LoV=262500000,
    LaD=38500000, Latin1=38500000, Latin2=38500000, Dx=3000000, Dy=3000000,
    generatingProcessIdentifier=83, dataDate=20240101, dataTime=0, paramId=167,
    packingType="grid_complex_spatial_differencing", orderOfSpatialDifferencing=2, bitsPerValue=10,
)
for key, value in keys.items():
    eccodes.codes_set(message, key, value)
eccodes.codes_set_values(message, field.ravel())
assert eccodes.codes_get(message, "dataRepresentationTemplateNumber") == 3
with open(path, "wb") as file:
    for step in range(1, steps + 1):
        eccodes.codes_set(message, "step", step)
        eccodes.codes_write(message, file)
cells = random.choice(field.size, stations)
north, east = (eccodes.codes_get_array(message, key)[cells] for key in ("latitudes", "longitudes"))
with open(sites, "w") as file:
    print("station,latitude,longitude,row,column", file=file)
    for at, cell in enumerate(cells):
        print(f"S{at:04}", north[at], east[at], *divmod(cell, shape[1]), sep=",", file=file)
"""
# The peer is told each station's cell, which we must find.
READ_GRIB = """
import sys, time, cfgrib, numpy, pandas, xarray
start, sites = time.perf_counter(), pandas.read_csv(sys.argv[2])
with xarray.open_dataset(sys.argv[1], engine="cfgrib", indexpath="") as grid:
    values = grid.t2m.values[..., sites["row"].to_numpy(), sites["column"].to_numpy()]
print(time.perf_counter() - start)
numpy.savetxt(sys.argv[3], values.T.ravel() - 273.15)
"""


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


def report(job: str, ours: Cost, peer: Cost, note: str) -> None:
    peer_seconds = float(peer[2])
    print(
        f"| {job} | {ours[0]:.2f} | {ours[1]:.0f} | {peer_seconds:.2f} | {peer[1]:.0f} "
        f"| {peer_seconds / ours[0]:.1f} | {note} |",
        flush=True,
    )


def table_in(work: Path, stations: int, hours: int, one_file: bool) -> Path:
    def fill(folder: Path) -> None:
        write_tables(folder / "tables", stations, hours, one_file)

    return kept(work / f"{'table' if one_file else 'files'}-{stations}-{hours}", fill) / "tables"


def as_parquet(binary: Path, table: Path) -> Path:
    def fill(folder: Path) -> None:
        measure(binary, "ingest", table, "--out", folder / "table.parquet")

    return kept(table.parent.with_name(f"{table.parent.name}-parquet"), fill) / "table.parquet"


def inspect(binary: Path, path: Path, rows: int, *flags: str) -> Cost:
    cost = measure(binary, "inspect", path, *flags)
    if f"rows or times: {rows}, with 0 not" not in cost.output:
        sys.exit(f"not every row was read:\n{cost.output}")
    return cost


def memory(args: argparse.Namespace) -> None:
    """The whole process's peak, over the rows. The binaries take turns, and each one's best counts."""
    stations, hours = args.rows // 10_000, 10_000
    files, table = (table_in(args.work, stations, hours, one) for one in (False, True))
    jobs = {
        f"{stations:,} files": (files, []),
        "one file": (table, []),
        "one file, on one thread": (table, ["--threads=1"]),
        "one Parquet file": (as_parquet(args.binary, table), []),
    }
    if args.prepare:
        return
    print("| Job | Time and peak memory |" + " The older binary |" * bool(args.older))
    print("|---" * (1 + len(args.binaries)) + "|")
    rows = stations * hours
    for job, (path, flags) in jobs.items():
        rounds = [
            [inspect(it, path, rows, *flags) for it in args.binaries] for _ in range(args.rounds)
        ]
        best = map(min, zip(*rounds, strict=True))
        cells = (f"{it}; {it.megabytes * 1e6 / rows:.0f} bytes a row |" for it in best)
        print(f"| {rows / 1e6:g} million rows in {job} |", *cells, flush=True)
    print()


def tables(args: argparse.Namespace) -> None:
    for job, stations, hours, one_file in (
        ("1 million rows", 100, 10_000, True),
        ("10 million rows", 1000, 10_000, True),
        ("4,000 files of 30 days", 4000, 720, False),
    ):
        path, rows = table_in(args.work, stations, hours, one_file), stations * hours
        ours = min(inspect(args.binary, path, rows) for _ in range(args.rounds))
        peer = measure(sys.executable, "-c", READ_TABLES, path)
        report(job, ours, peer, f"{rows / ours.seconds / 1e6:.1f} million rows a second")


def grids(args: argparse.Namespace) -> None:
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
            ours = measure(args.binary, *call)
            peer = measure(sys.executable, "-c", READ_GRID, grid, sites)
            beyond = ours[1] - STATIONS * hours * FRAME_BYTES / 1e6
            report(job, ours, peer, f"{beyond:.0f} MB beyond the result")


def grib(args: argparse.Namespace) -> None:
    for job, steps in ("An HRRR-shaped GRIB field", 1), ("18 such fields", 18):
        with tempfile.TemporaryDirectory() as scratch:
            grid, sites, out, theirs = (
                Path(scratch) / name for name in ("t.grib2", "s.csv", "out.csv", "peer.txt")
            )
            measure(sys.executable, "-c", WRITE_GRIB, grid, sites, steps, STATIONS)
            call = ("ingest", "--quiet", "--stations", sites, "--guidance", grid)
            ours = min(measure(args.binary, *call, "--guidance-out", out) for _ in range(3))
            runs = (measure(sys.executable, "-c", READ_GRIB, grid, sites, theirs) for _ in range(3))
            peer = min(runs, key=lambda run: float(run[2]))
            with out.open(newline="") as file:
                pairs = zip(csv.DictReader(file), theirs.read_text().split(), strict=True)
                gap = max(abs(float(row["temperature"]) - float(value)) for row, value in pairs)
            if gap > 0.01:
                sys.exit(f"the values differ from cfgrib's by up to {gap} °C")
            report(job, ours, peer, f"{grid.stat().st_size / 1e6:.1f} MB, the same values")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("memory", "tables", "grids", "grib"))
    parser.add_argument("--rows", type=int, default=10_000_000, help="for `memory`")
    parser.add_argument("--rounds", type=int, default=3, help="of each table")
    with options(parser) as args:
        if args.only in (None, "memory"):
            memory(args)
        if args.only == "memory" or args.prepare:
            return
        print("| Job | Seconds | Peak MB | Peer's seconds | Peer's MB | Speed over peer | |")
        print("|---|--:|--:|--:|--:|--:|---|")
        for job in tables, grids, grib:
            if args.only in (None, job.__name__):
                job(args)


if __name__ == "__main__":
    main()
