"""The module as a guest in someone else's process."""

import multiprocessing
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import stationcast
from conftest import ISSUE, SAMPLE, TINY, assert_same, python

# Each writes HDF5 or computes, with a library and threads of its own.
NEIGHBOURS = {
    "netCDF4": "netCDF4.Dataset('other.nc', 'w').close(); netCDF4.Dataset('other.nc').close()",
    "h5py": "h5py.File('other.h5', 'w').close(); h5py.File('other.h5').close()",
    "numpy": "assert (numpy.ones((300, 300)) @ numpy.ones((300, 300))).max() == 300",
    "torch": "assert (torch.ones(300, 300) @ torch.ones(300, 300)).max() == 300",
}


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    "names", [["numpy", "netCDF4", "h5py"], pytest.param(["torch"], marks=pytest.mark.torch)]
)
def test_it_works_beside_other_native_libraries(names, is_first, files, written, tmp_path):
    assert python("-m", "stationcast", "ingest", *files, "--out", tmp_path / "a.nc").returncode == 0
    imports = ["stationcast", *names] if is_first else [*names, "stationcast"]
    theirs = "\n".join(NEIGHBOURS[name] for name in names)
    ours = (
        f"f = stationcast.forecast('a.nc', issue_time='{ISSUE}'); f.save('f.nc'); f.save('f.csv')"
    )
    finished = python(
        "-c", "\n".join([f"import {', '.join(imports)}", theirs, ours, theirs]), cwd=tmp_path
    )
    assert (finished.returncode, finished.stderr) == (0, "")
    assert (tmp_path / "f.csv").read_text() == (written / "f.csv").read_text()


def test_threads_get_their_own_results_and_warnings(observations, stations, expected):
    naive = observations.assign(time=observations["time"].dt.tz_convert(None))

    def attempt(index):
        table = naive if index % 2 else observations
        try:
            found = stationcast.forecast(table, stations, issue_time=ISSUE, threads=index + 1)
        except stationcast.StationcastWarning:
            return "warned"
        assert_same(found, expected)
        return found.to_xarray().sizes["time"]

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(attempt, range(6))) == [72, "warned"] * 3


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_child_processes_forecast_after_their_parent(method, observations, stations, expected):
    forecast = partial(stationcast.forecast, observations, stations, None, stationcast.Model())
    forecast(ISSUE)
    with warnings.catch_warnings():
        # Other libraries in this process do keep threads.
        warnings.filterwarnings("ignore", ".*fork")
        with multiprocessing.get_context(method).Pool(2) as pool:
            for found in pool.map_async(forecast, [ISSUE, ISSUE]).get(timeout=200):
                assert_same(found, expected)


def test_a_call_leaves_no_thread_and_no_setting(files):
    finished = python(
        "-c",
        f"""
import os, subprocess, pandas, stationcast
from stationcast import forecast
pandas.Series(["pyarrow starts its own"]).array.take([0])
count = lambda: len(os.listdir("/proc/self/task"))
before = count()
forecast({str(files[0])!r})
assert count() <= before
assert b"CANDLE" not in subprocess.check_output("env")
""",
    )
    assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize(
    "call",
    [
        "train(data, 'model', config='endless.toml', progress=True)",
        "forecast(data, issue_time=pandas.date_range('2013-02', '2013-12', freq='h'), progress=True)",
    ],
)
def test_long_work_frees_the_interpreter_shows_progress_and_stops_on_ctrl_c(call, tmp_path):
    (tmp_path / "endless.toml").write_text(
        TINY.replace("epochs = 1, windows = 128", "epochs = 1000, windows = 0")
    )
    script = f"""
import signal, sys, threading, pandas, stationcast
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=lambda: print(input(), flush=True), daemon=True).start()
data = {str(SAMPLE / "new-york-2013.csv.gz")!r}
try:
    stationcast.{call}
except KeyboardInterrupt:
    print(len(stationcast.forecast(data)))
"""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, text=True, **pipes
    ) as child:
        try:
            assert any(line.startswith("stationcast: 1 s") for line in child.stderr)
            print("another thread runs", file=child.stdin, flush=True)
            assert child.stdout.readline() == "another thread runs\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=100)[0] == f"{3 * 72}\n"
        finally:
            child.kill()
    assert not (tmp_path / "model/manifest.json").exists()
