"""How each point of a design is found: on real bytes, by counting them, or by its formula.

The choice depends only on sizes, and not on the machine or the number of trials. So a run can always be resumed.
"""

from fractions import Fraction
from typing import NamedTuple

from cachesim.engine.arrays.link import check_can_run
from cachesim.engine.library.files import Library
from cachesim.errors import InputError, LimitError
from cachesim.indexing import ceil_div
from cachesim.schemes.scheme import Scheme, refuse_claimed
from cachesim.simulation import predictions
from cachesim.simulation.predictions import Load
from cachesim.simulation.series import ArraySeries, GreedySeries, Point, Series
from cachesim.theory.mean_loads import decentralized_load
from cachesim.units import clip, show_count
from cachesim.workloads.demand_models import Model

DEFAULT_FILE_SIZE = 1024
GREEDY_PACKETS = 100
"""The F of `greedy`, unless the user gives one."""
_MOST_GREEDY_CELLS = 1 << 19
"""The limit on K x F. A trial's time grows as the square of it."""
_MOST_LIBRARY_BYTES = 256 << 20


class _Effort(NamedTuple):
    """The most that one trial of a point may take."""

    cells: int
    requested_bytes: int


_WITH_A_FORMULA = _Effort(cells=10_000, requested_bytes=512 << 10)
_WITH_NO_FORMULA = _Effort(cells=1 << 18, requested_bytes=8 << 20)


class Situation(NamedTuple):
    """One setting of a sweep. Every design meets the same one."""

    model: Model
    memory: Fraction
    packets: int | None
    library: Library | None
    """None if each point chooses its own size of random files."""
    seed: int
    prune: bool
    count_only: bool


class ByFormula(NamedTuple):
    """A point that runs no trial."""

    point: Point
    model: Model
    scheme: Scheme | None
    load: Load
    warnings: tuple[str, ...] = ()


Planned = Series | ByFormula


def for_scheme(
    at: Situation, design: str, scheme: Scheme, is_ranked: bool = False, warnings: tuple[str, ...] = ()
) -> Planned:
    """Run the scheme if that is quick. Otherwise use its formula, and failing that, count its bytes."""
    if scheme.is_claimed:  # a formula would turn the claim into a result
        refuse_claimed(clip(scheme.expression))
    point = Point(design, at.memory, at.packets)
    K, N = at.model.K, at.model.N
    size = _size_that_divides(scheme.array_rows) if at.library is None else int(at.library.file_sizes.max())
    load = None
    if at.library is None or at.library.divides_evenly(scheme.array_rows):
        load = predictions.exact_mean(scheme, at.model, at.prune, is_ranked)

    effort = _WITH_NO_FORMULA if load is None else _WITH_A_FORMULA
    has_few_cells = scheme.cell_count <= effort.cells and N * size < 1 << 56
    has_few_bytes = at.library is not None or (K * size <= effort.requested_bytes and N * size <= _MOST_LIBRARY_BYTES)
    if load is not None and not (has_few_cells and has_few_bytes):
        return ByFormula(point, at.model, scheme, load, warnings)
    if not has_few_cells:
        raise LimitError(
            "its array is too large to run quickly, and no formula gives its mean load for these demands and files; "
            "a lower --packets chooses a smaller array"
        )
    count_only = at.count_only or not has_few_bytes
    check_can_run(scheme, at.prune, on_bytes=not count_only)
    scheme.check_runnable()
    return ArraySeries(
        scheme=scheme,
        is_ranked=is_ranked,
        library=at.library or Library.random(N, size, at.seed),
        model=at.model,
        seed=at.seed,
        prune=at.prune,
        count_only=count_only,
        point=point,
        warnings=warnings,
    )


def decentralized(at: Situation, design: str) -> Planned:
    model = at.model
    if at.library is not None:
        raise InputError("it has only a formula, for files that can be cut without limit; leave out the files' size")
    lacked = 1 - at.memory
    load: Load
    if not model.has_idle_users and (not at.prune or model.never_repeats):
        load = lacked / at.memory * (1 - lacked**model.K) if at.memory else Fraction(model.K)
    else:
        table = predictions.request_table(model, at.prune, False, range(model.N))
        if table is None or not predictions.has_exact_table(model):
            raise InputError("it has only a formula, and that does not cover these demands, or takes too long")
        load = decentralized_load(table, float(at.memory))
    return ByFormula(Point(design, at.memory, at.packets), model, None, load)


def greedy(at: Situation, design: str) -> Planned:
    F = at.packets or GREEDY_PACKETS
    if at.model.K * F > _MOST_GREEDY_CELLS:
        raise LimitError(f"K x F may be at most {_MOST_GREEDY_CELLS}, got {at.model.K} x {show_count(F)}")
    return GreedySeries(
        F=F,
        Z=int(F * at.memory),
        library=at.library or Library.random(at.model.N, _size_that_divides(F), at.seed),
        model=at.model,
        seed=at.seed,
        prune=False,  # it serves equal requests together in any case
        count_only=at.count_only,
        point=Point(design, at.memory, F),
    )


def _size_that_divides(packets: int) -> int:
    return packets * int(ceil_div(DEFAULT_FILE_SIZE, packets))
