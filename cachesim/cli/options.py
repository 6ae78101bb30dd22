"""Options that mean the same in every command."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any, TypeVar

import click

from cachesim.errors import InputError
from cachesim.kernel.xor import cores
from cachesim.limits import use_limits
from cachesim.outputs import check_writable, descriptor_of
from cachesim.units import clip
from cachesim.views.canvas import check_picture

Command = TypeVar("Command", bound=Callable[..., Any])
T = TypeVar("T")

with_default = partial(click.option, show_default=True)
"""An option whose help shows its default."""


def _limit(context: click.Context, option: click.Parameter, value: Any) -> None:
    if value is not None:
        context.with_resource(use_limits(**{str(option.name): value}))


def output_file(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """The callback of an option that names a file to write. If it is stdout, the report goes to stderr."""
    if path is not None:
        check_writable(path)
        context.meta.setdefault("written whole", {})[option.name] = path
        if descriptor_of(path) == 1:
            context.with_resource(redirect_stdout(sys.stderr))
    return path


def _picture(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        check_picture(path)
    return output_file(context, option, path)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """One decorator that adds all these options, in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _limit_option(*names: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(*names, expose_value=False, callback=_limit, **settings)


def remembered(group: str, *names: str, **settings: Any) -> Callable[[Any], Any]:
    """An option that is no argument of its command. `given(group)` has its value."""

    def remember(context: click.Context, option: click.Parameter, value: Any) -> None:
        if value not in (None, False, (), settings.get("default")):
            given(group)[str(option.name)] = value

    return click.option(*names, expose_value=False, callback=remember, **settings)


def given(group: str) -> dict[str, Any]:
    """The values that the user gave for the `remembered` options of a group."""
    values: dict[str, Any] = click.get_current_context().meta.setdefault(group, {})
    return values


limits = together(
    _limit_option("--max-cells", type=int, metavar="N", help="Refuse an array of more than N cells. [default: 2^30]"),
    _limit_option(
        "--max-memory",
        metavar="SIZE",
        help="Refuse work that needs more RAM than this. [default: half of the machine's]",
    ),
)
elimination = _limit_option(
    "--max-elimination",
    type=int,
    metavar="N",
    help="Limit on the slots in one Gaussian elimination, which pruning uses. [default: 65536]",
)
_reading_option = partial(remembered, "reading")
reading = together(
    _reading_option(
        "--star",
        metavar="TEXT",
        default="auto",
        help="The text that means a star in an array file. [default: detected]",
    ),
    _reading_option(
        "--header",
        type=click.Choice(["auto", "none", "row", "column", "both"]),
        default="auto",
        help="Whether the first row or column of an array file holds names. [default: auto]",
    ),
    _reading_option(
        "--transpose",
        is_flag=True,
        help="Read each row of an array file as a user, and each column as a packet.",
    ),
    _reading_option(
        "--array",
        type=click.IntRange(min=1),
        metavar="N",
        help="Read array number N, if the file holds several arrays.",
    ),
)
prune = together(
    click.option(
        "--prune",
        is_flag=True,
        help="Do not send a slot that is the XOR of other slots. This helps when users request the same file.",
    ),
    elimination,
)
litter = remembered(
    "library",
    "--keep-litter",
    is_flag=True,
    help="Include system files such as .DS_Store and Thumbs.db in the library.",
)
random_library = together(
    click.option("--files", type=int, metavar="N", help="Number of random files, if no PATH is given. [default: K]"),
    click.option(
        "--file-size", metavar="SIZE", help="Size of each random file, such as 64KiB. [default: a small multiple of F]"
    ),
)
demand = with_default(
    "--demand",
    metavar="D",
    default="distinct",
    help="The file that each user requests. Give a list of numbers or names (1,2,-,4, where a dash is an idle user), "
    "a file that holds such a list, or a model: distinct, uniform, zipf:0.8 or popularity:FILE.",
)
seed = with_default("--seed", type=int, default=0, metavar="S", help="Seed of all random choices.")
threads = click.option(
    "--threads", type=int, default=cores, metavar="N", help="Use at most N threads. [default: one for each core]"
)
bound_files = click.option(
    "--files", "N", type=int, metavar="N", help="Number of files that the lower bounds assume. [default: K]"
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
plot = click.option("--plot", metavar="FILE", callback=_picture, help="Save a plot as a .png, .svg or .pdf file.")


def reading_options() -> dict[str, Any]:
    """The values that the user gave for the options in `reading`."""
    return given("reading")


def listed(text: str, convert: Callable[[str], T], option: str) -> list[T]:
    """The values of an option that takes a list separated by commas."""
    try:
        return [convert(word.strip()) for word in text.split(",")]
    except InputError:
        raise
    except ValueError:
        kind = "whole numbers" if convert is int else "numbers"
        raise InputError(f"{option} needs {kind} separated by commas, got {clip(text)!r}") from None
