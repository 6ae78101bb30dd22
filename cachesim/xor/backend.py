"""Which code does the XOR: one of the C kernel's instruction sets, or the NumPy twin; and how it prefetches."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cachesim.errors import InputError

try:
    from cachesim.xor._kernel import instruction_sets, is_amd
except ImportError:
    instruction_sets = ()

NATIVE = tuple(f"native-{name}" for name in instruction_sets)
"""What this machine can run, fastest first. Empty if the install had no compiler."""
AVAILABLE = (*NATIVE, "numpy")

PREFETCHES = ("near", "far", "none")
"""The kernel's loops for packets over 128 B, in the order of `Fetch` in strips.h.

`far` asks for each source's bytes 1 KiB early, which was best on an Intel Xeon and costs an AMD EPYC a fifth of its
speed. `near` asks for a few cache lines only. `none` leaves it all to the processor.
"""
_SUITED = "near" if NATIVE and is_amd() else "far"
_PREFETCH = os.environ.get("CACHESIM_PREFETCH") or _SUITED

_forced: ContextVar[str | None] = ContextVar("backend", default=None)
_forced_prefetch: ContextVar[str | None] = ContextVar("prefetch", default=None)


def current_backend() -> str:
    """The backend in use: the fastest, unless CACHESIM_BACKEND names another."""
    wanted = _forced.get() or os.environ.get("CACHESIM_BACKEND", "")
    if not wanted:
        return AVAILABLE[0]
    for name in AVAILABLE:
        if wanted in (name, *name.split("-")):
            return name
    raise InputError(f"CACHESIM_BACKEND is {wanted!r}, but this install has only {', '.join(AVAILABLE)}")


def current_prefetch() -> str:
    """The loop in use: the one that suits this processor, unless CACHESIM_PREFETCH names another."""
    wanted = _forced_prefetch.get() or _PREFETCH
    if wanted not in PREFETCHES:
        raise InputError(f"CACHESIM_PREFETCH must be one of {', '.join(PREFETCHES)}, got {wanted!r}")
    return wanted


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
