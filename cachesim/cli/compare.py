"""`cachesim compare`."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import click

from cachesim.cli import options
from cachesim.cli.console import say, say_fields, say_json, say_table, tell
from cachesim.errors import InputError
from cachesim.units import exact, parse_ratio, show_count, show_ratio
from cachesim.views.phrases import ratio, row_json

if TYPE_CHECKING:
    from cachesim.analysis.compare import Choice

_HEAD = ("scheme", "M/N", "load", "gain", "F", "load/optimum")
_BOUNDS = {
    "cut_set": "cut-set",
    "factor2": "factor 2",
    "uncoded_worst": "optimum",
    "uncoded_average": "its average",
}


@click.command()
@click.option("--users", "K", type=int, required=True, metavar="K", help="The number of users.")
@click.option("--memory", metavar="RATIO", help="M/N, as 3/5, 0.6 or 60%. [default: every ratio]")
@options.bound_files
@click.option(
    "--format", "form", type=click.Choice(["table", "json", "csv", "latex"]), default="table", help="[default: table]"
)
@click.option(
    "--rows", "most", type=click.IntRange(1), metavar="N", help="Most rows. [default: 100 in a table, else all]"
)
@options.plot
@options.as_json
def command(
    K: int, memory: str | None, N: int | None, form: str, most: int | None, plot: str | None, as_json: bool
) -> None:
    """Put every family side by side for K users, with the lower bounds.

    A family lists the parameters that none of its others beats in both load and F. The optimum is the least
    worst-case load under uncoded placement.

    \b
    Examples:
      cachesim compare --users 24 --memory 3/4
      cachesim compare --users 60 --plot families.pdf
    """
    from cachesim.analysis.bounds import average_is_quick, bounds
    from cachesim.analysis.compare import compare
    from cachesim.formats.tables import as_csv, as_latex

    if as_json and form not in ("table", "json"):
        raise InputError(f"--json cannot go with --format {form}")
    form, target = "json" if as_json else form, None if memory is None else parse_ratio(memory, "--memory")
    choices, lower = compare(K, target, N), {}
    if target is not None:
        found = bounds(K, target, N)
        lower = {
            name: getattr(found, name) for name in _BOUNDS if name != "uncoded_average" or average_is_quick(K, found.N)
        }
    shown = choices[: most or (100 if form == "table" else None)]
    if form == "json":
        rows = [{**row_json(c.scheme), "family": c.family, "distance": float(c.distance)} for c in shown]
        say_json({"K": K, "files": choices[0].N, "rows": rows, "bounds": lower or None})
    elif form == "csv":
        head = ("scheme", "family", "K", "memory_ratio", "load", "gain", "log2_F", "distance")
        print(as_csv([head, *map(_csv_row, shown)]), end="")
    elif form == "latex":
        print(as_latex([_HEAD, *map(_row, shown)]), end="")
    else:
        say_table(_HEAD, map(_row, shown))
        if lower:
            say(f"\nLower bounds for {choices[0].N} files:")
            say_fields((f"  {_BOUNDS[name]}", ratio(value)) for name, value in lower.items())
    if len(shown) < len(choices):
        tell(f"note: {len(choices) - len(shown)} more rows; choose a --memory, raise --rows, or use --format csv")
    if plot:
        from cachesim.views.scheme_plots import draw_comparison

        draw_comparison(choices if target is None else compare(K, None, N), target, plot)


def _number(value: Fraction | None) -> str:
    if value is None:
        return "-"
    return show_ratio(value) if value.denominator < 100 else f"{float(value):.5g}"


def _row(choice: "Choice") -> tuple[str, ...]:
    scheme = choice.scheme
    F = show_count(scheme.F, in_full_below=10**9)
    figures = show_ratio(scheme.memory_ratio), _number(scheme.load), _number(scheme.gain)
    return scheme.expression, *figures, F, f"{float(choice.distance):.3f}"


def _csv_row(choice: "Choice") -> tuple[str, ...]:
    scheme = choice.scheme
    ratios = ("" if value is None else exact(value) for value in (scheme.memory_ratio, scheme.load, scheme.gain))
    return (
        scheme.expression,
        choice.family,
        str(scheme.K),
        *ratios,
        repr(math.log2(scheme.F)),
        repr(float(choice.distance)),
    )
