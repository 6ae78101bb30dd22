"""A scheme for fewer users."""

from fractions import Fraction
from functools import cache

from cachesim.errors import InputError
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.numbering import close_gaps
from cachesim.pda.phi import Phi
from cachesim.schemes.operators.parts import combined
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Construction, Scheme, SchemeLike, as_scheme
from cachesim.schemes.shortcuts import KnownPhi, Shortcuts
from cachesim.units import clip, show_count


@register(
    rule="K >= 1",
    valid=lambda scheme, K: K >= 1,
    formulas="the same F and M/N; a slot is dropped when all its users are gone",
    source="",
    example="restrict(mn(8, 2), K=5)",
)
def restrict(scheme: SchemeLike, K: int) -> Scheme:
    """The first K users of a scheme.

    >>> from cachesim import mn
    >>> restrict(mn(8, 2), K=5).pda
    PDA(K=5, F=28, Z=7, S=55)
    """
    base = as_scheme(scheme)
    if K > base.K:
        raise InputError(f"restrict needs K <= {show_count(base.K)}, the users of {clip(base.expression)}, got K={K}")
    groups, left = [], K
    for run in base.groups:
        if left:
            groups.append(run._replace(users=min(left, run.users)))
            left -= groups[-1].users
    if base.construction.parts:
        parts = [
            part._replace(scheme=restrict(part.scheme, min(part.scheme.K, K - part.first_user)))
            for part in base.construction.parts
            if part.first_user < K
        ]
        return combined(parts, tuple(groups))

    cut = cache(lambda: close_gaps(base.pda.array[:, :K]))
    S = base.kept_slots(K)
    if S is None:
        S = len(cut()[1])
    made: Shortcuts = {"kept": lambda users: base.kept_slots(users)}
    if phi := base.shortcuts.get("phi"):
        lam, find = phi.lam, phi.find

        def kept_phi(_: LabelledArray) -> Phi:
            return Phi(lam, base.F // lam, find(base.pda).rows[cut()[1] - 1])

        made["phi"] = KnownPhi(lam, phi.balanced and S == base.S, kept_phi)
    return Scheme(base.F, S, Fraction(S, base.F), tuple(groups), Construction(lambda: cut()[0], made))
