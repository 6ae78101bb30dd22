"""What each family offers to a comparison on the shared link."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from cachesim.planning.planner.collected import made_from_collected
from cachesim.progress import track
from cachesim.schemes import registry
from cachesim.schemes.families.mn import mn
from cachesim.schemes.operators.group import copies_for
from cachesim.schemes.operators.restrict import resized
from cachesim.schemes.operators.share import share
from cachesim.schemes.query import LISTED_IN_FULL, Query
from cachesim.schemes.scheme import Scheme
from cachesim.theory.frontier import lower_hull, pareto_optimal

Costs = tuple[tuple[float, Fraction], tuple[float, Fraction], int]
Members = Iterator[tuple[str, list[Scheme]]]
"""The name of each family, with its schemes."""

MORE_USERS = 16
"""A rival may be made for this many users more than K, and at most for 2K. It is then restricted to K users."""
QUICK_CELLS = 1 << 16
"""An array with at most this many cells is built if no formula gives a load."""


def costs(scheme: Scheme, load: Fraction | None = None) -> Costs:
    """Memory, load and F. Each fraction follows its float, which decides nearly every comparison and is faster."""
    memory = scheme.memory_ratio
    load = scheme.load if load is None else load
    return (float(memory), memory), (float(load), load), scheme.F


def family_members(names: Iterable[str], query: Query) -> Members:
    """The schemes of these families of arrays. Other names are skipped."""
    chosen = {name: registry.families()[name] for name in names if name in registry.families()}
    derived = made_from_collected(query.K, query.max_F) if {"found", "found_base"} & {*chosen} else {}
    with track("comparing", len(chosen), "family") as advance:
        for name, family in chosen.items():
            yield name, [*family.schemes(query), *derived.get(name, ())]
            advance(1)


def resized_members(names: Iterable[str], query: Query, own: Scheme, copies: bool) -> Members:
    """The members for a few more users, restricted to K, that may have no more memory and no higher load than `own`.

    With `copies`, these are the copies of members for fewer than K users instead. No array needs to fit the limits.
    """
    K = query.K
    totals = range(K, K + min(K, MORE_USERS) + 1)
    sizes = [size for size in range(2, K) if -K % size < len(totals)] if copies else totals[1:]
    for name in (name for name in names if name in registry.families()):
        members = []
        for size in sizes:
            asked = replace(query, K=size, near=own.memory_ratio, for_plan=copies or size > LISTED_IN_FULL)
            fitting = (one for one in registry.families()[name].schemes(asked) if one.memory_ratio <= own.memory_ratio)
            members += [resized(one, K) for one in fitting if _is_worth_restricting(copies_for(one, K), K, own.load)]
        yield name, members


def _is_worth_restricting(base: Scheme, K: int, load: Fraction) -> bool:
    """Whether its first K users may reach this load, and their slots are quick to count."""
    dropped = base.K - K
    g = base.shortcuts.get("regular") or 1
    if dropped < g:  # a label goes only when all its users go
        return base.load <= load
    least = base.load - dropped * (1 - base.memory_ratio) / g
    return least <= load and base.is_countable and base.cell_count <= QUICK_CELLS


def best_of_family(members: Iterable[Scheme], query: Query, may_share: bool = True) -> list[Scheme]:
    """Those that are Pareto-optimal in load and F, at the query's memory ratio or else at each ratio.

    Without memory sharing, the nearest ratio below takes the place of one that the family does not have.
    """
    by_ratio = _best_by_ratio(members)
    if query.near is None:
        return [scheme for schemes in by_ratio.values() for scheme in schemes]
    if may_share:
        return _at_ratio(by_ratio, query.K, query.near, query.max_F)
    fitting = [ratio for ratio in by_ratio if ratio <= query.near]
    return by_ratio[max(fitting)] if fitting else []


def lowest_load_of_family(name: str, K: int, target: Fraction, max_F: int | None) -> Scheme | None:
    """The lowest load among the family's rows of `compare`, with the empty and the full cache. None if it has none."""
    members = dict(family_members([name], Query(K, max_F, near=target)))[name]
    if name == "grouping":  # one group is mn itself
        members = [scheme for scheme in members if scheme.call and dict(scheme.call.keywords)["n"] > 1]
    if members and target in (0, 1):
        return mn(K, int(K * target))
    return min(_at_ratio(_best_by_ratio(members), K, target, max_F), key=costs, default=None)


def _best_by_ratio(schemes: Iterable[Scheme]) -> dict[Fraction, list[Scheme]]:
    by_ratio = defaultdict(list)
    for scheme in schemes:
        by_ratio[scheme.memory_ratio].append(scheme)
    return {ratio: _best(alike) for ratio, alike in by_ratio.items()}


def _best(schemes: Iterable[Scheme]) -> list[Scheme]:
    return pareto_optimal(schemes, lambda scheme: costs(scheme)[1:], ties=True)


def _at_ratio(members: dict[Fraction, list[Scheme]], K: int, target: Fraction, max_F: int | None) -> list[Scheme]:
    """A family's members with exactly this memory ratio, and the pairs of members that reach it at a lower load."""
    exact = members.get(target, [])
    if not members or target in (0, 1):
        return exact
    points = {Fraction(0): [mn(K, 0)], Fraction(1): [mn(K, K)], **members}  # caching nothing, or everything
    lows = [scheme for ratio, schemes in points.items() if ratio < target for scheme in schemes]
    highs = [scheme for ratio, schemes in points.items() if ratio > target for scheme in schemes]
    pairs = [_lowest_chord(lows, highs, target)]
    if not exact:
        below = max(ratio for ratio in points if ratio < target)
        above = min(ratio for ratio in points if ratio > target)
        pairs += [(low, high) for low in points[below] for high in points[above]]
    if max_F is not None:  # the two parts must fit together, so try each way to divide the rows
        for rows in {low.F for low in lows}:
            fitting = [high for high in highs if rows + high.F <= max_F]
            if fitting:
                pairs.append(_lowest_chord([low for low in lows if rows >= low.F], fitting, target))
    shared = [share(a, b, target) for a, b in dict.fromkeys(pairs) if max_F is None or max_F >= a.F + b.F]
    lowest = min((scheme.load for scheme in exact), default=math.inf)
    return exact + _best(scheme for scheme in shared if scheme.load < lowest)


def _lowest_chord(lows: Sequence[Scheme], highs: Sequence[Scheme], target: Fraction) -> tuple[Scheme, Scheme]:
    """The pair, from either side of the ratio, that shares memory at the lowest load."""
    by_F = sorted([*lows, *highs], key=lambda scheme: scheme.F)
    corners = lower_hull(by_F, lambda scheme: (float(scheme.memory_ratio), float(scheme.load)))
    return next((low, high) for low, high in pairwise(corners) if high.memory_ratio > target)
