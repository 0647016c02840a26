"""For `scale.py`: a stand-in for Open-Meteo on loopback, and stations that report up to the present."""

import json
import math
import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from measuring import measure
from scale_inputs import start

HOUR = timedelta(hours=1)
# A job keeps to the service's calls a minute, so more stations than this would make it wait.
STATIONS_OF_A_JOB = 12
# By a part of the variable's name: its unit, its mean and its swing.
WEATHER = {
    "direction": ("°", 180, 100),
    "gusts": ("m/s", 8, 3),
    "wind": ("m/s", 4, 2),
    "precipitation": ("mm", -1, 1.3),
    "cloud": ("%", 50, 35),
    "dew": ("°C", 2, 3),
    "temperature": ("°C", 10, 5),
}


def weather(name: str, hours: list[datetime], teller: str) -> tuple[str, list[float]]:
    """The unit and the values. Each teller has errors of its own."""
    unit, mean, swing = next(it for part, it in WEATHER.items() if part in name)
    phase = zlib.crc32(f"{teller} {name}".encode()) % 100

    def value(at: float) -> float:
        wave = 0.6 * math.sin(at * math.tau / 24) + 0.6 * math.sin(at / 17)
        return round(max(0, mean + swing * (wave + 0.1 * math.sin(at / 3 + phase))), 1)

    return unit, [value(hour.timestamp() / 3600) for hour in hours]


def hours_asked(query: dict[str, str]) -> list[datetime]:
    def parsed(key: str) -> datetime:
        return datetime.fromisoformat(query[key]).replace(tzinfo=UTC)

    if "start_date" in query:
        first, end = parsed("start_date"), parsed("end_date") + 24 * HOUR
    else:
        today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        origin = parsed("run") if "run" in query else today
        first = origin - timedelta(int(query.get("past_days", 0)))
        end = origin + timedelta(int(query["forecast_days"]))
    return [first + n * HOUR for n in range((end - first) // HOUR)]


class OpenMeteo(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        query = dict(parse_qsl(urlsplit(self.path).query))
        hours, models = hours_asked(query), query["models"].split(",")
        units = {"time": "iso8601"}
        hourly: dict[str, object] = {"time": [f"{hour:%Y-%m-%dT%H:%M}" for hour in hours]}
        for model in models:
            for variable in query["hourly"].split(","):
                name = f"{variable}_{model}" if len(models) > 1 else variable
                units[name], hourly[name] = weather(variable, hours, model + query["latitude"])
        place = {key: float(query[key]) for key in ("latitude", "longitude")}
        reply = place | {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def serving() -> Iterator[None]:
    """Commands that start within the block download from the stand-in."""
    with HTTPServer(("127.0.0.1", 0), OpenMeteo) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ["STATIONCAST_SERVICES_URL"] = f"http://127.0.0.1:{server.server_port}"
        yield
        server.shutdown()


def download(binary: Path, home: Path, count: int) -> None:
    """Fills `home` with a month of readings, and with the downloads of a nightly job."""
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    hours = [now - n * HOUR for n in range(31 * 24, -1, -1)]
    names = ["temperature", "wind_speed", "wind_direction", "dew_point"]
    columns = zip(hours, *(weather(name, hours, "station")[1] for name in names), strict=True)
    rows = [f"{hour:%Y-%m-%dT%H:%MZ},{','.join(map(str, values))}\n" for hour, *values in columns]
    with (start(home, count) / "all.csv").open("w") as file:
        file.write(f"station,time,{','.join(names)}\n")
        file.writelines(f"S{n},".join(["", *rows]) for n in range(count))
    header, *places = (home / "stations.csv").read_text().splitlines(keepends=True)
    for first in range(0, count, STATIONS_OF_A_JOB):
        (home / "some.csv").write_text(header + "".join(places[first:][:STATIONS_OF_A_JOB]))
        call = ("fetch", "--stations", home / "some.csv", "--providers", "open-meteo")
        measure(binary, *call, "--out", home / "forecasts/downloads")
