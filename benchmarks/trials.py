"""Simulations

mn(6,2) on six files of 1,500 B, with uniform demands. The plain script places once, and then encodes, decodes and
compares packet by packet. The jobs and memory rows are whole processes.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cachesim as cs
from benchmarks import plain
from benchmarks.common import CACHESIM, Row, quietly, seconds, watched

SIMULATE = (*CACHESIM, "simulate", "mn(6,2)", "--file-size", 1500)


def measure() -> Iterator[Row]:
    library, array, rng = cs.Library.random(6, 1500), plain.mn(6, 2), np.random.default_rng(0)
    files = np.frombuffer(b"".join(library), np.uint8).reshape(6, 15, 100)
    slots, caches = plain.slots_of(array), plain.place(array, files)

    def script() -> None:
        for _ in range(1000):
            plain.deliver_and_decode(array, slots, files, caches, rng.integers(6, size=6).tolist())

    ours, theirs = seconds(lambda: cs.simulate(cs.mn(6, 2), library, trials=20_000), script)
    ours, theirs = ours / 20_000, theirs / 1000
    detail = f"{ours * 1e6:.1f} against {theirs * 1e6:.0f} us a trial"
    yield Row("trials a second over a plain NumPy script", theirs / ours, detail, at_least=10)

    one, two = seconds(
        *(lambda jobs=jobs: quietly(*SIMULATE, "--trials", 2_000_000, "--jobs", jobs) for jobs in (1, 2)), repeats=3
    )
    yield Row("two jobs over one, 2 million trials", one / two, f"{two:.1f} against {one:.1f} s", at_least=1.7)

    few, many = (watched([*SIMULATE, "--trials", count])[1] for count in (200_000, 2_000_000))
    detail = f"{many >> 20} against {few >> 20} MiB; a trial's results take 56 B"
    yield Row("memory for each further trial", (many - few) / 1_800_000, detail, unit="B")

    with tempfile.TemporaryDirectory() as folder:
        found = []
        for lines in (1_000_000, 10_000_000):
            with (trace := Path(folder, "trace.txt")).open("w") as file:  # a new id on every other line
                file.writelines(f"{n if n % 2 else n % 1000}\n" for n in range(lines))
            found.append(watched([*SIMULATE, "--trace", trace, "--trials", 100]))
    (_, few), (time, many) = found
    detail = f"{many >> 20} against {few >> 20} MiB; {time:.0f} s. Every distinct id is held, and half of these are new"
    yield Row("memory for a trace of 10 million lines over 1 million", many / few, detail, at_most=1.5, minor=True)
