"""Keeping the choices that no other choice beats."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


def unbeaten(items: Iterable[T], costs: Callable[[T], tuple[Any, ...]], *, ties: bool = False) -> list[T]:
    """The items that none beats in the first two costs, in order. Later costs break ties, unless `ties` stay.

    >>> unbeaten([(1, 9), (2, 9), (3, 4)], lambda item: item)
    [(1, 9), (3, 4)]
    """
    kept: list[T] = []
    last = None
    for cost, item in sorted(((costs(item), item) for item in items), key=lambda pair: pair[0]):
        if last is None or cost[1] < last[1] or (ties and cost[:2] == last[:2]):
            kept.append(item)
            last = cost
    return kept


def unbeaten3(items: Iterable[T], costs: Callable[[T], tuple[Any, ...]]) -> list[T]:
    """`unbeaten`, in the first three costs."""
    kept: list[T] = []
    seconds: list[Any] = []  # a staircase of what is kept so far: seconds rise, thirds fall
    thirds: list[Any] = []
    for item in sorted(items, key=costs):
        _, second, third, *_ = costs(item)
        at = end = bisect_right(seconds, second)
        if at and thirds[at - 1] <= third:
            continue
        while end < len(thirds) and thirds[end] >= third:
            end += 1
        seconds[at:end], thirds[at:end] = [second], [third]
        kept.append(item)
    return kept


def lower_hull(items: Iterable[T], point: Callable[[T], tuple[Any, Any]]) -> list[T]:
    """The corners of the lower convex hull of these (x, y) points, from left to right. Of equals, the first stays.

    >>> lower_hull([(0, 4), (1, 3), (2, 1), (2, 2), (4, 0)], lambda item: item)
    [(0, 4), (2, 1), (4, 0)]
    """
    hull: list[tuple[Any, Any, T]] = []
    for item in sorted(items, key=point):
        x, y = point(item)
        if hull and x == hull[-1][0]:
            continue
        while len(hull) > 1:
            (x0, y0, _), (x1, y1, _) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):  # the last corner lies below the new chord
                break
            hull.pop()
        hull.append((x, y, item))
    return [item for _, _, item in hull]
