"""The main job: place, deliver, decode at every user, and compare with the originals."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from time import perf_counter

from cachesim.indexing import Bytes
from cachesim.outputs import PathLike, check_space, output
from cachesim.progress import Advance, track
from cachesim.schemes.scheme import SchemeLike, as_scheme
from cachesim.system.decoder import open_decoder
from cachesim.system.demand import Demand, as_demand
from cachesim.system.layout import cuts_of
from cachesim.system.library.files import Library, as_library, check_not_in
from cachesim.system.placement import CacheMode, place
from cachesim.system.report import Report
from cachesim.system.server import Server
from cachesim.xor.backend import current_backend
from cachesim.xor.kernel import same_bytes


def run(
    scheme: SchemeLike,
    library: Library,
    demand: Demand | None = None,
    *,
    prune: bool = False,
    caches: CacheMode = "auto",
    threads: int = 1,
    out: PathLike | None = None,
) -> Report:
    """Algorithm 1 from end to end. With `out`, each file that decodes is written to `out/user-<k>/<name>`.

    >>> from cachesim import scheme_b
    >>> report = run(scheme_b(g=2, m=2), Library.random(files=8, size=1600))
    >>> report.decoded, report.measured_load, report.uncoded_bytes
    (8, Fraction(1, 1), 6400)
    """
    scheme, backend, clock = as_scheme(scheme), current_backend(), _Clock()
    scheme.check_runnable()
    files = as_demand(demand, scheme.K, as_library(library))
    sizes = library.file_sizes[files]
    wanted = int(sizes.sum())
    targets = [] if out is None else [Path(out, f"user-{k + 1}", library.names[n]) for k, n in enumerate(files)]
    if out is not None:
        check_not_in(library, targets)
        check_space(out, wanted)

    with clock("build"):
        cuts = cuts_of(scheme, library.file_sizes)
        for cut in cuts:
            cut.slot_groups()
    with clock("read"):
        library = library.unhashed()
        library.store.strips(files[:1])  # a random library is drawn now
    with clock("place"):
        placed = place(scheme, library, caches=caches, threads=threads)
    with clock("deliver"):
        broadcast = Server(scheme, library).deliver(files, threads, prune=prune)

    failed = set(range(scheme.K))
    with track("decoding", wanted, "B") as advance:
        for user, cache in enumerate(placed):
            with clock("decode"):
                chunks = open_decoder(cache, broadcast, threads).chunks()
            original = library.store.strips(files[user : user + 1]).view()
            with suppress(_WrongBytes):
                _receive(chunks, original, targets[user] if targets else None, clock, advance)
                failed.remove(user)

    cache_bytes, shared = tuple(cache.nbytes for cache in placed), placed[0].shared
    moved = {"place": 0 if shared else sum(cache_bytes), "deliver": broadcast.nbytes}
    moved |= dict.fromkeys(("decode", "verify", "write"), wanted)
    return Report(
        scheme=scheme,
        demand=broadcast.demand,
        failed=tuple(sorted(failed)),
        slots_sent=broadcast.slots_sent,
        sent_bytes=broadcast.nbytes,
        uncoded_bytes=sum(int(cut.uncoded_bytes(files[None])[0]) for cut in cuts),
        longest_file=int(sizes.max()),
        cache_bytes=cache_bytes,
        shared_caches=shared,
        backend=backend,
        seconds=dict(clock.seconds),
        throughput={phase: moved[phase] / time for phase, time in clock.seconds.items() if moved.get(phase) and time},
    )


class _Clock:
    def __init__(self) -> None:
        self.seconds = defaultdict(float, dict.fromkeys(("build", "read", "place", "deliver", "decode", "verify"), 0.0))

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        start = perf_counter()
        yield
        self.seconds[phase] += perf_counter() - start


class _WrongBytes(Exception):
    """Leaves `output` by the way that keeps no file."""


def _receive(chunks: Iterator[Bytes], original: Bytes, target: Path | None, clock: _Clock, advance: Advance) -> None:
    """Compare one user's bytes with the original as they are decoded, and write them to `target`."""
    with output(target) if target else nullcontext() as file:
        while True:
            with clock("decode"):
                chunk = next(chunks, None)
            if chunk is None:
                break
            with clock("verify"):
                if not same_bytes(chunk, original[: len(chunk)]):
                    raise _WrongBytes
            if file:
                with clock("write"):
                    file.write(chunk.data)
            original = original[len(chunk) :]
            advance(len(chunk))
        if len(original):
            raise _WrongBytes
