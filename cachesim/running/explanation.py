"""A small run, written out as a paper would."""

import os
from collections.abc import Iterator
from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from cachesim.engine.arrays.engine import ArrayEngine
from cachesim.engine.arrays.link import Link, check_can_run
from cachesim.engine.arrays.radio import Radio
from cachesim.engine.arrays.schedule import SegmentSchedule
from cachesim.engine.demand import Demand, as_demand
from cachesim.engine.driver import demand_for
from cachesim.engine.library.files import Library, as_library
from cachesim.engine.linear.engine import LinearEngine
from cachesim.errors import LimitError
from cachesim.formats.arrays.read import read_and_log
from cachesim.formats.arrays.write import array_text
from cachesim.indexing import IDLE, Bools, listed_demand
from cachesim.pda.array import PDA
from cachesim.pda.conditions import Violation, c3_violations, undecodable_cells
from cachesim.pda.rows import Rows, labelled
from cachesim.running.faults import find_faults
from cachesim.running.linear_explanation import explain_linear
from cachesim.schemes.expression import is_linear_file, is_path
from cachesim.schemes.linear.notation import Notation
from cachesim.schemes.linear.scheme import LinearScheme
from cachesim.schemes.scheme import Part, Scheme, SchemeLike, any_scheme
from cachesim.units import one_line
from cachesim.views.phrases import few, users_line

MAX_CELLS = 2048
XOR = "\N{CIRCLED PLUS}"
_PLUS = f" {XOR} "
_FAILS = "  FAILS: "


def explain(scheme: SchemeLike | Rows, library: Library, demand: Demand | None = None, *, prune: bool = False) -> str:
    """Describe the caches, the slots and one user's decoding, step by step.

    A2 is packet 2 of the first file. With more than 26 files, it is W(1,2). The array may have up to 2048 cells.
    A broken array is explained up to the step that fails.

    Args:
        scheme: The scheme to explain, in any topology, or a linear scheme, or the rows of an array.
        library: The files.
        demand: As for `run`.
        prune: As for `run`. For each slot that is not sent, the text lists the slots that rebuild it.

    >>> from cachesim import mn
    >>> print(explain(mn(K=2, t=1), Library.random(2, 10)).splitlines()[-1])
      A2 = slot 1 ⊕ B1
    """
    scheme = _unchecked(scheme)
    if isinstance(scheme, LinearScheme):
        files = demand_for(scheme, as_library(library), demand)
        return explain_linear(LinearEngine(scheme.code(len(library)), library), files, prune)
    if scheme.cell_count > MAX_CELLS:
        raise LimitError(f"--explain is for arrays of up to {MAX_CELLS} cells, and this has {scheme.cell_count}")
    files = as_demand(demand, scheme.K, as_library(library))
    check_can_run(scheme, prune)
    faults = _faults(scheme)
    unsendable = [fault for fault in faults if fault.condition not in ("C3", "access")]
    if unsendable and scheme.topology:
        scheme = replace(scheme, topology=replace(scheme.topology, find_senders=None))
    engine = ArrayEngine(scheme, library)
    link, radio = engine.link, engine.radio
    schedule = engine.schedule(files[None], prune and not faults)
    N = len(library)
    names = Notation(N, MAX_CELLS, file_names=ascii_uppercase if len(ascii_uppercase) >= N else None)

    example = _packet(names, 0, 1)
    lines = [f"{example} is packet 2 of file {names.file_name(0)}, and {XOR} is XOR."]
    if radio:
        lines.append(f"c*{example} is that packet with each byte multiplied by c in GF(256), modulo x^8+x^4+x^3+x^2+1.")
    legend = (f"{names.file_name(file)} = {one_line(name)}" for file, name in enumerate(library.names))
    lines.append(f"Files: {few(legend, N)}")
    for number, slots in enumerate(schedule.segments):
        if slots.segment.tier != "coded":
            lines += _uncoded_tier(slots, names)
            continue
        if len(schedule.segments) > 1:
            lines.append(f"\n== {_title(scheme.parts[number], slots, len(scheme.parts), names)} ==")
        lines += _placement(slots, link)
        lines.append(f"\nDelivery for the demand {','.join(map(names.file_name, listed_demand(slots.asked[0])))}")
        if unsendable:
            lines.append(_FAILS + unsendable[0].message)
            break
        lines += _beams(slots, radio, names) if radio else _delivery(slots, link, names)
        lines += _decoding(slots, link, radio, names, is_broken=bool(faults))
    return "\n".join(lines)


def _unchecked(given: SchemeLike | Rows) -> Scheme:
    """`any_scheme`, for an array that may fail C3."""
    if isinstance(given, str | os.PathLike):
        if is_path(given) and not is_linear_file(given):
            given = PDA.unchecked(read_and_log(given))
    elif not isinstance(given, Scheme | PDA):
        given = PDA.unchecked(labelled(given))
    return any_scheme(given)


def _faults(scheme: Scheme) -> list[Violation]:
    if scheme.topology:
        return find_faults(scheme).violations
    array = scheme.given_array
    return c3_violations(array, undecodable_cells(array)[:1]) if array else []


def _packet(names: Notation, file: int, row: int) -> str:
    return names.symbol_name(file * names.F + row)


def _files(names: Notation, files: range) -> str:
    if len(files) > 1:
        return f"files {names.file_name(files[0])} to {names.file_name(files[-1])}"
    return f"file {names.file_name(files[0])}" if files else "no file"


def _title(part: Part, slots: SegmentSchedule, part_count: int, names: Notation) -> str:
    files = "each file" if slots.segment.has_every_file else _files(names, slots.segment.files)
    if part_count == 1:
        return f"coded: {files}"
    return f"{one_line(part.scheme.expression)}, on the part of {files} from {part.start} to {part.stop}"


def _placement(slots: SegmentSchedule, link: Link) -> Iterator[str]:
    pda = slots.segment.pda
    yield "\nThe array (a row is a packet, a column is a user)"
    if pda.names:
        yield from ("  " + " ".join(map(pda.name, row)) for row in pda.array.tolist())
    else:
        yield from (f"  {line}" for line in "".join(array_text(pda)).splitlines())
    yield f"\nPlacement (the same for every {'file' if slots.segment.has_every_file else 'coded file'})"
    if link.wiring is None:
        for user, column in enumerate(pda.array.T, slots.segment.first_user + 1):
            yield f"  user {user} caches {_of_every_file(column == 0)}"
        return
    for cache, column in enumerate(link.wiring.placement.T, 1):
        yield f"  cache {cache} holds {_of_every_file(column)}"
    for user, reads in enumerate(link.wiring.access, 1):
        caches = ", ".join(f"cache {cache + 1}" for cache in np.flatnonzero(reads))
        yield f"  user {user} reads {caches or 'no cache'}"


def _of_every_file(is_held: Bools) -> str:
    rows = np.flatnonzero(is_held) + 1
    return f"{'packet' if len(rows) == 1 else 'packets'} {', '.join(map(str, rows))}" if len(rows) else "nothing"


def _delivery(slots: SegmentSchedule, link: Link, names: Notation) -> Iterator[str]:
    pda, asked = slots.segment.pda, slots.asked[0].tolist()
    sent = slots.sent()
    for label in range(1, pda.S + 1):
        packets = [name for _, _, name in _cells(pda, label, asked, names)]
        if not packets:
            yield f"  slot {pda.name(label)} is not sent: none of its users needs it"
        elif sent is None or sent[0, label - 1]:
            sender = "" if link.senders is None else f"   sent by user {link.senders[label - 1] + 1}"
            yield f"  slot {pda.name(label)} = {_PLUS.join(packets)}{sender}"
        else:
            sums = slots.rebuilding()
            earlier = sums.packets[sums.starts[label - 1] : sums.starts[label]].tolist()
            parts = _PLUS.join(f"slot {pda.name(slot + 1)}" for slot in earlier)
            yield f"  slot {pda.name(label)} = {_PLUS.join(packets)}   not sent: it is {parts}"


def _beams(slots: SegmentSchedule, radio: Radio, names: Notation) -> Iterator[str]:
    pda, asked = slots.segment.pda, slots.asked[0].tolist()
    for label in range(1, pda.S + 1):
        cells = _cells(pda, label, asked, names)
        if not cells:
            yield f"  slot {pda.name(label)} is not sent: none of its users needs it"
            continue
        for antenna, weights in enumerate(radio.beams.T, 1):
            terms = _PLUS.join(f"{weights[cell]}*{name}" for cell, _, name in cells)
            yield f"  slot {pda.name(label)}, antenna {antenna} = {terms}"


def _decoding(slots: SegmentSchedule, link: Link, radio: Radio | None, names: Notation, is_broken: bool) -> list[str]:
    """The steps of the first user who fails, or else of the first who asks for a file."""
    askers = np.flatnonzero(slots.asked[0] != IDLE).tolist()
    first = [*_steps(slots, link, radio, names, askers[0])] if askers else []
    if not is_broken:
        return first
    for user in askers:
        steps = [*_steps(slots, link, radio, names, user)]
        if steps[-1].startswith(_FAILS):
            return steps
    return [*first, "\nNo step fails for this demand, but the array is broken. `check` says why."]


def _steps(slots: SegmentSchedule, link: Link, radio: Radio | None, names: Notation, user: int) -> Iterator[str]:
    """One user's decoding, up to the step that fails."""
    pda, asked = slots.segment.pda, slots.asked[0].tolist()
    holders = link.wiring.holders()[:, user] if link.wiring else None
    is_cached = pda.array[:, user] == 0 if holders is None else holders >= 0
    number = slots.segment.first_user + user + 1
    yield f"\nUser {number} rebuilds file {names.file_name(asked[user])}"
    if radio:
        mix = _PLUS.join(f"{weight}*antenna {antenna}" for antenna, weight in enumerate(radio.channel[user], 1))
        yield f'  in each slot it hears {mix}, which is called "slot" below'

    for row, label in enumerate(pda.array[:, user].tolist()):
        packet = _packet(names, asked[user], row)
        if label == 0 and not is_cached[row]:
            yield f"{_FAILS}{packet} is not sent, and it is in none of the caches that user {number} reads"
            return
        if label == 0:
            yield f"  {packet} is in {'its cache' if holders is None else f'cache {holders[row] + 1}'}"
            continue
        slot = f"slot {pda.name(label)}"
        terms = [slot]
        remarks = []
        for cell, other_row, name in _cells(pda, label, asked, names, without=(row, user)):
            weight = radio.heard_weights(user, np.array([cell]))[0] if radio else 1
            if weight == 0:
                remarks.append(f"the antennas keep {name} away")
                continue
            if not is_cached[other_row]:
                yield f"{_FAILS}{packet} is in {slot}, which also carries {name}. User {number} has not cached {name}."
                return
            terms.append(f"{weight}*{name}" if radio else name)
            if holders is not None:
                remarks.append(f"{name} is in cache {holders[other_row] + 1}")
        yield f"  {packet} = {_PLUS.join(terms)}   {', '.join(remarks)}".rstrip()


def _cells(
    pda: PDA, label: int, asked: list[int], names: Notation, without: tuple[int, int] | None = None
) -> list[tuple[int, int, str]]:
    """The packets of a slot that someone asks for. Each has its cell's number in `pda.slots`, its row and its name."""
    cells = enumerate(pda.slots.cells(label), pda.slots.starts[label - 1])
    return [
        (cell, row, _packet(names, asked[user], row))
        for cell, (row, user) in cells
        if asked[user] != IDLE and (row, user) != without
    ]


def _uncoded_tier(slots: SegmentSchedule, names: Notation) -> Iterator[str]:
    is_whole = slots.segment.tier == "whole"
    yield f"\n== {'cached whole' if is_whole else 'not cached'}: {_files(names, slots.segment.files)} =="
    asked = slots.asked[0]
    if (asked == IDLE).all():
        yield "  nobody asks for one"
    for file in np.unique(asked[asked != IDLE]).tolist():
        users = users_line(np.flatnonzero(asked == file).tolist())
        fate = "is in the cache of" if is_whole else "is sent once, uncoded, for"
        yield f"  file {names.file_name(file)} {fate} {users}"
