"""Which code does the XOR: one of the C kernel's instruction sets, or the NumPy twin."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cachesim.errors import InputError

try:
    from cachesim.xor._kernel import instruction_sets
except ImportError:
    instruction_sets = ()

NATIVE = tuple(f"native-{name}" for name in instruction_sets)
"""What this machine can run, fastest first. Empty if the install had no compiler."""
AVAILABLE = (*NATIVE, "numpy")

_forced: ContextVar[str | None] = ContextVar("backend", default=None)


def current_backend() -> str:
    """The backend in use: the fastest, unless CACHESIM_BACKEND names another."""
    wanted = _forced.get() or os.environ.get("CACHESIM_BACKEND", "")
    for name in AVAILABLE:
        if wanted in ("", name, *name.split("-")):
            return name
    raise InputError(f"CACHESIM_BACKEND is {wanted!r}, but this install has only {', '.join(AVAILABLE)}")


@contextmanager
def use_backend(name: str) -> Iterator[None]:
    token = _forced.set(name)
    try:
        yield
    finally:
        _forced.reset(token)
