"""The few families that a figure has room for."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from cachesim.planning.comparison import PLANNED, YOURS, Choice, Comparison

_MOST_FAMILIES = 6

Point = tuple[int, Fraction, Fraction, int]
"""K, the memory ratio, the load and F."""


def family_shown(choice: Choice) -> str:
    """The family that a row's expression names. Every family may share memory between the two ends of `mn`."""
    return choice.family if choice.is_from_family else "mn"


def main_families(comparison: Comparison, shown: Sequence[Choice]) -> dict[str, list[Choice]]:
    """Those of the `shown` choices that belong to the most important families, by family."""
    by_family = defaultdict(list)
    for choice in shown:
        if choice.family not in (YOURS, PLANNED):
            by_family[family_shown(choice)].append(choice)
    return {name: by_family[name] for name in _by_importance(comparison, by_family)[:_MOST_FAMILIES]}


def _by_importance(comparison: Comparison, by_family: Mapping[str, Sequence[Choice]]) -> list[str]:
    """mn, the family that most often beats yours, the one that most often equals it, and those with most rows.

    A family that only repeats the points of an earlier one comes last.
    """
    yours = {_point(choice): choice for choice in comparison if choice.family == YOURS}
    points = {name: {*map(_point, choices)} for name, choices in by_family.items()}
    rows = Counter(family_shown(equals[0]) for equals in comparison.unbeaten())
    by_rows = sorted(by_family, key=lambda name: -rows[name])
    beats = Counter(
        name for name in by_rows for own in yours.values() if any(one.beats(own) for one in by_family[name])
    )
    ties = Counter({name: len(points[name] & yours.keys()) for name in by_rows})
    names = [name for name in by_family if name == "mn"]
    names += [name for counts in (beats, ties) for name, count in counts.most_common(1) if count]
    for name in by_rows:
        if not any(points[name] <= points[earlier] for earlier in names):
            names.append(name)
    return list(dict.fromkeys(names + by_rows))


def _point(choice: Choice) -> Point:
    return choice.scheme.K, choice.scheme.memory_ratio, choice.load, choice.scheme.F
