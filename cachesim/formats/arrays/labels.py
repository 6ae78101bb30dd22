"""From cells to labels: the one step that every syntax shares."""

import re
from collections import Counter

import numpy as np

from cachesim.errors import InputError
from cachesim.formats.arrays.cells import ASTERISK, FALLBACK_STARS, STARS, canonical, kind, natural_order
from cachesim.formats.arrays.table import Table
from cachesim.indexing import smallest_type
from cachesim.pda.labelled import LabelledArray
from cachesim.units import clip

_NOT_LABELS = {
    r"\.\.\.|[\u22ee-\u22f1]|\\[cvdl]?dots": "the array is abridged",
    r"\*|\\ast|\\star": "is a separator missing?",
    r"^-?\d*\.\d+(e-?\d+)?$|^-\d+$|^-?inf(inity)?$": "a label that is a number must be whole and not negative",
    r"\?|^#|^=|^(true|false)$|^\d{4}-\d\d-\d\d|\\multi|\ufffd": "it does not look like either",
}


def likely_stars(words: list[str]) -> set[str]:
    """The spellings of a star among these cells."""
    present = set(words)
    return present & STARS or next(({star} for star in FALLBACK_STARS if star in present), set())


def to_array(table: Table, star: str | None) -> tuple[LabelledArray, list[str]]:
    """The array, with labels numbered in their natural order, and what was assumed."""
    words, notes = table.used(), []
    if star is None:
        stars = likely_stars(words)
        if stars - {ASTERISK}:
            _check_zero(table, stars)
            shown = " and ".join(sorted(word or "an empty cell" for word in stars))
            notes.append(f"assumed that {shown} is a star (--star overrides)")
    else:
        stars = {canonical(star)}
        if not stars & {*words}:
            raise InputError(f"no cell is {star!r}, which was given as the star")
        stars |= {ASTERISK}
    labels = [word for word in words if word not in stars]
    if "" in labels:
        raise InputError(
            f"{table.where('')} is empty, but stars are written {min(stars & {*words})}; fill it in, or give "
            "--star '' if it is a star"
        )
    others = [label for label in labels if not label.isdecimal()]
    _check_labels(table, others, len(labels), notes)
    labels.sort(key=natural_order if others else int)

    numbers = dict(zip(labels, range(1, len(labels) + 1), strict=True))
    lookup = np.array([numbers.get(word, 0) for word in table.words], smallest_type(len(labels)))
    renamed = bool(others) or (bool(labels) and (labels[0], labels[-1]) != ("1", str(len(labels))))
    return LabelledArray(lookup[table.codes], labels if renamed else None), notes


def _check_zero(table: Table, stars: set[str]) -> None:
    """One blank or NaN among many zeros is a hole in an array whose star is 0."""
    if "0" in table.words and not stars & {"0", ASTERISK}:
        zeros = table.codes == table.words.index("0")
        starred = np.isin(table.codes, [table.words.index(star) for star in stars])
        if zeros.sum() > starred.sum() and (zeros.sum(axis=0).max() > 1 or zeros.sum(axis=1).max() > 1):
            raise InputError(
                f"{table.where(min(stars))} is {min(stars) or 'empty'}, but 0 looks like the star; mend the cell, or "
                "give --star"
            )


def _check_labels(table: Table, others: list[str], count: int, notes: list[str]) -> None:
    """`others` are the labels that are not plain numbers, out of `count`."""
    for pattern, reason in _NOT_LABELS.items():
        if odd := next(filter(re.compile(pattern, re.IGNORECASE).search, others), None):
            raise InputError(f"{table.where(odd)}: {clip(odd)!r} is neither a star nor a label; {reason}")
    for odd in others:
        if sum(map(odd.count, "([{")) != sum(map(odd.count, ")]}")):
            raise InputError(f"{table.where(odd)}: a bracket in {clip(odd)!r} is not closed")
        if re.fullmatch(r"\d+( \d+)+", odd) and len(others) < count:
            raise InputError(f"{table.where(odd)}: {clip(odd)!r} is several numbers; is a separator missing?")
    if len(others) < count and others in (["x"], ["X"]):
        raise InputError(
            f"{table.where(others[0])}: {others[0]} could be a star or a label; --star {others[0]} makes it a star"
        )
    kinds = Counter(map(kind, others)) + Counter({"#": count - len(others)})
    if len(kinds) > 1:
        usual = kinds.most_common(1)[0][0]
        odd = next((word for word in others if kind(word) != usual), others[0])
        notes.append(f"labels are of mixed kinds, such as {clip(odd)!r} at {table.where(odd)}; each is its own slot")
