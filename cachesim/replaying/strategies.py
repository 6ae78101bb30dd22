"""The table of strategies. The reports, the plot and the CSV file take their names from it."""

from typing import NamedTuple

from cachesim.replaying.policies import POLICIES, RIVAL_POLICIES


class Strategy(NamedTuple):
    label: str
    """In a picture."""
    phrase: str
    """In a sentence."""
    holds: str
    """What each receiver holds."""
    is_unusual: bool = False
    """Few people run such a cache. So it is recommended only for a decisive gain, as coding is."""


STRATEGIES = {
    "none": Strategy("no cache", "no cache", "nothing"),
    "popular": Strategy("most popular", "the most-popular cache", "the items that were requested most in training"),
    **{
        key: Strategy(policy.name, f"the {policy.name} cache", f"one {policy.name} list that all share")
        for key, policy in POLICIES.items()
    },
    "private": Strategy("private", "the private cache", "its own items"),
    "hybrid": Strategy("hybrid", "the hybrid cache", "its own items, and a shared list", is_unusual=True),
    **{
        key: Strategy(policy.name, f"the {policy.name} cache", f"the items that {policy.name} keeps", is_unusual=True)
        for key, policy in RIVAL_POLICIES.items()
    },
    "distinct": Strategy(
        "distinct", "the cache that ignores repeats", "a shared list that ignores repeats in a window", is_unusual=True
    ),
    "partial": Strategy("partial", "the cache that keeps parts of items", "parts of items"),
    "prefix": Strategy(
        "prefix",
        "the cache that keeps the same parts in every receiver",
        "parts of items, and the same parts as the others",
        is_unusual=True,
    ),
    "ahead": Strategy(
        "ahead", "the look-ahead cache", "the items that it expects to be requested next", is_unusual=True
    ),
    "unused": Strategy(
        "unused", "the cache of unused items", "the newest items that it has not used yet", is_unusual=True
    ),
    "coded": Strategy("coded", "coded caching", "the packets that a PDA gives it", is_unusual=True),
}
"""Simplest first. A tie goes to the simpler strategy."""

REFERENCES = {
    "belady": Strategy(
        "Belady (knows the future)", "Belady's cache", "one list that knows the future; nobody can build it"
    ),
}
"""These are measured for comparison, and never win."""


def strategy(name: str) -> Strategy:
    """A strategy of these tables, or else a user's own rival."""
    return (STRATEGIES | REFERENCES).get(name) or Strategy(name, f"your rival {name!r}", "what your rival chooses")
