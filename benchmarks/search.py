"""Searching for arrays

The inner loop runs on one thread, at K = 24, F = 16, Z = 8 and S = 30, where it finds no array to stop at.
A step judges every (row, label) pair for one cell. The searches use every core, and count at the slowest of five seeds.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from fractions import Fraction
from statistics import median

import cachesim as cs
from benchmarks.common import Row
from cachesim.kernel.backend import use_backend
from cachesim.planning.planner import candidates
from cachesim.planning.planner.budget import Budget
from cachesim.planning.planner.search import Search
from cachesim.planning.planner.stretch import Arrays
from cachesim.searching.anneal import Attempt, cool
from cachesim.searching.goal import Goal

TARGETS = [(25, 25, 21, 9), (29, 13, 9, 18), (13, 17, 11, 14), (9, 22, 9, 36)]
PLANS = [(8, 64), (24, 1024), (50, 1024), (200, 4096)]
"""(users, packets)"""
BOUNDED = [
    ["check", "found(9, 7, 4, 8)"],
    ["check", "mn(12, 4)"],
    ["check", "mn(24, 1)"],
    ["search", "--users", "24", "--packets", "16", "--stars", "3", "--steps", "0"],
]

_TIMED_COMMAND = """
import sys, time
from cachesim.cli.main import main
from cachesim.theory import slot_bounds, slot_table
if sys.argv[1] == "False":
    slot_bounds._by_smaller_arrays = lambda *_: 0
    slot_table.read_facts = lambda _: []
assert main(sys.argv[2:]) == 0
print(time.process_time())
"""


def _steps_per_second(steps: int) -> float:
    start = time.process_time()
    outcome = cool(Attempt(Goal(24, 16, 8), 30, None, steps, (0,)))
    return outcome.steps / (time.process_time() - start)


def _seconds_to_reach(size: tuple[int, int, int, int], seed: int) -> float:
    start = time.perf_counter()
    reached = size[3] >= cs.search(*size, seconds=20, seed=seed).S
    return time.perf_counter() - start if reached else float("inf")


def _planning_seconds(K: int, packets: int, with_found: bool) -> float:
    """CPU time in this process, with the planner's list of arrays made afresh."""
    candidates._candidates.cache_clear()  # noqa: SLF001
    start = time.process_time()
    budget = Budget.of(packets)
    arrays = Arrays(K, budget, with_found=with_found)
    for memory in ("1/10", "1/3", "3/4"):
        Search(arrays, Fraction(memory), budget).frontier()
    return time.process_time() - start


def _command_seconds(arguments: list[str], with_tables: bool) -> float:
    """CPU time of a whole command in a new process, which has to read the facts and make its tables."""
    printed = subprocess.check_output([sys.executable, "-c", _TIMED_COMMAND, str(with_tables), *arguments])
    return float(printed.split()[-1])


def measure() -> Iterator[Row]:
    native = _steps_per_second(10_000_000)
    with use_backend("numpy"):
        twin = _steps_per_second(20_000)
    yield Row("the inner loop in C", native / 1e6, f"{native / twin:.0f} times its twin", unit="million steps/s")
    for size in TARGETS:
        slowest = max(_seconds_to_reach(size, seed) for seed in range(5))
        yield Row(f"`search` to (K, F, Z, S) = {size}", slowest, "", at_most=10, unit="s")
    for K, packets in PLANS:
        turns = [(_planning_seconds(K, packets, True), _planning_seconds(K, packets, False)) for _ in range(5)]
        stored, plain = map(min, zip(*turns, strict=True))
        what = f"planning for {K} users and F up to {packets}, with the stored arrays over without"
        yield Row(what, stored / plain, f"{stored * 1e3:.0f} against {plain * 1e3:.0f} ms", at_most=1.2, minor=True)
    for arguments in BOUNDED:
        turns = [(_command_seconds(arguments, True), _command_seconds(arguments, False)) for _ in range(9)]
        tables, formulas = map(median, zip(*turns, strict=True))
        what = f"`{' '.join(arguments)}`, with all bounds on S over the three formulas alone"
        yield Row(what, tables / formulas, f"{tables * 1e3:.0f} against {formulas * 1e3:.0f} ms", at_most=1.2)
