"""How a trace was read, in words and as JSON."""

from dataclasses import asdict
from typing import Any

from cachesim.formats.traces.requests import TraceReading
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
