"""Run every benchmark and write docs/performance.md. With names (`kernel`, `trials`...), only print those."""

import platform
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

from cachesim.experiments.machine import cpu_cache_bytes, processor
from cachesim.formats.tables import as_markdown
from cachesim.outputs import output
from cachesim.units import show_size
from cachesim.xor.backend import current_backend
from cachesim.xor.kernel import cores
from cachesim.xor.memory import release_idle

NAMES = ("kernel", "whole_run", "building", "pruning", "large_library", "trials", "answers")
HERE = Path(__file__).parent


def section(name: str) -> str:
    module = import_module(f"benchmarks.{name}")
    rows = [("what", "measured", "target", "met", "detail")]
    for row in module.measure():
        rows.append(row.cells())
        print(" | ".join(rows[-1]), flush=True)
    release_idle()
    return f"## {module.__doc__}\n{as_markdown(rows)}"


def main(names: list[str]) -> None:
    if not set(names) <= set(NAMES):
        sys.exit(f"the benchmarks are {', '.join(NAMES)}")
    sections = [section(name) for name in names or NAMES]
    machine = (
        f"{processor()} ({cores()} cores, {show_size(cpu_cache_bytes())} of shared cache), {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}, backend `{current_backend()}`"
    )
    if not names:
        page = (HERE / "page.md").read_text().format(machine=machine, sections="\n".join(sections))
        with output(HERE.parent / "docs/performance.md") as file:
            file.write(page.encode())


if __name__ == "__main__":
    main(sys.argv[1:])
