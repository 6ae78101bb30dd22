"""Operators that change the number of users."""

from fractions import Fraction
from functools import cache

import numpy as np

from cachesim.errors import InputError
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.numbering import close_gaps
from cachesim.pda.phi import Phi
from cachesim.pda.transforms import fresh_copies
from cachesim.schemes.known import facts, kept_slots
from cachesim.schemes.operators.share import combined
from cachesim.schemes.recipe import Facts, KnownPhi, Recipe
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, SchemeLike, as_scheme, check_listed, joined
from cachesim.units import clip, show_count


@register(
    rule="n >= 1",
    valid=lambda scheme, n: n >= 1,
    formulas="n times the users and the load; the same F and M/N",
    source="",
    example="group(mn(4, 2), n=3)",
)
def group(scheme: SchemeLike, n: int) -> Scheme:
    """n copies of a scheme, each with its own users and slots.

    >>> from cachesim import mn
    >>> group(mn(4, 2), n=3).pda
    PDA(K=12, F=6, Z=3, S=12)
    """
    base = as_scheme(scheme)
    groups, parts = joined(base.groups, n), base._recipe.parts
    if all(part.scheme.K == base.K for part in parts) and parts:
        return combined([part._replace(scheme=group(part.scheme, n)) for part in parts], base.F, groups)
    if parts:
        check_listed(n * len(parts))
        copies = [part._replace(first_user=part.first_user + i * base.K) for i in range(n) for part in parts]
        return combined(copies, base.F, groups)

    def kept(K: int) -> int | None:
        whole, rest = divmod(K, base.K)
        more = kept_slots(base, rest) if rest else 0
        return None if more is None else whole * base.S + more

    known = facts(base)
    made: Facts = {"regular": known.get("regular"), "even_rows": known.get("even_rows", False), "kept": kept}
    if phi := known.get("phi"):
        lam, find = phi.lam, phi.find
        made["phi"] = phi._replace(find=lambda _: Phi(lam, base.F // lam, np.tile(find(base.pda).rows, n)))
    return Scheme(base.F, n * base.S, n * base.load, groups, Recipe(lambda: fresh_copies(base.pda, n, 1), made))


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
    if base._recipe.parts:
        parts = [
            part._replace(scheme=restrict(part.scheme, min(part.scheme.K, K - part.first_user)))
            for part in base._recipe.parts
            if part.first_user < K
        ]
        return combined(parts, base.F, tuple(groups))

    cut = cache(lambda: close_gaps(base.pda.array[:, :K]))
    S = kept_slots(base, K)
    if S is None:
        S = len(cut()[1])
    made: Facts = {"kept": lambda users: kept_slots(base, users)}
    if phi := facts(base).get("phi"):
        lam, find = phi.lam, phi.find

        def kept_phi(_: LabelledArray) -> Phi:
            return Phi(lam, base.F // lam, find(base.pda).rows[cut()[1] - 1])

        made["phi"] = KnownPhi(lam, phi.balanced and S == base.S, kept_phi)
    return Scheme(base.F, S, Fraction(S, base.F), tuple(groups), Recipe(lambda: cut()[0], made))
