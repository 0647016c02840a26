#!/usr/bin/env python3
"""Replay two days of hourly jobs on ISD-Lite files of 2019, with kills and a failing command.

    scripts/check/replay_hours.py ../shared/data/us [--binary BINARY] [--seed N]

Jobs are killed at random moments. The alerts' command fails before or after it has passed the
alerts on, hangs, kills the job, and is down for six hours. The script fails if any news in a
published run never reaches the command, or reaches it twice without being marked as a repeat.
"""

import argparse
import json
import random
import subprocess
import tempfile
import time
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from replay_nights import BINARY, read_json, require

FIRST_HOUR = datetime(2019, 3, 2)
HOURS = 48
OUTAGE = range(20, 26)
# A delivery has reached its reader once it is in `got`. The rename keeps a kill from cutting one.
TAKE = 'cat > draft && mv draft "got/$(date +%s%N)"'
COMMANDS = {
    "works": TAKE,
    "fails before": "exit 1",
    "fails after": f"{TAKE}; exit 1",
    "hangs": f"{TAKE}; sleep 60",
    "kills the job": f"{TAKE}; kill -9 $PPID",
}
CONFIG = """
inputs.observations = [{observations}]
forecast.hourly = true
output.folder = "out"
calls.events = ["frost", "cold: temperature < -8", "windy: wind > 9", "mild: temperature > 12"]
alerts = {{ command = ". ./command.sh", timeout_seconds = 1, hours = 12 }}
"""


class Replay:
    def __init__(self, binary: Path, home: Path) -> None:
        self.binary, self.home = binary, home
        self.news: set[str] = set()
        self.events: Counter[str] = Counter()

    def job(self, issue: datetime, command: str, patience: float | None = None) -> None:
        """Runs one job, and kills it after `patience` seconds."""
        (self.home / "command.sh").write_text(COMMANDS[command])
        call = [self.binary, "nightly", "--config", "n.toml", "--issue-time", issue.isoformat()]
        job = subprocess.Popen(list(map(str, call)), cwd=self.home, stderr=subprocess.DEVNULL)
        try:
            job.wait(patience)
            self.events[f"jobs whose command {command}"] += 1
        except subprocess.TimeoutExpired:
            job.kill()
            job.wait()
            self.events["jobs killed at random"] += 1
        for path in self.home.glob("out/runs/2*/alerts.json"):
            self.news |= {it["id"] for it in read_json(path)["alerts"] if it["notify"]}

    def received(self) -> list[dict[str, Any]]:
        deliveries = map(read_json, sorted((self.home / "got").iterdir()))
        return [it for delivery in deliveries for it in delivery["alerts"] if it["notify"]]


def judge(replay: Replay) -> None:
    seen: set[str] = set()
    last_states: dict[tuple[str, str], str] = {}
    for alert in replay.received():
        if alert["id"] in seen:
            marked = alert["repeat"] and alert["message"].startswith("Possibly a repeat")
            require(marked, f"{alert['id']} was repeated unmarked")
            replay.events["repeats, all marked"] += 1
            continue
        seen.add(alert["id"])
        key = alert["station"], alert["event"]
        stands = last_states.get(key, "cleared") != "cleared"
        require(stands != (alert["state"] == "new"), f"{alert['id']} is out of turn")
        last_states[key] = alert["state"]
        replay.events[f"news of {alert['state']} alerts"] += 1
    require(seen == replay.news, f"lost or invented: {sorted(seen ^ replay.news)}")
    for needed in ("news of cleared alerts", "repeats, all marked", "jobs killed at random"):
        require(replay.events[needed] > 0, f"there were no {needed}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    draw = random.Random(args.seed)
    files = sorted(args.data.resolve().glob("obs/*-2019.gz"))[:12]
    with tempfile.TemporaryDirectory() as scratch:
        replay = Replay(args.binary.resolve(), Path(scratch))
        (replay.home / "got").mkdir()
        observations = ", ".join(json.dumps(str(it)) for it in files)
        (replay.home / "n.toml").write_text(CONFIG.format(observations=observations))
        started = time.perf_counter()
        replay.job(FIRST_HOUR, "fails after")
        seconds = time.perf_counter() - started
        for hour in range(1, HOURS + 1):
            issue = FIRST_HOUR + timedelta(hours=hour)
            for _ in range(2):
                replay.job(
                    issue, "fails before" if hour in OUTAGE else "works", seconds * draw.random()
                )
            command = draw.choices(list(COMMANDS), weights=[4, 1, 1, 1, 1])[0]
            if draw.random() < 0.8:
                replay.job(issue, "fails before" if hour in OUTAGE else command)
        replay.job(issue, "works")
        judge(replay)
    for event, count in sorted(replay.events.items()):
        print(f"{count:5} {event}")
    print("No alert was lost, and none was repeated unmarked.")


if __name__ == "__main__":
    main()
