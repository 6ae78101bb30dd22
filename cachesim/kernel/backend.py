"""Which code does the XOR: one of the C kernel's instruction sets, or the NumPy twin; and how it prefetches."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product

from cachesim.errors import InputError

try:
    from cachesim.kernel._kernel import instruction_sets, may_be_set
except ImportError:
    instruction_sets = ()

NATIVE = tuple(f"native-{name}" for name in instruction_sets)
"""What this machine can run, fastest first. Empty if the install had no compiler."""
AVAILABLE = (*NATIVE, "numpy")

PREFETCHES = ("near", "far", "none", "auto")
"""The kernel's loops for packets of over 256 bytes, in the order of `Fetch` in strips.h.

`far` asks for each source's bytes 1 KiB early, and `near` for a few cache lines only. `none` leaves it all to the
processor. `auto` times those three during long calls, and uses the fastest (choice.h).
"""
_LOOPS = {pair: number for number, pair in enumerate(product(NATIVE, PREFETCHES))}
_PREFETCH = os.environ.get("CACHESIM_PREFETCH") or "auto"
_USUAL_LOOP = _LOOPS.get((AVAILABLE[0], _PREFETCH))

_forced: ContextVar[str | None] = ContextVar("backend", default=None)
_forced_prefetch: ContextVar[str | None] = ContextVar("prefetch", default=None)


def current_backend() -> str:
    """The backend in use: the fastest, unless CACHESIM_BACKEND names another."""
    wanted = _forced.get()
    if not wanted and (not NATIVE or may_be_set("CACHESIM_BACKEND")):
        wanted = os.environ.get("CACHESIM_BACKEND")
    if not wanted:
        return AVAILABLE[0]
    for name in AVAILABLE:
        if wanted in (name, *name.split("-")):
            return name
    raise InputError(f"CACHESIM_BACKEND is {wanted!r}, but this install has only {', '.join(AVAILABLE)}")


def current_prefetch() -> str:
    """The loop in use: `auto`, unless CACHESIM_PREFETCH forces one."""
    wanted = _forced_prefetch.get() or _PREFETCH
    if wanted not in PREFETCHES:
        raise InputError(f"CACHESIM_PREFETCH must be one of {', '.join(PREFETCHES)}, got {wanted!r}")
    return wanted


def current_loop() -> int | None:
    """The kernel's number for the current backend and prefetch. None for NumPy."""
    if _USUAL_LOOP is not None and not _forced.get() and not may_be_set("CACHESIM_BACKEND"):
        return _USUAL_LOOP
    backend = current_backend()
    return None if backend == "numpy" else _LOOPS[backend, current_prefetch()]


@contextmanager
def use_backend(name: str, prefetch: str | None = None) -> Iterator[None]:
    """Force a backend, and perhaps a loop, within a `with` block."""
    backend_token = _forced.set(name)
    prefetch_token = _forced_prefetch.set(prefetch or _forced_prefetch.get())
    try:
        yield
    finally:
        _forced_prefetch.reset(prefetch_token)
        _forced.reset(backend_token)
