"""`cachesim bench`."""

import click

from cachesim.cli import options
from cachesim.cli.console import say, say_fields, say_folded, say_json, say_table
from cachesim.cli.files import reporting_anyway
from cachesim.cli.inputs import note_missing_kernel, open_scheme
from cachesim.units import parse_size


@click.command()
@click.argument("text", metavar="[SCHEME]", required=False)
@click.option("--link", metavar="RATE", help="Say which cases are fast enough for a link, such as 10Gbit.")
@click.option(
    "--packets",
    metavar="SIZES",
    help="Packet sizes to measure, such as 1400,16KiB. [default: 16 B to 4 MiB, or 64 B to 64 KiB with --link]",
)
@click.option(
    "--gains",
    "--groups",
    metavar="LIST",
    help="Gains to measure, if no SCHEME is given. The gain is the number of packets in one slot. [default: 2,4,8]",
)
@click.option("--threads", metavar="LIST", help="Numbers of threads. [default: 1, and one for each core]")
@click.option(
    "--working-set", metavar="SIZE", help="Size of the library. [default: 4 times the CPU's cache, or 512MiB]"
)
@click.option(
    "--samples", type=int, default=5, metavar="N", show_default=True, help="How many times each case is timed."
)
@click.option("--all", "every", is_flag=True, help="Also show the other backends and loops, as --json always does.")
@options.plot
@options.as_json
@options.reading
@options.limits
def command(
    text: str | None,
    link: str | None,
    packets: str | None,
    gains: str | None,
    threads: str | None,
    working_set: str | None,
    samples: int,
    every: bool,
    plot: str | None,
    as_json: bool,
) -> None:
    """Measure how fast this machine encodes and decodes.

    Every pair of a packet size and a gain is timed, and every result is checked for correctness.
    Speeds are in GB/s of input, or with --link in Gbit/s of broadcast.

    \b
    Examples:
      cachesim bench --link 10Gbit
      cachesim bench --packets 64,1400,9000 --gains 2,4,8 --plot speed.png
      cachesim bench "mn(10, 3)" --packets 1KiB,64KiB --all
    """
    from cachesim.throughput.bench import bench
    from cachesim.throughput.report import benchmark_fields, benchmark_json, grid_tables, other_tables

    note_missing_kernel()
    found = bench(
        None if text is None else open_scheme(text),
        packets=None if packets is None else options.listed(packets, parse_size, "--packets"),
        gains=None if gains is None else options.listed(gains, int, "--gains"),
        link=link,
        threads=None if threads is None else options.listed(threads, int, "--threads"),
        working_set=None if working_set is None else parse_size(working_set, "--working-set"),
        samples=samples,
        every=every or as_json,
    )
    if plot:  # before any text, since a reader such as `head` may close the pipe
        from cachesim.throughput.plot import draw_throughput

        with reporting_anyway():
            draw_throughput(found, plot, every)
    if as_json:
        say_json(benchmark_json(found))
        return
    say_fields(benchmark_fields(found, every))
    tables = [*other_tables(found), *grid_tables(found)] if every else grid_tables(found)
    for head, rows in tables:
        say()
        say_table(head, rows)
    say()
    say_folded(found.answer)
