"""Parts of outputs.py."""

import csv
import subprocess
from pathlib import Path


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {failure}")


def run(*call: str | Path) -> str:
    done = subprocess.run(call, capture_output=True, text=True, check=False)
    require(done.returncode == 0, f"{call}\n{done.stdout}{done.stderr}")
    return done.stdout


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
