"""Text with one row a line: spaces, CSV, TSV, semicolons, and Markdown tables."""

import re
from collections.abc import Iterator

from cachesim.errors import InputError
from cachesim.formats.arrays.cells import is_asterisk, is_word
from cachesim.formats.arrays.table import Row

Lines = list[tuple[int, str]]

_COMMENT = re.compile(r"\s*(#(?![A-Z/]{3})|%|//|```|sep=.$)")
_RULE = re.compile(r"(?=.*(?:--|==|:-|-:))(?!(?:.*\s)?-(?:\s|$))[-=+:|\s]+|\|?(-\|)+-?")
_SPECIAL = re.compile(r'"(?:[^"]|"")*+"|[(\[{]|[)\]}]|[\t;,|]| +')


def read_delimited(text: str) -> list[Row]:
    lines = [(number, line) for number, line in _lines(text) if not _COMMENT.match(line)]
    if (
        len(lines) == 1
        and re.search(r"^[^ ,]*+[ ,].*;| / ", lines[0][1].strip())
        and not re.search(r"[()\[\]{}]", lines[0][1])
    ):
        lines = [(lines[0][0], row) for row in re.split(r";| / ", lines[0][1])]  # all rows on one line
    if any("|" in line and _RULE.fullmatch(line.strip()) for _, line in lines[:100]) or _separates(lines, "|"):
        return _markdown(lines)
    lines = [(number, line) for number, line in lines if not _RULE.fullmatch(line.strip())]
    if not any(";" in line.rstrip("; ") for _, line in lines):
        lines = [(number, line.rstrip("; ") or line) for number, line in lines]
    enclosed = [re.fullmatch(r"\s*[\[(]([^\[\](), ]*+[, ][^\[\]()]*+)[\])],?\s*", line) for _, line in lines]
    if len(lines) > 1 and all(enclosed[1:]):  # each row in brackets of its own
        lines = [(number, match[1] if match else line) for (number, line), match in zip(lines, enclosed, strict=True)]

    separator = next((mark for mark in "\t;," if _separates(lines, mark)), " ")
    rows = [Row(number, split(line, separator)) for number, line in lines]
    if separator == "\t" and "*" in text and any("" in row.cells[1:-1] for row in rows):
        aligned = [Row(number, split(line, " ")) for number, line in lines]  # several tabs may pad a column
        if len({len(row.cells) for row in aligned}) == 1:
            return aligned
    return rows


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. A quoted cell may run over two."""
    lines, skip = text.split("\n"), False
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        if skip or not line.strip(" "):
            skip = False
            continue
        skip = bool(line.count('"') % 2 and following.count('"') % 2)
        yield number, f"{line} {following}" if skip else line


def _separates(lines: Lines, mark: str) -> bool:
    """Whether the mark cuts most lines, and leaves no star joined to a neighbour."""
    rows = [split(line, mark) for _, line in lines[:50]]
    rows = [row for row in rows if len(row) > 1 or not is_word(row[0]) or "*" in row[0]] or rows
    joined = sum(any(" " in cell and any(map(is_asterisk, cell.split()[:50])) for cell in row[:50]) for row in rows)
    return 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 2 * joined


def split(line: str, separator: str) -> list[str]:
    """Cut at each separator that is outside quotes and brackets. A space stands for any white space."""
    if not re.search(r'["(\[{]', line):
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells, start, depth = [], 0, 0
    for match in _SPECIAL.finditer(line):
        mark = match[0][0]
        depth = max(0, depth + (mark in "([{") - (mark in ")]}"))
        if mark == separator and not depth:
            cells.append(line[start : match.start()].strip())
            start = match.end()
    return ["" if cell == '""' else cell for cell in (*cells, line[start:].strip())]


def _markdown(lines: Lines) -> list[Row]:
    lines = [(number, line.strip()) for number, line in lines if "|" in line]
    rules = [i for i, (_, line) in enumerate(lines) if _RULE.fullmatch(line)]
    starts = [lines[i - 1][0] for i in rules if i and (i == 1 or lines[i - 1][0] - lines[i - 2][0] > 2 - (i > 2))]
    if len(starts) > 1 and len(starts) == len(rules):
        raise InputError(f"there are tables at lines {starts[0]} and {starts[1]}; keep one in the file")
    lines = [(number, line) for number, line in lines if not _RULE.fullmatch(line)]
    rows = [Row(number, split(line, "|")) for number, line in lines]
    if all(line.startswith("|") and line.endswith("|") for _, line in lines):
        return [Row(row.line, row.cells[1:-1]) for row in rows]
    return rows
