"""The dual of a scheme, which defines the three "high" families."""

from cachesim.pda.transforms import dual
from cachesim.schemes.scheme import Scheme, plain
from cachesim.schemes.shortcuts import all_kept_from


def dual_of(base: Scheme, covering: int) -> Scheme:
    """A regular (K, F, Z, S) array with even rows becomes a regular (K, S, S-F+Z, F) one.

    Every row of the base has a label among its first `covering` columns.
    """
    lacking = base.F - base.groups[0].Z
    return plain(
        base.K,
        base.S,
        base.S - lacking,
        base.F,
        lambda: dual(base.pda),
        regular=base.K * lacking // base.F,
        even_rows=True,
        kept=all_kept_from(covering, base.F),
    )
