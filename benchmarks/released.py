"""The release that later work is measured against, run beside this checkout in child processes.

    old, new = side_by_side(lambda tree: tree.command("simulate", "mn(8,4)"))
    print(new.seconds / old.seconds, new.peak_bytes / old.peak_bytes)

The release comes from git's history, so a shallow clone or an sdist raises `Unavailable`. POSIX only.
"""

import compileall
import io
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

COMMIT = "a302b12"
ROOT = Path(__file__).resolve().parent.parent

# Linux starts a child's peak memory at its parent's, so a small process stands between it and the benchmark.
_WATCHER = """
import os, subprocess, sys, threading, time
report, timeout, *command = sys.argv[1:]
start = time.perf_counter()
child = subprocess.Popen(command)
timer = threading.Timer(float(timeout), child.kill)
timer.daemon = True
timer.start()
_, status, usage = os.wait4(child.pid, 0)
seconds = time.perf_counter() - start
with open(report, "w") as file:
    print(os.waitstatus_to_exitcode(status), seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=file)
"""


class Unavailable(Exception):
    """The release cannot be had from this checkout."""


@dataclass(frozen=True)
class Cost:
    """What one process took. If it ran out of time, `finished` is False and the figures are lower bounds."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """Resident memory, mapped files included."""
    output: str
    finished: bool = True


@dataclass(frozen=True)
class Tree:
    """A folder that holds the `cachesim` package."""

    folder: Path

    def command(self, *words: object, timeout: float | None = None) -> Cost:
        """Run `cachesim WORDS`. Relative paths start at this checkout's root, for either tree."""
        return self._python("-m", "cachesim", *words, timeout=timeout)

    def snippet(self, code: str, *arguments: object, timeout: float | None = None) -> Cost:
        """Run Python code. To time only a part of it, have it print that time, and read `output`."""
        return self._python("-c", code, *arguments, timeout=timeout)

    def _python(self, *words: object, timeout: float | None) -> Cost:
        limit = threading.TIMEOUT_MAX if timeout is None else timeout
        # -P keeps the working folder off the path, so that PYTHONPATH alone chooses the tree.
        command = [sys.executable, "-P", *map(str, words)]
        with tempfile.NamedTemporaryFile("r") as report:
            watcher = subprocess.run(
                [sys.executable, "-S", "-c", _WATCHER, report.name, str(limit), *command],
                cwd=ROOT,
                env={**os.environ, "PYTHONPATH": str(self.folder)},
                capture_output=True,
                text=True,
                check=True,
            )
            status, seconds, cpu_seconds, peak = map(float, report.read().split())
        timed_out = status < 0 and seconds >= limit
        if status and not timed_out:
            raise RuntimeError(f"{words} ended with status {status:.0f} in {self.folder}:\n{watcher.stderr}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Cost(seconds, cpu_seconds, int(peak) * unit, watcher.stdout, finished=not timed_out)


@cache
def current() -> Tree:
    """This checkout."""
    _compile_bytecode(ROOT)
    return Tree(ROOT)


@cache
def released() -> Tree:
    """The release, with its kernel built. It is kept in build/ for the next run."""
    folder = ROOT / "build" / f"released-{COMMIT}"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            unpacked = Path(scratch, "tree")
            _unpack(unpacked)
            _build_kernel(unpacked)
            unpacked.rename(folder)
    _compile_bytecode(folder)
    return Tree(folder)


def side_by_side(step: Callable[[Tree], Cost], repeats: int = 3) -> tuple[Cost, Cost]:
    """The median cost of a step in the release and in this checkout. They take turns, so both meet the same noise."""
    turns = [(step(released()), step(current())) for _ in range(repeats)]
    old, new = zip(*turns, strict=True)
    return _median_cost(old), _median_cost(new)


def _median_cost(costs: tuple[Cost, ...]) -> Cost:
    return Cost(
        seconds=median(cost.seconds for cost in costs),
        cpu_seconds=median(cost.cpu_seconds for cost in costs),
        peak_bytes=int(median(cost.peak_bytes for cost in costs)),
        output=costs[-1].output,
        finished=all(cost.finished for cost in costs),
    )


def _unpack(folder: Path) -> None:
    if not shutil.which("git"):
        raise Unavailable(f"git is needed to get {COMMIT}")
    archive = subprocess.run(["git", "archive", COMMIT, "cachesim"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Unavailable(f"commit {COMMIT} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        files.extractall(folder)


def _build_kernel(folder: Path) -> None:
    compiler = os.environ.get("CC", "cc")
    flags = ["-O3", "-shared", "-fPIC", "-I", sysconfig.get_paths()["include"]]
    if sys.platform == "darwin":
        flags += ["-undefined", "dynamic_lookup"]
    try:
        command = [compiler, *flags, "kernel.c", "-o", "_kernel.abi3.so"]
        subprocess.run(command, cwd=folder / "cachesim/xor", check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise Unavailable(f"the kernel of {COMMIT} does not compile: {error}") from error


def _compile_bytecode(folder: Path) -> None:
    """So that neither tree's first run pays for it."""
    compileall.compile_dir(folder / "cachesim", quiet=2)
