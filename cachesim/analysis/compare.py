"""Every family side by side, for one number of users."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from cachesim.analysis.bounds import Bounds, check_files, check_users
from cachesim.analysis.frontier import unbeaten
from cachesim.progress import track
from cachesim.schemes.families.mn import mn
from cachesim.schemes.operators.share import share
from cachesim.schemes.query import Query
from cachesim.schemes.registry import families
from cachesim.schemes.scheme import Scheme
from cachesim.units import Ratio, parse_ratio


@dataclass(frozen=True)
class Choice:
    """A row of a comparison."""

    family: str
    scheme: Scheme
    N: int

    @property
    def distance(self) -> Fraction:
        """The load over the optimum under uncoded placement, for the worst demand."""
        optimum = Bounds(self.scheme.K, self.N, self.scheme.memory_ratio).uncoded_worst
        return self.scheme.load / optimum if optimum else Fraction(1)


def compare(K: int, memory: Ratio | None = None, N: int | None = None) -> list[Choice]:
    """For each family, the schemes for K users that no other of the family beats in both load and F.

    With `memory`, those at that ratio, best first; a family that misses it shares memory between its
    neighbours. Without, those at every ratio, by ratio and then best first.

    >>> [choice.scheme.expression for choice in compare(8, "1/2") if choice.family == "scheme_b"]
    ['scheme_b(g=1, m=4)', 'scheme_b(g=2, m=2)']
    """
    K, target = check_users(K), None if memory is None else parse_ratio(memory)
    N, choices = check_files(N, K), []
    with track("comparing", len(families()), "family") as advance:
        for name, family in families().items():
            by_ratio = defaultdict(list)
            for scheme in family.schemes(Query(K, near=target)):
                by_ratio[scheme.memory_ratio].append(scheme)
            lists = by_ratio.values() if target is None else [_reaching(by_ratio, K, target)]
            choices += [Choice(name, scheme, N) for schemes in lists for scheme in _best(schemes)]
            advance(1)
    return sorted(choices, key=lambda choice: (*_order(choice.scheme.memory_ratio), *_costs(choice.scheme)))


def _order(ratio: Fraction) -> tuple[float, Fraction]:
    """Floats settle nearly every comparison, and far sooner."""
    return float(ratio), ratio


def _costs(scheme: Scheme) -> tuple[tuple[float, Fraction], int]:
    return _order(scheme.load), scheme.F


def _best(schemes: list[Scheme]) -> list[Scheme]:
    return unbeaten(schemes, _costs, ties=True)


def _reaching(by_ratio: dict[Fraction, list[Scheme]], K: int, target: Fraction) -> list[Scheme]:
    if target in by_ratio:
        return by_ratio[target]
    if not by_ratio or target in (0, 1):
        return []
    points = {Fraction(0): [mn(K, 0)], Fraction(1): [mn(K, K)], **by_ratio}  # caching nothing, or everything
    below, above = max(r for r in points if r < target), min(r for r in points if r > target)
    return [share(a, b, target) for a in _best(points[below]) for b in _best(points[above])]
