"""A replay as JSON."""

from dataclasses import asdict
from typing import Any

from cachesim.replaying.report.reasons import reasons
from cachesim.replaying.report.verdict import limits, reading_doubts, verdict
from cachesim.replaying.results import CodedResult, Replay, ReplayResult
from cachesim.replaying.saving import Saving
from cachesim.views.phrases import picked
from cachesim.views.trace_reading import reading_json


def replay_json(replay: Replay) -> dict[str, Any]:
    """Each of `results` is complete. A single result's keys stand at the top as well."""
    trace = picked(replay, "requests", "measured_requests", "items", "catalogue_bytes", "clients", "sizes_from")
    results = [trace | _result_json(replay, result) for result in replay.results]
    top = results[0] if len(results) == 1 else trace | {"failures": sum(one.failures for one in replay.results)}
    return top | {"trace": replay.reading and reading_json(replay.reading), "results": results}


def _result_json(replay: Replay, result: ReplayResult) -> dict[str, Any]:
    strategies: dict[str, Any] = {name: {"sent_bytes": sent} for name, sent in result.sent_bytes.items()}
    strategies["coded"] = _coded_json(result.coded)
    references: dict[str, Any] = {name: {"sent_bytes": sent} for name, sent in result.references.items()}
    for name, entry in (strategies | references).items():
        entry["served_at_once"] = (result.served_at_once or {}).get(name)
        entry["p95_bits_per_second"] = (result.p95_bits_per_second or {}).get(name)
        entry["peak_bits_per_second"] = (result.peak_bits_per_second or {}).get(name)
    for name, rule in result.rules.items():
        strategies[name] |= {"policy": rule.policy, "private_share": float(rule.private_share)}
    # Scripts test for an empty list. A win's wait and assumed sizes are in `verdict`, `window` and `sizes_from`.
    cautions = [text for tag, text in limits(replay, result).items() if tag not in ("requests wait", "sizes assumed")]
    return {
        **picked(result, "users", "window", "catalogue", "windows", "cache_bytes"),
        "verified_windows": result.coded.verified_windows,
        **picked(result, "failures", "recommended", "winner", "left_out"),
        "margin": _saving_json(result.margin),
        "verdict": verdict(replay, result),
        "cautions": reading_doubts(replay) + cautions,
        "reasons": reasons(result),
        "strategies": strategies,
        "references": references,
        "by_catalogue": {name: _coded_json(coded) for name, coded in result.by_catalogue.items()},
        "conditions": asdict(result.conditions),
    }


def _coded_json(coded: CodedResult) -> dict[str, Any]:
    spelled = {"scheme": coded.scheme.expression, "saving": _saving_json(coded.saving), "xor_saving": coded.xor_saving}
    return vars(coded) | spelled | {"column_scheme": (coded.column_scheme or coded.scheme).expression}


def _saving_json(saving: Saving) -> dict[str, Any]:
    return asdict(saving) | {"is_clear": saving.is_clear}
