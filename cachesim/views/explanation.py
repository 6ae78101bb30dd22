"""A small run, written out as a paper would."""

import logging
from collections.abc import Iterator

import numpy as np

from cachesim.formats.arrays.write import array_text
from cachesim.pda.array import PDA
from cachesim.system.library.files import Library
from cachesim.system.pruning import find_basis
from cachesim.system.report import Report
from cachesim.views.phrases import few

log = logging.getLogger(__name__)

MAX_CELLS = 2048


def explanation(report: Report, library: Library, prune: bool) -> Iterator[str]:
    pieces = report.scheme.parts
    if (cells := report.scheme.cell_count) > MAX_CELLS:
        log.warning(f"--explain is for arrays of up to {MAX_CELLS} cells, and this has {cells}")
        return
    yield "n.j is packet j of file n, and ^ is XOR."
    yield f"Files: {few((f'{n} = {name}' for n, name in enumerate(library.names, 1)), len(library))}"
    for scheme, start, stop, first in pieces:
        if len(pieces) > 1:
            yield f"\n== {scheme.expression}, on the part of each file from {start} to {stop} =="
        yield from _one_array(scheme.pda, first, report.demand[first : first + scheme.K], prune)
    yield ""


def _one_array(pda: PDA, first: int, demand: tuple[int, ...], prune: bool) -> Iterator[str]:
    def packets(cells: list[tuple[int, int]]) -> list[str]:
        return [f"{demand[user] + 1}.{row + 1}" for row, user in cells]

    yield "\nThe array (a row is a packet, a column is a user)"
    if pda.names:
        yield from ("  " + " ".join(map(pda.name, row)) for row in pda.array.tolist())
    else:
        yield from (f"  {line}" for line in "".join(array_text(pda)).splitlines())
    yield "\nPlacement (for every file n)"
    for user, column in enumerate(pda.array.T):
        held = " ".join(f"n.{row + 1}" for row in np.flatnonzero(column == 0))
        yield f"  user {first + user + 1} caches {held or 'nothing'}"

    yield f"\nDelivery for the demand {','.join(str(file + 1) for file in demand)}"
    basis = find_basis(pda, np.array(demand)) if prune else None
    for label in range(1, pda.S + 1):
        line = f"  slot {pda.name(label)} = {' ^ '.join(packets(pda.slots.cells(label)))}"
        if basis and not basis.sent[label - 1]:
            recipe = basis.recipes.packets[basis.recipes.starts[label - 1] : basis.recipes.starts[label]]
            line += f"   not sent: it is {' ^ '.join(f'slot {pda.name(slot + 1)}' for slot in recipe.tolist())}"
        yield line

    yield f"\nUser {first + 1} rebuilds file {demand[0] + 1}"
    for row, label in enumerate(pda.array[:, 0].tolist()):
        others = packets([cell for cell in pda.slots.cells(label) if cell[1]]) if label else []
        how = f"= {' ^ '.join([f'slot {pda.name(label)}', *others])}" if label else "is in its cache"
        yield f"  {demand[0] + 1}.{row + 1} {how}"
