"""A replay's verdict in plain words: who wins, by how much, and why coding did not."""

from collections.abc import Iterator
from math import comb, isclose

from cachesim.experiments.replay.results import STRATEGIES, CodedResult, ReplayResult
from cachesim.experiments.replay.saving import BATCHES, Saving
from cachesim.units import plural, show_size

NAMES = {
    "none": "no cache",
    "popular": "the most-popular cache",
    "lru": "the LRU cache",
    "coded": "coded caching",
}
_FEW_PACKETS = 128


def percent(share: float) -> str:
    """A share that is not 0 is never shown as 0."""
    return f"{share:.1%}" if share == 0 or abs(share) >= 0.0005 else f"{100 * share:.1g}%"


def compared(saving: Saving) -> str:
    """Such as "12.0% less than the LRU cache (95% interval 9.0% to 15.0% less)"."""
    other = NAMES[saving.against]
    if saving.share is None:
        return f"no less than {other}, which sends nothing"
    if saving.share == 0:
        return f"the same as {other}"
    words = f"{_less_or_more(saving.share)} than {other}"
    if saving.ci95 is None:
        return words
    low, high = saving.ci95
    if isclose(low, high):
        return f"{words} (no variation was seen along the trace)"
    if low < 0 < high:
        return f"{words} (95% interval {_less_or_more(low)} to {_less_or_more(high)})"
    nearer, further = sorted(saving.ci95, key=abs)
    return f"{words} (95% interval {percent(abs(nearer))} to {_less_or_more(further)})"


def verdict(result: ReplayResult) -> str:
    margin = result.margin
    winner = NAMES[result.winner]
    if result.failures:
        return "None: sampled windows failed on real bytes, so these counts cannot be trusted."
    if result.winner == "coded" and not result.coded.uses_xor:
        winner = "caching with no XOR"
    if result.sent_bytes[result.winner] == result.sent_bytes[margin.against]:
        return f"A tie: {winner} and {NAMES[margin.against]} send the same. Take the first, which is simpler."
    if margin.is_clear:
        return f"{winner[0].upper()}{winner[1:]} wins. It sends {compared(margin)}."
    if margin.ci95 is None:
        need = f"at least {BATCHES} windows" if result.windows < BATCHES else "misses all along the trace"
        lead = f"{winner} sends {compared(margin)}"
        return f"Too little to go on: {lead}, but an interval needs {need}. Replay a longer trace."
    simpler = NAMES[min(result.winner, margin.against, key=STRATEGIES.index)]
    return f"Too close to call: {winner} sends {compared(margin)}. Prefer {simpler}, which is simpler."


def coding_line(coded: CodedResult) -> str:
    if not coded.uses_xor:
        return f"It never uses XOR here, and sends {compared(coded.saving)}."
    return f"It sends {compared(coded.saving)}."


def caution(result: ReplayResult) -> str | None:
    """Under the catalogue "all", some of coding's lead may come from knowing the catalogue, and not from XOR."""
    informed = result.conditions.informed_popular_bytes
    if informed >= result.sent_bytes[result.coded.saving.against]:
        return None
    return f"A most-popular cache that filled its spare room from the catalogue would send {show_size(informed)}."


def reasons(result: ReplayResult) -> list[str]:
    """What stood in coding's way, unless it won clearly, or leads with too little to go on."""
    if result.winner == "coded" and result.coded.uses_xor and (result.margin.is_clear or result.margin.ci95 is None):
        return []
    if result.sent_bytes["none"] == 0:
        return ["The measured requests are for items of 0 bytes, so there is nothing to send."]
    if result.cache_bytes == 0:
        return ["The caches hold nothing."]
    if result.sent_bytes["popular"] == 0:
        return ["The most-popular cache holds all that is asked for."]
    if result.users == 1:
        return ["An XOR serves several receivers at once, and there is only one."]
    if result.conditions.searched_F is None:
        return [*_hindrances(result), "The scheme was given. Without --scheme, the search may find a better one."]
    return list(_hindrances(result)) or ["No placement that was tried on the past promised more than this."]


def _hindrances(result: ReplayResult) -> Iterator[str]:
    found, sent = result.conditions, result.sent_bytes
    if found.is_blocked:
        yield "A popular item is too large for the cache, and tiers, which follow the ranking, cannot pass over it."
    if result.catalogue == "seen" and 4 * found.unforetold_bytes >= sent["coded"] > 0:
        share = found.unforetold_bytes / sent["coded"]
        yield f"Requests that nothing foretold: {share:.0%} of what it sends is items that the past never asked for."
    if found.searched_F is not None and found.searched_F < _enough_packets(result.users) and found.typical_item_bytes:
        packets = plural(max(1, found.searched_F), "packet")
        yield f"Small items: a typical one has {show_size(found.typical_item_bytes)}, or {packets} (--min-packet)."
    if found.active_receivers < min(max(3, result.users / 4), 0.75 * result.users):
        yield (
            f"Few receivers active at once: in a window, {found.active_receivers:.1f} of {result.users} want something "
            "that the most-popular cache lacks."
        )
    if found.size_spread > 2:
        yield (
            f"Unequal sizes: an XOR is as long as its longest packet, and a window's largest item has "
            f"{found.size_spread:.1f} times the mean size."
        )
    if sent["lru"] < min(0.95 * sent["popular"], sent["coded"]):
        yield "LRU takes in what was asked for lately, and a placement that is made in advance cannot."
    if 2 * sent["none"] < found.requested_bytes:
        share = 1 - sent["none"] / found.requested_bytes
        yield f"Repeats: sending each item once a window already saves {share:.0%} of what is asked for."
    if 4 * sent["popular"] < sent["none"]:
        share = 1 - sent["popular"] / sent["none"]
        yield f"A few items take most requests, so keeping them whole already saves {share:.0%}."


def _enough_packets(K: int) -> int:
    """Few receivers need few packets: no `mn` array has more than C(K, K/2)."""
    if K >= _FEW_PACKETS:
        return _FEW_PACKETS
    return min(_FEW_PACKETS, comb(K, K // 2))


def _less_or_more(share: float) -> str:
    return f"{percent(abs(share))} {'less' if share >= 0 else 'more'}"
