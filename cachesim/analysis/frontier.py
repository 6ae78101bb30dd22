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
