"""A replay's verdict in words: which strategy to use, what it saves, and what the verdict leaves out."""

from math import isclose

from cachesim.replaying.results import CodedResult, Replay, ReplayResult
from cachesim.replaying.saving import BATCHES, LEAST_GAIN, Saving
from cachesim.replaying.strategies import strategy
from cachesim.units import plural, show_bit_rate, show_size
from cachesim.views.trace_reading import bytes_warning, doubt_sentences

_FAR_BEHIND = -0.1
"""If coding saves less than this, a design that was close to it in training is unlikely to win either."""


def show_seconds(seconds: float) -> str:
    return f"{seconds:.6g} s" if seconds >= 1 else f"{seconds * 1000:.6g} ms"


def show_rate(bits_per_second: float) -> str:
    return show_bit_rate(float(f"{bits_per_second:.3g}"))


def percent(share: float) -> str:
    """A share that is not 0 is never shown as 0."""
    return f"{share:.1%}" if share == 0 or abs(share) >= 0.0005 else f"{100 * share:.1g}%"


def compared(saving: Saving) -> str:
    """Such as "12.0% less than the LRU cache (95% interval 9.0% to 15.0% less)"."""
    other = strategy(saving.against).phrase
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


def verdict(replay: Replay, result: ReplayResult) -> str:
    """What was compared and who won, and then everything that could reverse that."""
    if result.failures:
        return "None: sampled windows failed on real bytes, so these counts cannot be trusted."
    coded = result.coded
    rivals = f"{len(result.sent_bytes.keys() - {'none', 'coded'})} caches without XOR"
    if result.recommended == "coded":
        unless = ", if loading its caches in advance is not counted" if coded.fill_bytes else ""
        sentences = [
            f"Coded caching wins on this trace against the {rivals} that we tried{unless}.",
            f"It sends {compared(coded.saving)}, which is the best of them.",
        ]
        if coded.fill_bytes:
            payback = plural(coded.payback_windows or 0, "window")
            sentences.append(f"Loading takes {show_size(coded.fill_bytes)}, which the saving repays after {payback}.")
    else:
        opening = f"On this trace, no coded design that we tried clearly beats the best of {rivals}."
        if coded.saving.ci95 and coded.saving.ci95[1] < 0:
            opening = f"Coded caching loses on this trace: no coded design that we tried beats the best of {rivals}."
        sentences = [opening, f"Coding sends {compared(coded.saving)}.", _advice(result)]
    if result.recommended in ("popular", "partial", "prefix"):
        sentences.append("Loading a cache in advance is not counted.")
    sentences += limits(replay, result).values()
    if reading_doubts(replay):
        sentences.append("All this holds only if the log was read correctly, which is in doubt: see the caution.")
    return " ".join(sentences)


def _advice(result: ReplayResult) -> str:
    """What to use, if that is not coding."""
    margin = result.margin
    sent = result.sent_bytes
    winner = strategy(result.winner).phrase
    use = f"Use {strategy(result.recommended).phrase}"
    if len(set(sent.values())) == 1:
        return "A tie: every strategy sends the same, so no cache helps here."
    if margin.ci95 is None:
        need = f"at least {BATCHES} windows" if result.windows < BATCHES else "misses all along the trace"
        return f"Too little to go on: {winner} sends least, but an interval needs {need}. Replay a longer trace."
    if result.winner == "coded":
        if not margin.is_clear:
            return f"That is too close to call. {use}, which is simpler."
        if (margin.share or 0) < LEAST_GAIN:
            return f"That gain is under {LEAST_GAIN:.0%}. {use}, which is simpler."
        return f"Nearly all of that comes from one tenth of the windows. {use}, which is simpler."
    if result.recommended != result.winner:
        lead = percent(1 - sent[result.winner] / sent[result.recommended])
        return f"{use}. Although {winner} sends {lead} less, it is not clearly better than every simpler cache."
    if margin.against == "coded":
        return f"{use}."
    return f"{use}. It sends {compared(margin)}{'' if margin.is_clear else ', so these two are too close to call'}."


def xor_line(coded: CodedResult) -> str:
    if not coded.uses_xor:
        return "The coded design never uses XOR here."
    words = f"With XOR switched off, the coded caches would send {show_size(coded.uncoded_bytes)}"
    words += f", so XOR saves {percent(coded.xor_saving)}."
    # The partial cache may copy the coded caches. So whatever coding saves against the best rival is due to XOR.
    return f"{words} All of coding's lead is due to XOR." if coded.payback_windows is not None else words


def reading_doubts(replay: Replay) -> list[str]:
    if replay.reading is None:
        return []
    return list(filter(None, [*doubt_sentences(replay.reading), bytes_warning(replay.reading)]))


def limits(replay: Replay, result: ReplayResult) -> dict[str, str]:
    """What could reverse the verdict, even if the log was read correctly. The keys are for a table or a picture."""
    wins = result.recommended == "coded"
    found = {"requests wait": _wait(replay, result)} if wins else {}
    if wins and replay.sizes_from == "assumed":
        found["sizes assumed"] = "No sizes were given, so we assumed equal sizes. With real sizes, coding may lose."
    if wins and result.conditions.has_groups:
        found["interest groups"] = "Receivers form interest groups. One list for each was not tried, and may win."
    if replay.clients is None and replay.reading is not None:
        option = f"--user-column {replay.reading.unused.get('user', '')}".strip()
        dealt = ", and requests were dealt evenly, which favours coding" if wins else ""
        found["no clients"] = f"Without clients ({option}), the look-ahead cache was not tried{dealt}."
    if too_large := [name for name in result.left_out if name != "ahead" or replay.clients is not None]:
        names = " and ".join(strategy(name).phrase for name in too_large)
        found["rivals left out"] = f"We left out {names}, since this replay is too large."
    if result.catalogue == "all" and replay.reading is not None:
        found["upper limit"] = "This is an upper limit: --catalogue all knows which items will be requested."
    if wins and (result.coded.payback_windows or 0) > result.windows:
        found["not repaid"] = "The measured windows do not repay the loading. --design adaptive needs none."
    if result.coded.was_close and (result.coded.saving.share or 0) > _FAR_BEHIND:
        found["designs close"] = "The two coded designs were close in training, so we took the adaptive one (--design)."
    if result.p95_bits_per_second and result.peak_bits_per_second:
        rates = result.p95_bits_per_second
        if any(rates[name] == 0 < result.peak_bits_per_second[name] for name in ("none", result.recommended)):
            found["mostly idle"] = "The busy hour is 0 as the link is nearly always idle. Size it by the peak interval."
        if (best := best_when_busy(result)) != result.recommended:
            lead = f"{show_rate(rates[best])}, which is {percent(1 - rates[best] / rates[result.recommended])} less"
            words = f"In the busy hour, {strategy(best).phrase} is best: it needs {lead}"
            found["busy hour differs"] = f"{words} than {strategy(result.recommended).phrase}."
    return found


def _wait(replay: Replay, result: ReplayResult) -> str:
    if result.window is not None:
        return f"Requests must wait for up to {show_seconds(result.window)}."
    length = "however long that takes"
    if (span := result.conditions.longest_span) is not None:
        length = f"which takes up to {show_seconds(float(f'{span:.3g}'))}"
    elif replay.reading and replay.reading.order == "time":
        length += " (--time-column shows how long)"
    return f"Requests must wait until {result.users} have come, {length}. With a shorter --window, coding may lose."


def best_when_busy(result: ReplayResult) -> str:
    """The recommended strategy, unless another one sends less in the busy hour."""
    rates = result.p95_bits_per_second or {}
    return min([result.recommended, *result.sent_bytes], key=lambda name: rates.get(name, 0))


def tags(replay: Replay, result: ReplayResult) -> list[str]:
    """The verdict's cautions in a few words each."""
    loading = ["loading not counted"] if result.recommended == "coded" and result.coded.fill_bytes else []
    return [*limits(replay, result), *loading, *(["reading in doubt"] if reading_doubts(replay) else [])]


def _less_or_more(share: float) -> str:
    return f"{percent(abs(share))} {'less' if share >= 0 else 'more'}"
