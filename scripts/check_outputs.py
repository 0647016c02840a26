#!/usr/bin/env python3
"""Open the outputs in the tools that people use: compliance-checker, xarray, verif and Chromium.

pip install -r scripts/check_outputs.txt     # and Debian's chromium and libudunits2-0
scripts/check_outputs.py ../shared/data/us [--model MODEL] [--screenshots docs/images]
"""

import argparse
import csv
import importlib
import json
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

BINARY = Path(__file__).resolve().parent.parent / "target/release/stationcast"
TOOLS = Path(sys.executable).parent
ISSUE = "2019-11-11T12"
PICTURED_STATION = "kansas"
SCREENS = {"desktop": (1280, 960), "phone": (375, 760)}
MANY_STATIONS = 4000
MARKUP = "</script><img src=x onerror=console.error(1)> & Zürich"


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {failure}")


def run(*call: str | Path) -> str:
    done = subprocess.run(call, capture_output=True, text=True, check=False)
    require(done.returncode == 0, f"{call}\n{done.stdout}{done.stderr}")
    return done.stdout


def check_netcdf(path: Path) -> None:
    run(TOOLS / "compliance-checker", "--test=cf:1.8", "--criteria=strict", path)
    with importlib.import_module("xarray").open_dataset(path) as data:
        rows = data.to_dataframe(dim_order=data.temperature.dims).reset_index()
    with path.with_suffix(".csv").open(newline="") as file:
        expected = list(csv.DictReader(file))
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


@contextmanager
def opened(browser: Any, path: Path, screen: str) -> Iterator[Any]:
    """A page that, when the block ends, has logged nothing, fetched nothing and fits its screen."""
    width, height = SCREENS[screen]
    page = browser.new_page(viewport={"width": width, "height": height}, device_scale_factor=1.5)
    faults: list[str] = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    faults += [url for url in requests if not url.startswith("file:")]
    require(not faults, f"{path.name} on a {screen}: {faults}")
    fits = page.evaluate("document.documentElement.scrollWidth") <= width
    require(fits, f"{path.name} is wider than a {screen}")
    page.close()


def check_pages(folder: Path, screenshots: Path | None) -> None:
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    require(chromium is not None, "Chromium is not on the PATH")
    with importlib.import_module("playwright.sync_api").sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        for screen in SCREENS:
            for path in (folder / "forecast.html", folder / "scores/report.html"):
                with opened(browser, path, screen) as page:
                    if path.stem == "forecast":
                        page.fill("#search", PICTURED_STATION)
                        page.press("#search", "Enter")
                        page.fill("#search", "")
                        page.locator("#search").blur()
                    if screenshots and screen == "desktop":
                        page.screenshot(path=screenshots / f"{path.stem}.png")
                    for summary in page.locator("summary").all():
                        summary.click()
            with opened(browser, folder / "several.html", screen) as page:
                page.screenshot(full_page=True)  # It resizes the window through zero.
                page.select_option("#issues", index=0)
                page.locator(".plot").first.hover()
                require("°C" in page.locator(".readout").first.inner_text(), "no readout")
            with opened(browser, folder / "many.html", screen) as page:
                require(page.locator(".row").count() < 40, "the list draws every station")
                page.fill("#search", "zurich 3999")
                page.click(".row")
                require(
                    page.inner_text("h1") == f"{MARKUP} 3999",
                    "a name did not stay text",
                )
        browser.close()
    print(f"pages: no console output, no requests, and {MANY_STATIONS} stations can be searched")


def write_many_stations(folder: Path) -> None:
    times = [f"{datetime(2020, 1, 1) + timedelta(hours=hour):%FT%TZ}" for hour in range(48)]
    with (
        (folder / "many.csv").open("w") as table,
        (folder / "names.csv").open("w") as names,
    ):
        table.write("station,time,temperature,wind_speed\n")
        names.write("station,name,latitude,longitude\n")
        for station in range(MANY_STATIONS):
            names.write(f"S{station},{MARKUP} {station},{station % 80},{station // 80}\n")
            for hour, time in enumerate(times):
                wave = math.sin(station + hour * math.tau / 24)
                table.write(f"S{station},{time},{3 + 5 * wave:.1f},{4 + 2 * wave:.1f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with obs/, stations.csv and test.txt")
    parser.add_argument("--model", default="builtin")
    parser.add_argument("--screenshots", type=Path, help="a folder for forecast.png and report.png")
    args = parser.parse_args()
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
                BINARY,
                command,
                *inputs,
                *flags.split(),
                *(f"--out={folder / o}" for o in outputs),
            )

        local = f"--issue-time {ISSUE} --display-zone solar"
        stationcast("forecast", local, "forecast.nc", "forecast.csv", "forecast.html")
        several = "--from 2019-03-09 --to 2019-03-11 --display-zone America/New_York"
        stationcast("forecast", several, "several.nc", "several.csv", "several.html")
        stationcast(
            "evaluate",
            "--from 2019-01-08 --to 2019-12-27T22 --every 31h --verif",
            "scores",
        )
        write_many_stations(folder)
        stationcast("forecast", "--tta 0", "many.html", many=True)
        check_netcdf(folder / "forecast.nc")
        check_netcdf(folder / "several.nc")
        check_verif(folder / "scores")
        check_pages(folder, args.screenshots)


if __name__ == "__main__":
    main()
