"""Users who are served separately."""

from cachesim.errors import InputError
from cachesim.schemes.operators.parts import combined
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, SchemeLike, as_scheme, joined


@register(
    rule="at least one scheme",
    formulas="the users and the loads add up; F is the largest",
    source="",
    example="apart(mn(4, 2), mn(4, 3))",
)
def apart(*schemes: SchemeLike) -> Scheme:
    """Serve groups of users separately, each with its own scheme and its own cut of the files.

    Args:
        *schemes: One for each group, in the order of the users.

    >>> from cachesim import mn
    >>> apart(mn(4, 2), mn(4, 3)).load
    Fraction(11, 12)
    """
    if not schemes:
        raise InputError("apart needs at least one scheme")
    members = [as_scheme(scheme) for scheme in schemes]
    parts = []
    first = 0
    for member in members:
        parts += [part._replace(first_user=first + part.first_user) for part in member.parts]
        first += member.K
    groups = joined(group for member in members for group in member.groups)
    return combined(parts, groups)
