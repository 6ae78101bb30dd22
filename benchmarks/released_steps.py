"""What regressions.py times. It runs under either release, so it uses only what a302b12 has.

It prints, as JSON, the least CPU time that each step took.
"""

import json
import os
import time
from collections.abc import Callable, Iterator
from itertools import count, cycle

import numpy as np

import cachesim as cs

Steps = Iterator[tuple[str, Callable[[], object]]]


def on_bytes(name: str, scheme: cs.Scheme, packet: int, demand_count: int) -> Steps:
    """With several demands, each asks for other files, so that its bytes come from memory."""
    library = cs.Library.random(scheme.K * demand_count, scheme.F * packet)
    server = cs.Server(scheme, library)
    demands = np.arange(len(library)).reshape(demand_count, scheme.K).tolist()
    next_demand = cycle(demands).__next__
    yield f"deliver, {name}", lambda: server.deliver(next_demand())
    cache = cs.place(scheme, library, caches="shared")[1]
    next_broadcast = cycle([server.deliver(demand) for demand in demands]).__next__
    yield f"decode, {name}", lambda: cs.decode(cache, next_broadcast())
    few_files = cs.Library.random(4, scheme.F * packet)
    yield f"place, {name}", lambda: cs.place(scheme, few_files, caches="own")


def trials(name: str, scheme: cs.Scheme, library: cs.Library, **options: object) -> Steps:
    seeds = count()
    yield f"simulate, {name}", lambda: cs.simulate(scheme, library, seed=next(seeds), **options)


def all_steps() -> Steps:
    yield from on_bytes("one small call", cs.mn(4, 2), 100, 1)
    yield from on_bytes("64 B packets", cs.mn(20, 5), 64, 4)
    yield from on_bytes("1 KiB packets", cs.mn(16, 4), 1 << 10, 3)
    yield from on_bytes("256 KiB packets", cs.mn(6, 2), 256 << 10, 4)

    library = cs.Library.random(10, 120 << 14)
    yield "run, 19 MiB", lambda: cs.run(cs.mn(10, 3), library)

    small = cs.Library.random(6, 1500)
    unequal = cs.Library.from_bytes([bytes(1000 + 777 * n) for n in range(12)])
    yield from trials("equal files", cs.mn(6, 2), small, trials=5000)
    yield from trials("unequal files", cs.mn(8, 4), unequal, trials=500)
    yield from trials("counting only", cs.mn(6, 2), small, trials=20_000, count_only=True)
    yield from trials("pruned", cs.mn(6, 2), small, trials=2000, prune=True)
    yield from trials("pruned, counting only", cs.mn(10, 3), small, trials=100, prune=True, count_only=True)

    server, rng = cs.Server(cs.mn(14, 5), cs.Library.random(3, 2002)), np.random.default_rng(0)
    yield "deliver, pruned", lambda: server.deliver(rng.permutation(14) % 3, prune=True)
    yield "build and validate mn(20,6)", lambda: cs.PDA(cs.mn(20, 6).pda.array)
    yield "build a product", lambda: cs.product(*map(cs.cyclic, (3, 3, 4, 4, 4))).pda

    os.environ["CACHESIM_BACKEND"] = "numpy"
    yield from on_bytes("NumPy twin, 1 KiB packets", cs.mn(14, 4), 1 << 10, 1)
    yield from on_bytes("NumPy twin, 256 KiB packets", cs.mn(6, 2), 256 << 10, 1)
    yield "deliver, NumPy twin, pruned", lambda: server.deliver(rng.permutation(14) % 3, prune=True)


def least_seconds(step: Callable[[], object], budget: float = 0.1) -> float:
    step()
    times: list[float] = []
    while len(times) < 2 or sum(times) < budget:
        start = time.thread_time()
        step()
        times.append(time.thread_time() - start)
    return min(times)


if __name__ == "__main__":
    print(json.dumps({name: least_seconds(step) for name, step in all_steps()}))
