"""Sizes, ratios and counts, as people type and read them."""

import math
import operator
import re
from decimal import Decimal
from fractions import Fraction
from typing import SupportsIndex

from cachesim.errors import InputError

Ratio = Fraction | float | str

_SIZE = re.compile(r"(\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})\s*(?:([kmgtp])(i?))?b?", re.IGNORECASE)
_RATIO = re.compile(r"\d+\s*/\s*\d+|(\d+\.?\d*|\.\d+)(e-?\d{1,3})?")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_SIMPLE_DENOMINATOR = 10**6
_FLOAT_ROUNDING = 1e-14  # a decimal of up to seven places is further than this from every other simple fraction


def whole(value: SupportsIndex, name: str, least: int | None = None) -> int:
    """`value` as a Python int, or an error that names the argument."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or type(value) is bool:
        raise InputError(f"{name} must be a whole number, got {clip(repr(value))}")
    if least is not None and number < least:
        raise InputError(f"{name} must be at least {least}, got {show_count(number)}")
    return number


def parse_size(size: int | str, name: str = "a size") -> int:
    """Bytes, from 4096, "64KiB" or "1.5GB".

    >>> parse_size("64KiB"), parse_size("1.5GB")
    (65536, 1500000000)
    """
    if not isinstance(size, str):
        return whole(size, name, 0)
    match = _SIZE.fullmatch(size.strip())
    if not match:
        raise InputError(f"{name} must look like 4096, 64KiB or 1.5GB, got {clip(size)!r}")
    number, prefix, binary = match.groups()
    power = "kmgtp".index(prefix.lower()) + 1 if prefix else 0
    return round(Fraction(number) * int((1024 if binary else 1000) ** power))


def parse_ratio(ratio: Ratio, name: str = "memory") -> Fraction:
    """An exact ratio in 0..1, from "3/5", 0.6 or "60%".

    >>> parse_ratio(0.37), parse_ratio("60%")
    (Fraction(37, 100), Fraction(3, 5))

    A float stands for the simple fraction that it misses only by rounding.

    >>> parse_ratio(1 / 3), parse_ratio(0.1 + 0.2)
    (Fraction(1, 3), Fraction(3, 10))
    """
    if isinstance(ratio, float) and 0 < ratio < 1:
        simple = Fraction(ratio).limit_denominator(_SIMPLE_DENOMINATOR)
        if math.isclose(simple, ratio, rel_tol=_FLOAT_ROUNDING):
            return simple
    text = exact(ratio) if isinstance(ratio, Fraction) else str(ratio).strip()
    number = text.removesuffix("%").strip()
    try:
        if not _RATIO.fullmatch(number):
            raise ValueError
        value = Fraction(number.replace(" ", "")) / (100 if text.endswith("%") else 1)
    except (ValueError, ZeroDivisionError):
        value = None
    if value is None or value > 1:
        raise InputError(f"{name} must be a ratio from 0 to 1, such as 3/5, 0.6 or 60%, got {clip(text)!r}")
    return value


def exact(number: int | Fraction) -> str:
    """Every digit. `str` refuses integers of more than 4,300 digits, and `Decimal` does not."""
    if number.denominator != 1:
        return f"{exact(number.numerator)}/{exact(number.denominator)}"
    return str(Decimal(number.numerator))


def show_count(count: int, in_full_below: int = 10**24) -> str:
    """A count in full, or as a power of two once nobody would read its digits.

    >>> show_count(1855967520), show_count(3**100)
    ('1855967520', '2^158.5')
    """
    if abs(count) < in_full_below:
        return str(count)
    return f"{'-' * (count < 0)}2^{math.log2(abs(count)):.1f}"


def show_ratio(ratio: Fraction) -> str:
    """A fraction as it is, or rounded when it is too long to read."""
    if max(ratio.numerator, ratio.denominator) < 10**12:
        return str(ratio)
    if ratio >= 10**24:
        return show_count(int(ratio))
    return f"~{Decimal(ratio.numerator) / ratio.denominator:.6g}"


def show_size(size: int) -> str:
    """Bytes in binary units.

    >>> show_size(1000), show_size(7864320)
    ('1000 B', '7.5 MiB')
    """
    power = max(0, size.bit_length() - 1) // 10
    if not 1 <= power <= 6:
        return f"{show_count(size)} B"
    return f"{size / 1024**power:.4g} {'KMGTPE'[power - 1]}iB"


def show_bit_rate(bits_per_second: float) -> str:
    """The rate in the largest unit that it reaches.

    >>> show_bit_rate(2.5e9), show_bit_rate(1e8)
    ('2.5 Gbit/s', '100 Mbit/s')
    """
    for prefix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if bits_per_second >= size:
            return f"{bits_per_second / size:g} {prefix}bit/s"
    return f"{bits_per_second:g} bit/s"


def plural(count: int, noun: str) -> str:
    """ "1 file", "2 files"."""
    return f"{show_count(count)} {noun}{'' if count == 1 else 's'}"


def clip(text: str, width: int = 60) -> str:
    """Users' text, cut to a length that a message can carry."""
    return text if len(text) <= width else text[: width - 3] + "..."


def printable(text: str) -> str:
    """A name in a user's file must not be able to steer the terminal."""
    return "\n".join(map(one_line, text.split("\n")))


def one_line(text: str) -> str:
    r"""Users' text for a table or a picture. Control characters, and those that XML forbids, are written as escapes.

    >>> print(one_line("a\nb\x01"))
    a\nb\x01
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
