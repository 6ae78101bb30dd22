"""Results on standard output; notices and progress on standard error."""

import json
import logging
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from typing import Any

from cachesim import progress
from cachesim.units import exact

_BAR_AFTER = 0.5
"""Seconds of work before a bar appears."""


def printable(text: str) -> str:
    """A name in a user's file must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _width() -> int:
    """Lines are folded for a terminal, and left whole for a pipe."""
    return max(30, shutil.get_terminal_size().columns) if sys.stdout.isatty() else 10_000


def say_fields(fields: Iterable[tuple[str, str | None]]) -> None:
    """Named lines, aligned. A value of None leaves its line out."""
    shown = [(name, value) for name, value in fields if value is not None]
    indent = max(len(name) for name, _ in shown) + 2
    for name, value in shown:
        lines = textwrap.wrap(
            printable(value), max(20, _width() - indent), break_long_words=False, break_on_hyphens=False
        )
        say(name.ljust(indent) + f"\n{' ' * indent}".join(lines))


def say_table(head: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = (0,)) -> None:
    """A table, whose other columns are numbers."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for number, name in enumerate(head):
        table.add_column(Text(name), justify="left" if number in text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=_width(), color_system=None)
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def say_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(fields), allow_nan=False))


def _plain(value: Any) -> Any:
    """Ratios become strings, and so do integers that a JSON reader would round."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Fraction) or (isinstance(value, int) and abs(value) > 2**53):
        return exact(value)
    return value


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._told:
            self._told.add(message)
            tell(f"note: {message}")


@contextmanager
def _bar(label: str, total: int, unit: str) -> Iterator[progress.Advance]:
    """tqdm is not even imported for work that ends quickly."""
    start, done, bars = time.monotonic(), 0, list[Any]()
    with ExitStack() as stack:

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            if bars:
                bars[0].update(amount)
            elif time.monotonic() - start > _BAR_AFTER:
                from tqdm import tqdm

                scaled = not 0 < total < 1000
                bar = tqdm(
                    desc=printable(label), total=total or None, initial=done, unit=unit, unit_scale=scaled, leave=False
                )
                bars.append(stack.enter_context(bar))

        yield advance


@contextmanager
def listening() -> Iterator[None]:
    """Show the library's notices, and on a terminal its progress."""
    logger, handler = logging.getLogger("cachesim"), _Notices()
    level, token = logger.level, progress.listener.set(_bar if sys.stderr.isatty() else None)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        progress.listener.reset(token)
