"""Small calls

mn(7,2) on seven files of 2,100 bytes, against one NumPy expression that does the XORs of a delivery and checks
nothing: `np.bitwise_xor.reduce(W[demand[users], rows], axis=1)`. `run` also places the caches, decodes at all seven
users and compares the bytes. A ratio is the median of 41 turns, in each of which every contestant makes 100 calls.
With its two index arrays transposed, and `axis=0`, the expression does the same XORs faster.

The other rows are times over that plain `deliver`. The pruned calls cycle through 100 uniform demands. The server and
the users remember what each pattern of repeated files allows, so the first call with a pattern is shown apart.
"""

from collections.abc import Callable, Iterator
from itertools import cycle
from statistics import median
from timeit import timeit

import numpy as np

import cachesim as cs
from benchmarks.common import Row, seconds
from cachesim.engine.arrays.pruning import forget_bases
from cachesim.engine.demand import Demand

CALLS = 100
SCHEME = cs.mn(7, 2)
DEMAND = np.array([3, 0, 6, 1, 5, 2, 4])
Call = Callable[[], object]


def _expression(library: cs.Library, axis: int = 1) -> Call:
    """The terms of a slot lie along `axis` of the index arrays."""
    W = np.array([np.frombuffer(library[file], np.uint8).reshape(SCHEME.F, -1) for file in range(7)])
    users = SCHEME.pda.slots.users.reshape(SCHEME.S, -1).astype(np.intp)
    rows = SCHEME.pda.slots.rows.reshape(SCHEME.S, -1).astype(np.intp)
    if axis == 0:
        users = users.T.copy()
        rows = rows.T.copy()
    demand = DEMAND

    def expression() -> np.ndarray:
        return np.bitwise_xor.reduce(W[demand[users], rows], axis=axis)

    broadcast = cs.Server(SCHEME, library).deliver(demand)
    assert expression().tobytes() == b"".join(broadcast.slot(label + 1) for label in range(SCHEME.S))
    return expression


def _calls(library: cs.Library, demands: list[Demand], prune: bool = False) -> dict[str, Call]:
    """Each call takes the next demand, and the users take turns to decode."""
    server = cs.Server(SCHEME, library)
    caches = cs.place(SCHEME, library)
    broadcasts = [server.deliver(demand, prune=prune) for demand in demands]
    pairs = [(cache, one) for one in broadcasts for cache in caches if one.demand[cache.user] is not None]
    assert all(cs.decode(cache, one) == library[one.demand[cache.user]] for cache, one in pairs)
    next_demand = cycle(demands).__next__
    next_pair = cycle(pairs).__next__
    return {
        "deliver": lambda: server.deliver(next_demand(), prune=prune),
        "decode": lambda: cs.decode(*next_pair()),
    }


def _turns(calls: dict[str, Call]) -> list[dict[str, float]]:
    """For each turn, the microseconds of each call."""
    return [{name: 1e6 * timeit(call, number=CALLS) / CALLS for name, call in calls.items()} for _ in range(41)]


def _row(what: str, ours: Call, theirs: Call, at_most: float | None = None, minor: bool = False) -> Row:
    turns = _turns({"ours": ours, "theirs": theirs})
    detail = "{:.1f} against {:.1f} microseconds".format(*(median(turn[key] for turn in turns) for key in turns[0]))
    return Row(what, median(turn["ours"] / turn["theirs"] for turn in turns), detail, at_most=at_most, minor=minor)


def measure() -> Iterator[Row]:
    library = cs.Library.random(7, 2100)
    expression = _expression(library)
    plain = _calls(library, [DEMAND])
    assert cs.run(SCHEME, library, DEMAND).ok
    yield _row("`deliver` over the expression, in time", plain["deliver"], expression, 1)
    yield _row("`decode` over the expression", plain["decode"], expression, 1)
    yield _row("`run` over the expression", lambda: cs.run(SCHEME, library, DEMAND), expression, 40)
    yield _row("the transposed expression over the expression", _expression(library, axis=0), expression)

    unequal = cs.Library.from_bytes(library[file][: 2100 - 31 * file] for file in range(7))
    pruned = _calls(library, list(np.random.default_rng(0).integers(7, size=(100, 7))), prune=True)
    for what, call, limit in (
        ("`deliver`, files of unequal sizes", _calls(unequal, [DEMAND])["deliver"], 2),
        ("`deliver`, one idle user", _calls(library, [[3, 0, 6, 1, 5, 2, None]])["deliver"], 2),
        ("`deliver` with pruning", pruned["deliver"], 4),
        ("`decode` of a pruned broadcast", pruned["decode"], 4),
        ("`deliver` with pruning, for a new pattern", lambda: (forget_bases(), pruned["deliver"]()), None),
    ):
        yield _row(what, call, plain["deliver"], limit)
    yield _tiered_trials()
    yield _many_files()


def _tiered_trials() -> Row:
    library = cs.Library.random(21, 2100)
    schemes = cs.tiered(SCHEME, whole=3, coded=12), SCHEME
    tiered, plain = seconds(*(lambda one=one: cs.simulate(one, library, trials=20_000) for one in schemes))
    detail = f"{tiered * 50:.1f} against {plain * 50:.1f} microseconds a trial; 3, 12 and 6 files in the tiers"
    return Row("trials of `tiered` over those of the plain scheme", tiered / plain, detail, at_most=2)


def _many_files() -> Row:
    library = cs.Library.random(200_000, 21)
    steps = (lambda: cs.Server(SCHEME, library).deliver(DEMAND)), lambda: library.digests.copy()
    ours, copy = seconds(*steps, repeats=21)
    detail = f"{ours * 1e3:.2f} against {copy * 1e3:.2f} ms"
    return Row("200,000 files: a new `Server` and one `deliver`, over a copy of the digests", ours / copy, detail)
