"""What a search found, as named lines and as JSON."""

from typing import Any

from cachesim.searching.result import SearchResult
from cachesim.units import plural
from cachesim.views.phrases import array_line, memory_line, picked, ratio, scheme_json
from cachesim.views.topology import topology_line

_RIVALS = {"array": "PDA of this size", "base": "base of this size", "placement": "array with these stars"}


def search_json(result: SearchResult, wanted: int | None) -> dict[str, Any]:
    fields = picked(result, "least_S", "optimal", "proved_by", "start_S", "seed", "steps", "interrupted")
    fields |= {"least_by": "solver" if result.rests_on_solver else "bound", "solver_saved": result.solver_saved}
    return scheme_json(result) | fields | {"reached": None if wanted is None else wanted >= result.S}


def search_fields(result: SearchResult, kind: str, wanted: int | None) -> list[tuple[str, str | None]]:
    """`kind` is what was searched for: "array", "base" or "placement"."""
    return [
        ("array", array_line(result)),
        ("scheme", None if result.given_array or result.topology else result.expression),
        ("topology", topology_line(result)),
        ("memory", memory_line(result)),
        ("load", ratio(result.load)),
        ("gain", ratio(result.gain)),
        ("Condition 1", "holds, so a `product` of this array has the same load" if kind == "base" else None),
        ("slots", _standing(result, _RIVALS[kind])),
        ("search", _progress(result, kind)),
        ("solver", _solver(result)),
        ("target", _missed(result, wanted)),
    ]


def _standing(result: SearchResult, rival: str) -> str:
    if result.optimal:
        return f"optimal: no {rival} has fewer slots"
    gap = result.S - result.least_S
    return f"{gap} above the lower bound of {result.least_S}, which may not be reachable"


def _solver(result: SearchResult) -> str | None:
    if result.solver_saved is None:
        return "the lower bound rests on a SAT solver's stored result" if result.rests_on_solver else None
    fewer = plural(result.S - 1, "slot")
    if not result.optimal:
        stop = "it was interrupted" if result.interrupted else "the time ran out"
        outcome = f"not known: {stop} before it decided whether an array with {fewer} exists"
        if result.rests_on_solver:
            outcome += "; the lower bound rests on a stored result of the solver"
    elif result.rests_on_solver:
        outcome = f"proved optimal: it showed that no array with {fewer} exists"
    else:
        outcome = "that meets the lower bound"
    if result.solver_saved:
        return f"found a better array, which saves {plural(result.solver_saved, 'slot')}; {outcome}"
    return outcome


def _missed(result: SearchResult, wanted: int | None) -> str | None:
    if wanted is None or wanted >= result.S:
        return None
    if wanted < result.least_S:
        return f"S = {wanted} is impossible."
    return f"S = {wanted} was not reached. That does not prove that no such array exists."


def _progress(result: SearchResult, kind: str) -> str:
    start = "the initial labels" if kind == "placement" else f"the {kind} that it started from"
    if not result.steps and kind == "base" and not result.optimal and result.least_S > result.S - result.F:
        return f"kept {start}: the search tries only multiples of F for S, and the next one is below the bound"
    if not result.steps:
        return "took no steps" if result.solver_saved else f"took no steps, and kept {start}"
    effort = f"(--seed {result.seed} --steps {result.steps} repeats this)"
    if result.start_S is None:
        return f"found it without a known base to start from {effort}"
    saved = result.start_S - result.S - (result.solver_saved or 0)
    if not saved:
        return f"did not improve on {start} {effort}"
    return f"saved {plural(saved, 'slot')} compared with {start} {effort}"
