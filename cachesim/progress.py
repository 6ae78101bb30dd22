"""How long work says how far it is. Nothing is shown unless the command line listens."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

Advance = Callable[[int], object]
Listener = Callable[[str, int, str], AbstractContextManager[Advance]]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def track(label: str, total: int, unit: str) -> AbstractContextManager[Advance]:
    """A context whose value is called with each amount of work done."""
    show = listener.get()
    return show(label, total, unit) if show else nullcontext(lambda _: None)
