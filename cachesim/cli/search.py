"""`cachesim search`."""

import sys
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from cachesim.cli import options, topology_options
from cachesim.cli.console import say, say_fields, say_json, tell
from cachesim.cli.files import reporting_anyway
from cachesim.errors import InputError
from cachesim.outputs import check_not_input, check_space
from cachesim.schemes.expression import is_path
from cachesim.units import clip, plural

if TYPE_CHECKING:
    from cachesim.pda.labelled import LabelledArray
    from cachesim.searching.goal import Goal
    from cachesim.searching.result import SearchResult

_ONLY_FOR_SEARCHING = ("base", "prove", "duration", "steps", "seed", "threads", "out")


@click.command()
@click.option("--users", "K", type=int, metavar="K", help="Number of users (columns).")
@click.option("--packets", "F", type=int, metavar="F", help="Number of packets in a file (rows).")
@click.option("--stars", "Z", type=int, metavar="Z", help="Number of stars in each column.")
@click.option("--base", is_flag=True, help="Search only for arrays that meet Condition 1, which `product` needs.")
@click.option("--placement", metavar="FILE", help="Keep the stars of this array, and label all its other cells.")
@topology_options.placement_star
@topology_options.access
@click.option("--slots", "S", type=int, metavar="S", help="Stop when the array has at most this many slots.")
@click.option(
    "--time",
    "duration",
    metavar="TIME",
    help="Stop after this time, such as 30s or 5min. [default: 10s, unless --steps is given]",
)
@click.option(
    "--steps", type=int, metavar="N", help="Stop after N steps. The same --steps and --seed give the same array."
)
@click.option("--prove", is_flag=True, help="Then ask a SAT solver whether one slot fewer is possible.")
@click.option(
    "--cnf",
    metavar="FILE",
    callback=options.output_file,
    help="Do not search. Write a DIMACS file that asks whether an array with at most --slots slots exists.",
)
@click.option(
    "-o",
    "--out",
    metavar="FILE",
    callback=options.output_file,
    help="Write the array to this file, in any format that `build` writes.",
)
@options.seed
@options.threads
@options.as_json
@options.reading
@options.limits
def command(
    K: int | None,
    F: int | None,
    Z: int | None,
    base: bool,
    placement: str | None,
    placement_star: str | None,
    access: str | None,
    S: int | None,
    duration: str | None,
    cnf: str | None,
    out: str | None,
    as_json: bool,
    **effort: Any,
) -> int:
    """Search for an array with as few slots as possible.

    Give either its size (--users, --packets and --stars) or its stars (--placement). With --access, the
    placement has a column for each cache, and the result is the delivery array of a multi-access scheme.

    The search starts from the best known array, and stops early if it reaches the lower bound. Ctrl-C stops it and
    keeps the best array so far. The exit status is 1 if --slots was not reached, or if --base found no array.

    --prove has three results: the array is proved optimal, the solver finds a better one, or it is not known.

    \b
    Examples:
      cachesim search --users 29 --packets 13 --stars 9 --time 2s
      cachesim search --users 9 --packets 6 --stars 2 --base --time 1s -o base.txt
      cachesim search --placement data/arrays/placement.txt
      cachesim search --users 6 --packets 6 --stars 2 --slots 10 --cnf question.cnf
    """
    from cachesim.searching.driver import complete, goal_of_placement, goal_of_size, search
    from cachesim.searching.result import SearchError
    from cachesim.views.export import write_pda

    if cnf is not None:
        _check_cnf_options(S)
    effort["seconds"] = None if duration is None else _seconds(duration)
    if placement is not None and (K, F, Z, base) == (None, None, None, False):
        stars = _open_placement(placement, placement_star)
        if cnf is not None and S is not None:
            check_not_input(cnf, [placement])  # only an array may replace it
            return _write_question(goal_of_placement(stars, access), S, cnf, as_json)
        _check_output(out, stars.F, stars.K)
        result = complete(stars, S, access=access, **effort)
    elif placement is not None:
        raise click.UsageError("--placement cannot be used with --users, --packets, --stars or --base.")
    elif K is None or F is None or Z is None:
        raise click.UsageError("A search needs --users, --packets and --stars, or else --placement.")
    elif access is not None:
        raise click.UsageError("--access says who reads the caches of --placement, which is not given.")
    elif placement_star is not None or options.reading_options():
        option = next(iter(options.reading_options()), "placement-star")
        raise InputError(f"--{option} says how to read --placement, which is not given")
    elif cnf is not None and S is not None:
        return _write_question(goal_of_size(K, F, Z), S, cnf, as_json)
    else:
        _check_output(out, F, K)
        try:
            result = search(K, F, Z, S, base, **effort)
        except SearchError as error:
            tell(f"error: {error}")
            return 1

    written = None
    if out is not None:
        with reporting_anyway():  # the report then has the array
            write_pda(result.pda if access else result, out)
            written = out
    _report(result, "placement" if placement is not None else "base" if base else "array", S, written, as_json)
    if result.interrupted:
        tell("interrupted; this is the best array so far")
        return 130
    return 0 if S is None or result.S <= S else 1


def _check_cnf_options(S: int | None) -> None:
    if S is None:
        raise click.UsageError("--cnf needs --slots, the number of slots to ask about.")
    context = click.get_current_context()
    for option in context.command.params:
        name = option.name or ""
        if name in _ONLY_FOR_SEARCHING and context.get_parameter_source(name) != ParameterSource.DEFAULT:
            raise click.UsageError(f"--cnf only writes the question, so it cannot be used with {option.opts[-1]}.")


def _write_question(goal: "Goal", S: int, path: str, as_json: bool) -> int:
    from cachesim.searching.proofs.dimacs import write_dimacs

    asked, written = write_dimacs(goal, S, path)
    if as_json:
        say_json(written | {"cnf": path})
    else:
        size = f"{plural(written['variables'], 'variable')} and {plural(written['clauses'], 'clause')}"
        say_fields([("question", asked), ("wrote", f"{path}, with {size}")])
    return 0


def _seconds(text: str) -> float:
    from cachesim.replaying.settings import parse_window

    try:
        return parse_window(text) / 1e6
    except InputError:
        raise InputError(f"--time must be a time above 0, such as 500ms, 10s, 5min or 1h, got {clip(text)!r}") from None


def _check_output(out: str | None, F: int, K: int) -> None:
    """What can be known of the output before the search."""
    from cachesim.searching.sizes import is_searchable
    from cachesim.views.export import check_format
    from cachesim.views.page.explore import check_page_size

    if out is not None and is_searchable(K, F):
        if check_format(out) == ".html":
            check_page_size(F, K)
        check_space(out, F * K)


def _open_placement(text: str, star: str | None) -> "LabelledArray":
    from cachesim.cli.inputs import open_scheme
    from cachesim.formats.arrays.placement import read_placement

    if star is not None and "star" in options.reading_options():
        raise click.UsageError("In `search`, --star and --placement-star mean the same, so give only one.")
    topology_options.check_placement_star(text, star)
    if is_path(text):
        return read_placement(text, **{"star": star, **options.reading_options()})
    return open_scheme(text).pda


def _report(result: "SearchResult", kind: str, wanted: int | None, out: str | None, as_json: bool) -> None:
    from cachesim.formats.arrays.write import array_text
    from cachesim.searching.report import search_fields, search_json

    if as_json:
        say_json(search_json(result, wanted) | ({"array": result.pda.array.tolist()} if out is None else {"out": out}))
        return
    say_fields([*search_fields(result, kind, wanted), ("wrote", out)])
    if out is None:
        say()
        sys.stdout.writelines(array_text(result.pda))
