"""Long tables of text, such as traces: find the separator and the heading, then stream the rows."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from cachesim.errors import InputError
from cachesim.formats.text import encoding_of, plain_spaces
from cachesim.outputs import PathLike
from cachesim.system.walk import unreadable
from cachesim.units import clip, plural

ITEM_NAMES = frozenset(
    {"item", "itemid", "id", "key", "object", "objectid", "objid", "file", "fileid", "filename", "name", "path"}
    | {"url", "content", "contentid", "video", "videoid", "movie", "movieid", "request", "requests", "items"}
)
_HEADINGS = ITEM_NAMES | {"time", "timestamp", "user", "userid", "client", "size", "weight", "count", "popularity"}
_SAMPLE = 200
_LONGEST_LINE = 1 << 16
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?%?")


def simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


class Columns:
    """A table in a file, plain or gzipped. `names` is its heading, if it has one.

    `expected` is a name that the caller is looking for, which marks a row as the heading.
    """

    def __init__(self, path: PathLike, expected: str = "") -> None:
        self.path, self._expected = path, simplified(expected)
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path} must be a regular file, since it is read more than once")
        sample = list(
            islice(((n, line) for n, line in enumerate(self._lines(), 1) if line.strip(' \t\r\n,;"')), _SAMPLE)
        )
        if not sample:
            raise InputError(f"{path} is empty")
        self._comments = not sample[-1][1].startswith("#") or len(sample) == 1  # ids may all start with #
        body = [line for _, line in sample if not self._is_comment(line)] or [sample[0][1]]
        self._separator, self.width = _separator(body[len(body) // 4 :])
        self.names: list[str] | None = None
        self.skipped_lines: list[str] = []
        """What was taken for a title or a heading, and was not marked with #."""
        self._first = self._find_start(sample)

    def _is_comment(self, line: str) -> bool:
        return self._comments and line.lstrip('" ').startswith("#")

    def _find_start(self, sample: list[tuple[int, str]]) -> int:
        rows = [_split(line.lstrip("# ") if self._is_comment(line) else line, self._separator) for _, line in sample]
        for index, ((number, line), row) in enumerate(zip(sample, rows, strict=True)):
            filled = sum(map(bool, row))
            fits = len(row) >= self.width and not any(row[self.width :]) and (filled > 1 or self.width == 1)
            later = [other for other in rows[max(index + 1, min(3, len(rows) - 1)) :] if len(other) >= self.width]
            if self._is_comment(line):
                self.names = row[: self.width] if fits else self.names
                continue
            if fits and index < 10 and self._is_heading(row, later):
                self.names = row[: self.width]
            elif fits or index >= 10 or not re.search(r"[^\W\d]{3}", line) or (filled > 1 and self.names):
                return number
            self.skipped_lines.append(line.strip())
        raise InputError(f"{self.path} has a heading and no rows")

    def _is_heading(self, row: list[str], later: list[list[str]]) -> bool:
        for column, cell in enumerate(row[: self.width]):
            below = [other[column] for other in later]
            if not cell or cell in below or _NUMBER.fullmatch(cell):
                continue
            if simplified(cell) in _HEADINGS or simplified(cell) == self._expected != "":
                return True
            # Ids are text, so one word above a few numbers is not yet a heading.
            enough = len(below) >= (10 if self.width == 1 else 1) and (self.width > 1 or len(cell) > 2)
            if enough and all(map(_NUMBER.fullmatch, below)) and not any(map(_NUMBER.fullmatch, row)):
                return True
            if self.width == 1 and " " in cell and below and not any(" " in other for other in below):
                return True
        return False

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below the heading with its line number, `width` cells long and not yet trimmed."""
        lines: Iterator[str] = islice(self._lines(), self._first - 1, None)
        if self._separator == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        width, names, comments = self.width, self.names, self._comments
        try:
            for row in reader:
                number = reader.line_num + self._first - 1
                if len(row) != width or not row[0] or row[0][0] == "#" or row == names:
                    if row == names or not "".join(row).strip() or (comments and re.match(r"#( |$)", row[0])):
                        continue
                    if len(row) < width or "".join(row[width:]).strip():
                        got = plural(len(row), "column")
                        raise InputError(f"{self.path}, line {number}: {got} where the other lines have {width}")
                yield number, row
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num + self._first - 1}: {error}") from None

    def describe(self) -> str:
        """The columns, for a message."""
        cells = self.names or next(self.rows())[1]
        return ", ".join(
            f"{n} {'' if self.names else 'e.g. '}{clip(cell, 24)!r}" for n, cell in enumerate(cells[:30], 1)
        )

    def _lines(self) -> Iterator[str]:
        try:
            with Path(self.path).open("rb") as file:
                stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
                encoding = encoding_of(stream.read(1 << 16))
                stream.seek(0)
                # Bytes that fit no encoding still tell one id from another.
                text = io.TextIOWrapper(stream, encoding, "surrogateescape")
                for line in iter(partial(text.readline, _LONGEST_LINE), ""):
                    if len(line) == _LONGEST_LINE or "\0" in line:
                        raise InputError(f"{self.path} is not a text table: it has binary data or a line over 64 KiB")
                    yield line if line.isascii() else plain_spaces(line)
        except (gzip.BadGzipFile, EOFError, zlib.error, UnicodeError) as error:
            raise InputError(f"{self.path} is damaged: {error}") from None
        except OSError as error:
            raise unreadable(error, self.path) from None


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line.rstrip("\r\n")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [""])]


def _separator(lines: list[str]) -> tuple[str, int]:
    """The separator that cuts most lines into the same number of columns, and that number."""
    for separator in "\t;,| ":
        rows = [_split(line, separator) for line in lines]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if width > 1 and count >= (0.9 if separator == " " else 0.6) * len(rows):
            while width > 1 and not any(row[width - 1] for row in rows if len(row) >= width):
                width -= 1  # a separator at the end of every line
            return separator, width
    return "\x1f", 1
