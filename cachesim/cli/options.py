"""Options that mean the same in every command."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, TypeVar

import click

from cachesim.errors import InputError
from cachesim.limits import use_limits
from cachesim.outputs import check_writable, descriptor_of
from cachesim.units import clip
from cachesim.views.canvas import check_picture
from cachesim.xor.kernel import cores

Command = TypeVar("Command", bound=Callable[..., Any])
T = TypeVar("T")


def _limit(context: click.Context, option: click.Parameter, value: Any) -> None:
    if value is not None:
        context.with_resource(use_limits(**{str(option.name): value}))


def _remember(context: click.Context, option: click.Parameter, value: Any) -> None:
    if value not in (None, False, "auto"):
        context.meta.setdefault("reading", {})[option.name] = value


def _keep_litter(context: click.Context, _option: click.Parameter, value: bool) -> None:
    context.meta["keep_litter"] = value


def output_file(context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    """The callback of an option that names a file to write. If that is standard output, the report makes way."""
    if path is not None:
        check_writable(path)
        if descriptor_of(path) == 1:
            context.with_resource(redirect_stdout(sys.stderr))
    return path


def _picture(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        check_picture(path)
    return output_file(context, option, path)


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _hidden_value(callback: Callable[..., None], *names: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(*names, expose_value=False, callback=callback, **settings)


limits = _together(
    _hidden_value(_limit, "--max-cells", type=int, metavar="N", help="Largest array. [default: 2^30]"),
    _hidden_value(_limit, "--max-memory", metavar="SIZE", help="Memory to use. [default: half of the machine's]"),
)
elimination = _hidden_value(
    _limit, "--max-elimination", type=int, metavar="N", help="Most slots that pruning solves together. [default: 65536]"
)
reading = _together(
    _hidden_value(_remember, "--star", metavar="TEXT", help="How an array file writes a star. [default: detected]"),
    _hidden_value(
        _remember,
        "--header",
        type=click.Choice(["auto", "none", "row", "column", "both"]),
        default="auto",
        help="Which edges of an array file are names.",
    ),
    _hidden_value(_remember, "--transpose", is_flag=True, help="The array file has a row for each user."),
    _hidden_value(
        _remember, "--array", type=click.IntRange(min=1), metavar="N", help="Which array, if the file holds several."
    ),
)
prune = _together(
    click.option("--prune", is_flag=True, help="When demands repeat, send only the slots that no others give."),
    elimination,
)
litter = _hidden_value(
    _keep_litter, "--keep-litter", is_flag=True, help="Take a folder's .DS_Store, Thumbs.db and the like as files."
)
random_library = _together(
    click.option("--files", type=int, metavar="N", help="Random files, if no library is given. [default: K]"),
    click.option("--file-size", metavar="SIZE", help="Their size, such as 64KiB. [default: a small multiple of F]"),
)
demand = click.option(
    "--demand",
    metavar="D",
    default="distinct",
    show_default=True,
    help="A list (1,2,-,4 or names; a dash is an idle user), a file of one, "
    "or a model: distinct, uniform, zipf:0.8, popularity:FILE.",
)
seed = click.option("--seed", type=int, default=0, metavar="S", show_default=True, help="For all that is random.")
threads = click.option(
    "--threads", type=int, default=cores, metavar="N", help="Most threads to use. [default: every core]"
)
bound_files = click.option("--files", "N", type=int, metavar="N", help="Files in the library, for bounds. [default: K]")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
plot = click.option("--plot", metavar="FILE", callback=_picture, help="Draw a picture: .png, .svg or .pdf.")


def reading_options() -> dict[str, Any]:
    """What `reading` was given."""
    given: dict[str, Any] = click.get_current_context().meta.get("reading", {})
    return given


def listed(text: str, convert: Callable[[str], T], option: str) -> list[T]:
    """The values of an option that takes several, with commas between."""
    try:
        return [convert(word.strip()) for word in text.split(",")]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{option} needs numbers with commas between, got {clip(text)!r}") from None
