"""`cachesim check`."""

from typing import TYPE_CHECKING, Any

import click

from cachesim.cli import options
from cachesim.cli.console import say, say_fields, say_json, tell
from cachesim.cli.inputs import open_scheme
from cachesim.formats.source import is_path
from cachesim.pda.conditions import Violation
from cachesim.schemes.scheme import Scheme
from cachesim.units import plural
from cachesim.views.phrases import array_line, figures_json, memory_line, ratio, scheme_json, users_line

if TYPE_CHECKING:
    from cachesim.analysis.check import Verdict


@click.command()
@click.argument("text", metavar="SCHEME")
@click.option("--sample", type=int, metavar="N", help="Decode only N random packets, for arrays too large to store.")
@options.seed
@options.bound_files
@options.as_json
@options.reading
@options.limits
def command(text: str, sample: int | None, seed: int, N: int | None, as_json: bool) -> int:
    """Say whether an array is a PDA and whether everyone decodes; if not, who fails and why.

    It reads text, CSV, Markdown, JSON, Python, MATLAB, LaTeX, .npy, .mat and .xlsx. The exit status is 1
    only if someone cannot decode.

    \b
    Examples:
      cachesim check data/arrays/example-1.tex
      cachesim check "scheme_c(q=11, z=5, m=713)" --sample 20
    """
    from cachesim.analysis.check import check

    if sample is not None:
        return _sample(open_scheme(text), sample, seed, as_json)
    verdict = check(text, N=N, **options.reading_options()) if is_path(text) else check(open_scheme(text), N=N)
    for note in verdict.notes:
        tell(f"note: {note}")
    if as_json:
        say_json(_json(verdict))
    else:
        _show(verdict)
    return 0 if verdict.decodable else 1


def _violation_json(violation: Violation) -> dict[str, Any]:
    numbers = {name: getattr(violation, name) for name in ("user", "packet", "lacks")}
    return {
        "condition": violation.condition,
        "message": violation.message,
        "label": violation.label,
        "cells": [[row + 1, user + 1] for row, user in violation.cells],
        **{name: None if number is None else number + 1 for name, number in numbers.items()},
    }


def _json(verdict: "Verdict") -> dict[str, Any]:
    same = ("decodable", "is_pda", "regular", "condition1", "condition1_reason", "condition2", "undecodable_packets")
    report = verdict.report
    return {
        **figures_json(verdict),
        **{name: getattr(verdict, name) for name in (*same, "transpose_is_pda", "acyclic_bound", "notes")},
        "violations": [_violation_json(violation) for violation in verdict.violations],
        "failing_users": [user + 1 for user in verdict.failing_users],
        "decoded": report and report.decoded,
        "backend": report and report.backend,
    }


def _show(verdict: "Verdict") -> None:
    broken = sorted({violation.condition for violation in verdict.violations})
    report, bound = verdict.report, verdict.acyclic_bound
    decodable = f"NO: {users_line(verdict.failing_users)} cannot decode"
    if verdict.decodable and report:
        decodable = f"yes: {report.decoded} of {plural(verdict.K, 'user')} rebuilt random files, byte for byte"
    first = (
        f"yes, lambda = {verdict.condition1}: it can be multiplied" if verdict.condition1 else verdict.condition1_reason
    )
    if first and not verdict.condition1 and not first.startswith("not decided"):
        first = f"no: {first}"
    liftable = verdict.decodable and not verdict.condition1 and (verdict.regular or 0) >= 2 and bound is not None
    second = (
        "yes" + ": its lift can be multiplied" * liftable if verdict.condition2 else "no: rows differ in their stars"
    )
    say_fields(
        [
            ("array", array_line(verdict)),
            ("memory", memory_line(verdict)),
            ("load", ratio(verdict.load)),
            ("gain", f"{ratio(verdict.gain)} ({f'{verdict.regular}-regular' if verdict.regular else 'not regular'})"),
            (
                "bound",
                None if bound is None else f"with this placement, the worst demand needs at least {ratio(bound)}",
            ),
            ("Condition 1", first),
            ("Condition 2", second),
            ("PDA", "yes: C1, C2 and C3 hold" if verdict.is_pda else f"no: it fails {' and '.join(broken)}"),
            ("decodable", decodable),
        ]
    )
    if verdict.violations:
        say()
    listed = sum(violation.condition == "C3" for violation in verdict.violations)
    for number, violation in enumerate(verdict.violations, 1):
        say(violation.message)
        if number == listed < verdict.undecodable_packets:
            say(f"... and {verdict.undecodable_packets - listed} more packets cannot be decoded")
    if verdict.transpose_is_pda:
        say("Its transpose is a PDA. If the rows are users, read it with --transpose.")


def _sample(scheme: Scheme, count: int, seed: int, as_json: bool) -> int:
    from cachesim.analysis.sample import PACKET_BYTES, check_sample

    found = check_sample(scheme, count, seed)
    if as_json:
        unknown = dict.fromkeys(("is_pda", "regular", "condition1", "condition2"))
        violations = [_violation_json(violation) for violation in found.violations]
        say_json(
            {
                **scheme_json(scheme),
                **unknown,
                "sample": found.sampled,
                "decodable": found.decodable,
                "violations": violations,
            }
        )
    else:
        good = found.sampled - len(found.violations)
        say_fields(
            [
                ("array", array_line(scheme)),
                ("memory", memory_line(scheme)),
                ("load", ratio(scheme.load)),
                ("gain", ratio(scheme.gain)),
                (
                    "encoded",
                    f"{plural(found.sampled, 'slot')} from {found.packets_xored} packets of {PACKET_BYTES} B",
                ),
                ("decoded", f"{good} of {plural(found.sampled, 'random packet')}, each from its user's cache alone"),
            ]
        )
        for violation in found.violations[:5]:
            say(violation.message)
        say("This is a sample, and not a proof: no other packet was checked.")
    return 0 if found.decodable else 1
