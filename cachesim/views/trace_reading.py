"""How a trace was read, in words and as JSON."""

from dataclasses import asdict
from typing import Any

from cachesim.formats.traces.requests import TraceReading
from cachesim.formats.traces.top import Trace
from cachesim.system.library.files import Library
from cachesim.units import plural


def reading_fields(reading: TraceReading) -> list[tuple[str, str | None]]:
    """Named lines for a report. A line with nothing to say has the value None."""
    counts = f"{plural(reading.requests, 'request')} for {plural(reading.items, 'item')}"
    columns = "; ".join(f"{role} from {column}" for role, column in reading.columns.items())
    return [
        ("trace", f"{counts} ({reading.format})"),
        ("read", "; ".join([columns, *reading.notes])),
        ("left out", _left_out(reading)),
    ]


def _left_out(reading: TraceReading) -> str | None:
    if not reading.left_out:
        return None
    shown = [f"line {line} ({why})" for line, why in reading.first_left_out[:3]]
    if reading.left_out > len(shown):
        shown.append("...")
    return f"{plural(reading.left_out, 'damaged line')}: {', '.join(shown)}"


def reading_json(reading: TraceReading) -> dict[str, Any]:
    first = [{"line": line, "reason": why} for line, why in reading.first_left_out]
    return asdict(reading) | {"first_left_out": first}


def trace_fields(trace: Trace, library: Library) -> list[tuple[str, str | None]]:
    """How a trace was read, and which files its items became."""
    if trace.is_by_name:
        files = "the items name the library's files"
        others = "no file of the library"
    else:
        files = f"the {plural(len(trace.items), 'most requested item')}, in order of rank"
        others = "other items"
        if library.is_named:
            files += ", since none names a file of the library"
    skipped = f"{trace.skipped_share:.1%} of the requests, which are for {others}"
    read = reading_fields(trace.reading) if trace.reading else []
    return [*read, ("files", files), ("skipped", skipped if trace.skipped_share else None)]


def trace_json(trace: Trace | None) -> dict[str, Any]:
    """The keys `trace` and `reading`."""
    if trace is None:
        return {"trace": None, "reading": None}
    read = reading_json(trace.reading) if trace.reading else {}
    return {
        "trace": {"requests": trace.total, "skipped_share": trace.skipped_share},
        "reading": read | {"by_name": trace.is_by_name},
    }
