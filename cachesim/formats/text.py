"""Users' files as bytes and as text, in whichever encoding they were saved."""

import codecs
import re
import sys
from pathlib import Path

from cachesim import limits
from cachesim.errors import InputError, LimitError, unreadable
from cachesim.outputs import PathLike
from cachesim.units import show_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGE = "cp1252"
_BYTES_PER_BYTE = 100
"""What parsing may take for each byte of a file."""


def largest_input() -> int:
    return limits.current().max_memory // _BYTES_PER_BYTE


def read_bytes(path: PathLike) -> bytes:
    """A whole file; "-" is standard input."""
    most = largest_input()
    try:
        if path == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with Path(path).open("rb") as file:
                size = Path(path).stat().st_size  # 0 for a pipe
                if size > most:
                    raise too_large(str(path))
                data = file.read(size or most + 1)
    except OSError as error:
        raise unreadable(error, path) from None
    if len(data) > most:
        raise too_large(str(path))
    return data


def too_large(what: str) -> LimitError:
    return LimitError(f"{what} is over {show_size(largest_input())}, the most that is parsed (1% of --max-memory)")


def encoding_of(start: bytes) -> str:
    """The encoding of a file that starts like this. Whatever is not Unicode is taken for Windows-1252."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > min(len(start), 4096) // 4 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return CODE_PAGE
    return "utf-8"


def decode_text(data: bytes) -> str:
    """Text with plain line ends and spaces."""
    encoding = encoding_of(data + b"\n\n")
    try:
        text = data.decode(encoding, "replace" if encoding == CODE_PAGE else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not valid {encoding}") from None
    text = plain_spaces(text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"))
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError(f"line {text.count(chr(10), 0, control.start()) + 1} is not text; is this a binary file?")
    return text


def plain_spaces(text: str) -> str:
    if text.isascii():
        return text
    return re.sub("[\u00a0\u2000-\u200a\u202f\u3000]", " ", re.sub("[\ufeff\u200b-\u200f\u2060\ufe0f]", "", text))
