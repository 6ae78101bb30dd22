"""Request traces: tables, web logs, JSON, Parquet and binary records."""

from cachesim.formats.traces.top import Trace as Trace, read_trace as read_trace
