"""`cachesim run`."""

from itertools import accumulate
from typing import Any

import click

from cachesim.cli import options
from cachesim.cli.console import say, say_fields, say_json, tell
from cachesim.cli.inputs import note_missing_kernel, one_demand, open_library, open_scheme, refuse_with_paths
from cachesim.system.library.files import Library, random_library
from cachesim.system.placement import CacheMode
from cachesim.system.report import Report
from cachesim.system.run import run
from cachesim.units import clip, plural, show_size
from cachesim.views.phrases import array_line, by_group, few, memory_line, ratio, scheme_json, size_range, users_line

_FILE_SIZE, _ALL_CACHES = 64 << 10, 256 << 20
"""Random files have about the first size, or less if K caches of K files could pass the second."""


@click.command()
@click.argument("text", metavar="SCHEME")
@click.argument("paths", metavar="[PATH]...", nargs=-1)
@options.demand
@click.option("--out", metavar="DIR", help="Write each user's file to DIR/user-<k>/<name>.")
@click.option("--explain", is_flag=True, help="Show the caches, the slots and one user's decoding, for a small case.")
@options.prune
@options.random_library
@options.seed
@click.option(
    "--caches",
    type=click.Choice(["auto", "own", "shared"]),
    default="auto",
    help="Copies, or views of the library. [default: copies if they fit]",
)
@options.threads
@options.as_json
@options.reading
@options.limits
def command(
    text: str,
    paths: tuple[str, ...],
    demand: str,
    out: str | None,
    explain: bool,
    prune: bool,
    files: int | None,
    file_size: str | None,
    seed: int,
    caches: CacheMode,
    threads: int,
    as_json: bool,
) -> int:
    """Send files through a scheme, rebuild every user's file, and measure the load.

    Files are numbered from 1: paths in the order given, and a folder's files in the order of their paths.
    With no PATH, the library is random.

    \b
    Examples:
      cachesim run "scheme_b(g=2, m=2)" data/library
      cachesim run "mn(4, 1)" --demand 1,1,2,2 --prune --explain
    """
    scheme = open_scheme(text)
    scheme.check_runnable()
    refuse_with_paths(paths, files=files, file_size=file_size)
    if paths:
        library = open_library(paths, out)
    else:
        about = min(_FILE_SIZE, -(-_ALL_CACHES // scheme.K**2))
        library = random_library([scheme], scheme.K if files is None else files, file_size, seed, about)
    note_missing_kernel()
    wanted = one_demand(demand, scheme.K, library, seed)
    report = run(scheme, library, wanted, prune=prune, caches=caches, threads=threads, out=out)
    if explain:
        from cachesim.views.explanation import explanation

        for line in explanation(report, library, prune):
            (tell if as_json else say)(line)
    if as_json:
        say_json(report_json(report, library))
    else:
        _show(report, library, out, prune)
    return 0 if report.ok else 1


def report_json(report: Report, library: Library) -> dict[str, Any]:
    same = ("decoded", "slots_sent", "sent_bytes", "uncoded_bytes", "cache_bytes", "shared_caches", "backend")
    return {
        **scheme_json(report.scheme),
        "files": len(library),
        "demand": [file + 1 for file in report.demand],
        "failed": [user + 1 for user in report.failed],
        "measured_load": float(report.measured_load),
        **{name: getattr(report, name) for name in (*same, "seconds", "throughput")},
    }


def _cache_sizes(report: Report) -> str:
    users = [group.users for group in report.scheme.groups]
    if len(users) > 1:
        ends = accumulate(users)
        return by_group([(n, show_size(report.cache_bytes[end - n])) for n, end in zip(users, ends, strict=True)])
    sizes = size_range(report.cache_bytes)
    return sizes if " to " in sizes else f"{sizes} each"


def _show(report: Report, library: Library, out: str | None, prune: bool) -> None:
    scheme, repeats = report.scheme, len(set(report.demand)) < report.scheme.K
    formula = f"{'S/F' if len(scheme.parts) == 1 else 'formula'} = {ratio(scheme.load)}"
    phases = [
        (f"  {phase}", f"{seconds * 1e3:.2f} ms" + (f", {rate / 1e9:.2f} GB/s" if rate else ""))
        for phase, seconds in report.seconds.items()
        for rate in [report.throughput.get(phase)]
    ]
    unequal = len({*library.file_sizes[list(report.demand)].tolist()}) > 1
    wasteful = repeats and not prune and report.sent_bytes > report.uncoded_bytes
    say_fields(
        [
            ("scheme", clip(scheme.expression, 200)),
            ("array", f"{array_line(scheme)}, gain {ratio(scheme.gain)}"),
            ("library", f"{plural(len(library), 'file')}, {show_size(library.nbytes)}"),
            ("demand", few((file + 1 for file in report.demand), scheme.K, ",", 16)),
            (
                "caches",
                f"{_cache_sizes(report)}, {'shared' if report.shared_caches else 'own copies'}; {memory_line(scheme)}",
            ),
            ("sent", f"{plural(report.slots_sent, 'slot')}, {show_size(report.sent_bytes)}"),
            ("uncoded", f"{show_size(report.uncoded_bytes)}{' (demands repeat: try --prune)' * wasteful}"),
            (
                "load",
                f"{float(report.measured_load):.5g} measured{', in units of the longest file' * unequal}; {formula}",
            ),
            ("decoded", f"{report.decoded} of {plural(scheme.K, 'user')}, byte for byte"),
            ("FAILED", users_line(report.failed) if report.failed else None),
            ("written", f"{plural(report.decoded, 'file')} in {out}" if out else None),
            ("backend", report.backend),
            *phases,
        ]
    )
