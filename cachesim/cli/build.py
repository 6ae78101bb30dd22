"""`cachesim build`."""

import logging
import sys

import click

from cachesim.cli import options
from cachesim.cli.console import say, say_json
from cachesim.cli.inputs import open_scheme
from cachesim.formats.arrays.write import array_text
from cachesim.formats.source import is_path
from cachesim.pda.labelled import LabelledArray
from cachesim.schemes.scheme import Scheme
from cachesim.views.export import check_format, write_pda
from cachesim.views.phrases import array_line, figures_json

log = logging.getLogger(__name__)


@click.command()
@click.argument("text", metavar="SCHEME")
@click.option(
    "-o", "--out", metavar="FILE", help="By extension: txt, csv, tsv, json, tex, npy, mat, png, svg, pdf or html."
)
@options.as_json
@options.reading
@options.limits
def command(text: str, out: str | None, as_json: bool) -> None:
    """Print a scheme's array, write it to a file, draw it, or make a page to explore it.

    An array from a file is converted or drawn even if it fails C3, and a picture or a page marks where.

    \b
    Examples:
      cachesim build "cyclic(g=2)"
      cachesim build "scheme_b(g=2, m=2)" -o array.png
      cachesim build "product(cyclic(g=2), m=2)" -o product.html
    """
    if out is not None:
        check_format(out)
    given = _open(text)
    if out is not None:
        write_pda(given, out)
    array = given.pda if isinstance(given, Scheme) else given
    if as_json:
        say_json(figures_json(array) | ({"array": array.array.tolist()} if out is None else {"out": out}))
    elif out is None:
        sys.stdout.writelines(array_text(array))
    else:
        say(f"wrote {out}: {array_line(array)}")


def _open(text: str) -> Scheme | LabelledArray:
    if is_path(text):
        from cachesim.formats.arrays.read import read_and_log

        return read_and_log(text, **options.reading_options())
    scheme = open_scheme(text)
    if len(scheme.parts) > 1:
        log.info(
            f"the scheme runs {len(scheme.parts)} arrays; this is the one array of equal packets that does the same"
        )
    return scheme
