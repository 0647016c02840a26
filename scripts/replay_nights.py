#!/usr/bin/env python3
"""Replay 30 nights of the nightly job on ISD-Lite files of 2019, with faults put in.

    scripts/replay_nights.py ../shared/data/us [--model MODEL] [--seed N]

The faults are kill -9 at random moments, a failed write, a truncated file, a dead station,
two jobs at once, a night with no new data and its backfill. A second thread reads `latest` all
the while. The script fails if `latest` is ever incomplete, or if a run is changed or lost.
"""

import argparse
import gzip
import hashlib
import json
import random
import subprocess
import tempfile
import threading
import time
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

BINARY = Path(__file__).resolve().parent.parent / "target/release/stationcast"
FIRST_NIGHT = datetime(2019, 3, 1)
NIGHTS = 30
FAULTS = {
    3: "failed write",
    6: "truncated file",
    9: "two jobs",
    12: "dead station",
    13: "dead station",
    17: "no new data",
    18: "backfill",
    22: "failed write",
    25: "two jobs",
    27: "truncated file",
}
KILLS_A_NIGHT = 2


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {failure}")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())


def is_whole(run: Path) -> bool:
    try:
        cases = len(read_json(run / "forecast.json")["forecasts"])
        return (
            read_json(run / "status.json")["run"] == run.name
            and (run / "forecast.csv").read_text().count("\n") == 1 + 72 * cases
            and (run / "forecast.html").read_text().endswith("</html>")
            and (run / "forecast.nc").read_bytes().startswith(b"\x89HDF")
        )
    except (OSError, ValueError):
        return False


class Replay:
    def __init__(self, data: Path, model: str, home: Path, seed: int) -> None:
        self.home, self.out = home, home / "out"
        self.random = random.Random(seed)
        self.archive = {
            path.name: gzip.decompress(path.read_bytes()).decode().splitlines(keepends=True)
            for path in sorted(data.glob("obs/*-2019.gz"))
        }
        require(len(self.archive) > 1, f"{data}/obs has no files of 2019")
        self.digests: dict[Path, bytes] = {}
        self.counts: Counter[str] = Counter()
        self.seconds = 0.0
        (home / "obs").mkdir()
        (home / "nightly.toml").write_text(
            f"inputs.observations = ['obs/*.gz']\ninputs.stations = '{data / 'stations.csv'}'\n"
            f"forecast.model = '{model}'\noutput.folder = 'out'\nonline.enabled = true\n"
        )

    def deliver(self, name: str, until: datetime) -> None:
        last = f"{until:%Y %m %d %H}"
        text = "".join(line for line in self.archive[name] if line[:13] <= last)
        (self.home / "obs" / name).write_bytes(gzip.compress(text.encode(), compresslevel=1))

    def start(self, issue: datetime, limit: str = "") -> subprocess.Popen[bytes]:
        call = [
            str(BINARY),
            "nightly",
            "--config",
            "nightly.toml",
            "--issue-time",
            f"{issue:%F}",
        ]
        shell = ["sh", "-c", f'{limit} exec "$@"', "sh"]
        return subprocess.Popen(shell + call, cwd=self.home, stderr=subprocess.DEVNULL)

    def latest(self) -> str:
        return (self.out / "latest").resolve().name

    def check_runs(self) -> None:
        runs = list(self.out.glob("runs/2*"))
        files = [file for run in runs for file in run.iterdir()]
        found = {file: hashlib.sha256(file.read_bytes()).digest() for file in files}
        require(self.digests.items() <= found.items(), "an earlier run was changed or lost")
        new = {file.parent for file in found.keys() - self.digests.keys()}
        require(all(map(is_whole, new)), "a run is not whole")
        self.digests = found

    def kill_at_random(self, issue: datetime) -> None:
        job = self.start(issue)
        if self.random.random() < 0.5:
            time.sleep(self.random.uniform(0, self.seconds))
        else:
            # Writing is brief, so half of the kills wait for it to begin.
            leftovers = set(self.out.glob("runs/.partial-*"))
            while job.poll() is None and set(self.out.glob("runs/.partial-*")) <= leftovers:
                time.sleep(0.001)
            time.sleep(self.random.uniform(0, 0.05))
        job.kill()
        self.counts["kills"] += job.wait() < 0
        self.counts["kills while writing"] += any(self.out.glob("runs/.partial-*"))
        self.check_runs()

    def night(self, number: int) -> None:
        issue, fault = FIRST_NIGHT + timedelta(days=number), FAULTS.get(number, "")
        victim = next(iter(self.archive))
        before = self.latest()
        for name in self.archive:
            if fault != "no new data" and (fault, name) != ("dead station", victim):
                self.deliver(name, issue)
        if fault == "truncated file":
            path = self.home / "obs" / victim
            path.write_bytes(path.read_bytes()[:-500])
        elif fault == "failed write":
            code = self.start(issue, "trap '' XFSZ; ulimit -f 200;").wait()
            require(code == 1 and self.latest() == before, "a failed write was published")
        elif fault == "two jobs":
            codes = sorted(job.wait() for job in [self.start(issue), self.start(issue)])
            require(codes in ([0, 1], [1, 3]), f"two jobs at once ended with {codes}")
        for _ in range(KILLS_A_NIGHT if number else 0):
            self.kill_at_random(issue)

        started = time.monotonic()
        code = self.start(issue).wait()
        self.seconds = max(self.seconds * 0.9, time.monotonic() - started)
        status = read_json(self.out / "status.json")
        states = Counter(station["state"] for station in status["stations"].values())
        print(f"{issue:%F} exit {code} {fault:15}{dict(states)}", flush=True)
        if fault == "no new data":
            require(code == 1 and self.latest() == before, "stale data was published")
        else:
            require(code in (0, 3), f"the night failed: {status['error']}")
            require(self.latest() == f"{issue:%FT%HZ}", f"latest is {self.latest()}")
        if expected := {"dead station": "stale", "truncated file": "missing"}.get(fault):
            state = status["stations"][victim.removesuffix("-2019.gz")]["state"]
            require(
                (code, state) == (3, expected),
                f"the {fault} gave exit {code} and {state}",
            )
        if fault == "backfill":
            require(
                self.start(issue - timedelta(days=1)).wait() in (0, 3),
                "the backfill failed",
            )
            require(self.latest() == f"{issue:%FT%HZ}", "the backfill moved latest")
        require(not any(self.out.glob("**/.partial-*")), "temporary files were left behind")
        self.check_runs()

    def watch(self, done: threading.Event) -> None:
        while not done.wait(0.05):
            self.counts["reads of latest"] += 1
            self.counts["incomplete reads"] += not is_whole((self.out / "latest").resolve())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with obs/ and stations.csv")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    model = str(args.model.resolve()) if args.model else "builtin"
    with tempfile.TemporaryDirectory() as home:
        replay = Replay(args.data.resolve(), model, Path(home), args.seed)
        replay.night(0)
        done = threading.Event()
        watcher = threading.Thread(target=replay.watch, args=[done])
        watcher.start()
        try:
            for number in range(1, NIGHTS):
                replay.night(number)
        finally:
            done.set()
            watcher.join()
        runs = len(list(replay.out.glob("runs/*")))
    print(f"{runs} runs, {dict(replay.counts)}")
    require(runs == NIGHTS, f"{runs} runs for {NIGHTS} nights")
    require(replay.counts["incomplete reads"] == 0, "latest was incomplete")


if __name__ == "__main__":
    main()
