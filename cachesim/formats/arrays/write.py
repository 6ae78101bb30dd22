"""Write an array in the format that a file's name asks for. Labels are written as 1..S."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cachesim.indexing import batches
from cachesim.outputs import PathLike, output
from cachesim.pda.labelled import LabelledArray
from cachesim.progress import track

#                 before, star, between cells, between rows, after
_SYNTAX = {
    ".txt": ("", "*", " ", "\n", "\n"),
    ".csv": ("", "*", ",", "\n", "\n"),
    ".tsv": ("", "*", "\t", "\n", "\n"),
    ".json": ("[\n[", '"*"', ", ", "],\n[", "]\n]\n"),
    # Not a bare *, which would be read as part of the \\ before it.
    ".tex": ("\\left(\\begin{array}{*{K}{c}}\n", r"\ast", " & ", " \\\\\n", "\n\\end{array}\\right)\n"),
}
DATA_FORMATS = (*_SYNTAX, ".npy", ".mat")


def write_array(array: LabelledArray, path: PathLike) -> None:
    """Write the array in one of DATA_FORMATS."""
    suffix = Path(path).suffix.lower()
    with output(path) as file:
        if suffix == ".npy":
            np.save(file, array.array, allow_pickle=False)
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, {"P": array.array}, do_compression=True)  # type: ignore[arg-type, unused-ignore]
        else:
            file.writelines(piece.encode() for piece in array_text(array, suffix))


def array_text(array: LabelledArray, suffix: str = ".txt") -> Iterator[str]:
    """The text, in pieces."""
    before, star, between, row_end, after = _SYNTAX[suffix]
    width = max(len(str(array.S)), len(star))
    places = 10 ** np.arange(width - 1, -1, -1)
    padding = ord(" ") if suffix == ".txt" else 0
    yield before.replace("{K}", f"{{{array.K}}}")
    with track("writing", array.F, "row") as advance:
        for batch in batches(array.F, array.K * width):
            # Each cell gets room for its digits and for whatever may follow it. Shape: (rows, K, characters)
            cells = array.array[batch, :, None]
            text = np.zeros((len(cells), array.K, width + len(between) + len(row_end)), np.uint8)  # 0 is left out
            digits = cells // places % 10 + ord("0")
            text[..., :width] = np.where(cells >= places, digits, padding)
            text[cells[..., 0] == 0, width - len(star) : width] = list(star.encode())
            text[:, :-1, width : width + len(between)] = list(between.encode())
            ended_rows = len(cells) - 1 if batch.stop == array.F else len(cells)  # `after` ends the last
            text[:ended_rows, -1, -len(row_end) :] = list(row_end.encode())
            yield text[text != 0].tobytes().decode()
            advance(len(cells))
    yield after
