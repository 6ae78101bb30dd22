"""Write or draw an array, as the file's name asks."""

from pathlib import Path

from cachesim.errors import InputError
from cachesim.formats.arrays.write import DATA_FORMATS, write_array
from cachesim.outputs import PathLike
from cachesim.pda.labelled import LabelledArray
from cachesim.schemes.scheme import SchemeLike, as_scheme
from cachesim.views.canvas import PICTURES

FORMATS = (*DATA_FORMATS, *PICTURES)


def write_pda(scheme: SchemeLike, path: PathLike) -> None:
    """Write a scheme's array to a file, or draw it.

    Args:
        scheme: The scheme, which is built if it has not been.
        path: Ends in .txt, .csv, .tsv, .json, .tex, .npy or .mat, or in .png, .svg or .pdf for a picture.
    """
    check_format(path)
    export_array(as_scheme(scheme).pda, path)


def check_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"the name {path} must end in one of {', '.join(FORMATS)}")
    return suffix


def export_array(array: LabelledArray, path: PathLike) -> None:
    """`write_pda`, for an array that need not be a PDA."""
    if check_format(path) in PICTURES:
        from cachesim.views.picture import draw_array

        draw_array(array, path)
    else:
        write_array(array, path)
