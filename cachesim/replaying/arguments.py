"""Checking the arguments of `replay`."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cachesim.engine.library.files import Library, as_library, check_not_in
from cachesim.errors import InputError
from cachesim.outputs import PathLike, check_not_input, try_writing
from cachesim.replaying.overhearing.own import OwnRival
from cachesim.replaying.settings import DESIGNS, Catalogue, several
from cachesim.replaying.strategies import REFERENCES, STRATEGIES
from cachesim.replaying.tiers import untiered
from cachesim.replaying.traffic import Traffic
from cachesim.schemes.scheme import Scheme
from cachesim.units import clip, plural, show_count, whole

log = logging.getLogger(__name__)

MAX_USERS = 100_000
_TAKEN_NAMES = {*STRATEGIES, *REFERENCES, "cache", "coded_seen", "coded_all", "largest_cache", "fill"}
"""The CSV file already has a column NAME_bytes for each of these."""


def check_output(path: PathLike, sources: Iterable[object], library: Library | None, scheme: Scheme | None) -> None:
    """Refuse, before the work, an output that cannot be written or that would replace an input."""
    arrays = [one.given_array.source for one in scheme.ingredients() if one.given_array] if scheme else []
    check_not_input(path, [source for source in (*sources, *arrays) if isinstance(source, str | os.PathLike)])
    if library is not None:
        check_not_in(library, [Path(path)])
    try_writing(path)


def as_paths(trace: object) -> list[PathLike]:
    paths: list[Any] = list(trace) if isinstance(trace, list | tuple) else [trace]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"a trace is a path, a list of paths, or what read_requests returns, got {clip(repr(trace))}")
    return paths


def catalogue_kind(catalogue: object, demand: object) -> Catalogue:
    if catalogue == "seen":
        return "seen"
    if catalogue == "all":
        return "all"
    if not isinstance(catalogue, str | os.PathLike) or not os.path.exists(catalogue):  # noqa: PTH110 (long names)
        raise InputError(f"catalogue must be seen, all, or a file of items and sizes, got {clip(repr(catalogue))}")
    if demand is not None:
        raise InputError("a catalogue file is for a trace. For a trace that is drawn, --catalogue all has every file")
    return "file"


def check_design(design: object, scheme: Scheme | None) -> None:
    if design is not None and design not in DESIGNS:
        raise InputError(f"design must be fixed or adaptive, got {clip(repr(design))}")
    if design == "adaptive" and scheme is not None and untiered(scheme):
        raise InputError("the adaptive design has no tiers. Give the scheme without tiered(...), or use --design fixed")


def own_rivals(rivals: object) -> dict[str, OwnRival]:
    if rivals is None:
        return {}
    if not isinstance(rivals, Mapping) or not all(map(callable, rivals.values())):
        raise InputError(f"rivals must map names to classes, as in {{'mine': MyCache}}, got {clip(repr(rivals))}")
    for name in rivals:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"a rival's name must be one line of text, got {clip(repr(name))}")
        if name in _TAKEN_NAMES:
            raise InputError(f"a replay uses the name {name!r} itself, so your rival needs another one")
    return dict(rivals)


def receiver_counts(users: int | Iterable[int] | None, scheme: Scheme | None) -> list[int]:
    if users is None:
        if scheme is None:
            raise InputError("a replay needs --users, the number of receivers that share the link")
        users = scheme.K
    counts = sorted({whole(count, "users", 1) for count in several(users, "users")})
    if counts[-1] > MAX_USERS:
        raise InputError(f"a replay takes at most {MAX_USERS} receivers, got {show_count(counts[-1])}")
    if scheme is not None:
        if counts[0] < scheme.K:
            raise InputError(f"{clip(scheme.expression)} is for {plural(scheme.K, 'user')}, but --users is {counts[0]}")
        scheme.check_runnable()
    return counts


def check_source(
    trace: object, demand: object, files: int | None, requests: int | None, size: int | None, library: Library | None
) -> None:
    if (trace is None) == (demand is None):
        raise InputError("a replay needs either a trace, or a --demand such as zipf:0.8 to draw one from")
    for name, count in (("files", files), ("requests", requests)):
        if count is not None:
            whole(count, name, 1)
            if trace is not None:
                raise InputError(f"--{name} is for a trace that is drawn; a replay takes all of a trace that is given")
    if library is not None:
        as_library(library)
        if size is not None or files is not None:
            raise InputError("--library gives the files and sizes, so it cannot be used with --file-size or --files")


def check_times(traffic: Traffic) -> None:
    if traffic.times is None:
        raise InputError(f"--window needs times, and none were found in {clip(traffic.name)}; --time-column names them")
    if steps := int(np.count_nonzero(np.diff(traffic.times) < 0)):
        log.warning(
            f"time runs backwards at {plural(steps, 'request')}. They are played in file order, so each step back "
            "across a window's edge starts a new window; --order time avoids that"
        )
