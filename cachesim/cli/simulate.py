"""`cachesim simulate`."""

from typing import TYPE_CHECKING, Any

import click

from cachesim.cli import options, trace_options, worker_options
from cachesim.cli.console import say, say_fields, say_json, say_table, tell
from cachesim.cli.inputs import (
    expanded,
    note_missing_kernel,
    open_demand,
    open_library,
    open_schemes,
    refuse_with_paths,
)
from cachesim.errors import InputError
from cachesim.system.library.files import Library, random_library
from cachesim.units import clip, plural, show_size
from cachesim.views.phrases import held_line, ratio, row_json, tiers_line
from cachesim.views.trace_reading import trace_fields, trace_json
from cachesim.xor.backend import current_backend

if TYPE_CHECKING:
    from cachesim.experiments.demand_models import DemandSpec
    from cachesim.experiments.simulate import Sweep
    from cachesim.experiments.summary import Result
    from cachesim.formats.traces import Trace


@click.command()
@click.argument("texts", metavar="SCHEME...", nargs=-1, required=True)
@click.option("--library", "paths", metavar="PATH", multiple=True, help="A file or folder; may be repeated.")
@options.random_library
@click.option(
    "--demand", metavar="MODEL", help="uniform (the default), distinct, zipf:A, all, a popularity table, or one list."
)
@click.option("--trace", metavar="FILE", help="Take the demands from a trace: a table, a web log, JSON or Parquet.")
@trace_options.table
@click.option("--trials", type=int, metavar="N", help="[default: 1000, or all that the trace or `all` gives]")
@click.option(
    "--active", default="1", metavar="P", help="Each user asks with this probability, or is idle. [default: 1]"
)
@options.seed
@options.prune
@click.option("--count-only", is_flag=True, help="Count the bytes of each slot, without encoding or decoding.")
@click.option("--sweep", metavar="WHAT=LIST", help="Repeat for zipf=0,0.5,1 or for files=4,8,16.")
@click.option("--out", metavar="FILE.csv", help="One row a trial. The same command resumes an unfinished file.")
@options.plot
@worker_options.jobs
@worker_options.scheduler
@options.as_json
@options.litter
@options.reading
@options.limits
def command(
    texts: tuple[str, ...],
    paths: tuple[str, ...],
    files: int | None,
    file_size: str | None,
    demand: str | None,
    trace: str | None,
    sweep: str | None,
    plot: str | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """Run many demands on real bytes, and report the load that each scheme really has.

    \b
    Examples:
      cachesim simulate "mn(8, 4)" "scheme_b(2, 2)" --demand zipf:0.8 --prune --trials 500
      cachesim simulate "mn(6, 2)" --trace data/traces/synthetic.csv --files 20 --prune
    """
    from cachesim.experiments.simulate import DEFAULT_FILE_SIZE, default_files, runnable, simulate
    from cachesim.formats.traces import Trace, read_trace

    refuse_with_paths(paths, files=files, file_size=file_size)
    if trace is not None and demand is not None:
        raise InputError("--trace gives the demands, so it cannot go with --demand")
    if trace is not None and "weight_column" in trace_options.table_options():
        raise InputError("--weight-column is for a popularity table (--demand), and a trace has no weights")
    schemes, swept = open_schemes(expanded(texts)), _sweep(sweep)
    usable = runnable(schemes)[0]
    spec: DemandSpec = "uniform"
    if trace is None:  # a popularity table is read first, since it says how many files a random library needs
        spec = open_demand("uniform" if demand is None else demand, even_unnamed=True)
    if paths:
        library = open_library(paths, settings["out"], plot)
    else:
        count = default_files(usable[0].K, spec, swept) if files is None else files
        library = random_library(usable, count, file_size, settings["seed"], DEFAULT_FILE_SIZE)
    if trace is not None:
        spec = read_trace(trace, library, **trace_options.table_options())
    note_missing_kernel()

    with worker_options.open_workers(jobs, scheduler) as (executor, jobs):
        done = simulate(schemes, library, spec, sweep=swept, jobs=jobs, executor=executor, **settings)
    if done.resumed:
        tell(f"note: {plural(done.resumed, 'trial')} were already in {settings['out']}")
    traced = spec if isinstance(spec, Trace) else None
    errors = [(scheme.expression, _describe(error)) for scheme, error in done.errors]
    if as_json:
        say_json(
            {"results": [_json(result) for result in done.results], "resumed": done.resumed}
            | trace_json(traced)
            | {"errors": [{"scheme": scheme, "message": message} for scheme, message in errors]}
            | {name: settings[name] for name in ("seed", "prune", "count_only")}
            | {"backend": current_backend()}
        )
    else:
        _show(done.results, library, traced, swept is not None, settings)
    if plot:
        from cachesim.views.result_plots import draw_distributions, draw_sweep

        if swept:
            draw_sweep(done.results, swept[0], plot)
        else:
            draw_distributions(done.results, plot)
    for scheme, message in errors:
        tell(f"error: {clip(scheme)} did not run: {message}")
    return 2 if errors else int(any(result.failures for result in done.results))


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _sweep(text: str | None) -> "Sweep | None":
    if text is None:
        return None
    name, _, values = text.partition("=")
    if name == "zipf":
        return "zipf", options.listed(values, float, "--sweep zipf")
    if name in ("files", "N"):
        return "files", options.listed(values, int, "--sweep files")
    raise InputError(f"--sweep takes zipf=0,0.5,1 or files=4,8,16, got {clip(text)!r}")


def _json(result: "Result") -> dict[str, Any]:
    fields = {name: value for name, value in vars(result).items() if name not in ("scheme", "loads", "N")}
    fields["saved_bytes"] = result.saved_bytes
    fields["cache_shares"] = [float(share) for share in result.cache_shares]
    return {**row_json(result.scheme), "files": result.N, **fields}


def _saved(result: "Result") -> str:
    return f"{result.saved_bytes / result.uncoded_bytes:.1%}" if result.uncoded_bytes else "-"


def _interval(result: "Result") -> str:
    return "{:.4f} to {:.4f}".format(*result.ci95) if result.ci95 else "-"


def _show(
    results: "tuple[Result, ...]", library: Library, trace: "Trace | None", swept: bool, settings: dict[str, Any]
) -> None:
    counted = "counted only: nothing was encoded or decoded"
    say_fields(
        [
            ("library", f"{plural(len(library), 'file')}, {show_size(library.nbytes)}"),
            (
                "demands",
                f"{'a sweep' if swept else results[0].model}, seed {settings['seed']}{', pruned' * settings['prune']}",
            ),
            *(trace_fields(trace, library) if trace else []),
            ("bytes", counted if settings["count_only"] else f"encoded, decoded and compared ({current_backend()})"),
        ]
    )
    if swept:
        say()
        head = ("scheme", "demands", "files", "trials", "failures", "mean load", "95% interval", "saved")
        rows = [
            (
                r.scheme.expression,
                r.model,
                str(r.N),
                str(r.trials),
                _failures(r),
                f"{r.mean_load:.4f}",
                _interval(r),
                _saved(r),
            )
            for r in results
        ]
        say_table(head, rows, text_columns=(0, 1))
        return
    for result in results:
        say(f"\n{result.scheme.expression}")
        spread = ", ".join(
            f"p{level} {load:.4g}" for level, load in result.percentiles.items() if level in (5, 50, 95, 99)
        )
        amount = f"{'-' * (result.saved_bytes < 0)}{show_size(abs(result.saved_bytes))}"
        bound = result.lower_bound if result.lower_bound != result.exact_load else None
        failures = "" if result.failures is None else f", {result.failures} with a decoding failure"
        say_fields(
            [
                ("  tiers", tiers_line(result.scheme, result.N)),
                ("  held", held_line(result.scheme, result.cache_bytes, result.library_bytes)),
                ("  trials", f"{result.trials}{failures}"),
                ("  mean load", f"{result.mean_load:.4f} (95% interval {_interval(result)})"),
                ("  spread", f"min {result.min_load:.4g}, {spread}, max {result.max_load:.4g}"),
                ("  saved", f"{amount}, {_saved(result)} of uncoded delivery"),
                ("  formula", f"{ratio(result.scheme.load)} with every slot sent"),
                ("  exact mean", None if result.exact_load is None else ratio(result.exact_load)),
                ("  bound", None if bound is None else f"{ratio(bound)}, the least mean under uncoded placement"),
            ]
        )


def _failures(result: "Result") -> str:
    return "-" if result.failures is None else str(result.failures)
