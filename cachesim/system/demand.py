"""Who asks for which file."""

from collections.abc import Iterable, Sequence

import numpy as np

from cachesim.errors import InputError
from cachesim.indexing import Ints
from cachesim.system.library.files import Library
from cachesim.units import clip, plural, whole

Demand = Sequence[int | str] | Ints


def as_demand(demand: Demand | None, K: int, library: Library) -> Ints:
    """One file number (from 0) for each user. By default, as distinct as the library allows."""
    N = len(library)
    if demand is None:
        return np.arange(K) % N
    if isinstance(demand, str) or not isinstance(demand, Iterable):
        raise InputError(f"a demand is a list with one file for each user, got {clip(repr(demand))}")
    files = [library.number_of(file) if isinstance(file, str) else whole(file, "a file number") for file in demand]
    if len(files) != K:
        raise InputError(f"the demand names {plural(len(files), 'file')}, but the scheme has {plural(K, 'user')}")
    if not 0 <= min(files) <= max(files) < N:
        raise InputError(f"files are numbered 0 to {N - 1}, got {min(files) if min(files) < 0 else max(files)}")
    return np.array(files, np.int64)
