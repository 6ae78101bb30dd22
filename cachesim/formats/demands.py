"""Demands as people write them: lists of files, and tables of popularity. Files count from 1."""

import csv
import math
import re
from collections.abc import Iterable

import numpy as np

from cachesim.errors import InputError
from cachesim.formats.columns import ITEM_NAMES, WEIGHT_NAMES, Columns
from cachesim.formats.text import decode_text, read_bytes
from cachesim.indexing import Floats, Ints
from cachesim.outputs import PathLike
from cachesim.system.demand import as_demand
from cachesim.system.library.files import Library
from cachesim.units import clip

_NUMBER = re.compile(r"([-+]?[0-9]{1,18})(\.0*)?")


def file_number(word: str, library: Library) -> int:
    """A file, from its number or its name. A word that is a number is never a name."""
    if not (match := _NUMBER.fullmatch(word)):
        return library.number_of(word)
    if not 1 <= int(match[1]) <= len(library):
        raise InputError(f"files are numbered 1 to {len(library)}, got {word}")
    return int(match[1]) - 1


def parse_demand(text: str, K: int, library: Library) -> Ints:
    """A list such as "1,2,-,4" or "a.txt, b.png", on one line or several. A dash or None is an idle user."""
    lines = [line for line in text.strip().splitlines() if line.strip(' \t,;[]"') and not line.startswith("#")]
    while (
        len(lines) > 1 and len(_words(lines[1:], library)) >= K and not _is_file(_words(lines[:1], library)[0], library)
    ):
        del lines[0]  # a title or a heading
    words = _words(lines, library)
    return as_demand([None if _is_idle(word, library) else file_number(word, library) for word in words], K, library)


def _is_idle(word: str, library: Library) -> bool:
    return word in ("-", "None", "null") and not library.has_name(word)


def _words(lines: Iterable[str], library: Library) -> list[str]:
    cells = []
    for line in lines:
        line = line.strip().removeprefix("[").removesuffix("]")
        separator = next((mark for mark in "\t;" if mark in line), ",")
        reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
        try:
            cells += [line] if library.has_name(line) else next(reader, [])
        except csv.Error as error:
            raise InputError(f"cannot read the demand: {error}") from None
    # Spaces separate files too, except within a name.
    return [word for cell in map(str.strip, cells) for word in ([cell] if _is_file(cell, library) else cell.split())]


def _is_file(word: str, library: Library) -> bool:
    try:
        return bool(word and (_NUMBER.fullmatch(word) or _is_idle(word, library) or library.number_of(word) >= 0))
    except InputError:
        return False


def read_demand(path: PathLike, K: int, library: Library) -> Ints:
    data = read_bytes(path)
    try:
        return parse_demand(decode_text(data), K, library)
    except InputError as error:
        raise InputError(f"the demand in {path}: {error}") from None


def popularity_columns(table: Columns) -> tuple[int, int] | None:
    """Where the items and the weights are, if this can be a popularity table."""
    items, weights = table.named(ITEM_NAMES), table.named(WEIGHT_NAMES)
    if table.width == 2:
        return (1, 0) if weights == [0] else (0, 1)
    return (items[0], weights[0]) if len(items) == len(weights) == 1 else None


def read_popularity(path: PathLike) -> dict[str, float]:
    """The weight of each item, in the order of the table."""
    table = Columns(path)
    if not (columns := popularity_columns(table)):
        raise InputError(f"{path} needs two columns, item and weight, but has: {table.describe()}")
    rows = [(line, row[columns[0]].strip(), row[columns[1]].strip()) for line, row in table.rows()]
    marks = "[.,]" if any("," in text for _, _, text in rows) else ","
    weights: dict[str, float] = {}
    for line, item, text in rows:
        if re.fullmatch(rf"[1-9]\d{{0,2}}{marks}\d{{3}}", text):
            raise InputError(f"{path}, line {line}: {text} could have thousands or decimals; write it without the mark")
        if not item or item.lower() in ("total", "sum"):
            raise InputError(f"{path}, line {line}: {'a total is not an item; take it out' if item else 'no item'}")
        try:
            weight = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
        except ValueError:
            weight = math.nan
        if not 0 <= weight < 1e300:
            raise InputError(f"{path}, line {line}: a weight is a number from 0 up, got {clip(text)!r}")
        if item in weights:
            raise InputError(f"{path}, line {line}: {clip(item)!r} is listed twice")
        weights[item] = weight
    if not any(weights.values()):
        raise InputError(f"{path} needs a weight above 0")
    return weights


def weights_by_file(table: dict[str, float], library: Library) -> Floats:
    """Items are the library's names or numbers. Files that have no names take the rows in order."""
    weights = np.zeros(len(library))
    try:
        files = [file_number(item, library) for item in table]
    except InputError as error:
        if library.is_named or len(table) > len(library):
            raise InputError(f"the popularity table has {len(table)} items, and {error}") from None
        files = list(range(len(table)))
    np.add.at(weights, files, list(table.values()))
    return weights
