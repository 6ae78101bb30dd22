"""The best arrays for K users at every memory ratio."""

from fractions import Fraction

from cachesim.analysis.frontier import lower_hull
from cachesim.analysis.planner.candidates import candidates
from cachesim.analysis.planner.options import Budget
from cachesim.schemes.scheme import Scheme


def envelope(K: int, max_F: int) -> list[Scheme]:
    """The corners of the lowest load against memory, by rising memory from 0 to 1.

    Each is one array for exactly K users, with at most `max_F` rows and within the limits. `share` between two
    neighbours reaches the ratios between them.

    >>> [str(scheme.load) for scheme in envelope(K=4, max_F=6)]
    ['4', '3/2', '2/3', '1/4', '0']
    """
    found = sorted(candidates(K, Fraction(1, 2), Budget.of(Fraction(max_F))), key=lambda option: option.F)
    corners = lower_hull(found, lambda option: (float(option.memory), option.load))
    return lower_hull((option.make() for option in corners), lambda scheme: (scheme.memory_ratio, scheme.load))
