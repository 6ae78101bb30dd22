"""A broadcast on disk, and the file that a user rebuilds from it."""

import numpy as np
import xxhash

from cachesim.formats.container import Container, Draft, FileSize, deflate
from cachesim.indexing import batches, offsets
from cachesim.outputs import PathLike, check_space, output
from cachesim.progress import track
from cachesim.system.broadcast import Broadcast, Signal
from cachesim.system.cache import Cache
from cachesim.system.decoder import check_digest, open_decoder
from cachesim.xor.strips import Strips


def save_broadcast(broadcast: Broadcast, path: PathLike) -> FileSize:
    """Write the slots, with the demand and a digest of each file asked for."""
    facts: dict[str, object] = {"users": len(broadcast._demand), "arrays": len(broadcast._signals)}
    sections = {"demand": deflate(broadcast._demand, "<i8"), "digests": broadcast._digests.tobytes()}
    for i, signal in enumerate(broadcast._signals):
        facts[f"S.{i}"] = signal.slots
        sections[f"lengths.{i}"] = deflate(np.diff(signal.strips.packet_edges()), "<i8")
        if signal.sent is not None:
            sections[f"sent.{i}"] = deflate(np.packbits(signal.sent), np.uint8)
    draft = Draft("broadcast", broadcast._origin, facts, sections, broadcast.nbytes)
    check_space(path, sum(draft.size))
    views = [signal.strips.view() for signal in broadcast._signals]
    with output(path) as file, track("writing", broadcast.nbytes, "B") as advance:
        draft.write(file, (view[batch] for view in views for batch in batches(len(view), 1, 16 << 20)), advance)
    return draft.size


def load_broadcast(path: PathLike) -> Broadcast:
    """Map a broadcast file."""
    file = Container(path, "broadcast")
    K = file.number("users", 1)
    digests, demand = file.section("digests", 16 * K).reshape(K, 16), file.lengths("demand", K)
    signals, used = [], 0
    for i in range(file.number("arrays", 1)):
        cuts = offsets(file.lengths(f"lengths.{i}", file.number(f"S.{i}")))
        sent = file.bits(f"sent.{i}", len(cuts) - 1) if file.has(f"sent.{i}") else None
        signals.append(Signal(Strips.uneven(file.section("payload"), used, cuts[None]), sent))
        used += int(cuts[-1])
        if used > len(file.section("payload")):
            break
    file.section("payload", used)
    return Broadcast(demand, tuple(signals), digests, file.origin, _stored=True)


def decode_to_file(cache: Cache, broadcast: Broadcast, path: PathLike, threads: int = 1) -> int:
    """`decode` in batches, for files of any size. The file appears only if it matches the original's digest.

    Returns its length.
    """
    decoder, digest = open_decoder(cache, broadcast, threads), xxhash.xxh3_128()
    size = int(decoder.sizes[0])
    check_space(path, size)
    with output(path) as file, track("decoding", size, "B") as advance:
        for chunk in decoder.chunks():
            digest.update(chunk.data)
            file.write(chunk.data)
            advance(len(chunk))
        check_digest(digest.digest(), cache, broadcast)
    return size
