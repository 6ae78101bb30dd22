"""A comparison as a table: for a terminal, CSV, JSON or LaTeX."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from cachesim.formats.tables import as_csv
from cachesim.planning.comparison import PLANNED, YOURS, Choice, Comparison
from cachesim.planning.latex_names import citation_comments, latex_name
from cachesim.planning.main_families import family_shown, main_families
from cachesim.theory.bounds import average_is_quick, bounds
from cachesim.units import exact, show_count, show_ratio
from cachesim.views.phrases import few, row_json

BOUND_NAMES = {
    "cut_set": "cut-set",
    "factor2": "factor 2",
    "uncoded_worst": "optimum",
    "uncoded_average": "its average",
}
_IN_FULL = 10**9
_NUMBER_COLUMN = r"@{\enspace}r"
"""The usual gaps would be too wide for one column of a paper."""

Equals = Sequence[Choice]
"""Choices with the same memory, load and F. The first names the row."""


def as_comparison(choices: Sequence[Choice]) -> Comparison:
    """A `Comparison` from a list of its rows, such as a slice. Its `memory` is set if the families' rows agree."""
    if isinstance(choices, Comparison):
        return choices
    comparison = Comparison(choices)
    ratios = {choice.scheme.memory_ratio for choice in comparison if choice.family not in (YOURS, PLANNED)}
    if len(ratios) == 1:
        comparison.memory = ratios.pop()
    comparison.prune = any(choice.pruned_load is not None for choice in comparison)
    return comparison


def table_rows(comparison: Comparison, every: bool) -> list[list[Choice]]:
    """Every row, or the Pareto-optimal ones for one K, or the nearest rivals for several K."""
    if every:
        return [[choice] for choice in comparison]
    if len(comparison.users) <= 1:
        return comparison.unbeaten()
    shown = {*comparison.nearest(), *comparison.same_as_yours()}
    return [[choice] for choice in comparison if choice in shown]


def first_rows(rows: Sequence[Equals], most: int | None) -> list[Equals]:
    """At most so many, in their order. Your own are the last to be left out."""
    kept = sorted(range(len(rows)), key=lambda number: rows[number][0].family != YOURS)[:most]
    return [rows[number] for number in sorted(kept)]


def lower_bounds(K: int, memory: Fraction, N: int | None) -> dict[str, Fraction]:
    found = bounds(K, memory, N)
    names = [name for name in BOUND_NAMES if name != "uncoded_average" or average_is_quick(K, found.N)]
    return {name: getattr(found, name) for name in names}


def text_table(comparison: Comparison, rows: Sequence[Equals]) -> list[tuple[str, ...]]:
    """The head and the rows. The first and the last column hold text, and the others hold numbers."""
    twins = set(comparison.same_as_yours())
    head = ("scheme", "K", "M/N", "load", "gain", "F", "equal F", "load/optimum", "")
    table = [head, *(_text_row(equals, comparison.prune, equals[0] in twins) for equals in rows)]
    return _without_idle_columns(table, comparison, ratio_column=7)


def _without_idle_columns(
    table: Sequence[Sequence[str]], comparison: Comparison, ratio_column: int
) -> list[tuple[str, ...]]:
    """Leave out the column for K, which is the second, if there is one K, and the ratio if no row has one."""
    idle = set()
    if len(comparison.users) <= 1:
        idle.add(1)
    if not has_distances(comparison):
        idle.add(ratio_column)
    return [tuple(cell for column, cell in enumerate(row) if column not in idle) for row in table]


def has_distances(comparison: Comparison) -> bool:
    return any(choice.distance is not None for choice in comparison)


def _text_row(equals: Equals, prune: bool, is_twin: bool) -> tuple[str, ...]:
    choice = equals[0]
    scheme = choice.scheme
    others = dict.fromkeys(other.family for other in equals if other.family != family_shown(choice))
    remark = f"also {few(others, most=3)}" if others else ""
    if choice.family == YOURS:
        remark = "<- yours"
    elif choice.family == PLANNED:
        remark = "made with operators"
    elif is_twin:
        remark = "same parameters as yours"
    remarks = ", ".join(filter(None, [remark, *_marks(choice, prune)]))
    figures = show_ratio(scheme.memory_ratio), _number(choice.load), _number(scheme.gain)
    packets = show_count(scheme.F, _IN_FULL), show_count(scheme.array_rows, _IN_FULL)
    distance = "-" if choice.distance is None else f"{float(choice.distance):.3f}"
    return scheme.name or scheme.expression, str(scheme.K), *figures, *packets, distance, remarks


def _marks(choice: Choice, prune: bool) -> Iterator[str]:
    """What a reader must know before comparing this row with the others."""
    if choice.scheme.is_claimed:
        yield "not built"
    if choice.has_coded_placement:
        yield "coded placement"
    if prune and choice.pruned_load is None:
        yield "not pruned"


def _number(value: Fraction | None) -> str:
    if value is None:
        return "-"
    return show_ratio(value) if value.denominator < 100 else f"{float(value):.5g}"


def json_row(choice: Choice) -> dict[str, Any]:
    (figures,) = choice.records()
    return {**figures, **row_json(choice.scheme), "load": choice.load}


def comparison_csv(choices: Sequence[Choice]) -> str:
    head = ["scheme", "family", "K", "memory_ratio", "load", "gain", "log2_F", "distance", "log2_equal_F"]
    head += ["pruned", "name", "built"]
    rows = ([_csv_cell(row[column]) for column in head] for row in map(json_row, choices))
    return as_csv([head, *rows])


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    return exact(value) if isinstance(value, Fraction) else str(value)


def latex_table(
    comparison: Sequence[Choice], every: bool = False, rows: int | None = None, *, cite: bool = False
) -> str:
    """A comparison as a LaTeX `tabular` that needs no package. Your own schemes are in bold.

    Schemes have the names that a paper would use, such as "MN scheme" and "Scheme B". Memory sharing is written
    "A + B". Its F is followed, in brackets, by the F that packets of one size would need.

    Args:
        comparison: What `compare` returned, or a list of some of its rows.
        every: List every row, and not only the Pareto-optimal ones, or for several K those of the figure.
        rows: The most rows. Your own schemes are the last to be left out.
        cite: Add citations. Their keys are those of the file that `cachesim schemes --bib FILE` saves.
    """
    comparison = as_comparison(comparison)
    chosen = table_rows(comparison, every) if every or len(comparison.users) <= 1 else _rows_of_figure(comparison)
    listed = [equals[0] for equals in first_rows(chosen, rows)]
    table = [["Scheme", "$K$", "$M/N$", "Load $R$", "Gain", "$F$", r"$R/R^\star$"]]
    table += [list(_latex_cells(choice, cite, comparison.prune)) for choice in listed]
    cells = _without_idle_columns(table, comparison, ratio_column=6)
    columns = len(cells[0])
    name_width = 0.36 if columns <= 6 else 0.3  # the column for K needs room
    lines = citation_comments(choice.scheme for choice in listed) if cite else []
    lines += [rf"\begin{{tabular}}{{@{{}}p{{{name_width}\linewidth}}{_NUMBER_COLUMN * (columns - 1)}@{{}}}}"]
    lines += [r"\hline", " & ".join(cells[0]) + r" \\"]
    for number, row in enumerate(cells[1:]):
        if number == 0 or listed[number].scheme.K != listed[number - 1].scheme.K:
            lines.append(r"\hline")
        lines.append(" & ".join(row) + r" \\")
    lines.append(r"\hline")
    for note in _latex_notes(comparison, listed):
        lines.append(rf"\multicolumn{{{columns}}}{{@{{}}p{{0.85\linewidth}}@{{}}}}{{\footnotesize {note}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])


def _rows_of_figure(comparison: Comparison) -> list[list[Choice]]:
    """For several K, every family's rival would not fit on a page. For each K, one scheme that equals yours stays."""
    nearest = comparison.nearest()
    shown = {choice for choice in nearest if choice.family in (YOURS, PLANNED)}
    shown.update(*main_families(comparison, nearest).values())
    twins = sorted(comparison.same_as_yours(), key=shown.__contains__)
    shown.update({(twin.scheme.K, twin.scheme.F, twin.load): twin for twin in twins}.values())
    return [[choice] for choice in comparison if choice in shown]


def _latex_notes(comparison: Comparison, listed: Sequence[Choice]) -> Iterator[str]:
    if any(len(choice.scheme.parts) > 1 for choice in listed):
        yield "A + B is memory sharing. In brackets is the $F$ that packets of one size would need."
    if has_distances(comparison):
        yield r"$R^\star$ is the optimum under uncoded placement."
    few_files = next((choice.N for choice in comparison if choice.N < choice.scheme.K), None)
    if few_files:
        yield f"$R$ is the worst-case load for $N={few_files}$, {'with' if comparison.prune else 'without'} pruning."


def _latex_cells(choice: Choice, cite: bool, prune: bool) -> Iterator[str]:
    scheme = choice.scheme
    name = latex_name(scheme, cite)
    if choice.family == YOURS:
        name = rf"\textbf{{{name}}}"
    marks = [mark for mark in _marks(choice, prune) if mark != "coded placement" or mark not in name]
    yield rf"\raggedright {{{', '.join([name, *marks])}}}"
    yield f"${scheme.K}$"
    memory = scheme.memory_ratio
    yield f"${memory}$" if memory.denominator < 1000 else _decimal(memory)
    yield _decimal(choice.load)
    yield _decimal(scheme.gain)
    packets = _latex_count(scheme.F)
    yield packets if scheme.array_rows == scheme.F else f"{packets} ({_latex_count(scheme.array_rows)})"
    yield _decimal(choice.distance)


def _latex_count(count: int) -> str:
    return f"${count}$" if count < 10**7 else f"$2^{{{math.log2(count):.1f}}}$"


def _decimal(value: Fraction | None) -> str:
    if value is None:
        return "--"
    return f"${float(value):.5f}$" if 0 < value < Fraction(1, 100) else f"${float(value):.3f}$"
