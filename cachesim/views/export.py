"""Write or draw an array, as the file's name asks."""

from pathlib import Path

from cachesim.errors import InputError
from cachesim.formats.arrays.write import DATA_FORMATS, write_array
from cachesim.outputs import PathLike, output
from cachesim.views.canvas import PICTURES
from cachesim.views.page.explore import explore
from cachesim.views.subject import Showable, as_subject

FORMATS = (*DATA_FORMATS, *PICTURES, ".html")


def write_pda(scheme: Showable, path: PathLike) -> None:
    """Write an array to a file, draw it, or make a page to explore it.

    Args:
        scheme: A scheme, which is built if it has not been; or an expression, the path of an array, or its rows.
            An array that fails C3 is written too, and a picture or a page marks where it fails.
        path: Ends in .txt, .csv, .tsv, .json, .tex, .npy or .mat; in .png, .svg or .pdf for a picture; or in .html
            for the page of `explore`.
    """
    suffix = check_format(path)
    subject = as_subject(scheme)
    if suffix == ".html":
        page = explore(subject.given)
        with output(path) as file:
            file.write(page.html.encode())
    elif suffix in PICTURES:
        from cachesim.views.picture import draw_array

        draw_array(subject, path)
    else:
        write_array(subject.array, path)


def check_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"the name {path} must end in one of {', '.join(FORMATS)}")
    return suffix
