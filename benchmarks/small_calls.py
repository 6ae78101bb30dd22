"""Small calls

mn(7,2) on seven files of 2,100 bytes, against one NumPy expression that does the XORs of a delivery and checks
nothing: `np.bitwise_xor.reduce(W[demand[users], rows], axis=1)`. `run` also places the caches, decodes at all seven
users and compares the bytes. A ratio is the median of 41 turns, in each of which every contestant makes 100 calls.
The last rows show where the time of `deliver` goes. Each of those steps is timed by itself.
"""

from collections.abc import Callable, Iterator
from statistics import median
from timeit import timeit

import numpy as np

import cachesim as cs
from benchmarks.common import Row
from cachesim.system.demand import as_demand
from cachesim.system.payload import Payload
from cachesim.system.schedule import Schedule
from cachesim.xor.kernel import gather_xor

CALLS = 100
PARTS = ("checking the demand", "making its schedule", "making room for the slots", "the call of the kernel")


def contestants() -> dict[str, Callable[[], object]]:
    scheme = cs.mn(7, 2)
    library = cs.Library.random(7, 2100)
    demand = np.array([3, 0, 6, 1, 5, 2, 4])
    W = np.array([np.frombuffer(library[file], np.uint8).reshape(scheme.F, -1) for file in range(7)])
    users = scheme.pda.slots.users.reshape(scheme.S, -1).astype(np.intp)
    rows = scheme.pda.slots.rows.reshape(scheme.S, -1).astype(np.intp)
    server = cs.Server(scheme, library)
    cache = cs.place(scheme, library)[2]
    broadcast = server.deliver(demand)

    def expression() -> np.ndarray:
        return np.bitwise_xor.reduce(W[demand[users], rows], axis=1)

    assert expression().tobytes() == b"".join(broadcast.slot(label + 1) for label in range(scheme.S))
    assert cs.decode(cache, broadcast) == library[demand[2]]
    assert cs.run(scheme, library, demand).ok

    schedule = Schedule(server.layout, demand[None])
    (outline,) = schedule.outlines()
    segment = server.layout.segments[0]
    packets = segment.packets(library.strips(demand[None]), demand[None])
    slots = Payload(outline)
    parts = (
        lambda: as_demand(demand, 7, library),
        lambda: Schedule(server.layout, demand[None]),
        lambda: Payload(outline),
        lambda: gather_xor(slots, packets, segment.slot_sums),
    )
    return dict(zip(PARTS, parts, strict=True)) | {
        "expression": expression,
        "deliver": lambda: server.deliver(demand),
        "decode": lambda: cs.decode(cache, broadcast),
        "run": lambda: cs.run(scheme, library, demand),
    }


def measure() -> Iterator[Row]:
    steps = contestants()
    turns = [{name: timeit(step, number=CALLS) / CALLS for name, step in steps.items()} for _ in range(41)]

    def microseconds(name: str) -> float:
        return 1e6 * median(turn[name] for turn in turns)

    for name, limit in (("deliver", 1), ("decode", 1), ("run", 40)):
        ratio = median(turn[name] / turn["expression"] for turn in turns)
        detail = f"{microseconds(name):.1f} against {microseconds('expression'):.1f} microseconds"
        yield Row(f"`{name}` over the expression, in time", ratio, detail, at_most=limit)
    for name in PARTS:
        yield Row(f"in `deliver`: {name}", microseconds(name), "", unit="microseconds")
    rest = microseconds("deliver") - sum(map(microseconds, PARTS))
    yield Row("in `deliver`: the rest", rest, "finding the files, and making the Broadcast", unit="microseconds")
