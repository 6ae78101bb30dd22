"""What the text of one cell means, whatever the syntax around it."""

import html
import re
import unicodedata
from decimal import Decimal

from cachesim.formats.arrays.grid import MAX_CELL, MAX_DEPTH
from cachesim.formats.arrays.latex.markup import LETTERS, SHAPES, shown_text
from cachesim.pda.rows import natural_order

ASTERISK = "*"
_ASTERISKS = set("*\u2217\u204e\u22c6\u2605\u2606\u2731\u2732\u2733\u2736\u273b\u273d\u2742\u274b\u2b50\u066d")
_ASTERISKS |= {r"\ast", r"\star", r"\bigstar", r"\*", r"\textasteriskcentered"}
_OTHER_STARS = {"-": "-", "--": "-", "---": "-", "\u2212": "-", "\u2013": "-", "\u2014": "-", r"\textendash": "-"}
_OTHER_STARS |= {"\u00d7": "\u00d7", r"\times": "\u00d7", r"\texttimes": "\u00d7", r"\textemdash": "-"}
_OTHER_STARS |= dict.fromkeys(["nan", "na", "n/a", "np.nan", "<na>", "missing"], "NaN")
_OTHER_STARS |= dict.fromkeys(["null", "none", "[]", "nothing"], "null")
STARS = frozenset({ASTERISK, *_OTHER_STARS.values()})
"""Spellings that can only be a star."""
FALLBACK_STARS = ("x", "X", "", "-1", "0")
"""If there is none of those, the first of these that is present is the star."""
POSSIBLE_STARS = STARS | {*FALLBACK_STARS}

_SYMBOL_FONT = {0xF000 + code: code for code in range(0x20, 0x40)} | {0xF0B7: 0x2022, 0xF0B4: 0xD7}
"""Word keeps the Symbol font's characters in Unicode's private area."""
_WRAPPED = re.compile(r"(\*\*\*|\*\*|__|==|`|\"|')(.*)\1|([*_])([^\W_]+)\3")
_HTML_STYLE = re.compile(r"<(b|i|u|em|strong|mark|span|font|code|center|sub|sup)(?: [^<>]*)?>(.*?)</\1>", re.IGNORECASE)
_HTML_SCRIPTS = {"sub": "_", "sup": "^"}
_PYTHON_TYPE = re.compile(r"\b(?:(?:np|numpy)\.(?:u?int|float|str_)\d*|frozenset)\(((?:[^()]|\([^()]*\))*+)\)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?|\d+,0", re.ASCII)


def canonical(text: str) -> str:
    r"""One spelling for cells that mean the same.

    >>> [canonical(cell) for cell in ["3.0", r"$\mathbf{\ast}$", "(1, 2)", r"\{2,1\}", "<b>np.int64(4)</b>"]]
    ['3', '*', '(1,2)', '{1,2}', '4']
    """
    text = undecorated(text)
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    if text.lstrip("^_").removesuffix(".") in _ASTERISKS:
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


def undecorated(text: str) -> str:
    """A cell without its quotes, or the emphasis of Markdown, HTML or LaTeX."""
    if text.isascii() and text.isalnum():
        return text
    if "&" in text or "<" in text:
        text = html.unescape(_without_tags(text))
    if not text.isascii():
        text = _plain_characters(text)
    text = _PYTHON_TYPE.sub(r"\1", _PYTHON_TYPE.sub(r"\1", text)).strip()  # twice, for numbers within a set
    while text.strip("*") and (wrapped := _WRAPPED.fullmatch(text)):
        text = (wrapped[4] or wrapped[2]).strip().replace("\\\\", "\\")
    if re.search(r"[\\$]|[_^]\{", text):
        return shown_text(text)
    return text


def _without_tags(text: str) -> str:
    """Only a tag that is closed is markup, so s<b> is a label."""
    for _ in range(MAX_DEPTH):
        text, count = _HTML_STYLE.subn(lambda pair: _HTML_SCRIPTS.get(pair[1].lower(), "") + pair[2], text)
        if not count:
            break
    return text


def _plain_characters(text: str) -> str:
    text = text.translate(_SYMBOL_FONT).replace("\u2032", "'")
    # A raised or lowered digit must not join the number before it.
    text = re.sub("(?<=[0-9])(?=[\u00b9\u00b2\u00b3\u2070-\u2079])", "^", text)
    text = re.sub("(?<=[0-9])(?=[\u2080-\u2089])", "_", text)
    return "".join(str(unicodedata.digit(char, char)) for char in unicodedata.normalize("NFKC", text))


def is_word(cell: str) -> bool:
    """Whether a cell reads as prose, and not as a star, a number, a tuple or a letter."""
    cell = canonical(cell[:MAX_CELL])
    if cell in STARS or is_symbol(cell):
        return False
    return bool(re.search(r"(?<![\\a-zA-Z])[^\W\d_]{2}|=|[\u3040-\u9fff]", cell))


def is_asterisk(cell: str) -> bool:
    return len(cell) <= MAX_CELL and canonical(cell) == ASTERISK


def is_symbol(word: str) -> bool:
    """Whether a canonical cell is a lone mark, such as a bullet, which may be an unusual star."""
    if word in SHAPES or word.lower().lstrip("-") in ("inf", "infinity", "np.inf", "{}", "()"):
        return True
    return len(word) == 1 and not word.isalnum() and word not in "?=&|,;:()[]{}<>\\\"'\ufffd\u22ee\u22ef\u22f0\u22f1"


def kind(label: str) -> str:
    """The shape of a label: 12 and 3 are of one kind, and so are a and b, or (1,2) and (3,4)."""
    if label in LETTERS:
        label = label[1:]
    if label.isalpha():
        return "A" if label.isupper() else "a"
    return re.sub(r"-?[0-9]+", "#", label)
