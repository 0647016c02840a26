#!/usr/bin/env python3
"""Time stationcast beside the same network in PyTorch, and print Markdown tables.

Needs `pip install torch numpy`, the reference data in ../shared and an idle machine.
It builds what it times, and takes a few minutes after that.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
BINARY = RELEASE / "stationcast"

# One forward pass without the LSTM steps that nothing reads. A training step costs three.
GFLOP = {"one": 0.039, "two": 0.054}
PEER_TASK = {"one": "temp", "two": "both"}
# The golden model has a checkpoint for temperature, one for wind and one for both.
CHECKPOINTS = ("one", "one", "two")
PASSES = 10
PRECISIONS = ("f32", "bf16")
ONE_RUN = """
extends = "contest-small"
[ensemble]
folds = 1
seeds = [3407]
tasks = ["both"]
data = ["raw"]
"""

# These run in processes of their own: a child's peak memory starts at its parent's.
MATRIX_RATE = """
import sys, time, torch
torch.set_num_threads(int(sys.argv[1]))
matrix, times = torch.randn(2048, 2048), []
for _ in range(12):
    start = time.perf_counter()
    matrix @ matrix
    times.append(time.perf_counter() - start)
print(2 * 2048**3 / min(times) / 1e9)
"""
REPEAT_STATIONS = """
import sys, numpy
from pathlib import Path
source, out, times = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])
out.mkdir()
for name, axis in (("temp_lookback", 2), ("wind_lookback", 2), ("cenn_data", 4)):
    array = numpy.load(source / f"{name}.npy").repeat(times, axis)
    numpy.save(out / f"{name}.npy", array)
print(array.shape[0] * array.shape[4])
"""


def output(*command: object, threads: int | None = None) -> str:
    environment = os.environ | ({"RAYON_NUM_THREADS": str(threads)} if threads else {})
    return subprocess.check_output(list(map(str, command)), text=True, env=environment)


def python(*arguments: object) -> str:
    return output(sys.executable, *arguments)


@dataclass
class Run:
    seconds: float
    megabytes: float


@dataclass
class Bench:
    work: Path
    arrays: Path
    threads: int

    def test_input(self, times: int) -> tuple[Path, int]:
        """The test arrays with each station repeated, and the number of windows."""
        folder = self.work / f"test-{times}"
        return folder, int(python("-c", REPEAT_STATIONS, self.arrays / "test", folder, times))

    def predict(self, folder: Path, passes: int, precision: str = "f32") -> Run:
        """Time the whole process, from reading the model to writing the arrays."""
        out = self.work / f"{folder.name}-{passes}-{precision}"
        command = [BINARY, "contest", "predict", folder, "--model", self.work / "model"]
        flags = f"--tta {passes - 1} --precision {precision} --threads {self.threads} --quiet"
        start = time.perf_counter()
        process = subprocess.Popen([*map(str, command), "--out", str(out), *flags.split()])
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("contest predict failed")
        per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
        return Run(time.perf_counter() - start, usage.ru_maxrss / per_megabyte)

    def scores(self, precision: str) -> list[str]:
        """Train one narrow run, and score its forecasts in each precision."""
        config, model = self.work / "run.toml", self.work / f"trained-{precision}"
        config.write_text(ONE_RUN)
        test, truth = self.arrays / "test", self.arrays / "truth"
        train = ["train", self.arrays / "train", "--config", config, "--out", model]
        output(BINARY, "contest", *train, "--precision", precision, "--quiet")
        scores = []
        for used in PRECISIONS:
            out = self.work / f"forecast-{precision}-{used}"
            predict = ["predict", test, "--model", model, "--out", out, "--tta", 0]
            output(BINARY, "contest", *predict, "--precision", used, "--quiet")
            scores.append(output(BINARY, "contest", "score", out, truth).split()[-1])
        return scores

    def peer(self, shape: str) -> dict[str, float]:
        script = SHARED / "bench/torch_peer.py"
        rates = json.loads(python(script, "--threads", self.threads, "--task", PEER_TASK[shape]))
        return {job: float(rates[job]) for job in ("inference", "training")}

    def network(self, shape: str, precision: str) -> dict[str, float]:
        rates = json.loads(
            output(RELEASE / "examples/speed", shape, precision, 3, threads=self.threads)
        )
        return {job: float(rate) for job, rate in rates.items()}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def compare(bench: Bench, folder: Path, windows: int) -> dict[str, Run]:
    matrix_rate = float(python("-c", MATRIX_RATE, bench.threads))
    print(f"{bench.threads} threads; PyTorch's large f32 product: {matrix_rate:.0f} GFLOP/s")
    peers = {shape: bench.peer(shape) for shape in GFLOP}

    def report(job: str, precision: str, ours: float, peer: float, gflop: float) -> None:
        share = f"{100 * ours * gflop / matrix_rate:.0f} %"
        row(job, precision, f"{ours:,.0f}", f"{peer:,.0f}", f"{ours / peer:.2f}", share)

    heading(
        "Windows a second",
        "Precision",
        "Ours",
        "PyTorch f32",
        "Ratio",
        "Of that product's rate",
    )
    runs = {}
    for precision in PRECISIONS:
        run = runs[precision] = bench.predict(folder, PASSES, precision)
        ours = windows * PASSES * len(CHECKPOINTS) / run.seconds
        peer = len(CHECKPOINTS) / sum(1 / peers[shape]["inference"] for shape in CHECKPOINTS)
        mean_gflop = sum(GFLOP[shape] for shape in CHECKPOINTS) / len(CHECKPOINTS)
        report("Ensemble inference, whole process", precision, ours, peer, mean_gflop)
        for shape, gflop in GFLOP.items():
            ours, peer = (
                bench.network(shape, precision)["training"],
                peers[shape]["training"],
            )
            report(f"Training, {shape}-task network", precision, ours, peer, 3 * gflop)
    return runs


def measure(bench: Bench) -> None:
    output(
        BINARY,
        "import",
        SHARED / "golden/best_model",
        "--out",
        bench.work / "model",
        "--quiet",
    )
    folder, windows = bench.test_input(1)
    runs = compare(bench, folder, windows)

    heading("Windows", "Passes", "Seconds", "Peak MB", "Of which input arrays")
    larger, more = bench.test_input(10)
    few, many = bench.predict(folder, 2), bench.predict(larger, 2)
    for source, count, passes, run in (
        (folder, windows, 2, few),
        (folder, windows, PASSES, runs["f32"]),
        (larger, more, 2, many),
    ):
        size = sum(file.stat().st_size for file in source.iterdir()) / 1e6
        row(
            f"{count:,}",
            passes,
            f"{run.seconds:.1f}",
            f"{run.megabytes:.0f}",
            f"{size:.0f}",
        )
    print(f"\nTen times the stations take {many.seconds / few.seconds:.1f} times as long.")

    heading("Contest score", *(f"Forecast in {precision}" for precision in PRECISIONS))
    for precision in PRECISIONS:
        row(f"Trained in {precision}", *bench.scores(precision))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--arrays", type=Path, help="contest_arrays.py's output, if already made")
    arguments = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--bins", "--examples"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as work:
        arrays = arguments.arrays or Path(work) / "arrays"
        if not arguments.arrays:
            python(SHARED / "bench/contest_arrays.py", arrays)
        measure(Bench(Path(work), arrays, arguments.threads))


if __name__ == "__main__":
    main()
