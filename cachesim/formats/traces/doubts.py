"""What a reader should say, or refuse, once it has seen all of a trace."""

import re
from collections.abc import Iterator

from cachesim.errors import InputError
from cachesim.formats.traces.choose import NEARLY_ALL, Choice
from cachesim.formats.traces.names import DOUBTFUL_ITEM_NAMES
from cachesim.formats.traces.table import Table
from cachesim.indexing import Ints
from cachesim.units import clip, plural

_ENOUGH = 20
"""Fewer requests than this may well all differ."""


def check_items(table: Table, choice: Choice, requests: int, items: int, separator: str | None) -> None:
    """Refuse a column that nobody chose if it seems to tell rows apart, and not items."""
    (column,) = choice.wanted["item"]
    cells = table.cells(column)
    counts_rows = len(cells) > 3 and cells in ([str(start + n) for n in range(len(cells))] for start in (0, 1))
    if items < NEARLY_ALL * requests or (requests < _ENOUGH and not counts_rows) or "item" in table.known:
        return
    distinct = f"{items} different values in {plural(requests, 'row')}"
    if table.width > 1 and column in table.named(DOUBTFUL_ITEM_NAMES):
        raise InputError(
            f"{table.label(column)} has {distinct}, so it seems to name rows and not items. "
            f"Give --column one of: {table.choices()}"
        )
    with_fields = sum(bool(re.search(r"[\s,;|^~\x01]|::", cell)) for cell in cells)
    if table.width == 1 and table.format == "list" and separator is None and 2 * with_fields > len(cells):
        raise InputError(
            f"whole lines such as {clip(cells[0])!r} give {distinct}, so they seem to have columns. "
            "Give --separator and --column, or --separator none if each line is an item"
        )


def notes_on(table: Table, choice: Choice, requests: int, items: int, sizes: Ints | None) -> Iterator[str]:
    """What was assumed, where it could change a result."""
    if requests >= _ENOUGH and items >= NEARLY_ALL * requests:
        yield "hardly any item is asked for twice"
    if sizes is not None and (empty := int((sizes == 0).sum())):
        yield f"a size of 0, or none, for {plural(empty, 'item')}"
    item = choice.wanted["item"]
    methods = _values(table, "method", "csmethod")
    statuses = _values(table, "status", "scstatus")
    if methods - {"GET"} or any(status.startswith(("4", "5")) for status in statuses):
        yield "every method and status counts as a request"
    if sizes is not None and "206" in statuses:
        yield "partial responses (206) may make items seem smaller than they are"
    if table.known and len(_values(table, "host")) > 1 and len(item) == 1:
        yield "the same URL on several hosts is one item (--column host+url tells them apart)"
    if list(item) == table.named({"csuristem"}) and len(_values(table, "csuriquery")) > 1:
        yield "queries are not part of the item (--column cs-uri-stem+cs-uri-query adds them)"


def _values(table: Table, *names: str) -> set[str]:
    """What the sample holds in the columns with these names."""
    return {cell for column in table.named(set(names)) for cell in table.cells(column)}
