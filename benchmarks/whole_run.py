"""A whole run

`run` of mn(10,3) on ten files of 7.5 MiB, with own caches and one thread: it builds the array, places, delivers,
decodes at each user and compares every byte. That moves 130 files' worth of bytes, and the yardstick is one pass
of NumPy's maximum over as many. A repeated run reuses the memory of the one before. A first run has to fault in
its memory and to hash its library. Medians of 15.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import cachesim as cs
from benchmarks import plain
from benchmarks.common import Row, quietly, seconds
from cachesim.xor.memory import allocate, release_idle

SIZE = 120 * 65536


def measure() -> Iterator[Row]:
    library, yardstick = cs.Library.random(10, SIZE), cs.Library.random(130, SIZE)._store.buffer
    files = library._store.buffer.reshape(10, 120, -1)

    def again() -> None:
        assert cs.run(cs.mn(10, 3), library, caches="own").ok

    def first() -> None:
        release_idle()
        assert cs.run(cs.mn(10, 3), cs.Library(library._store), caches="own").ok

    def script() -> None:
        array = plain.mn(10, 3)
        plain.deliver_and_decode(array, plain.slots_of(array), files, plain.place(array, files), list(range(10)))

    read, cold, by_hand, warm = seconds(yardstick.max, first, script, again, repeats=15)
    for name, time in (("repeated run", warm), ("first run", cold)):
        yield Row(f"{name} over one read", time / read, f"{time * 1e3:.0f} against {read * 1e3:.0f} ms", at_most=1.5)
        yield Row(
            f"{name} over a plain NumPy script",
            time / by_hand,
            f"{time * 1e3:.0f} against {by_hand * 1e3:.0f} ms",
            at_most=0.5,
        )

    def fault_in() -> None:
        release_idle()
        allocate(30 * SIZE)[::4096] = 1

    (fresh,) = seconds(fault_in, repeats=15)
    yield Row("only faulting in the caches' memory, over one read", fresh / read, f"{fresh * 1e3:.0f} ms for 225 MiB")

    command = Path(sys.executable).with_name("cachesim")
    ours, numpy = seconds(
        lambda: quietly(command, "run", "mn(4,2)"), lambda: quietly(sys.executable, "-c", "import numpy"), repeats=15
    )
    detail = f"{ours * 1e3:.0f} against {numpy * 1e3:.0f} ms"
    yield Row('`cachesim run "mn(4,2)"` over `python -c "import numpy"`', ours / numpy, detail, at_most=3)
