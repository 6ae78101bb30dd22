"""Why coding was not recommended."""

from collections.abc import Iterator
from math import comb

from cachesim.replaying.choice.choose import FEWEST_WINDOWS
from cachesim.replaying.overhearing.predicting import PREDICTING
from cachesim.replaying.policies import POLICIES
from cachesim.replaying.results import ReplayResult
from cachesim.replaying.strategies import STRATEGIES
from cachesim.units import plural, show_size

_FEW_PACKETS = 128


def reasons(result: ReplayResult) -> list[str]:
    """What stood in coding's way, unless it is recommended, or leads with too little to go on."""
    if result.failures:
        return []
    if result.recommended == "coded" or (result.winner == "coded" and result.margin.ci95 is None):
        return []
    found = result.conditions
    if result.sent_bytes["none"] == 0:
        return ["The measured requests are for items of 0 bytes, so there is nothing to send."]
    if result.cache_bytes == 0:
        return ["The caches hold nothing."]
    if result.sent_bytes["popular"] == 0:
        return ["The most-popular cache holds every item that is requested."]
    if result.users == 1:
        return ["An XOR serves several receivers at once, and there is only one."]
    if result.recommended in PREDICTING:
        ours = STRATEGIES.keys() - {*PREDICTING, "coded"}
        gain = 1 - result.sent_bytes[result.recommended] / min(result.sent_bytes[name] for name in ours)
        return [f"The cache to use beats our ordinary caches by {gain:.0%}, and our coded designs do not use its rule."]
    hindrances = [*_in_the_design(result), *_in_the_traffic(result)]
    if found.searched_F is None:
        return [*hindrances, "The scheme was given. Without --scheme, the search may find a better one."]
    if found.validation_windows < FEWEST_WINDOWS and not result.coded.uses_xor:
        return ["The training part has too few windows to show that any coded design is better.", *hindrances]
    return hindrances or ["No coded design that was tried in training did clearly better than this."]


def _in_the_design(result: ReplayResult) -> Iterator[str]:
    found, sent = result.conditions, result.sent_bytes
    is_fixed = result.coded.design == "fixed"
    if found.busier_by >= 2:
        yield (
            f"The measured windows have {found.busier_by:.1f} times as many requests as those on which the design was "
            "chosen. Coding may do better if the training part has busy hours too (--learn)."
        )
    if is_fixed and min(sent[policy] for policy in POLICIES) < min(0.95 * sent["popular"], sent["coded"]):
        yield "An eviction policy takes in recent items, and a fixed design cannot. Try --design adaptive."
    if is_fixed and found.is_blocked:
        yield "A popular item is too large for the cache, and tiers, which follow the ranking, cannot pass over it."
    if (result.catalogue == "seen" or not is_fixed) and 4 * found.unforetold_bytes >= sent["coded"] > 0:
        if is_fixed:
            share = found.unforetold_bytes / sent["coded"]
            yield f"New items: {share:.0%} of the bytes sent are for items that were never requested during training."
        else:
            yield "New items: many were never requested during training, and each must first be sent whole."
    if found.searched_F is not None and found.searched_F < _enough_packets(result.users) and found.typical_item_bytes:
        packets = plural(max(1, found.searched_F), "packet")
        yield f"Small items: a typical one has {show_size(found.typical_item_bytes)}, or {packets} (--min-packet)."


def _in_the_traffic(result: ReplayResult) -> Iterator[str]:
    found, sent = result.conditions, result.sent_bytes
    if min(sent["private"], sent["hybrid"]) < 0.9 * min(sent[name] for name in ("popular", *POLICIES)):
        yield "Favourites: receivers ask again for their own items, which a private cache serves with no broadcast."
    if found.active_receivers < min(3, 0.75 * result.users):
        yield (
            f"Few receivers active at once: in a window, {found.active_receivers:.1f} of {result.users} want something "
            "that the most-popular cache lacks."
        )
    if found.size_spread > 2:
        yield (
            f"Unequal sizes: an XOR is as long as its longest packet, and a window's largest item has "
            f"{found.size_spread:.1f} times the mean size."
        )
    if 2 * sent["none"] < found.requested_bytes:
        share = 1 - sent["none"] / found.requested_bytes
        yield f"Repeats: sending each item once a window already saves {share:.0%} of the requested bytes."
    if 4 * sent["popular"] < sent["none"]:
        share = 1 - sent["popular"] / sent["none"]
        yield f"A few items take most requests, so keeping them whole already saves {share:.0%}."


def _enough_packets(K: int) -> int:
    """Few receivers need few packets: no `mn` array has more than C(K, K/2)."""
    return _FEW_PACKETS if K >= _FEW_PACKETS else min(_FEW_PACKETS, comb(K, K // 2))
