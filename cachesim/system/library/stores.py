"""Where a library's bytes are: in one buffer, still to be drawn from a seed, or on disk."""

import mmap
import os
import sys
import threading
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cachesim import limits
from cachesim.errors import InputError, unreadable
from cachesim.indexing import Bytes, Ints, batches, offsets
from cachesim.units import plural, show_size
from cachesim.xor.strips import Strips

SMALL_FILE = 64 << 10
"""Files up to this size are read, since a mapping costs a descriptor and a page."""
SMALL_FILES_TOTAL = 256 << 20


class Store:
    """Files in one buffer, each starting on a cache line."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes
        self.starts = offsets(-(-sizes // 64) * 64)
        self.at_once = len(sizes)
        """How many files `strips` can give without copying any."""

    @cached_property
    def buffer(self) -> Bytes:
        total = int(self.starts[-1])
        limits.check_memory(total, f"a library of {plural(len(self.sizes), 'file')} held in memory")
        block = np.zeros(total + 64, np.uint8)
        return block[-block.ctypes.data % 64 :][:total]

    def strips(self, files: Ints) -> Strips:
        """These files, each as one packet."""
        sizes = self.sizes[files]
        return Strips.even([self.buffer], 0, self.starts[files], sizes, sizes, 1)


class RandomStore(Store):
    def __init__(self, files: int, size: int, seed: int) -> None:
        super().__init__(np.full(files, size, np.int64))
        self.arguments = files, size, seed

    @cached_property
    def buffer(self) -> Bytes:
        buffer, source = super().buffer, np.random.PCG64(self.arguments[2])
        words = buffer.view("<u8")
        for batch in batches(len(words), 1, 1 << 16):
            words[batch] = source.random_raw(batch.stop - batch.start)
        return buffer

    def __reduce__(self) -> tuple[Any, ...]:
        return RandomStore, self.arguments


class DiskStore(Store):
    """Small files are read. The others are mapped when they are needed, a bounded number at a time."""

    def __init__(self, paths: Sequence[Path], sizes: Ints) -> None:
        small = sizes <= SMALL_FILE
        room = min(SMALL_FILES_TOTAL, limits.current().max_memory // 8)
        self.mapped = ~small | ((np.cumsum((sizes + 64) * small) > room) & (sizes > 0))
        super().__init__(sizes * ~self.mapped)
        self.paths, self.sizes = [path.absolute() for path in paths], sizes
        self._most = _descriptors() // 4
        if self.mapped.sum() > self._most:
            self.at_once = self._most
        self._maps: dict[int, Bytes] = {}
        self._lock = threading.Lock()
        for file, start in enumerate(self.starts[:-1].tolist()):  # opening them all finds the unreadable now
            self._load(file, self.buffer[start : start + (0 if self.mapped[file] else sizes[file])])

    def strips(self, files: Ints) -> Strips:
        wanted = np.unique(files[self.mapped[files]])
        buffers = [self._map(file) for file in wanted[: self._most].tolist()]
        if rest := wanted[self._most :].tolist():
            limits.check_memory(int(self.sizes[rest].sum()), f"reading the {len(rest)} files that cannot be mapped")
            buffers += [self._load(file, np.empty(self.sizes[file], np.uint8)) for file in rest]
        mapped, sizes = self.mapped[files], self.sizes[files]
        which = (np.searchsorted(wanted, files) + 1) * mapped
        return Strips.even([self.buffer, *buffers], which, self.starts[files] * ~mapped, sizes, sizes, 1)

    def _map(self, file: int) -> Bytes:
        with self._lock:
            data = self._maps.pop(file, None)
            self._maps[file] = data = self._load(file, None) if data is None else data
            if len(self._maps) > self._most:
                del self._maps[next(iter(self._maps))]  # the one unused for longest
        return data

    def _load(self, file: int, into: Bytes | None) -> Bytes:
        """Fill `into` from the file, or map it."""
        path = self.paths[file]
        try:
            with path.open("rb") as stream:
                if os.fstat(stream.fileno()).st_size == self.sizes[file]:
                    if into is None:
                        return np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
                    if stream.readinto(into.data) == len(into):
                        return into
        except OSError as error:
            raise unreadable(error, path) from None
        raise InputError(f"{path} changed while in use: it had {show_size(int(self.sizes[file]))}")

    def __reduce__(self) -> tuple[Any, ...]:
        return DiskStore, (self.paths, self.sizes)


def _descriptors() -> int:
    if sys.platform == "win32":
        return 512
    import resource

    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return soft if 0 < soft < 16384 else 16384
