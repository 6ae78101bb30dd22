"""A scheme's figures, in the same words and keys for every command."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, Protocol

from cachesim.schemes.scheme import Scheme
from cachesim.units import plural, show_count, show_ratio, show_size

_LISTED = 12


class Figures(Protocol):
    """A scheme, or the verdict on an array."""

    @property
    def K(self) -> int: ...
    @property
    def F(self) -> int: ...
    @property
    def Z(self) -> int | tuple[int, ...]: ...
    @property
    def S(self) -> int: ...
    @property
    def load(self) -> Fraction: ...
    @property
    def memory_ratio(self) -> Fraction: ...
    @property
    def gain(self) -> Fraction | None: ...


def figures_json(of: Figures) -> dict[str, Any]:
    fields = {name: getattr(of, name) for name in ("K", "F", "Z", "S", "load", "memory_ratio", "gain")}
    return {**fields, "log2_F": math.log2(of.F)}


def scheme_json(scheme: Scheme) -> dict[str, Any]:
    return {"scheme": scheme.expression, **figures_json(scheme), "groups": [group._asdict() for group in scheme.groups]}


def row_json(scheme: Scheme) -> dict[str, Any]:
    """For long lists, where the digits of a huge F would be most of the output."""
    fields = {name: getattr(scheme, name) for name in ("K", "memory_ratio", "load", "gain")}
    return {"scheme": scheme.expression, **fields, "log2_F": math.log2(scheme.F)}


def ratio(value: Fraction | None) -> str:
    """Exact, with its decimal beside it."""
    if value is None:
        return "-"
    text = show_ratio(value)
    return f"{text} = {float(value):.4g}" if "/" in text else text


def few(words: Iterable[object], count: int | None = None, between: str = ", ", most: int = _LISTED) -> str:
    """The first few of `count` words, so that a line is short at any K."""
    first = [str(word) for word, _ in zip(words, range(most + 1), strict=False)]
    more = (
        f"{between}... ({show_count(count)} in all)"
        if count and count > most
        else f"{between}..." * (len(first) > most)
    )
    return between.join(first[:most]) + more


def array_line(of: Figures) -> str:
    stars = [of.Z] if isinstance(of.Z, int) else of.Z
    Z = show_count(stars[0]) if len(stars) == 1 else f"{show_count(min(stars))} to {show_count(max(stars))}"
    return f"K = {show_count(of.K)}, F = {show_count(of.F)}, Z = {Z}, S = {show_count(of.S)}"


def memory_line(of: Figures) -> str:
    """M/N, by group of users if caches differ."""
    if isinstance(of, Scheme):
        runs = [(group.users, group.memory_ratio) for group in of.groups]
    else:
        stars = [(of.K, of.Z)] if isinstance(of.Z, int) else [(len([*run]), Z) for Z, run in groupby(of.Z)]
        runs = [(users, Fraction(Z, of.F)) for users, Z in stars]
    if len({share for _, share in runs}) == 1:
        return f"M/N = {ratio(of.memory_ratio)}"
    return "M/N = " + by_group([(users, show_ratio(share)) for users, share in runs])


def size_range(sizes: Sequence[int]) -> str:
    """The least and the most, or one size if they read the same."""
    return " to ".join(dict.fromkeys((show_size(min(sizes)), show_size(max(sizes)))))


def by_group(runs: Sequence[tuple[int, str]]) -> str:
    return few((f"{value} for {plural(users, 'user')}" for users, value in runs), most=4)


def users_line(users: Sequence[int]) -> str:
    return f"user{'s' * (len(users) > 1)} {few((user + 1 for user in users), len(users))}"
