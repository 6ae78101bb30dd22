"""Long tables of text, such as traces: find the separator and the heading, then stream the rows."""

import csv
import gzip
import io
import logging
import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from cachesim.errors import InputError, unreadable
from cachesim.formats.text import encoding_of, plain_spaces
from cachesim.outputs import PathLike
from cachesim.units import clip, plural

log = logging.getLogger(__name__)

ITEM_NAMES = frozenset(
    {"item", "itemid", "id", "key", "object", "objectid", "objid", "file", "fileid", "filename", "name", "path"}
    | {"url", "content", "contentid", "video", "videoid", "movie", "movieid", "request", "requests", "items"}
)
WEIGHT_NAMES = frozenset({"weight", "count", "popularity", "probability", "frequency", "views"})
_HEADINGS = ITEM_NAMES | WEIGHT_NAMES | {"time", "timestamp", "user", "userid", "client", "size"}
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
        self._separator, self.width = _separator(body)
        self.names: list[str] | None = None
        self._first = self._find_start(sample)

    def _is_comment(self, line: str) -> bool:
        return self._comments and line.lstrip('" ').startswith("#")

    def _find_start(self, sample: list[tuple[int, str]]) -> int:
        rows = [_split(line.lstrip("# ") if self._is_comment(line) else line, self._separator) for _, line in sample]
        headed = False
        for index, ((number, line), row) in enumerate(zip(sample, rows, strict=True)):
            fits = len(row) >= self.width and not any(row[self.width :]) and sum(map(bool, row)) >= min(2, self.width)
            later = [other for other in rows[max(index + 1, min(3, len(rows) - 1)) :] if len(other) >= self.width]
            if self._is_comment(line) and not headed:
                self.names = row[: self.width] if fits else self.names
                continue
            named = fits and self._is_named(row, later)
            if index >= 10 or (headed and (not named or self._is_named(self.names, later))):
                return number
            if named or (fits and self._stands_out(row, later)):
                self.names, headed = row[: self.width], True
            elif fits or not re.search(r"[^\W\d]{3}", line):
                return number
            if not named:
                log.info(f"{self.path}: took line {number} for a title or a heading: {clip(line.strip())!r}")
        raise InputError(f"{self.path} has a heading and no rows")

    def _is_named(self, row: list[str] | None, later: list[list[str]]) -> bool:
        """Whether a cell is a usual name for a column, and no value in it."""
        return any(
            simplified(cell) in {*_HEADINGS, self._expected or "id"}
            and not _NUMBER.fullmatch(cell)
            and all(other[column] != cell for other in later)
            for column, cell in enumerate((row or [])[: self.width])
        )

    def _stands_out(self, row: list[str], later: list[list[str]]) -> bool:
        """Whether these are words above numbers, or a sentence above words."""
        if not later or any(map(_NUMBER.fullmatch, row)):
            return False
        if self.width > 1:
            return any(all(_NUMBER.fullmatch(other[column]) for other in later) for column in range(self.width))
        if " " in row[0]:
            return not any(" " in other[0] for other in later)
        # Ids are text, so a short word, or one above only a few numbers, is an id.
        return len(row[0]) > 2 and len(later) >= 10 and all(_NUMBER.fullmatch(other[0]) for other in later)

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

    def named(self, names: Collection[str]) -> list[int]:
        """The columns with one of these `simplified` names."""
        return [column for column, name in enumerate(self.names or []) if simplified(name) in names]

    def describe(self) -> str:
        """The columns, for a message."""
        cells = self.names or next(self.rows(), (0, [""]))[1]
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
        lower = rows[len(rows) // 4 :]  # below any title
        width, count = Counter(map(len, lower)).most_common(1)[0]
        if width > 1 and count >= (0.9 if separator == " " else 0.6) * len(lower):
            cut = width
            while width > 1 and not any(row[width - 1] for row in rows if len(row) == cut):
                width -= 1  # a separator at the end of every line
            return separator, width
    return "\x1f", 1
