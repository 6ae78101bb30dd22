"""A scheme that is known only by its parameters."""

from typing import NoReturn

from cachesim.errors import InputError
from cachesim.schemes.counting import check_bits
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, plain, refuse_claimed
from cachesim.units import show_count


@register(
    title="Claimed",
    rule="K >= 1, F >= 1, 0 <= Z <= F and S >= 0",
    valid=lambda K, F, Z, S: min(K, F) >= 1 and 0 <= Z <= F and S >= 0,
    formulas="M/N = Z/F, load S/F",
    source="",
    example="claimed(K=8, F=16, Z=8, S=16)",
    kind="claim",
)
def claimed(K: int, F: int, Z: int, S: int) -> Scheme:
    """A (K, F, Z, S) PDA with no array, for `info` and `compare`.

    Parameters that break a lower bound are refused. Those that pass are not thereby shown to be possible.

    Args:
        K: The users, or columns.
        F: The packets of a file, or rows.
        Z: The stars in each column.
        S: The slots, or labels.

    >>> claimed(K=8, F=16, Z=8, S=16).gain
    Fraction(4, 1)
    """
    from cachesim.theory.slot_bounds import broken_bound  # so that `import cachesim` does not load the bounds

    check_bits(max(K, F, S).bit_length() - 1)
    parameters = f"({', '.join(map(show_count, (K, F, Z, S)))})"
    if reason := broken_bound(K, F, Z, S):
        raise InputError(f"there is no {parameters} PDA: {reason}")

    def build() -> NoReturn:
        refuse_claimed(f"claimed{parameters}")

    return plain(K, F, Z, S, build)
