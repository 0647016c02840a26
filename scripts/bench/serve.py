#!/usr/bin/env python3
"""Load the server at 4,000 stations with wrk, at rest and while runs are being published.

The load shares the machine with the server. Each request is for a random station's place, with
three hourly and three daily variables. The peer is nginx, if it is installed, sending one such
reply from a file. While runs are published, every reply is also compared with its run's table.
"""

import argparse
import csv
import json
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from measuring import measure, options
from scale_inputs import Inputs

CONNECTIONS = 32
VARIABLES = (
    "hourly=temperature_2m,wind_speed_10m,wind_direction_10m&forecast_days=3"
    "&daily=temperature_2m_min,temperature_2m_max,wind_speed_10m_max"
)
REQUESTS = """
targets = {}
for line in io.lines("targets.txt") do targets[#targets + 1] = line end
request = function() return wrk.format("GET", targets[math.random(#targets)]) end
"""
NGINX = """
daemon off; worker_processes 2; pid nginx.pid; error_log stderr; events {}
http { access_log off; server { listen 127.0.0.1:PORT; root .; try_files /reply.json =404; } }
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return int(taken.getsockname()[1])


def get(port: int, target: str) -> Any:
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("GET", target)
    return json.load(connection.getresponse())


@contextmanager
def listening(port: int, *command: object, home: Path) -> Iterator[int]:
    """Yields the process id."""
    with subprocess.Popen(list(map(str, command)), cwd=home) as process:
        try:
            while process.poll() is None:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.1)
            yield process.pid
        finally:
            process.terminate()


def load(port: int, seconds: int, home: Path) -> tuple[float, float]:
    """The requests a second, and their 99th percentile in ms. It fails if any request does."""
    flags = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}", "--latency", "-s", "requests.lua"]
    report = subprocess.check_output(
        ["wrk", *flags, f"http://127.0.0.1:{port}"], cwd=home, text=True
    )
    if re.search("Socket errors|Non-2xx", report):
        sys.exit(f"requests failed:\n{report}")
    latency, unit = re.findall(r" 99% *([\d.]+)(\w+)", report)[0]
    milliseconds = float(latency) * {"us": 1e-3, "ms": 1, "s": 1e3}[unit]
    return float(re.findall(r"Requests/sec: *(\S+)", report)[0]), milliseconds


def publish_under_load(binary: Path, port: int, target: str, home: Path) -> str:
    """Publishes two more hours, and compares the replies for station S0 with their runs' tables."""
    period = ["--from", "2018-01-30T01", "--to", "2018-01-30T02"]
    job = subprocess.Popen(
        [binary, "nightly", "-q", "--config", "n.toml", *period],
        cwd=home,
        stderr=subprocess.DEVNULL,
    )
    replies: list[Any] = []

    def watch() -> None:
        while not replies or replies[-1]["stationcast"]["run"] != "2018-01-30T02Z":
            replies.append(get(port, target))
            time.sleep(0.02)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    loads = []
    while watcher.is_alive() and job.poll() in (None, 0, 3):
        loads.append(load(port, 5, home))
    job.wait()
    tables = {}
    for run in {it["stationcast"]["run"] for it in replies}:
        with (home / "out/runs" / run / "forecast.csv").open(newline="") as file:
            rows = (row for row in csv.DictReader(file) if row["station"] == "S0")
            tables[run] = {it["valid_time"][:16]: float(it["temperature"]) for it in rows}
    for reply in replies:
        table, hourly = tables[reply["stationcast"]["run"]], reply["hourly"]
        pairs = zip(hourly["time"], hourly["temperature_2m"], strict=True)
        if any(value != table[hour] for hour, value in pairs if hour in table):
            sys.exit("a reply is not that of its run")
    if len(tables) != 3:
        sys.exit(f"replies came from {sorted(tables)}, and not from three runs")
    rate, latency = min(it[0] for it in loads), max(it[1] for it in loads)
    return (
        f"{rate:,.0f} | {latency:.0f} ms | the worst 5 s; {len(replies)} replies match their 3 runs"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--stations", type=int, default=4000)
    with options(parser) as args, tempfile.TemporaryDirectory(dir=args.work) as scratch:
        binary, home, port = args.binaries[0], Path(scratch), free_port()
        inputs = Inputs(binary, args.work)
        data, runs = inputs.january(args.stations), inputs.guidance(args.stations) / "guidance"
        paths = (json.dumps(str(it)) for it in (data / "obs", data / "stations.csv", runs))
        (home / "n.toml").write_text(
            "inputs = {{ observations = [{}], stations = {}, guidance = [{}] }}\n".format(*paths)
            + "forecast.hourly = true\noutput.folder = 'out'\n"
        )
        call = "nightly", "--config", home / "n.toml", "--issue-time", "2018-01-30"
        measure(binary, *call, allowed=(0, 3))
        serve = "serve", "-q", "--no-job", "--config", "n.toml", f"--listen=127.0.0.1:{port}"
        with listening(port, binary, *serve, home=home) as process:
            places = [it for it in get(port, "/v1/stations") if it["coming_hours"]]
            place = "/v1/forecast?latitude={latitude}&longitude={longitude}&"
            targets = [place.format_map(it) + VARIABLES for it in places]
            (home / "targets.txt").write_text("\n".join(targets))
            (home / "requests.lua").write_text(REQUESTS)
            (home / "reply.json").write_text(json.dumps(get(port, targets[0])))
            print(
                f"| {len(places):,} stations | Requests a second | 99th percentile | |\n|---|--:|--:|---|"
            )
            rate, latency = load(port, 20, home)
            print(f"| At rest | {rate:,.0f} | {latency:.0f} ms | |", flush=True)
            print(
                f"| While runs are published | {publish_under_load(binary, port, targets[0], home)} |"
            )
            peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]
        if shutil.which("nginx"):
            home.chmod(0o755)
            (home / "nginx.conf").write_text(NGINX.replace("PORT", str(port)))
            with listening(port, "nginx", "-p", home, "-c", "nginx.conf", home=home):
                peer, latency = load(port, 10, home)
            print(
                f"| nginx, from a file | {peer:,.0f} | {latency:.0f} ms | ours is {rate / peer:.2f} of it |"
            )
        print(f"\nThe server's peak memory was {int(peak) * 1024 / 1e6:,.0f} MB.")


if __name__ == "__main__":
    main()
