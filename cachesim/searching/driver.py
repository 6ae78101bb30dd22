"""`search` and `complete`: check the request, choose a start, descend, and validate what was found."""

import math
import time
from numbers import Real

import numpy as np

from cachesim.errors import InputError, LimitError
from cachesim.formats.access import Access, as_access
from cachesim.formats.arrays.placement import Placement, as_placement
from cachesim.indexing import ceil_div
from cachesim.kernel.xor import cores
from cachesim.limits import check_cells
from cachesim.pda.array import PDA
from cachesim.pda.conditions import undecodable_cells
from cachesim.pda.labelled import LabelledArray
from cachesim.planning.planner.stacking import best_stack
from cachesim.running.own_array import LinkOptions
from cachesim.schemes.scheme import Scheme, as_scheme
from cachesim.schemes.star_rows import condition1
from cachesim.schemes.topology import Wiring
from cachesim.searching.anneal import is_native
from cachesim.searching.descent import Descent, Effort
from cachesim.searching.goal import Goal
from cachesim.searching.proofs.encoding import check_question
from cachesim.searching.proofs.prover import Prover
from cachesim.searching.proofs.solver import check_installed
from cachesim.searching.result import SearchError, SearchResult, result_of
from cachesim.searching.sizes import MAX_CELLS, MAX_PLACES, MAX_ROWS, MAX_USERS, is_searchable
from cachesim.searching.starts import SlotBound, greedy_labels, known_base, placement_bound, size_bound
from cachesim.theory.slot_bounds import least_by_formulas, least_slots
from cachesim.units import clip, show_count, whole

DEFAULT_SECONDS = 10
_STEPS_BEFORE_PROOF = 20_000
"""For each labelled cell. The annealer finds arrays far sooner than the solver, so it goes first."""


def search(
    K: int,
    F: int,
    Z: int,
    S: int | None = None,
    base: bool = False,
    *,
    seconds: float | None = None,
    seed: int = 0,
    steps: int | None = None,
    threads: int | None = None,
    prove: bool = False,
) -> SearchResult:
    """The (K, F, Z) PDA with the fewest slots that simulated annealing finds, starting from the best known one.

    It stops at once if it meets the lower bound. On Ctrl-C it returns the best array so far.

    Args:
        K: The users, or columns.
        F: The packets of a file, or rows.
        Z: The stars in each column.
        S: Stop as soon as the array has at most this many slots. If that is not reached, the result has more.
        base: The array must also meet Condition 1, so that `product` multiplies it at no cost in load.
            `SearchError` is raised if no such array is found.
        seconds: The time allowed. The default is 10, or no limit if `steps` is given.
        seed: For all that is random.
        steps: The steps allowed. The same seed and steps give the same array, with any number of threads.
        threads: The most threads to use. The default is one for each core.
        prove: After a short search, ask a SAT solver whether one slot fewer is possible, until it says no or the time
            ends. This needs the extra `prove`. With `steps` and no `seconds`, the solver gets 10 seconds.

    >>> result = search(K=25, F=25, Z=21, S=9)
    >>> result.S <= 9
    True
    """
    effort = _effort(seconds, steps, seed, threads)
    goal = goal_of_size(K, F, Z, base)
    K, F, Z = goal.K, goal.F, goal.Z
    if base and prove:
        raise InputError("the solver cannot be asked about bases; search either for a base or for a proof")
    bound = size_bound(K, F, Z, goal.is_base)
    wanted = _wanted(S, bound, f"{'base' if base else 'PDA'} with K={K}, F={F} and Z={Z}")

    known = best_stack(K, F, Z).scheme()
    if not base:
        return _descend(goal, known, range(bound.least, known.S), bound, wanted, effort, prove)

    # The annealer makes bases with lambda = 1, whose S is a multiple of F. No array has more labels than cells.
    # With no start it tries all targets in turn. They begin at the formulas' bound, so that a seed keeps its array.
    start = known_base(known)
    targets = range(ceil_div(least_by_formulas(K, F, Z), F) * F, start.S if start else K * (F - Z) + 1, F)
    if not start and not (targets and targets[-1] >= bound.least):
        raise SearchError(
            f"no base with K={K}, F={F} and Z={Z} is known, and the search cannot look for one: it needs S to be a "
            f"multiple of F, but S must be from {least_slots(K, F, Z)} to {K * (F - Z)}"
        )
    return _descend(goal, start, targets, bound, wanted, effort, prove)


def complete(
    placement: Placement,
    S: int | None = None,
    *,
    seconds: float | None = None,
    seed: int = 0,
    steps: int | None = None,
    threads: int | None = None,
    access: Access | None = None,
    prove: bool = False,
) -> SearchResult:
    """Keep the stars of a placement, and give the other cells as few labels as the search can.

    Args:
        placement: Rows, the path of a file, a scheme or an expression. Every cell that is not a star gets a label.
            Stars are "*". If no cell is "*", they are True, or else as in `PDA`. So among 0s and 1s, the star is 0.
            Columns may have unequal stars.
        S: Stop as soon as the array has at most this many slots.
        seconds: The time allowed. The default is 10, or no limit if `steps` is given.
        seed: For all that is random.
        steps: The steps allowed.
        threads: The most threads to use. The default is one for each core.
        access: Which caches each user reads, as in `check`. The placement then has a column for each cache, and
            the result is a multi-access scheme whose `pda` is the delivery array.
        prove: Ask a SAT solver whether these stars allow one slot fewer, as in `search`.

    >>> complete([["*", "", ""], ["", "*", ""], ["", "", "*"]]).pda.array.tolist()
    [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    """
    effort = _effort(seconds, steps, seed, threads)
    given = as_placement(placement)
    goal = goal_of_placement(given, access)
    if access is not None:
        assert goal.to_label is not None
        found = complete(~goal.to_label, S, seconds=seconds, seed=seed, steps=steps, threads=threads, prove=prove)
        lists = [np.flatnonzero(own).tolist() for own in as_access(access, None, given.K)]
        return result_of(LinkOptions(placement=given, access=lists).scheme(found.pda), found.search_fields())
    start = PDA(greedy_labels(given.array != 0))
    if given.S < start.S and not len(undecodable_cells(given)):
        start = PDA(given.array)
    bound = placement_bound(start)
    wanted = _wanted(S, bound, "array with these stars")
    return _descend(goal, as_scheme(start), range(bound.least, start.S), bound, wanted, effort, prove)


def goal_of_size(K: int, F: int, Z: int, base: bool = False) -> Goal:
    goal = Goal(whole(K, "K, the users,", 1), whole(F, "F, the packets,", 1), whole(Z, "Z, the stars,", 0), bool(base))
    K, F, Z = goal.K, goal.F, goal.Z
    if Z > F:
        raise InputError(f"a column of {show_count(F)} packets cannot have {show_count(Z)} stars; Z must be at most F")
    _check_size(K, F)
    if base and not 0 < Z < F:
        raise InputError(f"a base needs both stars and labels, so Z must be from 1 to F - 1, got F={F}, Z={Z}")
    return goal


def goal_of_placement(given: LabelledArray, access: Access | None) -> Goal:
    _check_size(given.K, given.F)
    if access is None:
        return Goal(given.K, given.F, 0, to_label=given.array != 0)
    reads = as_access(access, None, given.K)
    _check_size(len(reads), given.F)
    return Goal(len(reads), given.F, 0, to_label=~Wiring(given.array == 0, reads).readable())


def _descend(
    goal: Goal, start: Scheme | None, targets: range, bound: SlotBound, wanted: int | None, effort: Effort, prove: bool
) -> SearchResult:
    is_reached = start is not None and wanted is not None and wanted >= start.S
    if targets and not is_reached and goal.F * targets[-1] > MAX_PLACES:
        raise LimitError(f"this is too large to search: F times S may be {MAX_PLACES}, got F={goal.F}, S={targets[-1]}")
    if prove:
        check_installed()
        if targets:
            check_question(goal, targets[-1])
    descent = Descent(goal, start.pda.array if start else None, _before_proof(goal, effort) if prove else effort)
    descent.run(targets, wanted, bound.least)
    if descent.best is None:
        if descent.is_interrupted:
            raise KeyboardInterrupt
        raise SearchError(
            f"no base with K={goal.K}, F={goal.F} and Z={goal.Z} was found in {descent.steps} steps. "
            "One may still exist, but the search cannot tell. More time or another seed may help"
        )

    prover = Prover(goal, descent.best, bound.least)
    if prove and not descent.is_interrupted:
        prover.run(time.monotonic() + DEFAULT_SECONDS if effort.seconds is None else effort.started + effort.seconds)

    pda = PDA(prover.best)  # this checks C3
    has_stars = pda.Z == goal.Z if goal.to_label is None else np.array_equal(pda.array != 0, goal.to_label)
    if not has_stars or prover.least > pda.S or (goal.is_base and not condition1(pda).lam):
        raise AssertionError(f"the search made {pda!r}, which is not what it looked for")
    return result_of(
        start if start and start.S == pda.S else as_scheme(pda),
        {
            "least_S": prover.least,
            "start_S": start.S if start else None,
            "steps": descent.steps,
            "seed": effort.seed,
            "interrupted": descent.is_interrupted or prover.is_interrupted,
            "rests_on_solver": prover.least > bound.by_counting,
            "solver_saved": int(descent.best.max()) - pda.S if prover.was_asked else None,
        },
    )


def _before_proof(goal: Goal, effort: Effort) -> Effort:
    """The annealer's part of the effort. It leaves at least half of the time to the solver."""
    steps = _STEPS_BEFORE_PROOF * int(goal.column_cells.sum()) if effort.steps is None else effort.steps
    return effort._replace(steps=steps, seconds=None if effort.seconds is None else effort.seconds / 2)


def _effort(seconds: float | None, steps: int | None, seed: int, threads: int | None) -> Effort:
    if seconds is None and steps is None:
        seconds = DEFAULT_SECONDS
    if seconds is not None and not (isinstance(seconds, Real) and 0 <= seconds < math.inf):
        raise InputError(f"the time must be a number of seconds from 0, got {clip(repr(seconds))}")
    most_threads = cores() if threads is None else min(whole(threads, "threads", 1), cores())
    return Effort(
        seconds,
        None if steps is None else whole(steps, "steps", 0),
        whole(seed, "the seed", 0),
        most_threads if is_native() else 1,  # the twin holds the GIL
        time.monotonic(),
    )


def _check_size(K: int, F: int) -> None:
    if not is_searchable(K, F):
        raise LimitError(
            f"K={show_count(K)}, F={show_count(F)} is too large to search. The limits are {MAX_USERS} users, "
            f"{MAX_ROWS} packets and {MAX_CELLS} cells. `plan` builds large arrays from small ones"
        )
    check_cells(F, K, "the array")


def _wanted(S: int | None, bound: SlotBound, what: str) -> int | None:
    """Only the formulas make S an error. The other bounds can grow, and that must not break a program."""
    wanted = None if S is None else whole(S, "S, the slots,", 0)
    if wanted is not None and wanted < bound.by_formulas:
        raise InputError(
            f"S={wanted} is impossible: by the lower bound, every {what} has at least {bound.by_formulas} slots"
        )
    return wanted
