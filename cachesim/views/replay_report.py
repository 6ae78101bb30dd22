"""A replay as text."""

from typing import NamedTuple

from cachesim.experiments.replay.results import STRATEGIES, CodedResult, Replay, ReplayResult
from cachesim.experiments.replay.saving import Saving
from cachesim.experiments.replay.settings import Catalogue
from cachesim.units import plural, show_size
from cachesim.views.replay_verdict import caution, coding_line, compared, percent, reasons, verdict
from cachesim.views.trace_reading import reading_fields

Fields = list[tuple[str, str | None]]
"""Named lines. One with nothing to say has the value None."""

_SIZES = {
    "given": "",
    "trace": ", by the trace's sizes",
    "library": ", by the library's sizes",
    "assumed": "; no sizes were given, so each is taken to be 1 MiB (--file-size)",
}
_CATALOGUES = {
    "seen": "If only items of the past could be cached (--catalogue seen)",
    "all": "If every item of the trace could be cached in advance (--catalogue all)",
}


class Table(NamedTuple):
    head: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...]


def describe_replay(replay: Replay) -> str:
    """The verdict of each result in plain words, as `cachesim replay` prints it for one setting.

    Args:
        replay: What `replay` returned.
    """
    blocks = [trace_fields(replay)]
    blocks += [setting_fields(replay, result) + verdict_fields(result) for result in replay.results]
    lines = ([f"{name:<10} {text}" for name, text in fields if text is not None] for fields in blocks)
    return "\n\n".join("\n".join(block) for block in lines)


def trace_fields(replay: Replay) -> Fields:
    drawn = f"{plural(replay.requests, 'request')} for {plural(replay.items, 'item')}, drawn from {replay.name}"
    past = replay.requests - replay.measured_requests
    return [
        *(reading_fields(replay.reading) if replay.reading else [("trace", drawn)]),
        ("items", f"{show_size(replay.catalogue_bytes)} in all{_SIZES[replay.sizes_from]}"),
        ("measured", f"the last {plural(replay.measured_requests, 'request')}; the first {past} chose what is cached"),
    ]


def setting_fields(replay: Replay, result: ReplayResult) -> Fields:
    receivers = f"{result.users}, each with a cache of {_cache(replay, result)}"
    return [("receivers", f"{receivers}; {_senders(replay)}"), ("delay", _delay(replay, result))]


def strategies_table(result: ReplayResult) -> Table:
    none = result.sent_bytes["none"]
    rows = [[name, show_size(sent), percent(sent / none) if none else "-"] for name, sent in result.sent_bytes.items()]
    return Table(["strategy", "sent", "of no cache"], rows, (0,))


def verdict_fields(result: ReplayResult) -> Fields:
    coded = result.coded
    is_in_verdict = result.winner == "coded" and coded.uses_xor
    fields: Fields = [("verdict", verdict(result)), ("caution", caution(result) if result.catalogue == "all" else None)]
    fields.append(("coding", None if is_in_verdict else coding_line(coded)))
    fields += [("" if number else "why", reason) for number, reason in enumerate(reasons(result))]
    return [
        *fields,
        ("catalogue", _other_catalogue(result)),
        ("search", _search_limit([result])),
        ("verified", _verified([result])),
        ("placed", _tiers(coded)),
        ("scheme", coded.scheme.expression),
    ]


def sweep_table(replay: Replay) -> Table:
    other = _other(replay.results[0])
    head = ["users", "window", "cache", *STRATEGIES, f"coded, {other}", "coding saves", "winner"]
    rows = []
    for result in replay.results:
        otherwise = result.by_catalogue.get(other)
        rows.append(
            [
                str(result.users),
                "-" if result.window is None else show_seconds(result.window),
                show_size(result.cache_bytes),
                *(show_size(result.sent_bytes[name]) for name in STRATEGIES),
                show_size(otherwise.sent_bytes) if otherwise else "-",
                _with_margin(result.coded.saving),
                _winner(result),
            ]
        )
    return Table(head, rows, (len(head) - 1,))


def sweep_fields(replay: Replay) -> Fields:
    """What the table leaves unsaid. It ends with the setting in which coding does best."""
    results = replay.results
    best = max(results, key=_merit)
    window = "" if best.window is None else f", windows of {show_seconds(best.window)}"
    setting = f"{plural(best.users, 'receiver')}{window} and {_cache(replay, best)}"
    held_for = "K have come" if best.window is None else "its window ends"
    fields: Fields = [
        ("saves", "against the best of the other three, with its 95% interval; 'a or b' cannot be told apart"),
        ("delay", f"the server may hold a request until {held_for}; {_senders(replay)}"),
        ("catalogue", f"'coded, {_other(best)}' is what coding would send {_CATALOGUES[_other(best)].lower()}"),
        ("search", _search_limit(list(results))),
        ("verified", _verified(list(results))),
        ("overall", _tally(results)),
        ("at best", f"With {setting}. The best of {len(results)} settings tends to look better than it is."),
    ]
    shown = ("verdict", "caution", "coding", "why", "", "scheme")
    return fields + [(name, text) for name, text in verdict_fields(best) if name in shown]


def show_seconds(seconds: float) -> str:
    return f"{seconds:.6g} s" if seconds >= 1 else f"{seconds * 1000:.6g} ms"


def _merit(result: ReplayResult) -> tuple[bool, bool, float]:
    return result.coded.uses_xor, result.coded.saving.is_clear, result.coded.saving.share or 0


def _tally(results: tuple[ReplayResult, ...]) -> str:
    wins = sum(result.coded.uses_xor and result.coded.saving.is_clear for result in results)
    intervals = [result.coded.saving.ci95 for result in results]
    losses = sum(interval is not None and interval[1] < 0 for interval in intervals)
    return f"Coding clearly wins in {wins} of {len(results)} settings, and clearly loses in {losses}."


def _cache(replay: Replay, result: ReplayResult) -> str:
    if not replay.catalogue_bytes:
        return show_size(result.cache_bytes)
    return f"{show_size(result.cache_bytes)} ({percent(result.cache_bytes / replay.catalogue_bytes)} of the items)"


def _senders(replay: Replay) -> str:
    if replay.clients is not None:
        return f"{plural(replay.clients, 'client')} in all"
    hint = replay.reading and replay.reading.unused.get("user")
    return f"requests are dealt to receivers in turn{f' (see --user-column {hint})' if hint else ''}"


def _delay(replay: Replay, result: ReplayResult) -> str:
    windows = plural(result.windows, "window")
    if result.window is None or result.conditions.mean_delay is None:
        return f"a request is held until {result.users} have come, however long that takes ({windows}; see --window)"
    mean_delay = show_seconds(float(f"{result.conditions.mean_delay:.3g}"))
    requests = replay.measured_requests / result.windows
    longest = show_seconds(result.window)
    return f"a request is held for up to {longest}, and {mean_delay} on average ({windows} of {requests:.1f} requests)"


def _other(result: ReplayResult) -> Catalogue:
    return "all" if result.catalogue == "seen" else "seen"


def _other_catalogue(result: ReplayResult) -> str:
    name = _other(result)
    coded = result.by_catalogue.get(name)
    if coded is None:
        return f"{_CATALOGUES[name]}, these tiers would not fit."
    if coded.scheme == result.coded.scheme:
        return f"{_CATALOGUES[name]}, nothing would change."
    with_no_xor = "" if coded.uses_xor else " with no XOR"
    words = f"{_CATALOGUES[name]}, coding would send {show_size(coded.sent_bytes)}{with_no_xor}"
    warning = caution(result) if name == "all" else None
    return f"{words}: {compared(coded.saving)}. {warning or ''}".rstrip()


def _search_limit(results: list[ReplayResult]) -> str | None:
    capped = [result.conditions.searched_F or 0 for result in results if result.conditions.is_F_capped]
    if not capped:
        return None
    return f"It stopped at F = {min(capped)} to save time. These items allow more: see `plan`, and --scheme."


def _verified(results: list[ReplayResult]) -> str:
    windows = plural(sum(result.coded.verified_windows for result in results), "window")
    failures = plural(sum(result.failures for result in results), "failure")
    in_full = all(result.coded.verified_in_full for result in results)
    in_part = "" if in_full else " (in part: they are too large to send in full)"
    return f"{windows} placed, encoded and decoded on real bytes{in_part}; {failures}"


def _tiers(coded: CodedResult) -> str:
    tiers = coded.scheme.tiers
    fullest = f"the fullest cache holds {show_size(coded.largest_cache_bytes)}"
    array = f" (M/N = {float(coded.scheme.memory_ratio):.3g}, F = {coded.scheme.F})" if tiers.coded else ""
    return f"in order of rank, {plural(tiers.whole, 'item')} whole and {tiers.coded} coded{array}; {fullest}"


def _with_margin(saving: Saving) -> str:
    if saving.share is None:
        return "-"
    if saving.ci95 is None:
        return percent(saving.share)
    low, high = saving.ci95
    return f"{percent(saving.share)} ({100 * low:.1f} to {100 * high:.1f})"


def _winner(result: ReplayResult) -> str:
    if result.failures:
        return "failed"
    if not result.margin.is_clear:
        return " or ".join(sorted([result.winner, result.margin.against], key=STRATEGIES.index))
    if result.winner == "coded" and not result.coded.uses_xor:
        return "coded, with no XOR"
    return result.winner
