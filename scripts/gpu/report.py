#!/usr/bin/env python3
"""Checks and times this bundle's stationcast on one device, and writes a report in Markdown.

It needs only Python, ends within eight minutes, and exits with 1 if any check failed.
"""

import argparse
import array
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
STATIONCAST, SPEED = HERE / "bin/stationcast", HERE / "bin/speed"
DEADLINE = time.monotonic() + 465
PRECISIONS = ("f32", "f16", "bf16")
# From the original's forecasts, in °C and m/s.
GOLDEN_TOLERANCES = {"f32": 1e-3, "f16": 0.05, "bf16": 0.4}
TIMED_SECONDS = 3
POLL_SECONDS = 0.1
# One run of the contest's own settings, in short epochs.
EPOCHS, EPOCH_WINDOWS = 6, 51_200
ONE_RUN = f"""extends = "contest"
training = {{ epochs = {EPOCHS}, windows = {EPOCH_WINDOWS} }}
ensemble = {{ folds = 1, seeds = [1], tasks = ["both"], data = ["raw"] }}
"""


class Failure(Exception):
    pass


class Finished(NamedTuple):
    output: str
    log: str
    megabytes: float


def libraries() -> str:
    """The bundle's own, then CUDA's, from a toolkit or from the packages that PyTorch brings."""
    nvidia = importlib.util.find_spec("nvidia")
    packages = (nvidia.submodule_search_locations or []) if nvidia else []
    folders = [HERE / "lib", os.environ.get("LD_LIBRARY_PATH"), "/usr/local/cuda/lib64"]
    return ":".join(map(str, filter(None, [*folders, *(f"{it}/cu13/lib" for it in packages)])))


def nvidia_smi(device: str, fields: str) -> str:
    index = device.partition(":")[2] or "0"
    query = ["nvidia-smi", "-i", index, f"--query-gpu={fields}", "--format=csv,noheader,nounits"]
    return subprocess.run(query, capture_output=True, text=True, check=False).stdout.strip()


class Runner:
    def __init__(self, device: str) -> None:
        self.device = device
        self.watches_gpu = device != "cpu" and shutil.which("nvidia-smi") is not None

    def gpu_megabytes(self) -> float:
        used = nvidia_smi(self.device, "memory.used") if self.watches_gpu else ""
        return 1.048576 * float(used) if used.isdigit() else 0

    def run(
        self, *command: object, kill_if: Callable[[str], bool] | None = None, **variables: str
    ) -> Finished:
        """The memory is the peak on the device. `kill_if` is shown the log so far."""
        ours = {"LD_LIBRARY_PATH": libraries()} if command[0] != sys.executable else {}
        idle = peak = self.gpu_megabytes()
        with tempfile.TemporaryDirectory() as scratch:
            output, log = Path(scratch, "output"), Path(scratch, "log")
            with output.open("w") as stdout, log.open("w") as stderr:
                words, env = list(map(str, command)), os.environ | ours | variables
                child = subprocess.Popen(words, stdout=stdout, stderr=stderr, env=env)
            killed = False
            while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
                peak = max(peak, self.gpu_megabytes())
                killed = killed or bool(kill_if and kill_if(log.read_text()))
                if killed or time.monotonic() > DEADLINE:
                    os.kill(child.pid, 9)
                time.sleep(POLL_SECONDS)
            child.returncode = os.waitstatus_to_exitcode(ended[1])
            if time.monotonic() > DEADLINE:
                raise Failure("the report's time ran out")
            if child.returncode and not killed:
                raise Failure(f"{output.read_text()} {log.read_text()[-600:]}")
            if "own kernels do not work" in log.read_text():
                raise Failure(log.read_text()[:600])
            used = ended[2].ru_maxrss * 1024 / 1e6 if self.device == "cpu" else peak - idle
            return Finished(output.read_text(), log.read_text(), used)

    def contest(self, *words: object, kill_if: Callable[[str], bool] | None = None) -> Finished:
        return self.run(STATIONCAST, "contest", *words, "--device", self.device, kill_if=kill_if)


def read_npy(path: Path) -> list[float]:
    content = path.read_bytes()
    start = 10 + int.from_bytes(content[8:10], "little")
    return list(array.array("d" if b"<f8" in content[:start] else "f", content[start:]))


def parity(runner: Runner, precision: str, kernels: str = "1") -> str:
    command = (SPEED, "two", precision, 0, runner.device, "parity")
    found = json.loads(runner.run(*command, STATIONCAST_CUDA_KERNELS=kernels).output)
    return (
        f"The output is off by {found['output']:.1e}, and the gradient by {found['gradient']:.1e}."
    )


def golden(runner: Runner, scratch: Path, precision: str) -> str:
    model, out = scratch / f"golden-{precision}", scratch / f"forecasts-{precision}"
    runner.run(STATIONCAST, "import", HERE / "golden/best_model", "--out", model)
    flags = ["--model", model, "--tta", 0, "--precision", precision, "--out", out]
    runner.contest("predict", HERE / "golden/input", *flags)
    errors = [
        abs(found - expected)
        for name in ("temp_predict.npy", "wind_predict.npy")
        for found, expected in zip(
            read_npy(out / name), read_npy(HERE / "golden" / name), strict=True
        )
    ]
    said = f"The largest difference is {max(errors):.1e}, and the limit {GOLDEN_TOLERANCES[precision]}."
    if not all(error <= GOLDEN_TOLERANCES[precision] for error in errors):
        raise Failure(said)
    return said


def speed(runner: Runner, job: str, precision: str) -> str:
    def timed(*command: object) -> tuple[float, float]:
        finished = runner.run(*command)
        return json.loads(finished.output)[job], finished.megabytes

    rate, megabytes = timed(SPEED, "two", precision, TIMED_SECONDS, runner.device, job)
    said = f"{rate:,} windows a second in {megabytes:,.0f} MB."
    if importlib.util.find_spec("torch") is None:
        return f"{said} PyTorch is not installed."
    script = HERE / "torch_rates.py"
    try:
        peer, megabytes = timed(
            sys.executable, script, runner.device, precision, job, TIMED_SECONDS
        )
    except Failure as failure:
        return f"{said} PyTorch failed: {str(failure)[-200:]}"
    return f"{said} PyTorch: {peer:,} in {megabytes:,.0f} MB. Ratio {rate / peer:.2f}."


def contest_run(runner: Runner, scratch: Path) -> str:
    config, ends = scratch / "one-run.toml", list[float]()
    config.write_text(ONE_RUN)

    def note_ends(log: str) -> bool:
        ends.extend([time.monotonic()] * (log.count("  epoch ") - len(ends)))
        return len(ends) == EPOCHS

    flags = ["--config", config, "--out", scratch / "one-run"]
    finished = runner.contest("train", HERE / "arrays/train", *flags, kill_if=note_ends)
    note_ends(finished.log)
    # The first epoch also compiles kernels and reserves memory.
    rate = (EPOCHS - 1) * EPOCH_WINDOWS / (ends[-1] - ends[0])
    return f"{rate:,.0f} windows a second in {finished.megabytes:,.0f} MB, with features and PGD."


def contest_small(runner: Runner, scratch: Path) -> str:
    arrays, model, out = HERE / "arrays", scratch / "model", scratch / "predictions"
    train = ["train", arrays / "train", "--config", "contest-small", "--out", model]
    start = time.monotonic()
    runner.contest(*train, kill_if=lambda log: "epoch 2/" in log.partition("run 3 of")[2])
    log = runner.contest(*train).log
    if log.count("(finished)") < 2 or log.count("(finished)") >= 36:
        raise Failure(f"training did not continue where it was killed: {log[:400]}")
    seconds = time.monotonic() - start
    runner.contest("predict", arrays / "test", "--model", model, "--tta", 1, "--out", out)
    score = runner.run(STATIONCAST, "contest", "score", out, arrays / "truth").output.split()[-1]
    return (
        f"Killed, and continued after {log.count('(finished)')} finished runs. "
        f"Training took {seconds:.0f} s, and the score is {score}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cuda", help="cuda, cuda:N or cpu")
    parser.add_argument("--out", type=Path, default=Path("report.md"))
    arguments = parser.parse_args()
    runner, start, failures = Runner(arguments.device), time.monotonic(), 0
    name = nvidia_smi(runner.device, "name,driver_version") if runner.watches_gpu else runner.device
    timed = ("f32", "bf16") if runner.device == "cpu" else PRECISIONS

    with tempfile.TemporaryDirectory() as folder, arguments.out.open("w") as report:
        scratch = Path(folder)
        checks = {f"Parity with the CPU, {it}": partial(parity, runner, it) for it in PRECISIONS}
        for precision in PRECISIONS:
            checks[f"Golden forecasts, {precision}"] = partial(golden, runner, scratch, precision)
        for job in ("training", "inference"):
            checks |= {f"Full-size {job}, {it}": partial(speed, runner, job, it) for it in timed}
        if runner.device != "cpu":
            checks["Parity without our kernels, f16"] = partial(parity, runner, "f16", "0")
            checks["One run of `contest`, f16"] = partial(contest_run, runner, scratch)
        checks["`contest-small`"] = partial(contest_small, runner, scratch)

        def write(line: str) -> None:
            for file in (report, sys.stdout):
                print(line, file=file, flush=True)

        write(f"# stationcast on {name}\n\n| Check | Result | Figures |\n|---|---|---|")
        for title, check in checks.items():
            try:
                result, said = "passed", check()
            except Failure as failure:
                result, said, failures = "**failed**", str(failure), failures + 1
            write(f"| {title} | {result} | {' '.join(said.replace('|', '/').split())} |")
        write(f"\n{failures} of {len(checks)} checks failed, in {time.monotonic() - start:.0f} s.")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
