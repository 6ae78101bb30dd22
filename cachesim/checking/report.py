"""What `check` found, in words and as JSON."""

from fractions import Fraction
from typing import Any

from cachesim.checking.better import better_command, better_json, better_line
from cachesim.checking.claims import Claim
from cachesim.checking.linear import LinearVerdict
from cachesim.checking.linear_report import linear_fields, linear_json
from cachesim.checking.sample import PACKET_BYTES, Sample
from cachesim.checking.verdict import Verdict, reasons
from cachesim.pda.conditions import Violation
from cachesim.running.report import Field
from cachesim.schemes.scheme import Scheme
from cachesim.theory.slot_bounds import least_by_counting, why_at_least
from cachesim.units import clip, one_line, plural
from cachesim.views.phrases import (
    array_line,
    few,
    figures_json,
    memory_line,
    ratio,
    scheme_json,
    tiers_line,
    users_line,
)
from cachesim.views.topology import optimum_line, readable_line, senders_line, topology_line

_LISTED = 5
_LABEL_WIDTH = 20
_AS_THEY_ARE = (
    *("decodable", "is_pda", "regular", "condition1", "condition1_reason", "condition2", "undecodable_packets"),
    *("transpose_is_pda", "acyclic_bound", "notes", "read_as", "cells", "least_S", "optimal", "least_antennas"),
    *("useless_stars", "same_parameters", "typo_hint"),
)


def verdict_json(verdict: Verdict) -> dict[str, Any]:
    if isinstance(verdict, LinearVerdict):
        return linear_json(verdict)
    report = verdict.report
    best = verdict.best_known
    of_scheme = scheme_json(verdict.scheme) if verdict.scheme else {}
    return {
        **figures_json(verdict),
        **{name: of_scheme[name] for name in ("groups", "tiers", "topology") if name in of_scheme},
        **{name: getattr(verdict, name) for name in _AS_THEY_ARE},
        **({"expected": verdict.expected, "mismatches": verdict.mismatches} if verdict.expected else {}),
        "violations": [_violation_json(violation) for violation in verdict.violations],
        "failing_users": [user + 1 for user in verdict.failing_users],
        "best_known": None if best is None else {"scheme": best.expression, "load": best.load},
        "proved_by": _proved_by(verdict),
        "better": None if verdict.better is None else better_json(verdict.better),
        "decoded": None if report is None else report.decoded,
        **({"sender_bytes": report.sender_bytes} if report and report.sender_bytes else {}),
        "backend": None if report is None else report.backend,
    }


def _violation_json(violation: Violation) -> dict[str, Any]:
    numbers = {name: getattr(violation, name) for name in ("user", "packet", "lacks")}
    return {
        "condition": violation.condition,
        "message": violation.message,
        "label": violation.label,
        "cells": [[row + 1, user + 1] for row, user in violation.cells],
        **{name: None if number is None else number + 1 for name, number in numbers.items()},
    }


def reading_lines(verdict: Verdict) -> list[str]:
    """After a blank line: how a file was read, and a small array as it was read."""
    if verdict.read_as is None:
        return []
    if verdict.cells is None:
        return ["", f"read as {verdict.read_as}"]
    rows = [[clip(one_line(cell), _LABEL_WIDTH) for cell in row] for row in verdict.cells]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["", f"read as {verdict.read_as}:", *("  " + " ".join(map(str.rjust, row, widths)) for row in rows)]


def summary_line(verdict: Verdict) -> str:
    """The verdict in one line, for a list of schemes."""
    if isinstance(verdict, LinearVerdict):
        return verdict.outcome
    sizes = array_line(verdict)
    if not verdict.decodable:
        return f"{_decodable(verdict)}; {sizes}"
    if verdict.mismatches:
        return f"{_expected(verdict)}; all users decode"
    if verdict.scheme and verdict.scheme.topology:
        return f"yes: all users decode ({verdict.scheme.topology.name}); {sizes}"
    if not verdict.is_pda:
        return f"yes: all users decode, but it fails {_broken(verdict)}; {sizes}"
    if verdict.scheme and len(verdict.scheme.parts) == 1 and isinstance(verdict.Z, int):
        sizes = f"a {Claim(verdict.regular, verdict.K, verdict.F, verdict.Z, verdict.S)} PDA"
    remarks = [f"yes: all users decode; {sizes}", _same_parameters(verdict, most=2), verdict.typo_hint]
    return "; ".join(filter(None, remarks))


def verdict_fields(verdict: Verdict) -> list[Field]:
    """The verdict comes first."""
    if isinstance(verdict, LinearVerdict):
        return linear_fields(verdict)
    scheme = verdict.scheme
    regular = f"{verdict.regular}-regular" if verdict.regular else "not regular"
    outcome: list[Field] = [("decodable", _decodable(verdict)), ("expected", _expected(verdict))]
    if verdict.mismatches and verdict.decodable:
        outcome.reverse()
    if scheme and scheme.topology:
        return [*outcome, *_topology_fields(verdict, scheme, regular)]
    bound = None
    if verdict.acyclic_bound is not None:
        bound = (
            "among all deliveries for these stars, with or without a PDA, the worst-case load is at least "
            f"{ratio(verdict.acyclic_bound)}"
        )
    return [
        *outcome,
        ("PDA", "yes: C1, C2 and C3 hold" if verdict.is_pda else f"no: it fails {_broken(verdict)}"),
        ("array", array_line(verdict)),
        ("tiers", tiers_line(scheme) if scheme else None),
        ("memory", memory_line(scheme or verdict)),
        ("load", ratio(verdict.load)),
        ("gain", f"{ratio(verdict.gain)} ({regular})"),
        ("families", _same_parameters(verdict, most=10)),
        ("optimal", _optimal(verdict)),
        ("least S", _least_slots(verdict)),
        ("better", better_line(verdict.better) if verdict.better else None),
        ("build it", better_command(verdict.better) if verdict.better else None),
        ("best known", _best_known(verdict)),
        ("bound", bound),
        ("coded", _with_mds(verdict)),
        ("product", _product(verdict) if verdict.decodable else None),
    ]


def _topology_fields(verdict: Verdict, scheme: Scheme, regular: str) -> list[Field]:
    """The bounds, the rivals and the conditions for a product are about the shared link, so they are left out."""
    antennas = None
    if scheme.antennas > 1 and verdict.least_antennas:
        antennas = f"the array needs {verdict.least_antennas}"
    return [
        ("topology", topology_line(scheme)),
        ("array", array_line(verdict)),
        ("memory", memory_line(scheme)),
        ("readable", readable_line(scheme)),
        ("load", ratio(verdict.load)),
        ("gain", f"{ratio(verdict.gain)} ({regular})"),
        ("antennas", antennas),
        ("senders", senders_line(verdict.report.sender_bytes) if verdict.report else None),
        ("optimum", optimum_line(scheme) if verdict.decodable else None),
    ]


def _broken(verdict: Verdict) -> str:
    return " and ".join(sorted({violation.condition for violation in verdict.violations}))


def _expected(verdict: Verdict) -> str | None:
    if verdict.mismatches:
        return f"NO: it is not {verdict.expected}: {'; '.join(verdict.mismatches)}"
    return verdict.expected and f"its parameters are {verdict.expected}"


def _same_parameters(verdict: Verdict, most: int) -> str | None:
    names = verdict.same_parameters
    if not names:
        return None
    return f"{few(names, len(names), most=most)} {'has' if len(names) == 1 else 'have'} the same K, F, Z and S"


def _optimal(verdict: Verdict) -> str | None:
    if verdict.least_S is None:
        return None
    if verdict.optimal and (verdict.K, verdict.Z) == (1, 0):
        return "yes, but only because this is one user with no cache; check that it is the array that you meant"
    if verdict.optimal:
        return "yes: among PDAs with this K, F and Z, none has fewer slots"
    bound = f"the lower bound is {plural(verdict.least_S, 'slot')}"
    if verdict.optimal is None:
        return f"not known: among PDAs with this K, F and Z, {bound}"
    return f"no: cachesim can build a PDA with the same K, F and Z and fewer slots; {bound}"


def _least_slots(verdict: Verdict) -> str | None:
    if not verdict.least_S or not isinstance(verdict.Z, int):
        return None
    return f"{verdict.least_S}, {why_at_least(verdict.K, verdict.F, verdict.Z, verdict.least_S)}"


def _proved_by(verdict: Verdict) -> str | None:
    if not verdict.optimal or not isinstance(verdict.Z, int):
        return None
    return "bound" if least_by_counting(verdict.K, verdict.F, verdict.Z) == verdict.S else "solver"


def _best_known(verdict: Verdict) -> str | None:
    """An optimal array needs no comparison, unless a smaller F or memory sharing has a lower load."""
    best = verdict.best_known
    if verdict.least_S is None or (verdict.optimal and (best is None or best.load >= verdict.load)):
        return None
    if best is None:
        return "not searched, because there are too many users; use `plan`"
    if best.load > verdict.load:
        return f"this array; within its memory and F, the next best is {best.expression}, with load {ratio(best.load)}"
    packets = "a smaller F" if best.F < verdict.F else "the same F"
    return f"{best.expression} has load {ratio(best.load)}, with no more memory and {packets}"


def _with_mds(verdict: Verdict) -> str | None:
    x = verdict.useless_stars
    if not x:
        return None
    F = verdict.F - x
    Z = verdict.Z if isinstance(verdict.Z, int) else max(verdict.Z)
    return (
        f"each column has at least {plural(x, 'star')} that its user never needs to cancel a packet. With coded "
        f"placement, mds(...) of this array has F = {F}, M/N = {Fraction(Z - x, F)} and load {Fraction(verdict.S, F)}"
    )


def _product(verdict: Verdict) -> str:
    reason = verdict.condition1_reason or ""
    if verdict.condition1:
        return f"it can be multiplied (Condition 1 holds, with lambda = {verdict.condition1})"
    is_one_array = verdict.scheme is not None and len(verdict.scheme.parts) == 1
    if is_one_array and verdict.condition2 and (verdict.regular or 0) >= 2:
        return "its lift can be multiplied (Condition 2 holds)"
    if reason.startswith("not decided"):
        return f"whether it can be multiplied at the same load is {reason}"
    return f"to be multiplied at the same load, it needs Condition 1, but {reason}"


def _decodable(verdict: Verdict) -> str:
    if not verdict.decodable:
        return f"NO: {users_line(verdict.failing_users)} cannot decode"
    if verdict.report is None:
        return "yes, by the conditions on the array; it was not run on bytes"
    return f"yes: {verdict.report.decoded} of {plural(verdict.K, 'user')} rebuilt random files, byte for byte"


def violation_lines(verdict: Verdict) -> list[str]:
    """The `reasons`, after a blank line."""
    lines = reasons(verdict)
    return ["", *lines] if lines else []


def sample_json(sample: Sample) -> dict[str, Any]:
    return {
        **scheme_json(sample.scheme),
        **dict.fromkeys(("is_pda", "regular", "condition1", "condition2")),
        "sample": sample.sampled,
        "decodable": sample.decodable,
        "violations": [_violation_json(violation) for violation in sample.violations],
    }


def sample_fields(sample: Sample) -> list[Field]:
    scheme = sample.scheme
    return [
        ("array", array_line(scheme)),
        ("tiers", tiers_line(scheme)),
        ("memory", memory_line(scheme)),
        ("load", ratio(scheme.load)),
        ("gain", ratio(scheme.gain)),
        ("encoded", f"{plural(sample.sampled, 'slot')} from {sample.packets_xored} packets of {PACKET_BYTES} B"),
        ("decoded", f"{sample.decoded} of {plural(sample.sampled, 'random packet')}, each from its user's cache alone"),
    ]


def sample_lines(sample: Sample) -> list[str]:
    failures = [violation.message for violation in sample.violations[:_LISTED]]
    return [*failures, "This is a sample, and not a proof: no other packet was checked."]
