"""A user's cache on disk: its packets, and the array that says how to use them."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache as remembered
from pathlib import Path

import numpy as np

from cachesim.errors import DecodeError
from cachesim.formats.container import Container, Draft, FileSize, deflate
from cachesim.indexing import Ints, smallest_type
from cachesim.limits import BYTES_PER_CELL, check_cells, check_memory
from cachesim.outputs import Outputs, PathLike, check_space
from cachesim.pda.array import PDA
from cachesim.progress import track
from cachesim.system.cache import Cache, Shelf
from cachesim.system.layout import Cut
from cachesim.units import exact


def save_cache(cache: Cache, path: PathLike) -> FileSize:
    """Write a cache, own or shared, to a file that is enough to decode from."""
    return save_caches([cache], [Path(path)])[0]


def save_caches(caches: Sequence[Cache], paths: Sequence[Path]) -> list[FileSize]:
    """Write the caches of one placement: all of them, or none."""
    sizes, pack = deflate(caches[0]._file_sizes, "<i8"), remembered(_pack)
    drafts = []
    for cache in caches:
        facts: dict[str, object] = {"user": cache.user, "files": len(cache._file_sizes), "arrays": len(cache._shelves)}
        sections = {"sizes": sizes}
        for i, shelf in enumerate(cache._shelves):
            cut, pda = shelf.cut, shelf.cut.pda
            facts |= {f"part.{i}": shelf.number, f"K.{i}": pda.K, f"F.{i}": pda.F, f"S.{i}": pda.S}
            facts |= {f"first_user.{i}": cut.first_user, f"start.{i}": exact(cut.start), f"stop.{i}": exact(cut.stop)}
            sections[f"labelled.{i}"], sections[f"labels.{i}"] = pack(pda)
        drafts.append(Draft("cache", cache._origin, facts, sections, cache.nbytes))

    check_space(paths[0] if len(paths) == 1 else paths[0].parent, sum(sum(draft.size) for draft in drafts))
    with Outputs() as outputs, track("writing", sum(cache.nbytes for cache in caches), "B") as advance:
        for cache, draft, path in zip(caches, drafts, paths, strict=True):
            with outputs.open(path) as file:
                draft.write(file, (chunk for shelf in cache._shelves for chunk in shelf.chunks()), advance)
    return [draft.size for draft in drafts]


def load_cache(path: PathLike) -> Cache:
    """Map a cache file. It needs no scheme and no library."""
    file = Container(path, "cache")
    user, sizes = file.number("user"), file.lengths("sizes", file.number("files", 1))
    payload, shelves, reached = file.section("payload"), [], Fraction(0)
    for i in range(file.number("arrays", 1)):
        start, stop, first_user = _share(file, f"start.{i}"), _share(file, f"stop.{i}"), file.number(f"first_user.{i}")
        if not reached == start < stop <= 1 or not 0 <= user - first_user < file.number(f"K.{i}"):
            raise file.damaged("its arrays do not cover the user's files")
        shelf = Shelf(Cut(_unpack(file, i), start, stop, first_user, sizes), file.number(f"part.{i}"), user)
        shelf.data, payload, reached = payload[: shelf.nbytes], payload[shelf.nbytes :], stop
        shelves.append(shelf)
    if reached != 1:
        raise file.damaged("its arrays do not cover the user's files")
    file.section("payload", sum(shelf.nbytes for shelf in shelves))
    return Cache(user, tuple(shelves), sizes, file.origin, _stored=True)


def _pack(pda: PDA) -> tuple[bytes, bytes]:
    """Column by column: which cells have labels, and each label less the one before, which compresses well."""
    cells = pda.array.T.ravel()
    steps = np.diff(cells[cells != 0], prepend=cells.dtype.type(0))
    return deflate(np.packbits(cells != 0), np.uint8), deflate(steps, cells.dtype.newbyteorder("<"))


def _unpack(file: Container, i: int) -> PDA:
    K, F, S = file.number(f"K.{i}", 1), file.number(f"F.{i}", 1), file.number(f"S.{i}")
    # Read before the limits are checked, so that a false size is reported as damage.
    packed = file.inflate(f"labelled.{i}", -(-F * K // 8), np.uint8)
    check_cells(F, K, "the cache's array")
    check_memory(BYTES_PER_CELL * F * K, "the cache's array")
    labelled, dtype = np.unpackbits(packed, count=F * K).view(np.bool_), smallest_type(S)
    cells: Ints = np.zeros(F * K, dtype)
    cells[labelled] = np.cumsum(file.inflate(f"labels.{i}", int(labelled.sum()), dtype.newbyteorder("<")), dtype=dtype)
    try:
        if cells.max() == S <= F * K:
            return PDA(cells.reshape(K, F).T)
    except DecodeError:
        pass
    raise file.damaged("its array is not the PDA that its header says")


def _share(file: Container, key: str) -> Fraction:
    if not re.fullmatch(r"[0-9]{1,4000}(/[1-9][0-9]{0,4000})?", file.text(key)):
        raise file.damaged(f"its {key} is not a ratio")
    return Fraction(file.text(key))
