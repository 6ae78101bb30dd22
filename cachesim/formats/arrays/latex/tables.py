r"""LaTeX: array, tabular, the matrix environments and \bordermatrix, with any text around them."""

import re

from cachesim.errors import InputError
from cachesim.formats.arrays.table import Row

_BEGIN = re.compile(
    r"\\begin\s*\{(?P<name>(?:[a-zA-Z]{0,9}(?:matrix|Matrix|array|Array|tabular|Tabular)|longtable|tblr)[x*]?)\}"
    r"|\\[kq]?bordermatrix\s*(?=\{)"
)
_RULES = re.compile(
    r"\\(?:hline|hdashline|toprule|midrule|bottomrule)(?![a-zA-Z])(?:\[[^\]]{0,20}\])?"
    r"|\\(?:cline|cmidrule|hhline|noalign|rowcolor|label)(?:\([lr]*\)|\[[^\]]{0,20}\])?\{[^{}]{0,99}\}"
)
_ROW_END = re.compile(r"\\\\(?:\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?|\\cr(?![a-zA-Z])|\\tabularnewline")
_SPAN = re.compile(r"\\multicolumn\s*\{(\d{1,4})\}\s*\{[^{}]*\}\s*\{(.*)\}", re.DOTALL)


def is_latex(text: str) -> bool:
    return bool(_BEGIN.search(text) or re.search(r"&[^&\n]*(\\\\|\\cr\b)", text))


def read_latex(text: str) -> tuple[list[Row], bool]:
    """The rows, and whether the syntax says that the first row and column are names."""
    text = re.sub(r"(?<!\\)((?:\\\\)*+)%.*", r"\1", text)
    start, stop, bordered = _body(text)
    body = _RULES.sub(lambda rule: "\n" * rule[0].count("\n"), text[start:stop])
    rows, at, line = [], 0, text.count("\n", 0, start) + 1
    for end in (*_ROW_END.finditer(body), None):
        source = body[at : end.start() if end else None]
        if source.strip():
            cells = [cell for piece in re.split(r"(?<!\\)&", source) for cell in _cells(piece.strip())]
            rows.append(Row(line + source.count("\n", 0, len(source) - len(source.lstrip())), cells))
        if end:
            line, at = line + body.count("\n", at, end.end()), end.end()
    return rows, bordered


def _cells(source: str) -> list[str]:
    if span := _SPAN.fullmatch(source):
        return [span[2].strip()] + [""] * (min(int(span[1]), 200) - 1)
    # Braces only group here, and the dollar tells the shared step so.
    return [f"${source}$" if source.startswith("{") else source]


def _body(text: str) -> tuple[int, int, bool]:
    """Where the one array's rows start and stop."""
    found: list[tuple[int, int, bool]] = []
    begins = list(_BEGIN.finditer(text))
    for begin, following in zip(begins, [*begins[1:], None], strict=False):
        start, name, limit = begin.end(), begin["name"], following.start() if following else len(text)
        stop = text.find(f"\\end{{{name}}}", start, limit) if name else _closing(text, start, limit) - 1
        if stop < 0 and following:
            continue  # it only wraps another
        if stop < 0:
            raise InputError(f"the array that starts at line {_line(text, start)} never ends")
        if not name:
            start += 1
        elif not name.lower().endswith("matrix"):
            arguments = 2 if name in ("tabular*", "tabularx") else 0 if name.endswith("matrix*") else 1
            start = _after_arguments(text, start, stop, arguments)
        if "&" in text[start:stop] or len(begins) == 1:
            found.append((start, stop, not name))
        if len(found) > 1:
            first, second = (_line(text, start) for start, _, _ in found)
            raise InputError(f"there are arrays at lines {first} and {second}; keep one in the file")
    if begins and not found:
        raise InputError(f"the environment at line {_line(text, begins[0].start())} has no columns")
    return found[0] if found else (0, len(text), False)


def _after_arguments(text: str, at: int, stop: int, count: int) -> int:
    if option := re.compile(r"\s*\[[a-z]\]").match(text, at):
        at = option.end()
    for _ in range(count):
        opening = re.compile(r"\s*(?=\{)").match(text, at)
        at = max(at, _closing(text, opening.end(), stop)) if opening else at
    return at


def _closing(text: str, at: int, limit: int) -> int:
    """The position after the brace that closes the one at `at`, or 0."""
    depth = 0
    for brace in re.compile(r"\\.|[{}]").finditer(text, at, limit):
        depth += (brace[0] == "{") - (brace[0] == "}")
        if not depth:
            return brace.end()
    return 0


def _line(text: str, at: int) -> int:
    return text.count("\n", 0, at) + 1
