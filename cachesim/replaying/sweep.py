"""`replay`: get the trace, and play it under every setting that is asked for."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from itertools import product
from typing import Any

from cachesim.engine.library.files import Library
from cachesim.errors import InputError
from cachesim.formats.demands.catalogue import read_catalogue
from cachesim.formats.tables import as_csv
from cachesim.formats.traces.budget import reading_for
from cachesim.formats.traces.options import Keep, Order, Query
from cachesim.formats.traces.read import read_requests
from cachesim.formats.traces.requests import Column, Requests, Role, Where
from cachesim.outputs import PathLike, output
from cachesim.progress import track
from cachesim.replaying import arguments
from cachesim.replaying.catalogue import with_catalogue
from cachesim.replaying.overhearing.own import OwnRival
from cachesim.replaying.play import Player
from cachesim.replaying.results import Replay
from cachesim.replaying.settings import DesignName, Setting, parse_cache, parse_window, several
from cachesim.replaying.traffic import BYTES_PER_REQUEST, drawn, table_path, traced
from cachesim.schemes.scheme import SchemeLike, as_scheme
from cachesim.simulation.workers import run_tasks, worker_count
from cachesim.units import Ratio, parse_ratio, parse_size, whole


def replay(
    trace: PathLike | Sequence[PathLike] | Requests | None = None,
    users: int | Iterable[int] | None = None,
    cache: int | Ratio | Iterable[int | Ratio] = "20%",
    *,
    file_size: int | str | None = None,
    library: Library | None = None,
    window: float | str | Iterable[float | str] | None = None,
    catalogue: PathLike = "seen",
    learn: Ratio = "1/2",
    design: DesignName | None = None,
    scheme: SchemeLike | None = None,
    min_packet: int | str = "1KiB",
    rivals: Mapping[str, OwnRival] | None = None,
    keep: Keep = "downloads",
    order: Order = "time",
    query: Query = "keep",
    format: str | None = None,
    log_format: str | None = None,
    status_column: Column | None = None,
    method_column: Column | None = None,
    where: Where | None = None,
    demand: str | Mapping[str, float] | None = None,
    files: int | None = None,
    requests: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Replay:
    """Would coded caching beat an ordinary cache? Play a trace against coding, and against caches with no XOR.

    Args:
        trace: A trace's path, or a list of paths such as rotated logs. To choose its columns or to use its clients,
            give what `read_requests` returns. That is replayed as it was read.
        users: K, the receivers that share the link, or a list. By default the K of `scheme`.
        cache: Each receiver's cache: bytes, a size such as "10GiB", a share of all items' bytes, or a list.
        file_size: One size for all items. By default they are the trace's, and failing that 1 MiB.
        library: The files that the items name, for their sizes.
        window: How long the server may hold a request, as seconds or as "500ms", or a list. By default each K
            requests are a window.
        catalogue: Which items can be loaded in advance. "seen" means those that were requested in training. The path
            of a table of items and sizes adds the items that exist. "all" means every item of the trace, which gives
            an upper limit.
        learn: The fraction of the trace that is used for training. It is not measured.
        design: "fixed" loads the coded caches in advance, and "adaptive" fills them from the broadcast. By default
            the training part chooses.
        scheme: The scheme to code with. If it is `tiered`, its tiers are used too. By default it is searched for.
            If it has fewer users than there are receivers, they share its columns.
        min_packet: The search keeps the packets of a typical coded item at least this large.
        rivals: Caches of your own, by name. `rival(receiver, room, sizes)` makes each receiver's cache. After each
            window, its `update(requested, sent)` returns the items to hold.
        keep: "downloads" keeps only successful reads, and "all" takes every row for a request.
        order: "time" sorts the requests if they have times, and "file" leaves them as they are.
        query: "drop" cuts each item at its first "?".
        format: The name of the trace's format, such as "haproxy". By default the contents decide.
        log_format: The `log_format` string of nginx, or the `LogFormat` string of Apache, that wrote the log.
        status_column: The column of HTTP statuses, if it is not found. It needs keep="downloads".
        method_column: The column of methods or operations, such as GET or read. It needs keep="downloads".
        where: Read only the rows that have one of these values in each of these columns, as in {"op": ["get", "r"]}.
        demand: In place of a trace, draw one from "uniform", "zipf:0.8", "popularity:FILE" or {name: weight}.
        files: The items to draw from. By default 1000, or those of the table or the library.
        requests: How many requests to draw. By default 20 for each item, from 200,000 to 10 million.
        seed: Decides a drawn trace, and which windows are verified on bytes.
        out: A CSV file, with a row for each result.
        jobs: How many worker processes play the settings of a sweep. The results are the same for any number.
        executor: Plays them, in place of local processes.

    >>> result = replay(demand="zipf:0.6", files=100, requests=4000, users=8, file_size="64KiB").results[0]
    >>> result.recommended, result.failures
    ('coded', 0)
    """
    knowledge = arguments.catalogue_kind(catalogue, demand)
    given = None if scheme is None else as_scheme(scheme)
    arguments.check_design(design, given)
    own_rivals = arguments.own_rivals(rivals)
    receivers = arguments.receiver_counts(users, given)
    windows = [None] if window is None else sorted({parse_window(one) for one in several(window, "window")})
    caches = several(cache, "cache")
    for one in caches:
        parse_cache(one, 0)  # so that a typing error is found before a long trace is read
    least_packet = whole(parse_size(min_packet, "min_packet"), "min_packet", 1)
    past_share = parse_ratio(learn, "learn")
    size = None if file_size is None else parse_size(file_size, "file_size")
    seed = whole(seed, "seed", 0)
    worker_count(jobs, executor)
    arguments.check_source(trace, demand, files, requests, size, library)
    paths = [] if trace is None or isinstance(trace, Requests) else arguments.as_paths(trace)
    how: dict[str, Any] = {"keep": keep, "order": order, "query": query, "format": format, "log_format": log_format}
    how |= {"status_column": status_column, "method_column": method_column, "where": where}
    if not paths and [value for value in how.values() if value is not None] != ["downloads", "time", "keep"]:
        raise InputError(f"{', '.join(how)} say how to read a path; read_requests has them too")
    if out is not None:
        arguments.check_output(out, [*paths, table_path(demand), catalogue], library, given)
    listed = read_catalogue(catalogue) if knowledge == "file" else None

    if demand is not None:
        traffic = drawn(demand, files, requests, seed, past_share, size, library)
        reading = None
    else:
        assert trace is not None
        if not isinstance(trace, Requests):
            find = columns_to_find(size, library, window)
            with reading_for("replaying", BYTES_PER_REQUEST):
                trace = read_requests(paths, find=find, **how)
        traffic = traced(trace, past_share, size, library)
        if listed is not None:
            traffic = with_catalogue(traffic, trace.texts, listed)
        reading = trace.reading
    if window is not None:
        arguments.check_times(traffic)

    own_sizes = traffic.own_sizes()
    catalogue_bytes = int(own_sizes.sum())
    cache_sizes = sorted({parse_cache(one, catalogue_bytes) for one in caches})
    points = product(receivers, windows, cache_sizes)
    settings = [Setting(*point, knowledge, design, given, least_packet, seed) for point in points]
    results = []
    if executor is None:
        jobs = min(jobs or 1, len(settings))
    with (
        track("settings", len(settings), "setting") as advance,
        closing(run_tasks(partial(Player, traffic, own_rivals), settings, jobs, executor)) as answers,
    ):
        for _, result in answers:
            results.append(result)
            advance(1)

    done = Replay(
        results=tuple(results),
        name=traffic.name,
        requests=len(traffic.items),
        measured_requests=len(traffic.items) - traffic.past,
        items=len(own_sizes),
        catalogue_bytes=catalogue_bytes,
        sizes_from=traffic.sizes_from,
        clients=None if traffic.clients is None else int(traffic.clients.max()) + 1,
        reading=reading,
    )
    if out is not None:
        write_csv(done, out)
    return done


def columns_to_find(file_size: object, library: object, window: object) -> list[Role]:
    """The columns that a replay reads even if they are not named."""
    roles: list[Role] = []
    if file_size is None and library is None:
        roles.append("size")
    if window is not None:
        roles.append("time")
    return roles


def write_csv(done: Replay, path: PathLike) -> None:
    records = done.records()
    rows = [["" if value is None else str(value) for value in row.values()] for row in records]
    with output(path) as file:
        file.write(as_csv([list(records[0]), *rows]).encode())
