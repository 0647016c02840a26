"""The sample's last autumn weeks, as files and as frames, and the command to compare with."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "tests/sample"
ISSUE = "2013-11-14T00:00:00Z"
TINY = """
extends = 'network'
network = { width = 8, heads = 2, feed_forward = 8 }
head = { wide = 8, by_lead = 8 }
training = { epochs = 1, windows = 128, batch = 32 }
validation = { time = 0.2, cases = 100 }
ensemble = { seeds = [1] }
"""

# Nothing listens there, so no test reaches a real service.
os.environ["STATIONCAST_SERVICES_URL"] = "http://127.0.0.1:9"


def python(*arguments, **options):
    call = [sys.executable, *map(str, arguments)]
    return subprocess.run(call, capture_output=True, text=True, timeout=300, check=False, **options)


def command(*arguments):
    finished = python("-m", "stationcast", *arguments)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def read_table(path):
    table = pd.read_csv(path)
    for name in table.columns.intersection(["time", "issue_time", "valid_time", "date"]):
        table[name] = pd.to_datetime(table[name])
    return table


def assert_same(found, expected):
    """Exactly, but for whole numbers, which a CSV does not mark as floats."""
    floats = found.select_dtypes("float").columns.intersection(expected.columns)
    expected = expected.astype(dict.fromkeys(floats, "float64"))
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_frame_type=False)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    table = pd.read_csv(SAMPLE / "new-york-2013.csv.gz")
    table[table["time"].between("2013-10-10", "2013-11-20")].to_csv(folder / "obs.csv", index=False)
    (folder / "tiny.toml").write_text(TINY)
    return folder


@pytest.fixture(scope="session")
def files(folder):
    return [folder / "obs.csv", "--stations", SAMPLE / "stations.csv"]


@pytest.fixture
def observations(folder):
    return read_table(folder / "obs.csv")


@pytest.fixture
def stations():
    return pd.read_csv(SAMPLE / "stations.csv")


@pytest.fixture
def guidance(observations):
    """Two runs that know the truth, but are 2 °C too warm."""
    runs = []
    for start in pd.to_datetime(["2013-11-12T12:00Z", "2013-11-13T12:00Z"]):
        hours = observations["time"].between(start, start + pd.Timedelta(hours=90))
        run = observations.loc[hours, ["station", "time", "temperature", "wind_speed"]]
        runs.append(run.assign(issue_time=start, temperature=(run["temperature"] + 2).round(1)))
    return pd.concat(runs, ignore_index=True)


@pytest.fixture(scope="session")
def written(folder, files):
    """The folder, once it holds the command's forecast in each format."""
    outputs = [f"--out={folder}/f.{end}" for end in ("csv", "nc", "html", "parquet")]
    command("forecast", *files, "--issue-time", ISSUE, *outputs, f"--daily-out={folder}/daily.csv")
    return folder


@pytest.fixture
def expected(written):
    return read_table(written / "f.csv")
