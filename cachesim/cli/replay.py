"""`cachesim replay`."""

from typing import TYPE_CHECKING, Any

import click

from cachesim.cli import options, trace_options, worker_options
from cachesim.cli.console import say, say_fields, say_json, say_table
from cachesim.cli.files import reporting_anyway
from cachesim.cli.grouped_help import GroupedCommand
from cachesim.cli.inputs import note_missing_kernel, open_demand, open_library, open_schemes
from cachesim.errors import InputError
from cachesim.outputs import try_writing

if TYPE_CHECKING:
    from cachesim.replaying.results import Replay

_HEADINGS = {
    "Your system": "--users --cache --window",
    "The items": "--file-size --library --catalogue",
    "The coded design": "--learn --design --scheme --min-packet",
    "Output": "--out --plot --json --all",
    "Reading the trace": "--format --log-format --column --size-column --time-column --user-column --separator "
    "--status-column --method-column --where --keep --order --query",
    "A synthetic trace, in place of TRACE": "--demand --files --requests --weight-column --seed",
    "Reading an array file for --scheme": "--star --header --transpose --array",
    "Processes and limits": "--jobs --scheduler --max-memory --max-cells",
}


@click.command(cls=GroupedCommand, headings=_HEADINGS)
@click.argument("trace", nargs=-1)
@click.option("--users", metavar="K", help="Number of receivers that share the link, or a list such as 10,50.")
@options.with_default(
    "--cache",
    metavar="SIZE",
    default="20%",
    help="Size of each receiver's cache: 10GiB, a percentage of the total size of all items, or a list of these.",
)
@click.option(
    "--file-size", metavar="SIZE", help="Give every item this size. [default: the sizes in the trace, or 1MiB]"
)
@click.option(
    "--library",
    "paths",
    metavar="PATH",
    multiple=True,
    help="Take the sizes from these files. The items must be their names.",
)
@click.option(
    "--window",
    metavar="TIME",
    help="How long a request may wait, such as 10s, or a list. [default: until K requests have arrived]",
)
@options.with_default(
    "--catalogue",
    metavar="seen|all|FILE",
    default="seen",
    help="Which items can be loaded into the caches in advance. seen: those requested during training. FILE: also "
    "those in this table of items and sizes. all: every item of the trace, which gives an upper limit.",
)
@options.with_default(
    "--learn", metavar="RATIO", default="1/2", help="Fraction of the trace used for training. It is not measured."
)
@click.option(
    "--design",
    type=click.Choice(["fixed", "adaptive"]),
    help="fixed: load the coded caches in advance. adaptive: fill them from the broadcast. "
    "[default: the one that is better in training]",
)
@click.option(
    "--scheme",
    metavar="SCHEME",
    help="The scheme to code with. If it is tiered(...), its tiers are used too. If it has fewer users than --users, "
    "the receivers share its columns. [default: search for one]",
)
@options.with_default(
    "--min-packet",
    metavar="SIZE",
    default="1KiB",
    help="Search only for schemes that cut a typical item into packets of at least this size.",
)
@trace_options.table
@trace_options.columns
@trace_options.log(keep="downloads", order="time")
@click.option(
    "--demand", metavar="MODEL", help="Draw random requests from this model: uniform, zipf:0.8 or a popularity table."
)
@click.option("--files", type=int, metavar="N", help="Number of items. [default: 1000, or all the items of the table]")
@click.option(
    "--requests", type=int, metavar="N", help="Number of requests. [default: 20 for each item, and at least 200000]"
)
@options.seed
@click.option("--all", "show_all", is_flag=True, help="Show every strategy, sorted by the bytes that it sends.")
@click.option("--out", metavar="FILE.csv", help="Write one row for each combination of --users, --cache and --window.")
@options.plot
@worker_options.jobs
@worker_options.scheduler
@options.as_json
@options.reading
@options.limits
def command(
    trace: tuple[str, ...],
    users: str | None,
    paths: tuple[str, ...],
    scheme: str | None,
    plot: str | None,
    jobs: int | None,
    scheduler: str | None,
    show_all: bool,
    as_json: bool,
    **settings: Any,
) -> int:
    """Find out whether coded caching would beat an ordinary cache on a trace of requests.

    TRACE is a log or a table of requests. Several files, such as rotated logs, may be given in any order.

    \b
    Examples:
      cachesim replay data/traces/videos.csv --users 40 --cache 20% --window 60s --user-column client
      cachesim replay --demand zipf:0.8 --files 1000 --users 50 --cache 5%,10%,20% --plot replay.png
    """
    from cachesim.formats.traces.budget import reading_for
    from cachesim.formats.traces.read import read_requests
    from cachesim.replaying.sweep import columns_to_find, replay, write_csv
    from cachesim.replaying.traffic import BYTES_PER_REQUEST

    demand = settings["demand"]
    if bool(trace) == (demand is not None):
        raise InputError("a replay needs either a trace, or a --demand such as zipf:0.8 to draw one from")
    trace_options.refuse_unused(has_trace=bool(trace))
    if users is None and scheme is None:
        raise InputError("a replay needs --users, the number of receivers that share the link")
    settings["users"] = None if users is None else options.listed(users, int, "--users")
    settings["scheme"] = None if scheme is None else open_schemes([scheme])[0]
    out = settings.pop("out")
    library = open_library(paths, out, plot) if paths else None
    if out:
        try_writing(out)
    note_missing_kernel()

    requests = None
    if not trace:
        settings["demand"] = open_demand(demand, even_unnamed=True)
    else:
        find = columns_to_find(settings["file_size"], library, settings["window"])
        reading: dict[str, Any] = {"keep": "downloads", "order": "time"} | trace_options.table_options()
        with reading_for("replaying", BYTES_PER_REQUEST):
            requests = read_requests(trace, find=find, **reading)
    with worker_options.open_workers(jobs, scheduler) as (executor, jobs):
        done = replay(requests, library=library, jobs=jobs, executor=executor, **settings)
    if out:
        with reporting_anyway():
            write_csv(done, out)
    if plot:  # before any text, since a reader such as `head` may close the pipe
        from cachesim.replaying.report.plot import draw_replay

        with reporting_anyway():
            draw_replay(done, plot)
    if as_json:
        from cachesim.replaying.report.as_json import replay_json

        say_json(replay_json(done))
    else:
        _show(done, show_all)
    return int(any(result.failures for result in done.results))


def _show(done: "Replay", show_all: bool) -> None:
    from cachesim.replaying.report.text import TextTable, report

    for number, block in enumerate(report(done, show_all)):
        if number:
            say()
        if isinstance(block, TextTable):
            say_table(*block)
        else:
            say_fields(block)
