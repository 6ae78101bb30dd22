"""Read an array from a file in any syntax. The contents choose the reader, and not the name."""

import logging
import os
from typing import NamedTuple, get_args

from cachesim.errors import InputError
from cachesim.formats.arrays import mat, npy, xlsx
from cachesim.formats.arrays.brackets import read_brackets, read_json
from cachesim.formats.arrays.delimited import read_delimited
from cachesim.formats.arrays.headers import Header, strip_headers
from cachesim.formats.arrays.labels import to_array
from cachesim.formats.arrays.latex import is_latex, read_latex
from cachesim.formats.arrays.table import Row, tabulate
from cachesim.formats.text import decode_text, read_bytes
from cachesim.outputs import PathLike
from cachesim.pda.array import PDA
from cachesim.pda.labelled import LabelledArray

log = logging.getLogger(__name__)


class Reading(NamedTuple):
    array: LabelledArray
    notes: list[str]
    """What was assumed: the star, a header, lines left out."""


def read_pda(path: PathLike, *, star: str | int | None = None, header: Header = "auto", transpose: bool = False) -> PDA:
    """The array in a file ("-" is standard input). What had to be assumed is logged.

    `star` is how a star is written, `header` says which edges are names, and `transpose` reads rows as users.
    """
    return PDA(read_and_log(path, star, header, transpose))


def read_and_log(
    path: PathLike, star: str | int | None = None, header: Header = "auto", transpose: bool = False
) -> LabelledArray:
    array, notes = read_array(path, star, header, transpose)
    for note in notes:
        log.warning(f"{array.source}: {note}")
    return array


def read_array(path: PathLike, star: str | int | None, header: Header, transpose: bool) -> Reading:
    """`read_pda` for an array that may fail C3."""
    if header not in get_args(Header):
        raise InputError(f"header must be one of {', '.join(get_args(Header))}, got {header!r}")
    data, source = read_bytes(path), os.fspath(path)
    try:
        array, notes = parse_array(data, None if star is None else str(star), header)
    except InputError as error:
        raise type(error)(f"{'standard input' if path == '-' else source}: {error}") from None
    return Reading(LabelledArray(array.array.T if transpose else array.array, array.names, source), notes)


def parse_array(data: bytes, star: str | None = None, header: Header = "auto") -> Reading:
    if data.startswith((npy.MAGIC, mat.MAGIC + b"5.0", mat.MAGIC + b"7.3")):
        table = npy.read_npy(data) if data.startswith(npy.MAGIC) else mat.read_mat(data)
        header = "none" if header == "auto" else header
    else:
        rows, unit, bordered = _rows(data)
        header = "both" if bordered and header == "auto" else header
        table = tabulate(rows, unit, keep_blank=star == "", keep_heading=header in ("none", "column"))
    table = strip_headers(table, header, star)
    array, notes = to_array(table, star)
    return Reading(array, table.notes + notes)


def _rows(data: bytes) -> tuple[list[Row], str, bool]:
    """The rows, what their numbers count, and whether the syntax marks a header row and column."""
    if data.startswith(xlsx.MAGIC):
        return xlsx.read_xlsx(data), "row", False
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old Excel file (.xls); save it as .xlsx or CSV")
    text = decode_text(data)
    if rows := read_json(text):
        return rows, "row", False
    if is_latex(text):
        rows, bordered = read_latex(text)
        return rows, "line", bordered
    return read_brackets(text) or read_delimited(text), "line", False
