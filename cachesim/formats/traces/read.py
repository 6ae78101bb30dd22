"""Read every request of a trace. The contents choose the format, not the name."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from cachesim.errors import InputError
from cachesim.formats.traces.choose import FLAGS, Choice, choose
from cachesim.formats.traces.delimited import Delimited
from cachesim.formats.traces.doubts import check_items, notes_on, notes_on_guess
from cachesim.formats.traces.json_lines import find_json_lines
from cachesim.formats.traces.key_values import find_key_values
from cachesim.formats.traces.lines import encoding_note, first_lines
from cachesim.formats.traces.oracle_general import find_oracle_general, read_oracle_general
from cachesim.formats.traces.parquet import is_parquet, open_parquet
from cachesim.formats.traces.requests import Column, Requests, Role, Texts, TraceReading
from cachesim.formats.traces.separators import parse_separator
from cachesim.formats.traces.stream import Stream, open_stream
from cachesim.formats.traces.table import Grammar, Table
from cachesim.formats.traces.tally import Tally, only_urls
from cachesim.formats.traces.text_rows import read_text
from cachesim.formats.traces.web_logs import find_web_log
from cachesim.formats.traces.whole_files import as_json_lines
from cachesim.indexing import Ints
from cachesim.outputs import PathLike
from cachesim.units import plural

log = logging.getLogger(__name__)

ReadRows = Callable[[Choice, Tally], tuple[Texts, Ints]]
"""Adds every row to the tally, and returns the items' texts in order, and their numbers."""


def read_requests(
    path: PathLike,
    *,
    column: Column | None = None,
    size_column: Column | None = None,
    time_column: Column | None = None,
    user_column: Column | None = None,
    separator: str | None = None,
    find: Collection[Role] = (),
) -> Requests:
    """Every request of a trace, in file order, and how the file was read.

    Args:
        path: A table, a web log, JSON, Parquet or oracleGeneral records, plain or packed. "-" is standard input.
        column: The items' column, by name or by number from 1. "host+url" joins two. By default it is found.
        size_column: The column of sizes. A unit may follow, as in "size:KiB".
        time_column: The column of times. A unit may follow, as in "ts:ms".
        user_column: The column of clients.
        separator: What stands between columns, or "tab", "space" or "none". By default it is found.
        find: Which of "size", "time" and "user" to read even if their column is not given, provided that one has a
            usual name. No other column is read unasked.
    """
    columns: dict[Role, Column | None] = {"item": column, "size": size_column, "time": time_column, "user": user_column}
    given = {role: str(name) for role, name in columns.items() if name is not None}
    if isinstance(find, str) or not set(find) <= set(FLAGS):
        raise InputError(f'find takes a list of "size", "time" and "user", got {find!r}')
    separator = None if separator is None else parse_separator(separator)
    with _naming(path), open_stream(path) as stream, _open_table(stream, given, separator) as (table, read_rows):
        choice = choose(table, given, find)
        tally = Tally(choice)
        texts, numbers = read_rows(choice, tally)
        tally.check()
        if _holds_request_lines(table, choice) and (column is None or table.names):
            texts, numbers = only_urls(texts, numbers)
            choice.labels["item"] = f"the URL in {choice.labels['item']}"
        texts, items, sizes = tally.items(texts, numbers)
        if column is None:
            check_items(table, choice, len(items), len(texts), separator)
            table.notes.extend(notes_on_guess(table, choice, separator))
        times = tally.times()
    reading = TraceReading(
        format=f"{table.format}, {stream.packing}" if stream.packing else table.format,
        columns=choice.labels,
        unused=choice.unused,
        requests=len(items),
        items=len(texts),
        left_out=tally.left_out,
        first_left_out=tuple((line.line, line.reason) for line in tally.first_left_out),
        notes=(*table.notes, *notes_on(table, choice, len(items), texts, sizes)),
    )
    if reading.left_out:
        log.warning(f"{path}: left out {plural(reading.left_out, 'line')}, from line {reading.first_left_out[0][0]} on")
    return Requests(Path(path).name, texts, items, sizes, times, tally.users(), reading)


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before each message that does not start with it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{path} ", f"{path}, ", "cannot read")):
            raise
        raise type(error)(f"{path}: {error}") from None


@contextmanager
def _open_table(stream: Stream, given: Mapping[Role, str], separator: str | None) -> Iterator[tuple[Table, ReadRows]]:
    if is_parquet(stream):
        with open_parquet(stream) as parquet:
            yield parquet.table, parquet.read
    elif table := find_oracle_general(stream):
        yield table, partial(read_oracle_general, stream)
    else:
        stream, format = as_json_lines(stream) if separator is None else (stream, None)
        grammar = _find_grammar(stream, given, separator)
        grammar.table.format = format or grammar.table.format
        if note := encoding_note(stream):
            grammar.table.notes.append(note)
        yield grammar.table, partial(read_text, stream, grammar)


def _find_grammar(stream: Stream, given: Mapping[Role, str], separator: str | None) -> Grammar:
    sample = first_lines(stream)
    numbered = [role for role, name in given.items() if name[:1].isdecimal()]
    grammar: Grammar | None = None
    if separator is None:
        grammar = find_json_lines(sample)
    if separator is None and "item" not in numbered:  # to count columns to the item is to see a log as a table
        grammar = grammar or find_web_log(sample, bool(numbered)) or find_key_values(sample, list(given.values()))
    return grammar or Delimited(stream.path, sample, separator, given.values())


def _holds_request_lines(table: Table, choice: Choice) -> bool:
    cells = table.cells(*choice.wanted["item"])
    return 2 * sum(bool(re.fullmatch(r"[A-Z]+ \S+ HTTP/[\d.]+", cell)) for cell in cells) > len(cells)
