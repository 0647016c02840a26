#!/usr/bin/env python3
"""Open the outputs in the tools that people use: compliance-checker, xarray, verif and Chromium.

pip install -r scripts/check/outputs.txt     # and Debian's chromium and libudunits2-0
scripts/check/outputs.py ../shared/data/us [--model MODEL] [--screenshots docs/images] [--gallery DIR]
scripts/check/outputs.py ../shared/data/us --uses [NAME ...]     # only the named checks of the page
"""

import argparse
import importlib
import json
import math
import sys
import tempfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from pages import forecast_page, moving, read_rows, reading, require, run, samples
from pages.browser import DEAD_LINKS, Screen, screens, unfold
from pages.samples import KANSAS_CITY, SPRAY

BINARY = Path(__file__).resolve().parents[2] / "target/release/stationcast"
TOOLS = Path(sys.executable).parent
ISSUE = "2019-11-11T12"
# The reader's clock, in the manual's pictures.
NOW = datetime.fromisoformat("2019-11-11T15:20Z")
# There and then, by the sunrise equation: latitude 39.3°, the sun's declination -17.8°.
NIGHT_HOURS = 13.9
MARKUP = "</script><img src=x onerror=console.error(1)> & Zürich"
USES = {check.__name__: check for check in reading.CHECKS + moving.CHECKS}


def check_netcdf(path: Path) -> None:
    run(TOOLS / "compliance-checker", "--test=cf:1.8", "--criteria=strict", path)
    with importlib.import_module("xarray").open_dataset(path) as data:
        rows = data.to_dataframe(dim_order=data.temperature.dims).reset_index()
    expected = read_rows(path.with_suffix(".csv"))
    for row, line in zip(rows.itertuples(), expected, strict=True):
        times = [f"{time:%FT%TZ}" for time in (row.forecast_reference_time, row.time)]
        require(
            times == [line["issue_time"], line["valid_time"]],
            f"{path.name}: times {times}",
        )
        require(row.station_id == line["station"], f"{path.name}: station {row.station_id}")
        require(
            abs(row.temperature - float(line["temperature"])) < 1e-4,
            f"{path.name}: {row}",
        )
    print(f"{path.name}: passes CF 1.8, and xarray reads the CSV's {len(expected)} rows from it")


def check_verif(folder: Path) -> None:
    scores = json.loads((folder / "scores.json").read_text())
    for variable in ("temperature", "wind_speed"):
        export = folder / "verif" / f"{variable}.txt"
        table = run(TOOLS / "verif", export, "-m", "mae", "-x", "no", "-type", "csv")
        theirs, ours = float(table.split(",")[-1]), scores[variable]["mae"]
        require(
            math.isclose(theirs, ours, rel_tol=1e-3),
            f"verif's MAE is {theirs}, not {ours}",
        )
        run(TOOLS / "verif", export, "-m", "quantilescore", "-q", "0.9", "-type", "csv")
        print(f"verif: {variable} MAE {theirs}, and {ours:.5f} in scores.json")


def check_station(screen: Screen, folder: Path, pictures: Path | None) -> None:
    hours, days = (read_rows(folder / name) for name in ("forecast.csv", "days.csv"))
    with screen.open(folder / "forecast.html", now=NOW) as page:
        screen.look(page, "overview")
        if pictures:
            page.screenshot(path=pictures / "overview.png")
        forecast_page.check_overview(page, days)
        page.fill("#search", "kansas")
        page.press("#search", "Enter")
        page.locator("#place", has_text=KANSAS_CITY).wait_for()
        page.locator("#search").blur()
        screen.look(page, "forecast")
        if pictures:
            page.screenshot(path=pictures / "forecast.png")
        hours, days = (
            [it for it in rows if it["station"] == KANSAS_CITY] for rows in (hours, days)
        )
        forecast_page.check_layout(page)
        forecast_page.check_days(page, days)
        forecast_page.check_hours(page, hours)
        forecast_page.check_night(page, NIGHT_HOURS)
        forecast_page.check_switches(page, hours[0])
        forecast_page.check_layout(page)
        screen.look(page, "switched")
    with screen.open(folder / "forecast.html", scripts=False) as page:
        summary = (folder / "forecast.txt").read_text()
        require(page.inner_text("pre") == summary, "without JavaScript there is no summary")
        require(not page.is_visible("button >> nth=0"), "without JavaScript there are dead buttons")


def write_whole_forecasts(binary: Path, data: Path, folder: Path) -> None:
    """Real weather models' gusts, rain and cloud, for three days and for ten."""
    for name, place, flags in (
        ("whole", "guided/budva", ["--issue-time=2024-10-03T06", f"--event={SPRAY}"]),
        ("week", "guided-extra/virginia-10d", ["--horizon=240", "--issue-time=2019-10-14T12"]),
    ):
        source = data.parent / place
        outputs = [f"--out={folder}/{name}.{extension}" for extension in ("nc", "csv", "html")]
        inputs = [f"--stations={source}/stations.csv", f"--guidance={source}/guidance"]
        days = f"--daily-out={folder}/{name}-days.csv"
        run(binary, "forecast", source / "obs.csv.gz", *inputs, *flags, *outputs, days)


def check_whole_forecasts(screen: Screen, folder: Path) -> None:
    hours, days = (read_rows(folder / name) for name in ("whole.csv", "whole-days.csv"))
    for name in ("whole", "week"):
        with screen.open(folder / f"{name}.html") as page:
            screen.look(page, name)
            forecast_page.check_layout(page)
            if name == "whole":
                forecast_page.check_weather(page, hours, days)
                forecast_page.check_layout(page)


def check_several_issues(screen: Screen, folder: Path) -> None:
    with screen.open(folder / "several.html") as page:
        page.select_option("#issues", index=0)
        page.locator(".row a").first.click()
        page.locator(".plot").first.hover()
        require("°C" in page.inner_text("#readout"), "no readout")
        times = page.locator("#hours details").nth(2).locator("tbody th").all_text_contents()
        require(times[:3] == ["00:00", "01:00", "03:00"], f"the clocks do not go forward: {times}")
        forecast_page.check_layout(page)
        screen.look(page, "several")


def check_many_stations(screen: Screen, folder: Path, count: int) -> None:
    size = (folder / "many.html").stat().st_size
    require(size < 250_000 + 3_500 * count, f"the page of {count} stations has {size} bytes")
    with screen.open(folder / "many.html") as page:
        require(page.locator("main *").count() < 3000, "the page draws every station")
        screen.look(page, "many")
        page.fill("#search", f"zurich {count - 1}")
        page.click(".row a")
        page.locator("#station").wait_for()
        require(page.inner_text("h1") == f"{MARKUP} {count - 1}", "a name did not stay text")
        forecast_page.check_layout(page)
        screen.look(page, "markup")


def check_report(screen: Screen, folder: Path, pictures: Path | None) -> None:
    with screen.open(folder / "scores/report.html") as page:
        if pictures:
            page.screenshot(path=pictures / "report.png")
        screen.look(page, "report")
        require(not page.evaluate(DEAD_LINKS), "the report has a dead link")
        unfold(page)
        replace(screen, gallery=None).look(page, "the unfolded report")


def check_uses(binary: Path, data: Path, names: list[str], gallery: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        samples.write(binary, data, Path(scratch))
        for screen in screens(gallery, ("desktop", "phone", "small-phone")):
            for name in names:
                USES[name](screen, Path(scratch))
                print(f"{screen.name}: {name}")


def write_many_stations(folder: Path, count: int) -> None:
    times = [f"{datetime(2020, 1, 1) + timedelta(hours=hour):%FT%TZ}" for hour in range(48)]
    with (
        (folder / "many.csv").open("w") as table,
        (folder / "names.csv").open("w") as names,
    ):
        table.write("station,time,temperature,wind_speed\n")
        names.write("station,name,latitude,longitude\n")
        for station in range(count):
            names.write(f"S{station},{MARKUP} {station},{station % 80},{station // 80}\n")
            for hour, time in enumerate(times):
                wave = math.sin(station + hour * math.tau / 24)
                table.write(f"S{station},{time},{3 + 5 * wave:.1f},{4 + 2 * wave:.1f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with obs/, stations.csv and test.txt")
    parser.add_argument("--model", default="builtin")
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--stations", type=int, default=4000, help="on the largest page")
    parser.add_argument("--screenshots", type=Path, help="a folder for the manual's pictures")
    parser.add_argument("--gallery", type=Path, help="a folder for every view at every width")
    parser.add_argument("--uses", nargs="*", choices=USES, help="run only these checks of the page")
    args = parser.parse_args()
    check_uses(args.binary, args.data, args.uses or list(USES), args.gallery)
    if args.uses is not None:
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def stationcast(command: str, flags: str, *outputs: str, many: bool = False) -> None:
            real = (args.data / "obs", args.data / "stations.csv")
            observations, stations = (folder / "many.csv", folder / "names.csv") if many else real
            only = [] if many else ["--only", f"@{args.data / 'test.txt'}"]
            inputs = [
                observations,
                "--stations",
                stations,
                "--model",
                args.model,
                *only,
            ]
            run(
                args.binary,
                command,
                *inputs,
                *flags.split(),
                *(f"--out={folder / o}" for o in outputs),
            )

        outputs = (f"forecast.{extension}" for extension in ("nc", "csv", "html", "txt"))
        stationcast("forecast", f"--issue-time {ISSUE} --daily-out {folder}/days.csv", *outputs)
        several = "--from 2019-03-09 --to 2019-03-11 --display-zone America/New_York"
        stationcast("forecast", several, "several.nc", "several.csv", "several.html")
        stationcast(
            "evaluate",
            "--from 2019-01-08 --to 2019-12-27T22 --every 31h --verif",
            "scores",
        )
        write_many_stations(folder, args.stations)
        stationcast("forecast", "--tta 0", "many.html", many=True)
        check_netcdf(folder / "forecast.nc")
        check_netcdf(folder / "several.nc")
        write_whole_forecasts(args.binary, args.data, folder)
        check_netcdf(folder / "whole.nc")
        check_verif(folder / "scores")
        for screen in screens(args.gallery, ("desktop", "laptop", "phone")):
            pictures = args.screenshots if screen.name == "desktop" else None
            check_whole_forecasts(screen, folder)
            check_station(screen, folder, pictures)
            check_several_issues(screen, folder)
            check_many_stations(screen, folder, args.stations)
            check_report(screen, folder, pictures)
            print(f"{screen.name}: the pages fit, agree with the CSVs, and log and fetch nothing")


if __name__ == "__main__":
    main()
