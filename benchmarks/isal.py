"""Intel ISA-L's xor_gen as a peer. It is no dependency of cachesim."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from cachesim.experiments.workload import Timing, Workload
from cachesim.indexing import Bytes
from cachesim.xor.memory import allocate


@cache
def _library() -> ctypes.CDLL | None:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("isal_loop.c"), Path(folder, "isal_loop.so")
        try:
            command = [os.environ.get("CC", "cc"), "-O3", "-shared", "-fPIC", source, "-o", built, "-lisal"]
            subprocess.run(command, check=True, capture_output=True)
            return ctypes.CDLL(str(built))
        except (OSError, subprocess.CalledProcessError):
            print("ISA-L is skipped: it needs a C compiler and libisal-dev")
            return None


def isal_step(work: Workload) -> Callable[[], Timing] | None:
    """One timed and checked delivery by ISA-L, if it is installed."""
    if (library := _library()) is None:
        return None
    slots, out = work.pda.slots, allocate(work.pda.S * work.packet).reshape(work.pda.S, -1)
    out[:] = 1
    index = [ctypes.c_void_p(values.ctypes.data) for values in (slots.starts, slots.users, slots.rows)]

    def encode(files: Bytes, out: Bytes) -> int:
        buffers = (ctypes.c_void_p(data.ctypes.data) for data in (out, files))
        if library.encode(*buffers, *map(ctypes.c_int64, (files.strides[0], work.packet, len(out))), *index):
            raise RuntimeError("xor_gen refused its arguments")
        return len(out)

    return lambda: work.encode_with(encode, out)
