"""What the text of one cell means, whatever the syntax around it."""

import re
import unicodedata
from decimal import Decimal

MAX_CELL = 1000
"""Characters in a cell."""
MAX_DEPTH = 16
"""Brackets within brackets."""

ASTERISK = "*"
_ASTERISKS = set("*\u2217\u204e\u22c6\u2605\u2606\u2731\u2732\u2733\u2736\u273b\u273d\u2742\u274b\u2b50\u066d")
_ASTERISKS |= {r"\ast", r"\star", r"\bigstar", r"\*", r"\textasteriskcentered", "&ast;", "&#42;"}
_OTHER_STARS = {"-": "-", "--": "-", "---": "-", "\u2212": "-", "\u2013": "-", "\u2014": "-", r"\textendash": "-"}
_OTHER_STARS |= {"\u00d7": "\u00d7", r"\times": "\u00d7", "nan": "NaN", "na": "NaN", "n/a": "NaN", "np.nan": "NaN"}
_OTHER_STARS |= {"null": "null", "none": "null", "[]": "null"}
STARS = frozenset({ASTERISK, *_OTHER_STARS.values()})
"""Spellings that can only be a star."""
FALLBACK_STARS = ("x", "X", "", "-1", "0")
"""If there is none of those, the first of these that is present is the star."""
POSSIBLE_STARS = STARS | {*FALLBACK_STARS}

_STYLES = (
    "textbf|mathbf|bm|boldsymbol|pmb|textit|mathit|emph|text|textrm|mathrm|mathsf|textsf|mathtt|texttt|mbox|"
    "underline|boxed|fbox|circled|ensuremath|mathcal|red|blue|bf|it|rm|bfseries|boldmath|small|footnotesize|"
    "scriptsize|tiny|large|displaystyle|scriptstyle|left|right|big|Big|quad|qquad"
)
_LATEX_NOISE = re.compile(
    r"\\(?:textcolor|color|cellcolor|colorbox|rowcolor)\s*(?:\[[^\]]*\])?\{[^{}]*\}"
    rf"|\\[hv]?phantom\{{[^{{}}]*\}}|\\(?:{_STYLES})(?![a-zA-Z])|\\[,;:! ()]|[$~]"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?|\d+,0", re.ASCII)


def canonical(text: str) -> str:
    r"""One spelling for cells that mean the same.

    >>> [canonical(cell) for cell in ["3.0", r"$\mathbf{\ast}$", "(1, 2)", r"\{2,1\}"]]
    ['3', '*', '(1,2)', '{1,2}']
    """
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    text = unicodedata.normalize("NFKC", text).strip()
    while (wrapped := re.fullmatch(r"(\*\*|__|`|\"|')(.*)\1", text)) and text.strip("*"):
        text = wrapped[2].strip().replace("\\\\", "\\")
    if "\\" in text or "$" in text:
        text = re.sub(r"(?<!\\)[{}]", "", _LATEX_NOISE.sub("", text)).replace(r"\{", "{").replace(r"\}", "}").strip()
    if text in _ASTERISKS:
        return ASTERISK
    if text.lower() in _OTHER_STARS:
        return _OTHER_STARS[text.lower()]
    text = text.replace("\u2212", "-")
    if _NUMBER.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        return str(int(number)) if number == int(number) else text
    text = re.sub(r" ?([,()\[\]{}]) ?", r"\1", " ".join(text.split()))
    if re.fullmatch(r"\{[^{}()\[\]]*\}", text):
        return "{" + ",".join(sorted(text[1:-1].split(","), key=natural_order)) + "}"
    return text


def natural_order(label: str) -> list[tuple[int, str]]:
    """A key that puts 2 before 10, and (1,2) before (1,10)."""
    return [(len(piece) if piece.isdigit() else 0, piece) for piece in re.split(r"([0-9]+)", label)]


def is_word(cell: str) -> bool:
    """Whether a cell reads as prose, and not as a star, a number, a tuple or a letter."""
    cell = canonical(cell[:MAX_CELL])
    return cell not in STARS and bool(re.search(r"(?<![\\a-zA-Z])[^\W\d_]{2}|=|[\u3040-\u9fff]", cell))


def is_asterisk(cell: str) -> bool:
    return len(cell) <= MAX_CELL and canonical(cell) == ASTERISK


def kind(label: str) -> str:
    """The shape of a label: 12 and 3 are of one kind, and so are a and b, or (1,2) and (3,4)."""
    if label.isalpha():
        return "A" if label.isupper() else "a"
    return re.sub(r"-?[0-9]+", "#", label)
