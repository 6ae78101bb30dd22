"""Intel ISA-L as a peer. It is no dependency of cachesim.

ISAL_PREFIX names the folder that holds its `include` and `lib`. Without it, the system's ISA-L is used.
"""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from cachesim.engine.arrays.broadcast import Broadcast
from cachesim.engine.arrays.cache import Cache
from cachesim.engine.arrays.sums import decoding_sums
from cachesim.indexing import Bytes, Ints
from cachesim.kernel.memory import PAGE, allocate
from cachesim.kernel.threads import in_parallel
from cachesim.kernel.xor import WINDOWS_PER_THREAD
from cachesim.pda.array import PDA
from cachesim.throughput.products import SUMS, TERMS, Products
from cachesim.throughput.workload import Timing, Workload


@cache
def _library() -> ctypes.CDLL | None:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("isal_loop.c"), Path(folder, "isal_loop.so")
        try:
            command = [os.environ.get("CC", "cc"), "-O3", "-shared", "-fPIC", source, "-o", built, "-lisal"]
            if prefix := os.environ.get("ISAL_PREFIX"):
                root = Path(prefix).resolve()
                command += [f"-I{root}/include", f"-L{root}/lib", f"-Wl,-rpath,{root}/lib"]
            subprocess.run(command, check=True, capture_output=True)
            return ctypes.CDLL(str(built))
        except (OSError, subprocess.CalledProcessError):
            print("ISA-L is skipped: it needs a C compiler and either ISAL_PREFIX or libisal-dev")
            return None


def isal_name() -> str:
    """The library's name, with the version that was found."""
    if (library := _library()) is None:
        return "ISA-L"
    major, minor, patch = (ctypes.c_int * 3).in_dll(library, "version")
    return f"ISA-L {major}.{minor}.{patch}"


def isal_encoder(pda: PDA, packet: int) -> "Encoder | None":
    """None if ISA-L is not installed."""
    library = _library()
    return Encoder(library, pda, packet) if library else None


class Encoder:
    """Deliveries by `xor_gen`, into `out`."""

    def __init__(self, library: ctypes.CDLL, pda: PDA, packet: int) -> None:
        self._encode = library.encode
        self._slots = pda.slots
        self.out = _output(pda.S * packet).reshape(pda.S, packet)
        self.out[:] = 1

    def prepared(self, files: Bytes, first: int = 0, last: int | None = None) -> Callable[[], int]:
        """A call that encodes slots `first` to `last` from these [user, row, byte] files, with no further Python."""
        out = self.out[first:last]
        sizes = map(ctypes.c_int64, (files.strides[0], out.shape[1], len(out)))
        index = map(_address, (self._slots.starts[first:], self._slots.users, self._slots.rows))
        return partial(self._encode, _address(out), _address(files), *sizes, *index)

    def step(self, work: Workload, threads: int = 1) -> Timing:
        """One timed and checked delivery. Threads share the slots as they do in the kernel."""
        edges = np.linspace(0, len(self.out), 2 if threads == 1 else WINDOWS_PER_THREAD * threads + 1).astype(int)

        def encode(files: Bytes, out: Bytes) -> int:
            in_parallel(lambda first, last: self.prepared(files, first, last)(), pairwise(edges.tolist()), threads)
            return len(out)

        return work.encode_with(encode, self.out)


def isal_decoding_step(work: Workload) -> Callable[[], Timing] | None:
    """One timed and checked decoding by ISA-L, if it is installed. Cached packets are copied by memcpy."""
    if (library := _library()) is None:
        return None
    out = _output(work.pda.F * work.packet)
    sizes = [ctypes.c_int64(size) for size in (work.files.strides[0], work.packet, work.pda.F, work.pda.K)]
    sums_of = {one.user: decoding_sums(one.segments[0]).sums for one in work.caches}
    indices = {
        user: [values.ctypes.data_as(ctypes.c_void_p) for values in (sums.starts, sums.lanes, sums.packets)]
        for user, sums in sums_of.items()
    }  # made once, and `data_as` keeps each array alive

    def decode(cache: Cache, broadcast: Broadcast) -> Bytes:
        files = work.files[broadcast.files[0] :]  # a demand of the workload names consecutive files
        buffers = map(_address, (out, files, broadcast.payloads[0].view()))
        if library.decode(*buffers, *sizes, *indices[cache.user]):
            raise RuntimeError("xor_gen refused its arguments")
        return out

    return lambda: work.decode_with(decode)


def isal_product_step(work: Products) -> Callable[[], Timing] | None:
    """One timed and checked step of weighted sums by ISA-L, if it is installed."""
    if (library := _library()) is None:
        return None
    tables = _output(32 * SUMS * TERMS)
    library.ec_init_tables(TERMS, SUMS, _address(work.matrix), _address(tables))

    def prepare(packets: Bytes, out: Bytes) -> Callable[[], None]:
        sizes = map(ctypes.c_int64, (len(packets), SUMS, TERMS, packets.shape[-1]))
        return partial(library.multiply, *map(_address, (out, packets, tables)), *sizes)

    return lambda: work.multiply_with(prepare)


def _output(size: int) -> Bytes:
    """A buffer that starts on a page. ISA-L is up to 8% slower with one from `allocate`, which does not."""
    block = allocate(size + PAGE)
    return block[-block.ctypes.data % PAGE :][:size]


def _address(array: Ints) -> ctypes.c_void_p:
    """The caller must keep the array alive."""
    return ctypes.c_void_p(array.ctypes.data)
