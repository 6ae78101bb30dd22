"""More users at the same gain, when whole copies of a scheme do not fit."""

import math

import numpy as np

from cachesim.errors import InputError
from cachesim.indexing import Ints, smallest_type
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.numbering import number_keys
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, SchemeLike, plain, single_array
from cachesim.units import clip, show_count


@register(
    title="Generalized grouping",
    rule="equal caches, and K at least the scheme's K1",
    formulas="the same M/N and gain; F times K1/gcd(K,K1), the load times K/K1",
    source="after [@cheng-grouping]",
    example="widen(mn(4, 2), K=6)",
)
def widen(scheme: SchemeLike, K: int) -> Scheme:
    """Serve K users in place of K1, at K/K1 times the load. Whole copies would cost the next whole multiple.

    The array is stacked in K1/gcd(K, K1) layers. The users that whole copies leave over take turns, layer by layer,
    to stand in for the users of the first copy, who make up for it in slots of their own.

    Args:
        scheme: A scheme of one array, with equal caches.
        K: The users to serve. The larger its common divisor with the scheme's K, the less F grows.

    >>> from cachesim import mn
    >>> widen(mn(4, 2), K=6).pda
    PDA(K=6, F=12, Z=6, S=12)
    """
    base = single_array(scheme, "widen")
    if K < base.K:
        raise InputError(
            f"widen needs K >= {show_count(base.K)}, the users of {clip(base.expression)}, got K={show_count(K)}; "
            "restrict gives fewer"
        )
    if not base.has_equal_caches:
        raise InputError(f"widen needs equal caches, which {clip(base.expression)} has not; group takes whole copies")
    common = math.gcd(K, base.K)
    layers = base.K // common
    S = K // common * base.S

    def kept(users: int) -> int | None:
        """The last few users stand in, over all layers, for the last few of each block of `common` columns."""
        dropped = K - users
        if dropped > common or not base.is_countable:
            return None
        first, last = base.label_spans
        is_narrow = last - first < dropped
        first = first[is_narrow]
        last = last[is_narrow]
        lost = (first // common == last // common) & (first % common >= common - dropped)
        return S - int(np.count_nonzero(lost))

    return plain(
        K,
        layers * base.F,
        layers * base.groups[0].Z,
        S,
        lambda: _build(base.pda, K, layers, S),
        regular=base.shortcuts.get("regular"),
        even_rows=layers == 1 and base.shortcuts.get("even_rows", False),
        kept=kept,
    )


def _build(base: LabelledArray, K: int, layers: int, S: int) -> Ints:
    # In each layer a user plays one column of the base, in one copy of its labels. Both tables are (layers, K).
    copies, extras = divmod(K, base.K)
    layer = np.arange(layers)[:, None]
    column = np.tile(np.arange(K) % base.K, (layers, 1))
    copy = layer * copies + np.arange(K) // base.K

    # The extra users go round the columns, in the layer's first copy. Those they displace get a copy a round.
    turn = layer * extras + np.arange(extras)
    column[:, K - extras :] = turn % base.K
    copy[:, K - extras :] = layer * copies
    copy[layer, turn % base.K] = layers * copies + turn // base.K

    labels = base.array.T[column]  # (layers, K, the base's F)
    keys = (labels + (copy * base.S).astype(smallest_type(S))[:, :, None]) * (labels != 0)
    return number_keys(keys.transpose(0, 2, 1).reshape(-1, K))
