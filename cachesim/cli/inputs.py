"""The scheme, the library and the demand that a command was given."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from cachesim.cli.options import reading_options
from cachesim.errors import InputError
from cachesim.formats.source import scheme_from
from cachesim.indexing import Ints
from cachesim.outputs import PathLike
from cachesim.pda.array import PDA
from cachesim.schemes.scheme import Scheme
from cachesim.system.library.files import Library, from_paths
from cachesim.units import whole
from cachesim.xor.backend import NATIVE

log = logging.getLogger(__name__)


def open_schemes(texts: Sequence[str]) -> list[Scheme]:
    arrays: dict[PathLike, PDA] = {}  # standard input can be read only once

    def read(path: PathLike) -> PDA:
        from cachesim.formats.arrays.read import read_pda

        if path not in arrays:
            arrays[path] = read_pda(path, **reading_options())
        return arrays[path]

    schemes = [scheme_from(text, read) for text in texts]
    if reading_options() and not arrays:
        raise InputError(f"--{next(iter(reading_options()))} says how to read an array file, and none is named")
    return schemes


def open_scheme(text: str) -> Scheme:
    return open_schemes([text])[0]


def open_library(paths: Sequence[str], *outputs: str | None) -> Library:
    """The files at these paths, without what cachesim itself writes among them."""
    from cachesim.formats.container import is_container

    targets = [Path(path).resolve() for path in outputs if path]
    names = {target.name for target in targets}

    def skip(path: Path) -> str | None:
        if is_container(path) or re.fullmatch(r"\.cachesim-\w+\.part", path.name):
            return "written by cachesim"
        if re.fullmatch(r"user-\d+", path.name) and path.is_dir() and path.parent.resolve() in targets:
            return "this command's output"
        return "this command's output" if path.name in names and path.is_file() and path.resolve() in targets else None

    return from_paths(paths, skip)


def refuse_with_paths(paths: Sequence[str], **options: object) -> None:
    for name, value in options.items():
        if paths and value is not None:
            raise InputError(f"--{name.replace('_', '-')} describes a random library, so it cannot go with paths")


def one_demand(text: str, K: int, library: Library, seed: int) -> Ints | None:
    if text == "distinct":
        return None
    from cachesim.experiments.demand_models import demand_model

    if text == "all":
        raise InputError("`all` is many demands, so it is for `simulate`")
    demand: Ints = demand_model(text, K, library).draw(range(1), whole(seed, "seed", 0))[0]
    return demand


def note_missing_kernel() -> None:
    if not NATIVE:
        log.warning("the C kernel is not built, so the slower NumPy twin is used; install again with a C compiler")
