"""MATLAB's .mat files, read by SciPy in a child process, because a damaged file can crash that reader."""

import subprocess
import sys
from pathlib import Path

from cachesim.errors import InputError
from cachesim.formats.arrays.npy import read_npy
from cachesim.formats.arrays.table import Table
from cachesim.formats.text import largest_input

MAGIC = b"MATLAB "
_REFUSED = 3


def read_mat(data: bytes) -> Table:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB 7.3 (HDF5) file; save it again with save(name, 'P', '-v7')")
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_child.py")), str(largest_input())]
    try:
        child = subprocess.run(command, input=data, capture_output=True, timeout=20 + len(data) / 1e6, check=False)
    except subprocess.TimeoutExpired:
        raise InputError("its .mat data is damaged: reading it does not end") from None
    if child.returncode == _REFUSED:
        raise InputError(child.stdout.decode(errors="replace"))
    if child.returncode:
        raise InputError("its .mat data is damaged")
    return read_npy(child.stdout)
