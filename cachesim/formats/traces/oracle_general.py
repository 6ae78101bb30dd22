"""libCacheSim's oracleGeneral format: records of 24 bytes, with no header."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cachesim.errors import InputError
from cachesim.formats.traces import engine as engines
from cachesim.formats.traces.batches import TEXT, Batch
from cachesim.formats.traces.choose import Choice
from cachesim.formats.traces.lines import SAMPLE
from cachesim.formats.traces.requests import Texts
from cachesim.formats.traces.stream import Stream
from cachesim.formats.traces.table import Damaged, Table
from cachesim.formats.traces.tally import Tally
from cachesim.indexing import Ints

RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next_access", "<i8")])
_NEVER = (-1, np.iinfo(np.int64).max)
_FARTHEST = 1 << 40


def find_oracle_general(stream: Stream) -> Table | None:
    """The format has no mark, so the file's name must say so, or its records must make sense."""
    records = np.frombuffer(stream.start, RECORD, len(stream.start) // RECORD.itemsize)
    if not len(records) or b"\0" not in stream.start:
        return None
    following = records["next_access"]
    never = np.isin(following, _NEVER)
    if not (never | ((following >= -2) & (following < _FARTHEST))).all():
        return None
    is_named = "oraclegeneral" in Path(stream.path).name.lower()
    if not (is_named or _next_accesses_hold(records[~never], records)):
        return None
    sample = [[str(value) for value in record[:3]] for record in records[:SAMPLE].tolist()]
    return Table("oracleGeneral records", ["time", "id", "size"], sample, {"item": "id"})


def _next_accesses_hold(repeated: Ints, records: Ints) -> bool:
    """Whether each record that names a next access names a record with its own id."""
    for first in (0, 1):  # writers count requests from either
        places = repeated["next_access"] - first
        within = (places >= 0) & (places < len(records))
        same_ids = records["id"][places[within]] == repeated["id"][within]
        if within.any() and same_ids.all() and np.ptp(records["id"]) > 0 and len(np.unique(places)) == len(places):
            return True
    # In a part of a longer trace, the next accesses lie outside. They still differ, and time still runs forwards.
    are_distinct = len(np.unique(repeated["next_access"])) == len(repeated)
    runs_forwards = bool((records["time"][1:] >= records["time"][:-1]).all())
    return are_distinct and runs_forwards and len(repeated) < len(records)


def read_oracle_general(stream: Stream, choice: Choice, tally: Tally) -> tuple[Texts, Ints]:
    """Add every record to `tally`. Return the items' texts in order, and their numbers."""
    if choice.wanted["item"] != (1,) or "user" in choice.wanted or any(len(c) > 1 for c in choice.wanted.values()):
        raise InputError(
            "oracleGeneral records have a time, an id and a size. The id is the item, and no user is named"
        )
    known = np.zeros(0, np.uint64)  # the ids so far, sorted
    numbers = np.zeros(0, np.int32)  # and the number of each
    done = 0
    for records in _records(stream, tally):
        ids, id_of_record = np.unique(records["id"], return_inverse=True)
        new = ids[~np.isin(ids, known, assume_unique=True)]
        places = np.searchsorted(known, new)
        numbers = np.insert(numbers, places, np.arange(len(known), len(known) + len(new)))
        known = np.insert(known, places, new)
        items = numbers[np.searchsorted(known, ids)][id_of_record]
        batch = Batch(done + 1 + np.arange(len(records)), {"item": items}, {})
        for role, (column,) in choice.wanted.items():
            if role != "item":
                batch.amounts[role] = records[("time", "id", "size")[column]].astype(np.float64)
        tally.add(batch)
        done += len(records)
    order = np.argsort(known.astype("S20"))
    return known[order].astype(TEXT), numbers[order]


def _records(stream: Stream, tally: Tally) -> Iterator[Ints]:
    data = bytearray()
    done = 0
    for chunk in stream.chunks():
        data += chunk
        count = len(data) // RECORD.itemsize
        if count >= engines.BATCH:
            yield np.frombuffer(data, RECORD, count)
            data = data[count * RECORD.itemsize :]
            done += count
    count, rest = divmod(len(data), RECORD.itemsize)
    if rest:
        tally.leave_out(Damaged(done + count + 1, f"the last record has only {rest} of its 24 bytes"))
    yield np.frombuffer(data, RECORD, count)
