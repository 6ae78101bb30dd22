"""A link's rate, as engineers write it."""

import math
import re
from numbers import Real

from cachesim.errors import InputError
from cachesim.units import clip

_RATE = re.compile(r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})\s*([kmgt]i?)?\s*([a-z/]*)", re.IGNORECASE | re.ASCII)
_IN_BITS = re.compile(r"(?i:bits?(/s(ec)?)?)|b(ps|/s|[Ee])?|[Ee]")
_IN_BYTES = re.compile(r"(?i:bytes?/s(ec)?)|B/s")


def parse_link(link: float | str) -> float:
    """Bits a second. A prefix alone means bits, as in "10G". Bytes must be written in full, as in "1GB/s".

    People write "10GB" and "10GBps" for bits as well as for bytes, so those are refused.

    >>> parse_link("10G"), parse_link("2.5 Gbit/s"), parse_link("1GB/s")
    (10000000000.0, 2500000000.0, 8000000000.0)
    """
    if isinstance(link, str):
        rate = _from_text(link.strip())
    else:
        rate = float(link) if isinstance(link, Real) and not isinstance(link, bool) else 0
    if not 0 < rate < math.inf:
        raise InputError(
            "the link's rate must be above 0 and have a clear unit, such as 10Gbit or 100Mbps for bits, "
            f"or 1GB/s for bytes, got {clip(str(link))!r}"
        )
    return rate


def _from_text(text: str) -> float:
    """0 if the text is not clearly a rate."""
    match = _RATE.fullmatch(text)
    if not match:
        return 0
    number, prefix, unit = match.groups()
    amount = float(number)
    if prefix:
        base = 1024 if len(prefix) == 2 else 1000
        amount *= base ** ("kmgt".index(prefix[0].lower()) + 1)
    if _IN_BYTES.fullmatch(unit):
        return 8 * amount
    if _IN_BITS.fullmatch(unit) or (prefix and not unit):
        return amount
    return 0
