#!/usr/bin/env python3
"""Have real clients read the server on loopback, and run the recipes of docs/guide/phone.md.

    scripts/check/clients.py [--binary BINARY]

The data is the set `new-york-10d` in ../shared, on a day with frost ahead. It needs the Python
package open-meteo, and the programs prometheus, faketime, jq, curl and sqlite3.
"""

import argparse
import asyncio
import csv
import json
import os
import re
import socket
import sqlite3
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import open_meteo as om

from replay_nights import BINARY, require

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared/data/guided-extra/new-york-10d"
GUIDE = (ROOT / "docs/guide/phone.md").read_text()
ISSUE = "2024-12-20T12"
TOKEN = "a-long-random-word"
# Open-Meteo's names, each with the table's and the factor between them.
HOURLY = {
    "temperature_2m": ("temperature", 1),
    "dew_point_2m": ("dew_point", 1),
    "wind_speed_10m": ("wind_speed", 1),
    "wind_gusts_10m": ("wind_gust", 1),
    "precipitation": ("precipitation", 1),
    "wind_direction_10m": ("wind_direction", 1),
    "relative_humidity_2m": ("relative_humidity", 1),
    "cloud_cover": ("cloud_cover", 1),
    "precipitation_probability": ("precipitation_probability", 100),
}
DAILY = {
    "temperature_2m_min": "temperature_min",
    "temperature_2m_max": "temperature_max",
    "wind_speed_10m_max": "wind_speed_max",
    "wind_gusts_10m_max": "wind_gust_max",
    "precipitation_sum": "precipitation_sum",
}


def recipe(name: str) -> str:
    found = re.search(rf"as `{name}`:\n\n```\w+\n(.*?)```", GUIDE, re.DOTALL)
    if not found:
        raise SystemExit(f"FAILED: the guide has no {name}")
    return found[1]


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return f"127.0.0.1:{taken.getsockname()[1]}"


def get(url: str) -> Any:
    """`None` until something listens."""
    try:
        return json.load(build_opener(ProxyHandler({})).open(url))
    except OSError:
        return None


@contextmanager
def running(*command: object, home: Path, **variables: str) -> Iterator[None]:
    call, environment = list(map(str, command)), os.environ | variables
    with subprocess.Popen(call, cwd=home, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def rows_of(path: Path, station: str) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["station"] == station]


def client_of(address: str) -> Any:
    """The package has no setting for its address. All else is its own."""
    client: Any = om.OpenMeteo()
    request, (host, port) = client._request, address.split(":")
    client._request = lambda url: request(
        url.with_scheme("http").with_host(host).with_port(int(port)).update_query(apikey=TOKEN)
    )
    return client


async def check_open_meteo(address: str, run: Path, station: dict[str, Any]) -> None:
    async with client_of(address) as client:
        hourly = [om.HourlyParameters(it) for it in [*HOURLY, "weather_code", "is_day", "uv_index"]]
        daily = [*DAILY, "weather_code", "wind_direction_10m_dominant"]
        reply = await client.forecast(
            latitude=station["latitude"] + 0.01,
            longitude=station["longitude"],
            current=hourly,
            hourly=hourly,
            daily=list(map(om.DailyParameters, daily)),
            wind_speed_unit=om.WindSpeedUnit.METERS_PER_SECOND,
        )
        try:
            await client.forecast(latitude=0, longitude=0, hourly=hourly)
            require(False, "a place without a station has a forecast")
        except om.OpenMeteoResponseError as error:
            require("within 10 km" in str(error), f"the reason is lost: {error}")

    compared = 0
    for row in rows_of(run / "forecast.csv", station["station"]):
        at = reply.hourly.time.index(datetime.fromisoformat(row["valid_time"][:-1]))
        for name, (column, factor) in HOURLY.items():
            found = getattr(reply.hourly, name)[at]
            expected = factor * float(row[column]) if row[column] else None
            is_rounded = isinstance(found, int) and expected is not None
            same = abs(found - expected) <= 0.5 + 1e-4 if is_rounded else found == expected
            require(same, f"{name} at {row['valid_time']} is {found}, not {expected}")
            compared += found is not None
    worst = 0.0
    # Today's figures also count its readings.
    for row in rows_of(run / "daily.csv", station["station"]):
        at = [str(it) for it in reply.daily.time].index(row["date"])
        for name, column in DAILY.items():
            if at and row[column]:
                worst = max(worst, abs(getattr(reply.daily, name)[at] - float(row[column])))
    require(compared >= 72 * 6, f"only {compared} values were compared")
    require(worst <= 24 * 0.0005, f"a daily value is off by {worst}")
    require(reply.current.temperature_2m is not None, "there is no current temperature")
    print(
        f"open-meteo read {compared} hourly values as in the CSV, and the days within {worst:.3f}."
    )


def check_prometheus(address: str, home: Path) -> None:
    quick = "global: { scrape_interval: 1s, evaluation_interval: 1s }\n"
    scrapes = recipe("prometheus.yml").replace("127.0.0.1:8080", address)
    (home / "prometheus.yml").write_text(quick + scrapes)
    (home / "rules.yml").write_text(recipe("rules.yml"))
    own = free_address()
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"
    with running("prometheus", *flags, f"--web.listen-address={own}", home=home):
        for _ in range(90):
            reply = get(f"http://{own}/api/v1/alerts")
            alerts = reply["data"]["alerts"] if reply else []
            # Only an alert that comes from a scrape has an instance.
            scraped = [
                it for it in alerts if it["state"] == "firing" and "instance" in it["labels"]
            ]
            firing = {it["labels"]["alertname"] for it in scraped}
            if firing == {"FrostIsComing", "ForecastIsOld"}:
                print("Prometheus scraped the server, and both of the guide's rules fire.")
                return
            time.sleep(1)
    require(False, f"only {firing} fired")


@contextmanager
def phone() -> Iterator[tuple[str, list[str]]]:
    """Stands in for ntfy: its address, and the messages that it gets."""
    messages: list[str] = []

    class Topic(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            messages.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response_only(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Topic) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", messages
        server.shutdown()


def publish(binary: Path, home: Path) -> None:
    """Runs two hours' jobs with the guide's two scripts as their command."""
    both = re.findall(r'`(command = "cat > last.json.*?)`', GUIDE)[0]
    paths = [json.dumps(str(DATA / it)) for it in ("obs.csv.gz", "stations.csv", "guidance")]
    inputs = "inputs = {{ observations = [{}], stations = {}, guidance = [{}] }}".format(*paths)
    settings = "forecast.hourly = true\noutput.folder = 'out'\ndisplay.zone = 'UTC'"
    (home / "n.toml").write_text(f"{inputs}\n{settings}\nalerts.{both}\n")
    (home / "load.sh").write_text(recipe("load.sh"))
    with phone() as (url, messages):
        (home / "notify.sh").write_text(recipe("notify.sh").replace("https://ntfy.sh", url))
        call = [str(binary), "nightly", "-q", "--config", "n.toml"]
        period = ["--from", ISSUE.replace("T12", "T11"), "--to", ISSUE]
        subprocess.run(call + period, cwd=home, check=True, env=os.environ | {"no_proxy": "*"})
    require(len(messages) == 1 and "Frost at" in messages[0], f"the phone got {messages}")
    with closing(sqlite3.connect(home / "forecasts.db")) as database:
        (rows,) = database.execute("SELECT count(temperature) FROM forecast").fetchone()
    expected = 2 * ((home / "out/latest/forecast.csv").read_text().count("\n") - 1)
    require(rows == expected, f"the database has {rows} rows, not {expected}")
    print(f"The database has both runs' {rows} rows, and the phone got one message:\n{messages[0]}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--binary", type=Path, default=BINARY)
    binary, address = parser.parse_args().binary.resolve(), free_address()
    # `faketime` itself would not pass on the signal to stop.
    library = subprocess.check_output(["faketime", "now", "printenv", "LD_PRELOAD"], text=True)
    clock = {"LD_PRELOAD": library.strip(), "FAKETIME": f"@{ISSUE.replace('T', ' ')}:20:00"}
    clock |= {"TZ": "UTC", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        publish(binary, home)
        call = binary, "serve", "--config", "n.toml", "--listen", address, "--no-job"
        with running(*call, home=home, STATIONCAST_TOKEN=TOKEN, **clock):
            for _ in range(100):
                if stations := get(f"http://{address}/v1/stations?apikey={TOKEN}"):
                    break
                time.sleep(0.1)
            require(bool(stations), "the server did not start")
            asyncio.run(check_open_meteo(address, home / "out/latest", stations[0]))
            check_prometheus(address, home)


if __name__ == "__main__":
    main()
