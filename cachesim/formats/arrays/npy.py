"""NumPy's .npy files. Nothing is unpickled, and no size is believed before the bytes are seen."""

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cachesim.errors import InputError

MAGIC = npy.MAGIC_PREFIX


def read_npy(data: bytes) -> NDArray[Any]:
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(stream) == (1, 0)
            shape, by_column, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except Exception:  # NumPy's parser lets out whatever Python's does
        raise InputError("its .npy header is damaged") from None
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which are never loaded; save numbers or strings")
    size = math.prod(shape) * dtype.itemsize
    present = len(data) - stream.tell()
    if not 0 < size == present or min(shape, default=1) < 0:
        raise InputError(f"its header says {shape} of {dtype}, but {present} bytes follow")
    try:
        values = np.frombuffer(data, dtype, offset=stream.tell())
        if dtype.kind == "U" and values.view(dtype.str[0] + "u4").max() > 0x10FFFF:
            raise ValueError
        return values.reshape(shape, order="F" if by_column else "C")
    except (ValueError, TypeError):
        raise InputError("its .npy data is damaged") from None
