"""What the benchmarks of scale and of reading share: options, kept inputs and a process's cost."""

import argparse
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "stationcast"


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    processor_seconds: float = 0.0
    log: str = ""

    def __str__(self) -> str:
        digits = 2 if self.seconds < 3 else 1
        busy = f" ({self.processor_seconds:.{digits}f} s busy)" if self.processor_seconds else ""
        return f"{self.seconds:.{digits}f} s{busy}, {self.megabytes:,.0f} MB"


def measure(*command: object, allowed: tuple[int, ...] = (0,)) -> Cost:
    """Runs a command, which must end with an `allowed` code. The memory is its peak."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=out, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        log.seek(0)
        if child.returncode not in allowed:
            sys.exit(f"{command[:2]} ended with {child.returncode}:\n{log.read()[-2000:]}")
        megabytes, busy = usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime
        return Cost(seconds, megabytes, out.read(), busy, log.read())


def kept(folder: Path, fill: Callable[[Path], None]) -> Path:
    """Fills `folder` unless it exists, in another process: a child's peak starts at its parent's."""
    if not folder.exists():
        draft = folder.with_name(f"{folder.name}.part")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        maker = multiprocessing.get_context("fork").Process(target=fill, args=(draft,))
        maker.start()
        maker.join()
        if maker.exitcode:
            sys.exit(f"{folder} could not be made")
        draft.rename(folder)
    return folder


@contextmanager
def options(parser: argparse.ArgumentParser) -> Iterator[argparse.Namespace]:
    """Adds the common options and parses. Without `--work`, that folder lasts as long as the block."""
    parser.add_argument("--binary", type=Path, default=BINARY)
    parser.add_argument("--older", type=Path, help="another binary, to measure in the same run")
    parser.add_argument("--work", type=Path, help="keeps the inputs for the next run")
    parser.add_argument("--prepare", action="store_true", help="only makes the inputs in --work")
    args = parser.parse_args()
    if args.prepare and not args.work:
        parser.error("--prepare needs --work")
    args.binaries = [it.resolve() for it in (args.binary, args.older) if it]
    with tempfile.TemporaryDirectory() as scratch:
        args.work = (args.work or Path(scratch)).resolve()
        args.work.mkdir(parents=True, exist_ok=True)
        yield args
