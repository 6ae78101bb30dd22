"""A broadcast on disk, and the file that a user rebuilds from it."""

import numpy as np
import xxhash

from cachesim.engine.arrays.broadcast import Broadcast
from cachesim.engine.arrays.cache import Cache
from cachesim.engine.arrays.decoder import decode_in_pieces
from cachesim.engine.arrays.matching import check_digest, requested_file
from cachesim.engine.payload import Outline, Payload
from cachesim.errors import InputError
from cachesim.formats.stored.container import Container, Draft, FileSize, deflate
from cachesim.indexing import IDLE, batches
from cachesim.kernel.strips import Strips
from cachesim.outputs import PathLike, check_space, output
from cachesim.progress import track

_IDLE_VERSION = 2
"""The first version whose demand may have idle users."""


def save_broadcast(broadcast: Broadcast, path: PathLike) -> FileSize:
    """Write the slots, with the demand and a digest of each file asked for.

    Args:
        broadcast: What `Server.deliver` or `load_broadcast` returned.
        path: The file to write. It appears whole or not at all.
    """
    if broadcast.schedule is None and not broadcast.is_stored:
        raise InputError("the broadcast of a linear scheme cannot be stored or sent; use `decode`")
    metadata: dict[str, object] = {"users": len(broadcast.files), "arrays": len(broadcast.payloads)}
    sections = {"demand": deflate(broadcast.files, "<i8"), "digests": broadcast.digests.tobytes()}
    for i, payload in enumerate(broadcast.payloads):
        metadata[f"S.{i}"] = payload.outline.slot_count
        sections[f"lengths.{i}"] = deflate(np.diff(payload.packet_edges()), "<i8")
        if payload.outline.sent is not None:
            sections[f"sent.{i}"] = deflate(np.packbits(payload.outline.sent[0]), np.uint8)
    if (uncoded_bytes := broadcast.uncoded_bytes) is not None:
        metadata["uncoded_bytes"] = uncoded_bytes
    if broadcast.has_shared_files and (fec_bytes := broadcast.fec_bytes) is not None:
        metadata["fec_bytes"] = fec_bytes
    version = _IDLE_VERSION if IDLE in broadcast.files else 1
    draft = Draft("broadcast", version, broadcast.fingerprints, metadata, sections, broadcast.nbytes)

    check_space(path, sum(draft.size))
    views = [payload.view() for payload in broadcast.payloads]
    with output(path) as file, track("writing", broadcast.nbytes, "B") as advance:
        draft.write(file, (view[batch] for view in views for batch in batches(len(view), 1, 16 << 20)), advance)
    return draft.size


def load_broadcast(path: PathLike) -> Broadcast:
    """Map a broadcast file, once its checksum holds.

    Args:
        path: A file that `save_broadcast` or `cachesim deliver` wrote.
    """
    file = Container(path, "broadcast")
    K = file.number("users", 1)
    digests = file.section("digests", 16 * K).reshape(K, 16)
    files = file.lengths("demand", K, least=IDLE if file.version >= _IDLE_VERSION else 0)
    payloads = []
    used = 0
    for i in range(file.number("arrays", 1)):
        S = file.number(f"S.{i}")
        lengths = file.lengths(f"lengths.{i}", S)
        sent = file.bits(f"sent.{i}", S)[None] if file.has(f"sent.{i}") else None
        outline = Outline(
            Strips.end_to_end(lengths[None]), None if sent is None else sent.view, is_pruned=sent is not None
        )
        payloads.append(Payload(outline, file.section("payload")[used : used + outline.nbytes]))
        used += outline.nbytes
        if used > len(file.section("payload")):
            break
    file.section("payload", used)
    uncoded_bytes = file.number("uncoded_bytes") if file.has("uncoded_bytes") else None
    fec_bytes = file.number("fec_bytes") if file.has("fec_bytes") else None
    return Broadcast(
        files,
        payloads,
        digests,
        file.fingerprints,
        stored_uncoded_bytes=uncoded_bytes,
        stored_fec_bytes=fec_bytes,
    )


def decode_to_file(cache: Cache, broadcast: Broadcast, path: PathLike, threads: int = 1) -> int:
    """`decode` in batches, for files of any size. Returns the file's length.

    Args:
        cache: The user's cache.
        broadcast: The slots for one demand.
        path: The file to write. It appears only if it matches the original's digest.
        threads: The most threads to decode with.
    """
    file_number = requested_file(cache, broadcast)
    cache.check_storable()
    size = int(cache.file_sizes[file_number])
    digest = xxhash.xxh3_128()
    check_space(path, size)
    with output(path) as file, track("decoding", size, "B") as advance:
        for chunk in decode_in_pieces(cache.segments, broadcast.payloads, broadcast.files[None], threads):
            digest.update(chunk.data)
            file.write(chunk.data)
            advance(len(chunk))
        check_digest(digest.digest(), cache, broadcast)
    return size
