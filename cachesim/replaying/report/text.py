"""A replay as text."""

from collections import defaultdict
from typing import NamedTuple

from cachesim.replaying.caches import Rule
from cachesim.replaying.report.reasons import reasons
from cachesim.replaying.report.verdict import (
    best_when_busy,
    limits,
    percent,
    reading_doubts,
    show_rate,
    show_seconds,
    tags,
    verdict,
    xor_line,
)
from cachesim.replaying.results import CodedResult, Replay, ReplayResult
from cachesim.replaying.saving import Saving
from cachesim.replaying.strategies import strategy
from cachesim.units import plural, show_size
from cachesim.views.phrases import few
from cachesim.views.trace_reading import reading_fields

Fields = list[tuple[str, str | None]]
"""Named lines. One with nothing to say has the value None."""

_SIZES = {
    "given": "",
    "trace": ", by the trace's sizes",
    "library": ", by the library's sizes",
    "catalogue": ", by the catalogue's sizes",
    "assumed": "; no sizes were given, so each is taken to be 1 MiB (--file-size)",
}
_MOST_REASONS = 3
_NOT_TRIED = "Other caches may beat coding. Add yours with rivals= in Python."


class TextTable(NamedTuple):
    head: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...]


def describe_replay(replay: Replay) -> str:
    """The verdict of each result in plain words, as `cachesim replay` prints it for one setting.

    Args:
        replay: What `replay` returned.
    """
    blocks = [_verdict(replay, one) + _findings(one) + _setting_fields(replay, one) for one in replay.results]
    blocks.append(_trace_fields(replay))
    lines = ([f"{name:<10} {text}" for name, text in fields if text is not None] for fields in blocks)
    return "\n\n".join("\n".join(block) for block in lines)


def report(replay: Replay, show_all: bool) -> list[Fields | TextTable]:
    """What the command prints: the verdict, the figures, and then the details."""
    results = replay.results
    if len(results) == 1:
        details = _findings(results[0]) + _setting_fields(replay, results[0]) + _trace_fields(replay)
        return [_verdict(replay, results[0]), _strategies_table(results[0], show_all), details]

    best = max(results, key=_merit)
    held_for = "K have come" if best.window is None else "its window ends"
    blocks: list[Fields | TextTable] = [
        [
            ("overall", _tally(results)),
            (
                "at best",
                f"With {_setting(replay, best)}. The best of several settings tends to look better than it is.",
            ),
            *_verdict(replay, best),
            *_listed("others", _other_limits(replay, best)),
        ],
        _sweep_table(replay),
        [
            ("saves", "against the best strategy without XOR, with the 95% interval; --all shows every strategy"),
            *_findings(best, results),
            ("delay", f"the server may hold a request until {held_for}; {_senders(replay)}"),
            *_trace_fields(replay),
        ],
    ]
    for result in results if show_all else ():
        blocks += [[("setting", _setting(replay, result))], _strategies_table(result, show_all)]
    return blocks


def _verdict(replay: Replay, result: ReplayResult) -> Fields:
    return [("verdict", verdict(replay, result)), *_listed("caution", reading_doubts(replay))]


def _findings(result: ReplayResult, all_results: tuple[ReplayResult, ...] = ()) -> Fields:
    coded = result.coded
    stopped = f"; the search stopped at F = {result.conditions.searched_F} to save time (see --scheme)"
    return [
        ("XOR", None if result.failures else xor_line(coded)),
        ("why", " ".join(reasons(result)[:_MOST_REASONS]) or None),
        ("not tried", _NOT_TRIED if result.recommended == "coded" else None),
        ("design", _design(coded) + (stopped if result.conditions.is_F_capped else "")),
        ("scheme", (coded.column_scheme or coded.scheme).expression),
        ("verified", _verified(all_results or (result,))),
    ]


def _trace_fields(replay: Replay) -> Fields:
    drawn = f"{plural(replay.requests, 'request')} for {plural(replay.items, 'item')}, drawn from {replay.name}"
    past = replay.requests - replay.measured_requests
    return [
        ("measured", f"the last {plural(replay.measured_requests, 'request')}; the first {past} are for training"),
        ("items", f"{show_size(replay.catalogue_bytes)} in all{_SIZES[replay.sizes_from]}"),
        *(reading_fields(replay.reading) if replay.reading else [("trace", drawn)]),
    ]


def _setting_fields(replay: Replay, result: ReplayResult) -> Fields:
    receivers = f"{result.users}, each with a cache of {_cache(replay, result)}"
    return [("receivers", f"{receivers}; {_senders(replay)}"), ("delay", _delay(replay, result))]


def _setting(replay: Replay, result: ReplayResult) -> str:
    window = "" if result.window is None else f", windows of {show_seconds(result.window)}"
    return f"{plural(result.users, 'receiver')}{window} and {_cache(replay, result)}"


def main_strategies(result: ReplayResult) -> dict[str, str]:
    """The four that the usual report and the plot show, by their labels."""
    best = result.coded.saving.against
    return {"no cache": "none", "private cache": "private", "best without XOR": best, "coded": "coded"}


def _strategies_table(result: ReplayResult, show_all: bool) -> TextTable:
    sent = {**result.sent_bytes, **result.references}
    shown = {name: name for name in sorted(sent, key=sent.__getitem__)} if show_all else main_strategies(result)
    for name in (result.recommended, best_when_busy(result)):
        if name not in shown.values():
            shown[f"{name} (to use)" if name == result.recommended else f"{name} (when busy)"] = name
    served = result.served_at_once or {}
    rates = {"busy hour": result.p95_bits_per_second, "peak": result.peak_bits_per_second}
    rows = []
    for label, name in shown.items():
        holds = strategy(name).holds + (_rule(name, result.rules[name]) if name in result.rules else "")
        share = percent(sent[name] / sent["none"]) if sent["none"] else "-"
        rate = [show_rate(column[name]) for column in rates.values() if column]
        rows.append([label, show_size(sent[name]), share, *rate, percent(served[name]), holds])
    head = ["strategy", "sent", "of no cache", *(title for title in rates if rates[title]), "served at once"]
    return TextTable([*head, "each receiver holds"], rows, (0, len(head)))


def _rule(name: str, rule: Rule) -> str:
    """The variant that sent least, without what the strategy's name already says."""
    words = [] if rule.policy == name else [strategy(rule.policy).label]
    if name not in ("private", "distinct"):
        words.append(f"{float(rule.private_share):.0%} private")
    return f" ({', '.join(words)})"


def _sweep_table(replay: Replay) -> TextTable:
    head = ["users", "window", "cache", "best without XOR", "sends", "coded design", "sends", "coding saves", "use"]
    rows = []
    for result in replay.results:
        coded = result.coded
        rows.append(
            [
                str(result.users),
                "-" if result.window is None else show_seconds(result.window),
                show_size(result.cache_bytes),
                coded.saving.against,
                show_size(result.sent_bytes[coded.saving.against]),
                coded.design if coded.uses_xor else "no XOR",
                show_size(coded.sent_bytes),
                _with_margin(coded.saving),
                "failed" if result.failures else result.recommended,
                show_size(result.sent_bytes[result.recommended]),
                ", ".join(tags(replay, result)),
            ]
        )
    return TextTable([*head, "sends", "cautions"], rows, (3, 5, 8, 10))


def _other_limits(replay: Replay, best: ReplayResult) -> list[str]:
    """What could reverse the verdicts of the other settings, each with the rows of the table that it is for."""
    rows_by_limit = defaultdict(list)
    for row, result in enumerate(replay.results, 1):
        for limit in limits(replay, result).values():
            rows_by_limit[limit].append(row)
    said = [] if best.failures else list(limits(replay, best).values())
    return [f"Row {few(rows)}: {text}" for text, rows in rows_by_limit.items() if text not in said]


def _listed(name: str, lines: list[str]) -> Fields:
    return [("" if number else name, line) for number, line in enumerate(lines)]


def _merit(result: ReplayResult) -> tuple[bool, bool, float]:
    return result.recommended == "coded", result.coded.uses_xor, result.coded.saving.share or 0


def _tally(results: tuple[ReplayResult, ...]) -> str:
    wins = sum(result.recommended == "coded" for result in results)
    intervals = [result.coded.saving.ci95 for result in results]
    losses = sum(interval is not None and interval[1] < 0 for interval in intervals)
    scope = "On this trace, and against the caches without XOR that we tried, our coded designs clearly win"
    return f"{scope} in {wins} of {len(results)} settings, and clearly lose in {losses}. No loading is counted."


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


def _verified(results: tuple[ReplayResult, ...]) -> str:
    windows = plural(sum(result.coded.verified_windows for result in results), "window")
    failures = plural(sum(result.failures for result in results), "failure")
    in_full = all(result.coded.verified_in_full for result in results)
    in_part = "" if in_full else " (in part: they are too large to send in full)"
    return f"{windows} placed, encoded and decoded on real bytes{in_part}; {failures}"


def _design(coded: CodedResult) -> str:
    array = f"M/N = {float(coded.scheme.memory_ratio):.3g}, F = {coded.scheme.F}"
    if coded.column_scheme and coded.column_scheme.K < coded.scheme.K:
        array += f", and the receivers share {plural(coded.column_scheme.K, 'column')}"
    if coded.policy is not None:
        private = f"; {coded.private_share:.0%} of each cache is private" if coded.private_share else ""
        policy = strategy(coded.policy).label
        return f"adaptive: all receivers keep one {policy} list of coded items ({array}){private}"
    tiers = coded.scheme.tiers
    coded_tier = f"{tiers.coded} coded ({array})" if tiers.coded else "none coded"
    fullest = f"the fullest cache holds {show_size(coded.largest_cache_bytes)}"
    return f"fixed: in order of rank, {plural(tiers.whole, 'item')} whole and {coded_tier}; {fullest}"


def _with_margin(saving: Saving) -> str:
    if saving.share is None:
        return "-"
    if saving.ci95 is None:
        return percent(saving.share)
    low, high = saving.ci95
    return f"{percent(saving.share)} ({100 * low:.1f} to {100 * high:.1f})"
