"""Before decoding: rebuild the slots that were not sent from those that were."""

import numpy as np

from cachesim import limits
from cachesim.engine.arrays.cache import UserSegment
from cachesim.engine.arrays.schedule import Schedule, SegmentSchedule
from cachesim.engine.payload import Outline, Payload
from cachesim.errors import DecodeError
from cachesim.indexing import IDLE, Ints
from cachesim.kernel.xor import gather_xor

_RESTORED_BYTES = 32 << 20


def slots_for(cached: UserSegment, payload: Payload, demands: Ints) -> Payload:
    """The slots to decode from, if some were pruned. That is the payload itself, if this user needs none of those."""
    sent = payload.outline.sent
    assert sent is not None
    segment = cached.segment
    by_label = np.zeros((len(demands), segment.S + 1), np.bool_)
    by_label[:, segment.pda.array[:, cached.column]] = segment.asked(demands)[:, cached.column, None] != IDLE
    needed = by_label[:, 1:]
    if not np.count_nonzero(needed > sent):
        return payload

    schedule = SegmentSchedule(segment, demands, prune=True)
    expected = schedule.sent()
    if expected is None or expected.tobytes() != sent.tobytes():
        raise DecodeError("the broadcast is damaged: its slots are not the ones that pruning sends")
    return _rebuilt(schedule, payload, Outline(schedule.strips(needed)))


def restored(schedule: Schedule, payloads: list[Payload]) -> list[Payload]:
    """All users hear the same slots, so the pruned ones are rebuilt once for all, if they are small enough to keep.

    Otherwise each user rebuilds its own, with `slots_for`.
    """
    result = list(payloads)
    for number, payload in enumerate(payloads):
        if payload.outline.is_pruned:
            slots = schedule.segments[number]
            every_slot = Outline(slots.strips())
            if every_slot.nbytes <= min(_RESTORED_BYTES, limits.current().max_memory // 8):
                result[number] = _rebuilt(slots, payload, every_slot)
    return result


def _rebuilt(schedule: SegmentSchedule, payload: Payload, outline: Outline) -> Payload:
    """The slots that have room in the outline, in a buffer of their own."""
    out = Payload(outline)
    gather_xor(out.joined(), payload.joined()[None], schedule.rebuilding())
    return out
