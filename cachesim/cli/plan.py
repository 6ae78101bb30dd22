"""`cachesim plan`."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from cachesim import limits
from cachesim.cli import options
from cachesim.cli.console import say, say_fields, say_json, say_table
from cachesim.errors import InputError
from cachesim.schemes.scheme import Scheme
from cachesim.units import clip, parse_size, show_size
from cachesim.views.phrases import memory_line, ratio, scheme_json

if TYPE_CHECKING:
    from cachesim.analysis.planner.plan import Plan

_RUNNERS_UP = 4


@click.command()
@click.option("--users", "K", type=int, metavar="K", help="The number of users.")
@click.option("--memory", metavar="RATIO", help="The most that a cache may hold, M/N: 3/5, 0.6 or 60%.")
@click.option("--group", "groups", metavar="K:RATIO", multiple=True, help="Users with their own M/N; may be repeated.")
@click.option("--file-size", metavar="SIZE", required=True, help="The size of a file, such as 1.5GB.")
@click.option("--min-packet", metavar="SIZE", default="1KiB", show_default=True, help="The smallest packet.")
@options.plot
@options.as_json
@options.limits
def command(
    K: int | None,
    memory: str | None,
    groups: tuple[str, ...],
    file_size: str,
    min_packet: str,
    plot: str | None,
    as_json: bool,
) -> None:
    """Find the lowest load that these users, caches and files can really run.

    \b
    Examples:
      cachesim plan --users 23 --memory 0.37 --file-size 10MB
      cachesim plan --group 8:1/2 --group 16:3/4 --file-size 1MiB
    """
    from cachesim.analysis.bounds import bounds
    from cachesim.analysis.planner.plan import plan

    size = parse_size(file_size, "--file-size")
    found = plan(K, memory, file_size=size, min_packet=min_packet, groups=[_group(text) for text in groups])
    optimum = None if memory is None else bounds(found.best.K, memory).uncoded_worst
    room = limits.current().max_memory
    library = f"--files {max(1, min(found.best.K, room // 8 // size))} --file-size {file_size.replace(' ', '')}"
    paste = f'cachesim run "{found.best.expression}" {library if 4 * size <= room else "PATH"}'
    if as_json:
        say_json({**_json(found, size), "optimum": optimum, "command": paste})
    else:
        _show(found, size, optimum)
        say(f"\n{paste}")
    if plot:
        from cachesim.views.scheme_plots import draw_plan

        draw_plan(found, size, plot)


def _json(found: "Plan", size: int) -> dict[str, Any]:
    def row(scheme: Scheme, file_size: int) -> dict[str, Any]:
        return {**scheme_json(scheme), "file_size": file_size, "packet_bytes": scheme.smallest_packet(file_size)}

    return {
        "rows": [row(scheme, size) for scheme in found.rows],
        "larger_files": [row(scheme, larger) for larger, scheme in found.larger_files],
        "larger_caches": [{**row(scheme, size), "extra_memory": extra} for extra, scheme in found.larger_caches],
        "strategies": {name: scheme and row(scheme, size) for name, scheme in found.strategies},
        "searched": found.searched,
    }


def _show(found: "Plan", size: int, optimum: Fraction | None) -> None:
    best = found.best
    limit = "" if optimum is None else f" (the optimum, at any F, is {float(optimum):.4g})"
    say_fields(
        [
            ("best", best.expression),
            ("load", ratio(best.load) + limit),
            ("memory", memory_line(best)),
            ("packets", f"F = {best.F}, of at least {show_size(best.smallest_packet(size))}"),
        ]
    )
    simpler = [best]
    for scheme in found.rows:  # the next best is often a near copy, so each runner-up must halve F
        simpler += [scheme] * (2 * scheme.F <= simpler[-1].F)
    others = [*found.strategies, *(("runner-up", scheme) for scheme in simpler[1 : 1 + _RUNNERS_UP])]
    others += [(f"files of {show_size(larger)}", scheme) for larger, scheme in found.larger_files]
    others += [(f"M/N + {float(extra):g}", scheme) for extra, scheme in found.larger_caches]
    rows = [
        (name, f"{float(scheme.load):.4f}", str(scheme.F), "(the best, above)" if scheme == best else scheme.expression)
        if scheme
        else (name, "-", "-", "none fits")
        for name, scheme in others
    ]
    say()
    say_table(("", "load", "F", "scheme"), rows, text_columns=(0, 3))
    say()
    say_fields([("searched", found.searched), ("", "A scheme outside this search may be better.")])


def _group(text: str) -> tuple[int, str]:
    users, _, memory = text.partition(":")
    if not (users.strip().isdecimal() and len(users) < 20 and memory):
        raise InputError(f"--group takes users and their memory ratio, as in 8:1/2, got {clip(text)!r}")
    return int(users), memory
